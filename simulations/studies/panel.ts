import { type Dataset } from '@hushrec/data';
import { publicUniform, tabulate, topPositions } from '@hushrec/shared/math';
import type { Events, Model } from '@hushrec/shared/parameters';
import { eventReader } from '../devices/fleet.js';
import { LIST_LENGTH } from '../metrics/ranking.js';
import type { Settings } from '../settings.js';
import { subsetOfUsers } from '../synthetic/index.js';
import { train } from '../train.js';

const PANEL_SHARE = 0.2;
const MAX_PANEL = 1200;

/** Rows of figures by name, each with a figure for every column. */
export type Findings = Record<string, Record<string, number>>;

export interface Panel {
  /** Trained under the given privacy settings, without the panel. */
  model: Model;
  members: { own: Events; heldOut: Events }[];
  uniform: () => number;
}

/** Sets some users aside and trains on the rest, so that the panel meets the model as new users do. */
export async function newPanel(
  dataset: Dataset,
  settings: Settings,
  toTrainOn = (others: Dataset): Dataset => others,
): Promise<Panel> {
  const users = dataset.userIds.length;
  const size = Math.min(MAX_PANEL, Math.floor(PANEL_SHARE * users));
  const panel = subsetOfUsers(dataset, size, settings.seed);
  const { model } = await train(toTrainOn(subsetOfUsers(dataset, users - size, settings.seed, size)), settings);
  const [own, heldOut] = [panel, { ...panel, train: panel.test }].map((part) => eventReader(part, model));
  const members = panel.userIds.map((_, user) => ({ own: own(user), heldOut: heldOut(user) }));
  return {
    model,
    members: members.filter((member) => member.own.rows.length > 0 && member.heldOut.rows.length > 0),
    uniform: publicUniform(`${settings.seed} panel`),
  };
}

export const NO_EVENTS = { rows: new Int32Array(0), values: new Float64Array(0) };

export function ratingsOf({ rows, values }: Events): Map<number, number> {
  return new Map(Array.from(rows, (row, i) => [row, values[i]]));
}

/** Averages figures as they come, by row and column. */
export class Averages {
  private readonly cells = new Map<string, Map<string, { sum: number; count: number }>>();

  add(row: string, column: string, value: number): void {
    if (Number.isNaN(value)) return;
    const columns = this.cells.get(row) ?? new Map();
    const { sum, count } = columns.get(column) ?? { sum: 0, count: 0 };
    this.cells.set(row, columns.set(column, { sum: sum + value, count: count + 1 }));
  }

  findings(finish = (mean: number): number => mean): Findings {
    const meansOf = (columns: Map<string, { sum: number; count: number }>): Findings[string] =>
      Object.fromEntries([...columns].map(([column, { sum, count }]) => [column, finish(sum / count)]));
    return Object.fromEntries([...this.cells].map(([row, columns]) => [row, meansOf(columns)]));
  }
}

/** The share of differently valued pairs that the scores put in the right order; NaN if there is no such pair. */
export function orderAccuracy(values: ArrayLike<number>, scores: ArrayLike<number>): number {
  let [right, pairs] = [0, 0];
  for (let a = 0; a < values.length; a++) {
    for (let b = 0; b < values.length; b++) {
      if (values[a] <= values[b]) continue;
      right += (1 + Math.sign(scores[a] - scores[b])) / 2;
      pairs++;
    }
  }
  return right / pairs;
}

/** NaN if nothing is wanted. */
export function recallOf(model: Model, scoreOf: (row: number) => number, seen: Int32Array, wanted: Int32Array): number {
  const scores = tabulate(model.items.length, scoreOf);
  for (const row of seen) scores[row] = NaN;
  return (
    topPositions(scores, LIST_LENGTH).filter((row) => wanted.includes(row)).length /
    Math.min(LIST_LENGTH, wanted.length)
  );
}
