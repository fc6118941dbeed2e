import * as v from 'valibot';
import { epsilonSpent } from '../../../shared/privacy/accountant.js';
import { gridBytes, readGrid } from '../../../shared/privacy/grid-codec.js';
import { DIRECTION_NORM, VALUES_NORM } from '../../../shared/privacy/grid.js';
import { toHex } from '../../../shared/protocol/bytes.js';
import type { Plan } from '../../../shared/protocol/plan.js';
import { finite } from '../../../shared/protocol/schemas.js';
import type { ReportContents, SentReport } from '../api.js';
import type { Home } from '../storage/home.js';
import { Slot } from '../storage/slot.js';
import type { Draft } from './draft.js';
import type { Charge } from './ledger.js';

/** Contents are large, so only the latest keep theirs. */
const CONTENTS_KEPT = 12;
const RANDOMISED_BYTES_KEPT = 2048;

const numbers = v.array(finite);
export const contentsSchema = v.object({
  randomised: v.optional(v.string()),
  parts: v.optional(v.array(v.object({ items: v.optional(v.array(v.string())), values: numbers, direction: numbers }))),
});
const logSchema = v.array(v.object({ time: finite, contents: contentsSchema }));
type Log = v.InferOutput<typeof logSchema>;

/** What was in the reports, for the user to read. No decision depends on it. */
export class SentLog {
  private readonly slot: Slot<Log>;

  constructor({ storage, prefix }: Home) {
    this.slot = new Slot(storage, `${prefix}contents`, logSchema, () => []);
  }

  /** A failure is swallowed: whether there is room for this must not change what the server sees. */
  async add(charge: Charge, contents: ReportContents): Promise<void> {
    const time = charge.openedAt ?? charge.time;
    const enter = (log: Log): void => {
      // A revision takes the place of its report.
      if (log[log.length - 1]?.time === time) log.pop();
      log.splice(0, log.push({ time, contents }) - CONTENTS_KEPT);
    };
    await this.slot.update(enter).catch(() => {});
  }

  async read(charges: Charge[], delta: number): Promise<SentReport[]> {
    const log = await this.slot.read();
    return charges.map(
      ({ time: lapsesFrom, openedAt: time = lapsesFrom, planId, round, step, trust, bytes, delivered, events }) => {
        const epsilon = epsilonSpent(events, trust === 'local' ? 0 : delta);
        return {
          time,
          planId,
          round,
          step,
          trust,
          bytes,
          delivered,
          epsilon,
          contents: log.find((entry) => entry.time === time)?.contents,
        };
      },
    );
  }

  erase(): Promise<void> {
    return this.slot.erase();
  }
}

/** Reads the payload back as the server will, so that the log shows what left and not what was meant to. */
export function contentsOf(plan: Plan, round: number, { payload, byItem }: Draft, itemIds: string[]): ReportContents {
  if (plan.trust === 'local') return { randomised: toHex(payload.subarray(0, RANDOMISED_BYTES_KEPT)) };
  const fractions = (whole: Int16Array, norm: number): number[] =>
    Array.from(whole, (value) => Math.round((1e4 * value) / norm) / 1e4);
  let end = 0;
  const parts = plan.rounds[round].queries.map((query, index) => {
    const { rows, values, direction } = readGrid(query, payload.subarray(end, (end += gridBytes(query))));
    const items = byItem[index] ? Array.from(rows, (row) => itemIds[row] ?? '') : undefined;
    return { items, values: fractions(values, VALUES_NORM), direction: fractions(direction, DIRECTION_NORM) };
  });
  return { parts };
}
