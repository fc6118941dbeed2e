import { expect, test } from 'vitest';
import { seededBytes } from '@hushrec/shared/math';
import { statusOf } from './support/catalogue.js';
import { eventually, newDevice } from './support/deployment.js';
import { startExperiment } from './support/experiments.js';
import { liveServer, nextRound } from './support/live.js';

/** So high that the counts show through the noise. */
const EPSILON = 1000;

/** The cells of the latest report that are not zero, by their place in the query about shelves. */
async function filledCells(server, rec) {
  const { manifests, model } = await statusOf(server);
  const { values } = (await rec.exportData()).sent.at(-1).contents.parts[
    manifests[model].live.queries.indexOf('shelves')
  ];
  return values.filter(Boolean).length;
}

// Under `local` only some reports answer this query, and each is randomised.
test.each([
  ['central', 50, 0.1],
  ['split', 70, 0.1],
  ['local', 260, 0.3],
])('under %s, the result of an experiment is what its devices did', async (trust, visitors, slack) => {
  const server = await liveServer({ trust, epsilon: EPSILON, proofs: undefined });
  await startExperiment(server, 'home', { valueCap: 100 });
  const platform = { models: new Map() };
  const visit = async (i: number) => {
    const options = { platform, privacy: server.privacy, consents: false, randomBytes: seededBytes(`${trust} ${i}`) };
    const { rec } = await newDevice(server, options);
    await rec.sync();
    await rec.setConsent(true);
    await rec.shown([], { shelf: 'home' });
    // Those who get `trending` only look, and so have no items.
    if (rec.arm('home') === 'for-you') await rec.track('sku-1', { type: 'purchase', shelf: 'home', value: 50 });
    expect((await rec.sync()).outcome).toBe('contributed');
    await rec.close();
  };
  for (let i = 0; i < visitors; i += 10) await Promise.all(Array.from({ length: 10 }, (_, k) => visit(i + k)));
  await server.asAdmin('/v1/admin/experiments/home/end', 'POST');
  const { arms } = await eventually(async () => {
    const result = await (await server.asAdmin('/v1/admin/experiments/home')).json();
    return result.state === 'ended' && result;
  });
  const near = (value: number, expected: number) => expect(Math.abs(value - expected)).toBeLessThan(slack);
  near((arms.trending.visitors + arms['for-you'].visitors) / visitors, 1);
  near(arms.trending.clickRate.value, 0);
  near(arms['for-you'].clickRate.value, 1);
  near(arms['for-you'].conversion.value, 1);
  near(arms['for-you'].value.value / 100, 0.5);
});

test('under ratings too, each outcome of a returning visitor is in exactly one report, and an empty history gives zeros', async () => {
  const server = await liveServer({ feedback: 'ratings', scale: { low: 1, high: 5 } });
  await startExperiment(server, 'home');
  const { rec } = await newDevice(server);
  const counts: number[] = [];
  const show = () => rec.shown([], { shelf: 'home' });
  const click = () => rec.click('sku-1', { shelf: 'home' });
  for (const visit of [[], [show], [show, click], [show, click], [() => rec.track('sku-2', { value: 80 })]]) {
    for (const act of visit) await act();
    expect((await rec.sync()).outcome).toBe('contributed');
    counts.push(await filledCells(server, rec));
    await nextRound(server);
  }
  expect(counts).toEqual([0, 1, 1, 0, 3]);
});
