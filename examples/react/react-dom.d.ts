// The two functions that this example uses. An app of your own would install @types/react-dom.
declare module 'react-dom/client' {
  export function hydrateRoot(container: Element, children: import('react').ReactNode): unknown;
}
declare module 'react-dom/server' {
  export function renderToString(children: import('react').ReactNode): string;
}
