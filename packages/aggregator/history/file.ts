import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { FormatError } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';
import type { PrivacyEvent } from '@hushrec/shared/privacy';
import { digest } from '@hushrec/shared/protocol';
import { native } from '../native-crypto.js';
import { filesOf, partsFrom } from '../rounds/stored.js';
import { readJson, validated, writeJson } from '../setup/files.js';
import type { StoredModel } from '../store/models.js';

export const HISTORY_FILE = 'history-model.json';

/** All that is kept of a history file: what its noisy sums gave, and what they cost each person. */
export interface HistoryModel {
  model: StoredModel;
  /** The noisy head count. */
  people: number;
  events: PrivacyEvent[];
  /** The delta at which the cost is stated. */
  delta: number;
}

const fileSchema = z.strictObject({
  version: z.literal([1, 2], 'must be 1 or 2; a higher version needs a newer Hushrec'),
  people: z.int32().min(1),
  delta: z.number().positive().lt(1),
  events: z
    .array(
      z.strictObject({
        kind: z.literal('discrete-gaussian'),
        sigma: z.number().positive(),
        sensitivity: z.number().positive(),
      }),
    )
    .min(1),
  /** In version 1 a whole model. In version 2 a manifest, with its files. */
  model: z.base64(),
  files: z.array(z.base64()).default([]),
});

export function writeHistoryModel(folder: string, { model, ...charge }: HistoryModel): Promise<void> {
  const [own, ...files] = [model.bytes, ...(model.files?.values() ?? [])].map((bytes) =>
    Buffer.from(bytes).toString('base64'),
  );
  return writeJson(join(folder, HISTORY_FILE), { version: 2, ...charge, model: own, files });
}

/** Undefined for a deployment that was made without `--history`. */
export async function readHistoryModel(folder: string): Promise<HistoryModel | undefined> {
  const path = join(folder, HISTORY_FILE);
  if (!existsSync(path)) return undefined;
  const { people, delta, events, ...texts } = validated(fileSchema, await readJson(path), path);
  const [files, bytes] = [filesOf(), Buffer.from(texts.model, 'base64')];
  for (const text of texts.files) files.save(Buffer.from(text, 'base64'));
  const model = { digest: digest(bytes, native), bytes, files };
  try {
    partsFrom(model);
  } catch (error) {
    if (!(error instanceof FormatError || error instanceof SyntaxError)) throw error;
    throw new InputError(`The model in ${path} cannot be read. Copy the file again, or remove it to start without it.`);
  }
  return { model, people, delta, events };
}
