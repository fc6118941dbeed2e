import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { Request, Response } from 'express';

export interface Encodings {
  plain: Buffer;
  zipped: Buffer;
}

export async function encodingsOf(bytes: Uint8Array): Promise<Encodings> {
  return { plain: Buffer.from(bytes), zipped: await promisify(gzip)(bytes) };
}

export function sendEncoded(request: Request, response: Response, { plain, zipped }: Encodings): void {
  response.vary('accept-encoding');
  if (request.headers['accept-encoding'] && request.acceptsEncodings('gzip'))
    response.set('content-encoding', 'gzip').send(zipped);
  else response.send(plain);
}
