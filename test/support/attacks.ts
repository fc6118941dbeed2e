import { hostileModel, hostilePlan } from './hostile-rounds.js';
import { difference, watch, type Scenario } from './watched-device.js';

const range = (length: number, first = 0) => Array.from({ length }, (_, i) => first + i);
const page = (step: string, queries, model, rest = {}) => ({
  plan: hostilePlan('split', step, queries),
  model,
  ...rest,
});
const split = (pages, rest = {}): Scenario => ({ trust: 'split', pages, ...rest });
const LONG = range(600);

/** A scenario, two histories, and how the first release tells them apart. */
export const ATTACKS: Record<string, [Scenario, number[], number[], string]> = {
  'a step that repeats 250 times over one item': [
    split([page(`taste${'+gradient'.repeat(250)}`, [[1, 2]], { width: 128 })], { stepNanoseconds: 200 }),
    [0],
    [1],
    'time',
  ],
  'a permitted step that a slow device cannot finish': [
    split([page('taste', [[300, 8]], { width: 128, items: 300 })], { stepNanoseconds: 150 }),
    [],
    LONG,
    'time',
  ],
  'a model that leaves room for a large report beside one history only': [
    split([page('taste', [[43_000, 2]], hostileModel({ width: 1, bytes: 3_200_000 }))]),
    [],
    LONG,
    'request',
  ],
  'a failed report whose copy fits beside one history only': [
    split(
      range(2).map(() => page('taste', [[20_000, 2]], { width: 1, bytes: 860_000 }, { answers: [500] })),
      { quota: 1_500_000 },
    ),
    [],
    LONG,
    'request',
  ],
  'a model that is stored beside one history only, and is served again': [
    split(range(2).map(() => page('summary', [[6, 1]], { width: 1, bytes: 3_700_000 }))),
    [],
    LONG,
    'request',
  ],
};

const livePage = (trust: string, queries, model, rest = {}) => ({
  plan: hostilePlan(trust, 'live', [...queries], 'plan', 'privunit'),
  model: { isLive: true, ...model },
  ...rest,
});

/** These need live rounds or reserved room, which the first release lacks. */
export const LATER_ATTACKS: Record<string, [Scenario, number[], number[]]> = {
  'a ledger that has to grow to its limit in a full storage': [
    split([10_000, 20_000].map((rows) => page('taste', [[rows, 2]], { width: 1, bytes: 2_750_000 }))),
    [],
    range(60),
  ],
  'hints that make one rating a matrix of 12,000 squared': [
    split([
      livePage(
        'split',
        [
          [900, 1],
          [12, 1],
          [2, 1],
        ],
        {
          ...{ width: 1, items: 100, steps: [3] },
          hints: { listed: Float32Array.of(0), covariates: new Float32Array(12_000).fill(0.5) },
        },
      ),
    ]),
    [],
    [0],
  ],
  'a failed report whose copy fits only if its draft was late': [
    {
      trust: 'local',
      stepNanoseconds: 400,
      pages: [
        livePage(
          'local',
          [
            [17_756, 1, { share: 1e-9 }],
            [12, 1],
          ],
          { items: 300 },
          { answers: [500] },
        ),
      ],
    },
    [],
    range(300),
  ],
  'a revision that falls due while a sync is about to make a subscriber rank': [
    split(
      [0, 1].map((deltas) =>
        livePage(
          'split',
          [
            [900, 1],
            [12, 1],
            [100, 32],
            [33, 33],
          ],
          { feedback: 'clicks', items: 30, filled: 'popularity', deltas: deltas + 1 },
          {
            catalogue: { items: 30, bytes: 610_000, filled: 'popularity', deltas: deltas + 1 },
            answers: [500],
            probeMilliseconds: 117,
          },
        ),
      ),
      { inBackground: true, closes: true, quota: 2_330_000, stepNanoseconds: 10 },
    ),
    [],
    range(400),
  ],
  'pairs that give some items every other as a neighbour': [
    split(
      [
        livePage(
          'split',
          [
            [900, 1],
            [20, 1],
            [3000, 1],
          ],
          { feedback: 'clicks', width: 1, items: 1000, deltas: 0, hasPairs: true },
        ),
      ],
      { inBackground: true, stepNanoseconds: 40 },
    ),
    range(9, 500),
    range(9),
  ],
  'a wide model that makes a subscriber slow to rank': [
    split([page('summary', [[6, 1]], { items: 2000 }, { probeMilliseconds: 5 })], {
      inBackground: true,
      stepNanoseconds: 20,
    }),
    [],
    range(2000),
  ],
};

export async function differenceIn(load, [scenario, one, other]: [Scenario, number[], number[], string?]) {
  return difference(await watch(load, scenario, one), await watch(load, scenario, other));
}
