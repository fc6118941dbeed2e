import type { Feedback, Scale } from '../../parameters/feedback.js';
import type { Estimate } from '../../privacy/query.js';
import type { ByQuery } from '../../queries/live/registry.js';

// Weights and sums are in units of a full report: one that spends a whole period's budget has weight 1 and norm 1.

/** The public numbers that a live round may depend on, besides what earlier rounds released. */
export interface LiveTask {
  feedback: Feedback;
  scale: Scale;
  /** The deviation that one release adds to each entry of a sum, if that query has the round's whole budget. */
  noise: number;
  /** Under `local`, the deviation that each report adds to each entry; it answers one query only. Otherwise 0. */
  reportNoise: number;
  /** The most cells that a round's queries may have together. */
  maxCells: number;
}

/** What a round released. */
export interface Release {
  /** `mean` is the noisy sum over `reports`, which here is the weight behind it, at least 1. */
  estimates: ByQuery<Estimate>;
  /** The declared weight of all the round's reports, and their number. */
  weight: number;
  reports: number;
  /** How long the round was open. */
  days: number;
}
