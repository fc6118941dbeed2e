import type { Health } from '../monitoring/health-schema.js';
import { byId, element, update } from './dom.js';
import { counted } from './format.js';
import { hint } from './parts.js';

type Step = [isDone: boolean, title: string, text: string];

/** The snippet is unfolded only once, so that a refresh does not undo the reader's choice. */
let hasOfferedSnippet = false;

export function renderChecklist(setup: Health['setup']): void {
  const steps = stepsOf(setup);
  const done = steps.filter(([isDone]) => isDone).length;
  byId('setup').hidden = setup.firstRelease.isDone;
  update(byId('steps-done'), `${done} of ${steps.length} done`);
  update(
    byId('steps'),
    ...steps.map(([isDone, title, text]) =>
      element(
        'li',
        { className: isDone ? 'good' : '' },
        element('strong', {}, title),
        element('span', { className: 'unseen' }, isDone ? ' (done)' : ' (to do)'),
        hint(text),
      ),
    ),
  );
  const card = byId<HTMLDetailsElement>('snippet-card');
  card.hidden = !setup.snippet;
  update(byId('snippet'), setup.snippet);
  if (!hasOfferedSnippet) card.open = !setup.snippetSeen.isDone;
  hasOfferedSnippet = true;
}

function stepsOf({ catalogue, snippetSeen, firstReport, firstRelease, snippet }: Health['setup']): Step[] {
  return [
    [
      catalogue.isDone,
      'Load your catalogue',
      catalogue.isDone ? `It has ${counted(catalogue.items, 'item')}.` : 'The server cannot use the catalogue file.',
    ],
    [
      snippetSeen.isDone,
      snippet ? 'Put the snippet on your site' : 'Connect your site or app',
      snippetSeen.isDone
        ? `${snippetSeen.origin ? `A page on ${snippetSeen.origin}` : 'A page or an app'} has reached the server.`
        : snippet
          ? 'Copy the snippet below into a page, and then open that page.'
          : "Give this server's address to createRecommender, and then open your site or app.",
    ],
    [
      firstReport.isDone,
      'Get the first report',
      firstReport.isDone
        ? 'A visitor has agreed to share, and their report has arrived.'
        : 'On your site, agree to share, view an item, and then close the tab.',
    ],
    [firstRelease.isDone, 'Let Hushrec learn', 'This happens by itself, once there are enough reports to learn from.'],
  ];
}
