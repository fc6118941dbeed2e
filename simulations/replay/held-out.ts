import type { Dataset } from '@hushrec/data';
import { accuracyOf, type Accuracy, type Answers } from '../metrics/evaluate.js';
import { rankingQuality } from '../metrics/ranking.js';
import { inBatches } from './batches.js';
import type { Deployment } from './deployment.js';
import type { Visitor } from './visitor.js';

/** Has every device fetch the last model and answer for the test events, in a visit that shares nothing. */
export async function evaluateDevices(
  dataset: Dataset,
  deployment: Deployment,
  visitor: Visitor,
  onVisit: () => void,
): Promise<Accuracy & { answers: Answers }> {
  const { starts, items, values } = dataset.test;
  const ratings = dataset.feedback === 'ratings' ? new Float64Array(items.length) : undefined;
  let covered = 0;
  const lists = await inBatches([...dataset.userIds.keys()], (user) =>
    deployment.visit(
      user,
      async (device) => {
        onVisit();
        for (let i = starts[user]; ratings && i < starts[user + 1]; i++) {
          const { rating, interval } = visitor.predict(device, items[i]);
          ratings[i] = rating;
          if (interval && values[i] >= interval[0] && values[i] <= interval[1]) covered++;
        }
        return visitor.list(device);
      },
      { shares: false },
    ),
  );
  const answers = { ratings, lists: (user: number): number[] => lists[user] };
  const { metrics, byPopularity } = accuracyOf(dataset, rankingQuality(dataset, answers.lists), ratings);
  return { metrics: ratings ? { ...metrics, coverage90: covered / items.length } : metrics, byPopularity, answers };
}
