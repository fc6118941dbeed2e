export const FEEDBACKS = ['ratings', 'clicks', 'counts'] as const;
export type Feedback = (typeof FEEDBACKS)[number];

/** The lowest and highest rating. For counts, `high` is the public ceiling; for clicks it is 0 to 1. */
export interface Scale {
  low: number;
  high: number;
}

/** What the operator knows about an item without asking any user. */
export interface CatalogueItem {
  id: string;
  title?: string;
  tags?: string[];
  numbers?: Record<string, number>;
}

export const MAX_CATALOGUE_ITEMS = 1_000_000;
export const MAX_ID_LENGTH = 256;
