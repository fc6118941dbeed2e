import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import cors from 'cors';
import { Router } from 'express';
import { Refusal } from '../rounds/refusal.js';
import { scriptFolder } from '../script.js';
import { type Encodings, encodingsOf, sendEncoded } from './encodings.js';

/** An upgrade reaches a page within the hour, and no page waits for the check. The engine's name changes with its content. */
const CACHING = {
  script: 'public, max-age=3600, stale-while-revalidate=86400',
  engine: 'public, max-age=31536000, immutable',
};

/** The script that a page loads, and its engine. Both are public, so any origin may read them. */
export function scriptRoutes(): Router {
  const files = new Map<string, Promise<Encodings>>();
  let names: string[] | undefined;
  return Router().get(['/hushrec.js', '/hushrec-engine-:hash.js'], cors(), async (request, response) => {
    const name = request.path.slice(1);
    names ??= readdirSync(scriptFolder());
    if (!names.includes(name))
      throw new Refusal('not-found', 'This engine is of another version. Fetch /hushrec.js again for the current one.');
    if (!files.has(name)) files.set(name, encodingsOf(readFileSync(join(scriptFolder(), name))));
    const file = await (files.get(name) as Promise<Encodings>);
    response.set({
      etag: `W/"${createHash('sha256').update(file.plain).digest('base64url')}"`,
      'cache-control': name === 'hushrec.js' ? CACHING.script : CACHING.engine,
      'cross-origin-resource-policy': 'cross-origin',
    });
    sendEncoded(request, response.type('text/javascript'), file);
  });
}
