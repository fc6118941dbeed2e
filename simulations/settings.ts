import type { Budget } from '@hushrec/shared/privacy';
import type { RecipeName } from '@hushrec/shared/training';

export const TRANSPORTS = ['memory', 'http'] as const;

export const STUDIES = ['stars', 'questions', 'pairs', 'exploration', 'impressions', 'recency', 'reasons'] as const;
export type StudyName = (typeof STUDIES)[number];

export interface Settings extends Budget {
  recipe: RecipeName;
  projection?: number;
  /** The chance that a device is online in a round or, in a replay, that it shares at a visit. */
  participation: number;
  transport: (typeof TRANSPORTS)[number];
  seed: number;
}

/** The baseline called "not private": the default recipe, with everyone and no noise. */
export function unprotected(seed: number): Settings {
  return { trust: 'none', epsilon: Infinity, delta: 0.5, recipe: 'auto', participation: 1, transport: 'memory', seed };
}

export type ReportProgress = (stage: string, done: number, total: number) => void;
