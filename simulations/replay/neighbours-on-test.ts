import type { TimedDataset } from '@hushrec/data';
import { type Accuracy, accuracyOf } from '../metrics/evaluate.js';
import { LIST_LENGTH, type Lists, popularLists, rankingQuality } from '../metrics/ranking.js';
import { predictByItemMeans } from '../metrics/ratings.js';
import { NEIGHBOUR_SETTINGS, Neighbours, type NeighbourSetting } from './neighbours.js';
import { bestOf, type Histories, trialOf } from './past.js';

/** Each user costs as much as many visits, so settings are tried on few. */
const TRIAL_USERS = 300;
/** Neighbours are sought with this many of the user's latest items. */
const QUERY_ITEMS = 100;
/** A mean of few ratings is drawn towards 0, as if there were this many more ratings that said 0. */
const PRIOR_RATINGS = 5;

/** The neighbours' accuracy on test events. A neighbour is a visit or a whole history, whichever scores better. */
export function neighboursOnTest(dataset: TimedDataset, visits: Histories, onStep?: () => void): Accuracy {
  const { train, test, catalogue, userIds } = dataset;
  const popular = popularLists(dataset);
  const [ofVisits, ofUsers] = [visits, train].map((histories) => new Neighbours(histories, catalogue.length));
  const listsOf = ({ neighbours, setting }: { neighbours: Neighbours; setting: NeighbourSetting }): Lists => {
    return (user) => {
      onStep?.();
      const seen = new Set(train.items.subarray(train.starts[user], train.starts[user + 1]));
      const top = neighbours.top(queryOf(dataset, user), Infinity, setting, LIST_LENGTH + seen.size);
      return [...new Set([...top.filter((item) => !seen.has(item)), ...popular(user)])].slice(0, LIST_LENGTH);
    };
  };
  const tested = [...userIds.keys()].filter((user) => test.starts[user + 1] > test.starts[user]);
  const trial = new Set(trialOf(tested, TRIAL_USERS));
  const choices = [ofVisits, ofUsers].flatMap((neighbours) =>
    NEIGHBOUR_SETTINGS.map((setting) => ({ neighbours, setting })),
  );
  const chosen = bestOf(choices, (choice) => {
    const lists = listsOf(choice);
    return rankingQuality(dataset, (user) => (trial.has(user) ? lists(user) : [])).recallAt20;
  });
  const ratings = dataset.feedback === 'ratings' ? predictRatings(dataset, ofUsers, tested, onStep) : undefined;
  return accuracyOf(dataset, rankingQuality(dataset, listsOf(chosen)), ratings);
}

function queryOf({ timeline: { visits, firstVisits } }: TimedDataset, user: number): Int32Array {
  const [start, end] = [visits.starts[firstVisits[user]], visits.starts[firstVisits[user + 1]]];
  return visits.items.subarray(Math.max(start, end - QUERY_ITEMS), end);
}

/** The prediction from the item's and the user's means, plus how far the neighbours' ratings were from such predictions. */
function predictRatings(dataset: TimedDataset, users: Neighbours, tested: number[], onStep?: () => void): Float64Array {
  const { train, test, scale, catalogue } = dataset;
  const means = predictByItemMeans({ ...dataset, test: train });
  const ratings = predictByItemMeans(dataset);
  const [sums, counts] = [new Float64Array(catalogue.length), new Float64Array(catalogue.length)];
  for (const user of tested) {
    onStep?.();
    const [first, end] = [test.starts[user], test.starts[user + 1]];
    for (const item of test.items.subarray(first, end)) sums[item] = counts[item] = 0;
    users.forNearest(queryOf(dataset, user), Infinity, { recent: 500, neighbours: 100, fade: 1 }, (other) => {
      for (let i = train.starts[other]; i < train.starts[other + 1]; i++) {
        sums[train.items[i]] += train.values[i] - means[i];
        counts[train.items[i]]++;
      }
    });
    for (let i = first; i < end; i++) {
      const rating = ratings[i] + sums[test.items[i]] / (counts[test.items[i]] + PRIOR_RATINGS);
      ratings[i] = Math.min(scale.high, Math.max(scale.low, rating));
    }
  }
  return ratings;
}
