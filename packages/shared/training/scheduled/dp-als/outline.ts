import { clamp, total } from '../../../math/linear.js';
import { triangleSize } from '../../../math/triangle.js';
import type { Query } from '../../../privacy/query.js';
import type { RoundOutline } from '../../../queries/round.js';
import { MAX_RANK } from '../../../queries/steps/dp-als.js';
import type { Task } from '../contract.js';

/** Counts need more where they choose the frequent items or rank clicks than where they only order the sampling. */
const COUNT_SHARE = { choosing: 0.08, ordering: 0.02, mean: 0.005 };
/** The item rounds' share, and the part of one that its single row of fit or global Gram takes. */
const ITEM_SHARE = { all: 0.9, lastQuery: 0.02 };
/** Even without noise, few users cannot support a large model. */
const SAMPLING_NOISE = 0.1;
/** A fifth of the frequent items may go to keep a round small. */
const LEAST_KEPT_ITEMS = 0.8;

/** The paper's k. */
const ITEMS_SENT = 200;
const MIN_FREQUENT = 100;
const CELLS_WANTED = 49_000;
const MIN_TRIMMED_RANK = 5;
/** Noise in early rounds is mostly forgotten, so later ones get more of the budget. */
const ROUND_WEIGHTS = [1, 1.5, 2.25, 3.4];

// With clicks, the global Gram term does most of the work of the items' own, and only popular items reach a top list.
const RATINGS = { signalPerItem: 4, rankScale: 0.45, gramShare: 0.6 };
const CLICKS = { signalPerItem: 8, rankScale: 0.8, gramShare: 0.1 };

/** One round of counts, then the rounds of Algorithm 1. */
export function outline(task: Task): RoundOutline[] {
  const isRatings = task.feedback === 'ratings';
  const { gramShare } = isRatings ? RATINGS : CLICKS;
  const { frequent, rank } = modelSize(task);
  const counts = matrixQuery(
    task.items,
    1,
    frequent < task.items || !isRatings ? COUNT_SHARE.choosing : COUNT_SHARE.ordering,
  );
  const itemRound = (share: number): RoundOutline => ({
    steps: ['dp-als-items'],
    queries: [
      matrixQuery(frequent, triangleSize(rank), share * gramShare),
      matrixQuery(frequent, rank, share * (1 - gramShare)),
      isRatings
        ? ratioQuery(share * ITEM_SHARE.lastQuery)
        : matrixQuery(1, triangleSize(rank), share * ITEM_SHARE.lastQuery),
    ],
  });
  return [
    { steps: ['dp-als-counts'], queries: isRatings ? [counts, ratioQuery(COUNT_SHARE.mean)] : [counts] },
    ...ROUND_WEIGHTS.map((weight) => itemRound((ITEM_SHARE.all * weight) / total(ROUND_WEIGHTS))),
  ];
}

/** As many items and factors as the population can carry above the noise. */
function modelSize({ feedback, users, items, noise, maxCells }: Task): { frequent: number; rank: number } {
  const { signalPerItem, rankScale } = feedback === 'ratings' ? RATINGS : CLICKS;
  const signal = users / Math.max(noise, SAMPLING_NOISE);
  const frequent = Math.min(items, Math.max(MIN_FREQUENT, Math.ceil(signal / signalPerItem)));
  const strength = signal / Math.sqrt(frequent);
  const rank = Math.min(frequent, Math.round(clamp(rankScale * Math.sqrt(strength), 2, MAX_RANK)));
  // A few factors or a fifth of the items may go to keep a round small. Beyond that, only the trust mode's limit counts.
  for (let trimmed = rank; trimmed >= Math.min(rank, MIN_TRIMMED_RANK); trimmed--) {
    const fitting = Math.floor(CELLS_WANTED / (triangleSize(trimmed) + trimmed)) - 1;
    if (fitting >= frequent || (frequent < items && fitting >= LEAST_KEPT_ITEMS * frequent))
      return { frequent: Math.min(frequent, fitting), rank: trimmed };
  }
  const fewer = Math.min(rank, MIN_TRIMMED_RANK);
  const room = (factors: number): number => Math.floor(maxCells / (triangleSize(factors) + factors)) - 1;
  return frequent <= room(rank) ? { frequent, rank } : { frequent: Math.min(frequent, room(fewer)), rank: fewer };
}

function matrixQuery(rows: number, width: number, share: number): Query {
  return { rows, width, maxRows: Math.min(rows, ITEMS_SENT), shape: 'ball', bound: 1, share };
}

/** A number of size at most 1, and a 1 to count its senders by. */
function ratioQuery(share: number): Query {
  return { ...matrixQuery(1, 2, share), bound: Math.SQRT2 };
}
