import { afterEach, expect, test, vi } from 'vitest';
import { qualityAfter } from '@hushrec/aggregator/internal/monitoring/bands.js';
import { problemsOf } from '@hushrec/aggregator/internal/monitoring/problems.js';
import { newDevice, startServer } from './support/deployment.js';
import { LIVE, liveServer, reachRun } from './support/live.js';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const NOW = 100 * DAY;
afterEach(() => void vi.useRealTimers());

/** A round of this weight in which the model and the baseline scored so, before any noise. */
const summary = (weight, model, baseline, deviation, scale?) => ({
  version: 1,
  reports: weight,
  weight,
  blend: {},
  trending: [],
  quality: {
    scored: weight,
    model: weight * (2 * model - 1),
    baseline: weight * (2 * baseline - 1),
    variance: deviation ** 2,
    scale,
  },
});

test('rounds are pooled until their band is narrow, and never across a change of scale', () => {
  const round = summary(1000, 0.3, 0.2, 70);
  const [alone, pooled] = [qualityAfter([round]), qualityAfter(Array(20).fill(round))];
  expect([alone.pooled, pooled.pooled, qualityAfter(Array(20).fill(summary(10, 1, 1, 70))).pooled]).toEqual([1, 4, 12]);
  expect(pooled.model.value).toBeCloseTo(0.3);
  expect((alone.model.high - alone.model.low) / (pooled.model.high - pooled.model.low)).toBeCloseTo(2, 1);
  const ratings = qualityAfter([round, summary(1000, 0.25, 0.36, 70, { low: 1, high: 5 })]);
  expect(ratings).toMatchObject({ metric: 'rmse', pooled: 1, model: { value: 1 }, baseline: { value: 1.2 } });
});

test('a figure that is lost in the noise is not shown, and only a clear loss counts as worse', () => {
  expect(qualityAfter([summary(50, 0.3, 0.2, 70)])).toMatchObject({ model: null, baseline: null, isWorse: false });
  const isWorse = (model, scale?) => qualityAfter([summary(5000, model, 0.3, 70, scale)]).isWorse;
  expect([0.2, 0.28, 0.4].map((model) => isWorse(model))).toEqual([true, false, false]);
  expect([0.2, 0.4].map((model) => isWorse(model, { low: 1, high: 5 }))).toEqual([false, true]);
});

const open = (days, reports) => ({ run: 1, from: NOW - days * DAY, to: NOW, reports, weight: reports / 2 });
const settings = { ...LIVE, trust: 'central', epsilon: 4, delta: 1e-5 };
const problems = (changes) =>
  problemsOf({
    now: NOW,
    settings,
    phase: 'open',
    phaseSince: NOW - 5 * DAY,
    openedAt: NOW - 5 * DAY,
    reports: 500,
    rounds: [],
    open: open(5, 500),
    lastReportAt: NOW - HOUR,
    refusals: [],
    ...changes,
  });
const refused = (cause, count, hoursAgo = 2) => ({ refusals: [{ cause, count, hour: NOW - hoursAgo * HOUR }] });
const scheduled = (reports, daysLate) => ({
  open: undefined,
  reports,
  needs: { minimum: 50, windowEndsAt: NOW - daysLate * DAY },
});
const worse = (isWorse) => ({ rounds: [{ ...open(1, 100), quality: { metric: 'hitRate', isWorse } }] });

test.each([
  ['no-reports', /for 30 hours/, { lastReportAt: NOW - 30 * HOUR }, { lastReportAt: NOW - 23 * HOUR }],
  ['no-reports', /for 5 days/, { lastReportAt: undefined }, { lastReportAt: undefined, openedAt: NOW - HOUR }],
  ['no-reports', /for 5 days/, scheduled(0, 4), scheduled(10, 0)],
  ['stuck-round', /10 of the 50 reports/, scheduled(10, 2), scheduled(50, 2)],
  ['stuck-round', /closing for 5 days/, { phase: 'closing' }, { phase: 'closing', phaseSince: NOW - MINUTE }],
  [
    'stuck-round',
    /20 minutes. The helper is away/,
    { objection: { text: 'The helper is away.', since: NOW - 20 * MINUTE } },
    { objection: { text: 'The helper is away.', since: NOW - MINUTE } },
  ],
  ['failed-round', /not a number/, { failure: 'The update is not a number.' }, {}],
  ['low-traffic', /epsilon 4 .* At 4 reports a day/, { open: open(5, 20) }, { open: open(2, 8) }],
  ['worse-than-baseline', /fewer hits than the trending items/, worse(true), worse(false)],
  ['many-refusals', /300 .* "unauthorised"/, refused('unauthorised', 300), refused('unauthorised', 300, 30)],
  ['many-refusals', /"origin-not-allowed"/, refused('origin-not-allowed', 100), refused('round-closed', 5000)],
])('%s is reported as %s, and not in the case beside it', (kind, words, wrong, well) => {
  expect(problems(wrong)).toEqual([
    { kind, severity: 'warning', what: expect.stringMatching(words), remedy: expect.any(String) },
  ]);
  expect(problems(well)).toEqual([]);
});

test('each remedy for low traffic does end it', () => {
  const quiet = { settings: { ...settings, epsilon: 1 }, open: open(10, 200) };
  const [{ remedy }] = problems(quiet);
  const [, daily, epsilon] = /about (\d+) reports a day\..* epsilon (\d+)/.exec(remedy).map(Number);
  expect(problems({ ...quiet, open: open(10, 10 * daily) })).toEqual([]);
  expect(problems({ ...quiet, open: open(10, 9 * daily) })).toHaveLength(1);
  expect(problems({ ...quiet, settings: { ...settings, epsilon } })).toEqual([]);
  expect(problems({ settings: { ...settings, trust: 'local', epsilon: 1 } })[0].remedy).toContain('central trust');
});

test('the metrics carry the quality, the blend, the trends and the problems, for the admin alone', async () => {
  const title = 'a "quoted"\nline';
  const items = [title, 'b', 'c', 'd'].map((id) => ({ id }));
  const first = await liveServer({ epsilon: 3000, round: { minReports: 8, windowSeconds: 0 } }, items);
  for (let visitor = 0; visitor < 8; visitor++) {
    const { rec } = await newDevice(first, { privacy: first.privacy });
    await rec.click(title);
    await rec.sync();
  }
  await reachRun(first, 2);
  const metrics = async (server) => (await server.asAdmin('/metrics')).text();
  const text = await metrics(first);
  expect(Number(/hit_rate\{of="model",bound="value"\} (.*)/.exec(text)[1])).toBeGreaterThan(0.85);
  expect(text).toContain('hushrec_trending_share{item="a \\"quoted\\"\\nline"}');
  expect(text).toMatch(/hushrec_blend_weight\{signal="words"\} \d/);
  expect(text).not.toMatch(/hushrec_problem\{.* 1/);
  expect(await (await fetch(`${first.url}/metrics`)).text()).not.toMatch(/hit_rate|problem|trending/);

  await first.close();
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 25 * HOUR, shouldAdvanceTime: true });
  expect(await metrics(await startServer(first.folder))).toContain('hushrec_problem{kind="no-reports"} 1');
});
