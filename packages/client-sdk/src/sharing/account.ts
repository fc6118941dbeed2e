import { type Allowance, allowanceSchema, parseAs, parseAsciiJson } from '@hushrec/shared/protocol';
import type { SyncResult } from '../api.js';
import { asError, HushrecError } from '../errors.js';
import { fromBase64 } from '../storage/base64.js';
import type { Contributor } from './contributor.js';
import { enterDelivery } from './departure.js';
import { chargeFor, type Charge } from './ledger.js';
import type { Remote } from './remote.js';
import type { SignedStatus } from './server-trust.js';

const MAX_PROBLEM_BYTES = 2 ** 16;

type Outcome = SyncResult['outcome'];

/** The routes that take the account's token: its budget, and the delivery of reports. */
export class Account {
  constructor(
    private readonly remote: Remote,
    private readonly contributor: Contributor,
  ) {}

  /** Asked for before anything is charged, so that a failed sign-in costs no budget. */
  async headers(signal?: AbortSignal): Promise<Record<string, string>> {
    try {
      const token = await this.remote.stoppable(signal, async () =>
        typeof this.remote.token === 'function' ? this.remote.token() : this.remote.token,
      );
      return { 'content-type': 'application/octet-stream', ...(token && { authorization: `Bearer ${token}` }) };
    } catch (cause) {
      throw asError(cause, 'unauthorised', 'The `token` function failed.');
    }
  }

  /** What the account has left, over all its devices, and with `report` which revision of that the server has had. */
  async allowance(headers: Record<string, string>, signal?: AbortSignal, report?: string): Promise<Allowance> {
    const body = await this.asAccount(report ? `/v1/budget?report=${report}` : '/v1/budget', { headers }, signal);
    return parseAs(allowanceSchema, parseAsciiJson(body ?? new Uint8Array(0)), "The account's budget");
  }

  /**
   * Whether another device has answered for the account, so that a report would be charged and seen but not counted.
   * A server that cannot say, as one of the first release, is taken to say no.
   */
  async isAnswered(headers: Record<string, string>, signal?: AbortSignal): Promise<boolean> {
    const allowance = headers.authorization ? await this.allowance(headers, signal).catch(() => undefined) : undefined;
    return allowance?.answered ?? false;
  }

  /** With `keepalive` the request outlives the page and this object. */
  async send(
    report: Uint8Array,
    headers: Record<string, string>,
    signal?: AbortSignal,
    keepalive = false,
  ): Promise<void> {
    await this.asAccount('/v1/reports', { method: 'POST', headers, body: report as BodyInit, keepalive }, signal);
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

  private async asAccount(path: string, init: RequestInit, signal?: AbortSignal): Promise<Uint8Array | undefined> {
    const { status, body } = await this.remote.request(path, init, MAX_PROBLEM_BYTES, signal);
    if (status >= 200 && status < 300) return body;
    const detail = /"detail":"([^"]*)"/.exec(String.fromCharCode(...(body ?? []).slice(0, 2048)))?.[1] ?? '';
    const code = status === 401 ? 'unauthorised' : status >= 500 || status === 429 ? 'network' : 'report-refused';
    throw new HushrecError(code, `The server answered ${path} with status ${status}. ${detail}`.trim());
  }
}

/** What a request's end says of the report that it carried. */
export function statusAfter(error?: HushrecError): Charge['status'] {
  if (!error) return 'delivered';
  return error.code === 'report-refused' || error.code === 'unauthorised' ? 'refused' : 'no-answer';
}
