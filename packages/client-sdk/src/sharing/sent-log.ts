import * as v from 'valibot';
import { finite, whole } from '@hushrec/shared/encoding';
import { total } from '@hushrec/shared/math';
import { epsilonSpent } from '@hushrec/shared/privacy';
import type { SentReport } from '../api.js';
import type { Home } from '../storage/home.js';
import { type Note as PageNote, Slot } from '../storage/slot.js';
import type { Charge, Ledger } from './ledger.js';

/** Contents are large, so only the latest keep theirs. */
export const CONTENTS_KEPT = 12;
/** Earlier contents go beyond this many numbers in all, or a server could make saving slow for one item's users. */
export const NUMBERS_KEPT = 5000;

const numbers = v.array(finite);
const contentsSchema = v.object({
  randomised: v.optional(v.string()),
  parts: v.optional(v.array(v.object({ items: v.optional(v.array(v.string())), values: numbers, direction: numbers }))),
});
const entry = { time: finite, revision: v.optional(whole(0)), late: v.optional(v.boolean()), contents: contentsSchema };
const logSchema = v.array(v.object(entry));
type Log = v.InferOutput<typeof logSchema>;

const noteSchema = v.object({ ...entry, erasures: whole(0) });
type Note = v.InferOutput<typeof noteSchema>;
export type Logged = Omit<Note, 'time'>;

/** What was in the reports, for the user to read. Its size follows the history, so no request waits for it. */
export class SentLog {
  private readonly slot: Slot<Log>;
  private readonly unsaved: Slot<Note | null>;
  private readonly waiting: Note[] = [];

  constructor({ storage, immediate, prefix }: Home) {
    this.slot = new Slot(storage, `${prefix}contents`, logSchema, () => []);
    this.unsaved = new Slot(immediate, `${prefix}contents:unsaved`, v.nullable(noteSchema), () => null);
  }

  /** Leaves the contents of a report that is being sent for `save`, which a closing page leaves to the next one. */
  note(charge: Charge, report: Logged, isClosing = false): void {
    const note = { ...report, time: timeOf(charge) };
    if (isClosing) this.unsaved.writeNow(note);
    else this.waiting.push(note);
  }

  /** The same for a page to write. */
  noteOf(charge: Charge, report: Logged): PageNote {
    return this.unsaved.noteOf({ ...report, time: timeOf(charge) });
  }

  /** Stores what was noted, unless history has been erased since it was drafted, be it while this is writing. */
  async save(readLedger: () => Promise<Ledger>): Promise<void> {
    const left = await this.unsaved.read().catch(() => null);
    if (left) await this.unsaved.erase();
    for (const { erasures, ...noted } of [...(left ? [left] : []), ...this.waiting.splice(0)]) {
      const ledger = await readLedger();
      if (erasures !== ledger.erasures) continue;
      const charge = ledger.charges.find((other) => timeOf(other) === noted.time);
      // Of a report's other revisions, only the one that was delivered and the latest to leave are still of interest.
      const isKept = ({ time, revision }: Log[number]): boolean =>
        time !== noted.time ||
        (revision !== noted.revision && (revision === charge?.deliveredRevision || revision === charge?.revision));
      await this.slot.update((log) => {
        log.splice(0, Infinity, ...log.filter(isKept), noted);
        while (log.length > 1 && (reportsIn(log) > CONTENTS_KEPT || numbersIn(log) > NUMBERS_KEPT)) log.shift();
      });
      if (erasures !== (await readLedger()).erasures) await this.slot.erase();
    }
  }

  async read(charges: Charge[], delta: number): Promise<SentReport[]> {
    const log = await this.slot.read();
    return charges.map((charge) => {
      const { planId, round, step, trust, bytes, delivered, events } = charge;
      const time = timeOf(charge);
      const contentsOf = (revision?: number): Pick<SentReport, 'contents' | 'late'> => {
        const { contents, late } = log.find((noted) => noted.time === time && noted.revision === revision) ?? {};
        return { contents, ...(late && { late }) };
      };
      const epsilon = epsilonSpent(events, trust === 'local' ? 0 : delta);
      const facts = { time, planId, round, step, trust, bytes, delivered, epsilon };
      const status = charge.status ?? (delivered ? 'delivered' : 'no-answer');
      const latest = { status, ...contentsOf(charge.revision) };
      return delivered && status !== 'delivered'
        ? { ...facts, status: 'delivered', ...contentsOf(charge.deliveredRevision), laterRevision: latest }
        : { ...facts, ...latest };
    });
  }

  async erase(): Promise<void> {
    await Promise.all([this.slot.erase(), this.unsaved.erase()]);
  }
}

function numbersIn(log: Log): number {
  return total(log.flatMap(({ contents }) => contents.parts ?? []).map(({ values }) => values.length));
}

function reportsIn(log: Log): number {
  return new Set(log.map(({ time }) => time)).size;
}

function timeOf({ openedAt, time }: Charge): number {
  return openedAt ?? time;
}
