import { expect, test } from 'vitest';
import { eventually, newFolder, newHelperFolder, startServer } from '../support/deployment.js';
import { LIVE, SHOP } from '../support/live.js';
import { buildRelease } from '../support/release.js';
import { lossyFetch, nextKey, opensWith, runningTime, somePasses } from '../support/sealing.js';

const RELEASES = { '56c83cd': await buildRelease('56c83cd'), d7e0b32: await buildRelease('d7e0b32') };
const TRUSTS = ['central', 'split', 'local'];
const KINDS = [
  ['56c83cd', 'scheduled'],
  ['d7e0b32', 'scheduled'],
  ['d7e0b32', 'live'],
];

test.each(KINDS.flatMap((kind) => TRUSTS.map((trust) => [...kind, trust])))(
  "%s's SDK loses no %s report under %s when the key is replaced, and its recording opens no more",
  async (release, kind, trust) => {
    const pass = runningTime();
    const helping = trust === 'split' ? await newHelperFolder({ minReports: 1 }) : undefined;
    const { folder } = await newFolder(
      {
        ...(kind === 'live' ? { ...LIVE, proofs: helping && true } : { users: 1 }),
        trust,
        round: { minReports: 1, windowSeconds: 0 },
        helperUrl: helping && (await startServer(helping.folder)).url,
        invitation: helping?.invitation,
      },
      SHOP,
    );
    const server = await startServer(folder);
    const line = Object.assign(lossyFetch(), { isDown: true });
    const { sdk } = RELEASES[release];
    const visitor = async () => {
      const rec = await sdk.createRecommender({
        url: server.url,
        token: server.token(),
        storage: sdk.memoryStorage(),
        fetch: line.fetch,
        privacy: { trust, maxEpsilon: 4, helperKey: helping?.invitation.helperKeys[0] },
      });
      await rec.setConsent(true);
      await (kind === 'live' ? rec.click('sku-1') : rec.rate('sku-1', 5));
      return rec;
    };
    // A scheduled `local` plan asks each device in one round, by lot.
    let rec = await visitor();
    while ((await rec.sync()).outcome === 'not-asked') rec = await visitor();
    expect(line.recorded).toHaveLength(1);

    let status = await server.status();
    // A scheduled report may come days later, and a live one within the hour.
    for (let replacements = kind === 'live' ? 1 : 4; replacements > 0; replacements--) {
      pass(12.1);
      status = await nextKey(server, status);
    }
    pass(1);
    await somePasses();
    const opens = () => opensWith(line.recorded[0], folder, undefined, trust === 'split');
    expect(await opens()).toBe(true);
    line.isDown = false;
    expect(await rec.sync()).toMatchObject({ outcome: 'contributed' });
    const isResent = kind === 'scheduled' || trust === 'local';
    expect(Buffer.compare(line.recorded[0], line.recorded[1]) === 0).toBe(isResent);
    const { ledger } = await eventually(async () => ((now) => now.ledger.length > 0 && now)(await server.overview()));
    expect(ledger).toMatchObject([{ reports: 1 }]);
    // A live round takes late reports for some minutes more.
    pass(0.5);
    await somePasses();
    expect(await opens()).toBe(false);
  },
);
