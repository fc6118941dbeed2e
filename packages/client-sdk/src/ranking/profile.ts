import { isListed } from '@hushrec/shared/catalogue';
import { type EventWeights, type Published, relativePopularity } from '@hushrec/shared/parameters';
import { type Described, Ranker, type Scores, type TimedEvents, type User, UserModel } from '@hushrec/shared/ranking';
import type { HistoryEntry } from '../api.js';
import { valueOf } from '../events.js';
import { fitAppeal } from './impressions.js';
import { Posterior } from './posterior.js';

/** Impressions and comparisons are fitted afresh after a change, so only the latest this many of each count. */
export const LATEST_FITTED = 300;
/** Events age and visits end, so scores are reused for this long only. */
const FRESH_MILLISECONDS = 60_000;

/** One user against one model, kept up to date event by event. Nothing that is sent is computed from it. */
export class Profile {
  readonly userModel: UserModel;
  readonly compared = new Map<string, string[]>();
  private readonly clicked = new Set<string>();
  private readonly passed = new Set<string>();
  private solved?: { posterior: Posterior; appeal?: User['appeal'] };
  private ranked?: { time: number; scores: Scores };

  constructor(
    private readonly published: Published,
    private readonly eventWeights: EventWeights,
    private readonly decay: number,
    private readonly eventsAt: (time: number) => TimedEvents,
    private readonly described: () => Described,
  ) {
    this.userModel = new UserModel(published.factors, { rows: new Int32Array(0), values: new Float64Array(0) }, decay);
  }

  replace(item: string, old: HistoryEntry | undefined, entry: HistoryEntry | undefined): void {
    const row = this.published.rowOf(item);
    const [before, after] = [old, entry].map(
      (state) => state && valueOf(state, this.published.factors.feedback, this.eventWeights),
    );
    if (before !== after && before !== undefined) this.userModel.add(row, before, -1);
    if (before !== after && after !== undefined) this.userModel.add(row, after);
    this.clicked[entry?.clicks ? 'add' : 'delete'](item);
    this.passed[entry?.shown && !isSeen(entry) ? 'add' : 'delete'](item);
    if (entry?.preferredTo) this.compared.set(item, entry.preferredTo);
    else this.compared.delete(item);
    this.solved = this.ranked = undefined;
  }

  posterior(): Posterior {
    return this.solve().posterior;
  }

  /** Of the candidates, or else of every listed item. */
  scores(time: number, candidates?: Int32Array): Scores {
    const { ranked } = this;
    if (!candidates && ranked && Math.abs(time - ranked.time) < FRESH_MILLISECONDS) return ranked.scores;
    const scores = this.ranker(time, candidates).scores();
    if (!candidates) this.ranked = { time, scores };
    return scores;
  }

  ranker(time: number, candidates?: Int32Array, described = this.described()): Ranker {
    const { published, userModel: model, decay } = this;
    const { posterior, appeal } = this.solve();
    const user = { model, taste: posterior.mean, decay, appeal, described };
    return new Ranker(published, this.eventsAt(time), candidates, user);
  }

  /** What `predict` gives for clicks: the blend's score or, from a scheduled model, the factors' own. */
  score(time: number, item: string): number {
    const { catalogue, live, rowOf } = this.published;
    const number = catalogue.numberOf(item);
    // Kept scores serve an app that asks about every item in turn.
    if (live) return this.scores(time, isListed(catalogue, item) ? undefined : Int32Array.of(number))[number];
    const { posterior, appeal } = this.solve();
    return this.userModel.score(rowOf(item), posterior.mean) + (appeal?.(number) ?? 0);
  }

  private solve(): NonNullable<Profile['solved']> {
    if (this.solved) return this.solved;
    const { catalogue, factors, rows, rowOf } = this.published;
    const posterior = new Posterior(this.userModel);
    const pairs = [...this.compared].flatMap(([winner, losers]) => losers.map((loser) => [winner, loser].map(rowOf)));
    for (const [winner, loser] of pairs.slice(-LATEST_FITTED)) posterior.prefer(winner, loser);
    if (this.passed.size === 0) return (this.solved = { posterior });
    const [clicked, passed] = [this.clicked, this.passed].map((items) =>
      [...items].slice(-LATEST_FITTED).map(catalogue.numberOf),
    );
    const appeal = fitAppeal(factors, clicked, passed, { popularity: popularityByNumber(this.published), rows });
    return (this.solved = { posterior, appeal });
  }
}

export function isSeen(entry?: HistoryEntry): boolean {
  return (entry?.rating ?? entry?.clicks) !== undefined;
}

function popularityByNumber({ factors, live, rows }: Published): Float32Array {
  const { popularity } = factors.ranking;
  if (live) return relativePopularity(factors.feedback, live.popularity.logs[0]);
  return Float32Array.from(rows, (row) => popularity[Math.min(row, popularity.length - 1)]);
}
