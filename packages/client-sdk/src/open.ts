import type { RecommenderOptions } from './api.js';
import { Device } from './device.js';
import { policyOf } from './input.js';
import type { Platform } from './platform.js';

/** Checks an app's options, and opens its recommender. */
export async function openDevice(options: RecommenderOptions, platform?: Partial<Platform>): Promise<Device> {
  const policy = policyOf(options);
  if (policy.trust !== 'central' && !options.links) {
    console.warn(
      "Hushrec: whoever hosts an item's image or url can see what is recommended, and the server chooses those addresses. Set `links` to the origins that you trust, or to [] to allow only relative links.",
    );
  }
  return (await Device.open(options, policy, platform)).noteUnknownOptions(options);
}
