import { listen } from '../page.js';

/** A page that is hidden this soon after it began to load another is taken to be making way for that one. */
const LOADING_MILLISECONDS = 10_000;

/**
 * Tells whether the page is being left for another page of the same origin. Only what makes the browser ask the site
 * for a page counts. A click that the app handles itself must not, or a missing report would give that click away.
 */
export class NextPage {
  readonly close: () => void;
  private latest?: { event: Event; time: number };

  constructor(private readonly now: () => number) {
    const { navigation } = globalThis as { navigation?: Navigation };
    const note = (event: Event, isOwn: boolean): void => {
      this.latest = isOwn ? { event, time: now() } : undefined;
    };
    const onLink = (event: Event): void => {
      const link = event.composedPath().find((node): node is HTMLAnchorElement => isLink(node as Element));
      const { ctrlKey, metaKey, shiftKey, altKey, button } = event as MouseEvent;
      if (!link || ctrlKey || metaKey || shiftKey || altKey || button) return;
      if (isThisTab(link.target) && !link.hasAttribute('download') && !isFragment(link.href))
        note(event, isOwnOrigin(link.href));
    };
    const onForm = (event: Event): void => {
      const { target: form, submitter } = event as SubmitEvent;
      // A form's properties are hidden by any fields of the same name.
      const read = (name: string): string =>
        submitter?.getAttribute(`form${name}`) ?? (form as Element).getAttribute(name) ?? '';
      if (isThisTab(read('target')) && read('method').toLowerCase() !== 'dialog')
        note(event, isOwnOrigin(read('action')));
    };
    const onNavigate = (event: Event): void => {
      const { destination, downloadRequest } = event as NavigateEvent;
      if (!destination.sameDocument && typeof downloadRequest !== 'string') note(event, isOwnOrigin(destination.url));
    };
    // The app has intercepted the navigation, so no page loads.
    const onEntry = (): unknown => navigation?.transition && (this.latest = undefined);
    const stops = [
      listen({
        // Only a navigation within the origin has an activation, and only where there is the Navigation API.
        pageswap: (event) => navigation && note(event, Boolean((event as PageSwapEvent).activation)),
        pageshow: (event) => (event as PageTransitionEvent).persisted && note(event, false),
        ...(!navigation && { click: onLink, submit: onForm }),
      }),
    ];
    if (navigation && !('onpageswap' in globalThis))
      stops.push(listen({ navigate: onNavigate, currententrychange: onEntry }, navigation));
    this.close = () => stops.forEach((stop) => stop());
  }

  get isOwn(): boolean {
    const { latest } = this;
    return latest !== undefined && !latest.event.defaultPrevented && this.now() - latest.time <= LOADING_MILLISECONDS;
  }
}

function isLink(node: Element): boolean {
  return (node.tagName === 'A' || node.tagName === 'AREA') && node.hasAttribute('href');
}

function isThisTab(target: string): boolean {
  return ['', '_self', '_parent', '_top'].includes(target);
}

function isFragment(address: string): boolean {
  return address.startsWith(`${location.href.split('#')[0]}#`);
}

function isOwnOrigin(address: string): boolean {
  try {
    return new URL(address, document.baseURI).origin === location.origin;
  } catch {
    return false;
  }
}
