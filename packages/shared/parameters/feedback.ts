export const FEEDBACKS = ['ratings', 'clicks', 'counts'] as const;
export type Feedback = (typeof FEEDBACKS)[number];

/** The lowest and highest rating. For counts, `high` is the public ceiling; for clicks it is 0 to 1. */
export interface Scale {
  low: number;
  high: number;
}

/** What `track` takes, each with how many plain clicks it is worth. */
export type EventWeights = [type: string, weight: number][];
/** For a deployment that declares none. */
export const DEFAULT_EVENT_WEIGHTS: EventWeights = [
  ['view', 1],
  ['click', 1],
  ['cart', 3],
  ['purchase', 5],
];
export const EVENT_LIMITS = { types: 32, nameLength: 64, weight: 1000 };

/** A rating's place on the scale, from -1 to 1. */
export function toUnit({ low, high }: Scale, value: number): number {
  return Math.max(-1, Math.min(1, (2 * value - high - low) / (high - low)));
}

export function fromUnit({ low, high }: Scale, unit: number): number {
  return Math.max(low, Math.min(high, (unit * (high - low) + high + low) / 2));
}
