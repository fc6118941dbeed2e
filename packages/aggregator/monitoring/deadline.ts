export const LATE = Symbol('late');

/** What the work gives, or `LATE` if it has not ended in time. The work goes on either way. */
export function within<T>(milliseconds: number, work: Promise<T>): Promise<T | typeof LATE> {
  return new Promise((resolve, reject) => {
    // After a pause of the whole process, answers that have arrived meanwhile get their turn first.
    const timer = setTimeout(() => setImmediate(resolve, LATE), milliseconds);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
