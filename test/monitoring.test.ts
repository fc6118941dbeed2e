import { afterEach, expect, test, vi } from 'vitest';
import { qualityAfter } from '@hushrec/aggregator/internal/monitoring/bands.js';
import { Gate } from '@hushrec/aggregator/internal/monitoring/gate.js';
import { problemsOf } from '@hushrec/aggregator/internal/monitoring/problems.js';
import { Stalls } from '@hushrec/aggregator/internal/monitoring/stalls.js';
import { trafficOf } from '@hushrec/aggregator/internal/monitoring/traffic.js';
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

test('the gap to the baseline gets a verdict only beyond noise and chance, and less error is better', () => {
  const gap = (model, scale?) => qualityAfter([summary(5000, model, 0.3, 70, scale)]).gap;
  expect([0.2, 0.31, 0.4].map((model) => gap(model).verdict)).toEqual(['worse', 'within-noise', 'better']);
  expect(gap(0.4)).toMatchObject({ value: expect.closeTo(0.1), low: expect.closeTo(0.07), high: expect.closeTo(0.13) });
  expect(gap(0.2, { low: 1, high: 5 })).toMatchObject({ verdict: 'better', value: expect.closeTo(-0.2) });
});

test('traffic is counted by the hour and the day, however short a round is', () => {
  const now = NOW + HOUR + MINUTE;
  const rounds = [
    { run: 1, from: NOW - 2 * HOUR, to: NOW + MINUTE, reports: 50 },
    { run: 2, from: now - MINUTE, to: now, reports: 932 },
  ];
  const marks = [10, 30].map((reports, k) => ({ run: 1, hour: NOW + (k - 2) * HOUR, reports }));
  const { hours, days } = trafficOf(rounds, marks, now);
  expect([hours, days].map((counts) => counts.map(({ reports }) => reports))).toEqual([
    [10, 20, 20, 932],
    [30, 952],
  ]);
});

test("a stray's alarm lapses, an outage ends with the first pass, and a part that is refused is a warning", () => {
  let now = 0;
  const gate = new Gate(() => now);
  const refuse = (times, sender = 'bot') => Array.from({ length: times }, () => gate.refuse({ reason: 'r' }, sender));
  refuse(1);
  expect(gate.verdict(true)).toEqual({ isShut: true, count: 1, reasons: ['r'] });
  now += 5 * MINUTE;
  expect([gate.verdict(true), gate.verdict(false)?.isShut]).toEqual([undefined, true]);
  gate.pass();
  refuse(2);
  expect(gate.verdict(true)).toBeUndefined();
  refuse(500, 'another');
  now += 30 * MINUTE;
  expect(gate.verdict(true)).toMatchObject({ isShut: true, count: 502 });
  gate.pass();
  expect(gate.verdict(true)).toBeUndefined();
  for (let k = 0; k < 20; k++) {
    refuse(1);
    gate.pass();
  }
  expect(gate.verdict(true)).toMatchObject({ isShut: false });
  for (let k = 0; k < 20; k++) gate.pass();
  expect(gate.verdict(true)).toBeUndefined();
});

test('a loop that hangs or keeps failing is a problem until a pass ends well, unless a thread is at work for it', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  const stalls = new Stalls();
  let [end, isExcused]: any = [undefined, true];
  const pass = stalls.loop(
    'Training',
    60,
    () => new Promise((...ends) => (end = ends)),
    () => isExcused,
  );
  const after = (minutes) => (vi.advanceTimersByTime(minutes * MINUTE), stalls.problems().map(({ what }) => what));
  const first = pass().catch(() => {});
  expect(after(3)).toEqual([]);
  isExcused = false;
  expect(after(2)).toEqual(['Training has not advanced for 2 minutes.']);
  end[1](new Error('No.'));
  await first;
  expect(after(0)).toEqual(['Training keeps failing: No.']);
  await Promise.all([pass(), end[0]()]);
  expect(after(5)).toEqual([]);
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
    setup: { snippetSeen: { isDone: true }, firstReport: { isDone: true } },
    ...changes,
  });
const refused = (cause, count, hoursAgo = 2) => ({ refusals: [{ cause, count, hour: NOW - hoursAgo * HOUR }] });
const scheduled = (reports, daysLate) => ({
  open: undefined,
  reports,
  needs: { minimum: 50, windowEndsAt: NOW - daysLate * DAY },
});
const seenFor = (minutes) => ({
  setup: { snippetSeen: { isDone: true, at: NOW - minutes * MINUTE }, firstReport: { isDone: false } },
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
  ['many-refusals', /300 .* "invalid-proof"/, refused('invalid-proof', 300), refused('invalid-proof', 300, 30)],
  ['no-reports', /20 minutes ago, but no report has ever/, seenFor(20), {}],
  ['setup', /waiting for the first report/, seenFor(5), {}],
  // A round that waits for pairs or an experiment is long on purpose.
  ['low-traffic', /At 1 reports a day/, { open: open(40, 40) }, { open: open(40, 4000) }],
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
