import type { RoundOutline } from '../../../../queries/round.js';
import type { TasteKind } from '../../../ratings/linearization.js';
import type { Run } from '../../contract.js';

/** A taste round, and its part of what the budget has left for them all. */
export interface TasteRound {
  kind: TasteKind;
  part: number;
}

/**
 * Biases come first, since factors start from them, and again between the factors' power steps: a bias is read through
 * a noisy count, and each round corrects the last one's error.
 */
const ALTERNATION: TasteKind[] = [
  'biases',
  'biases',
  'factors',
  'factors',
  'factors',
  'biases',
  'factors',
  'factors',
  'biases',
  'factors',
  'biases',
];

/** The last round's part is 1 + this times a first one's. Later rounds answer a better model, and so tell more. */
const RISE: Record<TasteKind, number> = { joint: 1.5, biases: 6, factors: 1.5 };
/** Factors take `growth` x sqrt(strength) of the tastes' budget: under heavy noise, biases are the better buy. */
const FACTOR_PART = { growth: 0.042, most: 0.65 };

export function jointRounds(count: number): TasteRound[] {
  return Array.from({ length: count }, (_, t) => ({
    kind: 'joint',
    part: (1 + (RISE.joint * t) / (count - 1)) / ((1 + RISE.joint / 2) * count),
  }));
}

/** Biases and factors in rounds of their own, so that each can have the item weights that suit it. */
export function alternatingRounds(strength: number): TasteRound[] {
  const factorPart = Math.min(FACTOR_PART.growth * Math.sqrt(strength), FACTOR_PART.most);
  const sizes = ALTERNATION.map((kind, t) => 1 + (RISE[kind] * t) / (ALTERNATION.length - 1));
  return ALTERNATION.map((kind, t) => {
    const whole = sizes.reduce((sum, size, other) => (ALTERNATION[other] === kind ? sum + size : sum), 0);
    return { kind, part: ((kind === 'factors' ? factorPart : 1 - factorPart) * sizes[t]) / whole };
  });
}

/** The width of a round's taste query, or 0 if it has none. */
export function tasteWidth({ steps, queries }: RoundOutline): number {
  return steps.includes('taste') ? queries[steps.indexOf('taste')].width : 0;
}

/** It is read from the plan, which an older release may have made. Only alternating rounds go back to width 1. */
export function alternates({ rounds }: Run): boolean {
  const widths = rounds.map(tasteWidth).filter((width) => width > 0);
  return widths.some((width, t) => t > 0 && width < widths[t - 1]);
}

export function tasteKind(run: Run, width: number): TasteKind {
  if (!alternates(run)) return 'joint';
  return width > 1 ? 'factors' : 'biases';
}
