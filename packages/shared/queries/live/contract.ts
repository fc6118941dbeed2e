import type { LivePublished } from '../../parameters/published.js';
import type { Contribution, Query } from '../../privacy/query.js';
import type { TimedEvents } from '../../ranking/history.js';
import type { Limits } from '../step.js';

/** What a device computes for one query of a live round. */
export interface LiveQuery {
  /** A device refuses anything larger. The trust mode then clips whatever it gives to the report's weight. */
  limits: Limits;
  contribute(published: LivePublished, events: TimedEvents, query: Query): Contribution;
}
