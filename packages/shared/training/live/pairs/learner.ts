import { type Catalogue, isListed } from '../../../catalogue/catalogue.js';
import { topPositions } from '../../../math/search.js';
import { MOST_PAIRS, type Pair } from '../../../parameters/pairs-file.js';
import type { LivePublished, Published } from '../../../parameters/published.js';
import type { Estimate } from '../../../privacy/query.js';
import type { Averages } from '../popularity/averages.js';
import { decodeSketches } from './decode.js';
import { overlapOf, type Sketch, sketchOf } from './sketch.js';

/** Rounds of pairs grow, so the latest few hold most of the weight. Each takes up to 300 KB of the memory. */
const SKETCHES_KEPT = 8;
/** In deviations of the noise. A round of less weight would give only pairs that the noise has made up. */
const LEAST_WEIGHT = 100;
/** In nats. Chance alone seems to gain about this much, so pairs that gain less are not published. */
export const GAIN_BY_CHANCE = 0.15;
/** Inherited pairs keep this part of their strength with each round of pairs. */
const INHERITED_KEPT = 0.7;

/** Pair i is of `items[ends[2i]]` and `items[ends[2i + 1]]`. Ids last where the catalogue's numbers do not. */
interface StoredPairs {
  items: string[];
  ends: Float32Array;
  strengths: Float32Array;
}

export interface PairMemory {
  sketches: Sketch[];
  found?: StoredPairs;
  inherited?: StoredPairs;
  /** The weight of the rounds of pairs so far, as far as their items are still popular. */
  weight: number;
  /** What the pairs were worth after the latest of those rounds, and the deployment's whole weight at its end. */
  gain?: number;
  measuredAt?: number;
}

export function startPairs(inherited?: Published): PairMemory {
  const { starts = [], numbers = [], chances = [], totals = [] } = inherited?.live?.pairs ?? {};
  const pairs: Pair[] = [];
  for (let a = 0; a < totals.length; a++)
    for (let place = starts[a]; place < starts[a + 1]; place++)
      if (a < numbers[place]) pairs.push([a, numbers[place], chances[place] * totals[a]]);
  return {
    sketches: [],
    weight: 0,
    inherited: inherited && pairs.length > 0 ? stored(pairs, inherited.catalogue) : undefined,
  };
}

export function learnPairs(
  before: PairMemory,
  published: LivePublished,
  estimate: Estimate,
  popularity: Averages,
  measuredAt: number,
): PairMemory {
  const [earlier, sketch] = [before.sketches.at(-1), sketchOf(published, estimate, popularity)];
  if (sketch.weight < LEAST_WEIGHT) return before;
  const sketches = [...before.sketches, sketch].slice(-SKETCHES_KEPT);
  const { pairs, gain } = decodeSketches(sketches, published.catalogue);
  const { inherited } = before;
  const weight = (earlier ? before.weight * overlapOf(earlier, sketch) : 0) + estimate.reports;
  return {
    sketches,
    found: gain > GAIN_BY_CHANCE ? stored(pairs, published.catalogue) : undefined,
    inherited:
      inherited && sketches.length < SKETCHES_KEPT
        ? { ...inherited, strengths: inherited.strengths.map((strength) => INHERITED_KEPT * strength) }
        : undefined,
    weight,
    gain,
    measuredAt,
  };
}

/** The strongest pairs of listed items, by this catalogue's numbers. */
export function pairsIn({ found, inherited }: PairMemory, catalogue: Catalogue): Pair[] {
  const byKey = new Map<number, Pair>();
  for (const { items, ends, strengths } of [found, inherited].filter((pairs) => pairs !== undefined)) {
    const numbers = items.map((item) => (isListed(catalogue, item) ? catalogue.numberOf(item) : -1));
    strengths.forEach((strength, i) => {
      const [a, b] = [numbers[ends[2 * i]], numbers[ends[2 * i + 1]]].sort((x, y) => x - y);
      const key = a * catalogue.size + b;
      if (a >= 0) byKey.set(key, [a, b, strength + (byKey.get(key)?.[2] ?? 0)]);
    });
  }
  const pairs = [...byKey.values()];
  const strengths = pairs.map(([, , strength]) => strength);
  return topPositions(strengths, MOST_PAIRS).map((i) => pairs[i]);
}

function stored(pairs: Pair[], catalogue: Catalogue): StoredPairs {
  const ends = pairs.flatMap(([a, b]) => [a, b]);
  const places = new Map([...new Set(ends)].map((number, place) => [number, place]));
  return {
    items: [...places.keys()].map((number) => catalogue.id(number)),
    ends: Float32Array.from(ends, (number) => places.get(number) as number),
    strengths: Float32Array.from(pairs, ([, , strength]) => strength),
  };
}
