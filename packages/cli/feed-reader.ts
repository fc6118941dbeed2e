import { fork } from 'node:child_process';
import { on } from 'node:events';
import { createRequire } from 'node:module';
import type { FeedReader } from '@hushrec/aggregator';
import { InputError } from '@hushrec/shared/errors';
import type { FeedMessage } from './feed-process.js';

/** In a process of its own, whose memory all returns when it ends, and which cannot take the server with it. */
export const readFeed: FeedReader = async function* (path, options, signal) {
  const entry = createRequire(import.meta.url).resolve('#feed-process');
  const child = fork(entry, [path, JSON.stringify(options)], { signal, execArgv: [], stdio: 'ignore' });
  const error =
    'Its reader has stopped, most likely for lack of memory. Give the machine more, or export fewer columns.';
  child.on('error', () => {}).on('close', () => child.emit('message', { error }));
  try {
    for await (const [message] of on(child, 'message') as AsyncIterable<[FeedMessage]>) {
      if ('error' in message) throw new InputError(message.error);
      if (message.items.length === 0) return;
      child.send('next', () => {});
      yield message;
    }
  } finally {
    child.kill();
  }
};
