import { sumOver, tabulate } from '../../../math/matrix.js';
import { type Table, tableOf } from '../../../math/table.js';
import type { Model } from '../../../parameters/model.js';
import type { Estimate } from '../../../privacy/query.js';
import type { Linearization } from '../../ratings/linearization.js';
import { reorderer } from '../by-id.js';
import type { LiveTask, Release } from '../contract.js';
import type { Listing, RatingsQuery } from '../learner.js';
import { addAudience, AUDIENCE_WIDTH } from './audience.js';
import { inherit, type Inherited } from './inherited.js';
import { addSlopes, type NamedSlopes, noNamedSlopes } from './slopes.js';
import { averaged, populationOf, rootLengthOf, USUAL_ROOT_LENGTH } from './summary.js';
import { type Measurement, noSums, type Sums } from './sums.js';
import { addTastes, noTasteSums, type TasteSums } from './tastes.js';
import { addTraffic, keptOver, NO_TRAFFIC, type Traffic } from './traffic.js';

/** Each kind of sums may hold this many times the cells of a round. */
const ROUNDS_OF_CELLS = 2;

/** What a round's devices were given, which is needed to read their answers. */
export interface Asked {
  steps: RatingsQuery[];
  /** The head's items, and how much of its norm a device spends on each. */
  ids: string[];
  weights: Float64Array;
  shares: Float64Array;
  linearization: Linearization;
  within: number;
  strength: number;
}

/** Sums for each item are divided by its popularity, so they wait for the next opening, which knows that better. */
interface Waiting {
  asked: Asked;
  taste: Estimate;
  audience: Estimate | null;
  published: Table;
  kept: number;
}

export interface Memory {
  traffic: Traffic;
  summary: Estimate | null;
  spread: Estimate | null;
  rootLength: number;
  slopes: NamedSlopes;
  tastes: TasteSums;
  audience: Sums;
  inherited: Inherited | null;
  asked: Asked | null;
  waiting: Waiting | null;
}

export function emptyMemory(inherited?: Model): Memory {
  return {
    traffic: NO_TRAFFIC,
    summary: null,
    spread: null,
    rootLength: USUAL_ROOT_LENGTH,
    slopes: noNamedSlopes(),
    tastes: noTasteSums(),
    audience: noSums(),
    inherited: inherited ? inherit(inherited) : null,
    asked: null,
    waiting: null,
  };
}

export function addRelease(task: LiveTask, before: Memory, model: Model, release: Release): Memory {
  const { asked } = before;
  if (!asked || release.weight <= 0) return before;
  // Under `local`, a query that nobody answered has no noise. It must not pass for an exact zero.
  const estimateOf = (step: RatingsQuery): Estimate | null => {
    const estimate = release.estimates[step];
    return estimate ? { ...estimate, noise: (estimate.noise || task.reportNoise) + 1e-9 } : null;
  };
  const [latest, taste, slopes, spread, audience] = (['summary', 'taste', 'slopes', 'spread', 'audience'] as const).map(
    estimateOf,
  );
  if (!latest) return before;
  const kept = keptOver(release.days, asked.strength);
  const summary = averaged(before.summary, latest, kept);
  const rootLength = rootLengthOf(summary, latest);
  const published = tableOf(
    asked.ids.length,
    asked.linearization.stretch.length,
    (row, k) => model.features[row * model.width + k + 1],
  );
  return {
    ...before,
    traffic: addTraffic(task, before.traffic, release, kept),
    summary,
    rootLength,
    spread: spread ? averaged(before.spread, spread, kept) : before.spread,
    slopes: slopes ? addSlopes(before.slopes, slopes, model, { ...asked, rootLength, kept }) : before.slopes,
    asked: null,
    waiting: taste && { asked, taste, audience, published, kept },
  };
}

/** Adds what was waiting for the listing's popularity. */
export function settled(before: Memory, { items, shares, maxCells }: Listing): Memory {
  if (!before.waiting) return before;
  const { asked, taste, audience, published, kept } = before.waiting;
  const { ids, weights, linearization } = asked;
  // An item that has just left has no share, and so no propensity: this round adds nothing to its sums.
  const popularity = reorderer(
    items.map(({ id }) => id),
    ids,
  )(shares);
  /** A report has unit norm, so an item's mean weight in one is about share x weight x sqrt(the history's length). */
  const measurementOf = (estimate: Estimate, width: number, scale: number): Measurement => {
    const rows = estimate.mean.length / width;
    const norm = Math.sqrt(sumOver(rows, (row) => popularity[row] * weights[row] ** 2)) + 1e-12;
    const propensity = tabulate(rows, (row) => (scale * before.rootLength * popularity[row] * weights[row]) / norm);
    return { ...estimate, ids, propensity };
  };
  // Devices scale residuals by their real size, which may not be the one that was expected.
  const scale = Math.sqrt(asked.within / populationOf(before.summary, before.inherited?.population).within);
  const fading = { kept, cells: ROUNDS_OF_CELLS * maxCells };
  return {
    ...before,
    tastes: addTastes(before.tastes, measurementOf(taste, published.columns, scale), linearization, published, fading),
    audience: audience
      ? addAudience(before.audience, measurementOf(audience, AUDIENCE_WIDTH, 1), fading)
      : before.audience,
    waiting: null,
  };
}
