import { createHmac } from 'node:crypto';
import { checkPayload, emptyTally, type Addend } from '../../shared/privacy/tally.js';
import { toHex } from '../../shared/protocol/bytes.js';
import { decodeReport } from '../../shared/protocol/report.js';
import type { Keys } from '../access/keys.js';
import { unseal } from '../native-crypto.js';
import type { Admission, Receipt, Sums } from '../store/sums.js';
import type { Board, Current } from './board.js';
import { GroupCommit } from './group-commit.js';
import { Refusal } from './refusal.js';

const REFUSALS = {
  'round-closed': 'The report is not for the open round. Fetch /v1/round and answer that one.',
  'account-answered': 'This account has answered already, from another device.',
};

interface Opened extends Receipt {
  current: Current;
  add: Addend;
}

/** Opens reports and adds them to the round's sum. A contribution exists here only in memory. */
export class Intake {
  private readonly groups = new GroupCommit<Opened, Admission>((group) => this.commit(group));

  constructor(
    private readonly board: Board,
    private readonly sums: Sums,
    private readonly keys: Keys,
  ) {}

  /** Resolves once the report is durably in the sum, through this call or an earlier one. */
  async submit(bytes: Uint8Array, account?: string): Promise<'accepted' | 'duplicate'> {
    const admission = await this.admit(bytes, account);
    if (admission === 'accepted' || admission === 'duplicate') return admission;
    throw new Refusal(admission, REFUSALS[admission]);
  }

  private async admit(bytes: Uint8Array, account?: string): Promise<Admission> {
    const { planId, round, reportId, header, sealed } = decodeReport(bytes);
    const isOpen = (state: Current): boolean =>
      state.planId === planId && state.round === round && state.phase === 'open';
    // The device may have heard of a new round from another replica first.
    const current = isOpen(this.board.current) ? this.board.current : await this.board.refresh();
    const { plan, run } = current;
    const report = toHex(reportId);
    if (!isOpen(current))
      return current.planId === planId && (await this.sums.has({ run, round }, report)) ? 'duplicate' : 'round-closed';

    const payload = unseal(sealed, header, this.keys.sealing);
    if (!payload) throw new Refusal('cannot-open', 'The report does not open. Seal it to the sealingKey of /v1/round.');
    const add = checkPayload(plan.trust, plan.rounds[round], payload, reportId);
    if (!add) throw new Refusal('out-of-bounds', "The report's size or norm is not what the round allows.");
    // Where devices answer once, so does an account. The hash differs from run to run, and hides who the account is.
    const who = account === undefined ? [round, 'report', report] : [plan.once ? 'any' : round, 'account', account];
    const voter = createHmac('sha256', this.keys.voters)
      .update(JSON.stringify([run, ...who]))
      .digest('base64url')
      .slice(0, 22);
    return this.groups.add(`${run} ${round}`, { report, voter, current, add });
  }

  private async commit(group: Opened[]): Promise<Admission[]> {
    const { plan, run, round } = group[0].current;
    const firstOf = new Map(group.toReversed().map((opened) => [opened.report, opened]));
    const admissions = await this.sums.add({ run, round }, [...firstOf.values()], (fresh) => {
      const tally = emptyTally(plan.trust, plan.rounds[round]);
      for (const report of fresh) firstOf.get(report)?.add(tally);
      return { tally, reports: fresh.length };
    });
    return group.map((opened) => {
      const admission = admissions.get(opened.report) as Admission;
      return admission === 'accepted' && firstOf.get(opened.report) !== opened ? 'duplicate' : admission;
    });
  }
}
