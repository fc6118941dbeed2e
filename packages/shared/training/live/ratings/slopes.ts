import { asTable, columnOf, mapTable, transposed, zeros, type Table } from '../../../math/table.js';
import type { Estimate } from '../../../privacy/query.js';
import { learnSlopes, type Slopes } from '../../../queries/steps/slopes.js';
import type { Model } from '../../../parameters/model.js';
import { rowsFor } from './sums.js';

/** The regression of biases on popularity and public features, with the names of its columns. */
export interface NamedSlopes extends Slopes {
  names: string[];
}

export function noNamedSlopes(): NamedSlopes {
  return { names: [], precision: zeros(0, 0), evidence: zeros(0, 1), values: zeros(0, 1), confidence: 0 };
}

/** The catalogue decides which features are used, so what is known of each follows its name. */
export function slopesFor(before: NamedSlopes, names: string[]): NamedSlopes {
  const moved = (table: Table): Table => rowsFor(table, before.names, names);
  return {
    names,
    precision: moved(transposed(moved(before.precision))),
    evidence: moved(before.evidence),
    values: moved(before.values),
    confidence: before.confidence,
  };
}

/** One more mini-batch of gradients, which devices took from `model`. */
export function addSlopes(
  before: NamedSlopes,
  gradient: Estimate,
  model: Model,
  round: { shares: Float64Array; rootLength: number; within: number; kept: number },
): NamedSlopes {
  const faded = (table: Table): Table => mapTable(table, (value) => round.kept * value);
  const old = { ...before, precision: faded(before.precision), evidence: faded(before.evidence) };
  const covariates = asTable(Float64Array.from(model.hints.covariates), before.names.length);
  const biases = columnOf(asTable(Float64Array.from(model.features), model.width), 1);
  return { ...learnSlopes(old, { ...round, covariates }, round.within, biases, gradient), names: before.names };
}
