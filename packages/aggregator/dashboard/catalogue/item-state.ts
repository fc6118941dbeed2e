import type { CatalogueItem } from '@hushrec/shared/catalogue';
import type { RuleAnswer } from '../../http/rule-schema.js';
import type { Child } from '../dom.js';
import { badge } from '../parts.js';
import { isolated } from './screen.js';

export function titleOf({ id, title }: Pick<CatalogueItem, 'id' | 'title'>): HTMLElement {
  return isolated(title?.trim() || id);
}

export function rulesAbout({ id, tags = [] }: CatalogueItem, rules: RuleAnswer[]): RuleAnswer[] {
  return rules.filter((rule) => rule.items?.includes(id) || rule.tags?.some((tag) => tags.includes(tag)));
}

/** What keeps an item off shelves or moves it. */
export function stateOf(item: CatalogueItem, rules: RuleAnswer[], isUnselected = false): Child[] {
  const active = rulesAbout(item, rules).filter(({ state }) => state === 'active');
  const has = (wanted: RuleAnswer['action']): boolean => active.some(({ action }) => action === wanted);
  const isHidden = active.some(({ action, shelf }) => action === 'hide' && !shelf);
  const lesser = [
    has('hide') && badge('Hidden on a shelf', 'warn'),
    has('pin') && badge('Pinned'),
    has('boost') && badge('Boosted'),
    has('bury') && badge('Buried'),
  ];
  return [
    item.available === false && badge('Unavailable', 'warn'),
    Date.parse(item.published ?? '') > Date.now() && badge('Not published yet', 'warn'),
    ...(isHidden ? [badge('Hidden by a rule', 'bad')] : lesser),
    isUnselected && badge('Not in the selection', 'warn'),
  ];
}

export const SELECTION_HINT =
  'Devices hold a selection of the popular and the new items, and shelves offer only those. To add an item to it, pin or boost the item by its id.';
