import { beforeEach, expect, test, vi } from 'vitest';
import { audit } from './audit.js';
import { chanceAtLeast } from './bounds.js';
import { auditTargets } from './targets.js';
import { visitorTarget } from './visitor.js';
import { windowsTarget } from './windows.js';

// Each fault is planted in the real module, under the real audit.
const planted = vi.hoisted(() => ({ fault: '' }));

vi.mock('@hushrec/shared/internal/privacy/discrete-gaussian.js', async (original) => {
  const real: any = await original();
  const shrink = () => ({ 'a fifth too little noise': 0.8, 'half the noise': 0.5 })[planted.fault] ?? 1;
  return { ...real, discreteGaussian: (sigma, random) => real.discreteGaussian(Math.ceil(sigma * shrink()), random) };
});

vi.mock('@hushrec/shared/internal/privacy/grid.js', async (original) => {
  const real: any = await original();
  const { DIRECTION_NORM, VALUES_NORM } = await import('@hushrec/shared/internal/privacy/grid-sizes.js');
  const heeded = (weight) => (planted.fault === 'a clip that ignores the weight' ? undefined : weight);
  const unclipped = ({ rows, values, direction }) => ({
    rows,
    values: Int16Array.from(values, (value: number) => value * VALUES_NORM),
    direction: Int16Array.from(direction, (value: number) => value * DIRECTION_NORM),
  });
  return {
    ...real,
    toGrid: (query, contribution, weight) =>
      planted.fault.startsWith('no clip') ? unclipped(contribution) : real.toGrid(query, contribution, heeded(weight)),
    isWithinBound: (query, grid, weight) =>
      planted.fault === 'no clip anywhere' || real.isWithinBound(query, grid, heeded(weight)),
  };
});

vi.mock('@hushrec/shared/internal/privacy/local/randomisers.js', async (original) => {
  const { RANDOMISERS }: any = await original();
  const { duchiOriginal } = await import('@hushrec/shared/testing');
  const { boxPoint } = await import('@hushrec/shared/internal/privacy/local/box.js');
  const faulty = (real) => ({
    ...real,
    randomise(occasion, contribution, random) {
      while (planted.fault === "Duchi's original") {
        const report = duchiOriginal(boxPoint(occasion.query, contribution), occasion.epsilon, random);
        if (report) return report;
      }
      const excess = { 'a tenth too much epsilon': 1.1 }[planted.fault] ?? 1;
      return real.randomise({ ...occasion, epsilon: occasion.epsilon * excess }, contribution, random);
    },
  });
  return { RANDOMISERS: Object.fromEntries(Object.entries(RANDOMISERS).map(([name, real]) => [name, faulty(real)])) };
});

vi.mock('@hushrec/shared/internal/privacy/filter.js', async (original) => {
  const real: any = await original();
  const spendingOf = (events) => real.spendingOf(planted.fault === 'a ledger that forgets' ? [] : events);
  return { ...real, spendingOf };
});

vi.mock('tweetnacl', async (original) => {
  const { default: nacl }: any = await original();
  const stream = (...args) => planted.fault === 'no mask' || nacl.lowlevel.crypto_stream(...args);
  return { default: { ...nacl, lowlevel: { ...nacl.lowlevel, crypto_stream: stream } } };
});

vi.mock('@hushrec/aggregator/internal/rounds/arrival.js', async (original) => {
  const real: any = await original();
  function intoSum(...args) {
    const { take, store } = real.intoSum(...args);
    const staysIn = ({ from, to }) =>
      planted.fault === (from === to ? 'revisions that each get added' : 'a report that stays in the window it left');
    return { store, take: (report, move, kept) => take(report, move, staysIn(move) ? undefined : kept) };
  }
  return { ...real, intoSum };
});

vi.mock('@hushrec/shared/internal/protocol/windows.js', async (original) => {
  const real: any = await original();
  const divideTally = (plan, tally, released) => ({
    ...real.divideTally(plan, tally, released),
    ...(planted.fault === 'a released sum that also moves on' && { waiting: tally.slice() }),
  });
  return { ...real, divideTally };
});

