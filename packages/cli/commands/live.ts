import { makeLive } from '@hushrec/aggregator';

export async function run(folder: string, { carryOver }: { carryOver: 'accounts' | 'devices' }): Promise<void> {
  const { config, dropped } = await makeLive(folder, carryOver);
  const days = config.budget.periodDays;
  console.log(
    [
      `The deployment will be live when you next start the server.${dropped.length > 0 ? ` These settings were removed from the config: ${dropped.join(', ')}.` : ''}`,
      'The server will keep its current model and end any run that is under way. What devices have already spent still counts.',
      carryOver === 'accounts'
        ? `The server cannot tell who took part in the rounds of the last ${days} days, so those rounds count against every account until their charges expire. The dashboard shows the date. To learn from new visitors at once, add --carry-over devices.`
        : `warning: for ${days} days, a visitor who took part in a scheduled round can spend their budget again from a second device, or after clearing their storage.`,
    ].join('\n'),
  );
}
