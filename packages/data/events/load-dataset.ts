import { type Dataset, TEST_SHARE } from '../dataset.js';
import { counted } from '../messages.js';
import { type DataOptions, describeFiles, readFiles, requireEvents } from './read-files.js';
import { dropOverlap, holdOut, labelRows, packRows, TEST, TRAIN } from './split.js';

/**
 * Reads event files into train and test histories. Throws an `InputError` that names the file, line and remedy.
 * @example await loadDataset({ data: 'ratings.csv', feedback: 'ratings', seed: 1 })
 */
export async function loadDataset(options: DataOptions): Promise<Dataset> {
  const files = await readFiles(options, 'pairs');
  const { log, firstTestRow, notes } = files;

  const labels = labelRows(log, firstTestRow);
  const overlap = firstTestRow < log.length ? dropOverlap(log, labels) : 0;
  const repeats = files.repeats + overlap;
  if (overlap > 0)
    notes.push(
      `Found ${counted(overlap, 'pair')} of a user and an item in both --data and --test. Such pairs are used only for testing.`,
    );
  if (options.test === undefined) holdOut(labels, TEST_SHARE[options.feedback], options.seed);

  const { histories: train } = packRows(log, labels, TRAIN);
  const { histories: test, order: testOrder } = packRows(log, labels, TEST);
  requireEvents(options, 'train on', train.items.length, test.items.length, overlap);
  if (options.test === undefined) notes.push(`Held out ${counted(test.items.length, 'random event')} for testing.`);

  const described = describeFiles(files, [train.values, test.values], options);
  // Events without times cannot be compared with a date.
  const catalogue = described.catalogue.map((item) => (item.published ? { ...item, published: undefined } : item));
  return { ...described, catalogue, train, test, testOrder, repeats };
}
