import type { SIGNALS } from '@hushrec/shared/ranking';

const GROUPS = {
  popular: 'What is popular',
  alike: 'Items like those viewed',
  again: 'Items seen before',
  others: 'What similar visitors chose',
  fresh: 'What is new',
};

const LABELS: Record<keyof typeof SIGNALS, [label: string, group: keyof typeof GROUPS]> = {
  popularity: ['Popular for a long time', 'popular'],
  season: ['Popular lately', 'popular'],
  trend: ['Popular right now', 'popular'],
  experience: ['Popular, for regular visitors', 'popular'],
  newness: ['New in the catalogue', 'fresh'],
  freshness: ['Published recently', 'fresh'],
  words: ['Words like the whole history', 'alike'],
  visitWords: ['Words like this visit', 'alike'],
  latestWords: ['Words like the last few items', 'alike'],
  description: ['A similar description', 'alike'],
  vector: ['A similar vector', 'alike'],
  numbers: ['A similar price or other number', 'alike'],
  ids: ['A neighbouring item id', 'alike'],
  used: ['Seen before', 'again'],
  usedOften: ['Seen often', 'again'],
  usedLately: ['Seen lately', 'again'],
  usedAmongMany: ['Seen before, in a long history', 'again'],
  usedWords: ['Seen before, and typical of the visitor', 'again'],
  usedWith: ["Seen before with this visit's items", 'again'],
  affinity: ['Chosen by visitors with the same taste', 'others'],
  value: ['Likely to be rated or valued highly', 'others'],
  pairs: ['Often chosen together', 'others'],
  pairsOfPairs: ['Chosen together with related items', 'others'],
};

/** The blend's signals in a shopkeeper's words. */
export const SIGNAL_LABELS = Object.fromEntries(
  Object.entries(LABELS).map(([name, [label, group]]) => [name, { label, group: GROUPS[group] }]),
);
