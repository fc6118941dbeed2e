import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { loadDataset, readCatalogue } from '@hushrec/data';
import { readTable } from '@hushrec/data/internal/formats/read.js';
import { InputError } from '@hushrec/shared/errors';
import { scratchFiles } from '@hushrec/shared/testing';
import { ROOT } from './support/command.js';

const file = scratchFiles();
const fixture = (name: string) => join(ROOT, 'test/fixtures/exports/containers', name);
const bytesOf = (name: string) => readFileSync(fixture(name));
const KNOWN = ['user', 'item', 'rating'];

async function read(path: string, options = {}) {
  const table = { header: [] as string[] | undefined, rows: [] as string[][], lines: [] as number[], notes: [] };
  await readTable(
    { path, options, notes: table.notes, maxBytes: 2 ** 30 },
    {
      recognise: (cells) => cells.filter((cell) => KNOWN.includes(cell)).length,
      allowsOneColumn: false,
      begin: ({ header }) => {
        table.header = header?.cells;
        return (cells, line) => {
          table.rows.push(cells);
          table.lines.push(line);
        };
      },
    },
  );
  return table;
}

async function refusal(path: string) {
  const error = await read(path).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  return error.message as string;
}
const suggestedPath = (message: string) => /as in "(.*?)"/.exec(message)![1];

const ROWS = [
  ['007', 'Amélie', '4.5'],
  ['7', 'b', '2'],
];

it.each(['r.zip', 'r.xlsx', 'r.parquet'])('%s gives what r.csv gives, whatever its name', async (name) => {
  const load = (from: string) =>
    loadDataset({ data: file(bytesOf(`../zip-xlsx-parquet/${from}`)), feedback: 'ratings', seed: 1 });
  const [data, plain] = [await load(name), await load('r.csv')];
  expect([data.userIds.length, data.catalogue.length, data.train.items.length + data.test.items.length]).toEqual([
    3, 3, 6,
  ]);
  expect([data.userIds, data.catalogue, data.train, data.test]).toEqual([
    plain.userIds,
    plain.catalogue,
    plain.train,
    plain.test,
  ]);
});

describe('zip', () => {
  it.each(['macos', 'zip64', 'deflate64', 'gzip', 'parquet'])('reads %s.zip', async (name) => {
    expect(await read(fixture(`${name}.zip`))).toMatchObject({ header: KNOWN, rows: ROWS, notes: [] });
  });

  it('says what it passed over', async () => {
    const notes = [expect.stringContaining('read "r.csv", and not "README.txt"')];
    expect(await read(fixture('readme.zip'))).toMatchObject({ rows: ROWS, notes });
  });

  it('lists several data files, with a remedy that works', async () => {
    const message = await refusal(fixture('several.zip'));
    expect(message).toMatch(/2 data files: (?=.*"x\/ratings.csv")(?=.*"x\/years.xlsx")/);
    expect((await read(fixture('several.zip#ratings.csv'))).rows).toEqual(ROWS);
    const sheet = suggestedPath(await refusal(fixture('several.zip#years.xlsx')));
    expect((await read(sheet)).rows).toEqual([ROWS[0]]);
  });

  it('stops at a file that is larger than its entry says', async () => {
    const bytes = bytesOf('bomb.zip');
    bytes.writeUInt32LE(1000, 22);
    bytes.writeUInt32LE(1000, bytes.lastIndexOf('PK\x01\x02') + 24);
    expect(await refusal(file(bytes))).toMatch(/damaged/);
  });

  it('notices a changed digit', async () => {
    const bytes = bytesOf('zip64.zip');
    bytes.write('3', bytes.indexOf('4.5'));
    expect(await refusal(file(bytes))).toMatch(/damaged/);
  });
});

