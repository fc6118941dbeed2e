import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, cpSync, existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '@hushrec/bench';
import { buildOf, JobThread } from '@hushrec/simulator';
import { openQueue, QueueWorker } from '@hushrec/simulator/queue';
import { BIN, hushrec, ROOT } from '../support/command.js';
import { eventually, scratchFolder } from '../support/deployment.js';
import { rowsOf } from '../support/postgres.js';
import { SESSION_FLAGS, SESSIONS_CSV } from '../support/sessions.js';

const postgres = await startPostgres();
afterAll(() => postgres.remove());

const manifest = JSON.parse(readFileSync(join(ROOT, 'packages/cli/package.json'), 'utf8'));
const GRID = '--users 200,400 --epsilon 4 --trust none,central,local --repeats 2'.split(' ');
const SMALL = '--users 200 --epsilon 1,4 --repeats 1'.split(' ');
const FILES = ['results.json', 'results.csv', 'report.html'];
const filesIn = (folder: string) => FILES.map((name) => readFileSync(join(folder, name), 'utf8'));
const journalOf = (out: string) =>
  existsSync(join(out, 'journal.jsonl')) ? readFileSync(join(out, 'journal.jsonl'), 'utf8').trim().split('\n') : [];
const leftIn = async (url: string) =>
  (
    await rowsOf(
      url,
      `select from hushrec_queue.data union all select from hushrec_queue.job union all select from hushrec_queue.sweeps`,
    )
  ).length;

/** A process in a folder of its own, which ends with the test. */
function start(args: string[], bin = BIN) {
  const child = spawn(process.execPath, [bin, ...args], { cwd: scratchFolder() });
  const exited = once(child, 'close').then(([code]) => code);
  let output = '';
  child.stderr.on('data', (chunk) => (output += chunk));
  const kill = (signal: NodeJS.Signals = 'SIGKILL') => (child.kill(signal), exited);
  onTestFinished(async () => void (await kill()));
  return { exited, kill, output: () => output, says: (text: string) => eventually(() => output.includes(text)) };
}

const worker = (url: string, bin?: string) => start(['worker', '--queue', url, '--threads', '1'], bin);

test('through a killed worker, a killed sweep and lost connections, the files are those of a local sweep', async () => {
  const [url, out, local] = [await postgres.newDatabase(), scratchFolder(), scratchFolder()];
  const args = ['sweep', ...GRID, '--out', out, '--queue', url];
  const first = start(args);
  await first.says('Waiting for a worker');
  const doomed = worker(url);
  await doomed.says('Running');
  await doomed.kill();
  const workers = [worker(url), worker(url)];
  await eventually(() => journalOf(out).length >= 2);
  await first.kill();
  const second = start(args);
  await second.says('Sweeping');
  await rowsOf(
    url,
    'select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()',
  );
  expect(await second.exited).toBe(0);

  await hushrec('sweep', ...GRID, '--out', local);
  expect(filesIn(out)).toEqual(filesIn(local));
  expect([journalOf(out).length, await leftIn(url)]).toEqual([journalOf(local).length, 0]);
  for (const { output, kill } of workers) {
    const fetched = output().match(/Fetching.*/g) ?? [];
    expect([new Set(fetched).size, await kill('SIGTERM')]).toEqual([fetched.length, 0]);
  }
});

test('a replay gives the same files too', async () => {
  const [url, out, local] = [await postgres.newDatabase(), scratchFolder(), scratchFolder()];
  const args = 'sweep --replay --feedback clicks --users 60 --days 8 --epsilon 4 --repeats 1'.split(' ');
  worker(url);
  await Promise.all([hushrec(...args, '--out', out, '--queue', url), hushrec(...args, '--out', local)]);
  expect(filesIn(out)).toEqual(filesIn(local));
});

test('a replay of sampled sessions gives the same files too', async () => {
  const [url, out, local] = [await postgres.newDatabase(), scratchFolder(), scratchFolder()];
  const data = join(scratchFolder(), 'clicks.csv');
  writeFileSync(data, SESSIONS_CSV);
  const args = ['sweep', ...SESSION_FLAGS, '--data', data, '--epsilon', '4', '--repeats', '1'];
  worker(url);
  await Promise.all([hushrec(...args, '--out', out, '--queue', url), hushrec(...args, '--out', local)]);
  expect(filesIn(out)).toEqual(filesIn(local));
  const { visits } = JSON.parse(journalOf(out).find((line) => line.includes('"rounds"'))).outcome.byGroup;
  expect([JSON.parse(filesIn(out)[0]).populations[0].visits, visits.reduce((a, b) => a + b)]).toEqual([30, 10]);
});

