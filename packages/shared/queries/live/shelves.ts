import { noteWork } from '../../math/interrupt.js';
import { clamp, dot } from '../../math/linear.js';
import { type CountedShelf, type Goal, SHELF_LIMITS } from '../../parameters/shelves.js';
import type { ShelfEvent } from '../../ranking/history.js';
import { denseContribution } from '../query.js';
import type { LiveQuery } from './contract.js';

/** Whether the shelf was shown, clicked and bought from, then the value over its cap, and the square of that. */
export const OUTCOMES = 5;
type Outcome = number[];

/** What each outcome is multiplied by. Their squares add up to less than 1, and what decides an experiment gets the most. */
const AMPLITUDES: Record<Goal | 'plain', Outcome> = {
  plain: [0.35, 0.55, 0.53, 0.53, 0],
  clickRate: [0.3, 0.8, 0.35, 0.35, 0.15],
  conversion: [0.2, 0.3, 0.84, 0.36, 0.15],
  value: [0.2, 0.25, 0.25, 0.8, 0.44],
};
/** While experiments run, they have this part of the query's squared length. */
const EXPERIMENTS_PART = 0.85;
/** A visit can have every outcome on this many plain shelves before its counts are clipped. */
const UNCLIPPED_SHELVES = 2;

/** Where a shelf's cells begin, and what each outcome is multiplied by. Each arm has `OUTCOMES` cells. */
export interface ShelfCells {
  start: number;
  amplitudes: Outcome;
}

export function shelfLayout(shelves: CountedShelf[]): { cells: ShelfCells[]; rows: number; plainPart: number } {
  const experiments = shelves.filter(({ experiment }) => experiment).length;
  const plainPart = experiments === 0 ? 1 : experiments < shelves.length ? 1 - EXPERIMENTS_PART : 0;
  let rows = 0;
  const cells = shelves.map(({ experiment }) => {
    const start = rows;
    rows += OUTCOMES * (experiment?.arms.length ?? 1);
    const scale = Math.sqrt(experiment ? (1 - plainPart) / experiments : plainPart / UNCLIPPED_SHELVES);
    return { start, amplitudes: AMPLITUDES[experiment?.goal ?? 'plain'].map((amplitude) => scale * amplitude) };
  });
  return { cells, rows, plainPart };
}

/**
 * A plain shelf counts visits: what has happened since the last report. An experiment counts visitors: a report holds
 * only what the visitor's outcome has gained since the last one, so all of a visitor's reports add up to one outcome.
 */
export const shelvesQuery: LiveQuery = {
  limits: [OUTCOMES * SHELF_LIMITS.arms * SHELF_LIMITS.shelves, 1],
  contribute({ live: { shelves = [] } }, { shelves: events = [] }) {
    const { cells, rows, plainPart } = shelfLayout(shelves);
    const [plain, values] = [new Float64Array(rows), new Float64Array(rows)];
    shelves.forEach(({ name, valueCap, experiment }, i) => {
      noteWork(50 * events.length);
      const { start, amplitudes } = cells[i];
      if (!experiment) {
        const own = events.filter(({ shelf, isNew }) => isNew && shelf === name);
        outcomeOf(own, name, valueCap).forEach((value, k) => (plain[start + k] = amplitudes[k] * value));
        return;
      }
      const first = events.findIndex((event) => event.kind === 'shown' && event.experiment === experiment.id);
      const { arm = -1 } = events[first] ?? {};
      if (!experiment.arms[arm]) return;
      // Every purchase counts, since a shelf that only takes sales from the search box has earned nothing.
      const own = events.slice(first).filter(({ kind, shelf }) => shelf === name || kind === 'purchase');
      const before = outcomeOf(
        own.filter(({ isNew }) => !isNew),
        name,
        valueCap,
      );
      outcomeOf(own, name, valueCap).forEach(
        (value, k) => (values[start + OUTCOMES * arm + k] = amplitudes[k] * (value - before[k])),
      );
    });
    // Clipped apart, so that a busy visitor's weight in an experiment is everyone else's.
    const kept = Math.min(1, Math.sqrt(plainPart / dot(plain, plain)) || 0);
    return denseContribution(values.map((value, cell) => value + kept * plain[cell]));
  },
};

function outcomeOf(events: ShelfEvent[], name: string, valueCap: number): Outcome {
  const has = (test: (event: ShelfEvent) => boolean): number => Number(events.some(test));
  const value = clamp(events.reduce((sum, event) => sum + (event.value ?? 0), 0) / valueCap, 0, 1);
  return [
    has(({ kind }) => kind === 'shown'),
    has(({ kind, shelf }) => kind === 'click' && shelf === name),
    has(({ kind }) => kind === 'purchase'),
    value,
    value ** 2,
  ];
}
