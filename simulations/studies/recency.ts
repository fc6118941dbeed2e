import { UserModel } from '@hushrec/shared/ranking';
import { Averages, type Findings, type Panel, recallOf } from './panel.js';

/** Takes a file's order for the order in time, so it needs one sorted by time whose latest events are held out. */
export function studyRecency({ model, members }: Panel): Findings {
  const [errors, recalls] = [new Averages(), new Averages()];
  for (const halfLife of [Infinity, 200, 50, 10]) {
    const name = halfLife === Infinity ? 'all events alike' : `half-life of ${halfLife} events`;
    for (const { own, heldOut } of members) {
      const userModel = new UserModel(model, own, 0.5 ** (1 / halfLife));
      recalls.add(
        name,
        'Recall@20',
        recallOf(model, (row) => userModel.score(row), own.rows, heldOut.rows),
      );
      heldOut.rows.forEach((row, i) => errors.add(name, 'RMSE', (userModel.predict(row) - heldOut.values[i]) ** 2));
    }
  }
  const [rmse, recall] = [errors.findings(Math.sqrt), recalls.findings()];
  return Object.fromEntries(Object.keys(recall).map((name) => [name, { ...rmse[name], ...recall[name] }]));
}
