import { centred, type Table, tableOf } from '../math/table.js';
import type { CatalogueItem } from './item.js';

/** Marks an item that has had no time to be rated. It says nothing of what the item is like, so it is no feature. */
export const NEW_TAG = 'new';

// Each feature is a column of every device's regression, so there are few.
const MAX_TAGS = 20;
const MAX_NUMBERS = 4;

/** Public features, each column centred: the most telling tags as 0 or 1, then numbers by their rank. */
export function itemFeatures(catalogue: CatalogueItem[]): Table {
  const { tags, numbers } = featureNames(catalogue);
  const ranks = numbers.map((name) => rankScores(catalogue.map((item) => ownNumber(item, name))));
  const raw = tableOf(catalogue.length, tags.length + numbers.length, (row, column) =>
    column < tags.length
      ? Number(catalogue[row].tags?.includes(tags[column]) ?? false)
      : ranks[column - tags.length][row],
  );
  return centred(raw, new Float64Array(catalogue.length).fill(1 / catalogue.length));
}

export function featureCount(catalogue: CatalogueItem[]): number {
  const { tags, numbers } = featureNames(catalogue);
  return tags.length + numbers.length;
}

export function featureNames(catalogue: CatalogueItem[]): { tags: string[]; numbers: string[] } {
  const best = (
    namesOf: (item: CatalogueItem) => string[],
    worth: (count: number) => number,
    most: number,
  ): string[] => {
    const counts = new Map<string, number>();
    for (const item of catalogue) for (const name of namesOf(item)) counts.set(name, (counts.get(name) ?? 0) + 1);
    // Ties go by name, so that the order of a file's columns does not matter.
    const ranked = [...counts].sort(([a, m], [b, n]) => worth(n) - worth(m) || (a < b ? -1 : 1));
    return ranked
      .filter(([, count]) => worth(count) > 1)
      .slice(0, most)
      .map(([name]) => name);
  };
  return {
    tags: best(
      ({ tags = [] }) => tags.filter((tag) => tag !== NEW_TAG),
      (count) => Math.min(count, catalogue.length - count),
      MAX_TAGS,
    ),
    numbers: best(
      ({ numbers = {} }) => Object.keys(numbers),
      (count) => count,
      MAX_NUMBERS,
    ),
  };
}

function ownNumber({ numbers = {} }: CatalogueItem, name: string): number {
  return Object.hasOwn(numbers, name) ? numbers[name] : NaN;
}

/** From -1 to 1 by rank, so that units and outliers do not matter. A missing number is 0. */
function rankScores(values: number[]): number[] {
  const sorted = Float64Array.from(values.filter(Number.isFinite)).sort();
  const [first, last] = [new Map<number, number>(), new Map<number, number>()];
  sorted.forEach((value, place) => last.set(value, place) && first.set(value, first.get(value) ?? place));
  return values.map((value) => ((first.get(value) ?? NaN) + (last.get(value) ?? NaN) + 1) / sorted.length - 1 || 0);
}
