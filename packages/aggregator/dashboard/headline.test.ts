import { expect, test } from 'vitest';
import { faultsIn, headlineOf } from './headline.js';

const LEADER = { role: 'leader', notice: null } as const;
const problem = (kind: string, severity = 'warning') => ({ kind, severity, what: '', remedy: '' });
const healthOf = (hasReport: boolean, ...problems: object[]): any => ({
  problems,
  setup: { snippetSeen: { isDone: true }, firstReport: { isDone: hasReport } },
});

test('all is well only on fresh figures, with no problem, and after a report', () => {
  expect(headlineOf(LEADER, healthOf(true), false).tone).toBe('good');
  expect(headlineOf(LEADER, healthOf(true), true).title).toMatch(/not known/);
  expect(headlineOf(LEADER, undefined, false).title).toMatch(/^Asking/);
  expect(headlineOf(LEADER, healthOf(false, problem('setup')), false).title).toBe('Waiting for your first report');
  expect(headlineOf(LEADER, healthOf(true, problem('low-traffic')), false).tone).toBe('warn');
});

test('what stops visitors comes before a warning, and sets the tone', () => {
  const health = healthOf(false, problem('clock-step'), problem('setup'), problem('refused-origin', 'stops-visitors'));
  expect(faultsIn(health).map(({ kind }) => kind)).toEqual(['refused-origin', 'clock-step']);
  expect(headlineOf(LEADER, health, false)).toMatchObject({ title: '2 problems need your attention now', tone: 'bad' });
});
