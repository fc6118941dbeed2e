import type { CatalogueItem } from '../../catalogue/item.js';
import { hashText } from '../../math/hash.js';
import { clamp, total } from '../../math/linear.js';
import { tabulate } from '../../math/matrix.js';
import { topPositions } from '../../math/search.js';
import { blankModel } from '../../parameters/model.js';
import type { Estimate } from '../../privacy/query.js';
import { MAX_ROUND_CELLS, MAX_ROWS_SENT } from '../../queries/query.js';
import { bucketOf, TABLES } from '../../queries/steps/sketch.js';
import { type Progress, type Recipe, type Run, shareOf, type Task } from './contract.js';

/** The shortlist has `perUser` x users / noise items. Those beyond it would be lost in the noise. */
const SHORTLIST = { perUser: 2, least: 200, most: 20_000 };
/** Enough that a shortlisted item seldom shares a bucket with another. */
const BUCKETS = { perItem: 24, least: 6000 };
/** The sketch takes `need` / sqrt(users / noise) of the budget: a large population finds its items cheaply. */
const SKETCH_SHARE = { need: 6, least: 0.05, most: 0.4 };
/** Below this much noise, sampling error is what counts. */
const SAMPLING_NOISE = 0.1;

/** A catalogue up to this size is always listed whole. */
const SMALL_CATALOGUE = 10_000;

/** Collisions raise some items, so this many times the shortlist get a second look. */
const CANDIDATES_PER_PLACE = 4;
/** Deviations of noise that are left in a bucket, so that noise is not subtracted from other items. */
const PEEL_MARGIN = 2;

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

      const rows = clamp(BUCKETS.perItem * shortlistSize(task), BUCKETS.least, MAX_ROUND_CELLS);
      const share = (shareOf(rounds) * sketchShare(task)) / (1 - sketchShare(task));
      return [
        { steps: ['sketch'], queries: [{ rows, width: 1, maxRows: MAX_ROWS_SENT, shape: 'ball', bound: 1, share }] },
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

/** How many users' worth of signal the noise leaves. */
function carried({ users, noise }: Task): number {
  return users / Math.max(noise, SAMPLING_NOISE);
}

function shortlistSize(task: Task): number {
  return Math.round(clamp(SHORTLIST.perUser * carried(task), SHORTLIST.least, SHORTLIST.most));
}

function needsShortlist(task: Task): boolean {
  return task.items > Math.max(SMALL_CATALOGUE, 2 * shortlistSize(task));
}

function hasSketch({ rounds }: Run): boolean {
  return rounds[0].steps.includes('sketch');
}

function sketchShare(task: Task): number {
  return clamp(SKETCH_SHARE.need / Math.sqrt(carried(task)), SKETCH_SHARE.least, SKETCH_SHARE.most);
}

function narrowed(task: Task): Task {
  return { ...task, items: shortlistSize(task), noise: task.noise / Math.sqrt(1 - sketchShare(task)) };
}

/**
 * count = min(mean of the item's buckets, lowest bucket + noise), a count-min sketch adapted to noise (ours). It takes
 * items likeliest first, and subtracts each from its buckets so that it does not raise the items that share them.
 */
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
  const candidates = topPositions(first, CANDIDATES_PER_PLACE * size);
  const peeled = candidates.map((item) => {
    const buckets = bucketsOf(item);
    const count = countOf(buckets);
    for (const bucket of buckets) left[bucket] -= Math.max(0, count - PEEL_MARGIN * noise);
    return count;
  });
  return Float64Array.from(topPositions(peeled, size), (place) => candidates[place]);
}
