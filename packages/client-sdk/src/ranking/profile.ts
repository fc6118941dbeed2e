import type { EventWeights } from '@hushrec/shared/parameters';
import { blend, type LiveEvents, signalsOf, UserModel } from '@hushrec/shared/ranking';
import type { HistoryEntry } from '../api.js';
import { valueOf } from '../events.js';
import type { LoadedModel } from '../models.js';
import { fitAppeal } from './impressions.js';
import { Posterior } from './posterior.js';

/** Impressions and comparisons are fitted afresh after a change, so only the latest this many of each count. */
export const LATEST_FITTED = 300;
/** Events age and visits end, so a blend's scores are reused for this long only. */
const FRESH_MILLISECONDS = 60_000;

/** One user against one model, kept up to date event by event. Nothing that is sent is computed from it. */
export class Profile {
  readonly userModel: UserModel;
  readonly compared = new Map<string, string[]>();
  private readonly clicked = new Set<string>();
  private readonly passed = new Set<string>();
  private solved?: { posterior: Posterior; appeal?: (row: number) => number };
  private blended?: { time: number; scores: Float64Array };

  constructor(
    readonly loaded: LoadedModel,
    private readonly eventWeights: EventWeights,
    private readonly decay: number,
    private readonly eventsAt: (time: number) => LiveEvents,
  ) {
    this.userModel = new UserModel(loaded.model, { rows: new Int32Array(0), values: new Float64Array(0) }, decay);
  }

  replace(item: string, old: HistoryEntry | undefined, entry: HistoryEntry | undefined): void {
    const row = this.loaded.rowOf(item);
    const [before, after] = [old, entry].map(
      (state) => state && valueOf(state, this.loaded.model.feedback, this.eventWeights),
    );
    if (before !== after && before !== undefined) this.userModel.add(row, before, -1);
    if (before !== after && after !== undefined) this.userModel.add(row, after);
    this.clicked[entry?.clicks ? 'add' : 'delete'](item);
    this.passed[entry?.shown && !isSeen(entry) ? 'add' : 'delete'](item);
    if (entry?.preferredTo) this.compared.set(item, entry.preferredTo);
    else this.compared.delete(item);
    this.solved = this.blended = undefined;
  }

  posterior(): Posterior {
    return this.solve().posterior;
  }

  scorer(time: number): (row: number) => number {
    const { userModel, decay } = this;
    const { posterior, appeal } = this.solve();
    const { live } = userModel.model;
    if (live && !(this.blended && Math.abs(time - this.blended.time) < FRESH_MILLISECONDS)) {
      const signals = signalsOf(live, userModel, this.eventsAt(time), posterior.mean, decay);
      this.blended = { time, scores: blend(live, signals) };
    }
    const scores = this.blended?.scores;
    return (row) => (scores ? scores[row] : userModel.score(row, posterior.mean)) + (appeal ? appeal(row) : 0);
  }

  private solve(): NonNullable<Profile['solved']> {
    if (this.solved) return this.solved;
    const { model, rowOf } = this.loaded;
    const posterior = new Posterior(this.userModel);
    const pairs = [...this.compared].flatMap(([winner, losers]) => losers.map((loser) => [winner, loser].map(rowOf)));
    for (const [winner, loser] of pairs.slice(-LATEST_FITTED)) posterior.prefer(winner, loser);
    const latest = (items: Set<string>): number[] => [...items].slice(-LATEST_FITTED).map(rowOf);
    return (this.solved = {
      posterior,
      appeal: this.passed.size > 0 ? fitAppeal(model, latest(this.clicked), latest(this.passed)) : undefined,
    });
  }
}

export function isSeen(entry?: HistoryEntry): boolean {
  return (entry?.rating ?? entry?.clicks) !== undefined;
}
