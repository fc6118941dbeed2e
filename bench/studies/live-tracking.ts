import { normalDensity, normalTail, total } from '@hushrec/shared/math';
import { orderOf } from '@hushrec/shared/parameters';
import type { Estimate } from '@hushrec/shared/privacy';
import type { DirectServer } from '@hushrec/simulator';

/** Between two releases a rate moves by about this part of itself, and of the mean rate. */
const DRIFT = { own: 0.15, mean: 0.3 };
/** A new item's rate is uncertain by this many times the mean one. */
const FIRST_DEVIATION = 3;
/** All rates add up to about the root of a visit's length. */
const TOTAL_RATE = 3;

/**
 * A Kalman filter of each item's rate, with the release's known noise, in the place of the three half-lives:
 * gain = variance / (variance + noise^2), rate += gain x (measured - rate), variance x= 1 - gain (Kalman 1960).
 */
export function trackPopularity(server: DirectServer): void {
  const states = new Map<string, { rate: number; variance: number }>();
  const stateOf = (item: string, mean: number): { rate: number; variance: number } =>
    states.get(item) ?? { rate: mean, variance: (FIRST_DEVIATION * mean) ** 2 };
  server.onRelease = ({ estimates }) => {
    const { published } = server;
    const { mean: measured, noise } = estimates.popularity as Estimate;
    const { catalogue, live } = published;
    const mean = TOTAL_RATE / catalogue.size;
    orderOf(published)
      .numbers.subarray(0, live.ownCells)
      .forEach((number, row) => {
        const item = catalogue.id(number);
        const before = stateOf(item, mean);
        const variance = before.variance + (DRIFT.own * before.rate) ** 2 + (DRIFT.mean * mean) ** 2;
        const gain = variance / (variance + noise ** 2);
        states.set(item, {
          rate: before.rate + gain * (measured[row] - before.rate),
          variance: (1 - gain) * variance,
        });
      });
  };
  server.reviseModels((published) => {
    const { catalogue, live } = published;
    // Items that join during the round count as any other item, so that no rank changes before it ends.
    const { size } = live.popularity;
    const mean = TOTAL_RATE / size;
    const items = Array.from({ length: size }, (_, number) => catalogue.id(number));
    const rates = [...items, ''].map((item) => {
      // The mean of the normal's part above zero.
      const { rate, variance } = stateOf(item, mean);
      const z = rate / Math.sqrt(variance);
      return rate + (Math.sqrt(variance) * normalDensity(z)) / normalTail(-z);
    });
    const typical = total(rates) / rates.length;
    const longest = live.popularity.logs[0].map((_, number) => Math.log(rates[Math.min(number, size)] / typical));
    const logs = [longest, longest.map(() => 0), longest.map(() => 0)];
    return { ...published, live: { ...live, popularity: { ...live.popularity, logs } } };
  });
}
