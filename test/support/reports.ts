import { randomBytes } from 'node:crypto';
import { native } from '@hushrec/aggregator';
import { concat } from '@hushrec/shared/encoding';
import { encodePayload, Random, statementOf } from '@hushrec/shared/privacy';
import { finish, provePayload } from '@hushrec/shared/proof';
import { planIdOf, sealReport } from '@hushrec/shared/protocol';
import { LIES } from '@hushrec/shared/testing';
import { eventually } from './deployment.js';

const random = new Random(randomBytes);

/** Seals a payload, with a proof if the round asks for one, or with the shares of one of the `LIES`. */
export function sealed(
  { plan, sealingKey, helperKeys }: any,
  header,
  payload: Uint8Array,
  { key = new Uint8Array(0), lie }: any = {},
) {
  const [round, { ciphers }] = [plan.rounds[header.round], native];
  const device = { statement: statementOf(round, header.live?.weight), nonce: header.reportId, random, ciphers };
  const shares =
    round.proof && (lie ? LIES[lie](device) : finish(provePayload(round, header, payload, random, ciphers)));
  const keys = { leader: sealingKey, helper: helperKeys?.[0] };
  return sealReport(plan, { planId: planIdOf(plan), ...header }, concat(key, payload), keys, random, native, shares);
}

/** A report for the open round that fills one row of the first query, or has whatever payload `alter` makes of that. */
export function reportFor(status, row = 0, alter = (payload: Uint8Array) => payload, lie?: string) {
  const {
    plan,
    round: { index: round },
  } = status;
  const reportId = random.bytes(16);
  const one = { rows: Int32Array.of(row), values: Float64Array.of(1e9), direction: Float64Array.of(1) };
  const payload = alter(
    encodePayload(
      plan.trust,
      plan.rounds[round],
      plan.rounds[round].queries.map(() => one),
      reportId,
      random,
    ),
  );
  return sealed(status, { round, reportId }, payload, { lie });
}

/** Answers every round of the current run with `users` reports. */
export async function finishRun(server, users = 1) {
  for (const { run } = await server.overview(); ;) {
    const overview = await eventually(async () =>
      ((current) => current.phase !== 'closing' && current)(await server.overview()),
    );
    const status = await server.status();
    if (overview.run !== run || overview.phase !== 'open') return;
    // The status lags when another replica has opened the round.
    if (!status.round) continue;
    for (let i = 0; i < users; i++) await server.post(reportFor(status));
    await eventually(async () => (await server.status()).sequence !== status.sequence);
  }
}
