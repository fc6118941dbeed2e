import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { HOUR_MILLISECONDS, HOURS_KEPT } from '../store/refusals.js';
import type { TrafficMark } from '../store/traffic.js';
import type { Health } from './health-schema.js';

type Counts = NonNullable<Health['traffic']>['days'];
const HOURS_SHOWN = 48;

export function startOf(time: number, period: number): number {
  return Math.floor(time / period) * period;
}

/** Reports by the hour and the day. Those that came after a round's last mark count at its end, so no total is lost. */
export function trafficOf(
  rounds: Pick<Health['rounds'][number], 'run' | 'from' | 'to' | 'reports'>[],
  marks: TrafficMark[],
  now: number,
): Health['traffic'] {
  const arrivals: [time: number, reports: number][] = [];
  const counted = new Map<number, number>();
  for (const { run, hour, reports } of [...marks, ...rounds.map((round) => ({ ...round, hour: round.to }))]) {
    const before = counted.get(run) ?? 0;
    if (reports <= before) continue;
    arrivals.push([hour, reports - before]);
    counted.set(run, reports);
  }
  const first = Math.min(now, rounds[0]?.from ?? now, ...marks.slice(0, 1).map(({ hour }) => hour));
  function by(period: number, most: number): Counts {
    const last = startOf(now, period);
    const start = Math.max(startOf(first, period), last - (most - 1) * period);
    const counts = Array.from({ length: (last - start) / period + 1 }, (_, k) => ({
      from: start + k * period,
      reports: 0,
    }));
    for (const [time, reports] of arrivals)
      if (time >= start) counts[(startOf(Math.min(time, now), period) - start) / period].reports += reports;
    return counts;
  }
  return { hours: by(HOUR_MILLISECONDS, HOURS_SHOWN), days: by(DAY_MILLISECONDS, HOURS_KEPT / 24) };
}
