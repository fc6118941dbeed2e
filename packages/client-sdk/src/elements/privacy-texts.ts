import { templateIn } from './dom.js';

/** A word in braces is filled in. */
const TEXTS = {
  intro: 'Recommendations are worked out on this device, from what you look at here.',
  consent: 'Remember what I look at, and improve recommendations for everyone with reports of what I do from now on',
  gpc: 'Your browser sends Global Privacy Control, so no reports are sent and nothing new is stored.',
  central:
    'This site’s server can read a report, and can tell which items are in it and in what order you used them, which lists you saw and used, and what you spent. It adds reports up, adds random noise, and keeps only that total.',
  split: 'Each report is cut into two random-looking shares for two separate servers. Neither can read it alone.',
  local: 'Each report is randomised on this device, so the server can be sure of nothing that you did.',
  see: 'See my data',
  history: 'What this device remembers',
  'no-history': 'Nothing.',
  more: 'There are {count} more in the export.',
  shelves: 'Which lists you saw and used, and what you spent. The export has the details.',
  reports: 'What left this device',
  'no-reports': 'Nothing has left this device.',
  budget: 'Reports have used {percent}% of the privacy budget, which limits what they can reveal in any {days} days.',
  delivered: 'The report of {time} was delivered.',
  'no-answer': 'The report of {time} was sent, and may have arrived.',
  refused: 'The report of {time} was sent, and the server did not count it.',
  later: 'A later version of it was sent too.',
  items: 'It names these items: {items}.',
  'no-items': 'It names no item.',
  numbers:
    'It also holds figures that are worked out from your history, such as codes for other items, which items go together, which version of a list you saw, whether you used it, and what you spent.',
  randomised: 'It holds only randomised data.',
  'not-kept': 'Its contents are no longer kept on this device.',
  export: 'Export my data',
  erase: 'Erase my data',
  'erase-question':
    'This erases what this device remembers of the items that you used, and its copies of your reports. It cannot take back a report that was sent. Your choice above stays as it is, and so does anything else that this site keeps, such as a basket.',
  'erase-yes': 'Erase',
  'erase-no': 'Cancel',
  erased: 'Your history has been erased from this device.',
  failed: 'That did not work. Please reload the page and try again.',
};

export type TextName = keyof typeof TEXTS;
export type Say = (name: TextName, values?: Record<string, string | number>) => string;

/** The site replaces a text with an element in the host's template that has its name as `data-text`. */
export function textsOf(host: Element): Say {
  return (name, values = {}) => {
    const own = templateIn(host)?.querySelector(`[data-text="${name}"]`)?.textContent;
    return (own ?? TEXTS[name]).replace(/{(\w+)}/g, (whole, word) => String(values[word] ?? whole));
  };
}
