import { openFromTag } from './open.js';

// The entry point of /hushrec.js.

const page = globalThis as { hushrec?: Promise<unknown> };
page.hushrec = openFromTag(import.meta.url);
