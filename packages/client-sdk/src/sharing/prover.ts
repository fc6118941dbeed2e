import { total } from '@hushrec/shared/math';
import { cellsOf, encodePayload, type PricedRound, type Random, type Shares } from '@hushrec/shared/privacy';
import type { Steps } from '@hushrec/shared/proof';
import { type Plan, REPORT_ID_BYTES, type ReportHeader } from '@hushrec/shared/protocol';
import type { proveReport } from '../proving.js';
import { clock } from '../timetable.js';
import { chunkLoader } from './chunk.js';
import type { ContributorParts } from './contributor.js';
import { SLOWNESS } from './work.js';

/** A proof's window, in milliseconds for each cell and for the rest. docs/research/performance.md has the measured times. */
const WINDOW = { cell: 0.005, rest: 40 };
/** An open page gets its thread back after this long. */
const LONGEST_TURN = 10;

const loadProving = chunkLoader(() => import('../proving.js'), 'proveReport', 'proofs');
let isRehearsed = false;

/** Proves a round's reports. The operations are the same for every payload, and they run in a window as well. */
export class Prover {
  private readonly window: number;

  private constructor(
    private readonly prove: typeof proveReport,
    private readonly round: PricedRound,
    private readonly parts: ContributorParts,
    private readonly random: Random,
  ) {
    this.window = SLOWNESS * (WINDOW.rest + WINDOW.cell * total(round.queries.map(cellsOf)));
  }

  /** Undefined if the round asks for no proof. Called before a round is paid for, since loading can fail. */
  static async of(
    { trust, rounds }: Plan,
    round: number,
    parts: ContributorParts,
    random: Random,
  ): Promise<Prover | undefined> {
    if (trust !== 'split' || !rounds[round].proof) return undefined;
    const { proveReport } = await loadProving();
    return new Prover(proveReport, rounds[round], parts, random);
  }

  /** Proves noise once, so that the engine has compiled the code by the time that a closing page needs it. */
  async rehearse(): Promise<void> {
    if (isRehearsed || !this.parts.platform.isPadded) return;
    isRehearsed = true;
    const { round, random } = this;
    const noise = (length: number): Float64Array => new Float64Array(length).map(() => random.uniform() - 0.5);
    const contributions = round.queries.map(({ maxRows, width }) => ({
      rows: new Int32Array(maxRows).map((_, row) => row),
      values: noise(maxRows),
      direction: noise(width),
    }));
    const reportId = new Uint8Array(REPORT_ID_BYTES);
    await this.inTurns(this.steps({ reportId }, encodePayload('split', round, contributions, reportId, random)));
  }

  /** The window opens before the work begins, and one that is overrun is repeated until the work fits. */
  async shares(header: ReportHeader, payload: Uint8Array): Promise<Shares> {
    const { timetable } = this.parts;
    const [started, ended] = [clock(), timetable.hold(this.window)];
    const shares = await this.inTurns(this.steps(header, payload));
    const elapsed = clock() - started;
    await (elapsed < this.window ? ended : timetable.hold(this.window - (elapsed % this.window)));
    return shares;
  }

  /** For a closing page, which cannot wait. */
  sharesNow(header: ReportHeader, payload: Uint8Array): Shares {
    const steps = this.steps(header, payload);
    let step!: IteratorResult<void, Shares>;
    const finish = (): void => {
      do step = steps.next();
      while (!step.done);
    };
    this.parts.timetable.runNow([[this.window, finish]]);
    return step.value as Shares;
  }

  private steps(header: Pick<ReportHeader, 'reportId' | 'live'>, payload: Uint8Array): Steps<Shares> {
    return this.prove(this.round, header, payload, this.random, this.parts.platform.primitives.ciphers);
  }

  private async inTurns(steps: Steps<Shares>): Promise<Shares> {
    for (let resumed = clock(); ;) {
      const step = steps.next();
      if (step.done) return step.value;
      if (clock() - resumed < LONGEST_TURN) continue;
      await this.parts.timetable.hold(0);
      resumed = clock();
    }
  }
}
