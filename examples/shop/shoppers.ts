import { native } from '@hushrec/aggregator';
import { memoryStorage, type DeviceStorage, type PrivacyOptions } from '@hushrec/client-sdk';
import { Device, type LoadedModel, policyOf } from '@hushrec/client-sdk/internal';
import { PRODUCTS } from './catalogue.js';
import { EXPERIMENT } from './experiment.js';
import { choicesOf, habitsOf, type Action } from './habits.js';

/** As on real sites, about half of all shoppers come once. */
const RETURN_CHANCE = 0.5;
/** Shoppers wait in a line of this length to come back, so they do in a later round. All others are forgotten. */
const RETURNING_SHOPPERS = 100;
/**
 * The simulator's platform, since one process plays every device: faster curves, no padding of time or storage, and
 * one download of each model.
 */
const PLATFORM = { primitives: native, isPadded: false, models: new Map<string, LoadedModel>() };

interface Shopper {
  account: string;
  storage: DeviceStorage;
  nextVisit(): Action[];
  choose(items: string[]): Action[];
}

/** Invented customers. Each is a real SDK client with its own account and storage, under the visitor's policy. */
export class Shoppers {
  private readonly returning: Shopper[] = [];
  private count = 0;

  constructor(
    private readonly url: string,
    private readonly privacy: PrivacyOptions,
    private readonly tokenFor: (account: string) => string,
  ) {}

  /** The next shopper opens the shop, browses, perhaps buys, reports if their budget allows, and leaves. */
  async visit(): Promise<void> {
    const shopper = this.returning.length > RETURNING_SHOPPERS ? (this.returning.shift() as Shopper) : this.newcomer();
    const { url, privacy } = this;
    const options = { url, privacy, storage: shopper.storage, token: this.tokenFor(shopper.account) };
    const device = await Device.open(options, policyOf(options), PLATFORM);
    await device.setConsent(true, { earlier: false });
    // As a page does when it opens, this fetches the model and sends no report yet.
    await device.syncWith(async () => 'not-asked');
    await act(device, shopper.nextVisit());
    await lookAtShelf(device, shopper);
    const { error } = await device.sync();
    await device.close();
    // Only the latest model is asked for again.
    for (const digest of [...PLATFORM.models.keys()].slice(0, -1)) PLATFORM.models.delete(digest);
    // A report is refused if its round closes while it is on its way.
    if (error && error.code !== 'report-refused') console.error(`A shopper could not report. ${error.message}`);
    // Under `local` a shopper has only one report to give, so a second visit would teach the shop nothing.
    if (privacy.trust !== 'local' && Math.random() < RETURN_CHANCE) this.returning.push(shopper);
  }

  private newcomer(): Shopper {
    const number = this.count++;
    return {
      account: `shopper ${number}`,
      storage: memoryStorage(),
      nextVisit: habitsOf(number),
      choose: choicesOf(number),
    };
  }
}

/** What the shelf under the last product does by itself in a browser. */
async function lookAtShelf(device: Device, shopper: Shopper): Promise<void> {
  const { shelf, count } = EXPERIMENT;
  const list = device.arm(shelf) === 'trending' ? device.trending({ count }) : device.recommend({ count });
  const items = list.map(({ item }) => item);
  await device.shown(items, { shelf });
  const actions = shopper.choose(items);
  if (actions.length > 0) await device.click(actions[0][0], { shelf, count: 0 });
  await act(device, actions);
}

async function act(device: Device, actions: Action[]): Promise<void> {
  for (const [item, type] of actions) {
    const value = type === 'purchase' ? PRODUCTS.find(({ id }) => id === item)?.numbers.price : undefined;
    await device.track(item, { type, value });
  }
}
