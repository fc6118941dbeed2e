import type { Model, Scale } from '@hushrec/shared/parameters';
import { liveRecipe, type QualitySums, type Release } from '@hushrec/shared/training';

export const SUMMARY_VERSION = 1;
/** Twice what is plotted, so that an item's line begins before it reaches the top. */
const TRENDING_KEPT = 12;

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
  { feedback, scale, items, live }: Model,
  learned: object,
  { reports, weight }: Pick<Release, 'reports' | 'weight'>,
  sums?: QualitySums,
): RoundSummary {
  const { blend, trending } = liveRecipe.describe(learned, TRENDING_KEPT);
  return {
    version: SUMMARY_VERSION,
    reports,
    weight,
    quality: sums && { ...sums, scale: feedback === 'ratings' ? scale : undefined },
    blend,
    trending: trending.map((entry) => ({ ...entry, title: live?.details[items.indexOf(entry.item)]?.title })),
  };
}
