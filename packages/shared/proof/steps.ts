/** Work that pauses now and then, so that a page can stay responsive. Where it pauses follows from public sizes alone. */
export type Steps<T> = Generator<void, T, void>;

export function finish<T>(steps: Steps<T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}
