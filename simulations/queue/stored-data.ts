import { createHash } from 'node:crypto';
import { promisify } from 'node:util';
import { deserialize, serialize } from 'node:v8';
import { gunzip, gzip } from 'node:zlib';
import type { Dataset } from '@hushrec/data';
import { type Queue, SCHEMA } from './queue.js';

/** PostgreSQL sends a value as hex, and takes none past 1 GB. */
const PART_BYTES = 2 ** 22;

export interface PackedData {
  hash: string;
  bytes: Uint8Array;
}

function hashOf(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}

/** No job reads a user's id or the notes on the files, so those stay on this machine. */
export async function packData(dataset: Dataset): Promise<PackedData> {
  const anonymous = { ...dataset, userIds: dataset.userIds.map(() => ''), notes: [] };
  const bytes = await promisify(gzip)(serialize(anonymous), { level: 1 });
  return { hash: hashOf(bytes), bytes };
}

/** Parts that are there already stay, so a sweep that goes on sends only the rest. */
export async function storeData(queue: Queue, sweep: string, { hash, bytes }: PackedData): Promise<void> {
  const stored = await queue.rows<{ part: number }>(
    `select part from ${SCHEMA}.data where sweep = $1 and hash = $2`,
    sweep,
    hash,
  );
  for (let part = 0; part * PART_BYTES < bytes.length; part++) {
    if (stored.some((row) => row.part === part)) continue;
    const piece = bytes.subarray(part * PART_BYTES, (part + 1) * PART_BYTES);
    await queue.rows(
      `insert into ${SCHEMA}.data values ($1, $2, $3, $4) on conflict do nothing`,
      sweep,
      hash,
      part,
      piece,
    );
  }
}

export async function fetchData(queue: Queue, sweep: string, hash: string): Promise<Dataset> {
  const parts: Uint8Array[] = [];
  for (;;) {
    const query = `select bytes from ${SCHEMA}.data where sweep = $1 and hash = $2 and part = $3`;
    const [row] = await queue.rows<PackedData>(query, sweep, hash, parts.length);
    if (!row) break;
    parts.push(row.bytes);
  }
  const bytes = Buffer.concat(parts);
  if (hashOf(bytes) !== hash)
    throw new Error("The sweep's data is missing from the database, or damaged. Run the sweep again.");
  return deserialize(await promisify(gunzip)(bytes));
}
