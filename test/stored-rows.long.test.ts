import Libsql from 'libsql';
import { expect, onTestFinished, test, vi } from 'vitest';
import { reviser } from './support/live-contract.js';
import { liveServer, reachRun } from './support/live.js';
import { somePasses } from './support/sealing.js';
import { storedRowsContract } from './support/stored-rows-contract.js';

storedRowsContract(async () => undefined);

const GROWING = 'charges|live_reports|outbox|receipts|ledger';
/** A search that starts from one account, report or voter. */
const BY_KEY = /\b(account|report|voter|rowid)=\?/;

test.each(['central', 'split'])(
  'under %s, no statement of a route or a round reads a growing table without a key or a limit',
  async (trust) => {
    const prepare = vi.spyOn(Libsql.prototype, 'prepare');
    onTestFinished(() => prepare.mockRestore());
    const server = await liveServer({ trust, round: { minReports: 1, windowSeconds: 0 } });
    await server.post(reviser(await server.status())());
    await reachRun(server, 2);
    for (const route of ['/metrics', '/v1/admin/overview', '/v1/admin/health']) await server.asAdmin(route);
    await fetch(`${server.url}/v1/budget?report=${'0'.repeat(32)}`, {
      headers: { authorization: `Bearer ${server.token()}` },
    });
    await somePasses();
    await server.close();

    const statements = [...new Set(prepare.mock.calls.map(([text]) => text))].filter(
      (text) => /^(select|update|delete)/.test(text) && new RegExp(`"(${GROWING})"`).test(text),
    );
    const database = new Libsql(`${server.folder}/hushrec.db`);
    onTestFinished(() => void database.close());
    const unbounded = statements.filter((text) => {
      const plan = database.prepare(`explain query plan ${text}`).all([]) as { detail: string }[];
      const stopsEarly = / limit /.test(text) && !plan.some(({ detail }) => /TEMP B-TREE/.test(detail));
      return plan.some(({ detail }) => {
        const [, how, table] = new RegExp(`^(SCAN|SEARCH) (${GROWING})\\b`).exec(detail) ?? [];
        if (!table || stopsEarly) return false;
        // The ledger has a row for each round, and is read for one period or the latest runs.
        return how === 'SCAN' || (table !== 'ledger' && !BY_KEY.test(detail));
      });
    });
    expect(statements.length).toBeGreaterThan(15);
    expect(unbounded).toEqual([]);
  },
);
