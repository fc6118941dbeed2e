import { Posterior } from '@hushrec/client-sdk/internal';
import type { Dataset } from '@hushrec/data';
import { clamp, sumOver, total } from '@hushrec/shared/math';
import { blankModel, type Model } from '@hushrec/shared/parameters';
import { catalogueRows } from '../devices/fleet.js';
import { predictorOf } from '../kernels/predictor.js';
import { BandMeans, type Bands, trainingCounts } from './bands.js';
import { judgedUsers } from './ranking.js';

/** A prediction for each test event, and the share of judged users' ratings that lie inside their 90% interval. */
export function predictTest(dataset: Dataset, model: Model): { ratings: Float64Array; coverage90: number } {
  const { starts, items, values } = dataset.test;
  const rowOfItem = catalogueRows(dataset, model);
  // A predicted rating does not depend on the ranking, whose sums take as long as the taste's.
  const predictor = predictorOf(dataset, { ...model, ranking: blankModel(model.feedback, model.scale, []).ranking });
  const isJudged = new Set(judgedUsers(dataset.userIds.length));
  const ratings = new Float64Array(items.length);
  let [covered, judged] = [0, 0];
  for (let user = 0; user < dataset.userIds.length; user++) {
    if (starts[user] === starts[user + 1]) continue;
    const userModel = predictor.userModel(user);
    for (let i = starts[user]; i < starts[user + 1]; i++) ratings[i] = userModel.predict(rowOfItem[items[i]]);
    if (!isJudged.has(user)) continue;
    const posterior = new Posterior(userModel);
    for (let i = starts[user]; i < starts[user + 1]; i++, judged++) {
      const [low, high] = posterior.interval(rowOfItem[items[i]]);
      if (values[i] >= low && values[i] <= high) covered++;
    }
  }
  return { ratings, coverage90: covered / judged };
}

/** Without sharing, a device predicts its own mean rating, or the middle of the scale if it has none. */
export function predictAlone({ train, test, scale, userIds }: Dataset): Float64Array {
  const predictions = new Float64Array(test.items.length);
  for (let user = 0; user < userIds.length; user++) {
    const own = train.values.subarray(train.starts[user], train.starts[user + 1]);
    const mean = own.length > 0 ? total(own) / own.length : (scale.low + scale.high) / 2;
    predictions.fill(mean, test.starts[user], test.starts[user + 1]);
  }
  return predictions;
}

/** Each item's mean, drawn towards the overall mean where it has few ratings, plus the user's own lean. */
export function predictByItemMeans(dataset: Dataset): Float64Array {
  const { train, test, scale, userIds } = dataset;
  const overall = total(train.values) / train.values.length || 0;
  const offsets = new Float64Array(dataset.catalogue.length);
  const counts = trainingCounts(dataset);
  for (let i = 0; i < train.items.length; i++)
    offsets[train.items[i]] += (train.values[i] - overall) / (counts[train.items[i]] + 5);
  const predictions = new Float64Array(test.items.length);
  for (let user = 0; user < userIds.length; user++) {
    const [first, length] = [train.starts[user], train.starts[user + 1] - train.starts[user]];
    const lean =
      sumOver(length, (i) => train.values[first + i] - overall - offsets[train.items[first + i]]) / (length + 2);
    for (let i = test.starts[user]; i < test.starts[user + 1]; i++)
      predictions[i] = clamp(overall + lean + offsets[test.items[i]], scale.low, scale.high);
  }
  return predictions;
}

export function ratingError(dataset: Dataset, predictions: Float64Array): { rmse: number; byPopularity: Bands } {
  const bands = new BandMeans(dataset);
  const squares = sumOver(predictions.length, (i) => {
    const square = (predictions[i] - dataset.test.values[i]) ** 2;
    bands.add(dataset.test.items[i], square);
    return square;
  });
  return { rmse: Math.sqrt(squares / predictions.length), byPopularity: bands.means(Math.sqrt) };
}
