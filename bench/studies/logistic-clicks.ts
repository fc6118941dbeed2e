// Whether a logistic likelihood in the device's solve ranks clicks better. docs/research/papers.md has the method.
// npx tsx --conditions=hushrec-source bench/studies/logistic-clicks.ts [TRAIN TEST [USERS]]
import { compare, contender } from './harness/compare.js';
import { recall, wholeHistories } from './harness/measures.js';
import { loadSplits } from './harness/splits.js';
import { logisticPredictor } from './methods/logistic.js';

/** A fit takes several passes over the whole head, so few users are judged unless more are asked for. */
const JUDGED_USERS = Number(process.argv[4] ?? 600);

const splits = await loadSplits('clicks', process.argv.slice(2, 4));
const rivals = (['all', 'popular'] as const).map((negatives) =>
  contender(
    `logistic, ${negatives} negatives`,
    { ridge: [0.3, 1, 3], popularityWeight: [1, 1.4] },
    ({ model }, constants) => logisticPredictor(model, negatives, constants),
  ),
);
console.log(await compare(splits, JUDGED_USERS, [recall('Recall@20', wholeHistories)], rivals));
