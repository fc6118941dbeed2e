import { resolve } from 'node:path';
import { leaderSchema } from '../setup/config.js';
import { settingsOf } from '../setup/environment.js';
import { FILES } from '../setup/folder.js';

/** Where a remedy sends the operator. */
export interface Places {
  /** Names the setting and its file or, since editing the file would then do nothing, the variable that overrides it. */
  setting(this: void, name: string): string;
  keys: string;
}

export function placesIn(folder?: string, environment = process.env): Places {
  const pathOf = (file: string): string => (folder === undefined ? file : resolve(folder, file));
  return {
    setting(name) {
      const variable = settingsOf(leaderSchema).find(({ path }) => path.join('.') === name)?.variable;
      return variable && environment[variable] ? `the variable ${variable}` : `${name} in ${pathOf(FILES.config)}`;
    },
    keys: pathOf(FILES.keys),
  };
}
