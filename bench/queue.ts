import { dispatch, openQueue, QueueWorker, type Runner } from '@hushrec/simulator/queue';
import { syntheticDataset } from '@hushrec/simulator/synthetic';
import type { Figure } from './figure.js';
import { startPostgres } from './postgres.js';

const JOBS = 2000;
const WORKERS = [1, 8];
/** About the size of a real result. */
const OUTCOME = { padding: 'x'.repeat(1000) } as never;

/** Jobs that take no time, from the first insert until the sweep has every result, with PostgreSQL on this machine. */
export async function* benchQueue(): AsyncGenerator<Figure> {
  const postgres = await startPostgres();
  try {
    for (const workers of WORKERS) {
      const milliseconds = await timeJobs(await postgres.newDatabase(), workers);
      yield { name: `${JOBS} empty jobs, workers: ${workers}`, value: milliseconds / JOBS, unit: 'ms a job' };
    }
  } finally {
    await postgres.remove();
  }
}

async function timeJobs(url: string, workers: number): Promise<number> {
  const dataset = syntheticDataset({ users: 100, feedback: 'ratings', seed: 1 });
  const jobs = Array.from({ length: JOBS }, (_, seed) => ({ users: dataset.userIds.length, seed }));
  const [own, ...others] = await Promise.all(Array.from({ length: 1 + workers }, () => openQueue(url, 'bench')));
  const runner: Runner = { ask: async () => OUTCOME, close: async () => {} };
  const [stop, ignore] = [new AbortController(), (): void => {}];
  const working = others.map((queue) => new QueueWorker(queue, [runner], ignore, stop.signal).run());
  const onFailed = (_: unknown, cause: string): never => {
    throw new Error(cause);
  };
  try {
    const started = performance.now();
    await dispatch(own, {
      name: 'bench',
      jobs,
      populations: [dataset],
      onDone: ignore,
      onFailed,
      onWaiting: ignore,
      onDataLeft: console.error,
    });
    return performance.now() - started;
  } finally {
    stop.abort();
    await Promise.all(working);
    await Promise.all([own, ...others].map((queue) => queue.close()));
  }
}
