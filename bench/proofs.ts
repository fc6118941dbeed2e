import { randomBytes, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { mintToken, native } from '@hushrec/aggregator';
import { concat } from '@hushrec/shared/encoding';
import { total } from '@hushrec/shared/math';
import { cellsOf, encodePayload, FULL_WEIGHT, type PricedRound, Random } from '@hushrec/shared/privacy';
import { finish, provePayload } from '@hushrec/shared/proof';
import { KEY_BYTES, makePlan, planIdOf, REPORT_ID_BYTES, reportBytes, sealReport } from '@hushrec/shared/protocol';
import { type Figure, quantile } from './figure.js';
import { CATALOGUE, CLICKS, type LiveSite, withLiveSite } from './live-site.js';
import { reportRequest, sendAll } from './load.js';
import { inChromium, PHONE_SLOWDOWN } from './sdk.js';
import type { Status } from './site.js';

const REPORTS = 1500;
/** A deployment's first round asks about no factors, and so has smaller reports than later ones. */
const WARM_UP_ROUNDS = 1;
const random = new Random(randomBytes, 2 ** 16);

export async function* benchProofs(): AsyncGenerator<Figure> {
  const round = yield* withLiveSite('split', REPORTS, verifiedRate);
  yield* provingTimes('live', round);
  const { rounds } = makePlan(
    { ...CLICKS, trust: 'split', recipe: 'auto', delta: 1e-5, users: 1e6 },
    CATALOGUE,
    'bench',
  );
  yield* provingTimes(
    'scheduled',
    rounds.reduce((a, b) => (reportBytes('split', a) > reportBytes('split', b) ? a : b)),
  );
}

/** From the first request until the round is released, with the leader, the helper and the sender on this machine. */
async function* verifiedRate({ url, secrets }: LiveSite): AsyncGenerator<Figure, PricedRound> {
  const status = async (): Promise<Status> => (await fetch(`${url}/v1/round`)).json();
  for (let run = 0; ; run++) {
    const open = await status();
    const requests = Array.from({ length: REPORTS }, () =>
      reportRequest(liveReport(open), mintToken({ secret: secrets.enrolment[0], account: randomUUID() })),
    );
    const started = performance.now();
    const { perSecond } = await sendAll([url], requests);
    const stored = performance.now();
    while ((await status()).plan.seed === open.plan.seed) await sleep(50);
    if (run < WARM_UP_ROUNDS) continue;
    const rateSince = (time: number): number => (1000 * REPORTS) / (performance.now() - time);
    const overview = await fetch(`${url}/v1/admin/overview`, { headers: { authorization: `Bearer ${secrets.admin}` } });
    if ((await overview.json()).refusals.length > 0) throw new Error('Reports were dropped.');
    yield {
      name: 'live split on SQLite, stored, verified and summed',
      value: rateSince(started),
      unit: 'reports/s',
      atLeast: 300,
    };
    yield { name: '  stored and acknowledged', value: perSecond, unit: 'reports/s' };
    yield { name: '  verified and summed', value: rateSince(stored), unit: 'reports/s' };
    return open.plan.rounds[0];
  }
}

export function liveReport(
  { plan, sealingKey, helperKeys }: Pick<Status, 'plan' | 'sealingKey' | 'helperKeys'>,
  given?: Uint8Array,
): Uint8Array {
  const [round] = plan.rounds;
  const header = {
    planId: planIdOf(plan),
    round: 0,
    reportId: random.bytes(REPORT_ID_BYTES),
    live: { weight: FULL_WEIGHT, revision: 0 },
  };
  const payload = given ?? payloadOf(round, plan.trust);
  const shares = round.proof ? finish(provePayload(round, header, payload, random, native.ciphers)) : undefined;
  const keys = { leader: sealingKey, helper: helperKeys?.[0] };
  return sealReport(plan, header, concat(random.bytes(KEY_BYTES), payload), keys, random, native, shares);
}

/** One row of each query, the earlier ones more often. */
function payloadOf(round: PricedRound, trust: Status['plan']['trust'] = 'split'): Uint8Array {
  const contributions = round.queries.map(({ rows, width, bound }) => ({
    rows: Int32Array.of(rows * random.uniform() ** 3),
    values: Float64Array.of(bound),
    direction: new Float64Array(width).map(() => random.uniform()),
  }));
  return encodePayload(trust, round, contributions, new Uint8Array(REPORT_ID_BYTES), random);
}

async function* provingTimes(kind: string, round: PricedRound): AsyncGenerator<Figure> {
  const cells = total(round.queries.map(cellsOf));
  yield { name: `a ${kind} report of ${cells} cells`, value: reportBytes('split', round), unit: 'bytes' };
  const program = `async () => {
    const { proveReport } = await import('/proving.js');
    const [round, payload] = [${JSON.stringify(round)}, Uint8Array.from([${payloadOf(round)}])];
    const random = { bytes: (length) => crypto.getRandomValues(new Uint8Array(length)) };
    return Array.from({ length: 10 }, () => {
      const steps = proveReport(round, { reportId: random.bytes(16) }, payload, random);
      const times = [];
      for (let isDone = false; !isDone; ) {
        const start = performance.now();
        isDone = steps.next().done;
        times.push(performance.now() - start);
      }
      return times;
    });
  }`;
  for (const slowdown of [1, PHONE_SLOWDOWN]) {
    const [first, second, ...later] = await inChromium<number[][]>(program, undefined, slowdown);
    const where = slowdown === 1 ? 'Chromium' : `Chromium, ${slowdown} times slower`;
    yield { name: `  ${where}: the first proof`, value: total(first), unit: 'ms', atMost: 1000 };
    yield { name: '    its longest step', value: Math.max(...first), unit: 'ms' };
    yield { name: '    the second', value: total(second), unit: 'ms' };
    yield { name: '    later ones', value: quantile(later.map(total), 0.5), unit: 'ms' };
  }
}
