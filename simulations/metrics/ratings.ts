import { Advisor } from '../../packages/client-sdk/src/ranking/advisor.js';
import { total } from '../../packages/shared/math/linear.js';
import { sumOver } from '../../packages/shared/math/matrix.js';
import type { Model } from '../../packages/shared/recipes/model.js';
import type { Dataset } from '../data/dataset.js';
import { catalogueRows, eventReader } from '../devices/fleet.js';

export function predictTest(dataset: Dataset, model: Model): Float64Array {
  const { starts, items } = dataset.test;
  const rowOfItem = catalogueRows(dataset, model);
  const eventsOf = eventReader(dataset, model);
  const predictions = new Float64Array(items.length);
  for (let user = 0; user < dataset.userIds.length; user++) {
    if (starts[user] === starts[user + 1]) continue;
    const advisor = new Advisor(model, eventsOf(user));
    for (let i = starts[user]; i < starts[user + 1]; i++) predictions[i] = advisor.predict(rowOfItem[items[i]]);
  }
  return predictions;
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

export function rmse({ test }: Dataset, predictions: Float64Array): number {
  return Math.sqrt(sumOver(predictions.length, (i) => (predictions[i] - test.values[i]) ** 2) / predictions.length);
}
