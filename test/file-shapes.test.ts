import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readCatalogue, type ReadOptions } from '@hushrec/data';
import { readTable } from '@hushrec/data/internal/formats/read.js';
import { scratchFiles } from '@hushrec/shared/testing';
import { ROOT } from './support/command.js';

const file = scratchFiles();
const fixture = (name: string) => join(ROOT, 'test/fixtures/exports', name);

async function read(path: string, options: ReadOptions = {}) {
  const table = { header: [] as string[] | undefined, rows: [] as string[][], notes: [] };
  await readTable(
    { path, options, notes: table.notes, maxBytes: 2 ** 30 },
    {
      recognise: (cells) => cells.filter((cell) => /^(# ?)?(user|item)$/.test(cell)).length,
      allowsOneColumn: false,
      begin: ({ header }) => {
        table.header = header?.cells;
        return (cells) => table.rows.push(cells);
      },
    },
  );
  return table;
}

describe('comment lines', () => {
  it('are not the header, whatever they name', async () => {
    const items = await readCatalogue(fixture('comment-lines/items.tsv'));
    expect(items.map(({ id }) => id)).toEqual(['Teapot', 'Spade', 'Kettle']);
  });

  it.each([
    ['# Made today, by hand\na,b\nc,d', undefined, 'a'],
    ['# user,item\nuser,item\na,b\nc,d', ['user', 'item'], 'a'],
    ['# Views\n# user,item\na,b\nc,d', ['# user', 'item'], 'a'],
    ['# user,item,note\na,b\nc,d', ['# user', 'item', 'note'], 'a'],
    ['# Format:,user,item\na,b,\nc,d,', undefined, 'a'],
    ['#,user,item,note\n1,a,b\n2,c,d', ['#', 'user', 'item', 'note'], '1'],
    ['#user,item\na,b\nc,d', ['#user', 'item'], 'a'],
    ['#,user,item\n1,a,b\n2,c,d', ['#', 'user', 'item'], '1'],
    ['# Orders\n#1001,b\n#1002,d', undefined, '#1001'],
    ['# 1,b\n2,d', undefined, '# 1'],
  ])('are told from the table in %j', async (text, header, first) => {
    const table = await read(file(text));
    expect([table.header, table.rows.length, table.rows[0][0]]).toEqual([header, 2, first]);
  });
});

describe('a wrapper around a JSON array', () => {
  const RECORD = '{"user":"a","item":"]}"}';
  const ROW = ['a', ']}'];

  it.each(['products.json', 'array.json'])("gives the first variant's price in %s", async (name) => {
    const items = await readCatalogue(fixture(`shopify-products-json/${name}`));
    expect(items.map(({ id, numbers }) => [id, Object.values(numbers ?? {})])).toEqual([
      ['7001', [12.5]],
      ['7002', [30]],
    ]);
  });

  it.each([
    `{"ok":true,"data" : {"page":{"n":1},"tags":["x"],"views":[${RECORD},\n${RECORD}]},"next":null}`,
    `{"views":[${RECORD}]}\n{"views":[${RECORD}]}`,
    `{"links":[{"rel":"self"}],"views":[${RECORD},${RECORD}]}`,
  ])('is opened in %s', async (text) => {
    expect(await read(file(text))).toMatchObject({ header: ['user', 'item'], rows: [ROW, ROW] });
  });

  it.each([1, 2])('is not seen in %i records that hold arrays', async (count) => {
    const { rows } = await read(file(`{"user":"u","item":"i","seen":[${RECORD}]}\n`.repeat(count)));
    expect(rows.map(([user]) => user)).toEqual(Array(count).fill('u'));
  });

  it.each([1, 1200])('asks which of two arrays is meant, when the first has %i records', async (count) => {
    const long = `{"user":"b","item":"${'c'.repeat(1000)}"}`;
    const path = file(`{"old":[${Array(count).fill(long).join()}],"data":{"new":[${RECORD}]}}`);
    await expect(read(path)).rejects.toThrow(/several arrays(?=.*"old")(?=.*"data.new")/);
    expect((await read(`${path}#data.new`)).rows).toEqual([ROW]);
    expect((await read(`${path}#old`)).rows).toHaveLength(count);
    await expect(read(`${path}#none`)).rejects.toThrow(/does not match any array/);
  });

  it('is named in a note if it could be one record, and opened if it is too long for one', async () => {
    const wrapped = (padding: string) => file(`{"user":"u","item":"i","views":[${RECORD}${padding}]}`);
    expect((await read(wrapped(''))).notes.join()).toMatch(/read one record, and not its array "views"/);
    expect((await read(wrapped(' '.repeat(2 ** 20)))).rows).toEqual([ROW]);
  });

  it('has to be named in a history', async () => {
    const path = file(`{"views":[${RECORD}]}`);
    await expect(read(path, { isHistory: true })).rejects.toThrow(`"${path}#views"`);
    expect((await read(`${path}#views`, { isHistory: true })).rows).toEqual([ROW]);
  });

  it.each([`{"views":[${RECORD},`, `{"views":[${RECORD}]`])('is refused if cut short, as in %s', async (text) => {
    await expect(read(file(text))).rejects.toThrow(/never closed/);
  });
});

it("writes Parquet's time of day as a CSV file does", async () => {
  const [stored, text] = await Promise.all(
    ['parquet', 'csv'].map((kind) => read(fixture(`parquet-time-column/events.${kind}`))),
  );
  expect(stored.rows[0]).toEqual(['u0', '4000000000', '2024-03-01', '10:30:00']);
  expect(stored.rows.map((row) => row.slice(2))).toEqual(text.rows.map((row) => row.slice(2)));
});

it('dates a cell that shows only minutes and seconds, in the 1904 system', async () => {
  expect((await read(fixture('xlsx-1904-format-47/events.xlsx'))).rows[0][2]).toBe('2024-03-01T10:30:05');
});
