import type { EngineSource } from '../worker/connection.js';

/** The build puts in the engine's file name, and the hash that the browser checks it against. */
declare const ENGINE: { file: string; integrity: string };

/**
 * The engine beside the script. From another origin it is checked against its hash, so `integrity` on the script's
 * tag pins all of the code.
 */
export function engineBeside(scriptUrl: string): EngineSource {
  const { href, origin } = new URL(ENGINE.file, scriptUrl);
  const { integrity } = ENGINE;
  // A worker cannot be started from another origin's address. It is started again after Back, so the blob is kept.
  let blob: Promise<string> | undefined;
  const copy = async (): Promise<string> => URL.createObjectURL(await (await fetch(href, { integrity })).blob());
  return {
    worker: async () => new Worker(origin === location.origin ? href : await (blob ??= copy()), { type: 'module' }),
    // An import takes no hash, but it shares its module with a tag that does.
    inPage: () =>
      new Promise((onload, onerror) => {
        const tag = { type: 'module', src: href, integrity, onload, onerror };
        document.head.append(Object.assign(document.createElement('script'), tag));
      }).then(() => import(href)),
  };
}
