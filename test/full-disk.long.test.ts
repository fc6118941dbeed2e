import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { BIN, hushrec, run } from './support/command.js';
import { newFolder, scratchFolder, startServer } from './support/deployment.js';
import { expectToOutliveFullDisk } from './support/full-disk.js';
import { spawnServer } from './support/processes.js';

/** A real file system of 8 MiB, which only commands that start with `enter` see at `path`. */
async function smallDisk() {
  const path = scratchFolder();
  const script = 'mount -t tmpfs -o size=8m tmpfs "$0" && echo && exec cat';
  const holder = spawn('unshare', ['-rm', 'sh', '-c', script, path], { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void holder.kill());
  await once(holder.stdout, 'readable');
  expect(holder.stdout.read(), 'The test needs `unshare -rm` to work.').not.toBeNull();
  const seenHere = `/proc/${holder.pid}/root${path}`;
  const enter = ['nsenter', '-t', String(holder.pid), '-U', '-m', '--preserve-credentials'];
  const filler = join(seenHere, 'filler');
  return {
    path,
    enter,
    names: (folder = '') => readdirSync(join(seenHere, folder)),
    hushrec: (args: string[], env = {}) =>
      run(enter[0], [...enter.slice(1), process.execPath, BIN, ...args], { env: { ...process.env, ...env } }),
    fill: () => expect(() => writeFileSync(filler, new Uint8Array(2 ** 23 + 1))).toThrow('ENOSPC'),
    leaveOnly: (bytes: number) => writeFileSync(filler, new Uint8Array(2 ** 23 - bytes)),
    free: () => rmSync(filler),
  };
}

const fullAt = (place: string) => ({
  code: 1,
  stderr: expect.stringMatching(`^error: The disk that holds .*${place}.* is full. Free some space`),
});

test("a server outlives a full disk under SQLite's file", async () => {
  const disk = await smallDisk();
  const { folder } = await newFolder({ users: 1000 });
  symlinkSync(join(disk.path, 'hushrec.db'), join(folder, 'hushrec.db'));
  const server = await spawnServer(folder, 0, {}, BIN, disk.enter);
  await expectToOutliveFullDisk(server, disk, /The disk that holds \S+hushrec.db is full. Free some space/);
});

test('a server whose log cannot be written serves and stops as usual', async () => {
  const { folder } = await newFolder({ logLevel: 'info' });
  const first = await startServer(folder);
  await first.close();
  const words = [process.execPath, BIN, 'serve', folder, '--port', new URL(first.url).port];
  const server = spawn('sh', ['-c', 'exec "$@" >/dev/full', 'sh', ...words]);
  const exited = once(server, 'exit');
  onTestFinished(() => void server.kill('SIGKILL'));
  await expect.poll(async () => (await fetch(`${first.url}/readyz`)).status, { timeout: 30_000 }).toBe(200);
  server.kill('SIGTERM');
  expect((await exited)[0]).toBe(0);
});

test('init on a full disk names it and leaves nothing, so it can be run again', async () => {
  const disk = await smallDisk();
  const init = ['init', join(disk.path, 'new'), '--role', 'helper', '--epsilon', '4'];
  // Room for its first two files.
  disk.leaveOnly(8192);
  expect(await disk.hushrec(init)).toMatchObject(fullAt('new'));
  expect(disk.names('new')).toEqual([]);
  disk.free();
  expect((await disk.hushrec(init)).code).toBe(0);
  disk.fill();
  expect(await disk.hushrec(['serve', init[1], '--port', '0'])).toMatchObject(fullAt('new'));
  expect((await disk.hushrec(['doctor', init[1]])).stdout).toMatch(/FAILED +database .* is full/);
});

test('backup and restore name the disk that is full, and work once it has room', async () => {
  const disk = await smallDisk();
  const [{ folder }, { folder: empty }] = [await newFolder(), await newFolder()];
  await (await startServer(folder)).close();
  disk.leaveOnly(65_536);
  expect(await disk.hushrec(['backup', folder, join(disk.path, 'copy.db')])).toMatchObject(fullAt('copy.db'));
  expect(disk.names()).toEqual(['filler']);

  const file = join(scratchFolder(), 'backup.db');
  await hushrec('backup', folder, file);
  symlinkSync(join(disk.path, 'hushrec.db'), join(empty, 'hushrec.db'));
  expect(await disk.hushrec(['restore', empty, file])).toMatchObject(fullAt('hushrec.db'));
  const { folder: other } = await newFolder();
  expect(await disk.hushrec(['restore', other, file], { TMPDIR: disk.path })).toMatchObject(fullAt('temporary folder'));
  disk.free();
  expect((await disk.hushrec(['restore', empty, file])).code).toBe(0);
});
