import { expect, test } from 'vitest';
import { runStudies } from '@hushrec/simulator/studies';
import { syntheticDataset } from '@hushrec/simulator/synthetic';
import { defaults } from './support/settings.js';

test('in the simulator, stars, questions, impressions and reasons each beat their baseline', async () => {
  const population = syntheticDataset({ users: 2500, items: 120, feedback: 'ratings', seed: 1 });
  const settings = { ...defaults, epsilon: 8 };
  const { stars, questions, impressions, reasons } = await runStudies(
    ['stars', 'questions', 'impressions', 'reasons'],
    population,
    settings,
    () => {},
  );
  expect(stars.hushrec['log loss']).toBeLessThan(stars["the user's own histogram"]['log loss']);
  expect(questions.hushrec['RMSE after 10']).toBeLessThan(questions.random['RMSE after 10']);
  const auc = (use: string) => impressions[`model of ratings, ${use} impressions`]['AUC among shown items'];
  expect(auc('with')).toBeGreaterThan(auc('without'));
  expect(reasons.hushrec['places lost without it']).toBeGreaterThan(
    reasons['a best-rated item']['places lost without it'],
  );
});
