import { TITLE_NAMES } from '../formats/columns.js';
import { looksNumeric } from '../formats/numbers.js';
import type { Row, TableHead } from '../formats/table.js';
import { type MeaningColumns, meaningColumns } from './meaning.js';
import {
  columnsNamed,
  isAmazon,
  isBlank,
  isTagName,
  isYearName,
  NAMES,
  nonFeatureKind,
  plainName,
  type Shop,
  shopOf,
} from './names.js';
import { looksLikePrice } from './prices.js';
import type { KeyColumns } from './products.js';

export interface CatalogueColumns {
  /** Every column's name as written, or `column1` and so on. */
  names: string[];
  shop?: Shop;
  title?: number;
  /** Columns that hold lists of tags. */
  tags: number[];
  /** The same, for an item that the others give no tags. */
  spareTags: number[];
  /** Columns of 0 and 1, each standing for the tag it is named after. */
  flags: NamedColumn[];
  numbers: NamedColumn[];
  price?: PriceColumns;
  meaning: MeaningColumns;
  /** Columns that hold an item's page and its picture, the likeliest first. */
  links: { url: number[]; image: number[] };
}

export interface PriceColumns {
  regular: number;
  sale?: number;
  /** When the sale price holds. */
  period: number[];
}

interface NamedColumn {
  column: number;
  name: string;
}

type Holds = (column: number, test: (cell: string) => boolean, share?: number) => boolean;

/** The flags that end each row of MovieLens 100K's u.item, after the one for "unknown". The file has no header. */
const MOVIELENS_GENRES = (
  "Action Adventure Animation Children's Comedy Crime Documentary Drama Fantasy Film-Noir Horror Musical Mystery " +
  'Romance Sci-Fi Thriller War Western'
).split(' ');
const FIRST_MOVIELENS_GENRE = 6;

/** A column that is numbers but for a few cells is a column of numbers with mistakes. */
const NUMERIC_SHARE = 0.9;
/** Less is needed where the name promises numbers. */
const PROMISED_SHARE = 0.5;
/** Barcodes and Unix times: no measure has a leading zero or ten digits in every row. */
const CODE_DIGITS = /^(0\d+|\d{10,})$/;

