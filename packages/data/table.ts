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
  /** Whether a table may have one column, in which case a space is no sign of a second. */
  allowsOneColumn: boolean;
  begin(head: TableHead): RowHandler;
  /** Takes over a text whose start shows a form that only this reader knows. */
  readOwnForm?(start: string, text: AsyncIterable<string>, reader: TableReader): Promise<void> | undefined;
  /** Reshapes a JSON record before its keys become columns. */
  simplify?(record: Record<string, unknown>, line: number): Record<string, unknown>;
}

export const SAMPLE_ROWS = 200;

/** Ends each entry of a JSON list within a cell. No id can contain it. */
export const LIST_SEPARATOR = '\x1f';
