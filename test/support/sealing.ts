import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { keysFrom, native, readKeyFile } from '@hushrec/aggregator';
import { decrypt } from '@hushrec/aggregator/internal/cipher.js';
import { unseal } from '@hushrec/aggregator/internal/native-crypto.js';
import { fromHex } from '@hushrec/shared/encoding';
import { decodeReport, decodeShares } from '@hushrec/shared/protocol';
import { eventually, newDevice } from './deployment.js';

export const HOUR = 3_600_000;
/** A key as the database stores it: nonce, tag and secret. */
const STORED_BYTES = 12 + 16 + 32;

/** Gives what lets hours pass for the servers of this process, while the calendar, and so every device's hour, stands still. */
export function runningTime() {
  const real = performance.now.bind(performance);
  let passed = 0;
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => real() + passed);
  onTestFinished(() => spy.mockRestore());
  return (hours: number) => void (passed += hours * HOUR);
}

/** Gives what lets days pass, both for the calendar and for the servers of this process. */
export function passingDays() {
  const pass = runningTime();
  onTestFinished(() => void vi.useRealTimers());
  return (days: number) => {
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + days * 24 * HOUR, shouldAdvanceTime: true });
    pass(days * 24);
  };
}

/** Waits until the server offers another key than `before` does. */
export const nextKey = (server, before) =>
  eventually(async () => ((status) => status.sealingKey !== before.sealingKey && status)(await server.status()));

/** Long enough for a server to make several passes of its background work. */
export const somePasses = () => new Promise((resolve) => setTimeout(resolve, 300));

export const filesIn = (folder: string) => readdirSync(folder).map((name) => readFileSync(join(folder, name)));

/** Whether any secret of keys.json opens the report, or any key that lies in the files, in a row or in what one left behind. */
export async function opensWith(report: Uint8Array, folder: string, files = filesIn(folder), isSplit = false) {
  const keyFile = await readKeyFile(folder);
  const { tallies } = keysFrom(keyFile);
  const secrets = JSON.stringify(keyFile)
    .match(/[0-9a-f]{64}/g)!
    .map(fromHex);
  for (const file of files)
    // Random bytes have few zeros, and most of a database has many.
    for (let end = 1, zeros = 0; end <= file.length; end++) {
      zeros += Number(file[end - 1] === 0) - Number(file[end - 1 - STORED_BYTES] === 0);
      const window = zeros < 7 && end >= STORED_BYTES && file.subarray(end - STORED_BYTES, end);
      const secret = window && new Set(window).size > 40 && decrypt(window, tallies);
      if (secret) secrets.push(secret);
    }
  const envelope = isSplit ? decodeShares(report).leader : decodeReport(report);
  return unseal(envelope, secrets.map(native.keyPair)) !== undefined;
}

export const expectAccepted = async (response: Response) =>
  expect(await response.json()).toEqual({ status: 'accepted' });

/** A `fetch` that loses reports on their way while `isDown`, and records them all. */
export function lossyFetch() {
  const line = {
    isDown: false,
    recorded: [] as Uint8Array[],
    fetch(address, init) {
      if (init?.body) line.recorded.push(init.body);
      return line.isDown && init?.body ? Promise.reject(new TypeError('The network is down.')) : fetch(address, init);
    },
  };
  return line;
}

/** A live report that was sealed and never arrived. */
export async function lostReport(server, privacy = server.privacy) {
  const line = Object.assign(lossyFetch(), { isDown: true });
  const { rec } = await newDevice(server, { fetch: line.fetch, privacy });
  await rec.click('sku-1');
  await rec.sync();
  return line.recorded[0];
}
