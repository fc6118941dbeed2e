import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { JSDOM } from 'jsdom';
import { expect, test } from 'vitest';
import { hushrec } from './support/command.js';
import { scratchFolder } from './support/deployment.js';
import { SESSION_FLAGS, SESSIONS_CSV } from './support/sessions.js';

test('a sweep writes its three files, agrees with simulate, and resumes from a torn journal', async () => {
  const out = scratchFolder();
  const read = (name: string) => readFileSync(join(out, name), 'utf8');
  const sweep = () =>
    hushrec(
      'sweep',
      '--users',
      '50,400',
      '--epsilon',
      '0.01,8',
      '--trust',
      'central,local',
      '--repeats',
      '2',
      '--out',
      out,
    );
  expect((await sweep()).stderr).toMatch(/about \d+ s left/);
  const first = read('results.json');
  const { runs, verdicts } = JSON.parse(first);
  expect(read('results.csv').trim().split('\n')).toHaveLength(1 + 16);
  expect(verdicts[0]).toContain('the smallest epsilon that beats "No sharing" is 8');
  const alone = JSON.parse((await hushrec('simulate', '--users', '400', '--epsilon', '8', '--json')).stdout);
  expect(
    runs.find((run) => run.users === 400 && run.trust === 'central' && run.epsilon === 8 && run.seed === 1).metrics,
  ).toEqual(alone.metrics);

  const { document } = new JSDOM(read('report.html')).window;
  expect(document.querySelectorAll('figure > svg')).toHaveLength(5);
  expect(document.querySelectorAll('script, link, [src], [href]')).toHaveLength(0);
  expect(document.body.textContent).toContain('is not itself private');

  const lines = read('journal.jsonl').split('\n');
  writeFileSync(join(out, 'journal.jsonl'), lines.slice(0, -2).join('\n').slice(0, -20));
  expect((await sweep()).stderr).toContain('Resuming the sweep: 15 of 18');
  expect(read('results.json')).toBe(first);
});

test('a mode that does not help is called not worth using, and a file name stays text', async () => {
  const out = scratchFolder();
  const data = join(out, '<img src=x>.csv');
  writeFileSync(data, Array.from({ length: 300 }, (_, i) => `u${i % 30},i${i % 37},${1 + (i % 5)}`).join('\n'));
  const sweep = () =>
    hushrec('sweep', '--data', data, '--trust', 'local', '--epsilon', '0.1', '--repeats', '1', '--out', out);
  const { stdout } = await sweep();
  expect(stdout).toContain('local, auto: not worth using at this size');
  const { document } = new JSDOM(readFileSync(join(out, 'report.html'), 'utf8')).window;
  expect([document.querySelector('img'), document.body.textContent]).toEqual([
    null,
    expect.stringContaining('<img src=x>.csv'),
  ]);

  // Other data in the same folder must not be answered from the journal.
  writeFileSync(data, Array.from({ length: 300 }, (_, i) => `u${i % 30},i${i % 37},${1 + (i % 4)}`).join('\n'));
  const again = await sweep();
  expect(again.stderr).not.toContain('Resuming');
});

const SHOP = ['--replay', '--feedback', 'clicks', '--users', '30'];

test('a sweep of replays agrees with simulate, resumes, and reports trending and discovery', async () => {
  const out = scratchFolder();
  const sweep = (...flags: string[]) => hushrec('sweep', ...SHOP, '--repeats', '1', '--out', out, '--json', ...flags);
  const { runs, populations } = JSON.parse((await sweep()).stdout);
  const alone = JSON.parse((await hushrec('simulate', ...SHOP, '--json')).stdout);
  expect([runs[0].metrics, populations[0].comparisons]).toEqual([alone.metrics, alone.comparisons]);
  expect(readFileSync(join(out, 'results.csv'), 'utf8').split('\n')[0].split(',')).toEqual(
    expect.arrayContaining(['discoveryAt20', 'trending']),
  );
  const { textContent } = new JSDOM(readFileSync(join(out, 'report.html'), 'utf8')).window.document.body;
  expect(textContent).toMatch(/Trending[^]*Discovery@20/);
  expect(textContent).not.toMatch(/NaN|undefined|NDCG|whole plan/);
  expect((await sweep()).stderr).toContain('Resuming the sweep: 2 of 2');
});

test('a sweep of sampled sessions has intervals, draws no lone point, and renews the baselines of an old journal', async () => {
  const out = scratchFolder();
  const read = (name: string) => readFileSync(join(out, name), 'utf8');
  writeFileSync(join(out, 'clicks.csv'), SESSIONS_CSV);
  const flags = [...SESSION_FLAGS, '--data', join(out, 'clicks.csv'), '--epsilon', '4', '--json'];
  const sweep = () => hushrec('sweep', ...flags, '--trust', 'central', '--repeats', '1', '--out', out);
  const { runs, populations, verdicts } = JSON.parse((await sweep()).stdout);
  const alone = JSON.parse((await hushrec('simulate', ...flags)).stdout);
  expect([runs[0].gap, populations[0].comparisons]).toEqual([alone.gap, alone.comparisons]);
  expect([populations[0].visits, alone.standing]).toEqual([30, expect.stringContaining('95% interval')]);
  expect(verdicts[0]).toContain(alone.standing);
  expect(read('results.csv').split('\n')[0]).toMatch(/neighbours.*bestBaseline,gap,gapLow,gapHigh$/);
  const { document } = new JSDOM(read('report.html')).window;
  expect([...document.querySelectorAll('figure h2')].map(({ textContent }) => textContent)).toEqual([
    expect.stringContaining('Bytes per device'),
  ]);

  const older = (name: string, value: unknown) => (name === 'byGroup' || name === 'neighbours' ? undefined : value);
  const entries = read('journal.jsonl').trim().split('\n');
  writeFileSync(join(out, 'journal.jsonl'), entries.map((line) => JSON.stringify(JSON.parse(line), older)).join('\n'));
  const { stdout, stderr } = await sweep();
  expect(stderr).toContain('Resuming the sweep: 1 of 2');
  const { low: _low, high: _high, ...gap } = alone.gap;
  expect([JSON.parse(stdout).runs[0].gap, JSON.parse(stdout).populations]).toEqual([gap, populations]);
});
