import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { mintToken, readKeyFile } from '@hushrec/aggregator';
import { total } from '@hushrec/shared/math';
import { type Figure, quantile } from './figure.js';
import { bytesAt, Downloads, itemAt } from './large-shop.js';
import { reportRequest, sendAll } from './load.js';
import { startServer, timeCommand } from './processes.js';

const ITEMS = 1_000_000;
const [EDITS, RELEASES, REPORTS] = [30, 5, 200];

/** A live `central` deployment of a million items, through its start, a whole new feed, edits and releases. */
export async function* benchMillion(): AsyncGenerator<Figure> {
  const root = mkdtempSync(join(tmpdir(), 'hushrec-bench-'));
  const [folder, feed] = [join(root, 'server'), join(root, 'items.csv')];
  try {
    await writeFile(feed, feedRows());
    const flags = `--feedback clicks --trust central --epsilon 4 --min-reports ${REPORTS} --window 0`.split(' ');
    const init = await timeCommand('init', folder, '--items', feed, ...flags);
    yield { name: 'init', value: init.seconds, unit: 's' };
    const started = performance.now();
    const server = await startServer(folder);
    try {
      yield { name: "the server's start", value: (performance.now() - started) / 1000, unit: 's' };
      yield* whileServing(server.url, folder, feed);
      const peak = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${server.pid}/status`, 'utf8'))?.[1];
      yield { name: "the server's most memory", value: Number(peak) / 1024, unit: 'MB', atMost: 2000 };
    } finally {
      await server.stop();
    }
  } finally {
    rmSync(root, { recursive: true });
  }
}

async function* whileServing(url: string, folder: string, feed: string): AsyncGenerator<Figure> {
  const device = new Downloads(url);
  yield { name: 'the first download, gzipped', value: total(await device.update()), unit: 'bytes', atMost: 2e6 };
  yield { name: '  items in it', value: device.status.plan.task.items, unit: 'items' };

  // Twice, since the second feed finds the memory that the first has left.
  for (const which of ['a', 'another']) {
    await writeFile(feed, feedRows());
    const [before, started, waits] = [(await device.fetchStatus()).model, performance.now(), [] as number[]];
    const command = timeCommand('catalogue', folder, '--items', feed);
    for (let model = before; model === before; await sleep(20)) {
      const asked = performance.now();
      ({ model } = await device.fetchStatus());
      waits.push(performance.now() - asked);
    }
    const seconds = (performance.now() - started) / 1000;
    yield {
      name: `${which} feed that changes every item, until devices get it`,
      value: seconds,
      unit: 's',
      atMost: 120,
    };
    yield { name: "  the command's most memory", value: (await command).megabytes, unit: 'MB' };
    yield { name: '  a request meanwhile: the 99th percentile', value: quantile(waits, 0.99), unit: 'ms' };
    yield { name: '  the longest', value: Math.max(...waits), unit: 'ms' };
  }

  const { admin, enrolment } = await readKeyFile(folder);
  const headers = { authorization: `Bearer ${admin}`, 'content-type': 'application/json' };
  const times: number[] = [];
  for (let edit = 0; edit < EDITS; edit++) {
    const [{ id, ...item }, started] = [itemAt(edit), performance.now()];
    await bytesAt(`${url}/v1/admin/items/${id}`, { method: 'PUT', headers, body: JSON.stringify(item) });
    times.push(performance.now() - started);
  }
  yield { name: 'one edit, until the status shows it: the median', value: quantile(times, 0.5), unit: 'ms' };

  for (let release = 0; release < RELEASES; release++) {
    await device.update();
    const { status } = device;
    const requests = Array.from({ length: REPORTS }, (_, i) =>
      reportRequest(device.report(), mintToken({ secret: enrolment[0], account: `${release} ${i}` })),
    );
    await sendAll([url], requests);
    while ((await device.fetchStatus()).plan.seed === status.plan.seed) await sleep(100);
  }
  const later = total(await new Downloads(url).update());
  yield { name: `the first download after ${RELEASES} rounds`, value: later, unit: 'bytes', atMost: 2e6 };
}

function* feedRows(): Generator<string> {
  const ROWS_A_PIECE = 10_000;
  yield 'id,title,tags,price,url,image\n';
  for (let start = 0; start < ITEMS; start += ROWS_A_PIECE) {
    const items = Array.from({ length: ROWS_A_PIECE }, (_, i) => itemAt(start + i));
    const rows = items.map(({ id, title, tags, numbers, url, image }) => [
      id,
      title,
      tags?.join('|'),
      numbers?.price,
      url,
      image,
    ]);
    yield `${rows.join('\n')}\n`;
  }
}
