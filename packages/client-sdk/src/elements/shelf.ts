import type { Recommendation } from '../api.js';
import { cardFrom, defaultCard, priceFormatOf } from './card.js';
import { context } from './context.js';
import { attachShadow, element, logError, templateIn } from './dom.js';
import { ShelfCounter } from './shelf-counter.js';
import { LABELS, rank, REQUEST_ATTRIBUTES, requestOf, type ShelfRequest, stillOffered } from './shelf-request.js';
import { SHELF_STYLE } from './shelf-style.js';
import { pageKey } from './shown-orders.js';

/** `<hushrec-shelf>` lists recommendations. While it has none, the site's own content inside it shows. */
export class ShelfElement extends HTMLElement {
  static observedAttributes = [...REQUEST_ATTRIBUTES, 'currency', 'label'];

  /** Cards from the site's template stay in the page, where its style sheets reach them, and show through this slot. */
  private readonly cardSlot = element('slot', { name: 'item' });
  private readonly list = element('div', { part: 'list', role: 'list' }, this.cardSlot);
  private readonly frame = element('div', { id: 'frame' }, element('slot'), this.list);
  private shown = { items: [] as string[], content: '', address: '' };
  private updates = Promise.resolve();
  private isQueued = false;
  private isPostponed = false;
  private loggedError?: string;
  private readonly counter = new ShelfCounter(this);
  private stops: (() => void)[] = [];

  constructor() {
    super();
    attachShadow(this, SHELF_STYLE, this.frame);
    for (const event of ['pointerleave', 'focusout'])
      this.addEventListener(event, () => this.isPostponed && setTimeout(() => this.refresh()));
  }

  connectedCallback(): void {
    this.stops = [context.rec.subscribe(() => this.refresh()), this.counter.watch()];
    this.refresh();
  }

  disconnectedCallback(): void {
    for (const stop of this.stops) stop();
  }

  attributeChangedCallback(): void {
    this.refresh();
  }

  private refresh(): void {
    if (this.isQueued) return;
    this.isQueued = true;
    this.updates = this.updates
      .then(() => context.views)
      .then(() => {
        this.isQueued = false;
        return this.isConnected ? this.update() : undefined;
      })
      .catch((error: Error) => {
        this.log(error);
        this.draw([]);
        this.counter.set();
      });
  }

  private async update(): Promise<void> {
    const { rec, orders } = context;
    const [own, format] = [requestOf(this), priceFormatOf(this)];
    const shelf = own.options.shelf || own.kind;
    const { hasModel } = rec.getSnapshot();
    const arm = hasModel ? await rec.arm(shelf) : undefined;
    // In an arm that is not named after a kind, the site's own content is the list.
    const isSites = arm !== undefined && !Object.hasOwn(LABELS, arm);
    // The server names the arms, so it must not be able to swap in a list whose pictures tell more than the page's own.
    const kinds = [own.kind, 'trending', ...(this.getAttribute('arms')?.split(/[\s,]+/) ?? [])];
    const isRefused = arm !== undefined && !isSites && !kinds.includes(arm);
    if (isRefused) this.log(new Error(`Its experiment has the arm "${arm}". To allow that, add arms="${arm}".`));
    const request = arm === undefined || isSites || isRefused ? own : requestOf(this, arm);
    this.list.setAttribute('aria-label', this.getAttribute('label') ?? LABELS[request.kind]);
    if (!hasModel) return;
    const earlier = this.earlierShelves();
    const key = JSON.stringify([pageKey(), earlier.length, digestOf(JSON.stringify(request))]);
    const items = isSites ? [] : await this.listFor(request, key, earlier);
    this.draw(items, format);
    if (this.isPostponed) return;
    if (items.length > 0) orders.note(key, this.shown.items);
    if (arm === undefined || isRefused) this.removeAttribute('arm');
    else this.setAttribute('arm', arm);
    // An arm counts even with an empty list, or its visitors would not be like those of the others.
    this.counter.set(!isRefused && (arm !== undefined || items.length > 0) ? { shelf, arm } : undefined);
  }

  private async listFor(request: ShelfRequest, key: string, earlier: ShelfElement[]): Promise<Recommendation[]> {
    const { orders } = context;
    const ranked = orders.toRestore(key)
      ? []
      : await rank(this.hasAttribute('distinct') ? await ShelfElement.without(earlier, request) : request);
    // Asked again, since a ranking that began before the page was left ends after Back.
    const restored = orders.toRestore(key);
    return restored ? stillOffered(restored, request) : ranked;
  }

  private log(error: Error): void {
    if (this.loggedError !== error.message) logError(this, error);
    this.loggedError = error.message;
  }

  private earlierShelves(): ShelfElement[] {
    const all = [...(this.getRootNode() as Document).querySelectorAll<ShelfElement>(this.localName)];
    return all.slice(0, all.indexOf(this));
  }

  private static async without(shelves: ShelfElement[], request: ShelfRequest): Promise<ShelfRequest> {
    await Promise.all(shelves.map(({ updates }) => updates));
    const exclude = [...(request.options.exclude ?? []), ...shelves.flatMap(({ shown }) => shown.items)];
    return { ...request, options: { ...request.options, exclude } };
  }

  /** Whether new cards could take a click or the focus that was meant for what is there now. */
  private isInUse(): boolean {
    const hasFocus = this.contains((this.getRootNode() as Document).activeElement);
    if (this.shown.items.length === 0) return hasFocus || this.querySelector(':is(a, button, input):hover') !== null;
    // In a single-page app, a click on a card can lead to another page that keeps the element.
    return this.shown.address === location.href && (hasFocus || this.matches(':hover'));
  }

  private draw(items: Recommendation[], format?: (price: number) => string): void {
    const details = items.map(({ item, title, tags, numbers, url, image }) => [item, title, tags, numbers, url, image]);
    const content = JSON.stringify([details, items.map(({ pinned }) => pinned), this.getAttribute('currency')]);
    const isSame = content === this.shown.content;
    this.isPostponed = !isSame && this.isInUse();
    if (this.isPostponed) return;
    this.shown = { items: items.map(({ item }) => item), content, address: location.href };
    if (isSame) return;
    const template = templateIn(this);
    const cards = items.map((item) =>
      element(
        'div',
        {
          part: 'item',
          role: 'listitem',
          'data-item': item.item,
          ...(item.pinned && { 'data-pinned': '' }),
          ...(template && { slot: 'item' }),
        },
        template ? cardFrom(template, item, format) : defaultCard(item, format),
      ),
    );
    for (const card of this.querySelectorAll(':scope > [slot=item]')) card.remove();
    this.list.replaceChildren(this.cardSlot);
    (template ? this : this.list).append(...cards);
    this.frame.classList.toggle('filled', cards.length > 0);
    this.setAttribute('state', cards.length > 0 ? 'filled' : 'empty');
  }
}

/** A request can name thousands of items, and its key is stored. */
function digestOf(text: string): number {
  let digest = 0;
  for (let i = 0; i < text.length; i++) digest = (Math.imul(digest, 31) + text.charCodeAt(i)) | 0;
  return digest;
}
