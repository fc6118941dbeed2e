// How much worse than no sharing the default recipe ever gets, over small populations and extreme settings.
// npx tsx --conditions=hushrec-source bench/studies/harm-scan.ts [ratings file]
import { loadDataset } from '@hushrec/data';
import { predictAlone, predictTest, ratingError } from '@hushrec/simulator';
import { subsetOfUsers, syntheticDataset } from '@hushrec/simulator/synthetic';
import { train } from '@hushrec/simulator/training';

const data = process.argv[2];
const real = data ? await loadDataset({ data, feedback: 'ratings', seed: 1 }) : undefined;
const populations = real
  ? [100, 300, 900].map((users) => subsetOfUsers(real, users, users))
  : [
      [100, 200],
      [100, 20_000],
      [100, 300_000],
      [1000, 1000],
    ].map(([users, items]) => syntheticDataset({ users, items, feedback: 'ratings', seed: items }));

const ratios: { ratio: number; setting: string }[] = [];
for (const dataset of populations) {
  const alone = ratingError(dataset, predictAlone(dataset)).rmse;
  for (const trust of ['central', 'local'] as const) {
    for (const epsilon of [0.1, 1, 4, 20]) {
      for (const participation of [0.3, 1]) {
        const { model } = await train(dataset, {
          trust,
          epsilon,
          participation,
          delta: 1e-5,
          recipe: 'auto',
          transport: 'memory',
          seed: ratios.length,
        });
        const setting = `${dataset.userIds.length} users, ${dataset.catalogue.length} items, ${trust}, epsilon ${epsilon}, turnout ${participation}`;
        ratios.push({ ratio: ratingError(dataset, predictTest(dataset, model).ratings).rmse / alone, setting });
      }
    }
  }
}
console.log(`The worst of ${ratios.length} runs, as RMSE over that of no sharing:`);
for (const { ratio, setting } of ratios.sort((a, b) => b.ratio - a.ratio).slice(0, 3))
  console.log(`${ratio.toFixed(4)}  ${setting}`);
