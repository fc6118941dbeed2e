import { createRequire } from 'node:module';
import { Worker, type MessagePort } from 'node:worker_threads';

/** A worker thread that answers questions in the order asked. `entry` is a name in the `imports` of the package that holds the file `from`. */
export class Thread<Question, Answer> {
  private worker?: Worker;
  private advancedAt = 0;
  private readonly unanswered: { resolve(answer: Answer): void; reject(error: unknown): void }[] = [];

  constructor(
    private readonly entry: string,
    private readonly from = import.meta.url,
  ) {}

  get isBusy(): boolean {
    return this.unanswered.length > 0;
  }

  /** How long it has been at its present question. */
  waitedMilliseconds(): number {
    return this.isBusy ? performance.now() - this.advancedAt : 0;
  }

  /** After a crash it starts afresh. */
  private started(): Worker {
    if (this.worker) return this.worker;
    const worker = new Worker(createRequire(this.from).resolve(this.entry));
    // A late answer from a crashed worker must not be taken for one from its successor.
    worker.on('message', (answer: Answer) => {
      if (worker !== this.worker) return;
      this.advancedAt = performance.now();
      this.unanswered.shift()?.resolve(answer);
    });
    worker.on('error', (error) => {
      if (worker !== this.worker) return;
      this.worker = undefined;
      for (const { reject } of this.unanswered.splice(0)) reject(error);
    });
    return (this.worker = worker);
  }

  ask(question: Question, handedOver?: MessagePort[]): Promise<Answer> {
    return new Promise((resolve, reject) => {
      this.started().postMessage(question, handedOver);
      if (!this.isBusy) this.advancedAt = performance.now();
      this.unanswered.push({ resolve, reject });
    });
  }

  async close(): Promise<void> {
    await this.worker?.terminate();
  }
}
