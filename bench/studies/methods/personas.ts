import { dot, normalise, sumOver, tabulate, topPositions } from '@hushrec/shared/math';
import type { Model } from '@hushrec/shared/parameters';
import { UserModel } from '@hushrec/shared/ranking';
import type { History, Predictor } from '../harness/trial.js';
import { softmax } from './regression.js';

/** A history's few hundred points settle within this many steps of EM. */
const STEPS = 8;

export interface PersonaConstants {
  personas: number;
  /** How tightly a persona's items gather around its direction. At 0 all personas are the same. */
  concentration: number;
}

/** The chance that each persona is behind each of the history's items. */
type Responsibilities = number[][];

/**
 * EM for a mixture of von Mises-Fisher distributions over the directions x of the items' factors:
 *   r_ip = softmax over p of (concentration x c_p . x_i),   c_p = the direction of the sum over i of r_ip x_i.
 * Do and Lauw (2016) let two users agree on some items and not on others. Putting a device's own personas in the place
 * of other users is ours.
 */
export function responsibilitiesOf(
  model: Model,
  { rows }: History,
  { personas, concentration }: PersonaConstants,
): Responsibilities {
  const { itemFactors, correlations } = model.ranking;
  const rank = correlations.length;
  const directions = Array.from(rows, (row) => unit(tabulate(rank, (k) => itemFactors[row * rank + k] ?? 0)));
  if (directions.length === 0) return [];
  let centres = farthestFirst(directions, personas);
  let responsibilities: Responsibilities = [];
  for (let step = 0; step < STEPS; step++) {
    responsibilities = directions.map((direction) =>
      softmax(centres.map((centre) => concentration * dot(centre, direction))),
    );
    centres = centres.map((_, p) => {
      const sum = new Float64Array(rank);
      directions.forEach((direction, i) => {
        for (let k = 0; k < rank; k++) sum[k] += responsibilities[i][p] * direction[k];
      });
      return unit(sum);
    });
  }
  return responsibilities;
}

/** Scores each item for the persona that it suits best. */
export function bestPersona(model: Model, constants: PersonaConstants): Predictor {
  return (history) => {
    const responsibilities = responsibilitiesOf(model, history, constants);
    const userModels = Array.from({ length: constants.personas }, (_, p) =>
      weighted(model, history, (i) => responsibilities[i][p]),
    );
    return (row) => userModels.reduce((best, userModel) => Math.max(best, userModel.score(row)), -Infinity);
  };
}

/** Weighs each item by the chance that its persona is the one behind the `latest` events. */
export function presentPersona(model: Model, latest: number, constants: PersonaConstants): Predictor {
  return (history) => {
    const responsibilities = responsibilitiesOf(model, history, constants);
    const recent = responsibilities.slice(-latest);
    const presence = tabulate(constants.personas, (p) => sumOver(recent.length, (i) => recent[i][p] / recent.length));
    const strongest = Math.max(...presence);
    const userModel = weighted(model, history, (i) => dot(presence, responsibilities[i]) / strongest);
    return (row) => userModel.score(row);
  };
}

function weighted(model: Model, { rows, values }: History, weightOf: (event: number) => number): UserModel {
  const userModel = new UserModel(model, { rows: new Int32Array(0), values: new Float64Array(0) });
  rows.forEach((row, i) => userModel.add(row, values[i], weightOf(i)));
  return userModel;
}

/** Each is the direction least like those before it. An item with no factors has none, and is passed over. */
function farthestFirst(directions: Float64Array[], count: number): Float64Array[] {
  const centres: Float64Array[] = [];
  while (centres.length < count) {
    const distances = directions.map((direction) =>
      direction.some(Boolean) ? Math.min(2, ...centres.map((centre) => 1 - dot(centre, direction))) : 0,
    );
    centres.push(directions[topPositions(distances, 1)[0]]);
  }
  return centres;
}

function unit(vector: Float64Array): Float64Array {
  normalise(vector);
  return vector;
}
