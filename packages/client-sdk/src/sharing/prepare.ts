import { roundEvents } from '../../../shared/privacy/cost.js';
import type { Random } from '../../../shared/privacy/random.js';
import type { Trust } from '../../../shared/privacy/terms.js';
import { sealReport } from '../../../shared/protocol/report.js';
import type { ReportContents } from '../api.js';
import { eventsOf } from '../events.js';
import type { History } from '../history.js';
import type { LoadedModel } from '../models.js';
import type { Platform } from '../platform.js';
import { draftReport } from './draft.js';
import type { Charge } from './ledger.js';
import { helperKeyFor, type Policy } from './policy.js';
import { contentsOf } from './sent-log.js';
import type { SignedStatus } from './server-trust.js';
import { toBase64 } from '../storage/base64.js';

export interface Prepared {
  charge: Charge;
  contents: ReportContents;
}

/** Turns the stored history into a sealed report and its charge. It writes nothing and sends nothing. */
export async function prepareReport(
  status: SignedStatus,
  round: number,
  { model, rowOf }: LoadedModel,
  { history, platform, policy }: { history: History; platform: Platform; policy: Policy },
  random: Random,
): Promise<Prepared> {
  const { plan, planId } = status;
  const started = Date.now();
  await history.load();
  const draft = draftReport(plan, round, model, eventsOf(history.entries(), model.feedback, rowOf), random);
  const keys = { leader: status.sealingKey, helper: helperKeyFor(policy, status) };
  const report = sealReport(
    plan,
    { planId, round, reportId: draft.reportId },
    draft.payload,
    keys,
    random,
    platform.primitives,
  );
  const contents = contentsOf(plan, round, draft, model.items);
  await nextBeat(plan.trust, platform, started);
  const { trust } = plan;
  const { step } = plan.rounds[round];
  const events = roundEvents(trust, plan.rounds[round]);
  return {
    contents,
    charge: {
      helperKey: keys.helper,
      time: platform.now(),
      planId,
      round,
      step,
      trust,
      events,
      bytes: report.length,
      delivered: false,
      unsent: toBase64(report),
    },
  };
}

/** Waits for a multiple of the beat after `started`. Under `central` the server sees the contribution, so a delay hides nothing. */
export async function nextBeat(trust: Trust, { beatMilliseconds: beat }: Platform, started: number): Promise<void> {
  if (trust !== 'central' && beat > 0)
    await new Promise((resolve) => setTimeout(resolve, beat - (Math.abs(Date.now() - started) % beat)));
}
