import type { IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { type WebSocket, WebSocketServer } from 'ws';
import { READS_MANIFESTS } from '@hushrec/shared/protocol';
import { newQueue } from '@hushrec/shared/queue';
import type { Aggregator } from '../aggregator.js';
import type { Visitors } from '../monitoring/visitors.js';
import { type Current, publishedFingerprint } from '../rounds/board.js';
import { Refusal } from '../rounds/refusal.js';
import { clientAddress } from './address.js';
import type { Service } from './app.js';
import { isAdmitted } from './origins.js';
import { problemOf } from './problem.js';

const HEARTBEAT_MILLISECONDS = 30_000;

/** Serves the WebSocket at /v1/events, and returns what closes it. Events are hints: devices act on /v1/round only. */
export function serveEvents(
  server: Server,
  { board, earlierStatus }: Aggregator,
  { settings, metrics, onRefusal }: Service,
  visitors: Visitors,
): () => void {
  const sockets = new WebSocketServer({ noServer: true, maxPayload: 128 });
  const countByAddress = new Map<string, number>();
  const silent = new WeakSet<WebSocket>();
  const readsManifests = new WeakSet<WebSocket>();
  const inTurn = newQueue();

  function objection(request: IncomingMessage, address: string): Refusal | undefined {
    const { allowedOrigins, limits } = settings;
    if (request.url?.split('?')[0] !== '/v1/events') return new Refusal('not-found', 'The WebSocket is at /v1/events.');
    if (!isAdmitted(request, allowedOrigins))
      return new Refusal('origin-not-allowed', 'Add this origin to allowedOrigins.');
    const isFull =
      sockets.clients.size >= limits.sockets || (countByAddress.get(address) ?? 0) >= limits.socketsPerAddress;
    return isFull
      ? new Refusal('too-many-sockets', 'The server has reached its limit of WebSockets. Poll /v1/round instead.')
      : undefined;
  }

  function count(address: string, change: number): void {
    const open = (countByAddress.get(address) ?? 0) + change;
    if (open > 0) countByAddress.set(address, open);
    else countByAddress.delete(address);
    metrics.sockets.inc(change);
  }

  server.on('upgrade', (request: IncomingMessage, stream: Duplex, head: Buffer) => {
    const address = clientAddress(request, settings.proxyHops);
    const refusal = objection(request, address);
    if (refusal) {
      if (refusal.code !== 'origin-not-allowed' || visitors.noteOrigin(request)) onRefusal(refusal);
      return refuse(stream, refusal);
    }
    return sockets.handleUpgrade(request, stream, head, (socket) => {
      count(address, 1);
      if (new URLSearchParams(request.url?.split('?')[1]).has(READS_MANIFESTS.query)) readsManifests.add(socket);
      socket.on('close', () => count(address, -1)).on('pong', () => silent.delete(socket));
      // Devices have nothing to say here.
      socket.on('error', () => socket.terminate()).on('message', () => socket.terminate());
    });
  });

  board.on('change', (current, before) => {
    const send = (to: WebSocket[], model: string): void => {
      for (const event of eventsBetween(before, current, model)) for (const socket of to) socket.send(event);
    };
    const clients = [...sockets.clients];
    const earlier = clients.filter((socket) => !readsManifests.has(socket));
    send(
      clients.filter((socket) => readsManifests.has(socket)),
      current.serving,
    );
    // These are told the digest that their status will name. They poll too, so a failure loses nothing.
    if (earlier.length > 0)
      inTurn(async () => send(earlier, (await earlierStatus.signed()).fields.model)).catch(() => {});
  });

  const heartbeat = setInterval(() => {
    for (const socket of sockets.clients) {
      if (silent.has(socket)) socket.terminate();
      else socket.ping();
      silent.add(socket);
    }
  }, HEARTBEAT_MILLISECONDS);

  return () => {
    clearInterval(heartbeat);
    for (const socket of sockets.clients) socket.terminate();
  };
}

function eventsBetween(before: Current | undefined, current: Current, model: string): string[] {
  const { phase, run, round, serving } = current;
  const opened = phase === 'open' && (run !== before?.run || round !== before.round);
  const events = [
    opened && { type: 'round-opened', run, round },
    serving !== before?.serving && { type: 'model-ready', model },
    before && publishedFingerprint(before) !== publishedFingerprint(current) && { type: 'catalogue-changed' },
  ];
  return events.filter(Boolean).map((event) => JSON.stringify(event));
}

function refuse(stream: Duplex, refusal: Refusal): void {
  const problem = problemOf(refusal);
  const body = JSON.stringify(problem);
  const head = [
    `HTTP/1.1 ${problem.status} ${problem.title}`,
    'connection: close',
    'content-type: application/problem+json',
    `content-length: ${Buffer.byteLength(body)}`,
  ];
  stream.on('error', () => stream.destroy()).end(`${head.join('\r\n')}\r\n\r\n${body}`, () => stream.destroy());
}
