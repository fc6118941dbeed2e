import { byId } from './dom.js';

export function connectSnippet(): void {
  byId('copy').addEventListener('click', async () => {
    const outcome = (await copy(byId('snippet')))
      ? { className: 'done', textContent: 'The snippet is copied.' }
      : {
          className: 'error',
          textContent: 'This browser did not allow copying. The snippet is selected, so copy it yourself.',
        };
    Object.assign(byId('copied'), outcome);
  });
}

async function copy(source: HTMLElement): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(source.textContent ?? '');
    return true;
  } catch {
    // On plain http there is no `navigator.clipboard`.
    getSelection()?.selectAllChildren(source);
    return document.execCommand('copy');
  }
}
