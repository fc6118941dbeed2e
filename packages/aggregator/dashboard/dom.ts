/** A string goes in as text, never as markup. The other values let a caller write `isShown && node`. */
export type Child = Node | string | false | null | undefined;

export function byId<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

/** For example, `element('button', { className: 'primary', onclick }, 'Save')`. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<Omit<HTMLElementTagNameMap[Tag], 'innerHTML' | 'outerHTML' | 'style'>> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...present(children));
  return made;
}

/**
 * Replaces only the children that differ, so that a refresh takes away neither focus nor selection. A child that holds
 * either is changed within in the same way. A node that is kept keeps its listeners, so equal nodes must act alike.
 */
export function update(parent: Element, ...children: Child[]): void {
  const wanted = present(children).map((child) => (typeof child === 'string' ? new Text(child) : child));
  wanted.forEach((child, i) => {
    const rest = [...parent.childNodes].slice(i);
    const [old, equal] = [rest[0], rest.findIndex((node) => node.isEqualNode(child))];
    if (equal >= 0) for (const node of rest.slice(0, equal)) node.remove();
    else if (!old || wanted.slice(i + 1).some((later) => later.isEqualNode(old)))
      parent.insertBefore(child, old ?? null);
    else if (isInUse(old) && old.cloneNode().isEqualNode(child.cloneNode())) update(old, ...child.childNodes);
    else old.replaceWith(child);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}

function isInUse(node: Node): node is Element {
  const selection = getSelection();
  const isSelected = selection?.isCollapsed === false && selection.containsNode(node, true);
  return (
    node instanceof Element && node !== document.activeElement && (isSelected || node.contains(document.activeElement))
  );
}

function present(children: Child[]): (Node | string)[] {
  return children.filter((child): child is Node | string => Boolean(child));
}
