import type { RankOptions } from '../api.js';
import { demand, demandOptions } from '../input.js';

/** Taste and the given order count alike, as two pieces of evidence do. docs/research/results.md has the measurement. */
const DEFAULT_TASTE = 0.5;

export function rankRequestOf(options: RankOptions = {}): Required<RankOptions> {
  demandOptions('rank', options, ['taste']);
  const { taste = DEFAULT_TASTE } = options;
  demand(typeof taste === 'number' && taste >= 0 && taste <= 1, 'taste', 'a number from 0 to 1', taste);
  return { taste };
}
