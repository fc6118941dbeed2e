import {
  allocateHistories,
  counted,
  type DayOfEvents,
  DEFAULT_DAYS,
  type Event,
  fastRandom,
  packTimeline,
  publicScale,
  type Random,
  requireFewVisits,
  type TimedDataset,
  visitDays,
  type VisitOptions,
} from '@hushrec/data';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { mix } from '@hushrec/shared/math';
import type { Feedback, Scale } from '@hushrec/shared/parameters';
import { inventItems, shuffledPositions } from './items.js';
import { catalogueSize, DEFAULT_SCALE, drawLength } from './population.js';
import { SyntheticUser } from './user.js';

type ShopOptions = VisitOptions & { users: number; feedback: Feedback; scale?: Scale; seed: number };

/*
 * The constants put the shop among three real ones: clothes (Lapczynski and Bialowas, UCI), webshop (YOOCHOOSE, RecSys
 * Challenge 2015) and retail (Daqing Chen, UCI). The last column is for 8,000 visitors and seed 1. A dash is unknown.
 *
 *                                                  clothes  webshop   retail  invented
 *   visits for each item                               111        7        5        25
 *   distinct items in a visit: mean                    6.2      2.9       23       5.8
 *     median, and 90th percentile                    4, 14     2, 5   17, 49     4, 12
 *   visitors who return                                  -        -      64%       48%
 *   items of a later visit that were seen before         -        -      42%       18%
 *   share of the most popular tenth of the items       27%      59%      45%       37%
 *   correlation of popularity 5 days apart            0.99     0.41     0.97      0.90
 *     and 21 days apart                               0.97        -     0.92      0.85
 *   hit rate: by popularity                           0.30     0.14     0.07      0.18
 *     by popularity and words shared by titles        0.37        -     0.13      0.22
 *     by which items share visits                     0.47     0.50     0.18      0.37
 *
 * The correlations are corrected for sampling noise. The hit rate is how often 20 items that are chosen from one item
 * of a visit include a second one. It is learned on half of the visits, and tested on 3,000 pairs from the others.
 * So titles give about a fifth of the gain over popularity here, which is less than in either real shop.
 */

/** Half of the visitors come once, and the others make up this mean. Retail's mean is 3.9, over a year. */
const DEFAULT_VISITS = 2.5;
/** Events, of which some repeat an item. */
const MEAN_VISIT_LENGTH = 7;
/** After a visit's first item, the shares of events that stay in that item's collection, and with its kind of goods. */
const COLLECTION_SHARE = 0.3;
const KIND_SHARE = 0.45;
/** A collection is a few items of any kinds that go together. No title, tag or id shows it. */
const COLLECTION_SIZE = 8;
/** Of the other events, the shares that go to an item from an earlier visit, and to a passing hit. The rest follow taste. */
const REPEAT_SHARE = 0.35;
const HIT_SHARE = 0.15;
/** A random item becomes a hit each day, and its events come this long afterwards, on average. */
const MEAN_HIT_AGE_DAYS = 6;

/** One for each of the genres that tastes are about. */
const KINDS = 'cushion throw lamp vase basket rug tray clock frame stool planter apron'.split(' ');
const COLOURS = 'Blue Green Red White Black Grey Ochre Pink Cream Navy Olive'.split(' ');
const STYLES = 'plain striped dotted floral checked rustic vintage'.split(' ');

/**
 * Invents a shop's timeline, with tastes, items that go together, moving hits and some repeats. One seed gives one result.
 * @example syntheticShop({ users: 5000, feedback: 'clicks', seed: 1 })
 */
export function syntheticShop(options: ShopOptions): TimedDataset {
  const { users, feedback, seed, visits = DEFAULT_VISITS, days = DEFAULT_DAYS } = options;
  requireFewVisits(users * visits);
  const scale = publicScale(feedback, options.scale) ?? DEFAULT_SCALE;
  const items = catalogueSize(users);
  const random = fastRandom(`shop ${seed}`);
  const invented = inventItems(items, random);
  const person = new SyntheticUser(invented, feedback, scale, random);
  const hitSalt = random() * 2 ** 32;
  const kindOf = new Int32Array(items);
  invented.genres.forEach(({ members }, kind) => members.forEach((item) => (kindOf[item] = kind)));
  const shuffled = shuffledPositions(items, random);
  const collectionOf: number[][] = [];
  for (let first = 0; first < items; first += COLLECTION_SIZE) {
    const collection = [...shuffled.subarray(first, first + COLLECTION_SIZE)];
    for (const item of collection) collectionOf[item] = collection;
  }

  function pickRelated(first: number): number | undefined {
    const motive = random();
    if (motive < COLLECTION_SHARE) return anyOf(collectionOf[first], random);
    const { members, byPopularity } = invented.genres[kindOf[first]];
    return motive < COLLECTION_SHARE + KIND_SHARE ? members[byPopularity.draw(random())] : undefined;
  }

  function pick(day: number, earlier: number[], known: Set<number>): number {
    const motive = random();
    if (motive < HIT_SHARE) return mix(Math.ceil(day + MEAN_HIT_AGE_DAYS * Math.log(1 - random())) ^ hitSalt) % items;
    if (motive < HIT_SHARE + REPEAT_SHARE && earlier.length > 0) return anyOf(earlier, random);
    // Taste always picks something new, which a small catalogue cannot offer for ever.
    return known.size < items / 2 ? person.pick() : anyOf([...known], random);
  }

  function* eachUser(): Generator<DayOfEvents[]> {
    const regularsVisits = Math.min(days, 2 * visits - 1);
    for (let user = 0; user < users; user++) {
      person.becomeNext();
      const known = new Set<number>();
      const mean = random() < 0.5 ? regularsVisits : Math.min(days, 2 * visits - regularsVisits);
      yield visitDays(mean, days, random).map((day) => {
        const earlier = [...known];
        let first: number | undefined;
        const events = Array.from({ length: drawLength(MEAN_VISIT_LENGTH, random) }, (): Event => {
          const item = (first === undefined ? undefined : pickRelated(first)) ?? pick(day, earlier, known);
          first ??= item;
          known.add(item);
          return [item, person.respondTo(item)];
        });
        return { day, events };
      });
    }
  }

  const catalogue = invented.catalogue.map(({ id }, item): CatalogueItem => {
    const kind = kindOf[item];
    return { id, title: titleOf(KINDS[kind], invented.genres[kind].members.indexOf(item) + kind), tags: [KINDS[kind]] };
  });
  return {
    ...packTimeline(eachUser(), feedback, { sample: options.sample }),
    feedback,
    scale,
    userIds: Array.from({ length: users }, (_, user) => `user-${user + 1}`),
    catalogue,
    test: allocateHistories(new Uint32Array(users)),
    testOrder: new Uint32Array(),
    repeats: 0,
    notes: [`The shop is invented: ${counted(users, 'visitor')} over ${counted(days, 'day')}.`],
  };
}

/** A different title for every number. Only the kind says anything about who likes the item. */
function titleOf(kind: string, number: number): string {
  const series = Math.floor(number / (COLOURS.length * STYLES.length));
  return `${COLOURS[number % COLOURS.length]} ${STYLES[number % STYLES.length]} ${kind}${series > 0 ? ` ${series + 1}` : ''}`;
}

function anyOf<T>(choices: T[], random: Random): T {
  return choices[Math.floor(random() * choices.length)];
}
