import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { buildSync, transformSync } from 'esbuild';
import { onTestFinished } from 'vitest';
import { startSite } from '@hushrec/bench';
import { ROOT } from './command.js';
import { liveServer, openCounts, SHOP, storeOf } from './live.js';

const SNIPPET = /```ts\n(.*?)```/s.exec(readFileSync(join(ROOT, 'README.md'), 'utf8'))![1];
const DIST = join(ROOT, 'packages/client-sdk/dist');

/** The SDK's files by name, as they are shipped or as an app's bundler minifies and renames them. */
function sdkFiles(isBundled: boolean): Record<string, string> {
  const read = (name: string) => readFileSync(join(DIST, name), 'utf8');
  if (!isBundled) return { 'sdk.js': read('index.js'), 'proving.js': read('proving.js') };
  const { outputFiles } = buildSync({
    entryPoints: { sdk: join(DIST, 'chunked/index.js') },
    ...{ bundle: true, splitting: true, minify: true, format: 'esm', chunkNames: '[hash]', outdir: '/', write: false },
  });
  return Object.fromEntries(outputFiles!.map(({ path, text }) => [basename(path), text]));
}

/**
 * A shop whose pages run the README's snippet, with only its addresses filled in and the item that it clicks.
 * `intercept` sees each request to the shop first.
 */
export async function snippetShop(settings: any = {}, items = SHOP, site: any = {}) {
  const { isBundled = false, intercept = (_request, _response, next) => next() } = site;
  const { trust = 'central' } = settings;
  const { app, origin, close } = await startSite();
  onTestFinished(close);
  app.use(intercept);
  const server = await liveServer({ allowedOrigins: [origin], ...settings }, items);
  const script = transformSync(SNIPPET, { loader: 'ts' })
    .code.replace('hushrec/client', '/sdk.js')
    .replace('https://rec.shop.example', server.url)
    .replace('trust: "central"', `trust: '${trust}', helperKey: ${JSON.stringify(server.privacy.helperKey)}`)
    .replace('"sku-42"', 'location.pathname.slice(1)');
  const links = SHOP.map(({ id }) => `<a href="/${id}">${id}</a>`).join(' ');
  const [files, loads] = [sdkFiles(isBundled), [] as string[]];
  app.get('/:name.js', ({ path }, response) => {
    if (path !== '/sdk.js') loads.push(path);
    response.type('js').send(files[path.slice(1)]);
  });
  app.get('/hushrec-token', (_, response) => response.type('text').send(server.token('ann')));
  app.get('/about', (_, response) => response.send(`<link rel="icon" href="data:,">${links}`));
  app.use((_, response) =>
    response.send(`<link rel="icon" href="data:,">${links}<script type="module">${script}; window.rec = rec;</script>`),
  );
  const store = await storeOf(server);
  const metric = async (pattern: RegExp) =>
    Number(pattern.exec(await (await server.asAdmin('/metrics')).text())?.[1] ?? 0);
  return {
    server,
    origin,
    files,
    loads,
    counted: async () => Object.keys(await openCounts(server, store)).sort(),
    reports: async () => (await server.overview()).round.reports,
    acknowledged: () => metric(/reports_total{status="accepted"} (\d+)/),
    sockets: () => metric(/hushrec_sockets (\d+)/),
  };
}
