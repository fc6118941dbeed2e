import { type Dataset, loadDataset } from '@hushrec/data';
import type { Feedback } from '@hushrec/shared/parameters';
import { syntheticDataset } from '@hushrec/simulator/synthetic';
import { VALIDATION_SEED } from './figures.js';

/** Enough for the default recipe to learn factors at epsilon 4. */
const INVENTED = { users: 8000, items: 300 };

/** `validation` is carved from the training file, so nothing that is chosen on it has seen the test file. */
export interface Splits {
  validation: Dataset;
  test: Dataset;
}

/** Reads the arguments TRAIN TEST [ITEMS]. With none, the splits are two invented populations. */
export async function loadSplits(feedback: Feedback, [data, test, items]: string[]): Promise<Splits> {
  if (data === undefined) {
    const invent = (seed: number): Dataset => syntheticDataset({ ...INVENTED, feedback, seed });
    return { validation: invent(VALIDATION_SEED), test: invent(VALIDATION_SEED + 1) };
  }
  if (test === undefined) throw new Error('Give a test file after the training file, or neither for invented data.');
  const options = { data, items, feedback, seed: VALIDATION_SEED };
  return { validation: await loadDataset(options), test: await loadDataset({ ...options, test }) };
}
