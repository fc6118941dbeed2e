import { toHex } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';
import { DAY_MILLISECONDS, planEvents } from '@hushrec/shared/privacy';
import { makePlan } from '@hushrec/shared/protocol';
import { sizeObjection } from '../../catalogue/size.js';
import { NOTHING } from '../../store/schema.js';
import type { Store } from '../../store/store.js';
import type { Current } from '../board.js';
import { budgetObjection, standingByRounds } from '../budget.js';
import type { DeploymentKind } from '../kinds.js';
import { catalogueBytes } from '../stored.js';
import type { Training } from '../training.js';
import { firstProgress } from './progress.js';

/** A run of a fixed plan every so many days. The catalogue is published apart from the runs' models. */
export function scheduledDeployment(
  { clock, ledger, models, runs }: Store,
  training: Training,
  users: number,
): DeploymentKind {
  const nextRunDate = ({ startedAt }: Current): number =>
    clock.dateAfter(startedAt, training.everyDays * DAY_MILLISECONDS);
  return {
    isContinuous: false,
    isRunDue: (current) => nextRunDate(current) <= clock.date(),
    /** Starts from nothing, and only if the whole plan fits the budget. */
    async draft() {
      const items = await training.catalogue();
      const plan = makePlan(
        { ...training.settings, users },
        items,
        toHex(training.randomBytes(16)),
        clock.confirmedDate(),
      );
      const objection = await budgetObjection(ledger, training.budget, planEvents(plan));
      if (objection) throw new InputError(objection);
      const trainedOn = (): Uint8Array => catalogueBytes(items.map(({ id, tags, numbers }) => ({ id, tags, numbers })));
      return { plan, start: (run, agreed) => runs.start(run, agreed, trainedOn(), firstProgress(plan, items)) };
    },
    catalogue: {
      holder: ({ catalogueModel }) => catalogueModel,
      takes: (items) => !sizeObjection(training.settings, items),
      replace: (current, next) =>
        models.setCatalogue(current.catalogueFingerprint, toHex(next?.fingerprint ?? NOTHING), next?.model),
      ifTooLarge: "Devices get no titles, tags or links, and see changes only in the next run's model.",
    },
    standing: () => standingByRounds(ledger, training.budget),
    openScope: { perDevice: true },
    notices: async (current) => ({ idle: `The next run is due at ${new Date(nextRunDate(current)).toISOString()}.` }),
  };
}
