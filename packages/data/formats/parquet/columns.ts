import { isUtf8 } from 'node:buffer';
import { type FileMetaData, parquetSchema, type SchemaElement, type SchemaTree } from 'hyparquet';
import { numberText, timeText } from '../cell-text.js';
import type { DecimalMark } from '../numbers.js';
import { LIST_SEPARATOR } from '../table.js';

/** What pandas calls an index that had no name. If it holds integers, they are old row numbers. */
const UNNAMED_INDEX = /^__index_level_\d+__$/;
/** Nine digits tell any two 32-bit floats apart, and six survive the trip from text and back. */
const FLOAT_DIGITS = [6, 7, 8, 9];
/** The widest decimal that any writer has is 76 digits. */
const MAX_DECIMAL_SCALE = 76;
const TICKS_PER_MILLISECOND: Record<string, number | undefined> = { MILLIS: 1, MICROS: 1e3, NANOS: 1e6 };

type ToText = (value: unknown) => string;

export interface ParquetColumn {
  name: string;
  /** The top-level field that holds it. Absent if the cell follows from the row's position. */
  field?: string;
  text(value: unknown, row: number): string;
}

/** The table's columns. As in JSON, a struct gives a column for each of its fields, one level down. */
export function parquetColumns(metadata: FileMetaData, mark?: DecimalMark): ParquetColumn[] {
  const stored = parquetSchema(metadata).children.flatMap((node): ParquetColumn[] => {
    const { name: field, type } = node.element;
    if (UNNAMED_INDEX.test(field) && type === 'INT64') return [];
    if (!isStruct(node)) return [{ name: field.trim(), field, text: cellWriter(node, mark) }];
    return node.children.map((child) => {
      const [{ name }, write] = [child.element, cellWriter(child, mark)];
      return {
        name: `${field}.${name}`,
        field,
        text: (value) => write((value as Record<string, unknown> | null)?.[name]),
      };
    });
  });
  return [...rangeIndexes(metadata), ...stored];
}

/** The library rounds decimals to doubles and refuses intervals. With their types hidden, it gives what is stored. */
export function withRawValues(metadata: FileMetaData): FileMetaData {
  const schema = metadata.schema.map((element) =>
    scaleOf(element) !== undefined || element.converted_type === 'INTERVAL' || element.converted_type === 'BSON'
      ? { ...element, converted_type: undefined, logical_type: undefined }
      : element,
  );
  return { ...metadata, schema };
}

/** pandas stores evenly spaced ids, if they are the index, as a start and a step in the footer. */
function rangeIndexes({ key_value_metadata: pairs }: FileMetaData): ParquetColumn[] {
  const described = pairs?.find(({ key }) => key === 'pandas')?.value ?? '{}';
  const { index_columns: indexes = [] } = JSON.parse(described) as {
    index_columns?: { kind?: string; name?: unknown; start: number; step: number }[];
  };
  return indexes.flatMap(({ kind, name, start, step }): ParquetColumn[] =>
    kind === 'range' && typeof name === 'string' ? [{ name, text: (_, row) => numberText(start + step * row) }] : [],
  );
}

function isStruct({ element, children }: SchemaTree): boolean {
  return (
    children.length > 0 && !element.converted_type && !element.logical_type && element.repetition_type !== 'REPEATED'
  );
}

function cellWriter(node: SchemaTree, mark?: DecimalMark): ToText {
  let leaf = node;
  while (leaf.children.length > 0) leaf = leaf.children[0];
  const write = scalarWriter(leaf.element, mark);
  return (value) =>
    Array.isArray(value) ? value.map((entry) => write(entry) + LIST_SEPARATOR).join('') : write(value);
}

function scalarWriter(element: SchemaElement, mark?: DecimalMark): ToText {
  const scale = scaleOf(element);
  if (scale !== undefined && !(scale >= 0 && scale <= MAX_DECIMAL_SCALE)) throw new Error('a decimal has a bad scale');
  const { logical_type: logical, converted_type: converted = '' } = element;
  const ticks = TICKS_PER_MILLISECOND[logical?.type === 'TIME' ? logical.unit : converted.replace('TIME_', '')];
  return (value) => {
    if (typeof value === 'string') return value.trim();
    if (value instanceof Uint8Array) {
      const bytes = Buffer.from(value.buffer, value.byteOffset, value.length);
      if (scale === undefined) return bytesText(bytes);
      return decimalText(BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toString('hex')}`)), scale, mark);
    }
    if (typeof value === 'boolean') return String(value);
    if (typeof value !== 'number' && typeof value !== 'bigint') return '';
    if (scale !== undefined) return decimalText(BigInt(value), scale, mark);
    // A time of day, such as 10:30:00.
    if (ticks) return timeText(Number(value) / ticks).replace(/^1970-01-01T|Z$/g, '');
    if (typeof value === 'bigint') return String(value);
    return numberText(element.type === 'FLOAT' ? shortestFloat(value) : value, mark);
  };
}

function scaleOf({ converted_type, logical_type, scale }: SchemaElement): number | undefined {
  if (logical_type?.type === 'DECIMAL') return logical_type.scale;
  return converted_type === 'DECIMAL' ? (scale ?? 0) : undefined;
}

function decimalText(unscaled: bigint, scale: number, mark?: DecimalMark): string {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  const whole = (unscaled < 0n ? '-' : '') + digits.slice(0, digits.length - scale);
  const fraction = digits.slice(digits.length - scale).replace(/0+$/, '');
  return fraction ? whole + (mark === 'comma' ? ',' : '.') + fraction : whole;
}

/** Older writers do not mark their strings as text. Other bytes, such as a hash, become hexadecimal. */
function bytesText(bytes: Buffer): string {
  return isUtf8(bytes) && !bytes.includes(0) ? bytes.toString().trim() : bytes.toString('hex');
}

/** 4.1 in 32 bits is 4.099999904632568 in 64. */
function shortestFloat(value: number): number {
  if (Number.isInteger(value)) return value;
  const digits = FLOAT_DIGITS.find((count) => Math.fround(Number(value.toPrecision(count))) === value);
  return Number(value.toPrecision(digits));
}
