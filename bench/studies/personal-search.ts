// Where `rank` puts the item that a visitor uses next. docs/research/results.md has the method.
// npx tsx --conditions=hushrec-source bench/studies/personal-search.ts EVENTS ITEMS [SAMPLE]
import { rankRequestOf, View } from '@hushrec/client-sdk/internal';
import { loadTimeline } from '@hushrec/data';
import { hashText, total } from '@hushrec/shared/math';
import { type Published, publishedOf } from '@hushrec/shared/parameters';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { trendingScores } from '@hushrec/shared/ranking';
import { type DirectDeployment, replay, Schedule, type Visit } from '@hushrec/simulator';
import { BUDGET } from './harness/noisy-sum.js';

const TASTES = [0, 0.25, 0.5, 0.6, 0.75, 1];
/** Shorter lists leave little to reorder. */
const RESULTS = { least: 20, most: 200 };
const FIRST_SCREEN = 10;
/** Half of the items are held, by a toss, so that a fair ranker gives each half the same share of the first screen. */
const HOLDS: Record<string, (id: string) => boolean> = {
  all: () => true,
  half: (id) => hashText(id) % 1024 < 512,
  none: () => false,
};

const [data, items, sample = '3'] = process.argv.slice(2);
const dataset = await loadTimeline({ data, items, feedback: 'clicks', seed: 1 });
const { catalogue } = dataset;
/** What a visitor may browse or search by: an item's first tag or, if it has none, each word of its title. */
const terms = catalogue.map(({ title = '', tags }) => tags?.slice(0, 1) ?? title.split(/\s+/));
const matches = new Map<string, number[]>();
terms.forEach((own, item) => new Set(own).forEach((term) => matches.set(term, [...(matches.get(term) ?? []), item])));
const visitsOf = new Map<number, Visit[]>();
for (const { ended } of new Schedule(dataset))
  for (const visit of ended) visitsOf.set(visit.user, [...(visitsOf.get(visit.user) ?? []), visit]);

const rows = Object.keys(HOLDS).map(() => TASTES.map(() => ({ reciprocal: 0, hits: 0, unheld: 0, unheldHits: 0 })));
let deployment: DirectDeployment;
let [offers, searches] = [0, 0];
await replay(
  dataset,
  { ...BUDGET, recipe: 'auto', participation: 1, transport: 'memory', seed: 1 },
  {
    onOpen: (opened) => (deployment = opened as DirectDeployment),
    onOffer: (visit) => void (offers++ % Number(sample) === 0 && search(visit, deployment.server.published)),
  },
);
console.log(
  `${searches} searches. Mean reciprocal rank / on the first screen / share of that screen not held / there and not held`,
);
console.log(['held', ...TASTES].join('\t\t\t'));
Object.keys(HOLDS).forEach((name, k) => {
  const cells = rows[k].map((sums) => Object.values(sums).map((sum) => (sum / searches).toFixed(3)));
  console.log([name, ...cells.map((cell) => cell.join(' / '))].join('\t'));
});

/** Halfway through the visit, the visitor looks for the next item, among its like in order of popularity. */
function search(visit: Visit, published: Published): void {
  const [[target]] = visit.rest;
  const term = terms[target][offers % terms[target].length];
  const popularity = trendingScores(published);
  const popularityOf = (item: number): number => popularity[published.catalogue.numberOf(catalogue[item].id)];
  const given = (matches.get(term) ?? [])
    .filter((item) => popularityOf(item) > -Infinity && !visit.firstHalf.some(([seen]) => seen === item))
    .sort((a, b) => popularityOf(b) - popularityOf(a))
    .slice(0, RESULTS.most);
  const history = historyAt(visit);
  if (history.length === 0 || given.length < RESULTS.least || !given.includes(target)) return;
  searches++;
  Object.entries(HOLDS).forEach(([name, holds], k) => {
    // Under another id, the device knows an item only by its details.
    const resultOf = (item: number): { item: string; details: { title: string; tags: string[] } } => {
      const { id, title = '', tags = [] } = catalogue[item];
      return { item: holds(id) ? id : `not held ${id}`, details: { title, tags } };
    };
    const view = new View(
      history.map(({ item, ...uses }) => ({ ...resultOf(item), ...uses })),
      {
        published: name === 'none' ? publishedOf({}) : published,
        eventWeights: [],
        fallbackItems: [],
        decay: 1,
        now: () => visit.listedAt,
      },
    );
    TASTES.forEach((taste, t) => {
      const order = view.rank(given.map(resultOf), rankRequestOf({ taste })).map((place) => given[place]);
      const [place, sums] = [order.indexOf(target), rows[k][t]];
      sums.reciprocal += 1 / (1 + place);
      sums.hits += Number(place < FIRST_SCREEN);
      sums.unheldHits += Number(place < FIRST_SCREEN && !holds(catalogue[target].id));
      sums.unheld +=
        total(order.slice(0, FIRST_SCREEN).map((item) => Number(!holds(catalogue[item].id)))) / FIRST_SCREEN;
    });
  });
}

function historyAt(now: Visit): { item: number; clicks: number; time: number; visits: number; earlierTime?: number }[] {
  const entries = new Map<number, ReturnType<typeof historyAt>[number]>();
  for (const { day, firstHalf, rest } of visitsOf.get(now.user) ?? []) {
    const events = day < now.day ? [...firstHalf, ...rest] : day === now.day ? firstHalf : [];
    events.forEach(([item], i) => {
      const old = entries.get(item);
      const time = now.listedAt - (now.day - day) * DAY_MILLISECONDS - (events.length - i);
      entries.set(item, { item, clicks: 1, time, visits: (old?.visits ?? 0) + 1, earlierTime: old?.time });
    });
  }
  return [...entries.values()].sort((a, b) => a.time - b.time);
}
