import { openLine } from '@hushrec/client-sdk/internal';

/** The least that a page does for an engine, in the same thread, so that `options` may hold a storage. */
export async function throughEngine({ serve }, options, onPrepared) {
  const [own, other]: any[] = [0, 1].map((side) => ({
    postMessage: (data) => void Promise.resolve().then(() => [other, own][side].onmessage?.({ data })),
  }));
  const listeners: Function[] = [];
  const ignore = () => {};
  const line: any = openLine(own, {
    changed: () => listeners.forEach((listener) => listener()),
    token: () => options.token,
    hold: (_, report) => onPrepared(report),
    holdTicket: ignore,
    recall: ignore,
  });
  serve(other);
  await line.call('open', { options, hasToken: true, isHidden: false, takesRecentStatus: true });
  const methods = 'rate click setConsent recommend close'.split(' ');
  return {
    ...Object.fromEntries(methods.map((method) => [method, (...args) => line.call('use', method, args)])),
    subscribe: (listener) => listeners.push(listener),
    startSync: (given) => line.call('syncInBackground', given),
  };
}
