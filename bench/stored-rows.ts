import { mkdtempSync, rmSync } from 'node:fs';
import { loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'kysely';
import { initFolder, mintToken, openEngine } from '@hushrec/aggregator';
import { DAY_MILLISECONDS, FULL_WEIGHT } from '@hushrec/shared/privacy';
import { type Figure, quantile } from './figure.js';
import { CATALOGUE, CLICKS } from './live-site.js';
import { reportRequest, sendAll } from './load.js';
import { startPostgres } from './postgres.js';
import { startServer } from './processes.js';
import { liveReport } from './proofs.js';
import { LIMITS, type Status } from './site.js';

const CHARGES = Number(process.env.BENCH_CHARGES ?? 10_000_000);
const CHARGES_AN_ACCOUNT = 4;
const REPORTS = 42_000;
const LONGEST_WAIT = 100;
const ROUTES = ['/metrics', '/v1/admin/overview', '/v1/admin/health', '/v1/budget'];
const TRIES = 20;

/** A live `central` server with ten million charges, which takes and closes a large round. */
export async function* benchStoredRows(): AsyncGenerator<Figure> {
  yield* onEngine('SQLite');
  const cluster = await startPostgres();
  try {
    yield* onEngine('PostgreSQL', await cluster.newDatabase());
  } finally {
    await cluster.remove();
  }
}

async function* onEngine(name: string, database?: string): AsyncGenerator<Figure> {
  const folder = mkdtempSync(join(tmpdir(), 'hushrec-bench-'));
  const round = { minReports: REPORTS, windowSeconds: 0 };
  const settings = { ...CLICKS, proofs: false, version: 1, trust: 'central', limits: LIMITS, round, database } as const;
  const { keys } = await initFolder(folder, settings, CATALOGUE);
  const { db, kind } = await openEngine(database ?? join(folder, 'hushrec.db'));
  try {
    await fill(db, kind);
    const startedAt = performance.now();
    const { url, stop } = await startServer(folder);
    try {
      yield { name: `${name}: migrating and starting`, value: performance.now() - startedAt, unit: 'ms' };
      const token = (account: string): string => mintToken({ secret: keys.enrolment[0], account });
      const timed = async (route: string): Promise<number> => {
        const authorization = `Bearer ${route === '/v1/budget' ? token('0') : keys.admin}`;
        const sent = performance.now();
        const response = await fetch(url + route, { headers: { authorization } });
        if (!response.ok) throw new Error(await response.text());
        await response.arrayBuffer();
        return performance.now() - sent;
      };
      const status = async (): Promise<Status> => (await fetch(`${url}/v1/round`)).json();
      const open = await status();
      const requests = Array.from({ length: REPORTS }, (_, i) => reportRequest(liveReport(open), token(String(i))));
      const { perSecond } = await sendAll([url], requests.slice(1));
      yield { name: `  reports of ${requests[0].length} bytes`, value: perSecond, unit: 'reports/s' };
      for (const route of ROUTES) {
        const times: number[] = [];
        for (let tried = 0; tried < TRIES; tried++) times.push(await timed(route));
        yield { name: `  ${route}, the median`, value: quantile(times, 0.5), unit: 'ms' };
      }

      await sendAll([url], requests.splice(0).slice(0, 1));
      const waits: number[] = [];
      const closingAt = performance.now();
      async function isLeft(): Promise<unknown> {
        // The rows stay for as long as the round takes late reports, so that time is cut short.
        const { numUpdatedRows } = await db
          .updateTable('windows')
          .set({ due_at: 0 })
          .where('due_at', '>', 0)
          .executeTakeFirst();
        if (numUpdatedRows > 0)
          await db
            .updateTable('site')
            .set((eb) => ({ sequence: eb('sequence', '+', 1) }))
            .execute();
        return db.selectFrom('live_reports').select('run').limit(1).executeTakeFirst();
      }
      do {
        for (let tried = 0; tried < TRIES; tried++, await sleep(5)) waits.push(await timed('/v1/budget'));
      } while ((await status()).plan.seed === open.plan.seed || (await isLeft()));
      yield { name: "  closing, until the round's rows are gone", value: performance.now() - closingAt, unit: 'ms' };
      yield { name: '    /v1/budget meanwhile, the 99th percentile', value: quantile(waits, 0.99), unit: 'ms' };
      yield { name: '    the longest', value: Math.max(...waits), unit: 'ms', atMost: LONGEST_WAIT };
      yield { name: "  the machine's load in the last minute", value: loadavg()[0], unit: '' };
    } finally {
      await stop();
    }
  } finally {
    await db.destroy();
    rmSync(folder, { recursive: true });
  }
}

/** Writes the charges, spread over the period, and takes the database back to before it kept running totals. */
async function fill(db: Awaited<ReturnType<typeof openEngine>>['db'], kind: string): Promise<void> {
  const first = Date.now() - 29 * DAY_MILLISECONDS;
  const apart = Math.floor((28 * DAY_MILLISECONDS) / CHARGES);
  const triggers = ['live_reports_insert', 'live_reports_update', 'outbox_insert', 'outbox_delete'];
  const numbers =
    kind === 'sqlite'
      ? `with recursive numbers(i) as (select 0 union all select i + 1 from numbers where i < ${CHARGES - 1})`
      : `with numbers(i) as (select generate_series(0::bigint, ${CHARGES - 1}))`;
  for (const statement of [
    `${numbers} insert into charges (account, run, rho, pure, charged_at)
      select 'account-hash-' || (100000000 + i / ${CHARGES_AN_ACCOUNT}), -1 - i % ${CHARGES_AN_ACCOUNT},
        ${1 / FULL_WEIGHT}, 0, ${first} + i * ${apart} from numbers`,
    ...triggers.map((name) =>
      kind === 'sqlite' ? `drop trigger count_${name}` : `drop function count_${name} cascade`,
    ),
    ...['round_counts', 'peaks', 'windows'].map((table) => `drop table ${table}`),
    ...['runs_kind', 'ledger_time'].map((index) => `drop index ${index}`),
    ...['survey_due', 'surveyed_to', 'clock'].map((column) => `alter table site drop column ${column}`),
    'alter table live_reports drop column window_number',
    'alter table ledger drop column windows',
    `delete from kysely_migration where name >= '0008'`,
    kind === 'sqlite' ? 'pragma wal_checkpoint(truncate)' : 'analyze charges',
  ])
    await sql.raw(statement).execute(db);
}
