import { copyFile, mkdir, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { namingFullDisk } from '../disk-full.js';
import { scriptFolder } from '../script.js';
import type { LeaderConfig } from './config.js';

/** The script's folder, both in a deployment's folder and at the root of a site that hosts it. */
const HOSTED_FOLDER = 'hushrec';
const TOKEN_ROUTE = '/hushrec-token';
/** Until the script has run, only this keeps the page from jumping. */
const SPACE_FOR_SHELVES = '<style>hushrec-shelf { display: flow-root; min-height: 16rem }</style>';
/** What the SDK takes when it is told nothing. */
const SDK_DEFAULTS = { delta: 1e-5, periodDays: 30 };

export interface Pinned {
  serverKey: string;
  helperKey?: string;
}

/** Under `split` and `local` the server is not trusted, so it must not be able to change the code. */
export function siteHostsScript({ trust }: Pick<LeaderConfig, 'trust'>): boolean {
  return trust !== 'central';
}

/** The HTML that puts a live deployment's shelf on a page. */
export function snippetOf(config: LeaderConfig, { serverKey, helperKey }: Pinned, items: CatalogueItem[]): string {
  const { trust, delta, budget, enrolment } = config;
  const server = config.publicUrl?.replace(/\/+$/, '') ?? `http://127.0.0.1:${config.port}`;
  const isHosted = siteHostsScript(config);
  const attributes = {
    type: 'module',
    src: `${isHosted ? `/${HOSTED_FOLDER}` : server}/hushrec.js`,
    'data-url': isHosted ? server : undefined,
    'data-trust': trust,
    'data-epsilon': budget.epsilon ?? config.epsilon,
    'data-delta': delta === SDK_DEFAULTS.delta ? undefined : delta,
    'data-period-days': budget.periodDays === SDK_DEFAULTS.periodDays ? undefined : budget.periodDays,
    'data-server-key': serverKey,
    'data-helper-key': helperKey,
    // Even if it is empty, which allows only relative links.
    'data-links': isHosted ? originsIn(items).join(' ') : undefined,
    'data-token-url': enrolment === 'token' ? TOKEN_ROUTE : undefined,
  };
  return [
    element('script', attributes),
    SPACE_FOR_SHELVES,
    element('hushrec-view', { item: items[0].id }),
    element('hushrec-shelf', { kind: 'for-you', count: 6 }),
    element('hushrec-privacy', {}),
  ].join('\n');
}

/** Gives the folder that it wrote. An earlier engine stays there, since a browser may have cached the script that loads it. */
export async function copyScript(folder: string): Promise<string> {
  const [from, to] = [scriptFolder(), join(folder, HOSTED_FOLDER)];
  try {
    await mkdir(to, { recursive: true });
    for (const name of await readdir(from)) await copyFile(join(from, name), join(to, name));
    return to;
  } catch (error) {
    throw namingFullDisk(error, to);
  }
}

function originsIn(items: CatalogueItem[]): string[] {
  const origins = new Set<string>();
  for (const { url, image } of items) {
    // A link that begins with two slashes takes the page's scheme.
    for (const link of [url, image].map((each = '') => each.replace(/^\/\//, 'https://')))
      if (/^https?:/i.test(link) && URL.canParse(link)) origins.add(new URL(link).origin);
  }
  return [...origins].sort();
}

function element(name: string, attributes: Record<string, string | number | undefined>): string {
  const written = Object.entries(attributes).map(([key, value]) =>
    value === undefined ? '' : ` ${key}="${escaped(String(value))}"`,
  );
  return `<${name}${written.join('')}></${name}>`;
}

/** Control characters too, since the snippet is printed in a terminal. */
function escaped(text: string): string {
  return text.replace(/[&<>"\p{C}]/gu, (character) => `&#${character.codePointAt(0)};`);
}
