const SECRET = 'hushrec admin secret';
/** Longer than the server waits for a change to reach a round. */
const TIMEOUT_MILLISECONDS = 30_000;

export interface RequestOptions {
  method?: string;
  /** Sent as JSON. */
  body?: unknown;
  timeoutMilliseconds?: number;
}

/** Fires `change` on signing in or out, and `refused` if the server stops taking the secret. */
export const session = new EventTarget();

export function isSignedIn(): boolean {
  return sessionStorage.getItem(SECRET) !== null;
}

/** False if the secret is wrong. It is kept only until the tab closes. */
export async function signIn(typed: string, timeoutMilliseconds: number): Promise<boolean> {
  // A header cannot hold every character that can be pasted.
  const secret = encodeURIComponent(typed.trim());
  const response = await send(secret, 'overview', { timeoutMilliseconds });
  if (response.status === 401) return false;
  sessionStorage.setItem(SECRET, secret);
  session.dispatchEvent(new Event('change'));
  return true;
}

/** The reload drops every figure and form that the page holds. */
export function signOut(): void {
  sessionStorage.removeItem(SECRET);
  location.reload();
}

/** `path` is relative to `v1/admin/`. It rejects if the server is gone, or does not answer in time. */
export async function request(path: string, options: RequestOptions = {}): Promise<Response> {
  const secret = sessionStorage.getItem(SECRET);
  const response = await send(secret ?? '', path, options);
  if (response.status === 401 && secret !== null && secret === sessionStorage.getItem(SECRET)) {
    sessionStorage.removeItem(SECRET);
    for (const type of ['refused', 'change']) session.dispatchEvent(new Event(type));
  }
  return response;
}

function send(secret: string, path: string, options: RequestOptions): Promise<Response> {
  const { method, body, timeoutMilliseconds = TIMEOUT_MILLISECONDS } = options;
  // Relative, so that the page works under any path that a proxy gives it.
  return fetch(`v1/admin/${path}`, {
    method,
    // A header, unlike a cookie, is never sent for another site.
    headers: { authorization: `Bearer ${secret}`, ...(body !== undefined && { 'content-type': 'application/json' }) },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(timeoutMilliseconds),
  });
}