describe('xlsx', () => {
  it.each(['shared.xlsx', 'inline.xlsx', 'libreoffice.xlsx'])('reads the cells of %s', async (name) => {
    expect((await read(fixture(name))).rows).toEqual([
      [
        '007',
        'Tin & mug',
        '',
        '2024-01-31',
        '2024-01-31T09:30:00',
        '00501',
        '0.3',
        'true',
        '',
        '1.23456789012345E+18',
        '1.234',
      ],
    ]);
  });

  it('reads dates from 1904, and reports formulas that were never computed', async () => {
    const { rows, notes } = await read(fixture('1904.xlsx'));
    expect(rows).toEqual([['a', 'b', '2024-01-31T09:30:00', '']]);
    expect(notes.join()).toMatch(/1 formula with no saved value/);
  });

  it('passes over empty and hidden sheets and titles, and keeps row numbers', async () => {
    const { rows, lines, notes } = await read(fixture('titled.xlsx'));
    expect({ rows, lines }).toEqual({ rows: ROWS, lines: [4, 6] });
    expect(notes.join()).toMatch(/sheet "Ratings", and not "Old".*starts at line 3/);
  });

  it('chooses between sheets only if their headers settle it', async () => {
    expect(await refusal(fixture('years.xlsx'))).toMatch(/2 sheets with data: "2023", "Year 2024"/);
    expect((await read(fixture('years.xlsx#Year 2024'))).rows).toEqual(ROWS);
    expect((await read(fixture('shop.xlsx'))).notes.join()).toMatch(/sheet "Ratings", and not "Products"/);
    expect(await readCatalogue(fixture('shop.xlsx'))).toEqual([{ id: 'b', title: 'Brazil' }]);
  });
});

describe('Parquet', () => {
  it.each(['snappy', 'gzip', 'zstd', 'brotli', 'lz4', 'int96', 'duckdb'])('reads %s.parquet', async (name) => {
    expect(await read(fixture(`${name}.parquet`))).toEqual({
      header: ['id', 'unsigned', 'double', 'float', 'price', 'wide', 'day', 'at', 'tags', 'user.id', 'flag'],
      rows: [
        '9223372036854775807,18446744073709551615,501,4.1,-8.5,10000000000000000000000001,2024-01-31,2024-01-31T09:30:00Z,a\x1fb c\x1f,007,true',
        ',1,,,14,,,,,,false',
      ].map((row) => row.split(',')),
      lines: [1, 2],
      notes: [],
    });
  });

  it("leaves out pandas' row numbers, and keeps an index that has a name", async () => {
    expect(await read(file(gzipSync(bytesOf('index.parquet'))))).toMatchObject({ header: KNOWN, rows: ROWS });
    expect(await readCatalogue(fixture('range.parquet'))).toEqual([
      { id: '1', title: 'Heat', tags: ['Crime', 'Drama'] },
      { id: '2', title: 'Up' },
    ]);
  });
});

it.each(['shop.xlsx', 'index.parquet'])('writes the numbers of %s to suit --decimal comma', async (name) => {
  expect((await read(fixture(name), { decimal: 'comma' })).rows[0][2]).toBe('4,5');
});

it.each<[string, RegExp]>([
  ['password.zip', /"r.csv" is encrypted/],
  ['aes.zip', /"r.csv" is encrypted/],
  ['bzip2.zip', /other than Deflate/],
  ['old.xls', /\(\.xls\).*Save it as \.xlsx/],
  ['open.ods', /\(\.ods\).*Save the sheet as \.xlsx/],
  ['several.zip#none.csv', /does not name one file/],
  ['years.xlsx#2022', /does not match any sheet/],
  ['index.parquet#a', /Leave out "#a"/],
  ['bomb.zip', /more than 200 times its size/],
  ['bomb.xlsx', /more than 200 times its size/],
  ['runs-bomb.parquet', /more than 200 times its size/],
  ['page-bomb.parquet', /more than 200 times its size/],
])('explains %s', async (name, message) => {
  expect(await refusal(fixture(name))).toMatch(message);
});

it('gives up on a Parquet page whose run of values never ends', async () => {
  const bytes = bytesOf('lz4.parquet');
  // One run of equal values becomes a billion values long.
  bytes.set([0xfe, 0xff, 0xff, 0xff, 0x07], 882);
  expect(await refusal(file(bytes))).toMatch(/damaged or incomplete Parquet/);
});

it('refuses endless nesting', async () => {
  expect(await refusal(file(gzipSync(gzipSync(gzipSync(bytesOf('macos.zip'))))))).toMatch(/packed too many times/);
});

describe.each(['deflate64.zip', 'shared.xlsx', 'snappy.parquet', 'zstd.parquet'])('a damaged %s', (name) => {
  const bytes = bytesOf(name);
  const places = Array.from({ length: 40 }, (_, at) => Math.floor(((at + 1) * bytes.length) / 41));

  it('is refused if cut short', async () => {
    for (const end of places) expect(await refusal(file(bytes.subarray(0, end)))).toMatch(/damaged or incomplete/);
  });

  it('fails only with an InputError if a byte is changed', async () => {
    for (const at of places) {
      const outcome = await read(file(bytes.with(at, bytes[at] ^ 0xff))).catch((thrown) => thrown);
      expect(outcome instanceof InputError || 'rows' in outcome, String(outcome)).toBe(true);
    }
  });
});
