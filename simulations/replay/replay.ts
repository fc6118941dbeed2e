import type { TimedDataset } from '@hushrec/data';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import type { Published } from '@hushrec/shared/parameters';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { declaredEvents } from '../devices/record.js';
import type { Answers } from '../metrics/evaluate.js';
import { turnout } from '../seeded.js';
import type { Settings } from '../settings.js';
import { costOf, type Measurement } from '../simulate.js';
import { inBatches } from './batches.js';
import type { Deployment, Task } from './deployment.js';
import { DirectDeployment } from './direct.js';
import { evaluateDevices } from './held-out.js';
import { type Moment, Schedule, type Visit } from './schedule.js';
import { type Offer, Score } from './score.js';
import { Visitor } from './visitor.js';

export interface ReplayOptions {
  /** Gets the deployment before the first visit, so that a study can change it. */
  onOpen?: (deployment: Deployment) => void;
  /** Called at every visit. It may throw, to stop the replay. */
  onVisit?: (done: number, total: number) => void;
  /** Gets each scored visit's lists, in order of time. */
  onOffer?: (visit: Visit, offer: Offer) => void;
}

/** Plays a timeline through a live deployment. It scores the visits or, if there are test events, the last model. */
export async function replay(
  dataset: TimedDataset,
  settings: Settings,
  { onOpen, onVisit, onOffer }: ReplayOptions = {},
): Promise<{ measurement: Measurement; answers?: Answers; model: Published }> {
  const [schedule, visitor, score] = [new Schedule(dataset), new Visitor(dataset), new Score()];
  const hasTest = dataset.test.items.length > 0;
  const total = dataset.timeline.days.length + (hasTest ? dataset.userIds.length : 0);
  let done = 0;
  const countVisit = (): void => onVisit?.(++done, total);

  // Where nobody shares, a device matters only to its own lists.
  const needed = settings.participation === 0 && !hasTest ? schedule.scoredUsers() : undefined;
  let catalogue: CatalogueItem[] = [];
  const joinedBy = (newcomers: number[], time: number): CatalogueItem[] =>
    newcomers.length === 0
      ? catalogue
      : (catalogue = catalogue.concat(newcomers.map((at) => publishedBy(dataset.catalogue[at], time))));
  const moments = schedule[Symbol.iterator]();
  const opening = moments.next().value as Moment;
  const { feedback, scale } = dataset;
  const task = { feedback, scale, events: declaredEvents(dataset) };
  const deployment = await openDeployment(settings, task, opening.time, joinedBy(opening.newcomers, opening.time));
  try {
    onOpen?.(deployment);
    let latest = opening.time;
    for (let moment: Moment | undefined = opening; moment; moment = moments.next().value) {
      const now = moment;
      const { time, newcomers, listed, ended } = moment;
      await deployment.advance((latest = time), time === opening.time ? catalogue : joinedBy(newcomers, time));
      const all =
        hasTest || listed.length === 0 ? ended : [...listed.filter(({ endedAt }) => endedAt > time), ...ended];
      const visits = needed ? all.filter(({ user }) => needed.has(user)) : all;
      const offers = await inBatches(visits, (visit) => {
        const goesOn = visit.endedAt > time;
        const shares = turnout(settings.seed, visit.day, settings.participation)(visit.user);
        if (!goesOn) countVisit();
        const terms = { shares, goesOn, isLast: visit.isLast && !goesOn && !hasTest };
        return deployment.visit(visit.user, (device, clock) => visitor.play(device, clock, visit, now), terms);
      });
      offers.forEach((offer, i) => {
        if (!offer) return;
        score.add(visits[i], offer);
        onOffer?.(visits[i], offer);
      });
    }
    if (schedule.latecomers.length > 0)
      await deployment.advance(latest + DAY_MILLISECONDS, joinedBy(schedule.latecomers, latest));
    const model = await deployment.finish();

    const { rounds, epsilon, delta, traffic } = deployment.summary();
    const { answers, ...accuracy } = hasTest
      ? await evaluateDevices(dataset, deployment, visitor, countVisit)
      : { metrics: score.metrics(), byPopularity: {}, answers: undefined };
    const { privacy, ...bytes } = costOf(dataset, settings, { epsilon, delta }, traffic);
    return { measurement: { rounds, privacy, ...accuracy, ...bytes }, answers, model };
  } finally {
    await deployment.close();
  }
}

/** The events show that the item was out by this time, so a later date is that of a new edition. */
function publishedBy(item: CatalogueItem, time: number): CatalogueItem {
  return Date.parse(item.published ?? '') > time ? { ...item, published: new Date(time).toISOString() } : item;
}

/** `--transport http` runs the whole product. Otherwise the same model is made far sooner, by direct calls. */
export async function openDeployment(
  settings: Settings,
  task: Task,
  time: number,
  catalogue: CatalogueItem[],
): Promise<Deployment> {
  if (settings.transport === 'memory') return new DirectDeployment(settings, task, time, catalogue);
  return (await import('./full.js')).openFullDeployment(settings, task, time, catalogue);
}
