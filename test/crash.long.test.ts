import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  bucketFolder,
  expectEveryBucketOnce,
  expectSplitToSurviveKills,
  fillBucketsDespite,
  KILLS,
} from './support/buckets.js';
import { newFolder } from './support/deployment.js';
import { spawnServer } from './support/processes.js';
import { reportFor } from './support/reports.js';

test(
  `every acknowledged report is in its sum exactly once, through ${KILLS} kills`,
  { timeout: 1_800_000 },
  async () => {
    const { folder } = await bucketFolder();
    let server = await spawnServer(folder);
    const rounds = await fillBucketsDespite([server], KILLS, async () => {
      await server.stop('SIGKILL');
      server = await spawnServer(folder, server.port);
    });
    await server.stop();
    await expectEveryBucketOnce(join(folder, 'hushrec.db'), rounds);
  },
);

test('SIGTERM ends the process cleanly, and its log holds no secret', async () => {
  const { folder, keys } = await newFolder({ enrolment: 'open' });
  const server = await spawnServer(folder, 0, { HUSHREC_EPSILONN: '1' });
  const token = server.token();
  await server.post(reportFor(await server.status()), token);
  expect(await server.stop('SIGTERM')).toBe(0);
  expect(server.output()).toMatch(
    /HUSHREC_EPSILONN is not a setting.*Enrolment is open.*listening on http:\/\/127\.0\.0\.1/s,
  );
  for (const secret of [keys.admin, keys.enrolment[0], token]) expect(server.output()).not.toContain(secret);
});

test.each([{ proofs: true }, { proofs: false }, { proofs: true, live: true }])(
  `under split trust too, through ${KILLS} kills of either server, with %j`,
  { timeout: 1_800_000 },
  (kind) => expectSplitToSurviveKills(undefined, undefined, kind),
);
