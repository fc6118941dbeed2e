import { serve } from '../../aggregator/serve.js';

export async function run(folder: string, flags: { host?: string; port?: number }): Promise<void> {
  const server = await serve(folder, flags);
  await new Promise((resolve) => process.once('SIGTERM', resolve).once('SIGINT', resolve));
  await server.close();
}
