import { type Catalogue, readCatalogue } from '../catalogue/catalogue.js';
import { entryFiles } from '../catalogue/deltas.js';
import type { CatalogueItem } from '../catalogue/item.js';
import type { Entry } from '../catalogue/snapshot.js';
import type { Manifest } from '../parameters/manifest.js';
import type { FileStore } from './live-round.js';

/**
 * For each section, the files of `catalogue` as a device of that section holds it. Every item has the same number in all
 * of them, so one set of parameters and one round serve every section. An item of another section has only its id.
 */
export function sectionFiles(
  names: string[],
  catalogue: Catalogue,
  items: CatalogueItem[],
  files: FileStore,
  before: Manifest['sections'] = {},
): Manifest['sections'] {
  const sections = names.map((name) => {
    const members = new Map(items.filter(({ tags }) => tags?.includes(name)).map((item) => [item.id, item]));
    const entries = Array.from({ length: catalogue.size }, (_, number): Entry => {
      const id = catalogue.id(number);
      return members.get(id) ?? { id, hasLeft: true };
    });
    const earlier = Object.hasOwn(before, name) ? readCatalogue(before[name], files) : undefined;
    return [name, entryFiles(entries, files.save, earlier)];
  });
  return Object.fromEntries(sections);
}
