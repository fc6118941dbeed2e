import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { FormatError } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';
import type { PrivacyEvent } from '@hushrec/shared/privacy';
import { modelFrom } from '../rounds/stored.js';
import { readJson, validated, writeJson } from '../setup/files.js';

export const HISTORY_FILE = 'history-model.json';

/** All that is kept of a history file: what its noisy sums gave, and what they cost each person. */
export interface HistoryModel {
  /** A model file. */
  model: Uint8Array;
  /** The noisy head count. */
  people: number;
  events: PrivacyEvent[];
  /** The delta at which the cost is stated. */
  delta: number;
}

const fileSchema = z.strictObject({
  version: z.literal(1, 'must be 1; a higher version needs a newer Hushrec'),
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
  model: z.base64(),
});

export function writeHistoryModel(folder: string, { model, ...charge }: HistoryModel): Promise<void> {
  return writeJson(join(folder, HISTORY_FILE), { version: 1, ...charge, model: Buffer.from(model).toString('base64') });
}

/** Undefined for a deployment that was made without `--history`. */
export async function readHistoryModel(folder: string): Promise<HistoryModel | undefined> {
  const path = join(folder, HISTORY_FILE);
  if (!existsSync(path)) return undefined;
  const { people, delta, events, model: text } = validated(fileSchema, await readJson(path), path);
  const model = new Uint8Array(Buffer.from(text, 'base64'));
  try {
    modelFrom(model);
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    throw new InputError(`The model in ${path} cannot be read. Copy the file again, or remove it to start without it.`);
  }
  return { model, people, delta, events };
}
