import type { WorkerOptions, WorkerRecommender } from './contract.js';
import { RecommenderProxy } from './proxy.js';

export type { WorkerOptions, WorkerRecommender } from './contract.js';

/**
 * Opens this device's recommender in a worker, so that neither ranking nor a report holds up the page.
 *
 * @example
 * const rec = await createWorkerRecommender({ url, privacy: { trust: 'central', maxEpsilon: 4 } });
 * rec.startSync();
 * await rec.recommend({ count: 10 });
 */
export async function createWorkerRecommender(options: WorkerOptions): Promise<WorkerRecommender> {
  const proxy = new RecommenderProxy(options, {
    // Bundlers recognise exactly this form.
    worker: () => new Worker(new URL('./engine.js', import.meta.url), { type: 'module' }),
    inPage: () => import('./engine.js'),
  });
  await proxy.opened();
  return proxy.recommender();
}
