import type { Recommender, RecommenderOptions } from './api.js';
import { openDevice } from './open.js';

export type * from './api.js';
export { HushrecError, type ErrorCode } from './errors.js';
export { fromAsyncStorage, memoryStorage, type DeviceStorage, type ItemStore } from './storage/storage.js';

/**
 * Opens this device's recommender from storage. It makes no request.
 *
 * @example
 * const rec = await createRecommender({ url, privacy: { trust: 'local', maxEpsilon: 4 }, token });
 * await rec.sync();
 * await rec.rate('sku-42', 5);
 * rec.recommend({ count: 10 });
 */
export function createRecommender(options: RecommenderOptions): Promise<Recommender> {
  return openDevice(options);
}
