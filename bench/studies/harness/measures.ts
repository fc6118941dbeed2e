import { clamp, publicUniform, tabulate, topPositions } from '@hushrec/shared/math';
import { rowFinder } from '@hushrec/shared/parameters';
import { eventReader, LIST_LENGTH, rankingQuality, ratingError } from '@hushrec/simulator';
import type { History, Predictor, Trial } from './trial.js';

export interface Measure {
  name: string;
  /** 1 if less is better, and -1 if more is. */
  lossSign: 1 | -1;
  of(trial: Trial, predictor: Predictor): number;
}

/** What each judged user's device holds. */
export type Histories = (trial: Trial) => (user: number) => History;

export const wholeHistories: Histories = ({ judged, model }) => eventReader(judged, model);

/** At most `length` of each user's events, in a random order that is the same for every seed and method. */
export function sampledHistories(length: number): Histories {
  return (trial) => {
    const historyOf = wholeHistories(trial);
    return (user) => shuffled(historyOf(user), `order ${user}`, length);
  };
}

export function shuffled({ rows, values }: History, seed: string, length = Infinity): History {
  const kept = topPositions(tabulate(rows.length, publicUniform(seed)), Math.min(length, rows.length));
  return { rows: Int32Array.from(kept, (i) => rows[i]), values: Float64Array.from(kept, (i) => values[i]) };
}

export function rmse(name: string, histories: Histories): Measure {
  return {
    name,
    lossSign: 1,
    of(trial, predictor) {
      const { judged, model } = trial;
      const { test, catalogue, scale } = judged;
      const [historyOf, rowOf] = [histories(trial), rowFinder(model)];
      const predictions = new Float64Array(test.items.length);
      judged.userIds.forEach((_, user) => {
        const predict = predictor(historyOf(user));
        for (let i = test.starts[user]; i < test.starts[user + 1]; i++)
          predictions[i] = clamp(predict(rowOf(catalogue[test.items[i]].id)), scale.low, scale.high);
      });
      return ratingError(judged, predictions).rmse;
    },
  };
}

/** As in the SDK, a list leaves out all that the device holds. */
export function recall(name: string, histories: Histories): Measure {
  return {
    name,
    lossSign: -1,
    of(trial, predictor) {
      const { judged, model } = trial;
      const historyOf = histories(trial);
      const positions = new Map(judged.catalogue.map(({ id }, position) => [id, position]));
      return rankingQuality(judged, (user) => {
        const history = historyOf(user);
        const scores = tabulate(model.items.length, predictor(history));
        for (const row of history.rows) scores[row] = -Infinity;
        return topPositions(scores, LIST_LENGTH).map((row) => positions.get(model.items[row]) as number);
      }).recallAt20;
    },
  };
}
