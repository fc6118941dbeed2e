export { strengthOf } from './affinity.js';
export { blend } from './blend.js';
export { scalesOf } from './closeness.js';
export { explorationBonus } from './explore.js';
export { interestOf, type LiveEvents, MOST_ENTRIES_SHARED, VISIT_GAP_DAYS, visitStart } from './history.js';
export { SIGNALS, signalsOf } from './signals.js';
export { targetOf, TasteSums } from './taste.js';
export { topRows, UserModel } from './user-model.js';
