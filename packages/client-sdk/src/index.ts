import type { Recommender, RecommenderOptions } from './api.js';
import { Device } from './device.js';
import { policyOf } from './input.js';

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
export async function createRecommender(options: RecommenderOptions): Promise<Recommender> {
  const policy = policyOf(options);
  if (policy.trust !== 'central' && !options.links) {
    console.warn(
      "Hushrec: whoever hosts an item's image or url can see what is recommended, and the server chooses those addresses. Set `links` to the origins that you trust, or to [] to allow only relative links.",
    );
  }
  return (await Device.open(options, policy)).noteUnknownOptions(options);
}
