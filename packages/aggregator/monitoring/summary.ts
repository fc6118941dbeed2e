import type { Published, Scale } from '@hushrec/shared/parameters';
import { coefficientsIn, type LiveMemory, type QualitySums, type Release, trendingIn } from '@hushrec/shared/training';

export const SUMMARY_VERSION = 1;
/** Twice what is plotted, so that an item's line begins before it reaches the top. */
export const TRENDING_KEPT = 12;

/** What is kept of a live round for the dashboard. All of it is public, or comes from the round's noisy sum. */
export interface RoundSummary {
  version: number;
  reports: number;
  weight: number;
  /** Missing if the round did not ask. With a scale the scores are squared errors, and without one hits. */
  quality?: QualitySums & { scale?: Scale };
  blend: Record<string, number>;
  trending: { item: string; title?: string; share: number }[];
}

/** `learned` is the memory after the round. */
export function summaryOf(
  { catalogue, factors: { feedback, scale } }: Published,
  learned: LiveMemory,
  { reports, weight }: Pick<Release, 'reports' | 'weight'>,
  sums?: QualitySums,
): RoundSummary {
  return {
    version: SUMMARY_VERSION,
    reports,
    weight,
    quality: sums && { ...sums, scale: feedback === 'ratings' ? scale : undefined },
    blend: coefficientsIn(learned),
    trending: trendingIn(learned, TRENDING_KEPT).map((entry) => ({
      ...entry,
      title: catalogue.details(catalogue.numberOf(entry.item)).title,
    })),
  };
}
