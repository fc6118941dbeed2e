import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { resolve } from 'node:path';
import { promisify } from 'node:util';

/** `npm run bench` runs in the repository's root. */
const BIN = resolve('bin/hushrec.js');
const REPORT_PEAK = `data:text/javascript,process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS))`;

/** The built command, from its start to its exit, and the most memory that it held. */
export async function timeCommand(...args: string[]): Promise<{ seconds: number; megabytes: number }> {
  const started = performance.now();
  const { stderr } = await promisify(execFile)(process.execPath, ['--import', REPORT_PEAK, BIN, ...args]);
  const peaks = [...stderr.matchAll(/peak (\d+)/g)].map((match) => Number(match[1]));
  return { seconds: (performance.now() - started) / 1000, megabytes: Math.max(...peaks) / 1024 };
}

export interface Server {
  url: string;
  pid?: number;
  stop(): Promise<void>;
}

export async function startServer(folder: string, environment: Record<string, string> = {}): Promise<Server> {
  const child = spawn(process.execPath, [BIN, 'serve', folder, '--port', '0'], {
    env: { ...process.env, ...environment },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  const url = await new Promise<string>((resolve, reject) => {
    createInterface(child.stdout).on('line', (line) => JSON.parse(line).url && resolve(JSON.parse(line).url));
    void exited.then(() => reject(new Error('The server did not start.')));
  });
  return { url, pid: child.pid, stop: async () => void (child.kill(), await exited) };
}
