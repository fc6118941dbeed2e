import { relisted } from '@hushrec/bench/internal/studies/harness/live-rounds.js';
import { type CatalogueItem, catalogueFiles, readCatalogue } from '@hushrec/shared/catalogue';
import { wholeModelOf } from '@hushrec/shared/compat';
import { pack, unpack } from '@hushrec/shared/encoding';
import { clipToUnitBall } from '@hushrec/shared/internal/privacy/clip.js';
import { type Opening, openRound } from '@hushrec/shared/internal/training/live/rounds.js';
import { hashText, normals, publicUniform } from '@hushrec/shared/math';
import {
  encodeModel,
  type LivePublished,
  popularityFiles,
  type Published,
  publishedOf,
  readParts,
} from '@hushrec/shared/parameters';
import { cellsOf, type Query } from '@hushrec/shared/privacy';
import { FileStore, manifestFor } from '@hushrec/shared/protocol';
import { contributeLive } from '@hushrec/shared/queries';
import { Ranker, select, type SIGNALS, type TimedEvents } from '@hushrec/shared/ranking';
import { learnRound, type LiveMemory, type LiveTask, startMemory } from '@hushrec/shared/training';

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

export function eventsOf({ catalogue, factors }: Published, { earlier = [], now }: Visitor): TimedEvents {
  const old = [...new Set(earlier)].filter((item) => !now.includes(item));
  const items = [...old, ...new Set(now)];
  const isRepeat = (item: string) => earlier.includes(item) && now.includes(item);
  return {
    numbers: Int32Array.from(items, catalogue.numberOf),
    keys: Uint32Array.from(items, hashText),
    values: Float64Array.from(items, () => factors.scale.high),
    ages: Float64Array.from(items, (_, i) => (i < old.length ? 7 : 0)),
    visits: Float64Array.from(items, (item) => (isRepeat(item) ? 2 : 1)),
    earlierAges: Float64Array.from(items, (item) => (isRepeat(item) ? 7 : Infinity)),
    firstNew: old.length,
  };
}

/** The live recipe alone, with seeded floating-point noise and reports of weight 1. */
export class Site {
  readonly random = publicUniform('site');
  readonly files = new FileStore();
  opening!: Opening;
  published!: LivePublished;
  private round = 0;

  constructor(
    public catalogue: CatalogueItem[],
    readonly task = CLICKS,
    inherited?: Published,
  ) {
    this.open(startMemory(task, inherited), 'first');
  }

  get queries(): Query[] {
    return Object.values(this.opening.queries);
  }

  /** The one file that earlier SDKs get. */
  get model() {
    return wholeModelOf(this.published);
  }

  /** A whole number below `count`. */
  pick(count: number): number {
    return Math.floor(this.random() * count);
  }

  relist(catalogue: CatalogueItem[]): void {
    this.catalogue = catalogue;
    this.published = relisted(this.published, catalogue, this.files);
  }

  /** Rounds of a day each. The memory goes through its stored form between them. */
  play(rounds: number, reports: number, visitor: () => Visitor): this {
    for (let day = 0; day < rounds; day++) {
      const { published, queries } = this;
      const noises = queries.map(({ share }) => this.task.noise / Math.sqrt(share));
      const sums = queries.map((query, q) => normals(this.random, cellsOf(query)).map((z) => z * noises[q]));
      for (let report = 0; report < reports; report++) {
        contributeLive(published, queries, eventsOf(published, visitor())).forEach((contribution, q) => {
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
      const learned = learnRound(this.task, unpack(pack(this.opening.memory)), published, {
        estimates: Object.fromEntries(published.live.queries.map((name, q) => [name, estimates[q]])),
        weight: reports,
        reports,
        days: 1,
      });
      this.open(learned, `round ${++this.round}`);
    }
    return this;
  }

  /** The best items that the visitor has not used. */
  list(count: number, visitor: Visitor = { now: [] }): string[] {
    const { published } = this;
    const events = eventsOf(published, visitor);
    const admits = (_: string, number: number) => !events.numbers.includes(number);
    return select(published, new Ranker(published, events).scores(), { count, admits }).map(({ item }) => item);
  }

  coefficientOf(signal: keyof typeof SIGNALS): number {
    return this.published.live.coefficients[signal];
  }

  /** The steps of `openLiveRound`, which takes a deployment's settings and so cannot be given any noise or any number of cells. */
  private open(memory: LiveMemory, seed: string): void {
    const { files, published: before } = this;
    const catalogue = catalogueFiles(this.catalogue, files.save, before?.catalogue);
    const opening = openRound(this.task, memory, readCatalogue(catalogue, files, before?.catalogue), seed);
    const live = {
      ...opening.live,
      queries: Object.keys(opening.queries),
      popularity: popularityFiles(opening.popularity, files.save, before?.live.popularity.slow),
      factors: files.save(encodeModel(opening.factors)),
    };
    this.opening = opening;
    this.published = publishedOf(readParts(manifestFor({}, { catalogue, live }), files, before)) as LivePublished;
  }
}