const WEB_ADDRESS = /^https?:\/\//i;
const PICTURE_FILE = /\.(avif|gif|jpe?g|png|svg|webp)([?#]|$)/i;

export function columnNames({ header, sample }: TableHead): string[] {
  return header?.cells ?? sample[0].cells.map((_, column) => `column${column + 1}`);
}

/** Says what each column holds, from its name or, where that does not tell, from all its cells. */
export function classifyColumns(head: TableHead, rows: Row[], keys: KeyColumns, withheld: number[]): CatalogueColumns {
  const names = columnNames(head);
  const holds: Holds = (column, test, share = 1) => {
    const written = rows.map(({ cells }) => cells[column]).filter((cell) => !isBlank(cell));
    if (written.length === 0) return false;
    return share === 1 ? written.every(test) : written.filter(test).length >= share * written.length;
  };
  const isFlag = (column: number): boolean => holds(column, (cell) => /^(0|1|true|false)$/i.test(cell));
  const meaningIn = (columns: number[]): MeaningColumns =>
    meaningColumns(names, columns, (column, test) => holds(column, test, PROMISED_SHARE));

  const genres = MOVIELENS_GENRES.map((name, at) => ({ name, column: FIRST_MOVIELENS_GENRE + at }));
  if (
    !head.header &&
    names.length === FIRST_MOVIELENS_GENRE + genres.length &&
    genres.every(({ column }) => isFlag(column))
  ) {
    const title = withheld.includes(1) ? undefined : 1;
    const flags = genres.filter(({ column }) => !withheld.includes(column));
    return {
      names,
      title,
      tags: [],
      spareTags: [],
      flags,
      numbers: [],
      links: { url: [], image: [] },
      meaning: meaningIn([]),
    };
  }

  const free = [...names.keys()].filter((column) => column !== keys.id && !('group' in keys && column === keys.group));
  const open = free.filter((column) => !withheld.includes(column));
  const known = head.header ? namedColumns(names, open, holds) : evidentColumns(names, free, holds, withheld);
  const meaning = meaningIn(open.filter((column) => column !== known.title));
  if (known.shop) return { ...known, meaning, flags: [], numbers: [] };

  const { title, tags, spareTags, price, links } = known;
  const prices = price ? [price.regular, price.sale, ...price.period] : [];
  const taken = [
    title,
    ...tags,
    ...spareTags,
    ...prices,
    ...links.url,
    ...links.image,
    ...Object.values(meaning).flat(),
  ];
  const codes = columnsNamed(names, NAMES.spareTags);
  const rest = open.filter((column) => ![...taken, ...codes].includes(column) && !nonFeatureKind(names[column]));
  const flags = rest.filter(isFlag);
  const numbers = rest.filter((column) => !flags.includes(column) && isMeasure(names[column], column, holds));
  const named = (column: number): NamedColumn => ({ column, name: plainName(names[column]) });
  return { ...known, meaning, flags: flags.map(named), numbers: numbers.map(named) };
}

type KnownColumns = Omit<CatalogueColumns, 'flags' | 'numbers' | 'meaning'>;

function namedColumns(names: string[], free: number[], holds: Holds): KnownColumns {
  const shop = shopOf(names);
  const named = (wanted: string[]): number[] => columnsNamed(names, wanted).filter((column) => free.includes(column));
  const title = named(TITLE_NAMES.flat()).at(0);
  const links = { url: named(NAMES.url), image: named(NAMES.image) };
  const isPersonalize = names.includes('ITEM_ID');
  const isList = (column: number): boolean =>
    isTagName(names[column]) ||
    names[column] === 'class:token_seq' ||
    (isPersonalize &&
      ![title, ...links.url, ...links.image].includes(column) &&
      !nonFeatureKind(names[column]) &&
      holds(column, (cell) => cell.includes('|'), Number.MIN_VALUE));
  const spareTags = named([...(shop === 'shopify' ? ['type'] : []), ...NAMES.spareTags]).filter(
    (column) => !holds(column, looksNumeric),
  );
  const [regular, sale] = [[...NAMES.price, ...NAMES.salePrice], NAMES.salePrice].map((wanted) =>
    named(wanted).find((column) => shop || isAmazon(names) || holds(column, looksLikePrice, PROMISED_SHARE)),
  );
  const price =
    regular === undefined
      ? undefined
      : { regular, sale: sale === regular ? undefined : sale, period: columnsNamed(names, NAMES.salePeriod) };
  return { names, shop, title, tags: free.filter(isList), spareTags, price, links };
}

/** Without a header, the first column of words is the title and the next the tags, as in movies.dat. */
function evidentColumns(names: string[], free: number[], holds: Holds, withheld: number[]): KnownColumns {
  const addresses = [...names.keys()].filter((column) => holds(column, (cell) => WEB_ADDRESS.test(cell)));
  const image = addresses.filter((column) => holds(column, (cell) => PICTURE_FILE.test(cell)));
  const wordy = free.filter((column) => !addresses.includes(column) && !holds(column, looksNumeric));
  // A withheld column keeps its place, so that the next one is not published in its stead.
  const open = (columns: number[]): number[] => columns.filter((column) => !withheld.includes(column));
  const links = { url: open(addresses.filter((column) => !image.includes(column))), image: open(image) };
  return { names, title: open(wordy.slice(0, 1)).at(0), tags: open(wordy.slice(1, 2)), spareTags: [], links };
}

function isMeasure(name: string, column: number, holds: Holds): boolean {
  if (isYearName(name) || name.endsWith(':float')) return holds(column, looksNumeric, PROMISED_SHARE);
  // RecBole's tokens are labels, even when they are digits.
  if (/:token(_seq)?$/.test(name)) return false;
  return holds(column, looksNumeric, NUMERIC_SHARE) && !holds(column, (cell) => CODE_DIGITS.test(cell));
}
