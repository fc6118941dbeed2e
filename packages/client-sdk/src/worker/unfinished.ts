import { MAX_ID_LENGTH } from '@hushrec/shared/catalogue';
import type { TrackOptions } from '../api.js';
import type { Use } from '../entry.js';
import type { Permission } from '../history.js';
import { writeNote } from './page-outbox.js';

const VERSION = 1;

export interface Call {
  method: string;
  args: unknown[];
  time: number;
}

/** The calls that the worker has not answered yet. A closing page leaves those that matter to the next one. */
export class Unfinished {
  private readonly calls = new Set<Call>();
  private permission?: Permission;

  constructor(private readonly prefix: string) {}

  async during<T>(call: Call, work: () => Promise<T>): Promise<T> {
    this.calls.add(call);
    // An earlier page's consent must not come back after a withdrawal here.
    if (call.method === 'setConsent' && this.decisions().length > 0) this.write(this.decisions().filter(isErasure));
    return work().finally(() => this.calls.delete(call));
  }

  /** The key's presence tells a later page, whose worker has not opened yet, that this device stores something. */
  heard(permission: Permission): void {
    this.permission = permission;
    if (permission.mayStore && this.read() === null) this.write([]);
  }

  /** Has an earlier page's decisions carried out, in their order. */
  async resume(carryOut: (call: Call) => Promise<unknown>): Promise<void> {
    const decisions = this.decisions();
    for (const call of decisions) await carryOut(call);
    if (decisions.length > 0) this.write([]);
  }

  /** For a closing page. */
  save(): void {
    const { permission: terms } = this;
    const calls = [...this.calls];
    const decisions = calls.filter(isDecision);
    const mayStore = this.read() !== null || decisions.some(({ args }) => args[0] === true);
    if (decisions.length > 0 && mayStore) this.write([...this.decisions(), ...decisions]);
    // The history reads these as a closing page's own events, and enters none twice.
    const uses = calls.flatMap((call) => useOf(call) ?? []).map((use) => ({ ...use, terms }));
    if (uses.length > 0 && decisions.length === 0 && terms?.mayStore)
      writeNote({ key: `${this.prefix}history:unsaved`, text: JSON.stringify({ version: VERSION, value: uses }) });
  }

  private decisions(): Call[] {
    try {
      const { version, value } = JSON.parse(this.read() ?? '');
      return version === VERSION ? value.filter(isDecision) : [];
    } catch {
      return [];
    }
  }

  private read(): string | null {
    try {
      return localStorage.getItem(`${this.prefix}decisions`);
    } catch {
      return null;
    }
  }

  private write(value: Call[]): void {
    writeNote({ key: `${this.prefix}decisions`, text: JSON.stringify({ version: VERSION, value }) });
  }
}

/** An answer or an erasure that a visitor has asked for must not be lost with the page. */
export function isDecision(call: Call): boolean {
  return call.method === 'setConsent' || isErasure(call);
}

function isErasure({ method }: Call): boolean {
  return method === 'forget' || method === 'remove';
}

/** The event that a call records, if it is a sound one. */
export function useOf({ method, args: [id, given], time }: Call): Use | undefined {
  const item = typeof id === 'string' || Number.isSafeInteger(id) ? String(id) : '';
  if (!item || item.length > MAX_ID_LENGTH) return undefined;
  if (method === 'rate') return Number.isFinite(given) ? { item, time, rating: given as number } : undefined;
  if (method !== 'click' && method !== 'track') return undefined;
  const { type, count: clicks = 1 } = (method === 'click' ? { count: given } : (given ?? {})) as TrackOptions;
  if (!(Number.isFinite(clicks) && clicks > 0)) return undefined;
  return { item, time, clicks, events: typeof type === 'string' ? [[type, clicks]] : undefined };
}
