import { likenessTo } from '@hushrec/shared/catalogue';
import { dot, sumOver, tabulate } from '@hushrec/shared/math';
import type { Catalogue } from './catalogue.js';

/** Shared words are certain, where factors are noisy, so they count for more. */
export const WORDS_WEIGHT = 2;
/** A short vector is mostly noise that was shrunk, so this part of the target's squared length is added to its own. */
const SHRINKAGE = 0.3;

type Similarity = (place: number) => number;

/** How alike each place is to `places`, by who uses it, how it is rated and its words. Undefined if nothing can tell. */
export function similarityTo({ listing, trained, rows }: Catalogue, places: number[]): Similarity | undefined {
  const words =
    listing &&
    likenessTo(
      listing,
      places,
      places.map(() => 1),
    );
  const parts: Similarity[] = [];
  if (trained) {
    const { features, width, items, ranking } = trained.model;
    const own = places.map((place) => rows[place]);
    for (const part of [
      // The first feature is the same for every item.
      cosines(features, width, 1, items.length, own),
      cosines(ranking.itemFactors, ranking.correlations.length, 0, ranking.itemScales.length, own),
    ])
      if (part) parts.push((place) => part(rows[place]));
  }
  if (words) parts.push((place) => WORDS_WEIGHT * words[place]);
  return parts.length > 0 ? (place) => sumOver(parts.length, (part) => parts[part](place)) : undefined;
}

/** Each row's cosine with the mean of the `own` rows. */
function cosines(
  matrix: Float32Array,
  width: number,
  skip: number,
  rows: number,
  own: number[],
): Similarity | undefined {
  const known = own.filter((row) => row < rows);
  const mean = tabulate(
    Math.max(width - skip, 0),
    (k) => sumOver(known.length, (i) => matrix[known[i] * width + skip + k]) / known.length,
  );
  const size = dot(mean, mean);
  if (!(size > 0)) return undefined;
  return (row) => {
    if (row >= rows) return 0;
    let [product, squares] = [0, SHRINKAGE * size];
    for (let k = 0, cell = row * width + skip; k < mean.length; k++, cell++) {
      product += mean[k] * matrix[cell];
      squares += matrix[cell] ** 2;
    }
    return product / Math.sqrt(size * squares);
  };
}
