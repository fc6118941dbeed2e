// Whether personal gates on tags, and on tags times factors, predict ratings better. docs/research/papers.md has the method.
// npx tsx --conditions=hushrec-source bench/studies/tag-gates.ts [TRAIN TEST ITEMS]
import { compare, contender } from './harness/compare.js';
import { rmse, wholeHistories } from './harness/measures.js';
import { loadSplits } from './harness/splits.js';
import { gatedFactors, gatedTags } from './methods/gates.js';

const JUDGED_USERS = 1500;

const splits = await loadSplits('ratings', process.argv.slice(2));
// Each method also runs with its gates held open, to tell what the gates add from what its other constant does.
const rivals = [
  contender('tags, gates open', { openChance: [1], variance: [1, 2, 4] }, ({ model, population }, constants) =>
    gatedTags(model, population.catalogue, constants),
  ),
  contender('tags, gated', { openChance: [0.2, 0.5], variance: [1, 2, 4] }, ({ model, population }, constants) =>
    gatedTags(model, population.catalogue, constants),
  ),
  contender(
    'tags x factors, gates open',
    { openChance: [1], variance: [0.02, 0.06, 0.2] },
    ({ model, population }, constants) => gatedFactors(model, population.catalogue, constants),
  ),
  contender(
    'tags x factors, gated',
    { openChance: [0.2, 0.5], variance: [0.02, 0.06, 0.2] },
    ({ model, population }, constants) => gatedFactors(model, population.catalogue, constants),
  ),
];
console.log(await compare(splits, JUDGED_USERS, [rmse('RMSE', wholeHistories)], rivals));
