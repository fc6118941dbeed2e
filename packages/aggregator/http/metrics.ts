import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import { LATE, within } from '../monitoring/deadline.js';

/** Well within the ten seconds that Prometheus gives a scrape. */
const READ_MILLISECONDS = 2000;

export interface Metrics {
  /** Only what `GET /v1/round` tells anyone. */
  open: Registry;
  all: Registry;
  reports: Counter<'status'>;
  refusals: Counter<'cause'>;
  reportSeconds: Histogram;
  sockets: Gauge;
  gauge(name: string, help: string, read: () => number | Promise<number>, isPublic?: boolean): void;
}

/** No metric depends on what is in a report. */
export function createMetrics(): Metrics {
  const [open, all] = [new Registry(), new Registry()];
  const registers = [all];
  collectDefaultMetrics({ register: all });
  return {
    open,
    all,
    reports: new Counter({
      name: 'hushrec_reports_total',
      help: 'Reports acknowledged.',
      labelNames: ['status'],
      registers,
    }),
    refusals: new Counter({
      name: 'hushrec_refusals_total',
      help: 'Requests refused.',
      labelNames: ['cause'],
      registers,
    }),
    reportSeconds: new Histogram({
      name: 'hushrec_report_seconds',
      help: 'Seconds from the arrival of a report to its acknowledgement.',
      registers,
    }),
    sockets: new Gauge({ name: 'hushrec_sockets', help: 'Open WebSockets.', registers }),
    gauge(name, help, read, isPublic) {
      const gauge: Gauge = new Gauge({
        name: `hushrec_${name}`,
        help,
        registers: isPublic ? [open, all] : registers,
        // The other metrics matter most when the database is away, so they must not fail with it.
        async collect() {
          const value = await within(READ_MILLISECONDS, Promise.resolve(read())).catch(() => NaN);
          gauge.set(value === LATE ? NaN : value);
        },
      });
    },
  };
}
