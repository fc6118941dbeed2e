import { unlessLate } from '@hushrec/shared/math';
import type { Parts } from '@hushrec/shared/parameters';
import { cellsOf, type Contribution, encodePayload, mechanismOf, type Random, tidy } from '@hushrec/shared/privacy';
import type { Plan } from '@hushrec/shared/protocol';
import { NOTHING } from '@hushrec/shared/queries';
import type { ReportContents } from '../api.js';
import type { Stage } from '../timetable.js';
import { contentsOf } from './contents.js';
import { draftingWindows } from './windows.js';

/** Drafting is stopped at this part of its window. The rest is for the work that is under way by then. */
const STOPPED_AT = 0.8;

/** The public facts of one report. */
export interface Request {
  plan: Plan;
  round: number;
  parts: Parts;
  /** The id of the item that a report's row stands for. */
  itemAt(this: void, row: number): string;
  reportId: Uint8Array;
  weight?: number;
}

/**
 * The way from a history to a payload, in two stages of fixed length. If the first is late or throws, the second
 * encodes the answer of an empty history. That choice is made before any secret randomness is drawn, so it only
 * decides the mechanism's input, and the guarantee holds for every input.
 */
export class TimedDraft {
  payload!: Uint8Array;
  contents!: ReportContents;
  isLate = false;
  private contributions?: Contribution[];

  constructor(
    private readonly request: Request,
    private readonly random: Random,
  ) {}

  get isEmpty(): boolean {
    return this.contributions === undefined;
  }

  /** `answer` is the only code that reads the history. */
  stages(isClosing: boolean, answer: () => Contribution[] | undefined, onEncoded?: () => void): Stage[] {
    const { plan, round, parts } = this.request;
    const [drafting, encoding] = draftingWindows(plan, round, parts, isClosing, randomising(plan, round));
    // Tidying leaves the second stage no more rows than a report has.
    const tidied = (): Contribution[] | undefined =>
      answer()?.map((given, index) => ({ ...given, ...tidy(plan.rounds[round].queries[index], given) }));
    const draft: Stage[1] = (isPast) => {
      const contributions = unlessLate(() => isPast(STOPPED_AT), tidied);
      this.isLate = isPast(contributions ? 1 : STOPPED_AT);
      this.contributions = this.isLate ? undefined : contributions;
    };
    const encode = (): void => {
      this.encode();
      onEncoded?.();
    };
    return [
      [drafting, draft],
      [encoding, encode],
    ];
  }

  /** Replaces the answer with that of an empty history. */
  discard(): void {
    this.contributions = undefined;
    this.encode();
  }

  private encode(): void {
    const { plan, round, itemAt, reportId, weight } = this.request;
    const contributions = this.contributions ?? plan.rounds[round].queries.map(() => NOTHING);
    this.payload = encodePayload(plan.trust, plan.rounds[round], contributions, reportId, this.random, weight);
    this.contents = contentsOf(plan, round, this.payload, contributions, itemAt);
  }
}

/** In operations. Harmony and hashing visit the cells that a device fills, and the other mechanisms draw numbers for every cell. */
function randomising({ trust, rounds }: Plan, round: number): number {
  const operations = rounds[round].queries.map((query) =>
    ['harmony', 'hashing'].includes(mechanismOf(query)) ? 10 * query.maxRows * query.width : 200 * cellsOf(query),
  );
  return trust === 'local' ? Math.max(...operations) : 0;
}
