import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { mix } from '@hushrec/shared/math';
import type { Feedback, Scale } from '@hushrec/shared/parameters';
import { allocateHistories, publicScale, type TimedDataset } from '../dataset.js';
import { counted } from '../messages.js';
import { type DayOfEvents, type Event, packTimeline, requireFewVisits } from '../timeline.js';
import { DEFAULT_DAYS, visitDays, type VisitOptions } from './days.js';
import { inventItems } from './items.js';
import { catalogueSize, DEFAULT_SCALE, drawLength } from './population.js';
import { fastRandom, type Random } from './random.js';
import { SyntheticUser } from './user.js';

type ShopOptions = VisitOptions & { users: number; feedback: Feedback; scale?: Scale; seed: number };

/** Half of the visitors come once, as in real shops, and the others make up this mean. */
const DEFAULT_VISITS = 2.5;
const MEAN_VISIT_LENGTH = 5;
/** The shares of events that go to an item from an earlier visit, and to a passing hit. The rest follow taste. */
const REPEAT_SHARE = 0.15;
const HIT_SHARE = 0.25;
/** A random item becomes a hit each day, and its events come this long afterwards, on average. */
const MEAN_HIT_AGE_DAYS = 6;
/** Real tags tell only part of what an item is, so this share of the items gets the tags of another. */
const MISLEADING_TAGS = 0.5;

/**
 * Invents a shop's timeline, with tastes, moving hits and some repeats. One seed gives one result.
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
        const events = Array.from({ length: drawLength(MEAN_VISIT_LENGTH, random) }, (): Event => {
          const item = pick(day, earlier, known);
          known.add(item);
          return [item, person.respondTo(item)];
        });
        return { day, events };
      });
    }
  }

  const catalogue = invented.catalogue.map(({ id, title, tags }): CatalogueItem => {
    return { id, title, tags: random() < MISLEADING_TAGS ? anyOf(invented.catalogue, random).tags : tags };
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

function anyOf<T>(choices: T[], random: Random): T {
  return choices[Math.floor(random() * choices.length)];
}
