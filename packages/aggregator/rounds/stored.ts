import { digest } from '../../shared/protocol/crypto.js';
import { decodeModel, encodeModel } from '../../shared/protocol/model-file.js';
import type { Model } from '../../shared/recipes/model.js';
import type { CatalogueItem } from '../../shared/recipes/task.js';
import { native } from '../native-crypto.js';
import type { StoredModel } from '../store/models.js';

export function storedModel(model: Model): StoredModel {
  const bytes = encodeModel(model);
  // Throws on anything that a device would refuse, such as a number that is not finite.
  decodeModel(bytes);
  return { digest: digest(bytes, native), bytes };
}

let parsed: { bytes: Uint8Array; catalogue: CatalogueItem[] } | undefined;

/** A large catalogue is slow to parse, so it is kept between rounds. */
export function catalogueFrom(bytes: Uint8Array): CatalogueItem[] {
  if (!parsed || Buffer.compare(parsed.bytes, bytes) !== 0)
    parsed = { bytes, catalogue: JSON.parse(new TextDecoder().decode(bytes)) };
  return parsed.catalogue;
}
