import { expect } from 'vitest';
import { eventually, newDevice } from './deployment.js';
import { reportFor } from './reports.js';

/** Longer than the server remembers a failed write, so that only its own trial can keep it unready. */
const PAST_MEMORY_MILLISECONDS = 6500;

export async function expectToOutliveFullDisk(server, disk: { fill(): unknown; free(): unknown }, logged: RegExp) {
  const status = await server.status();
  const readiness = async () => (await fetch(`${server.url}/readyz`)).status;
  expect((await server.post(reportFor(status))).status).toBe(202);
  let acknowledged = 1;
  await disk.fill();
  // The database may have some room of its own left.
  let refused: Response;
  while ((refused = await server.post(reportFor(status))).status === 202) acknowledged++;
  expect(await refused.json()).toMatchObject({ status: 503, detail: expect.stringContaining('disk is full') });
  const { rec, posted } = await newDevice(server);
  expect((await rec.sync()).error.code).toBe('network');
  expect(await readiness()).toBe(503);
  await new Promise((resolve) => setTimeout(resolve, PAST_MEMORY_MILLISECONDS));
  expect(await readiness()).toBe(503);
  expect(server.output()).toMatch(logged);
  expect(server.output()).not.toContain('rollback');

  await disk.free();
  await eventually(async () => (await readiness()) === 200);
  expect((await rec.sync()).outcome).toBe('contributed');
  expect(posted.at(-1)).toEqual(posted[0]);
  expect((await server.overview()).round.reports).toBe(acknowledged + 1);
}
