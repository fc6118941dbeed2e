import { publicScale } from '../../../simulations/data/scales.js';
import { formatCount } from '../../../simulations/output/format.js';
import type { Config } from '../../aggregator/setup/config.js';
import { FILES, initFolder } from '../../aggregator/setup/folder.js';
import { InputError } from '../../shared/errors.js';
import { toHex } from '../../shared/protocol/bytes.js';
import { readItems, type ItemsFlags } from './catalogue.js';

type Flags = Omit<Config, 'scale'> &
  Partial<Pick<Config, 'scale'>> &
  ItemsFlags & { window?: number; minReports?: number; openEnrolment?: boolean; allowOrigin?: string[] };

export async function run(folder: string, flags: Flags): Promise<void> {
  const { feedback, trust, epsilon, delta, users, recipe, mechanism, projection, centralEpsilon, evaluate } = flags;
  const scale = publicScale(feedback, flags.scale);
  if (!scale) throw new InputError('A deployment must declare its rating scale. Add --scale, such as --scale 1:5.');
  const items = await readItems(flags);
  const training = {
    feedback,
    scale,
    trust,
    epsilon,
    delta,
    users,
    recipe,
    mechanism,
    projection,
    centralEpsilon,
    evaluate,
  };
  const access = { enrolment: flags.openEnrolment ? 'open' : 'token', allowedOrigins: flags.allowOrigin } as const;
  const round = { minReports: flags.minReports, windowSeconds: flags.window };
  const { keys, plan } = await initFolder(folder, { version: 1, ...training, round, ...access }, items);
  if (flags.openEnrolment)
    console.error('warning: enrolment is open, so anyone can report as often as they like and steer the model.');
  console.log(
    [
      `Wrote ${FILES.config}, ${FILES.catalogue} and ${FILES.keys} (secret) in ${folder}.`,
      `The plan has ${plan.rounds.length} round${plan.rounds.length > 1 ? 's' : ''} over ${formatCount(items.length)} items.`,
      '',
      'In the app:',
      `  privacy: { trust: '${trust}', maxEpsilon: ${epsilon}, delta: ${delta}, serverKey: '${toHex(keys.signing.publicKey)}' }`,
      '',
      `Next: hushrec serve ${folder}`,
      ...(flags.openEnrolment ? [] : [`A token to try it with: hushrec token ${folder} --account NAME`]),
    ].join('\n'),
  );
}
