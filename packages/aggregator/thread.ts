import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Worker, type MessagePort } from 'node:worker_threads';

/** A worker thread that answers one question at a time. `entry` is a name in the package's `imports`. */
export class Thread<Question, Answer> {
  private worker?: Worker;

  constructor(private readonly entry: string) {}

  /** Starts it, so that its code loads while this thread does something else. After a crash it starts afresh. */
  warm(): Worker {
    if (this.worker) return this.worker;
    const worker = new Worker(createRequire(import.meta.url).resolve(this.entry));
    return (this.worker = worker.on('error', () => (this.worker = undefined)));
  }

  async ask(question: Question, handedOver?: MessagePort[]): Promise<Answer> {
    const worker = this.warm();
    worker.postMessage(question, handedOver);
    return (await once(worker, 'message'))[0];
  }

  async close(): Promise<void> {
    await this.worker?.terminate();
  }
}
