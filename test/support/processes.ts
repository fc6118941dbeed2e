import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { BIN } from './command.js';
import { clientOf } from './deployment.js';

/** `hushrec serve` as a real process, which ends with the test. `prefix` is a command that becomes it. */
export async function spawnServer(folder: string, port = 0, env = {}, bin = BIN, prefix: string[] = []) {
  const [program, ...words] = [...prefix, process.execPath, bin, 'serve', folder, '--port', String(port)];
  const child = spawn(program, words, {
    env: { ...process.env, HUSHREC_LOG_LEVEL: 'info', ...env },
  });
  const exited = once(child, 'exit');
  const stop = async (signal: NodeJS.Signals = 'SIGKILL') => (child.kill(signal), (await exited)[0]);
  onTestFinished(async () => void (await stop()));
  let output = '';
  const url = await new Promise<string>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        const listening = /listening on (http[^"]+)/.exec((output += chunk));
        if (listening) resolve(listening[1]);
      });
    }
    void exited.then(() => reject(new Error(output)));
  });
  return { ...(await clientOf(url, folder)), port: Number(new URL(url).port), stop, output: () => output };
}
