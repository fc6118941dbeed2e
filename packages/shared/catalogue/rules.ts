import * as v from 'valibot';
import { canonicalJson, parseAsciiJson } from '../encoding/bytes.js';
import { between, finite, listOf, parseAs, textOf, whole } from '../encoding/schemas.js';

const RULES_VERSION = 1;
export const RULE_ACTIONS = ['pin', 'boost', 'bury', 'hide'] as const;
/** Every device fetches all the rules and reads them for each list, so these bound its download and its work. */
export const RULE_LIMITS = { rules: 200, bytes: 2 ** 18, items: 1000, tags: 32, position: 100, factor: 1e6 };

const texts = (most: number): v.GenericSchema<unknown, string[] | undefined> => v.optional(listOf(v.string(), 0, most));
const ruleSchema = v.object({
  action: v.picklist(RULE_ACTIONS),
  /** It applies to these items, and to those that have any of these tags. */
  items: texts(RULE_LIMITS.items),
  tags: texts(RULE_LIMITS.tags),
  /** Without one, it applies to every list. */
  shelf: v.optional(textOf(RULE_LIMITS.bytes)),
  /** A pin's first place, counted from 1. */
  position: v.optional(whole(1, RULE_LIMITS.position)),
  /** Multiplies the odds. A rule that buries without one puts its items last. */
  factor: v.optional(between(0, RULE_LIMITS.factor)),
  /** In milliseconds since 1970. The rule is in force at `from`, and no longer at `until`. */
  from: v.optional(finite),
  until: v.optional(finite),
});
const fileSchema = v.object({ version: v.literal(RULES_VERSION), rules: listOf(ruleSchema, 0, RULE_LIMITS.rules) });

/** An operator's instruction about some items. Its name is not published. */
export type Rule = v.InferOutput<typeof ruleSchema>;

export function encodeRules(rules: Rule[]): Uint8Array {
  return canonicalJson({ version: RULES_VERSION, rules });
}

export function decodeRules(bytes: Uint8Array): Rule[] {
  return parseAs(fileSchema, parseAsciiJson(bytes), 'The file of rules').rules;
}

export function isInForce({ from = -Infinity, until = Infinity }: Rule, time: number): boolean {
  return from <= time && time < until;
}
