import type { PrivacyOptions } from '../api.js';
import { HushrecError } from '../errors.js';
import type { WorkerOptions } from '../worker/contract.js';

export interface Settings {
  options: WorkerOptions;
  intervalSeconds?: number;
}

/** From the `data-` attributes of the script's own tag. The engine checks their values. */
export function settingsOf(scriptUrl: string): Settings {
  const tag = [...document.scripts].find(({ src }) => src === scriptUrl);
  if (!tag?.dataset.trust || !tag.dataset.epsilon)
    throw new HushrecError(
      'invalid-input',
      'The script needs a tag with data-trust and data-epsilon. Paste the snippet that `hushrec init` printed.',
    );
  const {
    url = new URL('.', scriptUrl).href,
    trust,
    serverKey,
    helperKey,
    name,
    section,
    links,
    tokenUrl,
  } = tag.dataset;
  const numberOf = (key: string): number | undefined =>
    tag.dataset[key] === undefined ? undefined : Number(tag.dataset[key]);
  const isFromServer = new URL(url, location.href).origin === new URL(scriptUrl).origin;
  if (trust !== 'central' && isFromServer && !tag.integrity && !tag.dataset.url)
    console.warn(
      `Hushrec: under ${trust} trust the server must not be able to change this script. Host its files on your own site, or give the tag an integrity attribute.`,
    );
  const privacy: PrivacyOptions = {
    trust: trust as PrivacyOptions['trust'],
    maxEpsilon: numberOf('epsilon') as number,
    lifetimeEpsilon: numberOf('lifetimeEpsilon'),
    delta: numberOf('delta'),
    periodDays: numberOf('periodDays'),
    serverKey,
    helperKey,
  };
  const token = tokenUrl === undefined ? undefined : () => tokenFrom(tokenUrl);
  return {
    options: {
      url,
      privacy,
      name,
      section,
      token,
      links: links?.split(/[\s,]+/).filter(Boolean),
      store: 'after-consent',
    },
    intervalSeconds: numberOf('syncSeconds'),
  };
}

/** An empty answer, or a refusal, means that nobody is signed in. The visitor then reports as a guest. */
async function tokenFrom(url: string): Promise<string> {
  const answer = await fetch(url, { cache: 'no-store' });
  if (answer.status === 401 || answer.status === 403) return '';
  if (!answer.ok) throw new Error(`${url} answered with status ${answer.status}`);
  return answer.text();
}
