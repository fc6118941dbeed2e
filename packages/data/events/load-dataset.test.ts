import { truncateSync } from 'node:fs';
import { dirname } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { InputError } from '@hushrec/shared/errors';
import { scratchFiles } from '@hushrec/shared/testing';
import type { Dataset, Histories } from '../dataset.js';
import { MAX_EVENT_FILE_BYTES } from '../limits.js';
import { loadDataset } from './load-dataset.js';
import type { DataOptions } from './read-files.js';

const file = scratchFiles();
const load = (content: string | Uint8Array, options: Partial<DataOptions> = {}) =>
  loadDataset({ data: file(content), feedback: 'ratings', seed: 1, ...options });

function eventsOf({ userIds, catalogue }: Dataset, { starts, items, values }: Histories) {
  return userIds.flatMap((user, at) =>
    Array.from(
      items.subarray(starts[at], starts[at + 1]),
      (item, k) => `${user} ${catalogue[item].id} ${values[starts[at] + k]}`,
    ),
  );
}
const allEvents = (data: Dataset) => [...eventsOf(data, data.train), ...eventsOf(data, data.test)].sort();
const manyRows = (count: number) =>
  Array.from({ length: count }, (_, at) => `${at % 50},${at},${1 + (at % 5)}\n`).join('');

const BODY = '007,Amélie,4.5\n7,b,2\n7,Amélie,3\n';
const CSV = `user,item,rating\n${BODY}`;
const EVENTS = ['007 Amélie 4.5', '7 Amélie 3', '7 b 2'];
const RECORDS = [
  { user: '007', item: 'Amélie', rating: 4.5 },
  { item: 'b', user: 7, rating: 2, extra: { note: '"},' } },
  { user: '7', item: 'Amélie', rating: '3' },
];

describe('the forms of an events file', () => {
  it.each<[string, string | Uint8Array]>([
    ['commas', CSV],
    ['no header', BODY],
    ['tabs', CSV.replaceAll(',', '\t')],
    ['runs of spaces under a commented header', `# ${CSV.replaceAll(',', '   ')}`],
    ['double colons', BODY.replaceAll(',', '::')],
    ['spaces after commas', BODY.replaceAll(',', ', ')],
    ['semicolons and decimal commas', BODY.replaceAll(',', ';').replace('.', ',')],
    ["Excel's sep= line", `sep=;\n${CSV.replaceAll(',', ';')}`],
    ['CRLF and a byte-order mark', `\ufeff${CSV.replaceAll('\n', '\r\n')}`],
    ['bare carriage returns and no last one', CSV.trim().replaceAll('\n', '\r')],
    ['UTF-16 with a mark', Buffer.from(`\ufeff${CSV}`, 'utf16le')],
    ['big-endian UTF-16 without a mark', Buffer.from(CSV, 'utf16le').swap16()],
    ['Latin-1', Buffer.from(CSV, 'latin1')],
    ['gzip', gzipSync(CSV)],
    ['a title and blank rows', `Ratings, May 2024\n,,\n\n${CSV.replace('\n7', '\n\n,,\n7')}`],
    ['a title and no header', `My ratings\n${BODY}`],
    ['two files joined', `${CSV}\ufeff${CSV}`],
    ['every cell quoted', CSV.replace(/[^,\n]+/g, '"$&"')],
    [
      'other names, order and columns',
      'book_id,Review,User ID,Stars\nAmélie,"a,\n""b""",007,4.5\nb,,7,2\nAmélie,12" x,7,3',
    ],
    ['JSON Lines', RECORDS.map((record) => JSON.stringify(record)).join('\n')],
    ['an indented JSON array', JSON.stringify(RECORDS, null, 2)],
    ['an array on each line', '["007","Amélie",4.5]\n[7,"b",2]\n[7,"Amélie",3]'],
  ])('reads the same events from %s', async (_, content) => {
    expect(allEvents(await load(content))).toEqual(EVENTS);
  });

  it('keeps any id as typed, whatever the delimiter', async () => {
    const id = fc
      .string({ unit: fc.constantFrom(...'07aé語,;|:"# '), minLength: 1 })
      .filter((text) => text === text.trim());
    const pairs = fc.uniqueArray(fc.tuple(id, id), { minLength: 2, selector: (pair) => pair.join('\n') });
    const write = (cell: string) => (/^[07aé語]+$/.test(cell) ? cell : `"${cell.replaceAll('"', '""')}"`);
    await fc.assert(
      fc.asyncProperty(pairs, fc.constantFrom(',', ';', '\t', '::', '|', ' '), async (rows, delimiter) => {
        const text = [['user', 'item'], ...rows.map((row) => row.map(write))]
          .map((row) => row.join(delimiter))
          .join('\n');
        const expected = rows.map((row) => `${row.join(' ')} 1`).sort();
        expect(allEvents(await load(text, { feedback: 'clicks' }))).toEqual(expected);
      }),
    );
  });

  it('loses nothing where characters, line ends and quoted cells straddle chunks', async () => {
    const rows = Array.from({ length: 30_000 }, (_, at) => `語${at},é,${at % 5},"x\r\ny"\r\n`).join('');
    const text = `user,item,rating,note\r\n${rows}`;
    expect((await load(text)).userIds).toEqual(Array.from({ length: 30_000 }, (_, at) => `語${at}`));
    await expect(load(`${text}a,b,bad`)).rejects.toThrow('line 60002: the rating "bad"');
  });

  it('keeps 64-bit ids in JSON apart', async () => {
    const text = '{"user":9007199254740992,"item":1}\n{"user":9007199254740993,"item":1}';
    expect((await load(text, { feedback: 'clicks' })).userIds).toEqual(['9007199254740992', '9007199254740993']);
  });

  it('takes columns by name or number, and a declared encoding, delimiter and decimal mark', async () => {
    const content = Buffer.from('n~what~who\n1.234~\xe4\xe0~a\n5~x~b\n', 'latin1');
    const flags = { userColumn: 'who', itemColumn: '2', valueColumn: 'N', delimiter: '~', encoding: 'windows-1251' };
    expect(allEvents(await load(content, { ...flags, decimal: 'comma', feedback: 'counts' }))).toEqual([
      'a да 1234',
      'b x 5',
    ]);
  });

  it('says what it inferred', async () => {
    const { scale, notes } = await load(Buffer.from(BODY, 'latin1'));
    expect(scale).toEqual({ low: 2, high: 4.5 });
    expect(notes.join('\n')).toMatch(/Latin-1[^]*no header[^]*Inferred the scale 2:4.5/);
  });
});

