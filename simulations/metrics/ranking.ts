import type { Dataset } from '@hushrec/data';
import { sumOver, topPositions } from '@hushrec/shared/math';
import type { Model } from '@hushrec/shared/parameters';
import { catalogueRows } from '../devices/fleet.js';
import { predictorOf } from '../kernels/predictor.js';
import { BandMeans, type Bands, trainingCounts } from './bands.js';

export const LIST_LENGTH = 20;
const NDCG_LENGTH = 10;
/** With ratings, a held-out item is worth finding if it was rated at least this far up the scale. */
const LIKED_FROM = 0.7;
/** Ranking a catalogue is the costly part of a large simulation. A sample this large has an error under 0.003. */
export const MAX_JUDGED_USERS = 40_000;

export function likedFrom({ feedback, scale }: Dataset): number {
  return feedback === 'ratings' ? scale.low + LIKED_FROM * (scale.high - scale.low) : -Infinity;
}

/** Gives a user's top 20, as positions in the catalogue. */
export type Lists = (user: number) => number[];

export function listsFrom(dataset: Dataset, model: Model): Lists {
  const itemOfRow = new Int32Array(model.items.length + 1);
  catalogueRows(dataset, model).forEach((row, item) => (itemOfRow[row] = item));
  const predictor = predictorOf(dataset, model);
  return (user) => predictor.topRows(user, LIST_LENGTH).map((row) => itemOfRow[row]);
}

/** The items with the most training events, counted exactly. No private count of popularity can expect to do better. */
export function popularLists(dataset: Dataset): Lists {
  return listsInOrder(dataset, topPositions(trainingCounts(dataset), dataset.catalogue.length));
}

/** The same order of the whole catalogue for everyone, less each user's training items. */
export function listsInOrder(dataset: Dataset, order: number[]): Lists {
  const { starts, items } = dataset.train;
  const seenBy = new Int32Array(order.length).fill(-1);
  return (user) => {
    for (let i = starts[user]; i < starts[user + 1]; i++) seenBy[items[i]] = user;
    const list: number[] = [];
    for (let place = 0; place < order.length && list.length < LIST_LENGTH; place++)
      if (seenBy[order[place]] !== user) list.push(order[place]);
    return list;
  };
}

export interface RankingQuality {
  recallAt20: number;
  ndcgAt10: number;
  /** The share of each band's held-out events that were in their user's list. */
  found: Bands;
}

/** Means over the users who have both training events and something to find. */
export function rankingQuality(dataset: Dataset, lists: Lists): RankingQuality {
  const found = new BandMeans(dataset);
  const quality = meanQuality(dataset, (user, wanted) => {
    const list = lists(user);
    for (const item of wanted) found.add(item, list.includes(item) ? 1 : 0);
    return (place) => (wanted.includes(list[place]) ? 1 : 0);
  });
  return { ...quality, found: found.means() };
}

/** The expected quality of a list drawn at random from the user's unseen items. */
export function randomQuality(dataset: Dataset): RankingQuality {
  const { starts } = dataset.train;
  const found = new BandMeans(dataset);
  const quality = meanQuality(dataset, (user, wanted) => {
    const unseen = dataset.catalogue.length - (starts[user + 1] - starts[user]);
    for (const item of wanted) found.add(item, Math.min(1, LIST_LENGTH / unseen));
    return (place) => (place < unseen ? wanted.length / unseen : 0);
  });
  return { ...quality, found: found.means() };
}

function meanQuality(
  dataset: Dataset,
  hitsOf: (user: number, wanted: Int32Array) => (place: number) => number,
): Omit<RankingQuality, 'found'> {
  const { train, test, userIds } = dataset;
  const liked = likedFrom(dataset);
  const discount = (place: number): number => 1 / Math.log2(place + 2);
  let [recall, ndcg, judged] = [0, 0, 0];
  for (const user of judgedUsers(userIds.length)) {
    const first = test.starts[user];
    const wanted = test.items.subarray(first, test.starts[user + 1]).filter((_, i) => test.values[first + i] >= liked);
    if (wanted.length === 0 || train.starts[user + 1] === train.starts[user]) continue;
    const hitAt = hitsOf(user, wanted);
    recall += sumOver(LIST_LENGTH, hitAt) / Math.min(LIST_LENGTH, wanted.length);
    ndcg +=
      sumOver(NDCG_LENGTH, (place) => hitAt(place) * discount(place)) /
      sumOver(Math.min(NDCG_LENGTH, wanted.length), discount);
    judged++;
  }
  return { recallAt20: recall / judged || 0, ndcgAt10: ndcg / judged || 0 };
}

/** Every user, or an evenly spaced sample of a large population. */
export function judgedUsers(users: number): Int32Array {
  const count = Math.min(users, MAX_JUDGED_USERS);
  return new Int32Array(count).map((_, i) => (i * users) / count);
}
