import type { CatalogueItem } from '../../catalogue/item.js';
import type { Feedback, Scale } from '../../parameters/feedback.js';
import type { Model } from '../../parameters/model.js';
import type { Estimate, Query } from '../../privacy/query.js';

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

/** What a round asks, and of which model. */
export interface Opening<Memory> {
  memory: Memory;
  model: Model;
  /** Each is a unit ball. Their shares divide a report's budget or, under `local`, the devices. */
  queries: Query[];
  /** The declared weight at which the round is worth its noise. */
  enough: number;
}

/** What a round released. */
export interface Release {
  /** One for each query. `mean` is the noisy sum over `reports`, which here is the weight behind it, at least 1. */
  estimates: Estimate[];
  /** The declared weight of all the round's reports, and their number. */
  weight: number;
  reports: number;
  /** How long the round was open. */
  days: number;
}

/** What an operator is shown of a memory. */
export interface Description {
  /** The blend's weights, by signal. */
  blend: Record<string, number>;
  /** The items that are most used at the shortest half-life, best first, each with its part of all use. */
  trending: { item: string; share: number }[];
}

/** The server's half: pure functions with no I/O and no noise. Memory is JSON and float arrays, of a bounded size. */
export interface LiveRecipe<Memory extends object = object> {
  /** A memory that knows nothing or, given a model of any recipe, what that model knows. */
  start(task: LiveTask, inherited?: Model): Memory;
  /** Items may have joined or left since the memory was made, and a round that was opened may never have been learned. */
  open(task: LiveTask, memory: Memory, catalogue: CatalogueItem[], seed: string): Opening<Memory>;
  /**
   * The open round's model under a catalogue that has changed. Reports made from either model add up: rows keep their
   * places, new items are appended, and an item that has left keeps its row but is not offered.
   */
  relist(model: Model, catalogue: CatalogueItem[]): Model;
  /** `memory` is the opening's, and `model` the round's latest. */
  learn(task: LiveTask, memory: Memory, model: Model, release: Release): Memory;
  describe(memory: Memory, trendingCount: number): Description;
}
