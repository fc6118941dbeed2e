import type { IncomingMessage } from 'node:http';
import { type Request, type Response, Router } from 'express';
import { z } from 'zod';
import { FormatError } from '@hushrec/shared/encoding';
import { total } from '@hushrec/shared/math';
import { MAX_REPORT_BYTES, READS_MANIFESTS, reportSizes } from '@hushrec/shared/protocol';
import { accountReader } from '../access/tokens.js';
import type { Aggregator } from '../aggregator.js';
import type { Current, Round } from '../rounds/board.js';
import { Refusal } from '../rounds/refusal.js';
import type { Source } from '../store/guest-caps.js';
import { manifestIn } from '../store/models.js';
import { sourceOf } from './address.js';
import type { Service } from './app.js';
import { bearerOf } from './bearer.js';
import { tooLarge } from './body.js';
import { type Encodings, encodingsOf, sendEncoded } from './encodings.js';
import { scriptRoutes } from './script-routes.js';
import type { Uploads } from './uploads.js';

/** Enough for all the files of a model, and for a few whole ones beside them. */
const CACHED = { files: 64, bytes: 2 ** 26 };
const digestSchema = z.string().regex(/^[0-9a-f]{64}$/, 'A digest is 64 hex digits.');
/** A round takes late reports for twice as long, so a page that is told of it this late still counts. */
const MOST_RECENT_SECONDS = 300;
const recentSchema = z.coerce.number().int().min(0, 'The age must be a whole number of seconds.').optional();
const reportSchema = z
  .string()
  .regex(/^[0-9a-f]{32}$/, "A report's id is 32 hex digits.")
  .optional();

/** Under open enrolment a sender is neither. */
interface Sender {
  account?: string;
  guest?: Source;
}

export function deviceRoutes(aggregator: Aggregator, { settings, metrics, uploads }: Service): Router {
  const { board, earlierStatus, voters, store, keys } = aggregator;
  const accountOf = accountReader(keys.enrolment, store.clock.unsetDate);
  const cachedModel = fileCache(async (digest) => {
    const bytes = await store.models.get(digest);
    // Nobody needs a manifest as a file, and a program that has its digest from the admin API expects a model.
    return bytes && !manifestIn(bytes) ? bytes : earlierStatus.model(digest);
  });

  async function sendModel(request: Request, response: Response, digest: string, caching: string): Promise<void> {
    const file = await cachedModel(digest);
    response.set({ etag: `W/"${digest}"`, 'cache-control': caching }).type('application/octet-stream');
    sendEncoded(request, response, file);
  }

  function enrolled(request: Request, response: Response): Sender {
    const sender = senderOf(request);
    response.locals.isEnrolled = true;
    return sender;
  }

  function senderOf(request: Request): Sender {
    if (settings.enrolment === 'open') return {};
    // A bad token is no guest, or an account whose token had expired would escape its budget unnoticed.
    if (settings.enrolment === 'guests' && request.headers.authorization === undefined)
      return { guest: sourceOf(request, settings.proxyHops) };
    const account = accountOf(bearerOf(request));
    if (account !== undefined) return { account };
    throw new Refusal(
      'unauthorised',
      "The token is missing, expired or not this server's. Mint one with mintToken, or hushrec token.",
    );
  }

  return Router()
    .use(scriptRoutes())
    .post('/v1/reports', async (request, response) => {
      const stopTimer = metrics.reportSeconds.startTimer();
      const status = await receiveReport(aggregator, uploads, request, enrolled(request, response));
      metrics.reports.inc({ status });
      stopTimer();
      response.statusCode = 202;
      response.setHeader('content-type', 'application/json').end(JSON.stringify({ status }));
    })
    .get('/v1/budget', async (request, response) => {
      const { account, guest } = enrolled(request, response);
      const report = reportSchema.parse(request.query.report);
      const revision = report === undefined ? undefined : await voters.revisionOf(report, account);
      response.set('cache-control', 'no-store').json({ ...(await voters.allowance(account, guest)), revision });
    })
    .get('/v1/round', async (request, response) => {
      const { bytes, signature } =
        request.headers.accept === READS_MANIFESTS.accept ? board.current.signed : await earlierStatus.signed();
      const etag = `"${signature.slice(0, 32)}"`;
      const recent = recentSchema.parse(request.query.recent);
      const caching = recent ? `private, max-age=${Math.min(recent, MOST_RECENT_SECONDS)}` : 'no-cache';
      response.set({ etag, 'cache-control': caching }).vary('accept').type('json').send(Buffer.from(bytes));
    })
    .get('/v1/model', async (request, response) =>
      sendModel(request, response, (await earlierStatus.signed()).fields.model, 'no-cache'),
    )
    .get('/v1/models/:digest', (request, response) => {
      const digest = digestSchema.parse(request.params.digest);
      return sendModel(request, response, digest, 'public, max-age=31536000, immutable');
    });
}

