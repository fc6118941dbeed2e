import { chmodSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { doctor } from '@hushrec/aggregator/server';
import { hushrecHere } from './support/command.js';
import { changeConfig, newFolder } from './support/deployment.js';
import { expectFailures, withOutcome } from './support/doctor.js';
import { liveServer } from './support/live.js';

test('before the first start a new folder passes, and stays as it is', async () => {
  const { folder } = await newFolder();
  const { code, stdout } = await hushrecHere('doctor', folder, '--json');
  expect([code, JSON.parse(stdout).passed]).toEqual([0, true]);
  expect(readdirSync(folder).sort()).toEqual(['catalogue.json', 'hushrec.json', 'keys.json']);
});

test('one failure hides no other, and the command fails', async () => {
  const { folder } = await newFolder();
  changeConfig(folder, { port: 'eighty' });
  chmodSync(join(folder, 'keys.json'), 0o644);
  const { code, stdout, stderr } = await hushrecHere('doctor', folder);
  expect(stdout).toMatch(/FAILED +config .*port.*\n +ok +keys.*\n +FAILED +file-modes .*chmod 600.*\n +ok +catalogue/);
  expect([code, stderr]).toEqual([1, 'error: These checks failed: config, file-modes.\n']);
});

test('a serving deployment passes every check that applies', async () => {
  const { folder, url } = await liveServer({ allowedOrigins: ['https://a.example', 'capacitor://localhost'] });
  const report = await doctor(folder, { url });
  expectFailures(report, {});
  expect(Object.keys(withOutcome(report, 'skipped'))).toEqual(['database-clock']);
  expect(Object.keys(withOutcome(report, 'warning'))).toEqual(['tls']);
});
