// Whether exploring pays on a live site where new items join and lists cause the clicks. docs/research/papers.md has the method.
// npx tsx --conditions=hushrec-source bench/studies/thompson-loop.ts [VISITS_A_DAY] [BROWSED]
import type { Budget } from '@hushrec/shared/privacy';
import { formatTable } from '@hushrec/simulator';
import { formatConstants, formatSpread, grid, leastLoss, TEST_SEEDS, VALIDATION_SEED } from './harness/figures.js';
import { BUDGET, NOT_PRIVATE } from './harness/noisy-sum.js';
import { playSite, type Policy, type Site } from './harness/shelf-visitors.js';
import { exploring, greedy, placesForNewItems, thompson } from './methods/list-policies.js';

const [visitsADay = 250, browsed = 2] = process.argv.slice(2).map(Number);
/** The whole catalogue turns over once, as a news site's or a fashion shop's does. */
const SITE: Site = { days: 40, visitsADay, items: 120, newItemsADay: 3, browsed };
/** About a usual item's rate, and a hopeful guess that gets a new item shown. */
const PRIORS = { visit: [0.01, 0.05], showing: [0.05, 0.1] };
const BUDGETS: Record<string, Budget> = { 'epsilon 4': BUDGET, 'no noise': NOT_PRIVATE };

const table = [['noise', 'policy', 'part of the best clicks', 'chosen']];
for (const [noise, budget] of Object.entries(BUDGETS)) {
  const measure = async <Constants extends object>(
    name: string,
    candidates: Constants[],
    policyOf: (constants: Constants) => Policy,
  ): Promise<void> => {
    const play = (constants: Constants, seed: number): Promise<number> =>
      playSite(SITE, budget, policyOf(constants), seed);
    const trials =
      candidates.length > 1 ? await Promise.all(candidates.map((each) => play(each, VALIDATION_SEED))) : [];
    const chosen = leastLoss(candidates, (constants) => -trials[candidates.indexOf(constants)]);
    const figures = await Promise.all(TEST_SEEDS.map((seed) => play(chosen, seed)));
    table.push([noise, name, formatSpread(figures, 3), formatConstants(chosen)]);
  };
  await measure('greedy, the product', [{}], greedy);
  await measure('explore', [{}], exploring);
  await measure('places for new items', grid({ places: [1, 3, 5] }), ({ places }) => placesForNewItems(places));
  for (const per of ['visit', 'showing'] as const) {
    // The posterior mean shows how much of any gain is owed to the draws.
    for (const [name, temperature] of Object.entries({ 'posterior mean': 0, Thompson: 1 }))
      await measure(`${name}, clicks a ${per}`, grid({ prior: PRIORS[per] }), ({ prior }) =>
        thompson(per, { prior, temperature }),
      );
  }
}
console.log(formatTable(table));
