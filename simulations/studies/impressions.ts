import { fitAppeal } from '@hushrec/client-sdk/internal';
import { allocateHistories, type Dataset } from '@hushrec/data';
import { UserModel } from '@hushrec/shared/ranking';
import { likedFrom } from '../metrics/ranking.js';
import type { Settings } from '../settings.js';
import { Averages, type Findings, newPanel, NO_EVENTS, orderAccuracy, type Panel, recallOf } from './panel.js';

/** High ratings stand for clicks, and the others for items that were shown and passed over. */
export async function studyImpressions(onRatings: Panel, dataset: Dataset, settings: Settings): Promise<Findings> {
  const isClick = (rating: number): boolean => rating >= likedFrom(dataset);
  const onClicks = await newPanel(dataset, settings, (others) => clicksOnly(others, isClick));
  const quality = new Averages();
  for (const { model, members } of [onClicks, onRatings]) {
    for (const { own, heldOut } of members) {
      const [clicked, passed] = [true, false].map((wanted) => [
        ...own.rows.filter((_, i) => isClick(own.values[i]) === wanted),
      ]);
      // A model of ratings has no use for clicks but this one.
      const clicks = { rows: Int32Array.from(clicked), values: new Float64Array(clicked.length).fill(1) };
      const userModel = new UserModel(model, model.feedback === 'ratings' ? NO_EVENTS : clicks);
      const appeal = fitAppeal(model, clicked, passed);
      const wanted = heldOut.rows.filter((_, i) => isClick(heldOut.values[i]));
      const scorers = {
        without: (row: number) => userModel.score(row),
        with: (row: number) => userModel.score(row) + appeal(row),
      };
      for (const [use, scoreOf] of Object.entries(scorers)) {
        const name = `model of ${model.feedback}, ${use} impressions`;
        quality.add(
          name,
          'AUC among shown items',
          orderAccuracy(
            heldOut.values.map((rating) => Number(isClick(rating))),
            Float64Array.from(heldOut.rows, scoreOf),
          ),
        );
        quality.add(name, 'Recall@20', recallOf(model, scoreOf, own.rows, wanted));
      }
    }
  }
  return quality.findings();
}

function clicksOnly(dataset: Dataset, isClick: (rating: number) => boolean): Dataset {
  const { starts, items, values } = dataset.train;
  const train = allocateHistories(
    Uint32Array.from(
      dataset.userIds,
      (_, user) => values.subarray(starts[user], starts[user + 1]).filter(isClick).length,
    ),
  );
  train.items.set(items.filter((_, i) => isClick(values[i])));
  train.values.fill(1);
  return { ...dataset, feedback: 'clicks', scale: { low: 0, high: 1 }, train };
}
