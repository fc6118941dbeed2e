import { clamp } from '../../../../math/linear.js';
import type { Query } from '../../../../privacy/query.js';
import { MAX_ROWS_SENT, unitQuery } from '../../../../queries/query.js';
import type { RoundOutline } from '../../../../queries/round.js';
import type { StepName } from '../../../../queries/step.js';
import type { Task } from '../../contract.js';
import { alternatingRounds, jointRounds, type TasteRound } from './schedule.js';

/** Sampling error alone amounts to about this much noise. */
const SAMPLING_NOISE = 0.1;
/** Beyond this many items, more of them hardly thin out the popular ones' ratings. */
const MOST_ITEMS_FELT = 5000;
/** The rank is `growth` x sqrt(strength) from `strength` on, while each factor has this many users. */
const RANK = { strength: 15, growth: 0.6, usersEach: 300, most: 16 };
/** The head is `perUser` x users / noise items. Those beyond it would be lost in the noise. */
const HEAD = { perUser: 4, least: 100 };
/** Who rates what is asked only where it can be learned, and where lists have items to choose from. */
const AUDIENCE = { strength: 50, items: 300, users: 500, leastWidth: 8, mostWidth: 16 };
/** Round t takes t x `shareStep`, since the first ones only turn towards the right axes. */
const AUDIENCE_ROUNDS = { count: 4, shareStep: 0.016 };
/** In a round that asks both, the audience gets about one row in this many. */
const TASTE_ROWS_PER_AUDIENCE_ROW = 3;
/** Below `strength` no item's own bias can be learned. Factors need more rounds, each being one power step. */
const TASTE = { strength: 0.5, biasRounds: 4, factorRounds: 9 };
/** With fewer items, or more users / noise for each, no long tail is lost in the noise, and one set of weights serves. */
const LONG_TAIL = { items: 300, usersEach: 10 };
/** Where items are counted twice, the first count takes this part of popularity's share, and the second all of it. */
const FIRST_COUNT_PART = 0.4;
/** Below this strength, and with this many items, a few regression weights are a better buy than a number an item. */
const SLOPES = { strength: 10, items: 300, partWithoutFeatures: 0.5 };
/** With fewer items than this, each has more ratings, and popularity needs less of the budget. */
const FULL_CATALOGUE = 1000;

/** A small query takes `need` / strength, or over its root for popularity: it needs a fixed precision and no more. */
const SHARES = {
  summary: { need: 0.25, least: 0.01, most: 0.2 },
  popularity: { need: 0.5, least: 0.03, most: 0.35 },
  spread: { need: 0.3, least: 0.01, most: 0.15 },
  slopes: { need: 0.3, least: 0.03, most: 0.12 },
};

export type RatingsStep = Extract<StepName, 'summary' | 'popularity' | 'spread' | 'slopes' | 'audience' | 'taste'>;

type Round = Partial<Record<RatingsStep, Query>>;

export interface Sizes {
  /** The task's noise, but no less than what sampling error alone amounts to. */
  noise: number;
  /** How far an item's signal can stand above the noise. Every other size follows from it. */
  strength: number;
  rank: number;
  /** How many of the most popular items get their own offset and factors. */
  head: number;
  /** The width and the rows of the query on who rates what; a width of 0 leaves it out. */
  audience: number;
  audienceHead: number;
}

export function ratingsSizes({ users, items, maxCells, ...task }: Task): Sizes {
  const noise = Math.max(task.noise, SAMPLING_NOISE);
  const strength = users / (noise * Math.sqrt(Math.min(items, MOST_ITEMS_FELT)));
  const rank =
    strength < RANK.strength
      ? 0
      : Math.floor(Math.min(RANK.growth * Math.sqrt(strength), users / RANK.usersEach, RANK.most, items / 2));
  const audience =
    strength > AUDIENCE.strength && items >= AUDIENCE.items && users >= AUDIENCE.users
      ? Math.floor(clamp(Math.sqrt(strength), AUDIENCE.leastWidth, AUDIENCE.mostWidth))
      : 0;
  const head = Math.floor(
    Math.min(
      items,
      Math.max(HEAD.least, (HEAD.perUser * users) / noise),
      maxCells / (rank + 1 + audience / TASTE_ROWS_PER_AUDIENCE_ROW),
    ),
  );
  const audienceHead = audience && Math.floor(Math.min(head, (maxCells - head * (rank + 1)) / audience));
  return { noise, strength, rank, head, audience, audienceHead };
}

/** Cheap things first. Each round is a list of steps, each with one query. */
export function outline(task: Task): RoundOutline[] {
  const { items, features } = task;
  const sizes = ratingsSizes(task);
  const { strength, rank, head, audience, audienceHead } = sizes;
  const tastes = tasteRounds(task, sizes);
  const rounds = Array.from({ length: 1 + Math.max(tastes.length, 2) }, (): Round => ({}));

  rounds[0].summary = unitQuery(6, 1, shareFor(SHARES.summary, strength));
  const popularity = shareFor(SHARES.popularity, Math.sqrt(strength)) * Math.min(1, Math.sqrt(items / FULL_CATALOGUE));
  const countsTwice = tastes.some(({ kind }) => kind === 'factors');
  rounds[0].popularity = unitQuery(items, 1, popularity * (countsTwice ? FIRST_COUNT_PART : 1));
  const recount: Round = countsTwice ? { popularity: unitQuery(items, 1, popularity) } : {};
  if (features > 0) rounds[2].spread = unitQuery(2, 1, shareFor(SHARES.spread, strength));
  if (strength < SLOPES.strength && items >= SLOPES.items) {
    rounds[1].slopes = rounds[2].slopes = unitQuery(
      features + 1,
      1,
      shareFor(SHARES.slopes, strength) * (features > 0 ? 1 : SLOPES.partWithoutFeatures),
    );
  }
  const audienceRows = Math.floor(MAX_ROWS_SENT / TASTE_ROWS_PER_AUDIENCE_ROW);
  const hosts = rounds.slice(1).filter((_, t) => tastes[t]?.kind !== 'biases');
  for (let t = 1; t <= AUDIENCE_ROUNDS.count && audience > 0; t++)
    hosts[t - 1].audience = unitQuery(audienceHead, audience, AUDIENCE_ROUNDS.shareStep * t, audienceRows);

  // The rest goes to the tastes.
  const all = [rounds[0], recount, ...rounds.slice(1)];
  const left = 1 - all.flatMap((round) => Object.values(round)).reduce((sum, { share }) => sum + share, 0);
  tastes.forEach(({ kind, part }, t) => {
    const round = rounds[t + 1];
    const width = t === 0 || kind === 'biases' ? 1 : rank + 1;
    round.taste = unitQuery(head, width, left * part, MAX_ROWS_SENT - (round.audience ? audienceRows : 0));
  });
  return all
    .map((round) => ({ steps: Object.keys(round) as RatingsStep[], queries: Object.values(round) }))
    .filter(({ steps }) => steps.length > 0);
}

function tasteRounds({ users, items, cohorts }: Task, { noise, strength, rank }: Sizes): TasteRound[] {
  if (strength < TASTE.strength) return [];
  if (rank === 0) return jointRounds(TASTE.biasRounds);
  // Cohorts divide the devices among the rounds, so more rounds would thin them out.
  const isJoint = cohorts || items < LONG_TAIL.items || users / noise > LONG_TAIL.usersEach * items;
  return isJoint ? jointRounds(TASTE.factorRounds) : alternatingRounds(strength);
}

function shareFor({ need, least, most }: typeof SHARES.summary, strength: number): number {
  return clamp(need / strength, least, most);
}
