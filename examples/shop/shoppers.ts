import { setTimeout as sleep } from 'node:timers/promises';
import { native } from '../../packages/aggregator/native-crypto.js';
import { Device } from '../../packages/client-sdk/src/device.js';
import { memoryStorage } from '../../packages/client-sdk/src/index.js';
import type { Policy } from '../../packages/client-sdk/src/sharing/policy.js';
import { clamp } from '../../packages/shared/math/linear.js';
import { publicNormals } from '../../packages/shared/math/public-random.js';
import { DEPARTMENTS, PRODUCTS } from './catalogue.js';

export const SHOPPERS = 700;
const AT_ONCE = 16;

/**
 * Invented customers, each a real SDK client. All of them answer the first run, so that it ends quickly. After that
 * some stay away, which leaves each round open for a visitor until its window has passed.
 */
export async function keepShopping(
  url: string,
  policy: Policy,
  tokenFor: (account: string) => string,
  onTrained: () => void,
): Promise<never> {
  const devices = await Promise.all(Array.from({ length: SHOPPERS }, (_, number) => newShopper(number)));
  let firstPlan: string | undefined;
  let turnout = SHOPPERS;
  for (let seen = 0; ; await sleep(50)) {
    const { sequence, round, plan } = await (await fetch(`${url}/v1/round`)).json();
    if (sequence === seen || !round) continue;
    seen = sequence;
    if (plan.seed !== (firstPlan ??= plan.seed) && turnout === SHOPPERS) {
      turnout = 0.8 * SHOPPERS;
      onTrained();
    }
    const queue = devices.slice(0, turnout).values();
    await Promise.all(
      Array.from({ length: AT_ONCE }, async () => {
        for (const device of queue) await device.sync();
      }),
    );
  }

  async function newShopper(number: number): Promise<Device> {
    const options = { url, storage: memoryStorage(), token: () => tokenFor(`shopper ${number}`) };
    // The simulator's platform: faster curves, and no pause before a report.
    const device = await Device.open(options, policy, { primitives: native, beatMilliseconds: 0 });
    for (const [item, rating] of ratingsOf(number)) await device.rate(item, rating);
    await device.setConsent(true);
    return device;
  }
}

const QUALITY = publicNormals('quality', PRODUCTS.length);

/** A shopper likes some departments more than others, and neighbouring departments go together. */
function ratingsOf(shopper: number): [item: string, rating: number][] {
  const leanings = publicNormals(`leanings ${shopper}`, DEPARTMENTS.length);
  const whims = publicNormals(`whims ${shopper}`, 2 * PRODUCTS.length);
  return PRODUCTS.flatMap(({ id, tags: [department] }, i): [string, number][] => {
    const own = DEPARTMENTS.indexOf(department);
    const liking = 0.8 * leanings[own] + 0.5 * leanings[(own + 3) % DEPARTMENTS.length];
    const isRated = whims[2 * i] + 0.2 * liking + 0.1 * QUALITY[i] > 0;
    return isRated ? [[id, clamp(Math.round(3.3 + liking + 0.25 * QUALITY[i] + 0.5 * whims[2 * i + 1]), 1, 5)]] : [];
  });
}
