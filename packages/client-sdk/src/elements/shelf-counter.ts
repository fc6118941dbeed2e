import { isPageHidden, listen } from '../page.js';
import { context } from './context.js';
import { logError } from './dom.js';
import { pageKey } from './shown-orders.js';

/** A shelf whose edge only just shows has not been seen. */
const VIEWPORT_MARGIN = '-40px 0px';

/** Counts a shelf's showings, and the clicks on it. */
export class ShelfCounter {
  /** Undefined while the element has nothing that counts. */
  private listed?: { shelf: string; arm?: string };
  private counted?: string;
  private isInViewport = false;

  constructor(private readonly host: Element) {
    const onClick = (event: Event): void => {
      const path = event.composedPath();
      const inside = path.slice(0, path.indexOf(host)) as HTMLElement[];
      const isChoice = (event as MouseEvent).button < 2 && inside.some((node) => node.matches?.('a, button'));
      if (!this.listed || !isChoice) return;
      const { shelf } = this.listed;
      this.count(true);
      // The item's own page records the view, so this must not add a second event to it.
      const item = inside.find(({ dataset }) => dataset?.item)?.dataset.item ?? shelf;
      context.rec.track(item, { shelf, count: 0 }).catch((error) => logError(host, error));
    };
    for (const type of ['click', 'auxclick']) host.addEventListener(type, onClick, true);
  }

  /** Follows the viewport until the returned function is called. */
  watch(): () => void {
    const observer = new IntersectionObserver(
      (changes) => {
        this.isInViewport = changes[changes.length - 1].isIntersecting;
        this.count();
      },
      { rootMargin: VIEWPORT_MARGIN },
    );
    observer.observe(this.host);
    const unwatch = listen({ visibilitychange: () => this.count() }, document);
    return () => {
      observer.disconnect();
      unwatch();
    };
  }

  set(listed?: { shelf: string; arm?: string }): void {
    this.listed = listed;
    this.count();
  }

  private count(isSeen = this.isInViewport && !isPageHidden()): void {
    const { listed, host } = this;
    // No report uses a showing from before consent, so consent leads to another.
    const showing = JSON.stringify([listed, pageKey(), context.rec.getSnapshot().consent]);
    if (!listed || !isSeen || showing === this.counted) return;
    this.counted = showing;
    context.rec.shown([], { shelf: listed.shelf }).catch((error) => logError(host, error));
  }
}
