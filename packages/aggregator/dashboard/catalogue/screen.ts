import { type Child, element } from '../dom.js';
import { count } from '../format.js';
import type { Api } from './api.js';

/** The screens of the view. Each has an address, such as `#catalogue/item/sku-42`, so that Back and bookmarks work. */
export type Place = 'items' | 'item' | 'new-item' | 'rules' | 'rule' | 'new-rule' | 'pin';

export interface Context {
  api: Api;
  /** Opens another screen, with a word about what was just done. */
  go(this: void, address: string, notice?: string): void;
  /** The items' list is as it was left when the operator comes back to it. */
  list: { search: string; offset: number };
}

/** `name` is the id of an item, or the name of a rule, from the address. */
export type Screen = (context: Context, name: string) => Promise<HTMLElement[]>;

export function addressOf(place: Place, name?: string): string {
  return `#catalogue/${place}${name === undefined ? '' : `/${escaped(name)}`}`;
}

/** Half of a surrogate pair, which a JSON file can hold, would make `encodeURIComponent` throw. */
function escaped(name: string): string {
  return encodeURIComponent(name.replace(/\p{Cs}/gu, '\ufffd'));
}

/** A screen's first heading takes the focus when the screen opens. */
export function heading(...children: Child[]): HTMLHeadingElement {
  return element('h2', { tabIndex: -1 }, ...children);
}

export function card(...children: Child[]): HTMLElement {
  return element('div', { className: 'card' }, ...children);
}

export function row(...children: Child[]): HTMLElement {
  return element('div', { className: 'row' }, ...children);
}

export function hint(...children: Child[]): HTMLElement {
  return element('p', { className: 'hint' }, ...children);
}

/** A catalogue's file may hold longer texts than this, which is what devices get. */
const MOST_CHARACTERS = 200;

/** The shop's own text. A right-to-left mark in it cannot reorder the words around it. */
export function isolated(text: string): HTMLElement {
  return element('bdi', {}, text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}…` : text);
}

const MOST_LISTED = 5;

export function listed(texts: string[]): Child[] {
  const more = texts.length - MOST_LISTED;
  const first = texts.slice(0, MOST_LISTED).flatMap((text, i) => [i > 0 && ', ', isolated(text)]);
  return [...first, more > 0 && ` and ${count(more)} more`];
}
