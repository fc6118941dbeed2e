import { createRecommender, type Recommendation } from '@hushrec/client-sdk';
import { PRODUCTS } from '../catalogue.js';
import { card, recommendedCard } from './cards.js';
import { byId, element, redraw } from './dom.js';
import { drawPanel } from './panel.js';
import { followProgress } from './progress.js';
import { drawQuestions } from './questions.js';

/** A report leaves half this long after a sync. The default of five minutes suits a real site, but not a demonstration. */
const SYNC_SECONDS = 4;

const { url, privacy } = await (await fetch('/settings')).json();
const rec = await createRecommender({
  url,
  privacy,
  token: async () => (await fetch('/token')).text(),
  fallbackItems: PRODUCTS.map(({ id }) => id),
  halfLifeEvents: 100,
  // Each start of the example is a new aggregator, so it gets its own history and budget.
  name: privacy.serverKey,
});

let passedOver: string[] = [];
const forYou = (): Recommendation[] => rec.recommend({ count: 6, exclude: passedOver });

async function draw(): Promise<void> {
  const data = await rec.exportData();
  const { hasModel, consent, error } = rec.getSnapshot();
  const ratings = new Map(data.history.map(({ item, rating }) => [item, rating]));
  redraw(
    'for-you',
    forYou().map(({ item }) => recommendedCard(rec, item)),
  );
  redraw(
    'everything',
    PRODUCTS.map((product) => card(rec, product, ratings.get(product.id))),
  );
  byId('state').textContent = hasModel
    ? `Ranked on this device${consent ? '' : ', from ratings that stay here'}.`
    : 'The catalogue is on its way.';
  byId('trouble').textContent = error?.message ?? '';
  byId<HTMLInputElement>('consent').checked = consent;
  byId('sent-count').textContent = String(data.sent.length);
  drawQuestions(rec);
  drawPanel(data, privacy.trust);
}

byId('consent').onchange = () => rec.setConsent(byId<HTMLInputElement>('consent').checked);
byId('others').onclick = () => rec.shown((passedOver = forYou().map(({ item }) => item)));
byId('crowd').onclick = () => fetch('/crowd', { method: 'POST' });
byId('open-panel').onclick = () => byId<HTMLDialogElement>('panel').showModal();
byId('close-panel').onclick = () => byId<HTMLDialogElement>('panel').close();
byId('forget').onclick = () => rec.forget();
byId('export').onclick = async () => {
  const file = new Blob([JSON.stringify(await rec.exportData(), null, 2)], { type: 'application/json' });
  element('a', { href: URL.createObjectURL(file), download: 'my-data.json' }).click();
};

rec.subscribe(draw);
rec.startSync({ intervalSeconds: SYNC_SECONDS });
void followProgress();
await draw();
