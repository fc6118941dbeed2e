import { byId } from './dom.js';
import { silenceOf } from './feed.js';
import { session, signIn, signOut } from './session.js';

/** Longer than a refresh gets, since nothing tries a sign-in again by itself. */
const TIMEOUT_MILLISECONDS = 10_000;

export function connectSignIn(): void {
  const [secret, error] = [byId<HTMLInputElement>('secret'), byId('sign-in-error')];
  byId('sign-in').addEventListener('submit', async (event) => {
    event.preventDefault();
    error.textContent = '';
    try {
      if (await signIn(secret.value, TIMEOUT_MILLISECONDS)) secret.value = '';
      else error.textContent = 'That secret is wrong. Copy it again, without the quotation marks.';
    } catch (failure) {
      error.textContent = `${silenceOf(failure)} Check that it is running, and try again.`;
    }
    if (error.textContent) secret.select();
  });
  byId('sign-out').addEventListener('click', signOut);
  session.addEventListener('refused', () => {
    error.textContent =
      'The server no longer takes your secret. It may have been replaced, so sign in with the new one.';
  });
}
