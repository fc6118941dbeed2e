type Child = Node | string | false | undefined;

/** Children are nodes or plain text, never markup. */
export function element<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  properties: Partial<HTMLElementTagNameMap[K]>,
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...children.filter((child): child is Node | string => Boolean(child)));
  return created;
}

export function byId<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

/** Replaces an element's content, and puts the focus back on the control of the same name. */
export function redraw(id: string, children: Node[]): void {
  const parent = byId(id);
  const focused = parent.contains(document.activeElement)
    ? document.activeElement?.getAttribute('aria-label')
    : undefined;
  const draft = element('div', {}, ...children);
  if (draft.innerHTML === parent.innerHTML) return;
  parent.replaceChildren(...children);
  [...parent.querySelectorAll('button')]
    .find((button) => focused && button.ariaLabel === focused)
    ?.focus({ preventScroll: true });
}
