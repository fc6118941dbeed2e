/** Each command's code is loaded only when it runs, so that none pays for another's libraries. */
export function lazily<A extends unknown[]>(
  load: () => Promise<{ run(...args: A): Promise<void> | void }>,
): (...args: A) => Promise<void> {
  return async (...args) => (await load()).run(...args);
}
