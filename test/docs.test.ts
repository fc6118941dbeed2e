import { readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { newProgram } from '@hushrec/cli';
import { generatedFiles } from '../scripts/docs/generate.js';
import { ROOT } from './support/command.js';
import { scratchFolder } from './support/deployment.js';
import { brokenLinks, filesIn, isBroken } from './support/links.js';

/** The manual must stay short enough to read in an hour. Detail belongs in the folders below docs/. */
const MANUAL = { guides: 10, words: 13_000 };

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const FILES = filesIn(ROOT);

test('the generated reference is up to date (run `npm run docs`)', async () => {
  const stale = [...(await generatedFiles())].filter(([path, content]) => readFileSync(path, 'utf8') !== content);
  expect(stale.map(([path]) => relative(ROOT, path))).toEqual([]);
});

test('every relative link, image and anchor in the docs leads somewhere', () => {
  const pages = FILES.filter((path) => path.endsWith('.md'));
  expect(pages).toEqual(expect.arrayContaining(['README.md', 'SECURITY.md', 'docs/reference/limits.md']));
  expect(brokenLinks(ROOT, pages)).toEqual([]);
});

test('every docs path that source, config or a message names exists', () => {
  const named = FILES.filter((path) => !/\.(png|jpg|db|gz|wasm)$|^test\/docs\.test\.ts$/.test(path)).flatMap((path) =>
    [...read(path).matchAll(/(?<![\w/.-])docs\/[\w/-]+\.\w+(#[\w-]+)?/g)].map(([target]) => ({ path, target })),
  );
  expect(named).toContainEqual({ path: 'compose.yaml', target: expect.any(String) });
  expect(named.filter(({ target }) => isBroken(join(ROOT, 'README.md'), target))).toEqual([]);
});

test('the link check finds missing pages, images and anchors, and ignores code', () => {
  const folder = scratchFolder();
  const good = ['b.md', 'b.md#the-split-mode', 'b.md#the-split-mode-1', '#top', 'https://shop.example/none.md', '.'];
  const bad = ['c.md', 'b.md#top', 'b.md#a-comment', '#the-split-mode'];
  const links = [...good, ...bad].map((target) => `[two\nlines](${target})`).join('\n');
  const others = '![](a.png) <img src="b.png"> `[code](d.md)`\n\n[name]: e.md';
  writeFileSync(join(folder, 'a.md'), `# Top\n\n${links}\n${others}`);
  writeFileSync(join(folder, 'b.md'), '## The `split` mode\n```sh\n# A comment\n[x](f.md)\n```\n## The split mode?');
  expect(brokenLinks(folder, ['a.md', 'b.md'])).toEqual(
    [...bad, 'a.png', 'b.png', 'e.md'].map((target) => `a.md: ${target}`),
  );
});

test('the manual stays short', () => {
  const guides = FILES.filter((path) => /^docs\/[^/]+\.md$/.test(path));
  expect(guides.length, guides.join(', ')).toBeLessThanOrEqual(MANUAL.guides);
  // As `wc -w` counts them, with code and tables.
  const words = ['README.md', ...guides].flatMap((path) => read(path).match(/\S+/g));
  expect(words.length).toBeLessThanOrEqual(MANUAL.words);
});

test.each(newProgram().commands.map((command) => command.name()))(
  'the help of %s begins with an example that the command accepts',
  (name) => {
    const program = newProgram();
    let [help, ran] = ['', false];
    const command = program.commands.find((other) => other.name() === name)!;
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    command.exitOverride().action(() => void (ran = true));
    const [, example] = /^Example:\n {2}hushrec (.+)/.exec(help)!;
    expect(example).not.toContain('undefined');
    program.parse(example.split(' '), { from: 'user' });
    expect(ran).toBe(true);
  },
);
