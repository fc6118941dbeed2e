import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROBLEM_KINDS } from '@hushrec/aggregator/internal/monitoring/health-schema.js';
import { ROOT } from '../support/command.js';
import { scratchFolder } from '../support/deployment.js';
import { liveServer } from '../support/live.js';

const RULES = join(ROOT, 'docs/reference/alerts.yml');
const TARGET = 'job="hushrec",instance="a"';
/** Eight days, at one sample in four minutes. */
const STEPS = 2880;

/** Has promtool check that these series, at their end, make exactly this alert fire. */
function expectFiring(series: Record<string, string>, alert?: string) {
  const path = join(scratchFolder(), 'test.json');
  const firing = { expr: 'count by (alertname) (ALERTS{alertstate="firing"})', eval_time: '8d' };
  const tests = [
    {
      interval: '4m',
      input_series: Object.entries(series).map(([name, values]) => ({ series: name, values })),
      promql_expr_test: [{ ...firing, exp_samples: alert ? [{ labels: `{alertname="${alert}"}`, value: 1 }] : [] }],
    },
  ];
  writeFileSync(path, JSON.stringify({ rule_files: [RULES], evaluation_interval: '4m', tests }));
  const { status, stdout, stderr } = spawnSync('promtool', ['test', 'rules', path], { encoding: 'utf8' });
  expect(status, stdout + stderr).toBe(0);
}

const steady = (value: number) => `${value}+0x${STEPS}`;
const up = { [`up{${TARGET}}`]: steady(1) };
const well = { ...up, [`hushrec_problem{${TARGET},kind="no-reports"}`]: steady(0) };

test('a clock step raises an alert through its own metric, which a helper has too', () => {
  expectFiring({ ...well, [`hushrec_clock_stepped{${TARGET}}`]: steady(1) }, 'HushrecClockStepped');
});

test.each(PROBLEM_KINDS.filter((kind) => kind !== 'clock-step'))('%s raises an alert', (kind) => {
  const learning = /round|no-reports/.test(kind) ? 'HushrecNotLearning' : 'HushrecLearningPoorly';
  const alert = kind === 'guest-surge' ? 'HushrecGuestSurge' : learning;
  expectFiring({ ...up, [`hushrec_problem{${TARGET},kind="${kind}"}`]: steady(1) }, alert);
});

test('so do a silent replica, a scrape without the secret and a fall in the hit rate, and nothing else', () => {
  const hitRate = (after: number) => ({
    ...well,
    [`hushrec_hit_rate{${TARGET},of="model",bound="low"}`]: `0.4+0x1000 ${after - 0.1}+0x${STEPS}`,
    [`hushrec_hit_rate{${TARGET},of="model",bound="high"}`]: `0.5+0x1000 ${after}+0x${STEPS}`,
  });
  expectFiring({ [`up{${TARGET}}`]: steady(0) }, 'HushrecDown');
  expectFiring(up, 'HushrecUnwatched');
  expectFiring(hitRate(0.3), 'HushrecHitRateFell');
  expectFiring(hitRate(0.4));
});

test('the rules name only metrics that a server exports', async () => {
  const exported = await (await (await liveServer()).asAdmin('/metrics')).text();
  const names = new Set(readFileSync(RULES, 'utf8').match(/hushrec_\w+/g));
  expect([...names].filter((name) => exported.includes(`# TYPE ${name} `))).toEqual([
    'hushrec_problem',
    'hushrec_clock_stepped',
    'hushrec_hit_rate',
  ]);
  expect(names.size).toBe(3);
});
