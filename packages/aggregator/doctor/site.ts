import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { type IncomingHttpHeaders, type IncomingMessage, request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import type { TLSSocket } from 'node:tls';
import { InputError } from '@hushrec/shared/errors';
import { MAX_FILES_BYTES } from '@hushrec/shared/parameters';
import { READS_MANIFESTS } from '@hushrec/shared/protocol';
import { CLAIMED_ADDRESS, type Echo, ECHO_HEADER, newProbe } from './probe.js';

export interface Question {
  method?: string;
  headers?: Record<string, string>;
  body?: Uint8Array;
  /** Sent only to a server whose certificate is good. */
  token?: string;
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
  receivedAt: number;
  /** Only if the deployment itself answered this request. */
  echo?: Echo;
  certificate?: { fault?: string; expiresAt: number };
}

/** A path that no cache has seen. What a faulty cache then keeps of the answer is not served to devices. */
export function unseen(path: string): string {
  return `${path}?doctor=${randomUUID()}`;
}

/** The one address that the doctor talks to. It follows no redirect. */
export class Site {
  readonly url: URL;
  private readonly closing = new AbortController();

  constructor(
    address: string,
    private readonly adminSecret?: string,
  ) {
    const url = URL.canParse(address) ? new URL(address) : undefined;
    if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search || url.hash)
      throw new InputError('--url must be like https://rec.shop.example, with no password and no query.');
    this.url = url;
    setMaxListeners(0, this.closing.signal);
  }

  get isLoopback(): boolean {
    return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(this.url.hostname);
  }

  async ask(path: string, question: Question = {}): Promise<Answer> {
    const probe = this.adminSecret ? newProbe(this.adminSecret) : undefined;
    const marks = probe && question.method !== 'OPTIONS' && { 'content-type': probe.contentType };
    const answer = await this.exchange(path, { ...question, headers: { ...marks, ...question.headers } }).catch(
      ({ code, message }: NodeJS.ErrnoException) => {
        throw new InputError(
          `${this.url.origin} did not answer (${code ?? message}). Check the URL's scheme, name and port, and that the server and its proxy are up.`,
        );
      },
    );
    return { ...answer, echo: probe?.echoIn(answer.headers[ECHO_HEADER]) };
  }

  /** Ends the requests of checks that ran out of time. */
  close(): void {
    this.closing.abort();
  }

  private async exchange(path: string, { method, headers, body, token }: Question): Promise<Answer> {
    this.closing.signal.throwIfAborted();
    const isTls = this.url.protocol === 'https:';
    const request = (isTls ? httpsRequest : httpRequest)(this.url.href.replace(/\/+$/, '') + path, {
      method,
      headers: {
        accept: READS_MANIFESTS.accept,
        'x-forwarded-for': CLAIMED_ADDRESS,
        ...headers,
        ...(token && { authorization: `Bearer ${token}` }),
      },
      agent: false,
      // A bad certificate is a finding of its own, and must not hide those that need no secret.
      rejectUnauthorized: token !== undefined,
    });
    this.closing.signal.addEventListener('abort', () => request.destroy());
    const response = await new Promise<IncomingMessage>((resolve, reject) =>
      request.on('response', resolve).on('upgrade', resolve).on('error', reject).end(body),
    );
    const socket = response.socket as TLSSocket;
    const head = {
      status: response.statusCode as number,
      headers: response.headers,
      receivedAt: Date.now(),
      certificate: isTls ? certificateOf(socket) : undefined,
    };
    try {
      return { ...head, body: head.status === 101 ? Buffer.alloc(0) : await bodyOf(response) };
    } finally {
      socket.destroy();
    }
  }
}

function certificateOf(socket: TLSSocket): Answer['certificate'] {
  return {
    fault: socket.authorized ? undefined : String(socket.authorizationError),
    expiresAt: Date.parse(socket.getPeerCertificate().valid_to),
  };
}

/** Stops past the size of the largest thing that a server sends. */
async function bodyOf(response: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > MAX_FILES_BYTES) break;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
