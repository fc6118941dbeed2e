import type { EventWeights } from '@hushrec/shared/parameters';
import { splitWords } from '../formats/columns.js';
import { counted, flagWith, quote } from '../messages.js';

/** Whole words of a type's name, as `wordsOf` gives them. */
const INTEREST =
  /\b(\w*view(ed|s)?|pv|click(ed|s)?|add\w*|cart|purchased?|buy|bought|order(ed)?|sale|transaction|checkout|like[ds]?|fav\w*|play(ed)?|watch(ed)?|rat(e|ed|ing)|select|share[ds]?|wishlist|read|star(red)?|conversion|listen(ed)?|download(ed)?|bookmark(ed)?|save[ds]?|upvote[ds]?|thumbs? ?up)\b/;
/** The item was only shown, or was turned down or given back. */
const NO_INTEREST =
  /\b(\w*impression\w*|impr?|shown?|display(ed)?|expos\w+|served|list view(ed)?|view (item list|promotion|search results)|promotion viewed|remov\w*|delet\w*|dis(like|miss)\w*|un(like|fav|follow|subscribe|save|cart|wish|bookmark)\w*|(thumbs?|vote) ?down|downvot\w+|hid(e|den)|skip\w*|not interested|ignored?|reject\w*|block(ed)?|return(s|ed)?|refund\w*|cancel\w*|chargeback|void(ed)?|failed|hated?|negative|^down$|not (like|click)\w*)\b/;
/** Types that are unlikely to be anything else, such as a title. */
const REFUSAL = /^(dislike[ds]?|unlike[ds]?|downvote[ds]?|thumbs? ?down|not interested|remove ?from ?\w+|refund)$/;
const RATING = /\b(rat(e|ed|ing|ings)|review(ed)?|stars?)\b/;

/** A tracking plan has dozens of types. A column with more than this holds something else. */
const MOST_TYPES = 1000;
const MOST_TYPES_SHOWN = 12;

const wordsOf = (type: string): string => splitWords(type).join(' ');
const keyOf = (type: string): string => wordsOf(type).replaceAll(' ', '') || type;

export const showsNoInterest = (type: string): boolean => type === '-1' || NO_INTEREST.test(wordsOf(type));
export const isRefusal = (type: string): boolean => REFUSAL.test(wordsOf(type));
export const isKnownType = (type: string): boolean =>
  [INTEREST, NO_INTEREST].some((known) => known.test(wordsOf(type)));
export const isRatingType = (type: string): boolean => RATING.test(wordsOf(type));

export interface EventType {
  name: string;
  /** 0 if its rows are set aside. */
  weight: number;
  /** Why they are. */
  reason: string;
  /** Whether --events gave the weight. */
  isListed: boolean;
  /** The rows that were read as events. */
  rows: number;
}

/** Weighs the cells of a column of event types, by --events or, without it, 1 for all that `isWanted`. */
export class EventTypes {
  private readonly byName = new Map<string, EventType>();

  constructor(
    private readonly weights: EventWeights | undefined,
    private readonly isWanted: (type: string) => boolean,
  ) {}

  of(name: string): EventType {
    const known = this.byName.get(name);
    if (known) return known;
    const listed =
      this.weights?.find(([type]) => type === name) ?? this.weights?.find(([type]) => keyOf(type) === keyOf(name));
    const weight = this.weights ? (listed?.[1] ?? 0) : Number(this.isWanted(name));
    const isKept = this.byName.size < MOST_TYPES;
    const why = listed
      ? 'has the strength 0'
      : this.weights
        ? 'is not in --events'
        : 'counts only if --events lists it';
    const reason = `the type ${isKept ? `${quote(name)} ` : ''}${why}`;
    const type = { name: structuredClone(name), weight, reason, isListed: listed !== undefined, rows: 0 };
    if (isKept) this.byName.set(type.name, type);
    return type;
  }

  /** The types that were read, the commonest first. */
  used(): EventType[] {
    return [...this.byName.values()].filter(({ rows }) => rows > 0).sort((a, b) => b.rows - a.rows);
  }

  /** An --events that asks for the types that were read or, failing those, for the likeliest that the file has. */
  suggestion(): string | undefined {
    const all = [...this.byName.values()];
    const types =
      [this.used(), all.filter(({ name }) => !showsNoInterest(name))].find((some) => some.length > 0) ?? all;
    const pairs = types.filter(({ name }) => /^[^,=]+$/.test(name)).map(({ name, weight }) => `${name}=${weight || 1}`);
    return pairs.length > 0 ? flagWith('--events', pairs.slice(0, MOST_TYPES_SHOWN).join(',')) : undefined;
  }

  notes(path: string): string[] {
    const used = this.used();
    if (this.weights) {
      const seen = new Set([...this.byName.keys()].map(keyOf));
      const absent = this.weights.filter(([type, weight]) => weight > 0 && !seen.has(keyOf(type)));
      return absent.length > 0
        ? [`${path} has no row of type ${absent.map(([type]) => quote(type)).join(' or ')}.`]
        : [];
    }
    const shown = used.slice(0, MOST_TYPES_SHOWN).map(({ name, rows }) => `${quote(name)} (${counted(rows, 'row')})`);
    if (used.length > shown.length) shown.push(counted(used.length - shown.length, 'other'));
    return [
      `${path}: gave these types of event the same strength: ${shown.join(', ')}. To choose the types and their strengths, add --events.`,
    ];
  }
}
