import { type Random } from '@hushrec/data';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { normal, WeightedDraw } from './draws.js';

export const RANK = 6;

const GENRES = 'Action Comedy Drama Thriller Romance Sci-Fi Fantasy Horror Mystery Documentary Animation Western'.split(
  ' ',
);
const ADJECTIVES = (
  'Silent Crimson Hidden Last Distant Golden Broken Restless Frozen Wandering Hollow Midnight Paper Burning ' +
  'Gentle Forgotten Electric Narrow Velvet Stubborn'
).split(' ');
const NOUNS = (
  'Harbour Orchard Signal Lantern Voyage Garden Bridge Letter Summer Engine River Promise Station Compass ' +
  'Carnival Winter Tailor Island Mirror Parade'
).split(' ');
const PLACES =
  'Arden Belmoor Corvia Dunmere Eastwold Farrow Galewick Halden Isleby Kestrel Lorne Marrow Norhaven'.split(' ');

/** Popularity falls as 1 / (rank + this): Zipf's law with the flattened top that real catalogues have. */
const POPULARITY_PLATEAU = 8;
/** The share of an item's factors, by variance, that its genre explains. */
const GENRE_SHARE = 0.6;

export interface Genre {
  /** A unit vector in the space of tastes. */
  centre: Float64Array;
  members: Int32Array;
  byPopularity: WeightedDraw;
  popularity: number;
}

export interface SyntheticItems {
  catalogue: CatalogueItem[];
  genres: Genre[];
  /** `RANK` numbers an item, of length about 1. */
  factors: Float64Array;
  /** How well everyone likes each item, with a spread of about 1. */
  quality: Float64Array;
}

export function inventItems(count: number, random: Random): SyntheticItems {
  const centres = GENRES.slice(0, count).map(() => randomDirection(random));
  const members = centres.map((): number[] => []);
  const ranks = shuffledPositions(count, random);
  const factors = new Float64Array(count * RANK);
  const quality = new Float64Array(count);
  const catalogue = Array.from(shuffledPositions(count, random), (titleNumber, item): CatalogueItem => {
    const genre = item % centres.length;
    members[genre].push(item);
    for (let at = 0; at < RANK; at++) {
      factors[item * RANK + at] =
        Math.sqrt(GENRE_SHARE) * centres[genre][at] + Math.sqrt((1 - GENRE_SHARE) / RANK) * normal(random);
    }
    // Popular items tend to be better liked.
    quality[item] = 0.9 * normal(random) + 1.2 * (0.2 - ranks[item] / count);
    const tags = GENRES.filter(
      (_, other) => other === genre || (other < centres.length && dot(centres[other], factors, item) > 0.7),
    );
    const year = 2024 - Math.floor(60 * random() ** 2);
    return { id: `item-${item + 1}`, title: inventTitle(titleNumber), tags, numbers: { year } };
  });
  const genres = centres.map((centre, genre): Genre => {
    const weights = members[genre].map((item) => 1 / (ranks[item] + POPULARITY_PLATEAU));
    const popularity = weights.reduce((sum, weight) => sum + weight, 0);
    return { centre, members: Int32Array.from(members[genre]), byPopularity: new WeightedDraw(weights), popularity };
  });
  return { catalogue, genres, factors, quality };
}

/** The inner product of `vector` with one row of `rows`. */
export function dot(vector: Float64Array, rows: Float64Array, row: number): number {
  let sum = 0;
  for (let at = 0; at < RANK; at++) sum += vector[at] * rows[row * RANK + at];
  return sum;
}

function randomDirection(random: Random): Float64Array {
  const vector = Float64Array.from({ length: RANK }, () => normal(random));
  const length = Math.hypot(...vector);
  return vector.map((x) => x / length);
}

export function shuffledPositions(count: number, random: Random): Int32Array {
  const positions = new Int32Array(count);
  for (let at = 0; at < count; at++) {
    const other = Math.floor(random() * (at + 1));
    positions[at] = positions[other];
    positions[other] = at;
  }
  return positions;
}

/** A different title for every number: short ones first, then with a place, then sequels. */
function inventTitle(number: number): string {
  const pair = Math.floor(number / ADJECTIVES.length);
  const series = Math.floor(pair / NOUNS.length);
  const place = series % (PLACES.length + 1);
  const part = Math.floor(series / (PLACES.length + 1)) + 1;
  const name = `The ${ADJECTIVES[number % ADJECTIVES.length]} ${NOUNS[pair % NOUNS.length]}`;
  return `${name}${place > 0 ? ` of ${PLACES[place - 1]}` : ''}${part > 1 ? ` ${part}` : ''}`;
}
