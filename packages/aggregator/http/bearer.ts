import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { Refusal } from '../rounds/refusal.js';

export function bearerOf(request: IncomingMessage): string {
  return /^Bearer (\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
}

/** Hashing first gives both sides one length, so the time taken says nothing about the secret. */
export function requireSecret(request: IncomingMessage, secret: string, name: string): void {
  const hashed = (text: string): Buffer => createHash('sha256').update(text).digest();
  if (!timingSafeEqual(hashed(bearerOf(request)), hashed(secret))) {
    const fault = bearerOf(request) === '' ? 'missing' : 'wrong';
    const detail = `The ${name} secret is ${fault}. Send the "${name}" secret of keys.json as a bearer token.`;
    throw new Refusal('unauthorised', detail, 'wrong-admin-secret');
  }
}
