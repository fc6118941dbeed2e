import { onTestFinished } from 'vitest';
import { Monitor } from '@hushrec/aggregator/internal/monitoring/monitor.js';
import type { RoundSummary } from '@hushrec/aggregator/internal/monitoring/summary.js';
import { Visitors } from '@hushrec/aggregator/internal/monitoring/visitors.js';
import { noonOf, openFullDeployment, unprotected } from '@hushrec/simulator';
import { recordEvent } from '@hushrec/simulator/internal/devices/record.js';
import { Schedule } from '@hushrec/simulator/internal/replay/schedule.js';

/**
 * Replays a timeline so that it ends today, and notes through the SDK's public methods how well each visit was foretold.
 * `truthOf` gives the model's and the baseline's figure over some runs, with each report counted by its weight.
 * `onVisit` gets the device and the aggregator at the end of each visit.
 */
export async function scoredReplay(dataset, settings, closesDaily = false, onVisit?) {
  const { feedback, scale, catalogue } = dataset;
  const schedule = new Schedule(dataset);
  const shift = Math.floor(Date.now() / 86_400_000) - 1 - schedule.lastDay;
  const deployment = await openFullDeployment(
    { ...unprotected(1), ...settings },
    { feedback, scale },
    noonOf(schedule.firstDay + shift),
    catalogue,
  );
  onTestFinished(deployment.close);
  const { store, board, kinds } = deployment.aggregator;
  const monitor = new Monitor(deployment.aggregator, new Visitors({} as never));
  const reports = new Map<string, { run: number; weight: number; scores: number[] }>();
  const rated = new Set<string>();
  const summaries = new Map<number, RoundSummary>();
  const half = (scale.high - scale.low) / 2;

  async function scoresOf(device, events) {
    const ids = events.map(([item]) => catalogue[item].id);
    if (feedback !== 'ratings') {
      const options = { count: 10, seen: 'include' };
      return [device.recommend(options), device.trending(options)].map((list) =>
        Number(list.some(({ item }) => ids.includes(item))),
      );
    }
    const earlier = (await device.exportData()).history.map(({ rating }) => rating);
    const ownMean = earlier.length > 0 ? earlier.reduce((a, b) => a + b) / earlier.length : scale.low + half;
    return [(id) => device.predict(id).value, () => ownMean].map((predict) =>
      Math.min(
        half ** 2,
        events.reduce((sum, [, rating], i) => sum + (predict(ids[i]) - rating) ** 2, 0) / events.length,
      ),
    );
  }

  for (const { time, ended: visits } of schedule) {
    const day = Math.floor(time / 86_400_000);
    if (closesDaily && day > schedule.firstDay) await kinds.round(board.current.plan).close(board.current);
    await deployment.advance(noonOf(day + shift), catalogue);
    // The database keeps only the latest ones.
    for (const { run, summary } of await store.liveRuns.summaries(1)) summaries.set(run, JSON.parse(summary));
    const { run } = board.current;
    for (const { user, firstHalf, rest } of visits) {
      // A device keeps only an item's latest rating, so it cannot score a second one against the first.
      const isNew = ([item]) => feedback !== 'ratings' || rated.size < rated.add(`${user} ${item}`).size;
      const events = [...firstHalf, ...rest].filter(isNew);
      if (events.length === 0) continue;
      const before = await store.liveReports.totals(run);
      const scores = await deployment.visit(user, async (device) => {
        const result = await scoresOf(device, events);
        for (const event of events) await recordEvent(device, dataset, event);
        await onVisit?.(device, deployment.aggregator);
        return result;
      });
      // A later visit in the same round replaces the report, and adds no weight.
      const added = (await store.liveReports.totals(run)).weight - before.weight;
      reports.set(`${run} ${user}`, { run, scores, weight: added || (reports.get(`${run} ${user}`)?.weight ?? 0) });
    }
  }

  function truthOf(runs: number[]) {
    const own = [...reports.values()].filter(({ run }) => runs.includes(run));
    const weight = own.reduce((sum, report) => sum + report.weight, 0);
    const means = [0, 1].map((i) => own.reduce((sum, report) => sum + report.weight * report.scores[i], 0) / weight);
    return feedback === 'ratings' ? means.map(Math.sqrt) : means;
  }
  return { deployment, monitor, summaries, truthOf };
}
