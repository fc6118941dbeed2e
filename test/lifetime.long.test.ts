import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { closeTickets, emptyLedger, openTicket, takeTicket } from '@hushrec/client-sdk/internal';
import { calibrate, DAY_MILLISECONDS, epsilonSpent, FULL_WEIGHT, priceRounds, Random } from '@hushrec/shared/privacy';
import { seededBytes } from '@hushrec/simulator/internal/seeded.js';
import { ROOT } from './support/command.js';
import { newDevice, newServer } from './support/deployment.js';
import { liveServer } from './support/live.js';

/** Every event of a device that visits after each of these gaps, and finds a new round each time. */
function eventsOver(gaps: number[], trust, lifetimeEpsilon?: number) {
  const query = { rows: 4, width: 1, maxRows: 4, share: 1 };
  const [round] = priceRounds({ trust, epsilon: 4, delta: 1e-5 } as never, 1, trust === 'local', [[query as never]]);
  const policy = { trust, maxEpsilon: 4, lifetimeEpsilon, delta: 1e-5, periodDays: 30 };
  const [ledger, random] = [emptyLedger(), new Random(seededBytes('lifetime'))];
  let now = 0;
  return gaps.flatMap((gap) => {
    now += gap * DAY_MILLISECONDS;
    const status: any = { planId: `${now}`, plan: { trust, createdAt: now, rounds: [{ step: 'live', ...round }] } };
    const applicant = { policy, status, holder: `${now}`, now };
    closeTickets(ledger, applicant);
    openTicket(ledger, applicant, { heaviest: FULL_WEIGHT, reports: 0, answered: false }, random);
    return takeTicket(ledger, applicant)?.events ?? [];
  });
}

test('no run of visits passes the lifetime limit, though their charges lapse and are dropped', () => {
  const gaps = fc.array(fc.constantFrom(1, 10, 31), { minLength: 80, maxLength: 120 });
  fc.assert(
    fc.property(gaps, fc.constantFrom('central', 'local'), fc.constantFrom(5, 10, 48), (days, trust, limit) => {
      const spent = (lifetime?: number) =>
        epsilonSpent(eventsOver(days, trust, lifetime), trust === 'local' ? 0 : 1e-5);
      expect(spent(limit)).toBeLessThanOrEqual(limit);
      expect(spent(limit)).toBeGreaterThan(Math.min(spent(), limit) - 4);
    }),
    { seed: 1, numRuns: 12 },
  );
  const monthly = Array.from({ length: 200 }, () => 31);
  expect(epsilonSpent(eventsOver(monthly, 'local', 300), 0)).toBeCloseTo(300);
});

test('a ledger that replaced a damaged one never answers a round that the lost one may have answered', () => {
  const [round] = priceRounds({ trust: 'central', epsilon: 4, delta: 1e-5 } as never, 1, false, [
    [{ rows: 4, width: 1, maxRows: 4, share: 1 } as never],
  ]);
  const policy = { trust: 'central' as const, maxEpsilon: 4, delta: 1e-5, periodDays: 30 };
  const charges = [4, 6].map((createdAt) => {
    const ledger = { ...emptyLedger(), lostAt: 5 };
    const status: any = { planId: 'plan', plan: { trust: 'central', createdAt, rounds: [{ step: 'live', ...round }] } };
    const applicant = { policy, status, holder: 'page', now: 40 * DAY_MILLISECONDS };
    openTicket(ledger, applicant, { heaviest: FULL_WEIGHT, reports: 0, answered: false }, new Random(seededBytes('')));
    return ledger.charges.length;
  });
  expect(charges).toEqual([0, 1]);
});

test('a live device keeps to the lesser limit, and shows both', async () => {
  const { rec } = await newDevice(await liveServer(), { privacy: { lifetimeEpsilon: 2 } });
  expect((await rec.sync()).outcome).toBe('contributed');
  const { spent, left, lifetime } = rec.budget();
  expect(spent).toBeLessThan(2);
  expect(lifetime).toEqual({ maxEpsilon: 2, spent: expect.closeTo(spent, 6), left, delta: 1e-5 });
});

test('a scheduled round past the lifetime limit is refused', async () => {
  const { rec, posted } = await newDevice(await newServer(), { privacy: { lifetimeEpsilon: 0.1 } });
  expect([(await rec.sync()).error?.message, posted]).toEqual([expect.stringContaining('lifetimeEpsilon'), []]);
});

test("the privacy guide's table is what the accountant gives", () => {
  const guide = readFileSync(join(ROOT, 'docs/privacy.md'), 'utf8').replaceAll(/ +/g, ' ');
  // Two histories can be twice as far apart as one is from the empty history. A year overlaps 13 periods.
  const epsilonOf = (distance: number, count: number) =>
    epsilonSpent([{ kind: 'gaussian', noiseMultiplier: calibrate(4, 1e-5) / distance, count }], 1e-5).toFixed(1);
  for (const distance of [1, 2]) expect(guide).toContain(`| ${epsilonOf(distance, 1)} | ${epsilonOf(distance, 13)} |`);
});
