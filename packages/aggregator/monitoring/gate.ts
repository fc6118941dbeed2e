import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { HOUR_MILLISECONDS } from '../store/refusals.js';

/** Once a visitor has passed, fewer refusals in a row than this are strays. */
const LEAST_RUN = 3;
/** Of a refusal that a healthy server also gives several times in a row, such as for a round that has just ended. */
const LEAST_ORDINARY_RUN = 10;
/** How long a run of refusals counts after its last. One sender's lapses before the example alert would fire. */
const LASTS = { oneSender: 4 * 60_000, several: HOUR_MILLISECONDS, neverWorked: DAY_MILLISECONDS };
/** Some visitors are refused if `refused` of the last `of` were, until `mended` in a row pass. */
const MANY = { refused: 20, of: 100, mended: 20 };

export interface Fault {
  reason: string;
  isOrdinary?: boolean;
}

export interface Verdict {
  /** Whether nobody has passed since the first of them. */
  isShut: boolean;
  count: number;
  /** The commonest first. */
  reasons: string[];
}

/**
 * Follows one check that visitors must pass. It lives in this replica's memory: a fault that stops everyone shows on
 * every replica, and the restart that mends one also forgets it.
 */
export class Gate {
  private hasPassed = false;
  private refusedAt = -Infinity;
  /** The refusals since the last pass. */
  private run?: { count: number; latest: Fault[]; sender: string; hasSeveralSenders: boolean };
  /** Undefined for a pass. Only the start of a run is here, so that an outage leaves no alarm behind. */
  private readonly recent: (Fault | undefined)[] = [];

  constructor(private readonly now = (): number => performance.now()) {}

  pass(): void {
    [this.hasPassed, this.run] = [true, undefined];
    keep(this.recent, undefined);
  }

  refuse(fault: Fault, sender: string): void {
    // Strays that come hours apart are no run.
    if (this.now() - this.refusedAt > (this.hasPassed ? LASTS.several : LASTS.neverWorked)) this.run = undefined;
    const run = (this.run ??= { count: 0, latest: [], sender, hasSeveralSenders: false });
    run.hasSeveralSenders ||= sender !== run.sender;
    keep(run.latest, fault);
    if (++run.count <= LEAST_RUN) keep(this.recent, fault);
    this.refusedAt = this.now();
  }

  /** `hasWorked` says whether the deployment has ever taken a report. */
  verdict(hasWorked: boolean): Verdict | undefined {
    const { run, recent } = this;
    const age = this.now() - this.refusedAt;
    if (run) {
      const isOrdinary = run.latest.every((fault) => fault.isOrdinary);
      const least = isOrdinary ? LEAST_ORDINARY_RUN : this.hasPassed ? LEAST_RUN : 1;
      const lasts = hasWorked ? (run.hasSeveralSenders ? LASTS.several : LASTS.oneSender) : LASTS.neverWorked;
      if (run.count >= least && age < lasts) return { isShut: true, count: run.count, reasons: reasonsOf(run.latest) };
    }
    const refused = recent.filter((fault) => fault !== undefined);
    const goesOn = age < LASTS.several && recent.slice(-MANY.mended).some(Boolean);
    return goesOn && refused.length >= MANY.refused
      ? { isShut: false, count: refused.length, reasons: reasonsOf(refused) }
      : undefined;
  }
}

function keep<T>(list: T[], entry: T): void {
  if (list.push(entry) > MANY.of) list.shift();
}

function reasonsOf(faults: Fault[]): string[] {
  const counts = new Map<string, number>();
  for (const { reason } of faults) counts.set(reason, (counts.get(reason) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1]).map(([reason]) => reason);
}
