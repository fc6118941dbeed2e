import { drawBasket } from './basket-page.js';
import { basket, onBasketChange } from './basket.js';
import { drawBuyAgain } from './buy-again-page.js';
import { byId } from './dom.js';
import { drawHome } from './home-page.js';
import { drawItem } from './item-page.js';
import { drawPanel } from './panel.js';
import { followProgress } from './progress.js';
import { rec } from './recommender.js';

/** The default of five minutes suits a real site, but not a demonstration whose rounds take seconds. */
const SYNC_SECONDS = 4;

const PAGES = { home: drawHome, item: drawItem, basket: drawBasket, again: drawBuyAgain };

/** Addresses are like #/item/spade-1. A browser keeps that part to itself, so the server does not see what is opened. */
function route(): { page: keyof typeof PAGES; id: string } {
  // The SDK throws on an id that is empty or longer than this, and anyone can type an address.
  const id = /^#\/item\/(.{1,256})$/.exec(location.hash)?.[1];
  if (id) return { page: 'item', id };
  const name = location.hash.slice(2);
  return { page: name === 'basket' || name === 'again' ? name : 'home', id: '' };
}

function draw(): void {
  const { page, id } = route();
  for (const name of Object.keys(PAGES)) byId(name).hidden = name !== page;
  PAGES[page](id);
  byId('basket-count').textContent = String([...basket().values()].reduce((sum, count) => sum + count, 0));
  void drawPanel();
}

function open(): void {
  const { page, id } = route();
  if (page === 'item') void rec.track(id, { type: 'view' });
  draw();
}

addEventListener('hashchange', () => {
  open();
  // As after a page load, reading and tabbing start from the top.
  scrollTo(0, 0);
  byId(route().page).focus({ preventScroll: true });
});
onBasketChange(draw);
rec.subscribe(draw);
rec.startSync({ intervalSeconds: SYNC_SECONDS });
void followProgress();
open();