/** Reads and compresses each file once, however many devices ask for it at the same time. */
function fileCache(read: (digest: string) => Promise<Uint8Array | undefined>): (digest: string) => Promise<Encodings> {
  /** The least recently used first. */
  const cache = new Map<string, Encodings>();
  const loading = new Map<string, Promise<Encodings>>();

  async function load(digest: string): Promise<Encodings> {
    const bytes = await read(digest);
    if (!bytes) throw new Refusal('not-found', 'There is no such model. Fetch /v1/round for the current digest.');
    return encodingsOf(bytes);
  }

  return async (digest) => {
    if (!cache.has(digest) && !loading.has(digest))
      loading.set(
        digest,
        load(digest).finally(() => loading.delete(digest)),
      );
    const file = cache.get(digest) ?? (await (loading.get(digest) as Promise<Encodings>));
    cache.delete(digest);
    cache.set(digest, file);
    let bytes = total([...cache.values()].map(({ plain }) => plain.length));
    for (const [oldest, { plain }] of cache) {
      if (cache.size <= CACHED.files && bytes <= CACHED.bytes) break;
      bytes -= plain.length;
      cache.delete(oldest);
    }
    return file;
  };
}

/** More than the shortest report of any version, so that a start of this length has a header that can be read. */
const START_BYTES = 256;

/**
 * Keeps no more of a body than the round's reports have. A longer one can only be a late retry for another round, and
 * its header is enough to answer that.
 */
function receiveReport(
  { board, intake }: Aggregator,
  uploads: Uploads,
  request: IncomingMessage,
  { account, guest }: Sender,
): Promise<'accepted' | 'duplicate'> {
  async function worthKeeping(size: number): Promise<number> {
    // The device may have heard of a new round from another replica first.
    const current = size <= sizeIn(board.current) ? board.current : await board.refresh();
    // One byte more shows the intake that the body is too long.
    return Math.max(START_BYTES, sizeIn(current) + 1);
  }
  return uploads.receive(request, { limit: MAX_REPORT_BYTES, account, worthKeeping }, async (bytes, ended) => {
    // A browser reads no answer until it has sent everything, so a late retry is left to finish.
    const status = await intake.submit(bytes, account, guest).catch(async (error) => {
      if (error instanceof Refusal && error.code === 'round-closed') await ended;
      const size = sizeIn(board.current);
      throw error instanceof FormatError && bytes.length >= START_BYTES && bytes.length > size ? tooLarge(size) : error;
    });
    await ended;
    return status;
  });
}

/** The largest size of the current round's reports or, if they are longer, of late ones. */
function sizeIn({ plan, round, late }: Round & Pick<Current, 'late'>): number {
  const sizes = reportSizes(plan.trust, plan.rounds[Math.min(round, plan.rounds.length - 1)]);
  return Math.max(...sizes, late ? sizeIn(late) : 0);
}
