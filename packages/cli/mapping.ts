import { readFileSync, statSync, writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { ITEM_ROLES, quote, type ReadOptions } from '@hushrec/data';
import { InputError } from '@hushrec/shared/errors';

const VERSION = 1;
/** A mapping is a few hundred bytes. Anything this large is a data file given by mistake. */
const MAX_BYTES = 2 ** 20;
const REMEDY = 'Correct it, or write it again with: hushrec inspect --save-mapping FILE';

type Key = keyof ReadOptions;
const FORMAT: Key[] = ['delimiter', 'encoding', 'decimal', 'dateOrder'];
/** The flags that each part of a mapping may stand for. Where both have one, that of the events is used. */
const PARTS: Record<'events' | 'items', Key[]> = {
  events: ['userColumn', 'itemColumn', 'valueColumn', 'timeColumn', 'eventColumn', 'events', 'unrated', ...FORMAT],
  items: ['idColumn', ...ITEM_ROLES.map((role) => `${role}Column` as const), 'excludeColumn', ...FORMAT],
};

/** Writes how each file was read, with every value as its flag would take it. */
export function saveMapping(path: string, read: { events?: ReadOptions; items?: ReadOptions }): void {
  const parts = (['events', 'items'] as const).map((part) => {
    const options = read[part];
    const flags = { ...options, events: options?.events?.map((pair) => pair.join('=')).join(',') };
    return [part, options && Object.fromEntries(PARTS[part].map((key) => [key, flags[key]]))];
  });
  writeFileSync(path, `${JSON.stringify({ version: VERSION, ...Object.fromEntries(parts) }, null, 2)}\n`);
}

/** Gives a command the flags in its --mapping that it was not given itself. */
export function applyMapping(command: Command): void {
  const given = { ...command.opts() };
  const path: string | undefined = given.mapping;
  if (path === undefined) return;
  const mapping = readMapping(path);
  const files = { items: given.items, events: given.data ?? given.history };
  const parts = (['items', 'events'] as const).filter((part) => mapping[part] && files[part] !== undefined);
  if (parts.length === 0)
    throw new InputError(
      `--mapping ${path} describes no file that this command was given. Its "items" need --items, and its "events" need --data or --history.`,
    );
  // With no events file, --item-column names the items' ids.
  if (files.events === undefined) given.idColumn ??= given.itemColumn;
  for (const part of parts) {
    for (const [key, written] of Object.entries(mapping[part] ?? {})) {
      const value = parsed(command, part, key, written, path);
      // A flag never publishes a column that the mapping excludes.
      if (key === 'excludeColumn') command.setOptionValue(key, [value ?? [], given[key] ?? []].flat());
      else if (given[key] === undefined) command.setOptionValue(key, value);
    }
  }
}

function parsed(command: Command, part: keyof typeof PARTS, key: string, written: unknown, path: string): unknown {
  const fault = (problem: string): InputError => new InputError(`${path}: ${quote(`${part}.${key}`)} ${problem}`);
  const option = command.options.find((other) => other.attributeName() === key);
  if (!option || !PARTS[part].includes(key as Key)) throw fault(`is not a setting. Use ${PARTS[part].join(', ')}.`);
  const texts = [written].flat().map((text) => (typeof text === 'number' ? String(text) : text));
  if (!texts.every((text) => typeof text === 'string') || texts.length === 0 || texts.includes(''))
    throw fault(`must be text, as for ${option.long}. ${REMEDY}`);
  let value: unknown;
  try {
    for (const text of texts) value = option.parseArg ? option.parseArg(text, value) : text;
  } catch (error) {
    throw fault(`is not valid. ${(error as Error).message}`);
  }
  if (texts.length > 1 && (key === 'events' || !Array.isArray(value))) throw fault(`takes one value. ${REMEDY}`);
  return value;
}

function readMapping(path: string): Partial<Record<keyof typeof PARTS, object>> {
  const fault = (problem: string): InputError => new InputError(`--mapping ${path} ${problem}`);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats || stats.isDirectory()) throw fault('is not a file. Check the path.');
  if (stats.size > MAX_BYTES) throw fault('is too large to be a mapping. Give data files to --items or --data.');
  const bytes = readFileSync(path);
  let content: unknown;
  try {
    // PowerShell writes UTF-16.
    content = JSON.parse(new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : 'utf-8', { fatal: true }).decode(bytes));
  } catch (error) {
    throw fault(`is not JSON in UTF-8: ${quote((error as Error).message)}. ${REMEDY}`);
  }
  const { version, ...parts } = Object(content);
  if (typeof version === 'number' && version > VERSION)
    throw fault(`has version ${version}, and this Hushrec reads version ${VERSION}. Upgrade Hushrec.`);
  if (version !== VERSION) throw fault(`lacks "version": ${VERSION}, so it is not a mapping. ${REMEDY}`);
  const odd = Object.entries(parts).find(([name, part]) => !Object.hasOwn(PARTS, name) || part?.constructor !== Object);
  if (odd) throw fault(`may hold only the objects "items" and "events", and ${quote(odd[0])} is not one. ${REMEDY}`);
  return parts;
}
