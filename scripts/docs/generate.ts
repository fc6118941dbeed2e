import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { openApi } from '@hushrec/aggregator/internal/http/openapi.js';
import { commandBlocks } from './commands.js';
import { configBlocks } from './config.js';
import { limitBlocks } from './limits.js';
import type { Blocks } from './markdown.js';
import { routeBlocks } from './routes.js';

const pathOf = (name: string): string => fileURLToPath(new URL(`../../docs/reference/${name}`, import.meta.url));

/** What each generated file should hold, by its path. */
export async function generatedFiles(): Promise<Map<string, string>> {
  const pages = { commands: commandBlocks(), config: configBlocks(), limits: limitBlocks(), routes: routeBlocks() };
  const files = new Map([[pathOf('openapi.json'), `${JSON.stringify(openApi(), null, 2)}\n`]]);
  for (const [name, blocks] of Object.entries(pages)) {
    const path = pathOf(`${name}.md`);
    files.set(path, await withBlocks(path, blocks));
  }
  return files;
}

/** Replaces what lies between the page's markers, and keeps the hand-written prose around them. */
async function withBlocks(path: string, blocks: Blocks): Promise<string> {
  const options = { ...(await resolveConfig(path)), parser: 'markdown', proseWrap: 'always' } as const;
  let page = readFileSync(path, 'utf8');
  for (const [name, markdown] of Object.entries(blocks)) {
    const marker = `<!-- npm run docs: ${name} -->`;
    const start = page.indexOf(marker);
    const end = page.indexOf('<!-- end -->', start);
    if (start < 0 || end < 0) throw new Error(`${path} needs the line ${marker} and, after it, <!-- end -->.`);
    page = `${page.slice(0, start)}${marker}\n\n${await format(markdown, options)}\n${page.slice(end)}`;
  }
  return page;
}
