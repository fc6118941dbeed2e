import { byId, element, update } from './dom.js';
import type { Feed } from './feed.js';
import { when } from './format.js';

/** Says when the figures are from, and why if they could not be refreshed. Gives whether they are old. */
export function renderFreshness(feeds: Pick<Feed<unknown>, 'fault' | 'updatedAt'>[]): boolean {
  const fault = feeds.find((feed) => feed.fault)?.fault;
  const oldest = Math.min(...feeds.map(({ updatedAt }) => updatedAt ?? Infinity));
  const hasFigures = Number.isFinite(oldest);
  const age = hasFigures ? `The figures below are old. They are from ${when(oldest)}. ` : '';
  const remedy = 'Check your connection, and then that the server is running. This page keeps trying by itself.';
  update(byId('fault'), fault && element('h2', {}, fault), fault && element('p', {}, age + remedy));
  update(byId('updated'), hasFigures && `Updated ${new Date(oldest).toLocaleTimeString()}`);
  document.body.classList.toggle('old', Boolean(fault));
  document.title = fault ? 'Fault: Hushrec' : 'Hushrec';
  return Boolean(fault);
}
