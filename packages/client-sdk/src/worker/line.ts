import { type ErrorCode, HushrecError } from '../errors.js';

/** A worker, or one end of a message channel. */
export interface Port {
  postMessage(message: unknown): void;
  onmessage: ((event: MessageEvent) => unknown) | null;
}

type Methods<T> = { [K in keyof T]: (...args: never[]) => unknown };

/** Calls to the other side. They arrive, and their answers come back, in the order in which they were sent. */
export interface Line<Other extends Methods<Other>> {
  call<K extends keyof Other>(method: K, ...args: Parameters<Other[K]>): Promise<Awaited<ReturnType<Other[K]>>>;
  /** Every call that is waiting, and every later one, fails with this. */
  close(error: Error): void;
}

/** A message keeps neither an error's class nor its code. */
export interface PlainError {
  code?: ErrorCode;
  message: string;
}

export function plainError(error: unknown): PlainError {
  const code = error instanceof HushrecError ? error.code : undefined;
  return { code, message: String((error as Error | undefined)?.message ?? error) };
}

export function errorFrom({ code, message }: PlainError): Error {
  return code ? new HushrecError(code, message) : new Error(message);
}

export function openLine<Other extends Methods<Other>>(port: Port, own: object): Line<Other> {
  const waiting = new Map<number, [resolve: (value: never) => void, reject: (error: Error) => void]>();
  let lastId = 0;
  let closedWith: Error | undefined;
  port.onmessage = async ({ data: { id, method, args, value, error } }) => {
    if (!method) {
      const [resolve, reject] = waiting.get(id) ?? [];
      waiting.delete(id);
      return error ? reject?.(errorFrom(error)) : resolve?.(value as never);
    }
    try {
      port.postMessage({ id, value: await (own as Record<string, (...given: unknown[]) => unknown>)[method](...args) });
    } catch (cause) {
      port.postMessage({ id, error: plainError(cause) });
    }
  };
  return {
    call: (method, ...args) =>
      new Promise((resolve, reject) => {
        if (closedWith) throw closedWith;
        try {
          port.postMessage({ id: ++lastId, method, args });
        } catch (cause) {
          throw new HushrecError('invalid-input', `A worker takes only plain data. (${(cause as Error).message})`);
        }
        waiting.set(lastId, [resolve, reject]);
      }),
    close(error) {
      closedWith = error;
      port.onmessage = null;
      for (const [, reject] of waiting.values()) reject(error);
      waiting.clear();
    },
  };
}
