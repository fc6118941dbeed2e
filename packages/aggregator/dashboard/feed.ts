import { isSignedIn, request } from './session.js';

export interface Pace {
  everyMilliseconds: number;
  timeoutMilliseconds: number;
}

/** The latest answer of one admin route, asked for again and again. A failure keeps the answer before it. */
export class Feed<T> {
  value?: T;
  updatedAt?: number;
  /** Why the latest request gave no answer. */
  fault?: string;
  private timer?: ReturnType<typeof setTimeout>;
  private requests = 0;

  constructor(
    private readonly path: string,
    private readonly pace: Pace,
    readonly isWanted: () => boolean,
    private readonly onChange: () => void,
  ) {}

  /** Asks now, and then at its pace for as long as it is wanted and someone can see the page. */
  async refresh(): Promise<void> {
    clearTimeout(this.timer);
    const own = ++this.requests;
    if (!isSignedIn() || document.hidden || !this.isWanted()) return;
    const outcome = await ask<T>(this.path, { timeoutMilliseconds: this.pace.timeoutMilliseconds });
    // An answer from before a change must not replace one from after it.
    if (own !== this.requests) return;
    this.timer = setTimeout(() => void this.refresh(), this.pace.everyMilliseconds);
    this.fault = outcome.fault;
    if (!outcome.fault) Object.assign(this, { value: outcome.value, updatedAt: Date.now() });
    this.onChange();
  }
}

/** The answer, or a sentence that says why there is none. */
export async function ask<T>(...terms: Parameters<typeof request>): Promise<{ value?: T; fault?: string }> {
  try {
    const response = await request(...terms);
    if (response.ok) return { value: response.status === 204 ? undefined : await response.json() };
    // A proxy answers for a server that is down, and not in JSON.
    const problem = await response.json().catch(() => undefined);
    return { fault: problem?.detail ?? `The server's address answers with error ${response.status}.` };
  } catch (error) {
    return { fault: silenceOf(error) };
  }
}

export function silenceOf(error: unknown): string {
  // Aborted, if the time ran out while the body was arriving.
  const isLate = error instanceof DOMException && ['TimeoutError', 'AbortError'].includes(error.name);
  return isLate ? 'The server is not answering.' : 'The server cannot be reached.';
}
