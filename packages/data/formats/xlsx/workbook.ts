import { posix } from 'node:path';
import { damaged } from '../container.js';
import type { ZipEntry } from '../zip.js';
import { type NumberStyle, numberStyle, UNIX_EPOCH_DAY } from './number-formats.js';
import { type Attributes, parseWhole } from './xml.js';

export interface Sheet {
  name: string;
  isHidden: boolean;
  entry: ZipEntry;
}

/** What a workbook's sheets share. */
export interface Workbook {
  sheets: Sheet[];
  strings: string[];
  styles: NumberStyle[];
  epochDay: number;
}

export async function openWorkbook(entries: ZipEntry[], main: ZipEntry, path: string): Promise<Workbook> {
  const byName = new Map(entries.map((entry) => [posix.resolve('/', entry.name).toLowerCase(), entry]));
  const part = (target: string): ZipEntry | undefined => byName.get(posix.resolve('/xl', target).toLowerCase());
  const links = new Map<string | undefined, { type: string; entry?: ZipEntry }>();
  await parseWhole(
    part(`_rels/${posix.basename(main.name)}.rels`),
    { open: (_, { Id, Type = '', Target = '' }) => links.set(Id, { type: posix.basename(Type), entry: part(Target) }) },
    path,
  );
  const linked = (wanted: string): ZipEntry | undefined =>
    [...links.values()].find(({ type }) => type === wanted)?.entry ?? part(`${wanted}.xml`);

  const sheets: Sheet[] = [];
  let epochDay = UNIX_EPOCH_DAY.from1900;
  function open(element: string, attributes: Attributes): void {
    const { name = '', state = 'visible', date1904 = '' } = attributes;
    if (element === 'workbookPr' && /^(1|true)$/.test(date1904)) epochDay = UNIX_EPOCH_DAY.from1904;
    if (element !== 'sheet') return;
    const link = links.get(Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1]);
    // Charts and macros have sheets of their own.
    if (link ? link.type !== 'worksheet' : state !== 'visible') return;
    const entry = link?.entry;
    if (!entry) throw damaged(path, 'workbook', `the sheet ${name} is missing`);
    if (sheets.some((sheet) => sheet.entry === entry)) throw damaged(path, 'workbook', 'a sheet is listed twice');
    sheets.push({ name, isHidden: state !== 'visible', entry });
  }
  await parseWhole(main, { open }, path);
  const strings: string[] = [];
  await parseWhole(linked('sharedStrings'), { value: (text) => strings.push(text) }, path);
  const styles = await readStyles(linked('styles'), path);
  return { sheets, strings, styles, epochDay };
}

async function readStyles(entry: ZipEntry | undefined, path: string): Promise<NumberStyle[]> {
  const codes = new Map<string, string | undefined>();
  const styles: NumberStyle[] = [];
  let inCellStyles = false;
  function open(name: string, { numFmtId = '0', formatCode }: Attributes): void {
    if (name === 'numFmt') codes.set(numFmtId, formatCode);
    else if (name === 'cellXfs') inCellStyles = true;
    else if (name === 'xf' && inCellStyles) styles.push(numberStyle(numFmtId, codes.get(numFmtId)));
  }
  await parseWhole(entry, { open, close: (name) => (inCellStyles &&= name !== 'cellXfs') }, path);
  return styles;
}
