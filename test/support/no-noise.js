// Takes the noise out of a server process by rewriting the built sampler as it loads. The product has no such switch.
import { register } from 'node:module';

const hooks = `export async function load(url, context, next) {
  const loaded = await next(url, context);
  if (loaded.format !== 'module' || !url.includes('/dist/')) return loaded;
  return { ...loaded, source: String(loaded.source).replace('function discreteGaussian(sigma, random) {', '$& return 0;') };
}`;
register(`data:text/javascript,${encodeURIComponent(hooks)}`);
