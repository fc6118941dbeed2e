import { type Random } from '@hushrec/data';
import type { Feedback, Scale } from '@hushrec/shared/parameters';
import { dot, RANK, type SyntheticItems } from './items.js';
import { normal } from './draws.js';

/** A genre one standard deviation to a user's taste is picked e to this power times as often. */
const TASTE_EFFECT = 1.2;
/** After this many draws of items already seen, a user browses the catalogue at random. */
const MAX_TASTE_DRAWS = 8;
/** The parts of a rating, as shares of the scale's width. On 1:5 they are near MovieLens's. */
const RATING = { mean: 0.52, user: 0.11, item: 0.11, taste: 0.12, noise: 0.17 };
const LOG_COUNT = { mean: 1.5, spread: 4 };

/** Plays one user after another, so that a million of them allocate nothing. */
export class SyntheticUser {
  private readonly taste = new Float64Array(RANK);
  private readonly cumulativeAppeal: Float64Array;
  private readonly lastPickedBy: Int32Array;
  /** Looking noise up costs a fifth of drawing it. */
  private readonly noise: Float64Array;
  private readonly inWholeSteps: boolean;
  private number = 0;
  private offset = 0;

  constructor(
    private readonly invented: SyntheticItems,
    private readonly feedback: Feedback,
    private readonly scale: Scale,
    private readonly random: Random,
  ) {
    this.cumulativeAppeal = new Float64Array(invented.genres.length);
    this.lastPickedBy = new Int32Array(invented.catalogue.length);
    this.noise = Float64Array.from({ length: 2 ** 12 }, () => normal(random));
    this.inWholeSteps = Number.isInteger(scale.low) && Number.isInteger(scale.high) && scale.high - scale.low > 1;
  }

  becomeNext(): void {
    this.number++;
    this.offset = this.nextNormal();
    for (let at = 0; at < RANK; at++) this.taste[at] = this.nextNormal();
    let total = 0;
    for (let at = 0; at < this.invented.genres.length; at++) {
      const { centre, popularity } = this.invented.genres[at];
      total += popularity * Math.exp(TASTE_EFFECT * dot(this.taste, centre, 0));
      this.cumulativeAppeal[at] = total;
    }
  }

  /** An item new to this user: a genre by taste, then one of its items by popularity. */
  pick(): number {
    for (let attempt = 0; ; attempt++) {
      const item =
        attempt < MAX_TASTE_DRAWS ? this.drawByTaste() : Math.floor(this.random() * this.lastPickedBy.length);
      if (this.lastPickedBy[item] === this.number) continue;
      this.lastPickedBy[item] = this.number;
      return item;
    }
  }

  respondTo(item: number): number {
    if (this.feedback === 'clicks') return 1;
    const liking =
      RATING.user * this.offset +
      RATING.item * this.invented.quality[item] +
      RATING.taste * dot(this.taste, this.invented.factors, item) +
      RATING.noise * this.nextNormal();
    if (this.feedback === 'counts') return Math.ceil(Math.exp(LOG_COUNT.mean + LOG_COUNT.spread * liking));
    const { low, high } = this.scale;
    const rating = low + (RATING.mean + liking) * (high - low);
    return Math.min(high, Math.max(low, this.inWholeSteps ? Math.floor(rating + 0.5) : rating));
  }

  private drawByTaste(): number {
    const appeal = this.cumulativeAppeal;
    const target = this.random() * appeal[appeal.length - 1];
    let genre = 0;
    // Counting, rather than stopping at the first hit, leaves the processor no branch to mispredict.
    for (let at = 0; at < appeal.length - 1; at++) genre += Number(appeal[at] < target);
    const { members, byPopularity } = this.invented.genres[genre];
    return members[byPopularity.draw(this.random())];
  }

  private nextNormal(): number {
    return this.noise[Math.floor(this.random() * this.noise.length)];
  }
}
