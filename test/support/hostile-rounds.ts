import fc from 'fast-check';
import { encodeRules, packVector, snapshotText } from '@hushrec/shared/catalogue';
import { decodeWholeModel, manifestOfWhole, partsOfWhole } from '@hushrec/shared/compat';
import { pack, unpack } from '@hushrec/shared/encoding';
import { encodePairs, MOST_PAIRS, type Pair } from '@hushrec/shared/internal/parameters/pairs-file.js';
import { MAX_SIGMA } from '@hushrec/shared/internal/privacy/discrete-gaussian.js';
import { blankModel, encodeModel } from '@hushrec/shared/parameters';
import { FileStore } from '@hushrec/shared/protocol';
import { withDelta } from './published-files.js';

export const itemId = (index: number) => `item ${index}`.padEnd(100, '.');
const SCALE = { low: 1, high: 5 };

/** A model whose first items are ones that the device may have, and which makes those as much work as it can. */
export function hostileModel({
  feedback = 'ratings',
  width = 128,
  items = 1,
  bytes = 0,
  isLive = false,
  steps = [] as number[],
  hints = {},
  ownCells = 1,
}) {
  const ids = Array.from({ length: items }, (_, i) => itemId(i));
  const numbers = (length: number) => Float32Array.from({ length }, (_, i) => 0.5 + Math.sin(i) / 4);
  const precision = new Float32Array(width * width).map((_, cell) => Number(cell % (width + 1) === 0));
  const rank = Math.min(width, 32);
  const words = Array.from({ length: 40 }, (_, i) => `w${i}`).join(' ');
  const live = {
    details: ids.map(() => ({ title: words })),
    left: [],
    popularity: [0, 1, 2].map(() => numbers(items + 1)),
    newness: numbers(items + 1),
    weights: numbers(12),
    ownCells,
    salt: 1,
  };
  return encodeModel({
    ...blankModel(feedback as never, SCALE, ids),
    rounds: 1,
    // An item that the model lacks then costs no work.
    ownMeanOutside: true,
    width,
    precision,
    features: numbers((items + 1) * width),
    ranking: {
      valueWeight: 1,
      popularity: numbers(items),
      itemScales: numbers(items),
      itemFactors: numbers(items * rank),
      correlations: numbers(rank),
      head: items,
    },
    hints: {
      ...{ steps: Float32Array.from(steps), listed: Float32Array.of(items), precision, residualSize: numbers(1) },
      ...{
        weights: numbers(items),
        stretch: numbers(Math.min(width, 8)),
        probe: numbers(items * rank),
        covariates: numbers((items + 1) * rank),
      },
      ...hints,
    },
    ...(isLive && { live }),
    // A field that no device reads, to fill its storage with.
    ...{ filler: ' '.repeat(bytes) },
  });
}

/** A catalogue with descriptions and vectors. The first 40 items have the tag "few", so a history can hold them all. */
const describedSnapshot = (size: number, every = 1) =>
  snapshotText(
    Array.from({ length: size }, (_, i) => ({
      id: itemId(i),
      hasLeft: i % every > 0,
      tags: [i < 40 ? 'few' : 'many'],
      description: `word${i % 7} word${i % 50} word${i}`,
      // Only some histories then have a taste in vectors.
      vector: i % 3 ? undefined : packVector(Array.from({ length: 16 }, (__, k) => Math.sin(i * (k + 1) + 1))),
    })),
  );

/**
 * The same model as a manifest and its files. The one that `filled` names has the `bytes` that no device reads. Each delta
 * adds an item that the device may have, and takes one away. With `isLive` false it is only a catalogue. With `rules` its
 * items have tags, descriptions and vectors, and the even ones are the section "even".
 */
export function hostileFiles({ bytes = 0, filled = 'snapshot', deltas = 0, isLive = true, hasPairs = false, ...rest }) {
  const files = new FileStore();
  // Text is stored as it is and other files in base64, so this fills the same storage either way.
  const filler = (file: string) => ' '.repeat(filled !== file ? 0 : file === 'popularity' ? bytes : (4 * bytes) / 3);
  const parts = partsOfWhole(decodeWholeModel(hostileModel({ ...rest, isLive: true })));
  const { catalogue, live } = manifestOfWhole(parts, files.save);
  const { size } = parts.catalogue!;

  const [header, ...lines] = (rest.rules ? describedSnapshot(size) : files.text(catalogue[0].digest)).split('\n');
  const fields = JSON.parse(header);
  fields.columns.push(['filler', 0, filler('snapshot').length]);
  const snapshot = files.save(Buffer.from([JSON.stringify(fields), ...lines].join('\n') + filler('snapshot')));
  const recent = unpack(files.bytes(live!.popularity.at(-1)!.digest)) as any;
  const slow = files.save(pack({ version: 1, columns: recent.columns, filler: filler('popularity') }));
  const popularity = [slow, files.save(pack({ ...recent, follows: slow.digest }))];

  // The first few items have every other as a neighbour, so only some histories have far to walk.
  const pairs = Array.from({ length: Math.min(MOST_PAIRS, 5 * size) }, (_, i): Pair => [i % 5, Math.floor(i / 5), 9]);
  const paired = hasPairs && {
    queries: ['popularity', 'blend', 'pairs', ...(rest.shelves ? ['shelves'] : [])],
    shelves: rest.shelves,
    pairs: files.save(encodePairs(pairs.filter(([a, b]) => a < b))),
    coefficients: { ...live!.coefficients, pairs: 1, pairsOfPairs: 1 },
  };
  let manifest: any = {
    version: 1,
    catalogue: [snapshot],
    ...(rest.rules && {
      rules: { ...files.save(encodeRules(rest.rules)), asOf: 0 },
      sections: { even: [files.save(Buffer.from(describedSnapshot(size, 2)))] },
    }),
    live: isLive ? { ...live, popularity, ...paired } : undefined,
  };
  for (let i = 0; i < deltas; i++) {
    const changes = [
      ['id', size + i, itemId(size + i)],
      ['words', size + i, ']^_'],
      ['left', i + 1, '1'],
    ];
    manifest = withDelta(manifest, files, changes, { filler: i === 0 ? filler('delta') : '' });
  }
  return { manifest, files };
}

