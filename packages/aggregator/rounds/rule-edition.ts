import { encodeRules, type Rule } from '@hushrec/shared/catalogue';
import type { Manifest } from '@hushrec/shared/parameters';
import type { FileStore } from '@hushrec/shared/protocol';
import type { Store } from '../store/store.js';

/** Replicas whose clocks differ by less than this do not undo each other's editions. */
const SKEW_MILLISECONDS = 60_000;

/**
 * The rules as they are published. Earlier SDKs cannot apply rules, so the server hides items for them, as of the latest
 * time at which a rule began or ended. That time is in the manifest, so every replica makes the same file for them.
 */
export interface RuleEdition {
  rules: Rule[];
  asOf: number;
}

/** `published` is the time of the edition that devices have now. */
export async function currentEdition({ rules: stored, clock }: Store, published = 0): Promise<RuleEdition> {
  const [rules, now] = [[...(await stored.all()).values()], clock.date()];
  const date = published < now + SKEW_MILLISECONDS ? Math.max(now, published) : now;
  const times = rules.flatMap(({ from = 0, until = 0 }) => [from, until]);
  return { rules, asOf: Math.max(0, ...times.filter((time) => time <= date)) };
}

export function isSameEdition({ rules, asOf }: RuleEdition, other?: RuleEdition): boolean {
  return (
    asOf === other?.asOf && rules.length === other.rules.length && rules.every((rule, k) => rule === other.rules[k])
  );
}

/** What a manifest says of the edition. Without rules there is no file to fetch. */
export function filedEdition({ rules, asOf }: RuleEdition, files: FileStore): Manifest['rules'] {
  return rules.length > 0 ? { ...files.save(encodeRules(rules)), asOf } : undefined;
}