describe('refusing an events file', () => {
  it.each<[string, string | Uint8Array, RegExp, Partial<DataOptions>?]>([
    [
      'a rating off the scale',
      CSV,
      /line 2: the rating "4.5" is off the scale 1:4.*--scale/,
      { scale: { low: 1, high: 4 } },
    ],
    ['a rating that is no number', `${CSV}8,b,0x3`, /line 5: the rating "0x3" is not a number/],
    ['a missing id', `${CSV},b,3`, /line 5: the user id is missing/, { strict: true }],
    ['an id that a spreadsheet rounded', `${CSV}8,9.78044E+12,3`, /line 5.*rounded by a spreadsheet/],
    ['an unquoted decimal comma', `${CSV}8,b,3,5`, /line 5: "8,b,3,5" has 4 cells where the table has 3/],
    ['an unclosed quotation mark', `${CSV}8,"b,3\n9,c,1`, /line 5.*never closed/],
    ['unknown column names', `a,b,c\n${BODY}`, /line 1: found no user column.*--user-column/],
    ['two possible item columns', 'user,book_id,movie_id,rating\n1,2,3,4', /"book_id".*"movie_id".*--item-column/],
    ['a column number past the last', CSV, /--value-column 4 is not in/, { valueColumn: '4' }],
    ['one column in two roles', BODY, /both the user and the item/, { userColumn: '2' }],
    ['ratings without a rating', 'user,item\n1,2', /--feedback clicks/],
    ['a count of 1.234', 'user,item,plays\n1,2,1.234', /line 2.*1.234 or 1234.*--decimal/, { feedback: 'counts' }],
    ['nothing but returns', '1,2,3\n1,2,-3', /returns cancel all its orders/, { feedback: 'counts' }],
    ['an unnamed column of 0 and 1 in clicks', '1,2,1\n1,3,0', /line 2.*--value-column 3/, { feedback: 'clicks' }],
    ['ratings that show no scale', '1,2,3\n1,3,3', /Every rating.*--scale/],
    ['mixed encodings', Buffer.concat([Buffer.from(CSV), Buffer.from('8,é,1', 'latin1')]), /line 5.*--encoding/],
    ['broken JSON', '{"user":1,"item":2,"rating":3}\n{"user":1,"item\n', /line 2.*not valid JSON/],
    ['a JSON array cut short', JSON.stringify(RECORDS).slice(0, -1), /never closed/],
    ['data below a mass of blank rows', `${',,\n'.repeat(300)}${CSV}`, /line 301.*Remove the blank rows/],
    ['a lone line of delimiters', 'user,;,', /no rows of data/],
    ['an empty file', '', /is empty/],
    ['a header alone', 'user,item,rating\n', /no rows of data/],
    ['a zip cut short', 'PK\x03\x04rest', /damaged or incomplete zip/],
    ['binary data', Buffer.alloc(100), /binary data/],
    ['a gzip file cut short', gzipSync(manyRows(1000)).subarray(0, 900), /damaged gzip/],
    ['a gzip bomb', gzipSync('\n'.repeat(20_000_000)), /more than 200 times its size/],
    ['an endless line', `${CSV}${'x'.repeat(2_000_000)}`, /line 5.*limit of 1,000,000 characters/],
    ['an endless quoted cell', `${CSV}8,"${'x\n'.repeat(600_000)}`, /line 5.*never closed within the limit/],
    ['an endless JSON record', `{"user":"${'x'.repeat(2_000_000)}`, /line 1.*limit of 1,000,000 characters/],
  ])('explains %s', async (_, content, message, options) => {
    const error = await load(content, options).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });

  it('explains a missing file, a directory and a file past the size limit', async () => {
    const path = file('');
    await expect(load('', { data: `${path}-not` })).rejects.toThrow('does not exist');
    await expect(load('', { data: dirname(path) })).rejects.toThrow('is a directory');
    truncateSync(path, MAX_EVENT_FILE_BYTES + 1);
    await expect(load('', { data: path })).rejects.toThrow('limit of 4096 MiB');
  });

  it('answers any bytes with a data set or an InputError', async () => {
    const pieces = fc.constantFrom(...'12a,,;\t "\n\n[]{}:#é', 'user', 'item', 'rating');
    await fc.assert(
      fc.asyncProperty(fc.oneof(fc.uint8Array(), fc.string({ unit: pieces, size: 'medium' })), async (content) => {
        const error = await load(content).then(
          () => undefined,
          (thrown) => thrown,
        );
        expect(error instanceof InputError ? undefined : error).toBeUndefined();
      }),
      { numRuns: 300 },
    );
  });
});

