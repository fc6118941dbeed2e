import { Advisor } from '../../packages/client-sdk/src/ranking/advisor.js';
import { sumOver } from '../../packages/shared/math/matrix.js';
import type { Model } from '../../packages/shared/recipes/model.js';
import type { Dataset } from '../data/dataset.js';
import { catalogueRows, eventReader } from '../devices/fleet.js';

export const LIST_LENGTH = 20;
const NDCG_LENGTH = 10;

/** Gives a user's top 20, as positions in the catalogue. */
export type Lists = (user: number) => number[];

export function listsFrom(dataset: Dataset, model: Model): Lists {
  const itemOfRow = new Int32Array(model.items.length + 1);
  catalogueRows(dataset, model).forEach((row, item) => (itemOfRow[row] = item));
  const eventsOf = eventReader(dataset, model);
  return (user) => new Advisor(model, eventsOf(user)).top(LIST_LENGTH).map((row) => itemOfRow[row]);
}

/** Means over the users who have both training events and something to find. */
export function rankingQuality(dataset: Dataset, lists: Lists): { recallAt20: number; ndcgAt10: number } {
  const discount = (place: number): number => 1 / Math.log2(place + 2);
  let [recall, ndcg, judged] = [0, 0, 0];
  for (const [user, wanted] of judgedUsers(dataset)) {
    const hits = lists(user).map((item) => (wanted.includes(item) ? 1 : 0));
    recall += sumOver(hits.length, (place) => hits[place]) / Math.min(LIST_LENGTH, wanted.length);
    const gain = sumOver(Math.min(NDCG_LENGTH, hits.length), (place) => hits[place] * discount(place));
    ndcg += gain / sumOver(Math.min(NDCG_LENGTH, wanted.length), discount);
    judged++;
  }
  return { recallAt20: recall / judged || 0, ndcgAt10: ndcg / judged || 0 };
}

/** The expected Recall@20 of a list drawn at random from the user's unseen items. */
export function randomRecall(dataset: Dataset): number {
  const { starts } = dataset.train;
  let [recall, judged] = [0, 0];
  for (const [user, { length }] of judgedUsers(dataset)) {
    const unseen = dataset.catalogue.length - (starts[user + 1] - starts[user]);
    recall += (length * Math.min(1, LIST_LENGTH / unseen)) / Math.min(LIST_LENGTH, length);
    judged++;
  }
  return recall / judged || 0;
}

function* judgedUsers({ train, test, userIds }: Dataset): Generator<[user: number, wanted: Int32Array]> {
  for (let user = 0; user < userIds.length; user++) {
    const wanted = test.items.subarray(test.starts[user], test.starts[user + 1]);
    if (wanted.length > 0 && train.starts[user + 1] > train.starts[user]) yield [user, wanted];
  }
}
