import { Advisor } from '../../../shared/recipes/advisor.js';
import type { HistoryEntry } from '../api.js';
import { valueOf } from '../history.js';
import type { LoadedModel } from '../models.js';
import { fitAppeal } from './impressions.js';
import { Posterior } from './posterior.js';

/** Impressions and comparisons are fitted afresh after a change, so only the latest this many of each count. */
const LATEST = 300;

/** One user against one model, kept up to date event by event. Nothing that is sent is computed from it. */
export class Profile {
  readonly advisor: Advisor;
  /** 1 for each row that was rated or clicked. */
  readonly seenRows: Uint8Array;
  readonly compared = new Map<string, string[]>();
  private readonly clicked = new Set<string>();
  private readonly passed = new Set<string>();
  private solved?: { posterior: Posterior; appeal?: (row: number) => number };

  constructor(
    readonly loaded: LoadedModel,
    decay: number,
  ) {
    this.advisor = new Advisor(loaded.model, { rows: new Int32Array(0), values: new Float64Array(0) }, decay);
    this.seenRows = new Uint8Array(loaded.model.items.length + 1);
  }

  replace(item: string, old: HistoryEntry | undefined, entry: HistoryEntry | undefined): void {
    const row = this.loaded.rowOf(item);
    const [before, after] = [old, entry].map((state) => state && valueOf(state, this.loaded.model.feedback));
    if (before !== after && before !== undefined) this.advisor.add(row, before, -1);
    if (before !== after && after !== undefined) this.advisor.add(row, after);
    this.seenRows[row] = Number(isSeen(entry));
    this.clicked[entry?.clicks ? 'add' : 'delete'](item);
    this.passed[entry?.shown && !isSeen(entry) ? 'add' : 'delete'](item);
    if (entry?.preferredTo) this.compared.set(item, entry.preferredTo);
    else this.compared.delete(item);
    this.solved = undefined;
  }

  posterior(): Posterior {
    return this.solve().posterior;
  }

  scorer(): (row: number) => number {
    const { posterior, appeal } = this.solve();
    return (row) => this.advisor.score(row, posterior.mean) + (appeal ? appeal(row) : 0);
  }

  private solve(): NonNullable<Profile['solved']> {
    if (this.solved) return this.solved;
    const { model, rowOf } = this.loaded;
    const posterior = new Posterior(this.advisor);
    const pairs = [...this.compared].flatMap(([winner, losers]) => losers.map((loser) => [winner, loser].map(rowOf)));
    for (const [winner, loser] of pairs.slice(-LATEST)) posterior.prefer(winner, loser);
    const latest = (items: Set<string>): number[] => [...items].slice(-LATEST).map(rowOf);
    return (this.solved = {
      posterior,
      appeal: this.passed.size > 0 ? fitAppeal(model, latest(this.clicked), latest(this.passed)) : undefined,
    });
  }
}

export function isSeen(entry?: HistoryEntry): boolean {
  return (entry?.rating ?? entry?.clicks) !== undefined;
}