describe('repeats and the split', () => {
  it('keeps the last row of a pair, before splitting', async () => {
    const rows = fc.array(fc.tuple(fc.nat(4), fc.nat(4), fc.integer({ min: 1, max: 5 })));
    await fc.assert(
      fc.asyncProperty(rows, async (drawn) => {
        const all = [[8, 8, 1], [9, 9, 5], ...drawn];
        const last = new Map(all.map((row) => [`${row[0]} ${row[1]}`, row.join(' ')]));
        const data = await load(all.join('\n'));
        expect(allEvents(data)).toEqual([...last.values()].sort());
        expect(data.repeats).toBe(all.length - last.size);
      }),
    );
  });

  it('holds out a tenth of ratings and a fifth of clicks and counts, as the seed decides', async () => {
    const heldOut = async (options: Partial<DataOptions>) => [...(await load(manyRows(1000), options)).test.items];
    expect(await heldOut({})).toHaveLength(100);
    expect(await heldOut({ feedback: 'clicks' })).toHaveLength(200);
    expect(await heldOut({ feedback: 'counts' })).toHaveLength(200);
    expect(await heldOut({ seed: 2 })).toEqual(await heldOut({ seed: 2 }));
    expect(await heldOut({ seed: 2 })).not.toEqual(await heldOut({ seed: 3 }));
  });

  it('keeps a pair that is in both files for testing only, and remembers the order of the test rows', async () => {
    const data = await load('a,x,1\na,y,2\nb,x,3', { test: file('b,y,4\na,x,5\nc,z,1') });
    expect(eventsOf(data, data.train)).toEqual(['a y 2', 'b x 3']);
    expect([...data.testOrder].map((at) => eventsOf(data, data.test)[at])).toEqual(['b y 4', 'a x 5', 'c z 1']);
    expect(data.repeats).toBe(1);
    expect(data.notes.join()).toContain('1 pair of a user and an item in both');
    expect(data.train.values.buffer).toBeInstanceOf(SharedArrayBuffer);
  });

  it('refuses a test file that is the training file', async () => {
    await expect(load(CSV, { test: file(CSV) })).rejects.toThrow('no events to train on');
  });
});

describe('clicks, counts and items', () => {
  it('sets aside rows that were not clicked, without undoing an earlier click', async () => {
    const data = await load('user,item,clicked\na,x,true\na,x,0\na,y,FALSE\nb,y,1', { feedback: 'clicks' });
    expect(allEvents(data)).toEqual(['a x 1', 'b y 1']);
    expect(data.scale).toEqual({ low: 0, high: 1 });
    expect(data.notes.join()).toContain('2 rows where the item was not clicked');
  });

  it('takes a count of 0 as unobserved, and never reads the ceiling off the data', async () => {
    const data = await load('user,item,plays\na,x,0\na,y,50000\nb,y,2', { feedback: 'counts' });
    expect(allEvents(data)).toEqual(['a y 50000', 'b y 2']);
    expect(data.scale).toEqual({ low: 1, high: 1000 });
  });

  it('lists the items file first, then the items that only the events name', async () => {
    const data = await load(CSV, { items: file('id;title\nunseen;U\nb;B'), delimiter: ',', itemColumn: 'item' });
    expect(data.catalogue).toEqual([{ id: 'unseen', title: 'U' }, { id: 'b', title: 'B' }, { id: 'Amélie' }]);
    expect(allEvents(data)).toEqual(EVENTS);
  });
});
