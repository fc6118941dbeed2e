import type { Model } from '../parameters/model.js';
import { MAX_PROJECTION } from '../queries/projection.js';
import { MAX_ROWS_SENT, type RecipeQuery } from '../queries/query.js';
import { BY_ITEM, type Limits, type StepName } from '../queries/step.js';
import { QUALITY_CELLS } from '../training/live/quality/score.js';
import { LIVE_STEPS } from '../training/live/ratings/contribute.js';
import { STEPS } from '../queries/steps.js';
import { outlineOf, wireName, type WireRound } from '../queries/round.js';

// A device computes only what `STEPS` lists. Whatever else a plan asks is refused before the history is read.

/** The steps that may share a round, each at most once and in this order. */
const JOINED_STEPS: StepName[] = ['summary', 'popularity', 'spread', 'slopes', 'audience', 'taste'];
/** The blend's gradient has a row for each signal, and a newer server may have more signals. */
const BLEND: Limits = [64, 1];

/** Whether a device answers a scheduled round of these steps and queries. */
export function isKnownRound(round: WireRound): boolean {
  const { steps, queries } = outlineOf(round);
  const isListed =
    steps.length === 1
      ? Object.keys(STEPS).includes(round.step)
      : wireName(JOINED_STEPS.filter((name) => steps.includes(name))) === round.step;
  return isListed && fit(queries, limitsOf(steps));
}

/** The same for a live round, whose model names the steps that follow popularity and the blend. */
export function isKnownLiveRound(queries: RecipeQuery[], { live, feedback, hints }: Model): boolean {
  const names: StepName[] =
    feedback === 'ratings' ? Array.from(hints.steps ?? [], (step) => LIVE_STEPS[step]) : ['audience', 'calibration'];
  const learned = live?.asksQuality ? -1 : queries.length;
  return (
    live !== undefined &&
    new Set(names.filter(Boolean)).size === names.length &&
    queries.every(({ projectedFrom }) => projectedFrom === undefined) &&
    fit(queries.slice(0, learned), [BY_ITEM, BLEND, ...limitsOf(names)]) &&
    fit(queries.slice(learned), [[QUALITY_CELLS, 1]])
  );
}

function limitsOf(names: StepName[]): Limits[] {
  return names.flatMap((name) => STEPS[name].limits);
}

function fit(queries: RecipeQuery[], limits: Limits[]): boolean {
  return queries.length <= limits.length && queries.every((query, index) => isWithin(query, limits[index]));
}

function isWithin(query: RecipeQuery, [mostRows, mostWidth, shape = 'ball']: Limits): boolean {
  const { rows, maxRows, width, projectedFrom } = query;
  if (width > mostWidth || maxRows > rows) return false;
  if (projectedFrom === undefined) return rows <= mostRows && maxRows <= MAX_ROWS_SENT && query.shape === shape;
  const isSmaller = rows < projectedFrom && rows <= MAX_PROJECTION && projectedFrom <= mostRows;
  return isSmaller && query.shape === (shape === 'box' ? 'box' : 'ball');
}
