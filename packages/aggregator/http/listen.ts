import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Logger } from 'pino';
import { WebSocketServer } from 'ws';
import { InputError } from '../../shared/errors.js';
import type { Aggregator } from '../aggregator.js';
import type { Current } from '../rounds/coordinator.js';
import { createApp } from './app.js';

export interface Listener {
  url: string;
  close(): Promise<void>;
}

export async function listen(aggregator: Aggregator, host: string, port: number, log: Logger): Promise<Listener> {
  const server = createServer(createApp(aggregator, log));
  await once(server.listen(port, host), 'listening').catch((error: Error) => {
    throw new InputError(`Cannot listen on ${host}:${port} (${error.message}). Choose another --port or --host.`);
  });
  const sockets = new WebSocketServer({ server, path: '/v1/events', maxPayload: 1024 });
  sockets.on('connection', (socket) => socket.on('error', () => socket.terminate()));
  aggregator.coordinator.on('change', ({ phase, round, serving }: Current) => {
    const event = phase === 'open' ? { type: 'round-opened', round } : { type: 'model-ready', model: serving };
    for (const socket of sockets.clients) socket.send(JSON.stringify(event));
  });
  return {
    url: `http://${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    async close() {
      for (const socket of sockets.clients) socket.terminate();
      await once(server.close(), 'close');
    },
  };
}
