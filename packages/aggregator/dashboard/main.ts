import type { Overview } from '../http/overview-schema.js';
import { byId } from './dom.js';
import { renderHealth } from './render-health.js';
import { render } from './render.js';
import { isSignedIn, request, session, signIn, signOut } from './session.js';

const REFRESH_MILLISECONDS = 1000;
const PATIENCE_MILLISECONDS = 4000;

/** By the id of its section, which is also the address's hash. `show` is called each time that a view is opened. */
const views: Record<string, { show(): void }> = {
  status: { show() {} },
  results: { show() {} },
  catalogue: { show() {} },
  details: { show() {} },
};

function showPage(): void {
  const signedIn = isSignedIn();
  const asked = location.hash.slice(1).split('/')[0];
  const current = Object.hasOwn(views, asked) ? asked : 'status';
  byId('sign-in').hidden = signedIn;
  for (const id of ['views', 'navigation', 'sign-out']) byId(id).hidden = !signedIn;
  for (const id of Object.keys(views)) byId(id).hidden = id !== current;
  for (const link of byId('navigation').querySelectorAll('a'))
    link.ariaCurrent = link.hash === `#${current}` ? 'page' : null;
  if (signedIn) views[current].show();
}

async function call(path: string, method = 'GET'): Promise<void> {
  const response = await request(path, { method });
  const body = await response.json();
  if (!response.ok) return void Object.assign(byId('trouble'), { textContent: body.detail, hidden: false });
  render(body as Overview, (run) => void call(`runs/${run}/publish`, 'POST'));
  if (body.role === 'leader') renderHealth(await (await request('health')).json());
}

async function keepFresh(): Promise<void> {
  if (isSignedIn()) await call('overview').catch(() => undefined);
  setTimeout(keepFresh, REFRESH_MILLISECONDS);
}

byId('sign-in').addEventListener('submit', async (event) => {
  event.preventDefault();
  const isRight = await signIn(byId<HTMLInputElement>('secret').value, PATIENCE_MILLISECONDS);
  byId('sign-in-error').textContent = isRight ? '' : 'That secret is wrong.';
});
byId('sign-out').addEventListener('click', signOut);
byId('start').addEventListener('click', () => void call('runs', 'POST'));
session.addEventListener('change', showPage);
addEventListener('hashchange', showPage);
showPage();
void keepFresh();
