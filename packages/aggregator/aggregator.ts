import { InputError } from '@hushrec/shared/errors';
import { type Guarantee, guaranteeOf } from '@hushrec/shared/privacy';
import { isLive } from '@hushrec/shared/protocol';
import { KeyRing } from './access/key-ring.js';
import type { Keys } from './access/keys.js';
import { heldItems } from './catalogue/held-items.js';
import { surveyCharges } from './compat/earlier-charges.js';
import { EarlierStatus } from './compat/earlier-status.js';
import { Board, isUnderWay } from './rounds/board.js';
import { Closer } from './rounds/closer.js';
import { Coordinator } from './rounds/coordinator.js';
import { Intake } from './rounds/intake.js';
import type { Kinds } from './rounds/kinds.js';
import { Listing } from './rounds/listing.js';
import { AccountBudget } from './rounds/live/account-budget.js';
import { liveDeployment } from './rounds/live/deployment.js';
import { latestMemory } from './rounds/live/latest-memory.js';
import { liveRound } from './rounds/live/round.js';
import type { Opener } from './rounds/opener.js';
import { scheduledDeployment } from './rounds/scheduled/deployment.js';
import { scheduledRound } from './rounds/scheduled/round.js';
import type { Training } from './rounds/training.js';
import { Voters } from './rounds/voters.js';
import { RefusalCounts } from './store/refusals.js';
import { discardEnded } from './store/round-rows.js';
import { deleteInSteps } from './store/steps.js';
import type { Store } from './store/store.js';

/** The aggregator without its sockets. */
export interface Aggregator {
  store: Store;
  keys: Keys;
  ring: KeyRing;
  board: Board;
  earlierStatus: EarlierStatus;
  kinds: Kinds;
  coordinator: Coordinator;
  closer: Closer;
  intake: Intake;
  voters: Voters;
  accountBudget: AccountBudget;
  /** Of a live deployment: what it has learned so far. */
  memory: ReturnType<typeof latestMemory>;
  refusals: RefusalCounts;
  /** Every item, where the rounds may have only a selection. */
  wholeCatalogue: Training['catalogue'];
}

export async function openAggregator(store: Store, keys: Keys, given: Training, opener?: Opener): Promise<Aggregator> {
  const memory = latestMemory(store, given);
  // The rounds know only the items that devices hold.
  const training: Training = Object.create(given, { catalogue: { value: heldItems(store, given, memory) } });
  const ring = new KeyRing(store, keys.tallies);
  const board = new Board(store.runs, keys, ring, training.helper?.keys);
  const refusals = new RefusalCounts(store.engine);
  const closer = new Closer(store, board, refusals, training, keys.tallies);
  const accountBudget = new AccountBudget(
    store,
    training.budget,
    training.guests && { caps: training.guests, refusals },
  );
  const before = await store.runs.state();

  // The one place that chooses between live and scheduled.
  const { users } = training.settings;
  const wantsLive = users === undefined;
  const deployment = wantsLive
    ? liveDeployment(store, training, accountBudget)
    : scheduledDeployment(store, training, users);
  const listing = new Listing(store, board, training, deployment.catalogue);
  const surroundings = { store, board, closer, training, accountBudget, inheritedRun: before?.run ?? 0 };
  const live = liveRound({ ...surroundings, listing: wantsLive ? listing : undefined });
  const scheduled = scheduledRound(store, closer, training.rule, !wantsLive);
  const kinds: Kinds = {
    deployment,
    round: (plan) => (isLive(plan) ? live : scheduled),
    advanceLate: live.advanceLate,
  };

  const coordinator = new Coordinator(store, board, training, kinds, listing);
  const objection = before ? undefined : await coordinator.startRun(1);
  if (objection) throw new InputError(objection);
  const { run, round } = await board.refresh();
  // Fails now, and not at the first report, if the keys are not this database's.
  await store.sums.shards({ run, round });
  // A small site's spending is then known from the first request.
  await surveyCharges(store, accountBudget.since(), store.clock.now());
  const voters = new Voters(board, store, keys.voters, kinds);
  const intake = new Intake(board, store, voters, kinds, refusals, opener);
  const earlierStatus = new EarlierStatus(store, board, training);
  return {
    store,
    keys,
    ring,
    board,
    earlierStatus,
    kinds,
    coordinator,
    closer,
    intake,
    voters,
    accountBudget,
    memory,
    refusals,
    wholeCatalogue: () => given.catalogue(),
  };
}

/** One pass of a server's background work. */
export async function tend(aggregator: Aggregator): Promise<void> {
  const { store, board, coordinator, refusals, accountBudget } = aggregator;
  await coordinator.tick();
  await store.clock.tend();
  await tendKeys(aggregator);
  const { run, round, plan, phase } = board.current;
  // The last round's receipts stay, so that a retry whose answer was lost can still be acknowledged.
  await deleteInSteps(store.engine, () => store.receipts.prune({ run, round: plan.once ? 0 : round - 1 }));
  await discardEnded(store.engine, isUnderWay({ phase }) ? run - 1 : run);
  await accountBudget.tend();
  await refusals.flush();
}

export async function tendKeys({ store, ring, board, kinds }: Aggregator): Promise<void> {
  await ring.tend(board.current, board.sealingKeys, kinds.round(board.current.plan).keepsAllKeys);
  await store.guests.tend();
}

/** What the ledger says that the current run has cost a user so far. */
export async function runGuarantee({ store, board }: Aggregator): Promise<Guarantee> {
  const { plan, run } = board.current;
  return guaranteeOf(
    plan,
    (await store.ledger.from(run)).filter((entry) => entry.run === run).map(({ charge }) => charge),
  );
}
