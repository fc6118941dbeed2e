import { clamp } from '../../math/linear.js';
import type { Estimate } from '../../privacy/query.js';
import type { RecipeQuery } from '../../queries/query.js';
import { type Quality, type Recipe, type Run, shareOf, type Task } from './contract.js';

/** A few numbers need little of the budget, but more of the devices where each adds its own noise. */
const SHARE = { ofDevices: 0.1, ofBudget: 0.02 };
/** Squared errors are small, so they need more of it than hits. */
const RATINGS_PARTS = { hits: 0.25, errors: 0.75 };

/** The part of devices that could test is divided by, so it is kept above this. */
const LEAST_TESTED = 0.01;

/** Adds a last round, charged like any other, in which devices say how well the finished model does for them. */
export function withEvaluation(recipe: Recipe<object>): Recipe<object> {
  const part = ({ cohorts }: Task): number => (cohorts ? SHARE.ofDevices : SHARE.ofBudget);
  const innerTask = (task: Task): Task =>
    task.evaluate ? { ...task, noise: task.noise / Math.sqrt(1 - part(task)) } : task;
  const inner = (run: Run): Run =>
    run.task.evaluate ? { ...run, task: innerTask(run.task), rounds: run.rounds.slice(0, -1) } : run;
  return {
    ...recipe,
    outline(task) {
      const rounds = recipe.outline(innerTask(task));
      if (!task.evaluate) return rounds;
      const share = (shareOf(rounds) * part(task)) / (1 - part(task));
      const query = (shape: RecipeQuery['shape'], rows: number, fraction: number): RecipeQuery => {
        return {
          rows,
          width: 1,
          maxRows: rows,
          shape,
          bound: 1,
          share: share * fraction,
          ...(task.cohorts && { mechanism: 'harmony' }),
        };
      };
      const queries =
        task.feedback === 'ratings'
          ? [query('category', 2, RATINGS_PARTS.hits), query('box', 3, RATINGS_PARTS.errors)]
          : [query('category', 2, 1)];
      return [...rounds, { steps: ['evaluate'], queries }];
    },
    start: (run) => recipe.start(inner(run)),
    update(run, progress, round, estimates) {
      if (!run.rounds[round].steps.includes('evaluate')) return recipe.update(inner(run), progress, round, estimates);
      return { ...progress, quality: qualityOf(run.task, estimates) };
    },
  };
}

/** hit rate = hits / (hits + misses), and RMSE = sqrt(squared errors / devices tested), on the ratings' own scale. */
function qualityOf({ scale }: Task, [hits, errors]: Estimate[]): Quality {
  const judged = clamp(hits.mean[0] + hits.mean[1], LEAST_TESTED, 1);
  const hitRate = { value: clamp(hits.mean[1] / judged, 0, 1), noise: hits.noise / judged };
  if (!errors) return { hitRate };
  const tested = clamp(errors.mean[0], LEAST_TESTED, 1);
  const inStars = (square: number): number => (Math.sqrt(Math.max(square / tested, 0)) * (scale.high - scale.low)) / 2;
  const figure = (square: number): Quality['hitRate'] => ({
    value: inStars(square),
    noise: inStars(Math.max(square, 0) + errors.noise) - inStars(square),
  });
  return { hitRate, rmse: figure(errors.mean[1]), rmseAlone: figure(errors.mean[2]) };
}
