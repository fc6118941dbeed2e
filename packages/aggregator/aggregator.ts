import { guaranteeOf, type Guarantee } from '../shared/privacy/guarantee.js';
import { Coordinator, type CoordinatorParts } from './rounds/coordinator.js';
import { Intake } from './rounds/intake.js';
import type { Store } from './store/store.js';

/** The aggregator without its sockets. */
export interface Aggregator {
  store: Store;
  coordinator: Coordinator;
  intake: Intake;
}

export async function openAggregator(parts: CoordinatorParts): Promise<Aggregator> {
  const coordinator = await Coordinator.open(parts);
  return { store: parts.store, coordinator, intake: new Intake(coordinator, parts.store, parts.keys) };
}

/** What the ledger says that the current run has cost a user so far. */
export async function runGuarantee({ store, coordinator }: Aggregator): Promise<Guarantee> {
  const { plan, run } = coordinator.current;
  return guaranteeOf(
    plan,
    (await store.ledger()).filter((entry) => entry.run === run).map(({ charge }) => charge),
  );
}
