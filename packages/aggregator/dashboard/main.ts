import { byId, render } from './render.js';

const REFRESH_MILLISECONDS = 1000;
const SECRET = 'hushrec admin secret';

/** A refusal of something that the operator asked for stays up until they ask for something else. */
let refusal = '';

async function call(path: string, method = 'GET'): Promise<void> {
  let trouble = '';
  try {
    // Relative, so that the page works under any path that a proxy gives it.
    const response = await fetch(`v1/admin/${path}`, {
      method,
      headers: { authorization: `Bearer ${sessionStorage.getItem(SECRET)}` },
    });
    const body = await response.json();
    if (response.status === 401) sessionStorage.removeItem(SECRET);
    if (method === 'POST' || response.status === 401) refusal = body.detail ?? '';
    if (response.ok) render(body, (run) => void call(`runs/${run}/publish`, 'POST'));
    else trouble = body.detail;
  } catch {
    trouble = 'The aggregator cannot be reached. What is shown may be out of date.';
  }
  Object.assign(byId('trouble'), { textContent: trouble || refusal, hidden: !(trouble || refusal) });
  showPage();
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
showPage();
void keepFresh();
