import { expect, test } from 'vitest';
import { fastRandom, loadTimeline } from '@hushrec/data';
import { scratchFiles } from '@hushrec/shared/testing';
import { type Settings, unprotected } from '../settings.js';
import { replay } from './replay.js';

const file = scratchFiles();

/** Visitors who come back, within a day and across periods, to a catalogue that grows. */
function timeline(visits: number, days: number, feedback: any, sessions: boolean) {
  const random = fastRandom('direct');
  const rows = Array.from({ length: visits }, (_, visit) => {
    const [user, start] = [
      Math.floor((days < 1 ? visits : (visits * 35) / days) * random() ** 2),
      86_400 * (100 + (days * visit) / visits),
    ];
    return Array.from({ length: 1 + Math.floor(5 * random()) }, (__, i) => {
      const item = Math.floor((12 + (30 * visit) / visits) * random() ** 2);
      return `u${user},item-${item},${1 + (item % 5)},${Math.floor(start + 400 * i)}`;
    });
  });
  const items = file(
    `id,title,price\n${Array.from({ length: 42 }, (_, i) => `item-${i},kind${i % 4} colour${i % 5},${i}`).join('\n')}`,
  );
  const data = file(`user,item,rating,time\n${rows.flat().join('\n')}`);
  return loadTimeline({
    data,
    items,
    feedback,
    sessions,
    seed: 1,
    ...(feedback === 'ratings' && { scale: { low: 1, high: 5 } }),
  });
}

test.each([
  ['central', 'clicks', true, 70, 70, 0.8],
  ['central', 'ratings', false, 70, 70, 1],
  ['split', 'clicks', false, 50, 40, 1],
  ['local', 'counts', true, 70, 70, 1],
  // Busy enough that only some devices are asked for a gradient.
  ['none', 'clicks', true, 1100, 0.06, 1],
  // Rounds of several windows, with reports that move between them and reports that come late.
  ['central', 'clicks', true, 300, 0.3, 1, 300],
  ['split', 'clicks', true, 200, 0.4, 1, 1000],
  ['local', 'clicks', true, 300, 0.3, 1, 20],
])(
  'under %s, direct calls give the model and the lists of %s that the whole product gives (times of day: %s, %i visits)',
  async (trust, feedback, sessions, visits, days, participation, epsilon = 4) => {
    const dataset = await timeline(visits, days, feedback, sessions);
    let [server, hadChances]: any[] = [];
    const [direct, full] = await Promise.all(
      ['memory', 'http'].map(async (transport) => {
        const settings = {
          ...unprotected(3),
          ...(trust !== 'none' && { trust, epsilon, delta: 1e-5 }),
          participation,
          transport,
        };
        const offers: unknown[] = [];
        const { model, measurement } = await replay(dataset, settings as Settings, {
          onOpen: (deployment: any) => (server ??= deployment.server),
          onOffer(_, offer) {
            offers.push(offer);
            hadChances ||= server.published.live.chances !== undefined;
          },
        });
        return { manifest: model.manifest!, offers, ...measurement };
      }),
    );
    expect(direct.rounds).toBeGreaterThan(days < 1 ? 1 : 2);
    expect(trust !== 'none' || hadChances).toBe(true);
    expect(server.releases - direct.rounds).toBeGreaterThanOrEqual(days < 1 ? 3 : 0);
    // A manifest has the digest of every file.
    const bytes = { bytesUpPerDevice: expect.any(Number), bytesDownPerDevice: expect.any(Number) };
    expect(direct).toEqual({ ...full, ...bytes });
    // Direct calls do not count a revision that came after its window's release.
    expect(direct.bytesUpPerDevice).toBeLessThanOrEqual(full.bytesUpPerDevice);
    expect(direct.bytesUpPerDevice / full.bytesUpPerDevice).toBeGreaterThanOrEqual(days < 1 ? 0.8 : 1);
    expect(direct.bytesDownPerDevice / full.bytesDownPerDevice).toBeCloseTo(1, 1);
  },
);
