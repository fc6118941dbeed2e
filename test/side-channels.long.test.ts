import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RULE_LIMITS } from '@hushrec/shared/catalogue';
import { encodePayload, PROOF } from '@hushrec/shared/privacy';
import { finish } from '@hushrec/shared/proof';
import { decodeShares } from '@hushrec/shared/protocol';
import { seededRandom } from '@hushrec/shared/testing';
import { differenceIn, LATER_ATTACKS } from './support/attacks.js';
import { ROOT } from './support/command.js';
import { hostilePlan, hostileRound, itemId } from './support/hostile-rounds.js';
import { counting } from './support/virtual-time.js';
import { difference, watch } from './support/watched-device.js';

const bundle = readFileSync(process.env.SDK_BUNDLE ?? join(ROOT, 'packages/client-sdk/dist/index.js'), 'utf8');
const proving = readFileSync(join(ROOT, 'packages/client-sdk/dist/proving.js'), 'utf8');
const sdk = counting(bundle, proving);
const RUNS = Number(process.env.SIDE_CHANNEL_RUNS ?? 8);
const range = (length: number, first = 0) => Array.from({ length }, (_, i) => first + i);

const withOneMoreDelta = (given) => (given?.deltas === undefined ? given : { ...given, deltas: given.deltas + 1 });
const edited = (page) => ({
  ...page,
  model: withOneMoreDelta(page.model),
  catalogue: withOneMoreDelta(page.catalogue),
});
const DEPLOYMENTS = ['split', 'local'].flatMap((trust) =>
  [false, true].flatMap((isLive) => [false, true].map((inFiles) => ({ trust, isLive, inFiles }))),
);

test.each(DEPLOYMENTS)(
  'whatever a server signs for %j, two histories give it the same requests, sizes and times',
  async ({ trust, isLive, inFiles }) => {
    const scenarios = fc.record({
      trust: fc.constant(trust),
      pages: fc
        .tuple(hostileRound(trust, isLive, inFiles), hostileRound(trust, isLive, inFiles))
        .map(([first, second]) => [first, edited(first), second]),
      inBackground: fc.boolean(),
      closes: fc.boolean(),
      quota: fc.constantFrom(1_420_000, 2_330_000, 5_000_000),
      stepNanoseconds: fc.constantFrom(2, 10, 40),
    });
    const histories = fc.constantFrom([[0], [1]], [[], range(400)], [range(40), range(400, 300)]);
    let reports = 0;
    const property = fc.asyncProperty(scenarios, histories, async (scenario, [one, other]) => {
      const first = await watch(sdk, scenario, one);
      reports += first.reports.length;
      expect(difference(first, await watch(sdk, scenario, other))).toBeUndefined();
    });
    await fc.assert(property, { numRuns: RUNS, seed: Number(process.env.SIDE_CHANNEL_SEED ?? 1), endOnFailure: true });
    expect(reports).toBeGreaterThanOrEqual(RUNS);
  },
);

test.each([false, true])('with proofs too, where live is %s', async (isLive) => {
  const rounds = fc.sample(hostileRound('split', isLive), { numRuns: 400, seed: 1 });
  const page = rounds.find(
    ({ plan, model }) =>
      plan.rounds[0].queries.length > 3 &&
      new Set(model.steps).size === (model.steps?.length ?? 0) &&
      !model.bytes &&
      model.width < 128,
  )!;
  Object.assign(page.plan.rounds[0], { proof: PROOF });
  for (const [closes, stepNanoseconds] of [
    [true, 2],
    [false, 40],
  ] as const) {
    const scenario = { trust: 'split', pages: [page], inBackground: true, closes, stepNanoseconds };
    const first = await watch(sdk, scenario, []);
    expect(decodeShares(first.reports[0]).publicShare).toBeDefined();
    expect(difference(first, await watch(sdk, scenario, range(400)))).toBeUndefined();
  }
});

