import { type FrozenRound, noisySum } from '@hushrec/aggregator';
import { dot, total } from '@hushrec/shared/math';
import { type Budget, emptyTally, epsilonSpent, mergeTally, modulusOf, sumsIn, totalOf } from '@hushrec/shared/privacy';
import type { Target } from './audit.js';
import type { Game } from './game.js';
import { recordVisit, type Step } from './recording.js';

/** Each visit is one round, with a line for each release. The last release is the late window's. */
const VISITS = {
  // The report moves to the second window and is released there. All later revisions must count for nothing.
  'a visit across windows': [
    ['report', 'report', 'close', 'report', 'release'],
    ['report', 'close', 'old report', 'release'],
    ['report', 'close', 'report', 'release'],
    ['report', 'end', 'report', 'release'],
    ['report', 'release'],
  ],
  // A revision takes the report out of the round's last window, and into the late one.
  'a late report': [
    ['report', 'end', 'report', 'release'],
    ['report', 'report', 'release'],
  ],
} satisfies Record<string, Step[][]>;

/**
 * A visit to the real server, against the one charge in the device's ledger. A round takes too long to repeat, and
 * only its noise is left to chance. So it is recorded once for each neighbour, and each trial draws the noise anew.
 */
export async function windowsTarget(budget: Budget, visit: keyof typeof VISITS): Promise<Target> {
  const lines = VISITS[visit];
  const full = await recordVisit(budget, lines.flat(), true);
  const empty = await recordVisit(budget, lines.flat(), false);
  // An audit that saw fewer releases would pass too easily.
  if ([full, empty].some(({ releases }) => releases.length !== lines.length))
    throw new Error(`In the audit of ${visit}, the server did not make the ${lines.length} releases that were due.`);
  const releases = full.releases.map((release, index) => narrowed(release, empty.releases[index]));
  return {
    name: `live: ${visit}, ${budget.trust}`,
    claim: { epsilon: epsilonSpent(full.charge.events, budget.delta), delta: budget.delta },
    trials: 10_000,
    game: gameOfReleases(releases),
  };
}

/** The attacker sees every release, and measures each along the difference that the visitor makes to it. */
function gameOfReleases(releases: FrozenRound[]): Game {
  const sides = [releases, releases.map((release) => ({ ...release, sums: [] }))];
  const directions = releases.map(({ plan: { trust, rounds }, sums }) => {
    const direction = sums[0].tally.slice();
    sumsIn(trust, rounds[0], direction).forEach((sum, index) =>
      sum.set(sum.map((cell) => cell / rounds[0].queries[index].sigma ** 2)),
    );
    return direction;
  });
  return (side, random) =>
    total(sides[side].map((release, index) => dot(noisySum(release, random).tally, directions[index])));
}

/**
 * A release of only the difference between two sums, in only the cells that differ, since the others are noise alone.
 * Under `split` this also takes away the helper's noise, as one server that attacks can do with its own.
 */
function narrowed(release: FrozenRound, other: FrozenRound): FrozenRound {
  const { plan } = release;
  const [round] = plan.rounds;
  const [gap, without] = [release, other].map(({ sums }) => totalOf(plan.trust, round, sums).tally);
  mergeTally(
    gap,
    without.map((cell) => -cell),
    modulusOf(round),
  );
  const cells = sumsIn(plan.trust, round, gap).map((sum) => sum.filter((cell) => cell !== 0));
  const queries = round.queries.map((query, index) => ({ ...query, rows: cells[index].length, width: 1 }));
  const narrow = { ...round, queries };
  const tally = emptyTally(plan.trust, narrow);
  sumsIn(plan.trust, narrow, tally).forEach((sum, index) => sum.set(cells[index]));
  return { ...release, plan: { ...plan, rounds: [narrow] }, sums: [{ tally, reports: 1 }] };
}
