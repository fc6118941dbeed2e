import { afterAll, test } from 'vitest';
import { startPostgres } from '@hushrec/bench';
import { newFolder } from '../support/deployment.js';
import { expectToOutliveFullDisk } from '../support/full-disk.js';
import { rowsOf } from '../support/postgres.js';
import { spawnServer } from '../support/processes.js';

const postgres = await startPostgres();
afterAll(postgres.remove);

/** Gives the error of a table that cannot grow. */
const FILL = `
  create function fail() returns trigger language plpgsql as
    $$ begin raise 'could not extend file' using errcode = 'disk_full'; end $$;
  create trigger fail before insert on receipts execute function fail();
  create trigger fail before insert on models execute function fail()`;

test("a server outlives PostgreSQL's full disk", async () => {
  const database = await postgres.newDatabase();
  const server = await spawnServer((await newFolder({ database, users: 1000 })).folder);
  const disk = { fill: () => rowsOf(database, FILL), free: () => rowsOf(database, 'drop function fail cascade') };
  await expectToOutliveFullDisk(server, disk, /The disk that holds PostgreSQL's data is full. Free some space/);
});
