import type { EventWeights } from '@hushrec/shared/parameters';

export const DATE_ORDERS = ['day-first', 'month-first'] as const;

/** What a column of the items file may hold, beside the ids. Each role has a flag and an option. */
export const ITEM_ROLES = [
  'title',
  'description',
  'tags',
  'price',
  'salePrice',
  'link',
  'image',
  'availability',
  'published',
  'vector',
  'parent',
] as const;
export type ItemRole = (typeof ITEM_ROLES)[number];
/** Such as `titleColumn`. "none" says that the file has no such column. */
export type ItemColumns = { [Role in ItemRole as `${Role}Column`]?: string | string[] };

export function roleFlag(role: ItemRole | 'id'): string {
  return `--${role.replace(/[A-Z]/, '-$&').toLowerCase()}-column`;
}

/** Overrides for what the readers would otherwise detect. A column is a header name or a number from 1. */
export interface ReadOptions extends ItemColumns {
  userColumn?: string;
  itemColumn?: string;
  valueColumn?: string;
  timeColumn?: string;
  eventColumn?: string;
  /** The items file's ids, where its column is not called what the events' is. */
  idColumn?: string;
  /** The items file's columns that visitors must not see. Each has to be there. */
  excludeColumn?: string[];
  /** The same from an earlier file, which this one need not have. */
  excludedBefore?: string[];
  /** The types of event to read. A weight of 0 leaves a type out, as does not listing it. */
  events?: EventWeights;
  /** Values that stand for no value. */
  unrated?: string[];
  dateOrder?: (typeof DATE_ORDERS)[number];
  delimiter?: string;
  encoding?: string;
  decimal?: 'point' | 'comma';
  /** Makes an error of every row or cell that would be set aside. */
  strict?: boolean;
  /**
   * For a file that a published model is learned from. How a row is read then follows from the header, the flags, the
   * catalogue and that user's own rows, and never from anyone else's.
   */
  isHistory?: boolean;
}

/** One file being read. */
export interface Source {
  path: string;
  options: ReadOptions;
  maxBytes: number;
  /** Receives what was inferred or set aside, as sentences for the user. */
  notes: string[];
}
