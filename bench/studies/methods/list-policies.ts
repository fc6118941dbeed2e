import { normals, tabulate, topPositions } from '@hushrec/shared/math';
import { type LivePublished, orderOf } from '@hushrec/shared/parameters';
import { explorationBonus, Ranker, type Scores, select } from '@hushrec/shared/ranking';
import { firstVisit } from '../harness/first-visit.js';
import { type Policy, SHELF_LENGTH } from '../harness/shelf-visitors.js';

/** An item counts as new until its published newness has fallen to this: for four releases. */
const STILL_NEW = 0.25;
/** A list's showings are far easier to count than its clicks, so they take the smaller part of the budget. */
const SHOWINGS_SHARE = 0.25;
/** An item whose showings are within this many deviations of 0 is taken not to have been shown. */
const SIGNIFICANT = 2;

/** The product: everyone with no history gets the blend's best items. */
export function greedy(): Policy {
  return {
    listsUnder(published) {
      const list = shelfOf(published, blendScores(published));
      return () => list;
    },
  };
}

/** The SDK's `explore`. */
export function exploring(): Policy {
  return {
    listsUnder(published, uniform) {
      const scores = blendScores(published);
      return () => {
        const salt = uniform() * 2 ** 32;
        return shelfOf(
          published,
          scores.map((score, number) => score + explorationBonus(published.live.popularity, number, salt)),
        );
      };
    },
  };
}

/** Gives the shelf's last `places` to new items, drawn at random. */
export function placesForNewItems(places: number): Policy {
  return {
    listsUnder(published, uniform) {
      const best = greedy().listsUnder(published, uniform)();
      const kept = best.slice(0, SHELF_LENGTH - places);
      const { newness } = published.live.popularity;
      const fresh = published.catalogue.listed.filter(
        (number) => newness[number] > STILL_NEW && !kept.includes(number),
      );
      return () => {
        const drawn = topPositions(tabulate(fresh.length, uniform), places).map((i) => fresh[i]);
        return [...new Set([...kept, ...drawn, ...best])].slice(0, SHELF_LENGTH);
      };
    },
  };
}

export interface SamplingConstants {
  /** The prior mean of an item's rate, and its deviation too. */
  prior: number;
  /** At 1 this is Thompson sampling, and at 0 it ranks by the posterior mean. */
  temperature: number;
}

/**
 * Thompson sampling (Kawale et al. 2015; Marsden 2016; Kitahara): each device ranks by its own draw of every item's
 * rate. The posterior is ours, and reads only the released counts. A count y is exposure x rate plus noise, so
 *   precision += exposure^2 / variance,   evidence += exposure x y / variance,   mean = evidence / precision.
 * Per `visit`, the rate is popularity, and every listed item has an exposure of 1. Per `showing`, the exposure is the
 * share of lists that held the item. That is one more charged query, within the same epsilon.
 */
export function thompson(per: 'visit' | 'showing', { prior, temperature }: SamplingConstants): Policy {
  const posteriors = new Map<string, { precision: number; evidence: number }>();
  const posteriorOf = (item: string): { precision: number; evidence: number } =>
    posteriors.get(item) ?? { precision: 1 / prior ** 2, evidence: 1 / prior };
  return {
    showingsShare: per === 'showing' ? SHOWINGS_SHARE : 0,

    listsUnder(published, uniform) {
      const { catalogue } = published;
      const beliefs = Array.from({ length: catalogue.size }, (_, number) => posteriorOf(catalogue.id(number)));
      const means = beliefs.map(({ evidence, precision }) => evidence / precision);
      const deviations = beliefs.map(({ precision }) => temperature / Math.sqrt(precision));
      return () =>
        shelfOf(
          published,
          normals(uniform, means.length).map((normal, number) => means[number] + normal * deviations[number]),
        );
    },

    learn(published, { mean: counts, noise, reports }, showings) {
      const exposureNoise = showings?.noise ?? 0;
      orderOf(published).numbers.forEach((number, row) => {
        const item = published.catalogue.id(number);
        const exposure = showings?.mean[row] ?? 1;
        if (exposure <= SIGNIFICANT * exposureNoise) return;
        // The privacy noise on both sums, and a Poisson count's own.
        const variance = noise ** 2 + (prior * exposureNoise) ** 2 + (exposure * prior) / reports;
        const { precision, evidence } = posteriorOf(item);
        posteriors.set(item, {
          precision: precision + exposure ** 2 / variance,
          evidence: evidence + (exposure * counts[row]) / variance,
        });
      });
    },
  };
}

function blendScores(published: LivePublished): Scores {
  return new Ranker(published, firstVisit(published, [])).scores();
}

function shelfOf(published: LivePublished, scores: Scores): number[] {
  return select(published, scores, { count: SHELF_LENGTH }).map(({ number }) => number);
}
