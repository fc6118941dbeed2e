import { checkPayload, emptyTally, type Addend } from '../../shared/privacy/tally.js';
import { toHex } from '../../shared/protocol/bytes.js';
import { decodeReport } from '../../shared/protocol/report.js';
import { unseal } from '../native-crypto.js';
import type { Keys } from '../setup/keys.js';
import type { Store } from '../store/store.js';
import type { Coordinator } from './coordinator.js';
import { Refusal } from './refusal.js';

const CLOSED = 'The report is not for the open round. Fetch /v1/round and answer that one.';

/** Opens reports and adds them to the round's sum. A contribution exists here only in memory. */
export class Intake {
  constructor(
    private readonly coordinator: Coordinator,
    private readonly store: Store,
    private readonly keys: Keys,
  ) {}

  /** Resolves once the report is durably in the sum, whether through this call or an earlier one. */
  async submit(report: Uint8Array): Promise<'accepted' | 'duplicate'> {
    const { planId, round, reportId, header, sealed } = decodeReport(report);
    const { plan, run, ...current } = this.coordinator.current;
    if (planId !== current.planId || round !== current.round || current.phase !== 'open')
      throw new Refusal('round-closed', CLOSED);
    const payload = unseal(sealed, header, [this.keys.sealing]);
    if (!payload) throw new Refusal('cannot-open', 'The report does not open. Seal it to the sealingKey of /v1/round.');
    const add: Addend | undefined = checkPayload(plan.trust, plan.rounds[round], payload, reportId);
    if (!add) throw new Refusal('out-of-bounds', "The report's size or norm is not what the round allows.");
    const fresh = await this.store.addReports({ run, round }, [toHex(reportId)], ({ size }) => {
      const tally = emptyTally(plan.trust, plan.rounds[round]);
      if (size > 0) add(tally);
      return { tally, reports: size };
    });
    if (!fresh) throw new Refusal('round-closed', CLOSED);
    return fresh.size > 0 ? 'accepted' : 'duplicate';
  }
}
