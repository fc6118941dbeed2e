import fc from 'fast-check';
import { expect, test } from 'vitest';
import { emptyTally, mergeTally, sumsIn } from '../privacy/tally.js';
import { unitQuery } from '../queries/query.js';
import { makeLivePlan } from './live-plan.js';
import { divideTally, releasedAt } from './windows.js';

const SETTINGS = { feedback: 'clicks', scale: { low: 0, high: 1 }, epsilon: 4, delta: 1e-5, recipe: 'auto' } as const;

test('whatever a plan says of its windows, each answer is released exactly once by the end of the round', () => {
  const property = fc.property(
    fc.constantFrom('central', 'split', 'local'),
    fc.array(fc.nat(4), { minLength: 1, maxLength: 4 }),
    fc.integer({ min: 1, max: 12 }),
    (trust, every, windows) => {
      const queries = [3, 1, 5].map((rows) => unitQuery(rows, 1, 1 / 3));
      const plan = makeLivePlan({ ...SETTINGS, trust }, queries, 1, 5, '', 0, { enough: 1, quietSeconds: 0, every });
      const empty = () => emptyTally(trust, plan.rounds[0]);
      const all = empty();
      let carried = empty();
      for (let window = 0; window < windows; window++) {
        const released = releasedAt(plan, { window, stage: window === windows - 1 ? 'end' : 'within' });
        // Each window has one bit of every cell.
        const { due, waiting } = divideTally(
          plan,
          carried.map((sum) => sum + 2 ** window),
          released,
        );
        expect(sumsIn(trust, plan.rounds[0], due).map((sum) => sum.some(Boolean))).toEqual(released);
        mergeTally(all, due);
        carried = waiting;
      }
      expect([all, carried]).toEqual([empty().fill(2 ** windows - 1), empty()]);
    },
  );
  fc.assert(property);
});
