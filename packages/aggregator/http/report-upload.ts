import type { IncomingMessage } from 'node:http';
import { FormatError } from '@hushrec/shared/encoding';
import { MAX_REPORT_BYTES, reportBytes } from '@hushrec/shared/protocol';
import type { Aggregator } from '../aggregator.js';
import type { Current } from '../rounds/board.js';
import { Refusal } from '../rounds/refusal.js';
import { tooLarge } from './body.js';
import type { Uploads } from './uploads.js';

/** More than the shortest report of any version, so that a start of this length has a header that can be read. */
const START_BYTES = 256;

/**
 * Keeps no more of a body than the round's reports have. A longer one can only be a late retry for another round, and
 * its header is enough to answer that.
 */
export function receiveReport(
  { board, intake }: Aggregator,
  uploads: Uploads,
  request: IncomingMessage,
  account?: string,
): Promise<'accepted' | 'duplicate'> {
  async function worthKeeping(size: number): Promise<number> {
    // The device may have heard of a new round from another replica first.
    const current = size <= sizeIn(board.current) ? board.current : await board.refresh();
    // One byte more shows the intake that the body is too long.
    return Math.max(START_BYTES, sizeIn(current) + 1);
  }
  return uploads.receive(request, { limit: MAX_REPORT_BYTES, account, worthKeeping }, async (bytes, ended) => {
    // A browser reads no answer until it has sent everything, so a late retry is left to finish.
    const status = await intake.submit(bytes, account).catch(async (error) => {
      if (error instanceof Refusal && error.code === 'round-closed') await ended;
      const size = sizeIn(board.current);
      throw error instanceof FormatError && bytes.length >= START_BYTES && bytes.length > size ? tooLarge(size) : error;
    });
    await ended;
    return status;
  });
}

function sizeIn({ plan, round }: Current): number {
  return reportBytes(plan.trust, plan.rounds[Math.min(round, plan.rounds.length - 1)]);
}
