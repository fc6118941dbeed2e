import { encodeRules, type Rule, RULE_LIMITS } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import type { Database } from './schema.js';

/** The operator's rules. No catalogue or feed changes them. */
export class StoredRules {
  private latest?: { revision: number; rules: Map<string, Rule> };

  constructor(private readonly db: Database) {}

  /** By name, in the order of their names. It is the same map until something changes. */
  async all(): Promise<Map<string, Rule>> {
    const site = await this.db.selectFrom('site').select('rule_revision as revision').executeTakeFirstOrThrow();
    if (this.latest?.revision !== site.revision) this.latest = { ...site, rules: await rulesIn(this.db) };
    return this.latest.rules;
  }

  /** The ids that rules pin or boost by id, whether or not those rules have begun. Devices must hold these items. */
  async promotedIds(date: number): Promise<Set<string>> {
    const promotes = ({ action, until = Infinity }: Rule): boolean =>
      (action === 'pin' || action === 'boost') && date < until;
    return new Set([...(await this.all()).values()].filter(promotes).flatMap(({ items = [] }) => items));
  }

  /** Throws an InputError, and stores nothing, if devices would refuse the rules with this one. */
  async put(name: string, rule: Rule): Promise<void> {
    await this.change(async (db) => {
      const rules = [...(await rulesIn(db)).set(name, rule).values()];
      if (rules.length > RULE_LIMITS.rules)
        throw new InputError(`There are ${RULE_LIMITS.rules} rules, which is the limit. Delete one first.`);
      const { length } = encodeRules(rules);
      if (length > RULE_LIMITS.bytes)
        throw new InputError(
          `With this rule, the rules would take ${length} bytes, and the limit is ${RULE_LIMITS.bytes}. Delete a rule, or name many items by a tag.`,
        );
      const row = { name, rule: JSON.stringify(rule) };
      await db
        .insertInto('rules')
        .values(row)
        .onConflict((conflict) => conflict.column('name').doUpdateSet(row))
        .execute();
    });
  }

  /** False if there is no such rule. */
  async delete(name: string): Promise<boolean> {
    const deleted = await this.change((db) => db.deleteFrom('rules').where('name', '=', name).executeTakeFirst());
    return deleted.numDeletedRows > 0n;
  }

  /** The revision is raised first, since that makes other replicas' changes wait. */
  private change<T>(work: (db: Database) => Promise<T>): Promise<T> {
    return this.db.transaction().execute(async (db) => {
      await db
        .updateTable('site')
        .set((eb) => ({ rule_revision: eb('rule_revision', '+', 1) }))
        .execute();
      return work(db);
    });
  }
}

/** They are sorted here, because databases differ in how they order text. */
async function rulesIn(db: Database): Promise<Map<string, Rule>> {
  const rows = await db.selectFrom('rules').selectAll().execute();
  return new Map(rows.sort((a, b) => (a.name < b.name ? -1 : 1)).map(({ name, rule }) => [name, JSON.parse(rule)]));
}