test('a proof takes the same steps for every payload, and would not if it skipped zeros', () => {
  const [round] = hostilePlan('split', 'live', [
    [900, 1],
    [50, 8],
  ]).rounds;
  const stepsOf = (load, rows: number) => {
    const random = seededRandom('proof');
    const given = {
      rows: Int32Array.from(range(rows)),
      values: Float64Array.from(range(rows, 1)),
      direction: Float64Array.of(3, -1, 2),
    };
    const reportId = random.bytes(16);
    const [payload, work] = [encodePayload('split', round as never, [given, given], reportId, random), { steps: 0 }];
    finish(load({}, work).proveReport(round, { reportId }, payload, random));
    return work.steps;
  };
  const skippingZeros = proving.replace(
    'addProducts(tablesOf(cells, word),',
    'if (cells.subarray(CELLS_A_WORD * word, CELLS_A_WORD * (word + 1)).some(Boolean)) $&',
  );
  const [honest, hasty] = [proving, skippingZeros].map((code) => counting(code));
  expect(stepsOf(honest, 0)).toBe(stepsOf(honest, 50));
  expect(stepsOf(hasty, 0)).not.toBe(stepsOf(hasty, 50));
});

test.each(Object.entries(LATER_ATTACKS))('%s shows the server nothing', async (_, attack) => {
  expect(await differenceIn(sdk, attack)).toBeUndefined();
});

describe('rules, sections, descriptions and vectors', () => {
  // The first pin fills the list, unless the visitor has seen all of its items. Then every pin searches the catalogue.
  const pins = range(RULE_LIMITS.rules - 2).map(() => ({ action: 'pin', tags: ['few'] }));
  const rules = [...pins, { action: 'bury', tags: ['many'], factor: 0.5 }, { action: 'hide', items: [itemId(50)] }];
  const scenarioOf = (section?: string) => ({
    trust: 'split',
    section,
    inBackground: true,
    stepNanoseconds: 150,
    pages: [
      {
        plan: hostilePlan('split', 'live', [
          [900, 1],
          [12, 1],
        ]),
        model: { feedback: 'clicks', width: 1, items: 3000, deltas: 0, rules },
        probeMilliseconds: 5,
      },
    ],
  });

  test.each([undefined, 'even'])('show the server nothing, with the section %s', async (section) => {
    const first = await watch(sdk, scenarioOf(section), []);
    expect(first.reports.length).toBeGreaterThan(0);
    expect(difference(first, await watch(sdk, scenarioOf(section), range(40)))).toBeUndefined();
  });

  test('would, if a list followed every pin by tag in a window that had no time for them', async () => {
    const hasty = bundle.replace(/(pin\.tags\))\.slice\(0, \d+\)/, '$1').replace(' + pinning(parts)', '');
    expect(await differenceIn(counting(hasty), [scenarioOf(), [], range(40)])).toBeDefined();
  });
});

describe("a worker's prepared reports", () => {
  const engine = readFileSync(join(ROOT, 'packages/client-sdk/dist/engine.js'), 'utf8');
  const scenarioOf = (trust: string) => ({
    trust,
    inWorker: true,
    inBackground: true,
    stepNanoseconds: 20,
    pages: [0, 1].map((deltas) => ({
      plan: hostilePlan(trust, 'live', [
        [900, 1],
        [20, 1],
        [3000, 1],
        [5, 1],
      ]),
      model: {
        feedback: 'clicks',
        width: 1,
        items: 300,
        deltas,
        hasPairs: true,
        shelves: [{ name: 'home', valueCap: 9 }],
      },
      probeMilliseconds: 117,
    })),
  });

  test.each(['split', 'local'])('are ready at the same times for two histories under %s', async (trust) => {
    const load = counting(engine);
    const first = await watch(load, scenarioOf(trust), []);
    expect(first.seen.filter(({ what }) => what.includes('prepared')).length).toBeGreaterThan(3);
    expect(difference(first, await watch(load, scenarioOf(trust), range(400)))).toBeUndefined();
  });

  test('would not be without their windows', async () => {
    const hasty = engine.replace(/isPadded:\s*!0/, 'isPadded:!1');
    expect(await differenceIn(counting(hasty), [scenarioOf('split'), [], range(400)])).toBeDefined();
  });
});
