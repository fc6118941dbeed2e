import { readCatalogue } from '../../../simulations/data/catalogue-file.js';
import type { ReadOptions } from '../../../simulations/data/read-options.js';
import { publicScale } from '../../../simulations/data/scales.js';
import { formatCount, printable } from '../../../simulations/output/format.js';
import type { Config } from '../../aggregator/setup/config.js';
import { FILES, initFolder } from '../../aggregator/setup/folder.js';
import { InputError } from '../../shared/errors.js';
import { toHex } from '../../shared/protocol/bytes.js';

type Flags = Omit<Config, 'scale'> &
  Partial<Pick<Config, 'scale'>> &
  ReadOptions & { items: string; window?: number; minReports?: number };

export async function run(folder: string, flags: Flags): Promise<void> {
  const scale = publicScale(flags.feedback, flags.scale);
  const { feedback, trust, epsilon, delta, users, recipe, mechanism, projection, centralEpsilon } = flags;
  if (!scale) throw new InputError('A deployment must declare its rating scale. Add --scale, such as --scale 1:5.');
  const round = { minReports: flags.minReports, windowSeconds: flags.window };
  const settings = {
    version: 1,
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
    round,
  } as const;
  const notes: string[] = [];
  const items = await readCatalogue(flags.items, flags, notes);
  for (const note of notes) console.error(printable(note));
  const { keys, catalogue, plan } = await initFolder(folder, settings, items);
  console.log(
    [
      `Wrote ${FILES.config}, ${FILES.catalogue} and ${FILES.keys} (secret) in ${folder}.`,
      `The plan has ${plan.rounds.length} rounds over ${formatCount(catalogue.length)} items.`,
      '',
      'In the app:',
      `  privacy: { trust: '${trust}', maxEpsilon: ${epsilon}, delta: ${delta}, serverKey: '${toHex(keys.signing.publicKey)}' }`,
      '',
      `Next: hushrec serve ${folder}`,
    ].join('\n'),
  );
}
