import type { RuleAnswer } from '../../http/rule-schema.js';
import { type Child, element } from '../dom.js';
import { when } from '../format.js';
import { badge } from '../parts.js';
import { addressOf, hint, isolated, listed } from './screen.js';

export const ACTIONS: Record<RuleAnswer['action'], string> = { pin: 'Pin', boost: 'Boost', bury: 'Bury', hide: 'Hide' };
const STATES = { active: ['Active', 'good'], waiting: ['Waiting', ''], ended: ['Ended', 'warn'] } as const;
/** The script's shelves have these names unless a page gives others. */
const SCRIPT_SHELVES = ['for-you', 'trending', 'similar', 'basket', 'again'];
/** Leaves room for a number, within the 64 characters of a name. */
const STEM_LENGTH = 56;

export function ruleEntries(rules: RuleAnswer[], label: string): HTMLElement {
  return element('ul', { className: 'entries', ariaLabel: label }, ...rules.map(entryOf));
}

function entryOf(rule: RuleAnswer): HTMLElement {
  const { name, state, unknownItems, unknownTags } = rule;
  const doubt = (start: string, names: string[]): Child =>
    names.length > 0 && element('p', { className: 'doubt' }, start, ...listed(names), '.');
  const [text, tone] = STATES[state];
  return element(
    'li',
    {},
    element(
      'div',
      {},
      element('a', { href: addressOf('rule', name) }, name),
      hint(...sentenceOf(rule)),
      doubt('The catalogue has no item with the id ', unknownItems),
      doubt('No item has the tag ', unknownTags),
    ),
    element('div', { className: 'badges' }, badge(text, tone)),
  );
}

/** Such as "Pin sku-42 at position 1 on the shelf home, until 8 Mar 2027, 00:00." */
function sentenceOf({ action, items, tags, shelf, position, factor, from, until }: RuleAnswer): Child[] {
  return [
    `${ACTIONS[action]} `,
    ...listed(items?.map(String) ?? []),
    items && tags && ', and ',
    tags && 'items tagged ',
    ...listed(tags ?? []),
    position ? ` at position ${position}` : '',
    factor ? ` by a factor of ${factor}` : '',
    ...(shelf ? [' on the shelf ', isolated(shelf)] : [' on every shelf']),
    from && `, from ${when(Date.parse(from))}`,
    until && `, until ${when(Date.parse(until))}`,
    '.',
  ];
}

export function shelfNames(rules: RuleAnswer[]): string[] {
  return [...new Set([...rules.flatMap(({ shelf }) => shelf ?? []), ...SCRIPT_SHELVES])];
}

/** A name that the server takes and no rule has, since saving under a rule's name replaces it. */
export function freeName(wanted: string, rules: RuleAnswer[]): string {
  const stem = wanted
    .replace(/[^\w.-]+/g, '-')
    .slice(0, STEM_LENGTH)
    .replace(/-+$/, '');
  let name = stem;
  for (let number = 2; rules.some((rule) => rule.name === name); number++) name = `${stem}-${number}`;
  return name;
}