test('a job that keeps failing is reported with its cause, and the rest finish', async () => {
  const [url, out] = [await postgres.newDatabase(), scratchFolder()];
  const [queue, thread, stop] = [
    await openQueue(url, buildOf(manifest.version)),
    new JobThread(),
    new AbortController(),
  ];
  const asked: unknown[] = [];
  const ask = (assignment) => {
    asked.push([assignment.job.settings?.epsilon, assignment.dataset.userIds.join('')]);
    return assignment.job.settings?.epsilon === 1 ? Promise.reject(new Error('No room.')) : thread.ask(assignment);
  };
  const working = new QueueWorker(queue, [{ ask, close: () => thread.close() }], () => {}, stop.signal).run();
  onTestFinished(() => (stop.abort(), working.then(() => queue.close())));
  const { code, stderr } = await hushrec('sweep', ...SMALL, '--out', out, '--queue', url);
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/epsilon 1, for 200 users and seed 1. It failed 3 times. No room./),
  ]);
  expect(JSON.parse(filesIn(out)[0]).runs).toMatchObject([{ epsilon: 4 }]);
  expect(asked.sort()).toEqual([[undefined, ''], ...Array(3).fill([1, '']), [4, '']]);
});

test('a worker of another build refuses, and an interrupted or abandoned sweep leaves nothing', async () => {
  const [url, other] = [await postgres.newDatabase(), scratchFolder()];
  for (const name of ['bin', 'dist', 'package.json']) cpSync(join(ROOT, name), join(other, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(other, 'node_modules'));
  appendFileSync(join(other, 'dist/job-worker.js'), '// changed');
  const stranger = worker(url, join(other, 'bin/hushrec.js'));
  const [interrupted, killed] = [0, 1].map(() => start(['sweep', ...SMALL, '--queue', url]));
  await Promise.all([
    stranger.says('Refusing the jobs'),
    interrupted.says("refuse this sweep's jobs"),
    killed.says("refuse this sweep's jobs"),
  ]);
  expect([await interrupted.kill('SIGINT'), interrupted.output()]).toEqual([
    1,
    expect.stringContaining('its data was removed'),
  ]);
  await killed.kill();
  expect([await leftIn(url), stranger.output().includes('Running')]).toEqual([5, false]);
  await rowsOf(url, `update hushrec_queue.sweeps set seen_at = now() - interval '2 hours'`);
  await expect.poll(() => leftIn(url), { timeout: 20_000 }).toBe(0);
});

test('a sweep that cannot remove its data says so, with a statement that does', async () => {
  const url = await postgres.newDatabase();
  const sweep = start(['sweep', ...SMALL, '--queue', url]);
  await sweep.says('Waiting for a worker');
  await rowsOf(url, 'alter table hushrec_queue.sweeps rename to away');
  await sweep.kill('SIGINT');
  expect(sweep.output()).not.toContain('its data was removed');
  const stored = async () => (await rowsOf(url, 'select from hushrec_queue.data')).length;
  expect(await stored()).toBe(1);
  await rowsOf(url, /still in the queue's database.*(delete from .*)/.exec(sweep.output())![1]);
  expect(await stored()).toBe(0);
});

test('a job is not given up because its workers were stopped', async () => {
  const [url, out] = [await postgres.newDatabase(), scratchFolder()];
  const sweep = start(['sweep', ...SMALL, '--out', out, '--queue', url]);
  const queue = await openQueue(url, buildOf(manifest.version));
  onTestFinished(() => queue.close());
  // Three tries of each of the three jobs.
  for (let stops = 0; stops < 9; stops++) {
    const stop = new AbortController();
    const ask = () => (stop.abort(), Promise.reject(new Error('The job was stopped.')));
    await new QueueWorker(queue, [{ ask, close: async () => {} }], () => {}, stop.signal).run();
  }
  worker(url);
  expect([await sweep.exited, JSON.parse(filesIn(out)[0]).runs.length]).toEqual([0, 2]);
});

test('a queue that cannot be used is refused with the cause, and without its password', async () => {
  const url = await postgres.newDatabase();
  await (await openQueue(url, 'any')).close();
  await rowsOf(url, 'update hushrec_queue.layout set version = 2');
  const missing = Object.assign(new URL(url), { pathname: '/missing', password: 'hunter2' }).href;
  for (const [given, cause] of [
    ['redis://hunter2', 'takes a URL'],
    [missing, 'Cannot open the database'],
    [url, 'newer Hushrec'],
  ]) {
    const { code, stderr } = await hushrec('worker', '--queue', given);
    expect([code, stderr.includes(cause), stderr.includes('hunter2')]).toEqual([1, true, false]);
  }
});

test('workers of two builds that all start at once on a new database all open the queue', async () => {
  for (let trial = 0; trial < 3; trial++) {
    const url = await postgres.newDatabase();
    const opened = await Promise.allSettled(Array.from({ length: 12 }, (_, i) => openQueue(url, `build ${i % 2}`)));
    await Promise.all(opened.map((outcome) => outcome.status === 'fulfilled' && outcome.value.close()));
    expect(opened.filter(({ status }) => status === 'rejected')).toEqual([]);
  }
});
