import nacl from 'tweetnacl';
import { canonicalJson, fromHex, toHex } from '../encoding/bytes.js';
import type { Primitives } from './crypto.js';

/** A retired signing key, and its signature on the key that replaced it. */
export interface Handover {
  key: string;
  signature: string;
}

export function handOver(from: nacl.SignKeyPair, to: string): Handover {
  return { key: toHex(from.publicKey), signature: toHex(nacl.sign.detached(statement(to), from.secretKey)) };
}

/** Whether `trusted` is the current key, or handed over to it step by step. */
export function leadsTo(trusted: string, chain: Handover[], current: string, primitives: Primitives): boolean {
  const first = chain.findIndex(({ key }) => key === trusted);
  const isValid = ({ key, signature }: Handover, i: number, rest: Handover[]): boolean =>
    primitives.verify(statement(rest[i + 1]?.key ?? current), fromHex(signature), fromHex(key));
  return trusted === current || (first >= 0 && chain.slice(first).every(isValid));
}

function statement(successor: string): Uint8Array {
  return canonicalJson(['hushrec successor', successor]);
}
