import { readFiles } from '@hushrec/data/internal/events/read-files.js';
import { InputError } from '@hushrec/shared/errors';
import { scratchFiles } from '@hushrec/shared/testing';

export const file = scratchFiles();
const ITEMS = file('id,sku\na,s1\nb,s2\n7,s3\n8.0,s4\n8,s5\ncafé,s6');
export const POSITIONS = { userColumn: '1', itemColumn: '2', delimiter: ',' };
export const CLICKS = { feedback: 'clicks' };
export const COUNTS = { feedback: 'counts' };
export const RATINGS = { feedback: 'ratings', scale: { low: 1, high: 5 } };

/** Each user's events as item, value and time, or the refusal. A line that starts with "~" is written in Latin-1. */
export async function read(lines: string[], options: object): Promise<Record<string, unknown[][]> | string> {
  const bytes = lines.map((line) => Buffer.from(`${line.replace(/^~/, '')}\n`, line[0] === '~' ? 'latin1' : 'utf8'));
  try {
    const all = { data: file(Buffer.concat(bytes)), items: ITEMS, isHistory: true, ...options };
    const { log } = await readFiles(all as never, 'history');
    const users = {};
    for (let row = 0; row < log.length; row++)
      (users[log.userIds[log.users[row]]] ??= []).push([
        log.itemIds[log.items[row]],
        log.values[row],
        log.seconds[row],
      ]);
    return users;
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}
