import { element } from '../dom.js';
import { button } from './form.js';
import { ruleEntries } from './rule-text.js';
import { addressOf, card, heading, hint, type Screen } from './screen.js';

export const ruleList: Screen = async ({ api, go }) => {
  const rules = await api.rules();
  const add = button('Add a rule', () => go(addressOf('new-rule')), 'primary');
  return [
    card(
      element('div', { className: 'top' }, heading('Rules'), add),
      hint(
        'A rule pins, boosts, buries or hides items, and no feed or file changes it. Anyone can read a rule, so it keeps no product secret.',
      ),
      rules.length > 0 ? ruleEntries(rules, 'Rules') : element('p', {}, 'There are no rules yet.'),
    ),
  ];
};
