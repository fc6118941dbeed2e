import { LATE, within } from './deadline.js';
import type { Health } from './health-schema.js';
import { inOrder } from './problems.js';
import { silentDatabase } from './server-faults.js';
import { SIGNAL_LABELS } from './signal-labels.js';

/** A reading that is late while the database answers a probe is only slow, and gets longer. */
const WAIT_MILLISECONDS = { reading: 1200, probe: 800, slowReading: 5000 };
/** A late reading is waited for again, so that readings do not pile up. After this long it may never end. */
const SHARED_MILLISECONDS = 30_000;

const NOT_KNOWN = { isDone: false };
const NOTHING_READ: Health = {
  now: 0,
  problems: [],
  setup: {
    catalogue: { ...NOT_KNOWN, items: 0 },
    snippetSeen: NOT_KNOWN,
    firstReport: NOT_KNOWN,
    firstRelease: NOT_KNOWN,
  },
  trending: [],
  signals: SIGNAL_LABELS,
  rounds: [],
  refusals: [],
};

/** Reads the health in bounded time. If the database fails, it gives the last figures, and that problem. */
export class Readings {
  private last = NOTHING_READ;
  private late?: { reading: Promise<Health>; since: number };

  constructor(
    private readonly read: () => Promise<Health>,
    private readonly probe: () => Promise<unknown>,
  ) {}

  async next(): Promise<Health> {
    try {
      const health = await this.inTime();
      return health === LATE ? this.lastWith() : (this.last = health);
    } catch (error) {
      return this.lastWith(error as Error);
    }
  }

  private async inTime(): Promise<Health | typeof LATE> {
    const shared = this.late && performance.now() - this.late.since < SHARED_MILLISECONDS ? this.late : undefined;
    const reading = shared?.reading ?? this.read();
    const health = await within(WAIT_MILLISECONDS.reading, reading);
    if (health !== LATE) return health;
    if (!shared) {
      this.late = { reading, since: performance.now() };
      const forget = (): void => void (this.late?.reading === reading && (this.late = undefined));
      reading.then(forget, forget);
    }
    if ((await within(WAIT_MILLISECONDS.probe, this.probe())) === LATE) return LATE;
    return within(WAIT_MILLISECONDS.slowReading, reading);
  }

  private lastWith(error?: Error): Health {
    return { ...this.last, problems: inOrder([silentDatabase(error)]) };
  }
}
