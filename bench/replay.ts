import { fastRandom, FIRST_INVENTED_DAY } from '@hushrec/data';
import { inBatches, noonOf, openFullDeployment, unprotected } from '@hushrec/simulator';
import type { Figure } from './figure.js';
import { timeCommand } from './processes.js';

const REPLAY = ['simulate', '--replay', '--feedback', 'clicks'];

/** A small shop whose whole catalogue turns over in under a year. Half of its visits are by people who never return. */
const SHOP = { items: 300, newItemsPerDay: 1, regulars: 20, regularsPerDay: 5, strangersPerDay: 5, clicksPerVisit: 4 };
const YEARS = 5;
const YEAR_DAYS = 365;
/** Stored state counts as bounded if the last three years add no more than this to the size after the first two. */
const MAX_GROWTH = 1.25;

export async function* benchReplay(): AsyncGenerator<Figure> {
  const folder = process.env.BENCH_TIMELINE;
  const data = folder ? ['--data', `${folder}/events.csv`, '--items', `${folder}/items.csv`] : [];
  const { seconds, megabytes } = await timeCommand(...REPLAY, ...data);
  const name = `replay ${folder ? 'BENCH_TIMELINE' : 'an invented shop'}, with its baselines`;
  yield { name, value: seconds, unit: 's' };
  yield { name: '  peak memory', value: megabytes, unit: 'MB', atMost: 2000 };
}

/** The longer replay has ten times the days at the same visits a day, and the same visitors and catalogue. */
export async function* benchVisits(): AsyncGenerator<Figure> {
  const users = 1000;
  const times: number[] = [];
  for (const visits of [2, 20]) {
    const size = ['--users', users, '--visits', visits, '--days', 15 * visits].map(String);
    const { seconds, megabytes } = await timeCommand(...REPLAY, ...size);
    times.push(seconds);
    yield { name: `replay about ${users * visits} visits, with the baselines`, value: seconds, unit: 's' };
    yield { name: '  peak memory', value: megabytes, unit: 'MB' };
  }
  yield { name: 'ten times the visits take', value: times[1] / times[0], unit: 'times', atMost: 12 };
}

export async function* benchYears(): AsyncGenerator<Figure> {
  const sizes: { largestDeviceBytes: number; databaseBytes: number }[] = [];
  for await (const size of yearsOfChurn()) {
    const year = sizes.push(size);
    yield {
      name: `after year ${year}: the largest device's storage`,
      value: size.largestDeviceBytes / 1e3,
      unit: 'KB',
    };
    yield { name: "  the server's database", value: size.databaseBytes / 1e3, unit: 'KB' };
  }
  for (const [name, part] of [
    ['a device', 'largestDeviceBytes'],
    ['the database', 'databaseBytes'],
  ] as const) {
    const value = sizes[YEARS - 1][part] / sizes[1][part];
    yield { name: `${name}, year ${YEARS} over year 2`, value, unit: 'times', atMost: MAX_GROWTH };
  }
}

async function* yearsOfChurn(): AsyncGenerator<{ largestDeviceBytes: number; databaseBytes: number }> {
  const random = fastRandom('years');
  const catalogueOn = (day: number): { id: string; title: string }[] =>
    Array.from({ length: SHOP.items }, (_, place) => {
      const number = day * SHOP.newItemsPerDay + place;
      return { id: `item-${number}`, title: `Item ${number}` };
    });
  const settings = { ...unprotected(1), trust: 'central', epsilon: 4, delta: 1e-5 } as const;
  const task = { feedback: 'clicks', scale: { low: 0, high: 1 } } as const;
  const deployment = await openFullDeployment(settings, task, noonOf(FIRST_INVENTED_DAY), catalogueOn(0));
  try {
    for (let day = 0; day < YEARS * YEAR_DAYS; day++) {
      const catalogue = catalogueOn(day);
      await deployment.advance(noonOf(FIRST_INVENTED_DAY + day), catalogue);
      const visits = visitorsOn(day).map((user) => ({
        user,
        // Squaring makes the head of the catalogue popular.
        items: Array.from({ length: SHOP.clicksPerVisit }, () => catalogue[Math.floor(random() ** 2 * SHOP.items)].id),
      }));
      await inBatches(visits, ({ user, items }) =>
        deployment.visit(user, (device) => Promise.all(items.map((item) => device.click(item)))),
      );
      if ((day + 1) % YEAR_DAYS === 0) yield await deployment.storage();
    }
  } finally {
    await deployment.close();
  }
}

function visitorsOn(day: number): number[] {
  const { regulars, regularsPerDay, strangersPerDay } = SHOP;
  return [
    ...Array.from({ length: regularsPerDay }, (_, i) => (day * regularsPerDay + i) % regulars),
    ...Array.from({ length: strangersPerDay }, (_, i) => regulars + day * strangersPerDay + i),
  ];
}
