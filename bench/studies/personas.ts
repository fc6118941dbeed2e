// Whether several personas on one device rank better, for one user and for two. docs/research/papers.md has the method.
// npx tsx --conditions=hushrec-source bench/studies/personas.ts [TRAIN TEST]
import { compare, contender } from './harness/compare.js';
import { recall, sampledHistories } from './harness/measures.js';
import { sharedHistories } from './harness/shared-device.js';
import { loadSplits } from './harness/splits.js';
import { productPredictor } from './harness/trial.js';
import { bestPersona, presentPersona } from './methods/personas.js';

const JUDGED_USERS = 1000;
/** A short visit, which is all that a device knows of who is using it. */
const LATEST = 5;
const PERSONAS = { personas: [2, 4], concentration: [1, 3, 10] };

const splits = await loadSplits('clicks', process.argv.slice(2));
const measures = [
  recall('Recall@20, one user', sampledHistories(Infinity)),
  recall('Recall@20, two users', sharedHistories(LATEST)),
];
const rivals = [
  contender('the product with fading', { halfLifeEvents: [3, 10, 30, 100] }, ({ model }, { halfLifeEvents }) =>
    productPredictor(model, 0.5 ** (1 / halfLifeEvents)),
  ),
  contender('best persona', PERSONAS, ({ model }, constants) => bestPersona(model, constants)),
  contender('present persona', PERSONAS, ({ model }, constants) => presentPersona(model, LATEST, constants)),
];
console.log(await compare(splits, JUDGED_USERS, measures, rivals));
