export interface PageListener {
  /** The page is hidden or closing, and may get no time to wait for anything. `staysOnSite` if the next page is the site's own. */
  leave(staysOnSite: boolean): void;
  /** The page is shown again, or the network is back. */
  resume(): void;
  /** The page is back from the browser's cache, where it heard nothing from other tabs. */
  restore(): void;
}

/** Where there is no page, the user is always taken to be there. */
export function isPageHidden(): boolean {
  return globalThis.document?.visibilityState === 'hidden';
}

/** Follows the page's life cycle until the returned function is called. */
export function watchPage({ leave, resume, restore }: PageListener): () => void {
  let [isAway, staysOnSite] = [false, false];
  // A closing page is first hidden and then unloaded, or the other way round. That is one departure.
  const onLeave = (): void => {
    if (!isAway) leave(staysOnSite);
    isAway = true;
  };
  const onReturn = (): void => {
    isAway = staysOnSite = false;
    resume();
  };
  const handlers: Record<string, (event: Event) => unknown> = {
    // Only a navigation within the origin has an activation.
    pageswap: (event) => (staysOnSite = Boolean((event as PageSwapEvent).activation)),
    pagehide: onLeave,
    pageshow(event) {
      if (!(event as PageTransitionEvent).persisted) return;
      restore();
      onReturn();
    },
    visibilitychange: () => (isPageHidden() ? onLeave() : onReturn()),
    online: resume,
  };
  const forEach = (method: 'addEventListener' | 'removeEventListener'): void =>
    Object.entries(handlers).forEach(([name, handler]) => globalThis[method]?.(name, handler, true));
  forEach('addEventListener');
  return () => forEach('removeEventListener');
}
