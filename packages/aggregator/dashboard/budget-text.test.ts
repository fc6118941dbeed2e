import { expect, test } from 'vitest';
import { budgetDetail, budgetHeadline } from './budget-text.js';

const facts = (budget = {}, rest = {}) =>
  ({
    role: 'leader',
    trust: 'local',
    live: false,
    budget: { epsilon: 4, delta: 0, periodDays: 30, spent: 1.2341, left: 2.7659, ...budget },
    ...rest,
  }) as const;

test('the headline rounds against the user, and says what is left only where a ledger limits it', () => {
  expect(budgetHeadline(facts())).toBe('ε 1.24 spent, 2.76 left');
  expect(budgetHeadline(facts({ perReport: true }, { live: true }))).toBe('ε 1.24 for the most expensive report');
  expect(budgetHeadline(facts({}, { role: 'helper' }))).toBe('ε 1.24 spent, 2.76 left for scheduled plans');
});

test.each([
  [{ unreleased: 0.4 }, 'ε 0.4 of this is for the open round'],
  [{ perDevice: true }, 'for each device'],
  [{ perReport: true }, "only the app's own policy"],
  [{ afterRun: 8 }, 'will rise to ε 8'],
  [{ onDevicesOnly: 4 }, 'up to ε 4 more'],
  [{ liveRounds: 3 }, 'Live rounds in the period: 3'],
  [{ left: 0 }, 'earlier trust mode'],
  [{ extraLocalReports: 2 }, '2 so far'],
])('the detail explains %o, and only then', (budget, text) => {
  expect(budgetDetail(facts(budget))).toContain(text);
  expect(budgetDetail(facts({ extraLocalReports: 0 }))).not.toContain(text);
});

test('a history file has its own figure, and one for a person who reports too', () => {
  const withHistory = facts({ history: { epsilon: 4, delta: 1e-5, combinedEpsilon: 6 } });
  expect(budgetHeadline(withHistory)).toBe('ε 1.24 spent, 2.76 left; ε 4 for the history file');
  expect(budgetDetail(withHistory)).toContain('also spend ε 4, the combined cost is ε 6, with δ 0.00001.');
});
