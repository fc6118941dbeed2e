import { bundled, download } from '@hushrec/client-sdk/internal';
import { type CatalogueItem, packVector } from '@hushrec/shared/catalogue';
import { publicUniform } from '@hushrec/shared/math';
import { blankModel, encodeModel, type Manifest, popularityFiles } from '@hushrec/shared/parameters';
import { FileStore, liveTaskOf, manifestFor, openLiveRound, portable } from '@hushrec/shared/protocol';
import { startMemory } from '@hushrec/shared/training';
import { type Figure, quantile } from './figure.js';
import { inChromium } from './sdk.js';

const [ITEMS, RANK, HEAD] = [50_000, 32, 1500];
const HISTORIES = [100, 2000];

const CALLS = {
  'tags and where': `recommend({ tags: ['tag 3'], where: (item) => item.numbers.price < 20 })`,
  'a where that nothing passes': `recommend({ where: (item) => item.numbers.price < 0 })`,
  'tags and a basket': `recommend({ tags: ['tag 3'], basket: ['sku-5', 'sku-77'] })`,
  'tags and variety': `recommend({ tags: ['tag 3'], variety: 0.3 })`,
  trending: `trending({ tags: ['tag 3'] })`,
  'similar to two': `similar(['sku-5', 'sku-77'], { tags: ['tag 3'] })`,
};

/** Each list is the first after a new event, when nothing is cached, with a history of 100 to 400 items. */
export async function* benchShelves(): AsyncGenerator<Figure> {
  const times = await inChromium<number[][]>(
    `async () => {
    const { createRecommender, memoryStorage } = await import('/sdk.js');
    const storage = memoryStorage();
    const bytes = atob(await (await fetch('/model')).text());
    await storage.set('hushrec:default:model', JSON.stringify({ version: 1, value: { digest: '', bytes } }));
    const rec = await createRecommender({ url: '/', privacy: { trust: 'central', maxEpsilon: 4 }, storage });
    let clicks = 0;
    const click = () => rec.click('sku-' + 97 * clicks++);
    while (clicks < 100) await click();
    if (rec.recommend()[0].fallback) throw new Error('The model was not loaded.');
    const times = [];
    for (const ask of [${Object.values(CALLS).map((call) => `() => rec.${call}`)}]) {
      times.push([]);
      for (let i = 0; i < 50; i++) {
        await click();
        const start = performance.now();
        ask();
        times.at(-1).push(performance.now() - start);
      }
    }
    return times;
  }`,
    Buffer.from(await storedModel()),
  );
  for (const [i, name] of Object.keys(CALLS).entries())
    yield { name: `Chromium, 50,000 items: ${name}`, value: quantile(times[i], 0.5), unit: 'ms', atMost: 20 };
}

/** Half of the results, and half of the history, are items that the device knows only by their details. */
export async function* benchRank(): AsyncGenerator<Figure> {
  for (const vectorLength of [0, 384]) yield* rankWith(vectorLength);
}

async function* rankWith(vectorLength: number): AsyncGenerator<Figure> {
  const times = await inChromium<number[][]>(
    `async () => {
    const { createRecommender, memoryStorage } = await import('/sdk.js');
    const bytes = atob(await (await fetch('/model')).text());
    const word = () => 'word' + Math.floor(4000 * Math.random() ** 2);
    const itemAt = (i) => ({
      item: (i % 2 ? 'sku-' : 'other-') + ((97 * i) % ${ITEMS}),
      title: Array.from({ length: 5 }, word).join(' '),
      tags: ['tag ' + (i % 20), 'brand ' + (i % 301)],
      vector: ${vectorLength} ? Array.from({ length: ${vectorLength} }, () => Math.random() - 0.5) : undefined,
    });
    const eventAt = (i, { item, ...details } = itemAt(i)) => ({ item, details, time: Date.now() - 3.6e6 * i });
    const times = [];
    for (const length of [${HISTORIES}]) {
      const storage = memoryStorage();
      await storage.set('hushrec:default:model', JSON.stringify({ version: 1, value: { digest: '', bytes } }));
      const rec = await createRecommender({ url: '/', privacy: { trust: 'central', maxEpsilon: 4 }, storage });
      await rec.importHistory(Array.from({ length }, (_, i) => eventAt(i + 2)));
      if (!rec.item('sku-1')) throw new Error('The model was not loaded.');
      times.push([]);
      for (let i = 0; i < 100; i++) {
        const { item, details } = eventAt(length + 2 + i);
        await rec.track(item, { details });
        const results = Array.from({ length: 200 }, (_, k) => itemAt(200 * i + k));
        const start = performance.now();
        rec.rank(results);
        times.at(-1).push(performance.now() - start);
      }
      await rec.close();
    }
    return times;
  }`,
    Buffer.from(await storedModel(vectorLength)),
  );
  for (const [i, length] of HISTORIES.entries()) {
    const name = `Chromium, 200 results${vectorLength ? ' with vectors' : ''}, a history of ${length}`;
    yield { name, value: quantile(times[i], 0.5), unit: 'ms', atMost: 5 };
    yield { name: 'the same, the first call', value: times[i][0], unit: 'ms' };
  }
}

/** The shop's model as a device stores it. */
async function storedModel(vectorLength = 0): Promise<string> {
  const files = new FileStore();
  const wanted = { digest: '', manifest: shopModel(files, vectorLength) };
  return bundled(await download(wanted, undefined, async (digest) => files.bytes(digest), portable));
}

/** A live model with invented popularity and factors, as wide as a busy site's. */
function shopModel(files: FileStore, vectorLength: number): Manifest {
  const random = publicUniform('shelves');
  const word = (): string => `word${Math.floor(3000 * random() ** 2)}`;
  const catalogue = Array.from({ length: ITEMS }, (_, i): CatalogueItem => ({
    id: `sku-${i}`,
    title: Array.from({ length: 5 }, word).join(' '),
    tags: [`tag ${i % 20}`, `brand ${i % 301}`],
    numbers: { price: Math.round(100 * random()) },
    vector: vectorLength ? packVector(Array.from({ length: vectorLength }, () => random() - 0.5)) : undefined,
  }));
  const scale = { low: 0, high: 1 };
  const settings = { feedback: 'clicks', scale, trust: 'central', epsilon: 4, delta: 1e-5, recipe: 'auto' } as const;
  const next = { seed: 'seed', createdAt: 0 };
  const { parts } = openLiveRound(settings, startMemory(liveTaskOf(settings)), catalogue, next, files);
  const { manifest, live } = parts as Required<typeof parts>;
  const numbers = (length: number): Float32Array => Float32Array.from({ length }, () => random() - 0.5);
  const popularity = { ...live.popularity, logs: live.popularity.logs.map(({ length }) => numbers(length)) };
  const blank = blankModel(
    'clicks',
    scale,
    catalogue.map(({ id }) => id),
  );
  const ranking = {
    valueWeight: 0,
    head: HEAD,
    popularity: new Float32Array(ITEMS).fill(1),
    itemFactors: numbers(ITEMS * RANK),
    itemScales: new Float32Array(ITEMS).fill(0.1),
    correlations: new Float32Array(RANK).fill(0.1),
  };
  const factors = files.save(encodeModel({ ...blank, ranking }));
  return manifestFor(
    {},
    { ...manifest, live: { ...live, popularity: popularityFiles(popularity, files.save), factors, pairs: undefined } },
  );
}
