import type { DeliveryStatus, ReportContents, SentReport } from '@hushrec/client-sdk';
import { byId, element, redraw } from './dom.js';
import { emptyBasket } from './basket.js';
import { privacy, rec } from './recommender.js';

const WHO_SEES: Record<string, string> = {
  central:
    'The shop’s server can read these reports, and knows that they are yours. It adds them to everyone else’s, adds noise, and in the end keeps only that.',
  split:
    'Each report is cut into two random-looking shares for two separate servers. Neither alone can read what is below.',
  local:
    'Reports are randomised on this device, so the shop’s server learns only a little from each, and can be sure of nothing that you did.',
};

const PAYS_BY_VISIT =
  'This device pays once for each visit, most for the first, and stops when too little is left. Until the shop has counted the report, the device updates it for free, and the latest version is shown. Rounds take seconds here, and hours or days on a real site.';
const PAYS_ONCE =
  'One report takes the whole budget and cannot be updated. So that it holds all that you open, it waits until you leave the shop or hide this tab, or for half an hour. To see it, switch to another tab and come back.';

const STATUSES: Record<DeliveryStatus, string> = {
  delivered: 'delivered',
  'no-answer': 'sent, with no answer',
  refused: 'sent, and refused by the server',
  'not-sent': 'not sent',
};

/** A change of consent takes a moment to be stored, and a redraw meanwhile must not undo the visitor's click. */
let changesUnderWay = 0;

export async function drawPanel(): Promise<void> {
  const { budget, sent } = await rec.exportData();
  const { consent, error } = rec.getSnapshot();
  const { trust } = privacy;
  if (changesUnderWay === 0) byId<HTMLInputElement>('consent').checked = consent;
  byId('sent-count').textContent = String(sent.filter(({ status }) => status !== 'not-sent').length);
  byId('trouble').textContent = error?.message ?? '';
  Object.assign(byId('spent'), { max: budget.maxEpsilon, value: budget.spent });
  byId('budget').textContent =
    `ε ${Math.floor(budget.left * 100) / 100} left of ${budget.maxEpsilon}, on this device in any ${budget.periodDays} days`;
  byId('who-sees').textContent = WHO_SEES[trust];
  byId('cost').textContent = trust === 'local' ? PAYS_ONCE : PAYS_BY_VISIT;
  redraw('sent', sent.length > 0 ? sent.map(describe).reverse() : [element('p', {}, 'Nothing has left this device.')]);
}

function describe({ time, bytes, epsilon, status, contents, laterRevision }: SentReport, index: number): HTMLElement {
  const facts = [
    new Date(time).toLocaleTimeString(),
    `${bytes} bytes`,
    `ε ${Math.ceil(epsilon * 100) / 100} on its own`,
    STATUSES[status],
  ];
  const later = laterRevision && [
    element('p', { className: 'faint' }, `A later version was ${STATUSES[laterRevision.status]}.`),
    ...linesOf(laterRevision.contents),
  ];
  return element(
    'section',
    { className: 'report' },
    element('h3', {}, `Report ${index + 1}`),
    element('p', { className: 'faint' }, facts.join(' · ')),
    ...(status === 'not-sent' ? [] : linesOf(contents)),
    ...(later ?? []),
  );
}

function linesOf(contents?: ReportContents): HTMLElement[] {
  const parts = contents?.parts?.map(({ items, values, direction }) => {
    const entries = values.map((value, i) => (items ? `${rec.item(items[i])?.title ?? items[i]} ${value}` : value));
    return `${entries.join(', ') || 'All zeros'}${direction.length > 1 ? `, each times (${direction.join(', ')})` : ''}`;
  });
  return (parts ?? [contents?.randomised ?? 'Its contents are no longer kept.']).map((text) =>
    element('code', {}, text),
  );
}

byId('consent').onchange = async () => {
  changesUnderWay++;
  await rec.setConsent(byId<HTMLInputElement>('consent').checked, { earlier: false }).finally(() => changesUnderWay--);
  await drawPanel();
};
byId('open-panel').onclick = () => byId<HTMLDialogElement>('panel').showModal();
byId('close-panel').onclick = () => byId<HTMLDialogElement>('panel').close();
byId('forget').onclick = () => {
  emptyBasket();
  return rec.forget();
};
byId('export').onclick = async () => {
  const file = new Blob([JSON.stringify(await rec.exportData(), null, 2)], { type: 'application/json' });
  element('a', { href: URL.createObjectURL(file), download: 'my-data.json' }).click();
};
