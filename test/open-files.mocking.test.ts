import { join } from 'node:path';
import { sql } from 'kysely';
import { expect, onTestFinished, test, vi } from 'vitest';
import { backUp, openEngine, restore } from '@hushrec/aggregator';
import { newFolder, scratchFolder, startServer } from './support/deployment.js';

const touched = vi.hoisted(() => [] as { path: string; open: string[] }[]);

// Windows refuses to rename or remove an open file. Linux lists them.
vi.mock('node:fs', async (original) => {
  const fs = await original<typeof import('node:fs')>();
  const openFiles = () =>
    fs
      .readdirSync('/proc/self/fd')
      .map((descriptor) => `/proc/self/fd/${descriptor}`)
      .filter((link) => fs.existsSync(link))
      .map((link) => fs.readlinkSync(link));
  const noting =
    (change) =>
    (path: string, ...rest) => {
      touched.push({ path, open: openFiles().filter((file) => file.startsWith(path)) });
      return change(path, ...rest);
    };
  return { ...fs, renameSync: noting(fs.renameSync), rmSync: noting(fs.rmSync) };
});

async function engineAt(path: string) {
  const engine = await openEngine(path);
  onTestFinished(() => engine.db.destroy());
  return engine;
}

test('backup and restore rename and remove no open file, whether they succeed or fail', async () => {
  const { folder } = await newFolder();
  await (await startServer(folder)).close();
  const [source, file] = [await engineAt(join(folder, 'hushrec.db')), join(scratchFolder(), 'backup.db')];
  await expect(backUp({ ...source, snapshot: () => Promise.reject(new Error('lost')) }, file)).rejects.toThrow('lost');
  await backUp(source, file);
  await restore(file, await engineAt(':memory:'), true);
  await restore('test/fixtures/v1/backup.db', await engineAt(':memory:'), true);
  await expect(restore(file, source, true)).rejects.toThrow('not empty');
  await expect(restore('package.json', source, true)).rejects.toThrow('not a database');
  expect(touched.filter(({ path }) => /\.tmp$|hushrec-restore-/.test(path))).toHaveLength(7);
  expect(touched.flatMap(({ open }) => open)).toEqual([]);

  const schema = sql`select type, name from sqlite_master order by name`;
  const copy = await openEngine(file, undefined, async () => {});
  expect((await schema.execute(copy.db)).rows).toEqual((await schema.execute(source.db)).rows);
  await copy.db.destroy();
});