vi.mock('@hushrec/aggregator/internal/store/round-rows.js', async (original) => {
  const real: any = await original();
  async function discardSome(db, latest) {
    const { phase } = await db.selectFrom('runs').select('phase').where('run', '=', latest).executeTakeFirstOrThrow();
    if (planted.fault === 'a late window that forgets who has reported' && phase === 'finished')
      await db.deleteFrom('live_reports').where('run', '=', latest).execute();
    return real.discardSome(db, latest);
  }
  return { ...real, discardSome };
});

const targets = await auditTargets();
const passesSound = {};
beforeEach(() => void (planted.fault = ''));

test.each([
  ['a fifth too little noise', 'discrete Gaussian'],
  ['half the noise', 'whole plan: auto, ratings, central'],
  ['no clip on the device', 'discrete Gaussian'],
  ['no clip anywhere', 'discrete Gaussian'],
  ['a fifth too little noise', 'split shares, against one server'],
  ['no clip on the device', 'split shares, against one server'],
  ['no mask', 'split shares, against one server'],
  ["Duchi's original", 'duchi, d = 2'],
  ['a tenth too much epsilon', 'harmony, numeric'],
  ['a tenth too much epsilon', 'privunit'],
  ['a tenth too much epsilon', 'hashing'],
])('the audit catches %s in "%s", which it passes without the fault', (fault, name) => {
  const target = targets.filter((candidate) => candidate.name === name);
  // Several faults share a target, and the audit is seeded.
  passesSound[name] ??= audit(target, 1).passed;
  expect(passesSound[name]).toBe(true);
  planted.fault = fault;
  expect(audit(target, 1).passed).toBe(false);
});

test.each([
  ['a ledger that forgets', 'central'],
  ['a ledger that forgets', 'local'],
  ['a clip that ignores the weight', 'split'],
] as const)('the audit catches %s in a device that visits daily under %s trust', (fault, trust) => {
  const query = { rows: 2, width: 1, maxRows: 2, shape: 'ball', bound: 1, share: 1 } as const;
  const passes = () =>
    audit([{ ...visitorTarget({ trust, epsilon: 1, delta: 1e-5 }, [query]), trials: 1000 }], 1).passed;
  expect(passes()).toBe(true);
  planted.fault = fault;
  expect(passes()).toBe(false);
});

test.each([
  ['revisions that each get added', 'a visit across windows', 'central'],
  ['revisions that each get added', 'a late report', 'central'],
  ['a report that stays in the window it left', 'a visit across windows', 'central'],
  ['a report that stays in the window it left', 'a late report', 'central'],
  ['a late window that forgets who has reported', 'a visit across windows', 'central'],
  ['a released sum that also moves on', 'a visit across windows', 'central'],
  ['a released sum that also moves on', 'a visit across windows', 'split'],
  ['half the noise', 'a late report', 'split'],
] as const)('the audit catches %s in %s under %s trust', async (fault, visit, trust) => {
  const sound = targets.filter(({ name }) => name === `live: ${visit}, ${trust}`);
  const [{ lowerBound, claimedEpsilon }] = audit(sound, 1).results;
  // A bound near zero would mean that the visitor's report was in no release.
  expect(lowerBound).toBeGreaterThan(claimedEpsilon / 4);
  expect(lowerBound).toBeLessThan(claimedEpsilon);
  planted.fault = fault;
  const broken = await windowsTarget({ trust, proofs: true, epsilon: 4, delta: 1e-5 }, visit);
  expect(audit([broken], 1).passed).toBe(false);
});

test('the Clopper-Pearson bound matches its closed form and a tabulated value', () => {
  expect(chanceAtLeast(20, 20, 0.05)).toBeCloseTo(0.05 ** (1 / 20), 9);
  expect(chanceAtLeast(5, 10, 0.025)).toBeCloseTo(0.1871, 4);
});
