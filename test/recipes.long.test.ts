import fc from 'fast-check';
import { expect, test } from 'vitest';
import { draftReport } from '@hushrec/client-sdk/internal';
import { payloadBytes } from '@hushrec/shared/internal/privacy/payload.js';
import { checkPayload, emptyTally, GRID_NORM, sumsIn } from '@hushrec/shared/privacy';
import { makePlan } from '@hushrec/shared/protocol';
import { seededRandom, wildNumber } from '@hushrec/shared/testing';
import { modelsAlong } from '@hushrec/simulator/internal/audit/pipeline.js';
import { syntheticDataset } from '@hushrec/simulator/synthetic';

const ITEMS = 40;
const value = fc.oneof(wildNumber, fc.constantFrom(1, 5));
const row = fc.integer({ min: -1, max: ITEMS + 1 });
const history = fc.oneof(
  fc.array(fc.tuple(row, value), { maxLength: 1 }),
  fc.array(fc.tuple(row, value), { maxLength: 100, size: 'max' }),
  fc.tuple(row, value).map((event) => Array(500).fill(event)),
  fc.array(value, { minLength: ITEMS, maxLength: ITEMS }).map((values) => values.map((entry, item) => [item, entry])),
);

const methods = [
  { recipe: 'auto', feedback: 'ratings' },
  { recipe: 'auto', feedback: 'ratings', projection: 16 },
  { recipe: 'auto', feedback: 'clicks' },
  { recipe: 'auto', feedback: 'counts' },
  { recipe: 'dp-als', feedback: 'ratings' },
  { recipe: 'dp-als', feedback: 'clicks' },
  { recipe: 'ldp-gd', feedback: 'ratings' },
  { recipe: 'ldp-gd', feedback: 'ratings', projection: 16 },
];

test.each(methods.flatMap((method) => ['central', 'split', 'local'].map((trust) => ({ ...method, trust }))))(
  'no history takes any round of %j past its bound, or changes its size',
  (method: any) => {
    const dataset = syntheticDataset({ users: 150, items: ITEMS, meanEvents: 8, feedback: method.feedback, seed: 1 });
    // A plan for many users has every kind of round.
    const plan = makePlan(
      { ...method, scale: dataset.scale, users: 20_000, epsilon: 4, delta: 1e-5 },
      dataset.catalogue,
      'seed',
    );
    const models = modelsAlong(plan, dataset);
    const random = seededRandom('histories');
    fc.assert(
      fc.property(history, (pairs) => {
        const rows = Int32Array.from(pairs, ([item]) => item);
        const events = { rows, keys: Uint32Array.from(rows), values: Float64Array.from(pairs, ([, entry]) => entry) };
        plan.rounds.forEach((round, index) => {
          const { payload, reportId } = draftReport(plan, index, models[index], events, random);
          expect(payload.length).toBe(payloadBytes(plan.trust, round));
          const tally = emptyTally(plan.trust, round);
          checkPayload(plan.trust, round, payload, reportId)!(tally);
          const norms = sumsIn(plan.trust, round, tally).map((sum) =>
            sum.reduce((squares, cell) => squares + cell * cell, 0),
          );
          expect(Math.max(...norms)).toBeLessThanOrEqual(GRID_NORM ** 2);
        });
      }),
      { numRuns: 60 },
    );
  },
);
