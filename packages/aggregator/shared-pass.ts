import { newQueue } from '@hushrec/shared/queue';

/** Gives what runs `pass`, one at a time. All calls that come during one pass share the next, so each sees a fresh start. */
export function sharedPass<T>(pass: () => Promise<T>): () => Promise<T> {
  const inTurn = newQueue();
  let waiting: Promise<T> | undefined;
  return () =>
    (waiting ??= inTurn(() => {
      waiting = undefined;
      return pass();
    }));
}
