import type { Overview } from '../http/overview-schema.js';
import type { Health } from '../monitoring/health-schema.js';
import { renderHealth } from './render-health.js';
import { byId, render } from './render.js';

const REFRESH_MILLISECONDS = 1000;
/** Their data is larger, and mostly changes with the round. */
const PLOTS_MILLISECONDS = 15_000;
const SECRET = 'hushrec admin secret';

/** A refusal of something that the operator asked for stays up until they ask for something else. */
let refusal = '';
/** The plots' data, with when it was fetched and for which round. */
let plotted: { health: Health; at: number; round: string } | undefined;

function request(path: string, method = 'GET'): Promise<Response> {
  // Relative, so that the page works under any path that a proxy gives it.
  return fetch(`v1/admin/${path}`, { method, headers: { authorization: `Bearer ${sessionStorage.getItem(SECRET)}` } });
}

async function call(path: string, method = 'GET'): Promise<void> {
  let trouble = '';
  try {
    const response = await request(path, method);
    const body = await response.json();
    if (response.status === 401) sessionStorage.removeItem(SECRET);
    if (method === 'POST' || response.status === 401) refusal = body.detail ?? '';
    showPage();
    if (response.ok) {
      render(body, (run) => void call(`runs/${run}/publish`, 'POST'));
      await refreshPlots(body);
    } else trouble = body.detail;
  } catch {
    trouble = 'The server cannot be reached. What is shown may be out of date.';
  }
  Object.assign(byId('trouble'), { textContent: trouble || refusal, hidden: !(trouble || refusal) });
}

async function refreshPlots({ role, run, phase }: Overview): Promise<void> {
  const round = `${run} ${phase}`;
  if (role !== 'leader' || (plotted?.round === round && Date.now() - plotted.at < PLOTS_MILLISECONDS)) return;
  const response = await request('health');
  if (!response.ok) throw new Error(response.statusText);
  plotted = { health: await response.json(), at: Date.now(), round };
  renderHealth(plotted.health);
}

function showPage(): void {
  const signedIn = sessionStorage.getItem(SECRET) !== null;
  byId('sign-in').hidden = signedIn;
  (document.querySelector('main') as HTMLElement).hidden = !signedIn;
}

async function keepFresh(): Promise<void> {
  if (sessionStorage.getItem(SECRET) !== null) await call('overview');
  setTimeout(keepFresh, REFRESH_MILLISECONDS);
}

byId('sign-in').addEventListener('submit', (event) => {
  event.preventDefault();
  sessionStorage.setItem(
    SECRET,
    encodeURIComponent(String(new FormData(byId<HTMLFormElement>('sign-in')).get('secret')).trim()),
  );
  refusal = '';
  void call('overview');
});
byId('start').addEventListener('click', () => void call('runs', 'POST'));
addEventListener('resize', () => plotted && renderHealth(plotted.health));
showPage();
void keepFresh();
