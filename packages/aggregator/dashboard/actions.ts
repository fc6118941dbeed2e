import { byId } from './dom.js';
import { ask } from './feed.js';
import type { RequestOptions } from './session.js';

/** Fires `change` once the server has answered a change, so that the page can fetch its figures again. */
export const changes = new EventTarget();

export interface Action extends RequestOptions {
  path: string;
  button: HTMLElement;
  /** Where the outcome is said. It stays there until the next action. */
  outcome: HTMLElement;
  done: string;
}

/** Whether the server made the change. */
export async function act({ path, button, outcome, done, ...options }: Action): Promise<boolean> {
  // A disabled button would lose the focus.
  if (button.ariaDisabled) return false;
  button.ariaDisabled = 'true';
  Object.assign(outcome, { className: 'hint', textContent: 'Waiting for the server…' });
  const { fault } = await ask(path, options);
  button.ariaDisabled = null;
  Object.assign(outcome, { className: fault ? 'error' : 'done', textContent: fault ?? done });
  changes.dispatchEvent(new Event('change'));
  return !fault;
}

/** For a button that the change takes away. The focus goes to the outcome, and not back to the top of the page. */
export async function actOnce(action: Action): Promise<void> {
  await act(action);
  if ([action.button, document.body].includes(document.activeElement as HTMLElement)) action.outcome.focus();
}

/** Asks before something that cannot be undone. */
export function confirmed(question: string, consequence: string, yes: string): Promise<boolean> {
  const dialog = byId<HTMLDialogElement>('question');
  byId('question-title').textContent = question;
  byId('question-text').textContent = consequence;
  Object.assign(byId('question-yes'), { textContent: yes, onclick: () => dialog.close('yes') });
  byId('question-no').onclick = () => dialog.close();
  dialog.returnValue = '';
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === 'yes')));
}
