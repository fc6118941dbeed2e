import type { RankOptions } from '../api.js';
import { demand, demandOptions } from '../input.js';

/** More than this gained little in two shops, and favoured the items that are held. docs/research/results.md has the figures. */
const DEFAULT_TASTE = 0.6;

export type RankRequest = RankOptions & { taste: number };

export function rankRequestOf(options: RankOptions = {}): RankRequest {
  demandOptions('rank', options, ['taste', 'shelf']);
  const { taste = DEFAULT_TASTE, shelf } = options;
  demand(typeof taste === 'number' && taste >= 0 && taste <= 1, 'taste', 'a number from 0 to 1', taste);
  demand(shelf === undefined || typeof shelf === 'string', 'shelf', 'a string', shelf);
  return { taste, shelf };
}
