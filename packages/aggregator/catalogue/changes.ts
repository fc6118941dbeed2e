import { type CatalogueItem, DETAIL_LIMITS, type Rule } from '@hushrec/shared/catalogue';
import type { ItemEdit } from '../store/item-edits.js';
import { type EditedItems, isSameJson } from './edited-items.js';
import { visitInSlices } from './slices.js';

const EXAMPLES = 3;
/** Edits are someone's work, so more of them are named. */
const EDITS_NAMED = 20;
const LONGEST_ID_SHOWN = 80;

/** The ids of the items that a replacement affects. `cut` ones have a text, tags or numbers past the published limits. */
export type Changes = Record<'added' | 'changed' | 'cut' | 'removed', string[]>;

/** The ids of the edits that a replacement undoes. `returning` items had been deleted. */
export type DroppedEdits = Record<'lost' | 'returning', string[]>;

export async function changesFrom(before: EditedItems, items: CatalogueItem[]): Promise<Changes> {
  const changes: Changes = { added: [], changed: [], cut: [], removed: [] };
  const [earlier, stays] = [before.items, new Uint8Array(before.placeCount)];
  await visitInSlices(items, (item) => {
    const old = before.find(item.id);
    if (old) stays[before.place(item.id)] = 1;
    if (!isSameJson(old, item)) changes[old ? 'changed' : 'added'].push(item.id);
    if (isCut(item)) changes.cut.push(item.id);
  });
  await visitInSlices(earlier, ({ id }) => stays[before.place(id)] || changes.removed.push(id));
  return changes;
}

function isCut({ title = '', tags = [], numbers = {} }: CatalogueItem): boolean {
  const names = Object.keys(numbers);
  const isLong = (text: string): boolean => text.length > DETAIL_LIMITS.textLength;
  const areTooMany = tags.length > DETAIL_LIMITS.tags || names.length > DETAIL_LIMITS.numbers;
  return areTooMany || isLong(title) || tags.some(isLong) || names.some(isLong);
}

/** Whether a rule keeps the item off every shelf from now on. */
export function isHidden({ id, tags = [] }: CatalogueItem, rules: Rule[]): boolean {
  return rules.some(
    ({ action, shelf, from = 0, until = Infinity, ...named }) =>
      action === 'hide' &&
      shelf === undefined &&
      from <= Date.now() &&
      until === Infinity &&
      (named.items?.includes(id) || named.tags?.some((tag) => tags.includes(tag))),
  );
}

export async function droppedEdits(
  before: EditedItems,
  edits: ItemEdit[],
  items: CatalogueItem[],
  rules: Rule[],
): Promise<DroppedEdits> {
  const successors = new Map<string, CatalogueItem | undefined>(edits.map(({ id }) => [id, undefined]));
  if (edits.length > 0) await visitInSlices(items, (item) => successors.has(item.id) && successors.set(item.id, item));
  const dropped: DroppedEdits = { lost: [], returning: [] };
  await visitInSlices(edits, ({ id, item }) => {
    const successor = successors.get(id);
    if (!item && successor && !isHidden(successor, rules)) dropped.returning.push(id);
    if (item && !(successor && agrees(before.findListed(id), item, successor))) dropped.lost.push(id);
  });
  return dropped;
}

/** Whether the successor has every field and number that the edit changed. It may differ in the others. */
function agrees(listed: CatalogueItem | undefined, edited: CatalogueItem, successor: CatalogueItem): boolean {
  const [before, wanted, after] = [listed, edited, successor].map(fieldsOf);
  return [...before.keys(), ...wanted.keys()].every((name) =>
    [before, after].some((fields) => isSameJson(fields.get(name), wanted.get(name))),
  );
}

function fieldsOf({ numbers = {}, ...fields }: Partial<CatalogueItem> = {}): Map<string, unknown> {
  const named = Object.entries(numbers).map(([name, value]) => [`numbers.${name}`, value] as const);
  return new Map<string, unknown>([...Object.entries(fields), ...named]);
}

export function changeLines({ added, changed, cut, removed }: Changes): string[] {
  const { textLength, tags, numbers } = DETAIL_LIMITS;
  const line = (label: string, ids: string[], more = ''): string[] =>
    ids.length > 0 ? [`${label}: ${itemsNamed(ids)}.${more}`] : [];
  const lines = [...line('Added', added), ...line('Changed', changed), ...line('Removed', removed)];
  return [
    ...(lines.length > 0 ? lines : ['No item is added, changed or removed.']),
    ...line('Cut', cut, ` Devices get ${textLength} characters of a text, ${tags} tags and ${numbers} numbers.`),
  ];
}

export function returningWarning(ids: string[]): { what: string; remedy: string } {
  const rule = JSON.stringify({ action: 'hide', items: ids.slice(0, EDITS_NAMED) });
  return {
    what: `The new catalogue brings back what was deleted through the API: ${itemsNamed(ids, EDITS_NAMED)}.`,
    remedy: `To keep an item from visitors whatever the catalogue lists, add a rule: PUT /v1/admin/rules/NAME ${rule}`,
  };
}

export function editWarnings({ lost, returning }: DroppedEdits): string[] {
  const remedy = 'To keep an edit, make it in the system that the catalogue comes from.';
  return [
    ...(returning.length > 0 ? [Object.values(returningWarning(returning)).join(' ')] : []),
    ...(lost.length > 0
      ? [`The new catalogue drops the API's edits of ${itemsNamed(lost, EDITS_NAMED)}. ${remedy}`]
      : []),
  ];
}

/** As in: 4 items ("a", "b", "c" and 1 more). */
export function itemsNamed(ids: string[], most = EXAMPLES): string {
  const count = (number: number): string => number.toLocaleString('en-US');
  const named = ids
    .slice(0, most)
    .map((id) => JSON.stringify(id.length > LONGEST_ID_SHOWN ? `${id.slice(0, LONGEST_ID_SHOWN)}...` : id));
  const more = ids.length > most ? ` and ${count(ids.length - most)} more` : '';
  return `${count(ids.length)} item${ids.length === 1 ? '' : 's'} (${named.join(', ')}${more})`;
}
