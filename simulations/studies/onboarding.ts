import { bestPair, bestQuestions, Posterior } from '@hushrec/client-sdk/internal';
import { topPositions } from '@hushrec/shared/math';
import { UserModel } from '@hushrec/shared/ranking';
import { Averages, type Findings, NO_EVENTS, orderAccuracy, type Panel, ratingsOf } from './panel.js';

const CHECKPOINTS = [3, 5, 10];

type Strategy = (posterior: Posterior, isOpen: (row: number) => boolean) => number[];

/** RMSE on held-out ratings after a few questions. An item that the user never rated is answered "haven't seen it". */
export function studyQuestions(panel: Panel): Findings {
  const errors = new Averages();
  for (const [name, choose] of Object.entries(
    strategies(panel, 1, (posterior, isOpen) => bestQuestions(posterior, isOpen, 1)),
  )) {
    for (const { own, heldOut } of panel.members) {
      const [ratings, asked, userModel] = [ratingsOf(own), new Set<number>(), new UserModel(panel.model, NO_EVENTS)];
      for (let answers = 1; answers <= 10; answers++) {
        const [row] = choose(new Posterior(userModel), (candidate) => !asked.has(candidate));
        asked.add(row);
        if (ratings.has(row)) userModel.add(row, ratings.get(row) as number);
        if (!CHECKPOINTS.includes(answers)) continue;
        heldOut.rows.forEach((test, i) =>
          errors.add(name, `RMSE after ${answers}`, (userModel.predict(test) - heldOut.values[i]) ** 2),
        );
      }
    }
  }
  return errors.findings(Math.sqrt);
}

/** How often two held-out ratings are put in the right order, after a few pairs. A user must know both to answer. */
export function studyPairs(panel: Panel): Findings {
  const accuracy = new Averages();
  for (const [name, choose] of Object.entries(strategies(panel, 2, bestPair))) {
    for (const { own, heldOut } of panel.members) {
      const [ratings, asked, posterior] = [
        ratingsOf(own),
        new Set<number>(),
        new Posterior(new UserModel(panel.model, NO_EVENTS)),
      ];
      for (let answers = 1; answers <= 10; answers++) {
        const [a, b] = choose(posterior, (candidate) => !asked.has(candidate));
        asked.add(a).add(b);
        const lead = (ratings.get(a) ?? NaN) - (ratings.get(b) ?? NaN);
        if (lead) posterior.prefer(lead > 0 ? a : b, lead > 0 ? b : a);
        if (!CHECKPOINTS.includes(answers)) continue;
        const scores = Float64Array.from(heldOut.rows, (row) => posterior.userModel.value(row, posterior.mean));
        accuracy.add(name, `right order after ${answers}`, orderAccuracy(heldOut.values, scores));
      }
    }
  }
  return accuracy.findings();
}

function strategies({ model, uniform }: Panel, count: number, ours: Strategy): Record<string, Strategy> {
  const by =
    (worth: (row: number) => number): Strategy =>
    (_, isOpen) =>
      topPositions(
        model.items.map((__, row) => (isOpen(row) ? worth(row) : NaN)),
        count,
      );
  return { random: by(uniform), 'most popular': by((row) => model.ranking.popularity[row] ?? -row), hushrec: ours };
}
