export type { ItemId, Prediction, Recommendation, Recommender, RecommendOptions, TrackOptions } from './api.js';
export { Device } from './device.js';
export {
  createRecommender,
  type DeviceStorage,
  fromAsyncStorage,
  memoryStorage,
  type RecommenderOptions,
} from './index.js';
export { MOST_IMPORTED, policyOf } from './input.js';
export { bundled, download, loaded, type LoadedModel } from './download.js';
export { ROOMS } from './models.js';
export { fitAppeal } from './ranking/impressions.js';
export { MOST_STARS, Posterior } from './ranking/posterior.js';
export { LATEST_FITTED } from './ranking/profile.js';
export { bestPair, bestQuestions } from './ranking/questions.js';
export { creditsFor } from './ranking/reasons.js';
export { draftReport } from './sharing/draft.js';
export { type Charge, dropLapsed, emptyLedger, eventsIn } from './sharing/ledger.js';
export { budgetUnder, chargesInPeriod, MAX_REPORTS_PER_PERIOD, type Policy } from './sharing/policy.js';
export { CONTENTS_KEPT, NUMBERS_KEPT } from './sharing/sent-log.js';
export type { SignedStatus } from './sharing/server-trust.js';
export {
  claimTicket,
  newHolder,
  closeTickets,
  LAPSED_CHARGES_KEPT,
  openTicket,
  takeTicket,
} from './sharing/tickets.js';
export { MOST_VALUE_BYTES } from './storage/precedence.js';
export { MAX_STATUS_BYTES } from './syncer.js';
export { timeAfter, type Use, used } from './entry.js';
export { timedEventsOf } from './events.js';
export { MOST_RESULTS, MOST_TAG_CHARACTERS } from './details.js';
export { KEPT_IN_SHARD } from './history.js';
export { rankRequestOf } from './ranking/rank-request.js';
export { requestOf } from './ranking/request.js';
export { View } from './ranking/view.js';
export { SHARDS, shardsOf, sharedEntries } from './shards.js';
export { type Entry, giveConsent, termsOf, underTerms, withdrawConsent } from './sharing/consent.js';
export { enterDeparture } from './sharing/departure.js';
export { reportedUntil } from './sharing/live-draft.js';
export { openLine } from './worker/line.js';
export { KEPT_OF_EXPERIMENTS, MOST_SHELF_EVENTS } from './shelf-log.js';
export { shelfEventsOf } from './sharing/shelf-events.js';
