import {
  allocateHistories,
  counted,
  type Dataset,
  fastRandom,
  type Histories,
  MAX_USERS,
  publicScale,
  type Random,
  sharedPositions,
  TEST_SHARE,
} from '@hushrec/data';
import { MAX_CATALOGUE_ITEMS } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import type { Feedback, Scale } from '@hushrec/shared/parameters';
import { normal } from './draws.js';
import { inventItems } from './items.js';
import { SyntheticUser } from './user.js';

interface SyntheticOptions {
  users: number;
  items?: number;
  feedback: Feedback;
  scale?: Scale;
  seed: number;
  /** Train and test together. No user has more than half the catalogue. */
  meanEvents?: number;
}

/** The standard deviation of the logarithm of a history's length. */
const LENGTH_SPREAD = 0.9;

export const DEFAULT_SCALE: Scale = { low: 1, high: 5 };

export function catalogueSize(users: number): number {
  return Math.min(5000, Math.max(200, Math.round(users / 10)));
}

/** Log-normal, and at least 1. */
export function drawLength(mean: number, random: Random): number {
  return Math.max(1, Math.round(mean * Math.exp(LENGTH_SPREAD * normal(random) - LENGTH_SPREAD ** 2 / 2)));
}

/**
 * Invents a population with long-tailed items, uneven histories and tastes worth learning. One seed gives one result.
 * @example syntheticDataset({ users: 5000, feedback: 'ratings', seed: 1 })
 */
export function syntheticDataset(options: SyntheticOptions): Dataset {
  const { users, feedback, seed, meanEvents = 30 } = options;
  const items = options.items ?? catalogueSize(users);
  requireCount('users', users, 1, MAX_USERS);
  requireCount('items', items, 4, MAX_CATALOGUE_ITEMS);
  if (!(meanEvents >= 1)) throw new InputError(`meanEvents must be at least 1, not ${meanEvents}.`);
  const scale = publicScale(feedback, options.scale) ?? DEFAULT_SCALE;

  const random = fastRandom(`population ${seed}`);
  const invented = inventItems(items, random);
  const lengths = drawLengths(users, meanEvents, Math.floor(items / 2), TEST_SHARE[feedback], random);
  const [train, test] = [allocateHistories(lengths.train), allocateHistories(lengths.test)];
  const person = new SyntheticUser(invented, feedback, scale, random);
  for (let user = 0; user < users; user++) fillHistory(user, person, train, test, random);

  const testOrder = sharedPositions(test.items.length);
  for (let position = 0; position < testOrder.length; position++) testOrder[position] = position;
  const userIds = Array.from({ length: users }, (_, user) => `user-${user + 1}`);
  const notes = [`The population is synthetic: ${counted(users, 'user')} and ${counted(items, 'item')}.`];
  return { feedback, scale, userIds, catalogue: invented.catalogue, train, test, testOrder, repeats: 0, notes };
}

function fillHistory(user: number, person: SyntheticUser, train: Histories, test: Histories, random: Random): void {
  person.becomeNext();
  let nextTrain = train.starts[user];
  let nextTest = test.starts[user];
  const testEnd = test.starts[user + 1];
  for (let left = train.starts[user + 1] - nextTrain + testEnd - nextTest; left > 0; left--) {
    // Later picks are rarer items, so the test events are spread through the history.
    const isTest = random() * left < testEnd - nextTest;
    const histories = isTest ? test : train;
    const position = isTest ? nextTest++ : nextTrain++;
    const item = person.pick();
    histories.items[position] = item;
    histories.values[position] = person.respondTo(item);
  }
}

function drawLengths(
  users: number,
  mean: number,
  longest: number,
  testShare: number,
  random: Random,
): { train: Uint32Array; test: Uint32Array } {
  const [train, test] = [new Uint32Array(users), new Uint32Array(users)];
  for (let user = 0; user < users; user++) {
    const length = Math.min(longest, drawLength(mean, random));
    test[user] = Math.floor(length * testShare + random());
    train[user] = length - test[user];
  }
  return { train, test };
}

function requireCount(name: string, count: number, least: number, most: number): void {
  if (Number.isInteger(count) && count >= least && count <= most) return;
  throw new InputError(`The number of ${name} must be a whole number from ${least} to ${most}, not ${count}.`);
}
