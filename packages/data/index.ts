export { best } from './best.js';
export { inspectCatalogue, readCatalogue } from './catalogue/file.js';
export type { Publication } from './catalogue/publication.js';
export {
  allocateHistories,
  type Dataset,
  type Histories,
  isTimed,
  publicScale,
  sharedPositions,
  TEST_SHARE,
  type TimedDataset,
} from './dataset.js';
export { type EventInspection, inspectEvents } from './events/inspect.js';
export { DEFAULT_DAYS, FIRST_INVENTED_DAY, visitDays, type VisitOptions } from './synthetic/days.js';
export { MAX_REPLAY_DAYS, MAX_USERS } from './limits.js';
export { loadDataset } from './events/load-dataset.js';
export type { DataOptions } from './events/read-files.js';
export { loadPast, type Past } from './events/load-past.js';
export { loadTimeline } from './events/load-timeline.js';
export { counted, quote } from './messages.js';
export { fastRandom, type Random } from './synthetic/random.js';
export { DATE_ORDERS, ITEM_ROLES, type ReadOptions, roleFlag } from './formats/options.js';
export type { SetAsideReason } from './formats/set-aside.js';
export { type DayOfEvents, daysOfUser, type Event, eventsAt, packTimeline, requireFewVisits } from './timeline.js';
export { DEFAULT_SAMPLE } from './events/load-timeline.js';
