import { toHex } from '@hushrec/shared/encoding';
import {
  decodeReport,
  decodeShares,
  type Envelope,
  isLive,
  type ReportHeader,
  reportSizes,
} from '@hushrec/shared/protocol';
import { unseal } from '../native-crypto.js';
import type { Admission } from '../store/admission.js';
import type { Source } from '../store/guest-caps.js';
import { EXTRA_LOCAL_REPORT, type RefusalCounts } from '../store/refusals.js';
import { NOTHING } from '../store/schema.js';
import type { Store } from '../store/store.js';
import type { Board, Current, Round } from './board.js';
import { type Arrival, checkContents, intoOutbox, intoSum } from './arrival.js';
import { GroupCommit } from './group-commit.js';
import type { Kinds } from './kinds.js';
import { LONGEST_WAIT_MILLISECONDS } from './live/closing-rule.js';
import type { Opened, Opener } from './opener.js';
import { Refusal } from './refusal.js';
import type { Voters } from './voters.js';

/** While the helper is away, reports wait on the leader's disk up to this size. */
export const MAX_OUTBOX_BYTES = 2 ** 33;

const REFUSALS = {
  'round-closed': 'The report is not for the open round. Fetch /v1/round and answer that one.',
  'account-answered': 'This account has already reported from another device.',
  'account-spent': 'The report would cost more budget than its account has left. Ask /v1/budget first.',
  'address-spent':
    'Guests at this address, or in its network, have added all that they may today. Ask /v1/budget first.',
  'guests-spent': "Guests have reached their share of today's reports. Ask /v1/budget first.",
  'bad-revision': 'A revision must have the weight and the key of the report that it replaces.',
  'cannot-open': 'The server cannot decrypt the report. Seal it to the sealingKey of /v1/round.',
  'proof-missing':
    "The round takes only reports that carry a proof, and this report has none. Upgrade the app's Hushrec SDK.",
  'out-of-bounds': "The report's size or norm is not what the round allows.",
};

/** Opens reports and adds them to the round's sum. A contribution exists here only in memory. */
export class Intake {
  private readonly groups = new GroupCommit(
    (group: Arrival[]) => this.commit(group),
    () => this.opener?.isBusy ?? false,
  );

  constructor(
    private readonly board: Board,
    private readonly store: Store,
    private readonly voters: Voters,
    private readonly kinds: Kinds,
    private readonly refusals: RefusalCounts,
    private readonly opener?: Opener,
  ) {
    const handOver = (): void => opener?.use(board.openingKeys.map(({ secret }) => toHex(secret)));
    board.on('change', handOver);
    handOver();
  }

  /** Resolves once the report is durably stored, through this call or an earlier one. */
  async submit(bytes: Uint8Array, account?: string, guest?: Source): Promise<'accepted' | 'duplicate'> {
    const admission = await this.admit(bytes, account, guest);
    return admission === 'accepted' || admission === 'duplicate' ? admission : refuse(admission);
  }

  private async admit(bytes: Uint8Array, account?: string, guest?: Source): Promise<Admission> {
    const header = decodeReport(bytes);
    // The device may have heard of a new round from another replica first.
    const seen = roundFor(this.board.current, header) ? this.board.current : await this.board.refresh();
    const current = roundFor(seen, header);
    if (!current) return (await this.isHeld(seen, header)) ? 'duplicate' : 'round-closed';
    const { plan, run, round } = current;
    const terms = plan.rounds[round];
    const shares = plan.trust === 'split' ? decodeShares(bytes) : undefined;
    if (terms.proof && !shares?.publicShare) refuse('proof-missing');
    const hasForm = isLive(plan) === Boolean(header.live) && Boolean(terms.proof) === Boolean(shares?.publicShare);
    if (!reportSizes(plan.trust, terms).includes(bytes.length) || !hasForm) refuse('out-of-bounds');

    const envelope = shares?.leader ?? header;
    const opened = await this.open(envelope);
    // Another replica may have offered a new key first, or the round may have ended and taken its keys along.
    if (!opened)
      return (await this.board.refresh()) === seen ? refuse('cannot-open') : this.admit(bytes, account, guest);
    const contents = checkContents(current, header, opened) ?? refuse('out-of-bounds');
    const report = toHex(header.reportId);
    const voter = this.voters.ofReport(current, report, account);
    const helperPart = plan.trust === 'split' ? Uint8Array.from(envelope.context) : NOTHING;
    // A device chooses its revisions' numbers, so a guest could otherwise gather many days' weight in one window.
    const movesUntil = guest && this.store.engine.now() + LONGEST_WAIT_MILLISECONDS;
    const arrival = { report, voter, current, helperPart, guest, movesUntil, ...contents };
    const admission = await this.groups.add(`${run} ${round}`, arrival, bytes.length);
    // Refusing a `local` report does not undo its cost: the operator has had it, beyond what any ledger here holds.
    if (plan.trust === 'local' && (admission === 'account-answered' || admission === 'account-spent'))
      this.refusals.add(EXTRA_LOCAL_REPORT);
    return admission;
  }

  /** A retry whose answer was lost is acknowledged even though its round has closed. */
  private async isHeld({ planId, run }: Current, { round, reportId, live, ...header }: ReportHeader): Promise<boolean> {
    if (header.planId !== planId) return false;
    const { liveReports, receipts } = this.store;
    const report = toHex(reportId);
    return live ? liveReports.has(run, 'report', report, live.revision) : receipts.has({ run, round }, report);
  }

  private async open(envelope: Envelope): Promise<Opened> {
    return this.opener ? this.opener.open(envelope) : unseal(envelope, this.board.openingKeys);
  }

  /** The trust mode says where a group's reports go, and the kind of round says which of them are admitted. */
  private async commit(group: Arrival[]): Promise<Admission[]> {
    const { store } = this;
    const [{ current, body }] = group;
    const { plan } = current;
    if (plan.trust === 'split' && (await store.outbox.count()) * body.length > MAX_OUTBOX_BYTES)
      throw new Refusal('busy', 'Too many reports are waiting for the helper. Send the same bytes again later.');
    const destination = (plan.trust === 'split' ? intoOutbox : intoSum)(store, current);
    return this.kinds.round(plan).admit(current, group, destination);
  }
}

/** Undefined unless the report's round is open, or takes late reports. */
function roundFor(current: Current, { planId, round }: ReportHeader): Round | undefined {
  const taking = [
    current.phase === 'open' ? current : undefined,
    current.late?.state === 'open' ? current.late : undefined,
  ];
  return taking.find((each) => each?.planId === planId && each.round === round);
}

function refuse(cause: keyof typeof REFUSALS): never {
  throw new Refusal(cause, REFUSALS[cause]);
}
