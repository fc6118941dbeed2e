import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ROOT } from './command.js';

type Report = { checks: { check: string; outcome: string; message: string }[] };

/** The message of each check that ended so. */
export const withOutcome = ({ checks }: Report, wanted: string) =>
  Object.fromEntries(checks.filter(({ outcome }) => outcome === wanted).map(({ check, message }) => [check, message]));

/** Exactly these checks failed, each with these words. */
export function expectFailures(report: Report, words: Record<string, string>) {
  const patterns = Object.entries(words).map(([check, text]) => [check, expect.stringContaining(text)]);
  expect(withOutcome(report, 'failed')).toEqual(Object.fromEntries(patterns));
}

/** The first code block under a heading of a page in docs/. */
export function documented(page: string, heading: string) {
  const [, section] = readFileSync(join(ROOT, 'docs', page), 'utf8').split(`\n## ${heading}\n`);
  return /```\w+\n(.*?)```/s.exec(section)![1];
}

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}
