import { type DataOptions, type Dataset, loadDataset, loadTimeline, type VisitOptions } from '@hushrec/data';
import { InputError } from '@hushrec/shared/errors';
import { syntheticDataset, syntheticShop } from './synthetic/index.js';

const DEFAULT_USERS = 5000;

export type PopulationOptions = Omit<DataOptions, 'data'> &
  VisitOptions & { data?: string; users?: number; replay?: boolean };

/** The users of a file or, without one, an invented population. For a replay they come with a timeline. */
export async function loadPopulation({ data, users, ...options }: PopulationOptions): Promise<Dataset> {
  if (data === undefined && (options.test ?? options.items) !== undefined) {
    throw new InputError(
      '--test and --items go with --data. Add --data, or leave them out for an invented population.',
    );
  }
  if (data !== undefined && users !== undefined)
    throw new InputError(
      '--users sets the size of an invented population, so it cannot be used with --data. Leave out one of them.',
    );
  if (options.replay) {
    return data === undefined
      ? syntheticShop({ ...options, users: users ?? DEFAULT_USERS })
      : loadTimeline({ ...options, data });
  }
  const { feedback, scale, seed } = options;
  const dataset =
    data === undefined
      ? withoutFeatures(syntheticDataset({ users: users ?? DEFAULT_USERS, feedback, scale, seed }))
      : await loadDataset({ ...options, data });
  if (dataset.test.items.length === 0)
    throw new InputError('No event is left to test on. Give more events, or a --test file.');
  return dataset;
}

/** Invented tags would flatter the result: nobody knows how telling a real catalogue's are. */
function withoutFeatures(dataset: Dataset): Dataset {
  return { ...dataset, catalogue: dataset.catalogue.map(({ id, title }) => ({ id, title })) };
}
