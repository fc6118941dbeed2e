import { writeNote } from './page-outbox.js';

const VERSION = 1;
/** A page that is still open has had its worker carry a decision out by then. */
const ABANDONED_MILLISECONDS = 2000;

export interface Call {
  method: string;
  args: unknown[];
  time: number;
}

/** A withdrawal of consent or an erasure. Consent that is lost with its page does no harm, so it is never kept. */
export function isDecision({ method, args }: Call): boolean {
  return method === 'forget' || method === 'remove' || (method === 'setConsent' && args[0] === false);
}

/** Decisions are written down until a worker has carried them out, so that none is lost with its page. */
export class PendingDecisions {
  /** As text, those that this page is carrying out. */
  private readonly own = new Set<string>();

  constructor(
    private readonly key: string,
    private readonly storesAlways: boolean,
  ) {}

  /** Whether any page has one. */
  get isWaiting(): boolean {
    return this.read().length > 0;
  }

  /** The key's presence tells a later page, whose worker has not opened yet, that this device stores something. */
  allowStoring(): void {
    if (this.text() === null) this.write([]);
  }

  /** `work` must fail unless the decision has been carried out, or never can be. */
  async during<T>(call: Call, work: () => Promise<T>): Promise<T> {
    if (this.storesAlways || this.text() !== null) this.write([...this.read(), call]);
    return this.carryOut(call, work);
  }

  /** Starts those of other pages, in their order. Without `isAtOnce`, their own pages get a moment first. */
  resume(work: (call: Call) => Promise<unknown>, isAtOnce: boolean): void {
    for (const call of this.read())
      if (
        !this.own.has(JSON.stringify(call)) &&
        (isAtOnce || Math.abs(Date.now() - call.time) > ABANDONED_MILLISECONDS)
      )
        this.carryOut(call, () => work(call)).catch(() => {});
  }

  private async carryOut<T>(call: Call, work: () => Promise<T>): Promise<T> {
    const text = JSON.stringify(call);
    const strike = (): unknown =>
      this.isWaiting && this.write(this.read().filter((other) => JSON.stringify(other) !== text));
    this.own.add(text);
    try {
      const result = await work();
      strike();
      return result;
    } catch (error) {
      // Any other failure may pass, so a later page tries again.
      if ((error as { code?: string }).code === 'invalid-input') strike();
      throw error;
    } finally {
      this.own.delete(text);
    }
  }

  private read(): Call[] {
    try {
      const { version, value } = JSON.parse(this.text() ?? '');
      return version === VERSION ? value.filter(isDecision) : [];
    } catch {
      return [];
    }
  }

  private text(): string | null {
    try {
      return localStorage.getItem(this.key);
    } catch {
      return null;
    }
  }

  private write(value: Call[]): void {
    writeNote({ key: this.key, text: JSON.stringify({ version: VERSION, value }) });
  }
}
