import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import express, { type Express } from 'express';

export interface PlainSite {
  app: Express;
  origin: string;
  close(): void;
}

/** A site on loopback, for its caller to give pages. */
export async function startSite(): Promise<PlainSite> {
  const app = express();
  const listener = app.listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const origin = `http://127.0.0.1:${(listener.address() as AddressInfo).port}`;
  return { app, origin, close: () => listener.close().closeAllConnections() };
}
