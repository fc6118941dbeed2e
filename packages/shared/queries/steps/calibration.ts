import { mix } from '../../math/hash.js';
import { combineRows } from '../profile.js';
import { denseContribution } from '../query.js';
import { MAX_TERMS, type Step } from '../step.js';

/** The anchor is not believed to be less than this many deviations, which keeps noise from being divided by noise. */
export const LEAST_ANCHOR = 3;
/** At 1, a device's regression would have no regularization left. */
export const MOST_CORRELATION = 0.9;
/** The size of a calibration report's constant entry, against which the server scales the others. */
export const ANCHOR = 0.4;

/** Deals the history into two halves, to measure how well the one foretells the other. */
export const calibrationStep: Step = {
  limits: [[MAX_TERMS, MAX_TERMS]],
  contribute(model, { rows, keys }) {
    const {
      head,
      itemFactors,
      correlations: { length: rank },
    } = model.ranking;
    const salt = keys.reduce((sum, key) => mix(sum ^ key), 0);
    const dealt = [...rows.keys()]
      .filter((i) => rows[i] < head)
      .sort((a, b) => mix(keys[a] ^ salt) - mix(keys[b] ^ salt));
    const [first, second] = [0, 1].map((side) => {
      const half = new Int32Array(dealt.filter((_, place) => place % 2 === side).map((i) => rows[i]));
      const scale = 1 / Math.sqrt((Math.max(half.length, 1) * rank) / 2);
      const vector = new Float64Array(1 + rank);
      vector[0] = ANCHOR * half.length * scale;
      vector.set(combineRows(itemFactors, rank, half, new Float64Array(half.length).fill(scale)), 1);
      return vector;
    });
    return [denseContribution(first, second)];
  },
};
