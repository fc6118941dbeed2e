import { wholeModelOf } from '@hushrec/shared/compat';
import { InputError } from '@hushrec/shared/errors';
import { blankModel, encodeModel, MAX_MODEL_BYTES, type Parts, publishedOf } from '@hushrec/shared/parameters';
import { type DeploymentSettings, digest } from '@hushrec/shared/protocol';
import { native } from '../native-crypto.js';
import type { Engine } from '../store/engine.js';
import type { StoredModel } from '../store/models.js';

// Earlier SDKs know no manifest. They fetch a live model, or a scheduled deployment's catalogue, as one file.

/**
 * Replicas of an earlier version may run for 12 hours after the upgrade, which is also when their charges are last
 * read. Until then every model is stored as one file, since they cannot read a manifest.
 */
export async function mayHaveEarlierReplicas({ db, kind }: Engine): Promise<boolean> {
  if (kind !== 'postgres') return false;
  return (await db.selectFrom('site').select('survey_due').executeTakeFirstOrThrow()).survey_due !== null;
}

export function storedWhole(parts: Parts, { feedback, scale }: DeploymentSettings): StoredModel {
  const bytes = encodeModel(wholeModelOf(publishedOf({ factors: blankModel(feedback, scale, []), ...parts })));
  if (bytes.length <= MAX_MODEL_BYTES) return { digest: digest(bytes, native), bytes };
  throw new InputError(
    `The model has ${bytes.length} bytes, and earlier versions of the SDK take ${MAX_MODEL_BYTES}. List fewer items, or shorten their ids.`,
  );
}
