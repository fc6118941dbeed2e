import { creditsFor, Posterior } from '@hushrec/client-sdk/internal';
import { topPositions } from '@hushrec/shared/math';
import { topRows, UserModel } from '@hushrec/shared/ranking';
import { LIST_LENGTH } from '../metrics/ranking.js';
import { Averages, type Findings, type Panel } from './panel.js';

/** A true reason matters: without it, the last of the top 20 should slip down the list. */
export function studyReasons({ model, members, uniform }: Panel): Findings {
  const slips = new Averages();
  for (const { own } of members) {
    const row = topRows(model, own, LIST_LENGTH)[LIST_LENGTH - 1];
    if (row === undefined) continue;
    const credits = creditsFor(new Posterior(new UserModel(model, own)), own, row);
    const choices = { 'a best-rated item': own.values.map((rating) => rating + 1e-6 * uniform()), hushrec: credits };
    for (const [name, worth] of Object.entries(choices)) {
      const userModel = new UserModel(model, own);
      for (const i of topPositions(worth, 1)) userModel.add(own.rows[i], own.values[i], -1);
      const [score, seen] = [userModel.score(row), new Set(own.rows)];
      const ahead = model.items.filter((_, other) => !seen.has(other) && userModel.score(other) > score).length;
      slips.add(name, 'places lost without it', ahead + 1 - LIST_LENGTH);
    }
  }
  return slips.findings();
}
