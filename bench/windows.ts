import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { initFolder, mintToken, openEngine } from '@hushrec/aggregator';
import { total } from '@hushrec/shared/math';
import { SHORTEST_WINDOW_SECONDS } from '@hushrec/shared/training';
import { type Figure, quantile } from './figure.js';
import { bytesAt, Downloads, itemAt } from './large-shop.js';
import { CLICKS } from './live-site.js';
import { reportRequest, sendAll } from './load.js';
import { type Server, startServer } from './processes.js';
import { LIMITS } from './site.js';

const ITEMS = 25_000;
/** Two hours of a site that releases as often as any can. */
const RELEASES = 24;
const LONGEST_WAIT = 100;

type Database = Awaited<ReturnType<typeof openEngine>>['db'];

/** A live `central` server on SQLite with default settings, which releases a window every five minutes. */
export async function* benchWindows(): AsyncGenerator<Figure> {
  const folder = mkdtempSync(join(tmpdir(), 'hushrec-bench-'));
  const items = Array.from({ length: ITEMS }, (_, i) => itemAt(i));
  const settings = { ...CLICKS, proofs: false, version: 1, trust: 'central', limits: LIMITS } as const;
  const { keys } = await initFolder(folder, settings, items);
  const [server, file] = [await startServer(folder), join(folder, 'hushrec.db')];
  const { db } = await openEngine(file);
  try {
    yield* measure(server, db, file, (account) => mintToken({ secret: keys.enrolment[0], account }));
  } finally {
    await Promise.all([server.stop(), db.destroy()]);
    rmSync(folder, { recursive: true });
  }
}

async function* measure(
  { url, pid }: Server,
  db: Database,
  file: string,
  token: (account: string) => string,
): AsyncGenerator<Figure> {
  const device = new Downloads(url);
  await device.update();
  const reports = Math.ceil(device.status.plan.windows?.enough ?? NaN);
  const written = (): number => Number(/wchar: (\d+)/.exec(readFileSync(`/proc/${pid}/io`, 'utf8'))?.[1]);
  const headers = { authorization: `Bearer ${token('waiting')}` };
  const [times, writes, sizes, downloads, waits]: number[][] = [[], [], [], [], []];
  for (let release = 0; release < RELEASES; release++) {
    await sendAll(
      [url],
      Array.from({ length: reports }, (_, i) => reportRequest(device.report(), token(`${release} ${i}`))),
    );
    await skipWaits(db);
    const [started, before] = [performance.now(), written()];
    do {
      for (let tried = 0; tried < 10; tried++, await sleep(5)) {
        const sent = performance.now();
        await bytesAt(`${url}/v1/budget`, { headers });
        waits.push(performance.now() - sent);
      }
    } while ((await device.fetchStatus()).model === device.status.model);
    times.push(performance.now() - started);
    downloads.push(total(await device.update()));
    writes.push(written() - before);
    sizes.push(statSync(file).size);
  }
  const half = RELEASES / 2;
  yield {
    name: `a window of ${reports} reports, until it is published: the median`,
    value: quantile(times, 0.5),
    unit: 'ms',
  };
  yield { name: '  the longest', value: Math.max(...times), unit: 'ms' };
  yield { name: '  written by the server: the mean', value: total(writes) / RELEASES / 1e6, unit: 'MB' };
  yield { name: '  /v1/budget meanwhile, the 99th percentile', value: quantile(waits, 0.99), unit: 'ms' };
  yield { name: '    the longest', value: Math.max(...waits), unit: 'ms', atMost: LONGEST_WAIT };
  yield { name: `the database after ${RELEASES} releases`, value: sizes[RELEASES - 1] / 1e6, unit: 'MB' };
  yield {
    name: '  its growth with each of the later half',
    value: (sizes[RELEASES - 1] - sizes[half - 1]) / half / 1e6,
    unit: 'MB',
  };
  yield { name: "a device's download after a release: the median", value: quantile(downloads, 0.5), unit: 'bytes' };
  yield { name: '  the largest', value: Math.max(...downloads), unit: 'bytes' };
  yield { name: "the machine's load in the last minute", value: loadavg()[0], unit: '' };
}

/** Makes the open window five minutes old and, once the server has closed it, quiet. */
async function skipWaits(db: Database): Promise<void> {
  const windows = db.updateTable('windows');
  await windows.set((eb) => ({ opened_at: eb('opened_at', '-', 1000 * SHORTEST_WINDOW_SECONDS) })).execute();
  while ((await windows.set({ due_at: 0 }).where('state', '=', 'closed').executeTakeFirst()).numUpdatedRows === 0n)
    await sleep(50);
}
