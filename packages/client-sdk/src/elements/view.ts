import { isPageHidden, listen } from '../page.js';
import { context, withDefaultType } from './context.js';
import { logError } from './dom.js';

/** `<hushrec-view item type value item-title item-tags>` records one event for each page view. */
export class ViewElement extends HTMLElement {
  static observedAttributes = ['item', 'type'];
  private recorded?: string;

  connectedCallback(): void {
    // Waiting also lets a script set all the attributes before any is read.
    const recording = pageShown().then(() => this.record().catch((error) => logError(this, error)));
    context.views = Promise.all([context.views, recording]).then(() => {});
  }

  attributeChangedCallback(): void {
    if (this.isConnected) this.connectedCallback();
  }

  private async record(): Promise<void> {
    const [item, type] = [this.getAttribute('item'), this.getAttribute('type')];
    const event = JSON.stringify([item, type ?? 'view']);
    if (!this.isConnected || this.recorded === event) return;
    const isRepeat = [...document.querySelectorAll<ViewElement>(this.localName)].some(
      ({ recorded }) => recorded === event,
    );
    this.recorded = event;
    if (!item) throw new Error('It needs an item attribute, with an id from your catalogue.');
    // A plain `title` would be the element's tooltip.
    const tags = this.getAttribute('item-tags')
      ?.split(',')
      .map((tag) => tag.trim());
    const details = { title: this.getAttribute('item-title'), tags: tags?.filter(Boolean) };
    const value = this.hasAttribute('value') ? Number(this.getAttribute('value')) : undefined;
    const track = (given?: string): Promise<void> => context.rec.track(item, { type: given, value, details });
    if (!isRepeat) await (type ? track(type) : withDefaultType('view', track));
  }
}

/** Nobody has looked at a page that is being prerendered, or that was opened in a background tab. */
function pageShown(): Promise<void> {
  return new Promise((resolve) => {
    const check = (): void => {
      if (isPageHidden() || (document as { prerendering?: boolean }).prerendering) return;
      unwatch();
      resolve();
    };
    const unwatch = listen({ visibilitychange: check, prerenderingchange: check }, document);
    check();
  });
}
