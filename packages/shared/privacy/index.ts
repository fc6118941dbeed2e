export { calibrate, epsilonSpent, type PrivacyEvent } from './accountant.js';
export { tidy } from './clip.js';
export { planEvents, roundEvents, statedDelta, worstEvents } from './cost.js';
export { discreteGaussian } from './discrete-gaussian.js';
export { epsilonOfSpending, heaviestWeight, type Spending, spendingOf } from './filter.js';
export { exactGaussianEpsilon } from './gaussian-curve.js';
export { gridBytes, readGrid } from './grid-codec.js';
export { DIRECTION_NORM, FULL_WEIGHT, GRID_NORM, MAX_REPORTS_PER_ROUND, VALUES_NORM } from './grid-sizes.js';
export { chargeOf, type Guarantee, guaranteeOf, planGuarantee, type RoundCharge } from './guarantee.js';
export { mechanismOf } from './local/tuple.js';
export { pacedWeight } from './pacing.js';
export { encodePayload } from './payload.js';
export { type Budget, hasProofs, priceRounds, withHashing } from './pricing.js';
export { HELPER_SHARE_BYTES, PROOF, statementOf } from './proof-sizes.js';
export { cellsOf, type Contribution, type Estimate, type Query } from './query.js';
export { Random, type RandomBytes } from './random.js';
export { addNoise, estimatesFrom, isPlausible } from './release.js';
export { addShare, expandSeed, leaderShare, modulusOf, SEED_BYTES } from './shares.js';
export {
  type Addend,
  checkPayload,
  emptyTally,
  mergeTally,
  type PartialSum,
  ROLL_CELLS,
  sumsIn,
  totalOf,
} from './tally.js';
export {
  DAY_MILLISECONDS,
  isAsked,
  type Mechanism,
  MECHANISMS,
  type PricedRound,
  type Terms,
  type Trust,
  TRUST_MODES,
} from './terms.js';
export { type Shares } from './shares.js';
export { addGrid, toGrid } from './grid.js';
