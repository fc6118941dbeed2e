import { Gauge, type Registry } from 'prom-client';
import { type Health, PROBLEM_KINDS } from '../monitoring/health-schema.js';
import type { Monitor } from '../monitoring/monitor.js';

type Sample = [labels: Record<string, string>, value: number];

/** Exports the dashboard's problems and the latest point of each of its plots. */
export function addHealthMetrics(registry: Registry, monitor: Monitor): void {
  // The gauges of one scrape are collected together, and share one reading.
  let reading: Promise<Health | undefined> | undefined;
  const read = (): Promise<Health | undefined> =>
    (reading ??= monitor
      .health()
      .catch(() => undefined)
      .finally(() => (reading = undefined)));

  function gauge(name: string, help: string, labelNames: string[], samplesOf: (health: Health) => Sample[]): void {
    const metric: Gauge = new Gauge({
      name: `hushrec_${name}`,
      help,
      labelNames,
      registers: [registry],
      async collect() {
        const health = await read();
        metric.reset();
        // A gauge with no labels would otherwise read 0 when nothing is known.
        if (labelNames.length === 0) metric.set(NaN);
        for (const [labels, value] of health ? samplesOf(health) : []) metric.set(labels, value);
      },
    });
  }

  gauge('problem', '1 while the dashboard reports this problem.', ['kind'], ({ problems }) =>
    PROBLEM_KINDS.map((kind) => [{ kind }, Number(problems.some((problem) => problem.kind === kind))]),
  );
  gauge('visitors_stopped', '1 while a problem stops every visitor.', [], ({ problems }) => [
    [{}, Number(problems.some(({ severity }) => severity === 'stops-visitors'))],
  ]);
  gauge(
    'hit_rate',
    'The share of visits that used an item of the top 10, with a 90% band.',
    ['of', 'bound'],
    (health) => qualitySamples(health, 'hitRate'),
  );
  gauge('rmse', 'The error of predicted ratings, with a 90% band.', ['of', 'bound'], (health) =>
    qualitySamples(health, 'rmse'),
  );
  gauge('round_weight', "The open live round's declared weight, in full reports.", [], ({ open }) =>
    open ? [[{}, open.weight]] : [],
  );
  gauge('guest_weight', 'The weight that guests have added since midnight UTC, in full reports.', [], ({ guests }) =>
    guests ? [[{}, guests.today]] : [],
  );
  gauge('guests_turned_away', 'How often a cap has turned a guest away in the last day.', ['cap'], ({ guests }) =>
    Object.entries(guests?.turnedAway ?? {}).map(([cap, count]) => [{ cap }, count]),
  );
  gauge('last_report_timestamp_seconds', 'When the latest live report arrived.', [], ({ lastReportAt }) =>
    lastReportAt === undefined ? [] : [[{}, lastReportAt / 1000]],
  );
  gauge('blend_weight', "A signal's coefficient in devices' rankings.", ['signal'], ({ open, rounds }) =>
    Object.entries((open?.latest ?? rounds.at(-1))?.blend ?? {}).map(([signal, weight]) => [{ signal }, weight]),
  );
  gauge('trending_share', "A trending item's share of all recent use.", ['item'], ({ trending }) =>
    trending.map(({ item, share = NaN }) => [{ item }, share]),
  );
}

function qualitySamples({ rounds }: Health, metric: string): Sample[] {
  const quality = rounds.at(-1)?.quality;
  if (quality?.metric !== metric) return [];
  return (['model', 'baseline'] as const).flatMap((of) =>
    Object.entries(quality[of] ?? {}).map(([bound, value]): Sample => [{ of, bound }, value]),
  );
}
