import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import Libsql from 'libsql';
import { expect, onTestFinished, test } from 'vitest';
import { PROBLEM_KINDS } from '@hushrec/aggregator/internal/monitoring/health-schema.js';
import { ROOT } from '../support/command.js';
import { eventually, newDevice, scratchFolder } from '../support/deployment.js';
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

/** These always stop every visitor, which has a metric of its own. */
const STOPPING = /^refused-|disk-full|rate-limited|budget-held/;
const ALERTS = {
  HushrecNotLearning: /round|no-reports|stalled|helper-down/,
  HushrecLearningPoorly: /low-traffic|worse|many-refusals/,
  HushrecGuestSurge: /guest-surge/,
  HushrecCatalogue: /catalogue|feed|returned-items/,
  HushrecNoFirstReport: /setup/,
};

test.each(PROBLEM_KINDS.filter((kind) => kind !== 'clock-step' && !STOPPING.test(kind)))(
  '%s raises an alert',
  (kind) => {
    const alert = Object.keys(ALERTS).find((name) => ALERTS[name].test(kind)) ?? 'one that is missing';
    expectFiring({ ...up, [`hushrec_problem{${TARGET},kind="${kind}"}`]: steady(1) }, alert);
  },
);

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
    'hushrec_visitors_stopped',
    'hushrec_clock_stepped',
    'hushrec_hit_rate',
  ]);
  expect(names.size).toBe(4);
});

/** Runs the example rules with no waits, and gives what reads the alerts that fire. */
async function prometheusFor(server) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'alerts.yml'), readFileSync(RULES, 'utf8').replace(/^ +for: .*\n/gm, ''));
  const job = {
    job_name: 'hushrec',
    authorization: { credentials: server.admin },
    static_configs: [{ targets: [new URL(server.url).host] }],
  };
  // A scrape takes two seconds while the database is locked, and may not outlast its interval.
  const global = { scrape_interval: '2500ms', evaluation_interval: '200ms' };
  writeFileSync(
    join(folder, 'config.yml'),
    JSON.stringify({ global, rule_files: ['alerts.yml'], scrape_configs: [job] }),
  );
  const free = createServer().listen(0, '127.0.0.1');
  await once(free, 'listening');
  const address = `127.0.0.1:${(free.address() as AddressInfo).port}`;
  await once(free.close(), 'close');
  const flags = ['--config.file=config.yml', '--storage.tsdb.path=data', `--web.listen-address=${address}`];
  const child = spawn('prometheus', [...flags, '--scrape.discovery-reload-interval=100ms'], {
    cwd: folder,
    stdio: 'ignore',
  });
  const ended = once(child, 'exit');
  onTestFinished(async () => void (child.kill('SIGKILL'), await ended));
  return async () => {
    const { data } = await (await fetch(`http://${address}/api/v1/alerts`)).json();
    const firing = data.alerts.filter(({ state }) => state === 'firing');
    return firing.map(({ labels }) => `${labels.alertname} ${labels.kind ?? ''}`.trim()).sort();
  };
}

test('in a real Prometheus, alerts fire for refused visitors, a broken catalogue and a hang, and clear when mended', async () => {
  const server = await liveServer();
  const path = join(server.folder, 'catalogue.json');
  const good = readFileSync(path, 'utf8');
  writeFileSync(path, '{');
  await fetch(`${server.url}/v1/budget`);
  const firing = await prometheusFor(server);
  const expectAlerts = (...names: string[]) => expect.poll(firing, { timeout: 30_000, interval: 100 }).toEqual(names);
  await expectAlerts('HushrecCatalogue broken-catalogue', 'HushrecVisitorsStopped');

  writeFileSync(path, good);
  await (await newDevice(server, { privacy: server.privacy })).rec.sync();
  const other = new Libsql(join(server.folder, 'hushrec.db'));
  onTestFinished(() => void other.close());
  await eventually(() =>
    Promise.resolve()
      .then(() => other.exec('begin immediate'))
      .then(
        () => true,
        () => false,
      ),
  );
  await expectAlerts('HushrecNotLearning stalled', 'HushrecVisitorsStopped');
  other.exec('rollback');
  await expectAlerts();
});
