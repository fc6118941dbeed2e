import { doctor } from '@hushrec/aggregator/server';
import { InputError } from '@hushrec/shared/errors';
import { formatTable, printable } from '@hushrec/simulator';

export async function run(folder: string, { url, json }: { url?: string; json?: boolean }): Promise<void> {
  const report = await doctor(folder, { url });
  const rows = report.checks.map(({ check, outcome, message }) => [
    outcome === 'failed' ? 'FAILED' : outcome,
    check,
    printable(message.replace(/\n\s*/g, ' ')),
  ]);
  console.log(json ? JSON.stringify(report, null, 2) : formatTable(rows));
  const failed = report.checks.filter(({ outcome }) => outcome === 'failed').map(({ check }) => check);
  if (failed.length > 0) throw new InputError(`These checks failed: ${failed.join(', ')}.`);
  if (url === undefined && !json)
    console.log('\nWhile the server is running, add --url to check that it can be reached through your proxy as well.');
}
