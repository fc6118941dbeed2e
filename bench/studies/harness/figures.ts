import { sumOver, total } from '@hushrec/shared/math';

/** Constants are chosen with the first seed, which no reported figure uses. */
export const [VALIDATION_SEED, ...TEST_SEEDS] = [0, 1, 2, 3];

export function meanOf(values: number[]): number {
  return total(values) / values.length;
}

/** The mean and the sample standard deviation. */
export function formatSpread(values: number[], digits: number): string {
  const mean = meanOf(values);
  const variance = sumOver(values.length, (i) => (values[i] - mean) ** 2) / (values.length - 1);
  return `${mean.toFixed(digits)} ± ${Math.sqrt(variance).toFixed(digits)}`;
}

/** The candidate with the least loss. A lone one is not tried, and one whose loss is not a number is passed over. */
export function leastLoss<T>(candidates: T[], lossOf: (candidate: T) => number): T {
  if (candidates.length === 1) return candidates[0];
  const losses = candidates.map(lossOf).map((loss) => (Number.isNaN(loss) ? Infinity : loss));
  return candidates[losses.indexOf(Math.min(...losses))];
}

/** Every combination of the constants' values. */
export function grid<T extends object>(values: { [Name in keyof T]: T[Name][] }): T[] {
  return Object.entries<unknown[]>(values).reduce<object[]>(
    (partial, [name, options]) => partial.flatMap((others) => options.map((value) => ({ ...others, [name]: value }))),
    [{}],
  ) as T[];
}

export function formatConstants(constants: object): string {
  return Object.entries(constants)
    .map(([name, value]) => `${name} ${value}`)
    .join(', ');
}
