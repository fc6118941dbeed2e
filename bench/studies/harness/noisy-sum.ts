import { seededBytes } from '@hushrec/shared/math';
import {
  addNoise,
  checkPayload,
  type Contribution,
  emptyTally,
  encodePayload,
  type Estimate,
  estimatesFrom,
  FULL_WEIGHT,
  type PricedRound,
  Random,
  type Trust,
} from '@hushrec/shared/privacy';
import { REPORT_ID_BYTES } from '@hushrec/shared/protocol';

/** The product's default guarantee. */
export const BUDGET = { trust: 'central', epsilon: 4, delta: 1e-5 } as const;
export const NOT_PRIVATE = { ...BUDGET, trust: 'none', epsilon: Infinity } as const;

export function seededRandom(seed: string): Random {
  return new Random(seededBytes(seed), 2 ** 16);
}

/** A whole vector, as the answer to a query of one row. */
export function oneRow(direction: Float64Array): Contribution {
  return { rows: Int32Array.of(0), values: Float64Array.of(1), direction };
}

/** One round through the product's own encoding, checks and noise. Only sealing and transport are left out. */
export class NoisySum {
  reports = 0;
  /** The declared weight, in full reports. */
  weight = 0;
  private readonly tally: Float64Array;

  constructor(
    private readonly trust: Trust,
    private readonly round: PricedRound,
    private readonly random: Random,
  ) {
    this.tally = emptyTally(trust, round);
  }

  add(contributions: Contribution[], weight = FULL_WEIGHT): void {
    const { trust, round, random } = this;
    const reportId = random.bytes(REPORT_ID_BYTES);
    const payload = encodePayload(trust, round, contributions, reportId, random, weight);
    const addend = checkPayload(trust, round, payload, reportId, weight);
    if (!addend) throw new Error('The aggregator refused a report.');
    addend(this.tally);
    this.reports++;
    this.weight += weight / FULL_WEIGHT;
  }

  /** Call it once: the round's price pays for one draw of the noise. */
  release(): Estimate[] {
    const { trust, round } = this;
    return estimatesFrom(trust, round, addNoise(trust, round, this.tally, this.random), this.weight);
  }
}
