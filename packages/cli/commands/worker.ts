import { buildOf, JobThread, printable, threadsHere } from '@hushrec/simulator';
import { openQueue, QueueWorker } from '@hushrec/simulator/queue';
import { interruption } from '../interruption.js';
import manifest from '../package.json' with { type: 'json' };

export async function run({ queue: url, threads = threadsHere() }: { queue: string; threads?: number }): Promise<void> {
  const queue = await openQueue(url, buildOf(manifest.version));
  const runners = Array.from({ length: threads }, () => new JobThread());
  const log = (line: string): void => console.error(printable(line));
  log(`Hushrec ${queue.build} is waiting for jobs, ${threads} at a time.`);
  await new QueueWorker(queue, runners, log, interruption()).run().finally(() => queue.close());
}
