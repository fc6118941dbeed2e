import { Posterior } from '@hushrec/client-sdk/internal';
import { UserModel } from '@hushrec/shared/ranking';
import { Averages, type Findings, type Panel } from './panel.js';

/** The log loss of the chance of each star, against the user's own smoothed histogram. */
export function studyStars({ model, members }: Panel): Findings {
  const losses = new Averages();
  for (const { own, heldOut } of members) {
    const posterior = new Posterior(new UserModel(model, own));
    heldOut.rows.forEach((row, i) => {
      const chances = posterior.chances(row);
      if (!chances) return;
      const stars = Math.round(heldOut.values[i]);
      const times = own.values.filter((rating) => Math.round(rating) === stars).length;
      losses.add("the user's own histogram", 'log loss', -Math.log((times + 1) / (own.values.length + chances.length)));
      losses.add('hushrec', 'log loss', -Math.log(chances[stars - model.scale.low]));
    });
  }
  return losses.findings();
}
