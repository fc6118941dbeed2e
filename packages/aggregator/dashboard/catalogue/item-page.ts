import type { CatalogueItem } from '@hushrec/shared/catalogue';
import type { RuleAnswer } from '../../http/rule-schema.js';
import { confirmed } from '../actions.js';
import { element, update } from '../dom.js';
import { Refused } from './api.js';
import { button, form, Outcome, textField } from './form.js';
import { EDITS_HINT, ItemForm, withheldNote } from './item-form.js';
import { rulesAbout, SELECTION_HINT, stateOf, titleOf } from './item-state.js';
import { previewCard } from './preview.js';
import { freeName, ruleEntries } from './rule-text.js';
import { addressOf, card, type Context, heading, hint, isolated, row, type Screen } from './screen.js';

export const newItemPage: Screen = async ({ api, go }) => {
  const id = textField('Id', 'The id that your shop gives the item, such as sku-42.', { required: true });
  const editor = new ItemForm();
  const outcome = new Outcome({ id, ...editor.fields });
  id.node.classList.add('whole');
  editor.node.prepend(id.node);
  async function add(): Promise<void> {
    if (!id.text) throw new Refused('id: must not be empty.');
    // The route would replace it.
    if (await api.item(id.text))
      throw new Refused('id: the catalogue already has this item. Search for it to edit it.');
    const { item, withheld } = await api.saveItem('PUT', id.text, editor.changes());
    go(addressOf('item', item.id), `The item was added.${withheldNote(withheld)}`);
  }
  const buttons = row(
    element('button', { className: 'primary' }, 'Add the item'),
    button('Cancel', () => go(addressOf('items'))),
  );
  return [
    card(
      heading('Add an item'),
      hint(EDITS_HINT),
      form(() => outcome.of(add), editor.node, buttons, outcome.node),
    ),
  ];
};

/** One item: its state and rules, the preview of its shelves, and its fields. */
export const itemPage: Screen = async (context, id) => {
  const { api, go } = context;
  const found = await api.item(id);
  if (!found)
    return [
      card(heading('No such item'), element('p', {}, 'The catalogue has no item with the id ', isolated(id), '.')),
    ];
  let item = found;
  let rules: RuleAnswer[] = [];
  const [title, about, ruled] = [heading(), element('div'), element('div')];
  const acted = new Outcome();
  const hiding = button('', () => acted.of(hideOrShow));
  const preview = previewCard(api, id);

  async function refresh(): Promise<void> {
    const [all, shown] = await Promise.all([api.rules(), preview.refresh()]);
    rules = all;
    preview.suggest(rules);
    update(title, titleOf(item));
    update(
      about,
      hint('Id ', isolated(id), ...pageLink(item)),
      element('div', { className: 'badges' }, ...stateOf(item, rules, shown?.isUnselected)),
      shown?.isUnselected && hint(SELECTION_HINT),
    );
    const own = rulesAbout(item, rules);
    update(ruled, own.length > 0 && ruleEntries(own, 'Rules for this item'));
    hiding.textContent = rules.some(hidesOnly(id)) ? 'Stop hiding' : 'Hide everywhere';
  }

  async function hideOrShow(): Promise<string> {
    const wasHidden = rules.some(hidesOnly(id));
    // Someone may have changed the rules since the page was opened.
    const current = await api.rules();
    const own = current.filter(hidesOnly(id));
    if (wasHidden) for (const { name } of own) await api.deleteRule(name);
    else if (own.length === 0) await api.saveRule(freeName(`hide-${id}`, current), { action: 'hide', items: [id] });
    await refresh();
    return wasHidden
      ? 'The rule that hid this item was deleted.'
      : 'A rule now hides this item on every shelf, whatever a feed or file says.';
  }

  const editing = editCard(context, item, (saved) => {
    item = saved;
    return refresh();
  });
  await refresh();
  const actions = row(
    hiding,
    button('Pin', () => go(addressOf('pin', id))),
    button('Edit', () => editing.querySelector('input')?.focus()),
  );
  return [card(title, about, ruled, actions, acted.node), preview.node, editing];
};

function editCard(
  { api, go }: Context,
  first: CatalogueItem,
  onSaved: (item: CatalogueItem) => Promise<void>,
): HTMLElement {
  let item = first;
  const editor = new ItemForm(item);
  const outcome = new Outcome(editor.fields);
  const saving = element('button', { className: 'primary' }, 'Save changes');

  async function save(): Promise<string> {
    const changes = editor.changes();
    if (Object.keys(changes).length === 0) return 'Nothing has changed.';
    const saved = await api.saveItem('PATCH', item.id, changes);
    editor.fill((item = saved.item));
    // The numbers' fields are made anew, and one may have had the focus.
    if (document.activeElement === document.body) saving.focus();
    await onSaved(item);
    return `Saved. Visitors get it at their next sync.${withheldNote(saved.withheld)}`;
  }

  async function remove(): Promise<void> {
    const consequence =
      'It comes back if your next feed or file lists it. To keep it away for good, choose “Hide everywhere”.';
    if (!(await confirmed(`Delete “\u2068${titleOf(item).textContent}\u2069”?`, consequence, 'Delete'))) return;
    await outcome.of(() => api.deleteItem(item.id).then(() => go(addressOf('items'), 'The item was deleted.')));
  }

  const buttons = row(saving, button('Delete item', remove, 'danger'));
  return card(
    element('h2', {}, 'Edit'),
    hint(EDITS_HINT),
    form(() => outcome.of(save), editor.node, buttons, outcome.node),
  );
}

/** Whether a rule is what "Hide everywhere" makes, so that deleting it changes nothing else. */
function hidesOnly(id: string): (rule: RuleAnswer) => boolean {
  return ({ action, items, tags, shelf, from, until }) =>
    action === 'hide' && items?.length === 1 && items[0] === id && !(tags || shelf || from || until);
}

/** A relative link belongs to the shop's site, which is not this page's. */
function pageLink({ url = '' }: CatalogueItem): (string | HTMLElement)[] {
  if (!/^https?:\/\//i.test(url)) return [];
  return [' · ', element('a', { href: url, target: '_blank', rel: 'noopener noreferrer' }, 'Open its page')];
}
