import type { RunningAggregator } from './aggregator.js';
import { html, type Html } from './html.js';

/** The default of five minutes suits a real site, but not a demonstration whose rounds take seconds. */
const SYNC_SECONDS = 4;

export interface Page {
  title: string;
  main: Html;
}

/** Each start of the example is a new aggregator, so `data-name` gives it its own history and budget. */
function scriptTag({ url, privacy: { trust, maxEpsilon, serverKey, helperKey } }: RunningAggregator): Html {
  // Under `split` and `local` the aggregator must not be able to change the code, so the shop hosts it.
  const source =
    trust === 'central' ? html`src="${url}/hushrec.js"` : html`src="/hushrec/hushrec.js" data-url="${url}"`;
  // prettier-ignore
  return html`<script type="module" ${source} data-trust="${trust}" data-epsilon="${maxEpsilon}"
      data-server-key="${serverKey}" ${helperKey && html`data-helper-key="${helperKey}"`} data-links=""
      data-name="${serverKey}" data-sync-seconds="${SYNC_SECONDS}"></script>`;
}

export function layout({ title, main }: Page, aggregator: RunningAggregator, inBasket: number): Html {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title} · Quiet Goods</title>
        <link rel="icon" href="data:," />
        <link rel="stylesheet" href="/style.css" />
        ${scriptTag(aggregator)}
        <script type="module" src="/shop.js"></script>
      </head>
      <body>
        <div class="privacy">
          <label
            ><input id="consent" type="checkbox" autocomplete="off" /> Remember what I look at, and help improve
            recommendations</label
          >
          <button id="open-panel">Your data</button>
        </div>
        <header>
          <a class="brand" href="/">Quiet Goods</a>
          <nav aria-label="Shop">
            <a href="/">Home</a>
            <a href="/again">Buy again</a>
            <a href="/basket">Basket <b id="basket-count" class="badge">${inBasket}</b></a>
          </nav>
        </header>
        <main>${main}</main>
        <footer>
          <div class="box row">
            <p id="progress">Invented shoppers come while this page is open.</p>
            <button id="crowd" class="primary">Send in a crowd</button>
          </div>
          <p class="faint">
            This shop is invented. Like any site, it sees which pages you open. Its pictures arrive as one file, so no
            request tells what you were recommended.
          </p>
        </footer>
        <p id="notice" role="status"></p>
        <dialog id="panel" aria-labelledby="panel-title">
          <form class="row" method="dialog">
            <h2 id="panel-title">Your data</h2>
            <button class="pill">Close</button>
          </form>
          <p class="faint">
            ${
              aggregator.privacy.trust === 'local'
                ? 'One report takes the whole budget, so it waits until you leave the shop or hide this tab. To see it, switch to another tab and come back.'
                : 'Rounds take seconds here, and hours or days on a real site.'
            }
          </p>
        </dialog>
      </body>
    </html>`;
}