/** A plan of one round at next to no cost. Each query is its rows, its width and anything else about it. */
export function hostilePlan(trust: string, step: string, queries: any[][], seed = 'plan', mechanism = 'harmony') {
  const priced = queries.map(([rows, width, rest]) => ({
    ...{ rows, width, maxRows: Math.min(rows, 940), shape: 'ball', bound: 1, share: 1 },
    ...(trust === 'local' ? { sigma: 0, mechanism } : { sigma: MAX_SIGMA }),
    ...rest,
  }));
  const task = {
    feedback: 'ratings',
    scale: SCALE,
    users: 9,
    items: 9,
    features: 0,
    maxCells: 9,
    noise: 1,
    cohorts: false,
    evaluate: false,
  };
  const round = { step, queries: priced, epsilon: trust === 'local' ? 0.001 : 0, cohortEnd: 1 };
  return { recipe: 'auto', seed, createdAt: 1, task, trust, delta: 1e-5, once: false, rounds: [round] };
}

const projected = (rows: number, rest = {}) => ({ projectedFrom: 65_536, maxRows: rows, ...rest });
const box = { shape: 'box' };
const BLEND = [
  [900, 1],
  [12, 1],
];

/** Step, feedback, queries, and for live ratings the model's list of steps. */
const ROUNDS: any[][] = [
  [
    'summary+popularity',
    'ratings',
    [
      [6, 1],
      [3000, 1],
    ],
  ],
  [
    'spread+slopes+audience+taste',
    'ratings',
    [
      [2, 1],
      [33, 1],
      [50, 16],
      [300, 8],
    ],
  ],
  ['taste', 'ratings', [[43_000, 2]]],
  ['popularity', 'clicks', [[4096, 1, projected(4096)]]],
  ['pairs', 'clicks', [[100, 100]]],
  ['calibration', 'clicks', [[33, 33]]],
  ['sketch', 'clicks', [[6000, 1]]],
  [
    'evaluate',
    'ratings',
    [
      [2, 1, { shape: 'category' }],
      [3, 1, box],
    ],
  ],
  [
    'dp-als-counts',
    'ratings',
    [
      [3000, 1],
      [1, 2],
    ],
  ],
  [
    'dp-als-items',
    'clicks',
    [
      [100, 36],
      [100, 8],
      [1, 36],
    ],
  ],
  ['gradient', 'ratings', [[512, 15, projected(512, box)]]],
  ['live', 'clicks', BLEND],
  ['live', 'clicks', [...BLEND, [100, 32], [33, 33]]],
  ['live', 'ratings', [...BLEND, [6, 1], [300, 8], [33, 1], [2, 1], [50, 8]], [0, 1, 2, 3, 4]],
  ['live', 'ratings', [...BLEND, [300, 8]], [1]],
  ['live', 'clicks', [[900, 1, { hashing: { slots: 4, buckets: 219 } }], BLEND[1]]],
  [
    'live',
    'clicks',
    [
      [65_536, 1, { hashing: { slots: 65_536, buckets: 2 } }],
      [12, 1, { hashing: { slots: 1, buckets: 65_536 } }],
    ],
  ],
  // These are past the limits.
  [`taste${'+gradient'.repeat(5)}`, 'ratings', [[300, 8]]],
  ['gradient', 'ratings', [[65_536, 1, { projectedFrom: 70_000 }]]],
  ['live', 'ratings', [...BLEND, [300, 8], [300, 8]], [1, 1]],
  ['live', 'clicks', [[900, 1, { hashing: { slots: 4, buckets: 2 ** 60 } }], BLEND[1]]],
];

/** What a server may sign for one stretch of a visit, and how it then treats the device. */
export const hostileRound = (trust: string, isLive: boolean, inFiles = false) =>
  fc
    .record({
      round: fc.constantFrom(...ROUNDS.filter(([step]) => (step === 'live') === isLive)),
      mechanism: fc.constantFrom('harmony', 'duchi', 'privunit'),
      width: fc.constantFrom(1, 16, 128),
      items: fc.constantFrom(1, 30, 300),
      // The last is beyond the reserved room, and fits beside the shorter history only.
      bytes: fc.constantFrom(0, 0, 100_000, 610_000),
      catalogue: fc.constantFrom(undefined, { items: 300 }, { items: 30, bytes: 610_000 }),
      // Without these, a live model or a catalogue is one file, as an earlier server sends it.
      inFiles: inFiles
        ? fc.record({ filled: fc.constantFrom('snapshot', 'delta', 'popularity'), deltas: fc.constantFrom(0, 1, 15) })
        : fc.constant(undefined),
      seed: fc.constantFrom('a', 'b', 'c'),
      answers: fc.constantFrom([202], [500, 202], [409], [500]),
      probeMilliseconds: fc.integer({ min: 0, max: 150 }),
    })
    .map(
      ({
        round: [step, feedback, queries, steps],
        mechanism,
        seed,
        catalogue,
        answers,
        probeMilliseconds,
        inFiles: layout,
        ...sizes
      }) => ({
        plan: hostilePlan(trust, step, queries, seed, mechanism),
        model: { feedback, isLive, steps, ...sizes, ...(isLive && layout) },
        catalogue: catalogue && { ...catalogue, ...layout },
        answers,
        probeMilliseconds,
      }),
    );
