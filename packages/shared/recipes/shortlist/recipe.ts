import { hashText } from '../../math/hash.js';
import { clamp, total } from '../../math/linear.js';
import { tabulate } from '../../math/matrix.js';
import { topPositions } from '../../math/search.js';
import type { Estimate } from '../../privacy/query.js';
import { blankModel } from '../model.js';
import { MAX_ROWS_SENT, MAX_ROUND_CELLS, shareOf, type Progress, type Recipe, type Run } from '../recipe.js';
import type { CatalogueItem, Task } from '../task.js';
import { bucketOf, TABLES } from './steps.js';

/** A catalogue up to this size is always listed whole. */
const SMALL_CATALOGUE = 10_000;

/**
 * Puts a round in front of a recipe when the catalogue is far larger than the population can carry. That round finds
 * the most used items, and the recipe, the models and the devices then deal with those alone.
 */
export function withShortlist(recipe: Recipe<object>): Recipe<{ shortlist?: Float64Array }> {
  const inner = (run: Run, shortlist: Float64Array): Run => ({
    ...run,
    task: narrowed(run.task),
    rounds: run.rounds.slice(1),
    catalogue: Array.from(shortlist, (item) => run.catalogue[item]),
  });
  const keeping = (shortlist: Float64Array, progress: Progress<object>): Progress<object> => ({
    ...progress,
    memory: { ...progress.memory, shortlist },
  });
  return {
    ...recipe,
    outline(task) {
      if (!needsShortlist(task)) return recipe.outline(task);
      const rounds = recipe.outline(narrowed(task));

      const rows = clamp(24 * shortlistSize(task), 6000, MAX_ROUND_CELLS);
      const share = (shareOf(rounds) * sketchShare(task)) / (1 - sketchShare(task));
      return [
        { step: 'sketch', queries: [{ rows, width: 1, maxRows: MAX_ROWS_SENT, shape: 'ball', bound: 1, share }] },
        ...rounds,
      ];
    },
    start: (run) =>
      hasSketch(run) ? { model: blankModel(run.task.feedback, run.task.scale, []), memory: {} } : recipe.start(run),
    update(run, progress, round, estimates) {
      if (!hasSketch(run)) return recipe.update(run, progress, round, estimates);
      const shortlist = progress.memory.shortlist ?? mostUsed(run.catalogue, estimates[0], shortlistSize(run.task));
      const narrowRun = inner(run, shortlist);
      return keeping(
        shortlist,
        round > 0 ? recipe.update(narrowRun, progress, round - 1, estimates) : recipe.start(narrowRun),
      );
    },
  };
}

/** How many users' worth of signal the noise leaves. Below a noise of 0.1, sampling error is what counts. */
function carried({ users, noise }: Task): number {
  return users / Math.max(noise, 0.1);
}

function shortlistSize(task: Task): number {
  return Math.round(clamp(2 * carried(task), 200, 20_000));
}

function needsShortlist(task: Task): boolean {
  return task.items > Math.max(SMALL_CATALOGUE, 2 * shortlistSize(task));
}

function hasSketch({ rounds }: Run): boolean {
  return rounds[0].step === 'sketch';
}

function sketchShare(task: Task): number {
  return clamp(6 / Math.sqrt(carried(task)), 0.05, 0.4);
}

function narrowed(task: Task): Task {
  return { ...task, items: shortlistSize(task), noise: task.noise / Math.sqrt(1 - sketchShare(task)) };
}

/** Takes items likeliest first, and subtracts each from its buckets so that it does not lift the items that share them. */
function mostUsed(catalogue: CatalogueItem[], { mean, noise }: Estimate, size: number): Float64Array {
  const left = mean.slice();
  const bucketsOf = (item: number): number[] => {
    const key = hashText(catalogue[item].id);
    return Array.from({ length: TABLES }, (_, table) => bucketOf(key, table, mean.length));
  };
  // Collisions only ever raise a bucket, so the lowest is a ceiling, up to noise.
  const countOf = (buckets: number[]): number => {
    const counts = buckets.map((bucket) => left[bucket]);
    return Math.min(total(counts) / TABLES, Math.min(...counts) + noise);
  };
  const first = tabulate(catalogue.length, (item) => countOf(bucketsOf(item)));
  const candidates = topPositions(first, 4 * size);
  const peeled = candidates.map((item) => {
    const buckets = bucketsOf(item);
    const count = countOf(buckets);
    for (const bucket of buckets) left[bucket] -= Math.max(0, count - 2 * noise);
    return count;
  });
  return Float64Array.from(topPositions(peeled, size), (place) => candidates[place]);
}
