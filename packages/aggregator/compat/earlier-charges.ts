import type { Peak } from '../store/peaks.js';
import { HOUR_MILLISECONDS } from '../store/refusals.js';
import type { Store } from '../store/store.js';

const SURVEYED_AT_ONCE = 1000;
/** Replicas of an earlier version note no peaks, and may run for this long after the upgrade. */
const SECOND_SURVEY_MILLISECONDS = 12 * HOUR_MILLISECONDS;

/** Notes the peaks of some more accounts that an earlier version charged, and says whether others are left. */
export async function surveyCharges({ engine: { db }, peaks }: Store, since: number, now: number): Promise<boolean> {
  const state = await db.selectFrom('site').select(['survey_due', 'surveyed_to']).executeTakeFirstOrThrow();
  if (state.survey_due === null || state.survey_due > now) return false;
  const rest = db.selectFrom('charges').where('account', '>', state.surveyed_to);
  const last = await rest.select('account').orderBy('account').limit(1).offset(SURVEYED_AT_ONCE).executeTakeFirst();
  const charges = await rest
    .select(['account', 'rho', 'pure', 'charged_at'])
    .$if(last !== undefined, (query) => query.where('account', '<=', last?.account ?? ''))
    .execute();
  const totals = new Map<string, Peak>();
  for (const { account, rho, pure, charged_at: at } of charges.filter((charge) => charge.charged_at > since)) {
    const total = totals.get(account) ?? { rho: 0, pure: 0, at: -Infinity };
    totals.set(account, { rho: total.rho + rho, pure: total.pure + pure, at: Math.max(total.at, Math.min(at, now)) });
  }
  await peaks.note(db, [...totals.values()]);
  const again = state.survey_due === 0 ? now + SECOND_SURVEY_MILLISECONDS : null;
  await db
    .updateTable('site')
    .set(last ? { surveyed_to: last.account } : { surveyed_to: '', survey_due: again })
    .where((eb) => eb.and(state))
    .execute();
  return last !== undefined;
}
