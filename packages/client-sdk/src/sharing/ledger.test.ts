import { expect, test } from 'vitest';
import type { Home } from '../storage/home.js';
import { memoryStorage } from '../storage/storage.js';
import { type Charge, ledgerSlot } from './ledger.js';

const charge = (): Charge => ({
  time: 1,
  planId: 'plan',
  round: 0,
  step: 'live',
  trust: 'central',
  bytes: 10,
  events: [{ kind: 'discrete-gaussian', sigma: 5, sensitivity: 1 }],
  delivered: false,
  ticket: { report: 'ab'.repeat(16), key: '', weight: 1, since: 0, revision: 0 },
});

test('a page reads what is stored, whatever it has done to earlier readings or another page has written', async () => {
  const home = { storage: memoryStorage(), prefix: '', isPadded: false } as Home;
  const [page, other] = [ledgerSlot(home), ledgerSlot(home)];
  const written = await page.update((ledger) => ledger.charges.push(charge()));
  written.charges[0].ticket!.revision = 7;
  (await page.read()).charges[0].delivered = true;
  const failing = page.update((ledger) => {
    ledger.charges.pop();
    ledger.consent = true;
    throw new Error('refused');
  });
  await expect(failing).rejects.toThrow(expect.objectContaining({ cause: new Error('refused') }));
  expect(await page.read()).toEqual({ consent: false, erasures: 0, charges: [charge()] });

  await other.update((ledger) => ledger.charges.push(charge()));
  expect((await page.read()).charges).toHaveLength(2);
});
