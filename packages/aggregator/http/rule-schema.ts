import { z } from 'zod';
import { DETAIL_LIMITS, MAX_ID_LENGTH, type Rule, RULE_ACTIONS, RULE_LIMITS } from '@hushrec/shared/catalogue';

const NAME_LENGTH = 64;
const DEFAULT_BOOST = 2;
const FIELDS = 'action, items, tags, shelf, position, factor, from and until';

const NAME_RULE = `A rule's name has 1 to ${NAME_LENGTH} letters, digits, dots, hyphens or underscores, as in spring-sale.`;
export const ruleNameSchema = z.string().regex(new RegExp(`^[\\w.-]{1,${NAME_LENGTH}}$`), NAME_RULE);

const text = (most: number, rule: string): z.ZodString => z.string(rule).min(1, rule).max(most, rule);
const list = <T extends z.ZodType>(entry: T, most: number, example: string): z.ZodArray<T> =>
  z.array(entry, `must be a list, such as ["${example}"]`).max(most, `must have at most ${most} entries`);

const ID_RULE = `must be an id of 1 to ${MAX_ID_LENGTH} characters`;
const POSITION_RULE = `must be a whole number from 1 to ${RULE_LIMITS.position}, where 1 is the first place`;
const FACTOR_RULE = `must be a number above 0 and at most ${RULE_LIMITS.factor}`;
const TIME_RULE =
  'must be a time with its zone, such as "2027-03-01T09:00:00Z", or a date, which means midnight in UTC';
const time = z.union([z.iso.datetime({ offset: true, error: TIME_RULE }), z.iso.date(TIME_RULE)], TIME_RULE);

const fields = {
  action: z.enum(RULE_ACTIONS, 'must be "pin", "boost", "bury" or "hide"'),
  items: list(z.union([text(MAX_ID_LENGTH, ID_RULE), z.int()], ID_RULE), RULE_LIMITS.items, 'sku-42').nullish(),
  tags: list(
    text(DETAIL_LIMITS.textLength, `must be a tag of 1 to ${DETAIL_LIMITS.textLength} characters`),
    RULE_LIMITS.tags,
    'sale',
  ).nullish(),
  shelf: text(NAME_LENGTH, `must be one shelf's name, of 1 to ${NAME_LENGTH} characters`).nullish(),
  position: z.int(POSITION_RULE).min(1, POSITION_RULE).max(RULE_LIMITS.position, POSITION_RULE).nullish(),
  factor: z.number(FACTOR_RULE).positive(FACTOR_RULE).max(RULE_LIMITS.factor, FACTOR_RULE).nullish(),
  from: time.nullish(),
  until: time.nullish(),
};

/** What the server adds to a rule in its answers. */
const notes = z.object({
  name: z.string(),
  state: z.enum(['waiting', 'active', 'ended']),
  unknownItems: z.array(z.string()),
  unknownTags: z.array(z.string()),
});

export const ruleAnswerSchema = notes.extend(fields);
export type RuleAnswer = z.infer<typeof ruleAnswerSchema>;

/** It takes the notes too, so that an answer can be changed and sent back. */
export const sentRuleSchema = z
  .strictObject(
    { ...fields, ...notes.partial().shape },
    {
      error: (issue) =>
        issue.code === 'unrecognized_keys'
          ? `A rule has no field ${JSON.stringify(issue.keys[0].slice(0, NAME_LENGTH))}. Its fields are ${FIELDS}`
          : 'The body is not an object. Send one such as {"action": "hide", "items": ["sku-42"]}',
    },
  )
  .superRefine(({ action, items, tags, position, factor, from, until }, context) => {
    const refuse = (field: string, message: string): void =>
      context.addIssue({ code: 'custom', path: [field], message });
    if (!items?.length && !tags?.length) refuse('items', 'a rule needs at least one item, or one tag in "tags"');
    if (position && action !== 'pin') refuse('position', 'only a rule that pins has one. Leave it out');
    if (from && until && Date.parse(until) <= Date.parse(from)) refuse('until', 'must be later than "from"');
    if (!factor) return;
    if (action === 'pin' || action === 'hide')
      refuse('factor', 'only a rule that boosts or buries has one. Leave it out');
    if (action === 'boost' && factor <= 1) refuse('factor', 'must be above 1 to boost. To lower items, use "bury"');
    if (action === 'bury' && factor >= 1)
      refuse('factor', 'must be below 1 to bury, such as 0.1. Leave it out to put the items last');
  });

export function ruleFrom(sent: z.infer<typeof sentRuleSchema>): Rule {
  const { action, items, tags, shelf, position, factor, from, until } = sent;
  return {
    action,
    items: items?.length ? [...new Set(items.map(String))] : undefined,
    tags: tags?.length ? [...new Set(tags)] : undefined,
    shelf: shelf ?? undefined,
    position: position ?? (action === 'pin' ? 1 : undefined),
    factor: factor ?? (action === 'boost' ? DEFAULT_BOOST : undefined),
    from: from ? Date.parse(from) : undefined,
    until: until ? Date.parse(until) : undefined,
  };
}
