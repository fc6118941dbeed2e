import { expect, test } from 'vitest';
import { toHex } from '@hushrec/shared/encoding';
import { decodeReport } from '@hushrec/shared/protocol';
import { eventually, newDevice, newServer } from './support/deployment.js';
import { arrive, liveServer, nextRound, openCounts, storeOf } from './support/live.js';

const brief = ({ status, delivered, contents }: any) => [status, delivered, contents?.parts?.[0].items.sort()];
const recordOf = async (rec) => (await rec.exportData()).sent.map(brief);
const NEVER = new Promise<Response>(() => {});

/** A page whose last report goes out as it closes, and whose answer it never sees. */
async function closingPage(server, options, item: string, doesLeave: boolean) {
  let hasEnded = false;
  const closing = async (url, init) => {
    if (!init.keepalive) return fetch(url, init);
    if (doesLeave) await fetch(url, init);
    hasEnded = true;
    return NEVER;
  };
  const page: any = await newDevice(server, { ...options, fetch: closing });
  await arrive(page);
  await page.rec.click(item);
  page.rec.visit.send(true).catch(() => {});
  await eventually(() => hasEnded);
  await page.rec.close();
  return page.storage;
}

test.each([
  [
    'refused',
    () =>
      Response.json(
        { type: 'urn:hushrec:problem:round-closed', status: 409 },
        { status: 409, headers: { 'content-type': 'application/problem+json' } },
      ),
  ],
  ['no-answer', () => Promise.reject(new Error('down'))],
])('a revision that is %s does not pass for delivered', async (status, answer) => {
  let isFailing = false;
  const failing = async (url, init) => (init.body && isFailing ? answer() : fetch(url, init));
  const { rec } = await newDevice(await liveServer(), { fetch: failing });
  await rec.click('sku-1');
  await rec.sync();
  isFailing = true;
  await rec.click('sku-2');
  await rec.sync();
  const [entry] = (await rec.exportData()).sent;
  expect([brief(entry), brief(entry.laterRevision)]).toEqual([
    ['delivered', true, ['sku-1']],
    [status, undefined, ['sku-1', 'sku-2']],
  ]);
});

test('a revision that never left is not in the record', async () => {
  const { rec }: any = await newDevice(await liveServer());
  await rec.click('sku-1');
  await rec.sync();
  await rec.click('sku-2');
  const { timetable } = rec.state.parts;
  const run = timetable.run.bind(timetable);
  timetable.run = (stages) => run(stages).then(() => rec.setConsent(false));
  await rec.sync();
  const { sent } = await rec.exportData();
  expect([sent.map(brief), sent[0].laterRevision]).toEqual([[['delivered', true, ['sku-1']]], undefined]);
});

test('a report that another tab has paid for and not sent says so', async () => {
  const server = await liveServer();
  const first = await newDevice(server);
  await arrive(first);
  expect(await recordOf((await newDevice(server, { storage: first.storage })).rec)).toEqual([
    ['not-sent', false, undefined],
  ]);
});

test.each([
  ['central', 'token', false],
  ['central', 'open', true],
  ['split', 'token', true],
  ['local', 'token', true],
])(
  "under %s with %s enrolment, the next page learns that a closing page's report arrived",
  async (trust, enrolment, closes) => {
    const server = await liveServer({ trust, ...(enrolment === 'open' && { enrolment }) });
    const options = { privacy: server.privacy, token: server.token('ann') };
    const storage = await closingPage(server, options, 'sku-1', true);
    const items = trust === 'local' ? undefined : ['sku-1'];
    const next = await newDevice(server, { ...options, storage });
    expect(await recordOf(next.rec)).toEqual([['no-answer', false, items]]);
    if (closes) await nextRound(server);
    await arrive(next);
    expect([await recordOf(next.rec), next.posted]).toEqual([[['delivered', true, items]], []]);
  },
);

test.each([true, false])(
  "the next round has a closing page's events unless its report left (%s)",
  async (doesLeave) => {
    const server = await liveServer();
    const options = { token: server.token('ann') };
    const storage = await closingPage(server, options, 'sku-1', doesLeave);
    await nextRound(server);
    const { rec } = await newDevice(server, { ...options, storage });
    await rec.click('sku-2');
    await rec.sync();
    expect(Object.keys(await openCounts(server, await storeOf(server))).sort()).toEqual(
      doesLeave ? ['sku-2'] : ['sku-1', 'sku-2'],
    );
    expect((await recordOf(rec))[0][0]).toBe(doesLeave ? 'delivered' : 'no-answer');
  },
);

test("the server tells an account of its own reports only, and refuses what is no report's id", async () => {
  const server = await liveServer();
  const { rec, posted } = await newDevice(server, { token: server.token('ann') });
  await rec.sync();
  const { reportId, live } = decodeReport(posted[0]);
  const ask = async (account: string, report = toHex(reportId)) =>
    (
      await fetch(`${server.url}/v1/budget?report=${report}`, {
        headers: { authorization: `Bearer ${server.token(account)}` },
      })
    ).json();
  expect([await ask('ann'), await ask('bob'), await ask('ann', 'x')]).toMatchObject([
    { revision: live!.revision },
    { revision: null },
    { status: 400 },
  ]);
});

test('a scheduled report is unanswered until a retry is delivered', async () => {
  let isDown = true;
  const flaky = (url, init) => (init.body && isDown ? Promise.reject(new Error('down')) : fetch(url, init));
  const { rec } = await newDevice(await newServer(), { fetch: flaky });
  const statusAfterSync = async () => (await rec.sync(), (await rec.exportData()).sent.map(({ status }) => status));
  expect(await statusAfterSync()).toEqual(['no-answer']);
  isDown = false;
  expect(await statusAfterSync()).toEqual(['delivered']);
});
