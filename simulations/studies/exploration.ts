import { normals, solveLower, solveUpper, topPositions } from '@hushrec/shared/math';
import { UserModel } from '@hushrec/shared/ranking';
import { Averages, type Findings, NO_EVENTS, type Panel, ratingsOf } from './panel.js';

const CHECKPOINTS = [10, 20, 40];
/** How far a taste is drawn from its mean, and how many deviations are added to each item's value. */
const STRATEGIES = {
  greedy: { stray: 0, optimism: 0 },
  'sampling at a quarter': { stray: 0.25, optimism: 0 },
  'Thompson sampling': { stray: 1, optimism: 0 },
  'optimism of half a deviation': { stray: 0, optimism: 0.5 },
};

/**
 * Replay: the device picks one of the items that the user really rated, sees the rating, and picks again. Regret is how
 * far the ratings of its picks fall short of the user's best ones, for each pick. As in an app, nothing is offered twice.
 */
export function studyExploration({ model, members, uniform }: Panel): Findings {
  const regrets = new Averages();
  for (const [name, { stray, optimism }] of Object.entries(STRATEGIES)) {
    for (const { own } of members.filter((member) => member.own.rows.length >= 60)) {
      const [left, best, userModel] = [
        ratingsOf(own),
        own.values.slice().sort().reverse(),
        new UserModel(model, NO_EVENTS),
      ];
      for (let picks = 1, regret = 0; picks <= 40; picks++) {
        const { mean, lower } = userModel.solve();
        const taste = solveUpper(lower, normals(uniform, mean.length)).map((step, k) => mean[k] + stray * step);
        const deviationOf = (row: number): number =>
          Math.hypot(
            ...solveLower(
              lower,
              Float64Array.from(model.features.subarray(row * model.width, (row + 1) * model.width)),
            ),
          );
        const rows = [...left.keys()];
        const row =
          rows[
            topPositions(
              rows.map(
                (candidate) => userModel.value(candidate, taste) + (optimism && optimism * deviationOf(candidate)),
              ),
              1,
            )[0]
          ];
        const rating = left.get(row) as number;
        userModel.add(row, rating);
        left.delete(row);
        regret += best[picks - 1] - rating;
        if (CHECKPOINTS.includes(picks)) regrets.add(name, `regret over ${picks}`, regret / picks);
      }
    }
  }
  return regrets.findings();
}
