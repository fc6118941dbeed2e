import type { RuleAnswer } from '../../http/rule-schema.js';
import { confirmed } from '../actions.js';
import { element } from '../dom.js';
import { Refused } from './api.js';
import { button, Field, form, linesField, localTime, Outcome, suggest, textField, timeField } from './form.js';
import { ACTIONS, freeName, shelfNames } from './rule-text.js';
import { addressOf, card, type Context, heading, isolated, row, type Screen } from './screen.js';

const EFFECTS: Record<RuleAnswer['action'], string> = {
  pin: 'put at a fixed place',
  boost: 'move up',
  bury: 'move down',
  hide: 'never offer',
};
const NAME = { pattern: '[\\w.\\-]{1,64}', title: 'Up to 64 letters, digits, dots, hyphens or underscores.' };

export const newRulePage: Screen = async (context) =>
  ruleForm(context, await context.api.rules(), { action: 'pin' }, addressOf('rules'));

export const pinPage: Screen = async (context, id) =>
  ruleForm(context, await context.api.rules(), { action: 'pin', items: [id] }, addressOf('item', id));

export const rulePage: Screen = async (context, name) => {
  const rules = await context.api.rules();
  const rule = rules.find((each) => each.name === name);
  if (rule) return ruleForm(context, rules, rule, addressOf('rules'));
  return [card(heading('No such rule'), element('p', {}, 'There is no rule called ', isolated(name), '.'))];
};

/** A rule without a name is new. `back` is the address to open afterwards. */
function ruleForm({ api, go }: Context, rules: RuleAnswer[], rule: Partial<RuleAnswer>, back: string): HTMLElement[] {
  const fields = fieldsOf(rule);
  const { action, items, tags, shelf, position, factor, from, until, name } = fields;
  const outcome = new Outcome(fields);
  suggest(shelf, shelfNames(rules));
  name.node.hidden = rule.name !== undefined;

  function followAction(): void {
    const isUsed = [action.text === 'pin', action.text === 'boost' || action.text === 'bury'];
    // A hidden field that is not disabled could still keep the form from being sent.
    [position, factor].forEach(({ node, control }, i) => (node.hidden = control.disabled = !isUsed[i]));
  }
  followAction();
  action.control.addEventListener('change', () => {
    // A boost's factor is above 1, and a bury's below.
    factor.fill(action.text === rule.action ? rule.factor?.toString() : '');
    followAction();
  });

  async function nameToSave(): Promise<string> {
    if (rule.name) return rule.name;
    const current = await api.rules();
    if (current.some((each) => each.name === name.text))
      throw new Refused('name: another rule has it. Choose another.');
    return name.text || freeName(`${action.text}-${items.lines[0] ?? tags.lines[0]}`, current);
  }

  async function save(): Promise<void> {
    if (!items.text && !tags.text) throw new Refused('items: give at least one id here, or a tag.');
    const numberIn = ({ control, text }: Field): number | undefined =>
      text && !control.disabled ? Number(text) : undefined;
    // What was not touched is sent as it came, since a field drops a time's seconds and an id's outer spaces.
    const saved = await api.saveRule(await nameToSave(), {
      action: action.text,
      items: items.isChanged ? items.lines : rule.items,
      tags: tags.isChanged ? tags.lines : rule.tags,
      shelf: shelf.isChanged ? shelf.text || undefined : rule.shelf,
      position: numberIn(position),
      factor: numberIn(factor),
      from: from.isChanged ? from.time : rule.from,
      until: until.isChanged ? until.time : rule.until,
    });
    const hasUnknown = saved.unknownItems.length + saved.unknownTags.length > 0;
    go(
      back,
      `The rule ${saved.name} was saved.${hasUnknown ? ' It names ids or tags that the catalogue does not have, so check their spelling.' : ''}`,
    );
  }

  async function remove(own: string): Promise<void> {
    if (!(await confirmed(`Delete the rule ${own}?`, 'It stops applying at each visitor’s next sync.', 'Delete')))
      return;
    await outcome.of(() => api.deleteRule(own).then(() => go(back, `The rule ${own} was deleted.`)));
  }

  const { name: own } = rule;
  const buttons = row(
    element('button', { className: 'primary' }, 'Save the rule'),
    button('Cancel', () => go(back)),
    own && button('Delete rule', () => remove(own), 'danger'),
  );
  const grid = element('div', { className: 'fields' }, ...Object.values(fields).map(({ node }) => node));
  return [
    card(
      heading(own ? `Rule ${own}` : 'Add a rule'),
      form(() => outcome.of(save), grid, buttons, outcome.node),
    ),
  ];
}

type TextName = 'position' | 'factor' | 'shelf' | 'name' | 'from' | 'until';

function fieldsOf(
  rule: Partial<RuleAnswer>,
): Record<'action' | 'items' | 'tags', Field> & Record<TextName, Field<HTMLInputElement>> {
  const options = Object.entries(EFFECTS).map(([value, effect]) =>
    element('option', { value }, `${ACTIONS[value as RuleAnswer['action']]}: ${effect}`),
  );
  return {
    action: new Field('Action', element('select', {}, ...options)).fill(rule.action),
    shelf: textField('Shelf', 'Leave it empty for every shelf.').fill(rule.shelf ?? ''),
    items: linesField('Item ids', 'One on each line.').fill(rule.items?.join('\n')),
    tags: linesField('Tags', 'One on each line. The rule also applies to every item with one of them.').fill(
      rule.tags?.join('\n'),
    ),
    from: timeField('From', 'In your local time. Leave it empty to begin now.').fill(localTime(rule.from)),
    until: timeField('Until', 'In your local time. Leave it empty for no end.').fill(localTime(rule.until)),
    position: textField('Position', '1 is the first place.', { type: 'number' }).fill(`${rule.position ?? 1}`),
    factor: textField('Factor', 'Above 1 to boost, and 2 if empty. Below 1 to bury, and last of all if empty.', {
      type: 'number',
      step: 'any',
    }).fill(rule.factor?.toString()),
    name: textField('Name', 'Optional, such as spring-sale. Only you see it.', NAME),
  };
}
