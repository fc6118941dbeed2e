import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { openEngine } from '@hushrec/aggregator';
import { eventually } from './deployment.js';

export async function rowsOf(url: string, text: string) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

export async function engineAt(url: string) {
  const engine = await openEngine(url);
  onTestFinished(() => engine.db.destroy());
  return engine;
}

/** Keeps writers out of a table, so that a test can catch a server inside a transaction. */
export async function lockTable(url: string, table: string) {
  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(`begin; lock table ${table} in share mode`);
  const waiting = `select from pg_locks where relation = '${table}'::regclass and not granted`;
  return {
    isAwaited: () => eventually(async () => (await client.query(waiting)).rowCount),
    release: () => client.query('commit'),
  };
}

/** A TCP proxy on loopback. After `goSilent`, the connections made so far stay open and carry nothing. */
export async function startProxy(url: string, bytesPerSecond = Infinity) {
  const sockets: Socket[] = [];
  let era = 0;
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (near) => {
    const born = era;
    const far = connect({ port: Number(new URL(url).port), host: '127.0.0.1', noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.push(from);
      from.on('error', () => {});
      for (const event of ['end', 'close']) from.on(event, () => born === era && to.end());
      from.on('data', (chunk) => {
        if (born !== era) return;
        to.write(chunk);
        if (bytesPerSecond === Infinity) return;
        from.pause();
        setTimeout(() => from.resume(), (1000 * chunk.length) / bytesPerSecond);
      });
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const { port } = server.address() as AddressInfo;
  return { url: Object.assign(new URL(url), { port }).href, goSilent: () => void era++ };
}
