export type Child = Node | string | false | undefined;

/** Children are nodes or plain text, never markup. */
export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Record<string, string> = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  const created = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) created.setAttribute(name, value);
  created.append(...children.filter((child): child is Node | string => Boolean(child)));
  return created;
}

const sheets = new Map<string, CSSStyleSheet>();

/** The styles go in a constructed sheet, since a content security policy may forbid a style element. */
export function attachShadow(host: HTMLElement, css: string, ...children: Child[]): void {
  if (!sheets.has(css)) (sheets.set(css, new CSSStyleSheet()).get(css) as CSSStyleSheet).replaceSync(css);
  const root = host.attachShadow({ mode: 'open' });
  root.adoptedStyleSheets = [sheets.get(css) as CSSStyleSheet];
  root.append(...children.filter((child): child is Node | string => Boolean(child)));
}

export function templateIn(host: Element): DocumentFragment | undefined {
  return host.querySelector<HTMLTemplateElement>(':scope > template')?.content;
}

/** The page's language at this element. A malformed one would make every formatter throw. */
export function localeOf(host: Element): string | undefined {
  try {
    return Intl.getCanonicalLocales(host.closest('[lang]')?.getAttribute('lang') ?? [])[0];
  } catch {
    return undefined;
  }
}

export function logError(host: Element, error: unknown): void {
  console.error(`Hushrec: <${host.localName}>: ${(error as Error).message}`, host);
}
