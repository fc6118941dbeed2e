import { afterEach, expect, test, vi } from 'vitest';
import { Timetable } from '../timetable.js';
import { Prover } from './prover.js';

afterEach(() => void vi.useRealTimers());

/** How long a proof takes on an open page, if its first step takes this long. */
async function timeWith(firstStep: number) {
  vi.useFakeTimers();
  function* prove() {
    vi.advanceTimersByTime(firstStep);
    yield;
    return {};
  }
  const parts = { timetable: new Timetable(true), platform: { primitives: {} } };
  const prover = new (Prover as any)(prove, { queries: [] }, parts);
  const started = performance.now();
  const ended = prover.shares().then(() => performance.now());
  await vi.runAllTimersAsync();
  return (await ended) - started;
}

test("a proof's time on an open page is a whole number of windows, whatever its first step takes", async () => {
  const window = await timeWith(0);
  const times = [];
  for (const part of [0.1, 0.9, 1.2, 1.9, 2.5]) times.push((await timeWith(Math.round(part * window))) / window);
  expect(times).toEqual([1, 1, 2, 2, 3]);
});
