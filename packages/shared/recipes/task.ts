export const FEEDBACKS = ['ratings', 'clicks', 'counts'] as const;
export type Feedback = (typeof FEEDBACKS)[number];

/** The lowest and highest rating. For counts, `high` is the public ceiling; for clicks it is 0 to 1. */
export interface Scale {
  low: number;
  high: number;
}

/** What the operator knows about an item without asking any user. */
export interface CatalogueItem {
  id: string;
  title?: string;
  tags?: string[];
  numbers?: Record<string, number>;
}

export const MAX_CATALOGUE_ITEMS = 1_000_000;
export const MAX_ID_LENGTH = 256;

/** The public numbers that a recipe's plan may depend on. */
export interface Task {
  feedback: Feedback;
  scale: Scale;
  /** Reports expected in a round that asks everyone. */
  users: number;
  items: number;
  /** How many public item features there are. */
  features: number;
  /** The most cells that the queries of one round should have. */
  maxCells: number;
  /** The noise on each entry of a sum of unit vectors, if that one sum had the whole budget. */
  noise: number;
  /** Each device answers once, so shares divide the population and not the budget. */
  cohorts: boolean;
  /** Whether the plan ends with a round on how well the model does. */
  evaluate: boolean;
}

/** A rating's place on the scale, from -1 to 1. */
export function toUnit({ low, high }: Scale, value: number): number {
  return Math.max(-1, Math.min(1, (2 * value - high - low) / (high - low)));
}

export function fromUnit({ low, high }: Scale, unit: number): number {
  return Math.max(low, Math.min(high, (unit * (high - low) + high + low) / 2));
}
