import {
  type Aggregator,
  type FrozenRound,
  keysFrom,
  LONGEST_WAIT_MILLISECONDS,
  native,
  newKeyFile,
  openAggregator,
  openStore,
  Refusal,
  settle,
  tend,
} from '@hushrec/aggregator';
import { type Charge, claimTicket, emptyLedger, type SignedStatus } from '@hushrec/client-sdk/internal';
import { concat, fromHex } from '@hushrec/shared/encoding';
import { type Budget, DAY_MILLISECONDS, encodePayload, Random } from '@hushrec/shared/privacy';
import { finish, provePayload } from '@hushrec/shared/proof';
import { sealReport } from '@hushrec/shared/protocol';
import { startHelper } from '../helper.js';
import { noiseOf, seededBytes } from '../seeded.js';
import type { Settings } from '../settings.js';
import { EXCESS } from './game.js';
import { NO_LIMIT, PERIOD_DAYS } from './visitor.js';

/**
 * The visitor sends a `report`, which is a revision after the first, or an `old report`, whose ticket is too old to keep
 * it waiting. The server may `close` a window, `end` the round, or `release` whatever is quiet or late by now.
 */
export type Step = 'report' | 'old report' | 'close' | 'end' | 'release';

export interface Recording {
  /** What the visitor's ledger holds. */
  charge: Charge;
  /** Every sum that the server went on to release, in order, before its own noise. */
  releases: FrozenRound[];
}

/** Any date will do, as long as both neighbours have the same one. */
const START = Date.UTC(2025, 0);
/** A round of this age ends with any report. */
const OLD_ROUND_MILLISECONDS = 50 * DAY_MILLISECONDS;
const CATALOGUE = ['a', 'b', 'c'].map((id) => ({ id }));

/** Takes the real server, and under `split` its helper, through one live round. Every other visitor's history is empty. */
export async function recordVisit(budget: Budget, steps: Step[], hasHistory: boolean): Promise<Recording> {
  const settings: Settings = { ...budget, recipe: 'auto', participation: 1, transport: 'memory', seed: 1 };
  let time = START;
  const keys = keysFrom(newKeyFile(seededBytes('keys')));
  const store = await openStore(':memory:', keys.tallies, () => time);
  const helper = budget.trust === 'split' ? await startHelper(settings, () => time) : undefined;
  try {
    const releases: FrozenRound[] = [];
    const noise = noiseOf(settings.seed, 'leader');
    const aggregator = await openAggregator(store, keys, {
      settings: { ...settings, feedback: 'clicks', scale: { low: 0, high: 1 } },
      rule: { windowSeconds: 3600 },
      budget: { ...budget, periodDays: PERIOD_DAYS },
      everyDays: 0,
      catalogue: async () => CATALOGUE,
      randomBytes: seededBytes('plan'),
      helper,
      async settle(frozen) {
        releases.push(frozen);
        return settle(frozen, noise);
      },
    });
    const { run, planId, signed } = aggregator.board.current;
    const status = { ...signed.fields, signature: signed.signature, planId };
    const join = devicesOf(aggregator, budget, status);
    const visitor = join(hasHistory);
    let revision = 0;
    for (const step of steps) {
      if (step === 'old report') revision += LONGEST_WAIT_MILLISECONDS;
      if (step === 'report' || step === 'old report') {
        await visitor.send(++revision);
        continue;
      }
      if (step === 'end') time += OLD_ROUND_MILLISECONDS;
      // A window with no report would not be released.
      await join(false).send(0);
      const { last } = await store.windows.of(run);
      // By itself, the server would wait for hundreds of reports.
      if (step === 'close' && last) await store.windows.close(last, time + 1);
      if (step === 'release') time += LONGEST_WAIT_MILLISECONDS;
      await tend(aggregator);
    }
    return { charge: visitor.charge, releases };
  } finally {
    await Promise.all([store.close(), helper?.close()]);
  }
}

/** Gives what makes a new device, whose own ledger pays for a ticket to this round. */
function devicesOf({ intake }: Aggregator, { trust, epsilon, delta }: Budget, status: SignedStatus) {
  const { plan, planId, sealingKey, helperKeys } = status;
  const [round] = plan.rounds;
  const policy = { trust, maxEpsilon: epsilon, delta, periodDays: PERIOD_DAYS, helperKey: helperKeys?.[0] };
  const random = new Random(seededBytes('devices'), 2 ** 14);
  return (hasHistory: boolean): { charge: Charge; send(revision: number): Promise<void> } => {
    const charge = claimTicket(emptyLedger(), { policy, status, holder: 'page', now: START }, NO_LIMIT, random);
    if (!charge?.ticket) throw new Error("The audit's device got no ticket.");
    const { report, key, weight } = charge.ticket;
    const reportId = fromHex(report);
    const answers = round.queries.map(() => ({
      rows: Int32Array.of(0),
      values: Float64Array.of(hasHistory ? EXCESS : 0),
      direction: Float64Array.of(1),
    }));
    async function send(revision: number): Promise<void> {
      const header = { planId, round: 0, reportId, live: { weight, revision } };
      const payload = encodePayload(trust, round, answers, reportId, random, weight);
      const shares = round.proof ? finish(provePayload(round, header, payload, random, native.ciphers)) : undefined;
      const to = { leader: sealingKey, helper: policy.helperKey };
      const sealed = sealReport(plan, header, concat(fromHex(key), payload), to, random, native, shares);
      await intake.submit(sealed).catch((error) => {
        if (!(error instanceof Refusal && error.code === 'round-closed')) throw error;
      });
    }
    return { charge, send };
  };
}
