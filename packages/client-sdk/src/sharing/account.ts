import * as v from 'valibot';
import { fromBase64, type Schema } from '@hushrec/shared/encoding';
import { type Allowance, allowanceSchema } from '@hushrec/shared/protocol';
import type { SyncResult } from '../api.js';
import { asError, HushrecError } from '../errors.js';
import { parseJson } from '../storage/slot.js';
import type { Contributor } from './contributor.js';
import { enterDelivery } from './departure.js';
import { type Charge, chargeFor } from './ledger.js';
import { notFromServer, type Remote } from './remote.js';
import type { SignedStatus } from './server-trust.js';

/** Several times the longest that the server gives. */
const MOST_ANSWER_BYTES = 4096;
const PROBLEM_PREFIX = 'urn:hushrec:problem:';
const JWT = /^[\w-]+\.[\w-]+\.[\w-]+$/;

const acknowledgementSchema = v.object({ status: v.picklist(['accepted', 'duplicate']) });
const problemSchema = v.object({ type: v.string(), detail: v.optional(v.string(), '') });

type Outcome = SyncResult['outcome'];

/** The routes that take the account's token: its budget, and the delivery of reports. */
export class Account {
  constructor(
    private readonly remote: Remote,
    private readonly contributor: Contributor,
  ) {}

  /** Asked for before anything is charged, so that a failed sign-in costs no budget. */
  async headers(signal?: AbortSignal): Promise<Record<string, string>> {
    const { token: given } = this.remote;
    const token: unknown = await this.remote
      .stoppable(signal, async () => (typeof given === 'function' ? given() : given))
      .catch((cause) => {
        throw asError(cause, 'unauthorised', 'The `token` function failed.');
      });
    const text = String(token || '').trim();
    // No request could carry it.
    if (/[^ -~]/.test(text)) throw notAToken(text);
    return { 'content-type': 'application/octet-stream', ...(text && { authorization: `Bearer ${text}` }) };
  }

  /** What the account has left, over all its devices, and with `report` which revision of that the server has had. */
  async allowance(headers: Record<string, string>, signal?: AbortSignal, report?: string): Promise<Allowance> {
    return this.asAccount(allowanceSchema, report ? `/v1/budget?report=${report}` : '/v1/budget', { headers }, signal);
  }

  /**
   * Whether another device has answered for the account, so that a report would be charged and seen but not counted.
   * A server that cannot say, as one of the first version, is taken to say no.
   */
  async isAnswered(headers: Record<string, string>, signal?: AbortSignal): Promise<boolean> {
    const asking = headers.authorization ? this.allowance(headers, signal) : undefined;
    const allowance = await asking?.catch((error: HushrecError) => {
      // A report with this token would be charged and refused.
      if (error.code === 'unauthorised') throw error;
    });
    return allowance?.answered ?? false;
  }

  /** With `keepalive` the request outlives the page and this object. */
  async send(
    report: Uint8Array,
    headers: Record<string, string>,
    signal?: AbortSignal,
    keepalive = false,
    started?: Promise<Response>,
  ): Promise<void> {
    const init = { method: 'POST', headers, body: report as BodyInit, keepalive };
    await this.asAccount(acknowledgementSchema, '/v1/reports', init, signal, started);
  }

  /** Sends the round's stored report again. */
  async retry(
    status: SignedStatus,
    round: number,
    headers: Record<string, string>,
    signal?: AbortSignal,
  ): Promise<Outcome> {
    const { contributor } = this;
    await contributor.recheck();
    return this.remote.timetable.whenFree(() => {
      const unsent = chargeFor(contributor.ledger, status, round)?.unsent;
      if (!contributor.hasConsent) return 'no-consent';
      return unsent ? this.deliver(status, round, fromBase64(unsent), headers, signal, true) : 'already-answered';
    });
  }

  /** If this fails the charge stands, since the bytes may have been seen. */
  async deliver(
    status: SignedStatus,
    round: number,
    report: Uint8Array,
    headers: Record<string, string>,
    signal?: AbortSignal,
    isRetry = false,
  ): Promise<Outcome> {
    const error = await this.send(report, headers, signal).catch((cause: HushrecError) => cause);
    // After close() the storage is not to be opened again.
    if (error?.code === 'aborted') throw error;
    await this.contributor.update((ledger) => {
      const charge = chargeFor(ledger, status, round);
      if (!charge || charge.delivered) return;
      // That a retry is refused says nothing of an earlier try that had no answer.
      if (error) charge.status = isRetry && charge.status !== 'refused' ? 'no-answer' : statusAfter(error);
      else enterDelivery(charge, charge.revision);
    });
    if (error) throw error;
    return 'contributed';
  }

  /** Only the server's own answer settles anything: one that `schema` takes, or one of its problems. */
  private async asAccount<T>(
    schema: Schema<T>,
    path: string,
    init: RequestInit & { headers: Record<string, string> },
    signal?: AbortSignal,
    started?: Promise<Response>,
  ): Promise<T> {
    const { status, body } = await this.remote.request(path, init, MOST_ANSWER_BYTES, signal, started);
    const answer = parseJson(String.fromCharCode(...(body ?? [])));
    const [expected, problem] = [v.safeParse(schema, answer), v.safeParse(problemSchema, answer)];
    if (status < 300 && expected.success) return expected.output;
    if (!problem.success || !problem.output.type.startsWith(PROBLEM_PREFIX)) throw notFromServer(path, status);
    const token = init.headers.authorization?.slice('Bearer '.length);
    if (status === 401 && token && !JWT.test(token)) throw notAToken(token);
    const isPassing = status >= 500 || status === 429 || status === 408;
    const code = status === 401 ? 'unauthorised' : isPassing ? 'network' : 'report-refused';
    throw new HushrecError(
      code,
      `The server answered ${path} with status ${status}. ${problem.output.detail}`,
      problem.output,
    );
  }
}

/** It shows too little to give a token away that is wrapped in something else. */
function notAToken(text: string): HushrecError {
  return new HushrecError(
    'unauthorised',
    `\`token\` gave text that starts with ${JSON.stringify(text.slice(0, 15))}, which is not a token. Your token route must return only the string from mintToken().`,
  );
}

export function isRoundClosed({ cause }: HushrecError): boolean {
  return (cause as { type?: string } | undefined)?.type === `${PROBLEM_PREFIX}round-closed`;
}

/** What a request's end says of the report that it carried. */
export function statusAfter(error?: HushrecError): Charge['status'] {
  if (!error) return 'delivered';
  return error.code === 'report-refused' || error.code === 'unauthorised' ? 'refused' : 'no-answer';
}
