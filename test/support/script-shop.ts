import { join } from 'node:path';
import express from 'express';
import { onTestFinished } from 'vitest';
import { startSite } from '@hushrec/bench';
import { ROOT } from './command.js';
import { liveServer, openCounts, SHOP, storeOf } from './live.js';

/** A shop whose page /sku-N loads the script, and records a click on that item. */
export async function scriptShop(settings: any = {}, { policy = '', isHosted = false, attributes = '' } = {}) {
  const { app, origin, close } = await startSite();
  const other = await startSite();
  for (const stop of [close, other.close]) onTestFinished(stop);
  const server = await liveServer({ allowedOrigins: [origin], ...settings });
  const { trust, helperKey } = server.privacy;
  const source = isHosted ? `src="/dist/script/hushrec.js" data-url="${server.url}"` : `src="${server.url}/hushrec.js"`;
  const tag = `<script type="module" ${source} data-trust="${trust}" data-epsilon="4" data-links="" ${attributes}
    data-token-url="/token" ${helperKey ? `data-helper-key="${helperKey}"` : ''}></script>`;
  const links = `<link rel="icon" href="data:,">${SHOP.map(({ id }) => `<a id="${id}" href="/${id}">${id}</a>`).join(' ')}`;
  app.use('/dist', express.static(join(ROOT, 'packages/client-sdk/dist')));
  app.get('/token', (_, response) => response.type('text').send(server.token('ann')));
  app.get('/page.js', (_, response) =>
    response.type('js').send(`(window.rec = await window.hushrec).click(location.pathname.slice(1));`),
  );
  for (const site of [app, other.app]) site.get('/about', (_, response) => response.send(links));
  app.use((_, response) => {
    if (policy) response.set('content-security-policy', policy.replaceAll('SERVER', server.url));
    response.send(`${tag}<script type="module" src="/page.js"></script>${links}`);
  });
  const store = await storeOf(server);
  const accepted = /reports_total{status="accepted"} (\d+)/;
  return {
    server,
    origin,
    /** A page of another origin. */
    elsewhere: `${other.origin}/about`,
    counted: async () => Object.keys(await openCounts(server, store)).sort(),
    acknowledged: async () => Number(accepted.exec(await (await server.asAdmin('/metrics')).text())?.[1] ?? 0),
  };
}
