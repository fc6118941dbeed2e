import type { IncomingMessage } from 'node:http';
import type { RequestHandler, Response } from 'express';
import { READS_MANIFESTS } from '@hushrec/shared/protocol';
import { tokenFault } from '../access/token-fault.js';
import { STRANGER } from '../doctor/cors.js';
import { clientAddress } from '../http/address.js';
import { bearerOf } from '../http/bearer.js';
import { isAdmitted, pageOrigin } from '../http/origins.js';
import type { Cause, Refusal } from '../rounds/refusal.js';
import type { HttpSettings } from '../setup/config.js';
import { Gate } from './gate.js';

/** The limit starts afresh each minute, so a few requests pass even while it is far too low. */
const LIMITED_MILLISECONDS = 120_000;
/** A server is behind few names. */
const MOST_OWN_ORIGINS = 16;
const CHECKED_PATHS = new Set(['/v1/round', '/v1/model', '/v1/budget', '/v1/reports']);

/** Causes that lose reports and that the operator can mend. The others come from scanners or from spent budgets. */
export const REPORT_REMEDIES: Partial<Record<Cause, string>> = {
  'cannot-open': 'Check that no replica runs an earlier version of Hushrec, and that no cache keeps /v1/round.',
  'round-closed': 'Check that no cache keeps /v1/round. "hushrec doctor DIR --url URL" finds one that does.',
  'proof-missing': 'Upgrade the SDK in your app. These reports come from an earlier SDK, which cannot make proofs.',
  busy: 'Add a replica or, under split, check that the helper is up.',
  unavailable: `Read the server's log, and run "hushrec doctor".`,
};

interface Surroundings {
  settings: HttpSettings;
  enrolmentSecrets: string[];
  onVisit(origin?: string): void;
  /** For a request that the server answers, and whose answer the browser then withholds from the page. */
  onBlocked(): void;
}

/** Watches how devices' requests end. It reads their headers and status, and never a report. */
export class Visitors {
  readonly gates = { origin: new Gate(), token: new Gate(), rate: new Gate(), report: new Gate() };
  /** Whether the latest device came through a proxy that proxyHops does not allow for. */
  shareOneAddress = false;
  private limitedAt = -Infinity;
  /** Origins whose pages have called without CORS. Over plain HTTP, a proxy that rewrites Host leaves no other sign. */
  private readonly ownOrigins = new Set<string>();

  constructor(private readonly around: Surroundings) {}

  get wereLimitedTogether(): boolean {
    return this.shareOneAddress && performance.now() - this.limitedAt < LIMITED_MILLISECONDS;
  }

  /** Goes before every other handler, since CORS answers a preflight by itself. */
  readonly watch: RequestHandler = (request, response, next) => {
    const { path } = request;
    if (CHECKED_PATHS.has(path) || path === '/hushrec.js') {
      // A socket that has closed has no address.
      const sender = this.senderOf(request);
      response.on('finish', () => response.locals.isProbe || this.note(request, response, path, sender));
    }
    next();
  };

  /** Notes a request whose origin is not admitted. False if it is no visitor's, or is from the server's own origin. */
  noteOrigin(request: IncomingMessage, sender = this.senderOf(request)): boolean {
    const { origin = '' } = request.headers;
    // A browser sends no preflight to a page's own origin.
    if (origin === STRANGER || (this.ownOrigins.has(origin) && request.method !== 'OPTIONS')) return false;
    this.gates.origin.refuse({ reason: pageOrigin(request) ?? '' }, sender);
    return true;
  }

  private note(request: IncomingMessage, response: Response, path: string, sender: string): void {
    const { gates, around } = this;
    const { settings } = around;
    const { method, headers } = request;
    const refusal: Refusal | undefined = response.locals.refusal;
    const [origin, isReported] = [pageOrigin(request), response.statusCode === 202];
    // Anyone may load the script. A crawler or an uptime check names no page, and does not ask as the SDK does.
    if (path === '/hushrec.js') return origin ? around.onVisit(origin) : undefined;
    if (!isAdmitted(request, settings.allowedOrigins)) {
      if (this.noteOrigin(request, sender)) around.onBlocked();
    } else if (method !== 'OPTIONS') {
      if (origin || isReported) gates.origin.pass();
      if (origin || headers.accept === READS_MANIFESTS.accept) around.onVisit(origin);
      if (origin && !headers.origin && this.ownOrigins.size < MOST_OWN_ORIGINS) this.ownOrigins.add(origin);
    }
    if (method === 'OPTIONS') return;

    this.shareOneAddress = settings.proxyHops === 0 && headers['x-forwarded-for'] !== undefined;
    if (refusal?.code === 'rate-limited') {
      this.limitedAt = performance.now();
      return gates.rate.refuse({ reason: refusal.code }, sender);
    }
    gates.rate.pass();
    if (refusal?.code === 'unauthorised')
      return gates.token.refuse({ reason: tokenFault(bearerOf(request), around.enrolmentSecrets) }, sender);
    if (response.locals.isEnrolled) gates.token.pass();
    if (isReported) gates.report.pass();
    else if (path === '/v1/reports' && refusal && refusal.code in REPORT_REMEDIES)
      gates.report.refuse({ reason: refusal.code, isOrdinary: refusal.code === 'round-closed' }, sender);
  }

  /** Enough to tell one client from several. Only the first of a run is kept, and only in memory. */
  private senderOf(request: IncomingMessage): string {
    return `${clientAddress(request, this.around.settings.proxyHops)} ${request.headers['user-agent']}`;
  }
}
