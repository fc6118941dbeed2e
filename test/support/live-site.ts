import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { pack, unpack } from '@hushrec/shared/encoding';
import { clipToUnitBall } from '@hushrec/shared/internal/privacy/clip.js';
import { SIGNALS } from '@hushrec/shared/internal/ranking/signals.js';
import type { Opening } from '@hushrec/shared/internal/training/live/rounds.js';
import { hashText, normals, publicUniform, topPositions } from '@hushrec/shared/math';
import { type Model, rowFinder } from '@hushrec/shared/parameters';
import { cellsOf } from '@hushrec/shared/privacy';
import { contributeLive } from '@hushrec/shared/queries';
import { blend, signalsOf, type TimedEvents, UserModel } from '@hushrec/shared/ranking';
import { liveRecipe, type LiveTask } from '@hushrec/shared/training';

/** Central trust at about epsilon 4. */
export const CLICKS: LiveTask = {
  feedback: 'clicks',
  scale: { low: 0, high: 1 },
  noise: 1.16,
  reportNoise: 0,
  maxCells: 10_000,
};

export const itemsOf = (count: number, first = 0): CatalogueItem[] =>
  Array.from({ length: count }, (_, i) => ({ id: `i${first + i}` }));

/** The items of a visit a week ago, which has been reported, and of this one. */
export interface Visitor {
  earlier?: string[];
  now: string[];
}

export function eventsOf(model: Model, { earlier = [], now }: Visitor, rowOf = rowFinder(model)): TimedEvents {
  const old = [...new Set(earlier)].filter((item) => !now.includes(item));
  const items = [...old, ...new Set(now)];
  const isRepeat = (item: string) => earlier.includes(item) && now.includes(item);
  return {
    rows: Int32Array.from(items, rowOf),
    keys: Uint32Array.from(items, hashText),
    values: Float64Array.from(items, () => model.scale.high),
    ages: Float64Array.from(items, (_, i) => (i < old.length ? 7 : 0)),
    visits: Float64Array.from(items, (item) => (isRepeat(item) ? 2 : 1)),
    earlierAges: Float64Array.from(items, (item) => (isRepeat(item) ? 7 : Infinity)),
    firstNew: old.length,
  };
}

/** The live recipe alone, with seeded floating-point noise and reports of weight 1. */
export class Site {
  readonly random = publicUniform('site');
  opening: Opening<object>;
  private round = 0;

  constructor(
    public catalogue: CatalogueItem[],
    readonly task = CLICKS,
    inherited?: Model,
  ) {
    this.opening = liveRecipe.open(task, liveRecipe.start(task, inherited), catalogue, 'first');
  }

  get model(): Model {
    return this.opening.model;
  }

  /** A whole number below `count`. */
  pick(count: number): number {
    return Math.floor(this.random() * count);
  }

  relist(catalogue: CatalogueItem[]): void {
    this.catalogue = catalogue;
    this.opening = { ...this.opening, model: liveRecipe.relist(this.model, catalogue) };
  }

  /** Rounds of a day each. The memory goes through its stored form between them. */
  play(rounds: number, reports: number, visitor: () => Visitor): this {
    for (let day = 0; day < rounds; day++) {
      const { model, queries, memory } = this.opening;
      const rowOf = rowFinder(model);
      const noises = queries.map(({ share }) => this.task.noise / Math.sqrt(share));
      const sums = queries.map((query, q) => normals(this.random, cellsOf(query)).map((z) => z * noises[q]));
      for (let report = 0; report < reports; report++) {
        contributeLive(queries, model, eventsOf(model, visitor(), rowOf)).forEach((contribution, q) => {
          const { rows, values, direction } = clipToUnitBall(queries[q], contribution);
          rows.forEach((row, i) =>
            direction.forEach((entry, k) => (sums[q][row * direction.length + k] += values[i] * entry)),
          );
        });
      }
      const behind = Math.max(reports, 1);
      const estimates = sums.map((sum, q) => ({
        mean: sum.map((cell) => cell / behind),
        noise: noises[q] / behind,
        reports: behind,
      }));
      const learned = liveRecipe.learn(this.task, unpack(pack(memory)), model, {
        estimates,
        weight: reports,
        reports,
        days: 1,
      });
      this.opening = liveRecipe.open(this.task, learned, this.catalogue, `round ${++this.round}`);
    }
    return this;
  }

  /** The best items that the visitor has not used. */
  list(count: number, visitor: Visitor = { now: [] }): string[] {
    const { model } = this;
    const events = eventsOf(model, visitor);
    const userModel = new UserModel(model, events);
    const scores = blend(model.live!, signalsOf(model.live!, userModel, events, userModel.solve().mean));
    for (const row of [...events.rows, model.items.length]) scores[row] = NaN;
    return topPositions(scores, count).map((row) => model.items[row]);
  }

  weightOf(signal: keyof typeof SIGNALS): number {
    return this.model.live!.weights[Object.keys(SIGNALS).indexOf(signal)];
  }
}
