import type { Feedback } from '@hushrec/shared/parameters';
import type { Mechanism, Trust } from '@hushrec/shared/privacy';
import type { Gap } from '../metrics/gap.js';
import { type Cell, csvLine } from '../output/csv.js';
import type { Comparisons, Measurement } from '../simulate.js';

export interface RunResult extends Measurement {
  users: number;
  trust: Trust;
  recipe: string;
  mechanism?: Mechanism;
  /** What was asked for; `privacy.epsilon` is what was spent. Null under `none`. */
  epsilon: number | null;
  seed: number;
  /** In a replay. */
  gap?: Gap;
}

export interface Population {
  users: number;
  items: number;
  /** In a replay. */
  visits?: number;
  days?: number;
  comparisons: Comparisons;
}

/** The content of results.json. */
export interface SweepResults {
  version: 1;
  /** The data file's name, or null for an invented population. */
  data: string | null;
  feedback: Feedback;
  delta: number;
  participation: number;
  /** Whether the runs were replays through a live deployment. */
  replay?: boolean;
  populations: Population[];
  runs: RunResult[];
  verdicts: string[];
  notes: string[];
}

export function methodName({ trust, recipe, mechanism }: RunResult): string {
  return [trust, recipe, mechanism].filter(Boolean).join(', ');
}

export function comparisonsAt({ populations }: Pick<SweepResults, 'populations'>, users: number): Comparisons {
  return (populations.find((population) => population.users === users) as Population).comparisons;
}

/** Groups in order of first appearance. */
export function groupBy<T, K>(values: T[], keyOf: (value: T) => K): [K, T[]][] {
  const groups = new Map<K, T[]>();
  for (const value of values) groups.set(keyOf(value), [...(groups.get(keyOf(value)) ?? []), value]);
  return [...groups];
}

/** A row for each run. The baselines are RMSE for ratings, and otherwise Recall@20; visits add their discovery. */
export function resultsCsv(results: SweepResults): string {
  const rows = results.runs.map((run): Record<string, Cell> => {
    const {
      users,
      trust,
      recipe,
      mechanism,
      epsilon,
      seed,
      privacy,
      metrics,
      rounds,
      gap,
      bytesUpPerDevice,
      bytesDownPerDevice,
    } = run;
    const baselines = Object.entries(comparisonsAt(results, users)).flatMap(
      ([
        name,
        {
          metrics: { rmse, recallAt20, discoveryAt20 },
        },
      ]) => [
        [name, metrics.rmse === undefined ? recallAt20 : rmse],
        ...(discoveryAt20 === undefined ? [] : [[`${name}DiscoveryAt20`, discoveryAt20]]),
      ],
    );
    const spent = { epsilonSpent: privacy.epsilon, delta: privacy.delta, centralEpsilon: privacy.centralEpsilon };
    const cost = { rounds, bytesUpPerDevice, bytesDownPerDevice };
    return {
      users,
      trust,
      recipe,
      mechanism,
      epsilon,
      seed,
      ...spent,
      ...metrics,
      ...Object.fromEntries(baselines),
      ...cost,
      ...(gap && { bestBaseline: gap.baseline, gap: gap.difference, gapLow: gap.low, gapHigh: gap.high }),
    };
  });
  const columns = Object.keys(rows[0]);
  return [columns, ...rows.map((row) => columns.map((column) => row[column]))].map(csvLine).join('');
}
