import type { TimedDataset } from '@hushrec/data';
import { newQueue } from '@hushrec/shared/queue';
import {
  JobThread,
  OfferFile,
  type Peers,
  type ReplayResult,
  type Settings,
  simulateReplay,
  writePredictions,
} from '@hushrec/simulator';
import type { Measurement } from '@hushrec/simulator/training';
import { progressInSteps } from '../progress.js';

/**
 * The two long replays, the private one and the one without noise, run on this thread and on `spare`. The shorter
 * baselines take turns on a third thread, so that two cores stay busy to the end.
 */
export async function replayWith(
  spare: JobThread,
  dataset: TimedDataset,
  flags: Settings & { predictions?: string },
): Promise<ReplayResult> {
  const { predictions } = flags;
  const hasTest = dataset.test.items.length > 0;
  const offers = predictions === undefined || hasTest ? undefined : new OfferFile(predictions, dataset);
  const [third, inTurn] = [new JobThread(), newQueue()];
  const job = { users: dataset.userIds.length, seed: flags.seed };
  try {
    const { result, answers } = await simulateReplay(dataset, flags, {
      aside: {
        replay: (settings) => {
          const order = { job: { ...job, settings }, dataset };
          const outcome = settings.participation > 0 ? spare.ask(order) : inTurn(() => third.ask(order));
          return outcome as Promise<Measurement>;
        },
        peers: () => inTurn(() => third.ask({ job: { ...job, onlyPeers: true }, dataset })) as Promise<Peers>,
      },
      onVisit: progressInSteps('Replaying visits'),
      onOffer: (visit, offer) => offers?.add(visit, offer),
    });
    offers?.close();
    if (predictions !== undefined && answers) await writePredictions(predictions, dataset, answers);
    return result;
  } finally {
    await Promise.all([spare.close(), third.close()]);
  }
}
