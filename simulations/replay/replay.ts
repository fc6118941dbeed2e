import type { TimedDataset } from '@hushrec/data';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { declaredEvents } from '../devices/record.js';
import type { Answers } from '../metrics/evaluate.js';
import { turnout } from '../seeded.js';
import type { Settings } from '../settings.js';
import { costOf, type Measurement } from '../simulate.js';
import { inBatches } from './batches.js';
import { openDeployment } from './deployment.js';
import { evaluateDevices } from './held-out.js';
import { Schedule, type Visit } from './schedule.js';
import { type Offer, Score } from './score.js';
import { Visitor } from './visitor.js';

export interface ReplayOptions {
  /** Called at every visit. It may throw, to stop the replay. */
  onVisit?: (done: number, total: number) => void;
  /** Gets each scored visit's lists, day by day. */
  onOffer?: (visit: Visit, offer: Offer) => void;
}

/** Plays a timeline through a live deployment. It scores the visits or, if there are test events, the last model. */
export async function replay(
  dataset: TimedDataset,
  settings: Settings,
  { onVisit, onOffer }: ReplayOptions = {},
): Promise<{ measurement: Measurement; answers?: Answers }> {
  const [schedule, visitor, score] = [new Schedule(dataset), new Visitor(dataset), new Score()];
  const hasTest = dataset.test.items.length > 0;
  const total = dataset.timeline.days.length + (hasTest ? dataset.userIds.length : 0);
  let done = 0;
  const countVisit = (): void => onVisit?.(++done, total);

  let catalogue: CatalogueItem[] = [];
  const joinedBy = (newcomers: number[]): CatalogueItem[] =>
    newcomers.length === 0 ? catalogue : (catalogue = catalogue.concat(newcomers.map((at) => dataset.catalogue[at])));
  const [opening] = schedule;
  const { feedback, scale } = dataset;
  const task = { feedback, scale, events: declaredEvents(dataset) };
  const deployment = await openDeployment(settings, task, opening.day, joinedBy(opening.newcomers));
  try {
    for (const { day, isScored, newcomers, visits } of schedule) {
      await deployment.startDay(day, day === opening.day ? catalogue : joinedBy(newcomers));
      const shares = turnout(settings.seed, day, settings.participation);
      const offers = await inBatches(visits, async (visit) => {
        countVisit();
        return deployment.visit(
          visit.user,
          (device) => visitor.play(device, visit, isScored && !hasTest),
          shares(visit.user),
        );
      });
      offers.forEach((offer, i) => {
        if (!offer) return;
        score.add(visits[i], offer);
        onOffer?.(visits[i], offer);
      });
    }
    if (schedule.latecomers.length > 0) await deployment.startDay(schedule.lastDay + 1, joinedBy(schedule.latecomers));
    await deployment.finish();
    const { rounds, epsilon, delta, traffic } = await deployment.summary();
    const { answers, ...accuracy } = hasTest
      ? await evaluateDevices(dataset, deployment, visitor, countVisit)
      : { metrics: score.metrics(), byPopularity: {}, answers: undefined };
    const { privacy, ...bytes } = costOf(dataset, settings, { epsilon, delta }, traffic);
    return { measurement: { rounds, privacy, ...accuracy, ...bytes }, answers };
  } finally {
    await deployment.close();
  }
}
