export interface PageListener {
  /** The page is hidden or closing, and may get no time to wait for anything. */
  leave(): void;
  /** The page is shown again, or the network is back. */
  resume(): void;
  /** The page is back from the browser's cache, where it heard nothing from other tabs. */
  restore(): void;
}

let isHiddenAsTold: boolean | undefined;

/** For a worker, which cannot see its page. */
export function setPageHidden(isHidden: boolean): void {
  isHiddenAsTold = isHidden;
}

/** Where there is no page, the user is always taken to be there. */
export function isPageHidden(): boolean {
  return isHiddenAsTold ?? globalThis.document?.visibilityState === 'hidden';
}

/** Follows the page's life cycle until the returned function is called. */
export function watchPage({ leave, resume, restore }: PageListener): () => void {
  let isAway = false;
  // A closing page is first hidden and then unloaded, or the other way round. That is one departure.
  const onLeave = (): void => {
    if (!isAway) leave();
    isAway = true;
  };
  const onReturn = (): void => {
    isAway = false;
    resume();
  };
  return listen({
    pagehide: onLeave,
    pageshow: ifCached(() => {
      restore();
      onReturn();
    }),
    visibilitychange: () => (isPageHidden() ? onLeave() : onReturn()),
    online: resume,
  });
}

/** Calls `enter` as the page goes into the browser's back-forward cache, and `exit` as it comes back. */
export function watchCache(enter: () => void, exit = (): void => {}): () => void {
  return listen({ pagehide: ifCached(enter), pageshow: ifCached(exit) });
}

function ifCached(act: () => void): (event: Event) => unknown {
  return (event) => (event as PageTransitionEvent | undefined)?.persisted && act();
}

/** Handles these events of the page until the returned function is called. */
export function listen(
  handlers: Record<string, (event: Event) => unknown>,
  target: EventTarget = globalThis,
): () => void {
  const forEach = (method: 'addEventListener' | 'removeEventListener'): void =>
    Object.entries(handlers).forEach(([name, handler]) => target[method]?.(name, handler, true));
  forEach('addEventListener');
  return () => forEach('removeEventListener');
}
