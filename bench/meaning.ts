import { gzipSync } from 'node:zlib';
import { requestOf, View } from '@hushrec/client-sdk/internal';
import { readCatalogue } from '@hushrec/data';
import { type CatalogueItem, catalogueOf, packVector, snapshotText } from '@hushrec/shared/catalogue';
import { dot, normalise, normals, publicUniform, tabulate, topPositions } from '@hushrec/shared/math';
import { DEFAULT_EVENT_WEIGHTS } from '@hushrec/shared/parameters';
import { vectorIndex } from '@hushrec/shared/ranking';
import { DirectServer } from '@hushrec/simulator';
import { type Figure, quantile } from './figure.js';
import { itemAt } from './large-shop.js';

// No embedding model is used. A text's vector is the sum of random vectors for its words and their letter triples.

const [ITEMS, DIMENSIONS, QUERIES, NEAREST] = [50_000, 384, 100, 10];
/** A description is this many titles, which is about as long as a server keeps. */
const TITLES_A_DESCRIPTION = 16;
const SETTINGS = {
  trust: 'central',
  epsilon: 4,
  delta: 1e-5,
  recipe: 'auto',
  feedback: 'clicks',
  scale: { low: 0, high: 1 },
} as const;

const random = publicUniform('meaning');

export async function* benchMeaning(): AsyncGenerator<Figure> {
  const folder = process.env.BENCH_TIMELINE;
  const source = folder
    ? await readCatalogue(`${folder}/items.csv`)
    : Array.from({ length: 4000 }, (_, i) => itemAt(i));
  const titles = source.map(({ title = '' }) => title);
  const joined = (count: number): string =>
    Array.from({ length: count }, () => titles[Math.floor(random() * titles.length)]).join(' ');
  const pairs = Array.from({ length: ITEMS }, () => joined(2));
  const vectorOf = embedder();
  const kind = folder ? "BENCH_TIMELINE's" : 'invented';
  const described = (): CatalogueItem['description'] => joined(TITLES_A_DESCRIPTION);
  yield* measure(`${ITEMS} pairs of ${kind} titles`, pairs, pairs.map(vectorOf));
  yield* measure(`${titles.length} ${kind} titles`, titles, titles.map(vectorOf));
  yield* measure('the pairs, with descriptions too', pairs, pairs.map(vectorOf), described);
  yield* measure('the pairs, with descriptions alone', pairs, [], described);
  const noise = (): Float64Array => normals(random, DIMENSIONS);
  const falling = (): Float64Array => noise().map((value, i) => value / Math.sqrt(i + 1));
  yield* measure('the pairs, with noise whose variance falls as 1 / i', pairs, pairs.map(falling));
  yield* measure('the pairs, with even noise', pairs, pairs.map(noise));
}

function embedder(): (text: string) => Float64Array {
  const known = new Map<string, Float64Array>();
  const sumOf = (parts: Float64Array[]): Float64Array => {
    const sum = new Float64Array(DIMENSIONS);
    for (const part of parts) for (let i = 0; i < DIMENSIONS; i++) sum[i] += part[i];
    normalise(sum);
    return sum;
  };
  const ofWord = (word: string): Float64Array => {
    const pieces = [` ${word} `, ...Array.from(word, (_, i) => ` ${word} `.slice(i, i + 3))];
    if (!known.has(word)) known.set(word, sumOf(pieces.map((piece) => normals(publicUniform(piece), DIMENSIONS))));
    return known.get(word) as Float64Array;
  };
  return (text) => sumOf((text.toLowerCase().match(/[\p{L}\d]+/gu) ?? ['none']).map(ofWord));
}

async function* measure(
  name: string,
  titles: string[],
  vectors: Float64Array[],
  description?: () => string | undefined,
): AsyncGenerator<Figure> {
  for (const vector of vectors) normalise(vector);
  const plain = titles.map((title, i) => ({ id: `sku-${i}`, title }));
  const items = plain.map((item, i) => ({
    ...item,
    vector: vectors[i] && packVector(vectors[i]),
    description: description?.(),
  }));
  let text = '';
  const seconds = cpuMilliseconds(() => (text = snapshotText(items))) / 1000;
  const added = (gzipSync(text).length - gzipSync(snapshotText(plain)).length) / items.length;
  yield { name: `${name}: a snapshot`, value: seconds, unit: 's of CPU' };
  yield { name: '  more to download for each item', value: added, unit: 'bytes', atMost: 64 };

  const catalogue = catalogueOf([], () => text);
  yield { name: '  a device reads the codes', value: cpuMilliseconds(() => vectorIndex(catalogue)), unit: 'ms of CPU' };
  const published = { ...new DirectServer(SETTINGS, 1, 0, plain).published, catalogue };
  const view = new View([], {
    published,
    eventWeights: DEFAULT_EVENT_WEIGHTS,
    fallbackItems: [],
    decay: 1,
    now: () => 0,
  });
  const asked = Array.from({ length: QUERIES }, (_, i) => Math.floor((i * items.length) / QUERIES));
  const request = requestOf({ count: NEAREST });
  const times = asked.map((at) => {
    const { id: item } = items[at];
    view.update(item, { item, clicks: 1, time: 0 });
    return cpuMilliseconds(() => view.list(request));
  });
  yield { name: '  a list after a click', value: quantile(times, 0.5), unit: 'ms of CPU', atMost: 20 };
  if (vectors.length === 0) return;

  let kept = 0;
  const similarTimes = asked.map((at) => {
    const cosines = tabulate(vectors.length, (other) => dot(vectors[at], vectors[other]));
    const least = cosines[topPositions(cosines, NEAREST, (other) => other !== at)[NEAREST - 1]];
    return cpuMilliseconds(() => {
      const similar = view.list({ ...request, seen: 'include', by: [items[at].id] });
      kept += similar.filter(({ item }) => cosines[catalogue.numberOf(item)] >= least).length;
    });
  });
  yield { name: '  similar', value: quantile(similarTimes, 0.5), unit: 'ms of CPU', atMost: 20 };
  yield {
    name: '  of the exact ten nearest, it keeps',
    value: (100 * kept) / (QUERIES * NEAREST),
    unit: '%',
    atLeast: 80,
  };
}

function cpuMilliseconds(work: () => unknown): number {
  const start = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}
