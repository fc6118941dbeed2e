import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { remoteHelper } from './channel.js';

test.each([
  ['101 Switching Protocols\r\nconnection: upgrade\r\nupgrade: other\r\n\r\n', 'cannot be reached'],
  ['200 OK\r\ncontent-length: 99\r\n\r\ncut short', 'cannot be reached'],
  ['307 Temporary Redirect\r\nlocation: /elsewhere\r\ncontent-length: 0\r\n\r\n', 'gave status 307'],
])('a call to a helper that answers %j ends with its cause', { timeout: 10_000 }, async (answer, cause) => {
  const server = createServer((socket) => socket.once('data', () => socket.end(`HTTP/1.1 ${answer}`)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const helper = remoteHelper(`http://127.0.0.1:${server.address().port}`, 'secret');
  await expect(helper.check({ plan: {} })).rejects.toThrow(cause);
});
