import type { RandomBytes } from '@hushrec/shared/privacy';
import type { OnShelf } from './api.js';
import { armIn } from './shelf-log.js';
import type { State } from './state.js';

/** This device's arm in each experiment. It is drawn when it is first needed, and kept in the history. */
export class Arms {
  /** By experiment. An open page keeps its arm while that is not stored, or no longer. */
  private readonly drawn = new Map<string, number>();
  /** By shelf: what the app was last told, and so has shown. */
  private readonly told = new Map<string, OnShelf | undefined>();

  constructor(private readonly state: State) {}

  nameOn(shelf: string): string | undefined {
    const [name, tag] = this.draw(shelf);
    this.told.set(shelf, tag);
    return name;
  }

  /** The experiment and arm of a showing. An app that was told of no arm has shown its default list. */
  tagOf(shelf: string): OnShelf | undefined {
    return this.told.has(shelf) ? this.told.get(shelf) : this.draw(shelf)[1];
  }

  private draw(shelf: string): [name?: string, tag?: OnShelf] {
    const { state, drawn } = this;
    const { models, history, randomBytes } = state.parts;
    const running = models.current?.parts.live?.shelves?.find(({ name }) => name === shelf)?.experiment;
    if (!running) return [];
    const { id, arms } = running;
    const stored = armIn(history.shelfLog(), id);
    try {
      drawn.set(id, stored ?? drawn.get(id) ?? drawBelow(arms.length, randomBytes));
    } catch {
      // Such a device sends no reports, and its sync says why.
      return [];
    }
    const tag = { experiment: id, arm: drawn.get(id) as number };
    if (stored === undefined && !state.isClosed)
      history.noteOnShelf('', tag).then(
        // Ranking again would take a time that depends on the history, and the server can cause a draw at every sync.
        () => state.parts.home.tellOthers(),
        () => {},
      );
    return [arms[tag.arm], tag];
  }
}

/** Each arm's chance is within 2^-16 of even. `secretRandom` would be in the first load for this alone. */
function drawBelow(count: number, randomBytes?: RandomBytes): number {
  const [high, low] = randomBytes ? randomBytes(2) : crypto.getRandomValues(new Uint8Array(2));
  return (((high << 8) | low) * count) >>> 16;
}
