import { toBase64 } from '@hushrec/shared/encoding';
import { rowFinder } from '@hushrec/shared/parameters';
import { isAsked, roundEvents } from '@hushrec/shared/privacy';
import { REPORT_ID_BYTES, reportBytes, sealReport } from '@hushrec/shared/protocol';
import { contribute } from '@hushrec/shared/queries';
import type { SyncResult } from '../api.js';
import { HushrecError } from '../errors.js';
import { eventsOf } from '../events.js';
import { eventWeightsOf } from '../models.js';
import { Account } from './account.js';
import type { Contributor, ContributorParts } from './contributor.js';
import { type Charge, chargeFor, generationOf, type Ledger } from './ledger.js';
import { checkBudget, checkNotForgotten, checkPlan, unknownStep } from './plan-checks.js';
import { helperKeyFor } from './policy.js';
import { Prover } from './prover.js';
import { secretRandom } from './secret-random.js';
import type { SignedStatus } from './server-trust.js';
import { TimedDraft } from './timed-draft.js';

type Outcome = SyncResult['outcome'];

/** Answers the open round of a scheduled plan. Everything that can refuse or fail comes before the history is read. */
export async function answerScheduled(
  status: SignedStatus,
  parts: ContributorParts,
  contributor: Contributor,
  signal?: AbortSignal,
): Promise<Outcome> {
  if (!status.round) return 'no-open-round';
  const { remote, models, platform, timetable } = parts;
  const account = new Account(remote, contributor);
  const { plan, planId } = status;
  const { index: round } = status.round;
  const random = secretRandom(parts.randomBytes);
  if (contributor.ledger.lot?.planId !== planId) {
    const lot = { planId, value: random.uniform() };
    await contributor.update((ledger) => (ledger.lot = ledger.lot?.planId === planId ? ledger.lot : lot));
  }
  let reason = reasonNotToAnswer(contributor.ledger, status, round, parts);
  if (reason && !chargeFor(contributor.ledger, status, round)?.unsent) return reason;
  const headers = await account.headers(signal);
  if (reason) return account.retry(status, round, headers, signal);

  const model = (await models.borrow(status.round.model, status, signal)).parts.factors;
  if (!model) throw unknownStep();
  const [rowOf, itemAt] = [rowFinder(model), (row: number): string => model.items[row] ?? ''];
  const prover = await Prover.of(plan, round, parts, random);
  if (await account.isAnswered(headers, signal)) return 'already-answered';
  const reportId = random.bytes(REPORT_ID_BYTES);
  const charge = newCharge(status, round, parts);
  const keepsReport = await contributor.makeRoom(charge.bytes);
  remote.demandWanted(signal);
  // Another tab may have answered, or withdrawn consent, meanwhile.
  await contributor.update(
    (ledger) => (reason = reasonNotToAnswer(ledger, status, round, parts)) ?? ledger.charges.push(charge),
  );
  if (reason) return reason;

  await contributor.refresh();
  const stateOf = (ledger: Ledger): string => `${ledger.erasures} ${generationOf(ledger)}`;
  let drafted = stateOf(contributor.ledger);
  const draft = new TimedDraft({ plan, round, parts: { factors: model }, itemAt, reportId }, random);
  await timetable.run(
    draft.stages(false, () =>
      contribute(
        plan.rounds[round],
        model,
        eventsOf(contributor.sharedHistory() ?? [], model.feedback, rowOf, eventWeightsOf(parts)),
        plan.seed,
      ),
    ),
  );
  const header = { planId, round, reportId };
  let shares = await prover?.shares(header, draft.payload);
  await contributor.recheck();
  // A draft from before an erasure, or from before earlier events were ruled out, never leaves.
  if (stateOf(contributor.ledger) !== drafted) {
    drafted = stateOf(contributor.ledger);
    draft.discard();
    shares = await prover?.shares(header, draft.payload);
  }

  // In one turn with the request, so that nothing can change between the last check and the report.
  return timetable.whenFree(async () => {
    if (!contributor.hasConsent || stateOf(contributor.ledger) !== drafted) {
      // Only this page could have answered under the charge, and it never will.
      await contributor.update((ledger) => {
        ledger.charges = ledger.charges.filter((other) => other !== chargeFor(ledger, status, round));
      });
      return contributor.hasConsent ? 'not-asked' : 'no-consent';
    }
    const keys = { leader: status.sealingKey, helper: charge.helperKey };
    const report = sealReport(plan, header, draft.payload, keys, random, platform.primitives, shares);
    contributor.wasLate = draft.isLate;
    contributor.log.note(charge, {
      late: draft.isLate,
      contents: draft.contents,
      erasures: contributor.ledger.erasures,
    });

    // The report does not wait for its copy, since storage may still be busy with the history.
    const unsent = keepsReport ? toBase64(report) : undefined;
    const keeping = contributor
      .update((ledger) => {
        const own = chargeFor(ledger, status, round);
        if (own && !own.delivered && ledger.consent && stateOf(ledger) === drafted) own.unsent = unsent;
      })
      .catch(() => {});
    return account.deliver(status, round, report, headers, signal).finally(() => keeping);
  });
}

function newCharge(status: SignedStatus, round: number, { policy, platform }: ContributorParts): Charge {
  const { trust, rounds, createdAt } = status.plan;
  return {
    helperKey: helperKeyFor(policy, status),
    time: platform.now(),
    planId: status.planId,
    plannedAt: createdAt,
    round,
    step: rounds[round].step,
    trust,
    events: roundEvents(trust, rounds[round]),
    bytes: reportBytes(trust, rounds[round]),
    delivered: false,
  };
}

/** Why no new report is due, if none is. Throws if the policy forbids one. */
function reasonNotToAnswer(
  ledger: Ledger,
  status: SignedStatus,
  round: number,
  { policy, platform }: ContributorParts,
): Outcome | undefined {
  if (!ledger.consent) return 'no-consent';
  const answered = ledger.charges.filter(({ planId }) => planId === status.planId).map((charge) => charge.round);
  if (answered.some((earlier) => earlier > round)) {
    throw new HushrecError(
      'replayed-round',
      'The server has gone back to an earlier round. This device has reported in a later round, so it sends nothing.',
    );
  }
  // Checked before a retry too: the app may have tightened its policy since the report was made.
  checkPlan(policy, status, round);
  if (answered.includes(round) || (status.plan.once && answered.length > 0)) return 'already-answered';
  checkNotForgotten(ledger, status.plan);
  checkBudget(policy, ledger, status.plan, round, platform.now());
  return isAsked(status.plan, round, ledger.lot?.value ?? 1, answered.length > 0) ? undefined : 'not-asked';
}
