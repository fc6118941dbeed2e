import type { CountedShelf } from '../../parameters/shelves.js';
import type { Estimate, Query } from '../../privacy/query.js';
import { OUTCOMES, shelfLayout } from '../../queries/live/shelves.js';
import { unitQuery } from '../../queries/query.js';
import type { LiveTask, Release } from './contract.js';

// Adds up what rounds release about shelves. Nothing that devices rank by is learned from it.

/**
 * Of a report's budget. These make the noise on all that is learned 2.6% and 15% larger. Under `local` a share is a part
 * of the devices, and an experiment needs very many.
 */
const SHARE = { plain: 0.05, experiment: 0.25, localExperiment: 0.5 };
/**
 * Every release adds noise, so an experiment wants few. A round waits for this many times the noise, or for this part of
 * the experiment's weight so far. The noise then adds about an eighth to the variance of a click rate of 10%.
 */
const WEIGHT_OVER_NOISE = 1700;
const GROWTH = 0.25;
/** A plain shelf's figures are of the rounds within this many days, and of this many rounds at most. */
const RECENT = { days: 30, rounds: 60 };
/** The sums of this many experiments are kept. */
export const EXPERIMENTS_KEPT = 40;
/** A verdict outlasts this many looks, so that the short round which ends an experiment cannot take it away. */
const LOOKS_KEPT = 4;

/** Released sums, in full reports. Rounds add up. */
export interface ShelfSums {
  /** For each arm, the weighted sum of each outcome. A plain shelf has one arm. */
  arms: number[][];
  /** Of the noise on each outcome's sum. */
  variances: number[];
  /** How many reports the rounds had, and the weight of those that answered the query. */
  reports: number;
  weight: number;
  days: number;
}

/** An experiment's sums after one of its releases, whose own weight was `latestWeight`. Their value is over the cap. */
export type Look = ShelfSums & { latestWeight: number };

export interface ShelfMemory {
  /** The recent rounds of each plain shelf, oldest first. Their value is in the shop's own units. */
  shelves: { name: string; rounds: ShelfSums[] }[];
  /** Oldest first, each with its last few looks. */
  experiments: { id: string; looks: Look[] }[];
}

/** The query about these shelves, and the weight that a round should wait for because of it. */
export function demandForShelves(
  { noise, reportNoise }: LiveTask,
  shelves: CountedShelf[],
  memory?: ShelfMemory,
): { query: Query; enough: number } {
  const running = shelves.flatMap(({ experiment }) => experiment ?? []);
  const share = running.length === 0 ? SHARE.plain : reportNoise > 0 ? SHARE.localExperiment : SHARE.experiment;
  const query = unitQuery(shelfLayout(shelves).rows, 1, share);
  // Under `local` the devices add the noise, so a release costs nothing.
  if (running.length === 0 || noise === 0) return { query, enough: 0 };
  const youngest = Math.min(
    ...running.map(({ id }) => memory?.experiments.find((own) => own.id === id)?.looks.at(-1)?.weight ?? 0),
  );
  return { query, enough: Math.max(WEIGHT_OVER_NOISE * noise, GROWTH * youngest) };
}

export function learnShelves(
  before: ShelfMemory | undefined,
  shelves: CountedShelf[],
  { mean, noise, reports: weight }: Estimate,
  { reports, days }: Release,
): ShelfMemory {
  const { cells } = shelfLayout(shelves);
  const sumsOf = (index: number, arms: number, valueUnit: number): ShelfSums => {
    const { start, amplitudes } = cells[index];
    const units = amplitudes.map(
      (amplitude, k) => amplitude && ((k === 3 ? valueUnit : 1) * Math.max(1, weight)) / amplitude,
    );
    return {
      arms: Array.from({ length: arms }, (_, arm) => units.map((unit, k) => unit * mean[start + OUTCOMES * arm + k])),
      variances: units.map((unit) => (unit * noise) ** 2),
      reports,
      weight,
      days,
    };
  };
  const memory: ShelfMemory = { shelves: [], experiments: [...(before?.experiments ?? [])] };
  shelves.forEach(({ name, valueCap, experiment }, index) => {
    const earlier = before?.shelves.find((own) => own.name === name)?.rounds ?? [];
    // An experiment counts in another way, so its shelf's plain figures pause.
    const rounds = experiment ? earlier : recent([...earlier, sumsOf(index, 1, valueCap)]);
    if (rounds.length > 0) memory.shelves.push({ name, rounds });
    if (!experiment) return;
    const { id, arms } = experiment;
    const place = memory.experiments.findIndex((own) => own.id === id);
    const looks = place < 0 ? [] : memory.experiments.splice(place, 1)[0].looks;
    const sums = addedUp([...looks.slice(-1), sumsOf(index, arms.length, 1)]);
    memory.experiments.push({ id, looks: [...looks, { ...sums, latestWeight: weight }].slice(-LOOKS_KEPT) });
  });
  return { ...memory, experiments: memory.experiments.slice(-EXPERIMENTS_KEPT) };
}

export function addedUp(rounds: ShelfSums[]): ShelfSums {
  const plus = (a: number[], b: number[]): number[] => a.map((value, k) => value + b[k]);
  return rounds.reduce((a, b) => ({
    arms: a.arms.map((outcomes, arm) => plus(outcomes, b.arms[arm])),
    variances: plus(a.variances, b.variances),
    reports: a.reports + b.reports,
    weight: a.weight + b.weight,
    days: a.days + b.days,
  }));
}

function recent(rounds: ShelfSums[]): ShelfSums[] {
  let [first, days] = [rounds.length, 0];
  while (first > 0 && days < RECENT.days && rounds.length - first < RECENT.rounds) days += rounds[--first].days;
  return rounds.slice(first);
}
