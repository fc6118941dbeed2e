import { serve } from '@hushrec/aggregator/server';
import { readFeed } from '../feed-reader.js';

export async function run(folder: string, flags: { host?: string; port?: number }): Promise<void> {
  const signalled = new Promise((resolve) => process.once('SIGTERM', resolve).once('SIGINT', resolve));
  const server = await serve(folder, { ...flags, readFeed });
  await signalled;
  await server.close();
}
