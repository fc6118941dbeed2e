export interface Row {
  /** Where the row starts in the file, from 1. */
  line: number;
  /** Trimmed. Empty cells at the end may be missing. */
  cells: string[];
}

/** What is known of a table once its first rows have been read. */
export interface TableHead {
  /** Absent if the file has none. In JSON it grows as later records bring new keys. */
  header?: Row;
  sample: Row[];
  /** JSON numbers always have a decimal point. */
  isJson: boolean;
}

export type RowHandler = (cells: string[], line: number) => void;

/** What a reader expects of a table, and what it does with the rows. */
export interface TableReader {
  /** How many kinds of column these cells would name if they were the header. */
  recognise(cells: string[]): number;
  /** For a history: whether these cells name both the user's column and the item's. */
  namesUserAndItem?(cells: string[]): boolean;
  /** Whether a table may have one column, in which case a space is no sign of a second. */
  allowsOneColumn: boolean;
  begin(head: TableHead): RowHandler;
  /** Takes over a text whose start shows a form that only this reader knows. */
  readOwnForm?(start: string, text: AsyncIterable<string>, reader: TableReader): Promise<void> | undefined;
  /** The columns, such as `variants.price`, to take from the first object of a JSON record's arrays. */
  firstEntryKeys?: RegExp;
  /** Reshapes a JSON record before its keys become columns. */
  simplify?(record: Record<string, unknown>, line: number): Record<string, unknown>;
}

export const SAMPLE_ROWS = 200;

/** Ends each entry of a JSON list within a cell. No id can contain it. */
export const LIST_SEPARATOR = '\x1f';

/** Reads from a stream until `isEnough`, and returns what it read beside the whole stream. Pipes cannot be reopened. */
export async function peek<Chunk>(
  stream: AsyncIterable<Chunk>,
  isEnough: (head: Chunk[]) => boolean,
): Promise<{ head: Chunk[]; whole: AsyncIterable<Chunk> }> {
  const iterator = stream[Symbol.asyncIterator]();
  const head: Chunk[] = [];
  while (!isEnough(head)) {
    const next = await iterator.next();
    if (next.done) break;
    head.push(next.value);
  }
  async function* replay(): AsyncGenerator<Chunk> {
    yield* head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head, whole: replay() };
}

/** The first `SAMPLE_ROWS` entries of a stream of batches, beside the whole stream. */
export async function peekSample<Entry>(
  batches: AsyncIterable<Entry[]>,
): Promise<{ sample: Entry[]; whole: AsyncIterable<Entry[]> }> {
  const { head, whole } = await peek(batches, (read) => read.flat().length >= SAMPLE_ROWS);
  return { sample: head.flat().slice(0, SAMPLE_ROWS), whole };
}
