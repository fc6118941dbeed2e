import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { native } from '@hushrec/aggregator';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { hashText, publicUniform } from '@hushrec/shared/math';
import {
  filesIn,
  type LivePublished,
  type Manifest,
  type Parts,
  publishedOf,
  readParts,
} from '@hushrec/shared/parameters';
import { encodePayload, Random } from '@hushrec/shared/privacy';
import { FileStore, READS_MANIFESTS, type Status } from '@hushrec/shared/protocol';
import { LIVE_QUERIES, NOTHING } from '@hushrec/shared/queries';
import type { TimedEvents } from '@hushrec/shared/ranking';
import { liveReport } from './proofs.js';

// An invented shop of any size, and what its devices download and send.

/** How many items a visit has. */
const VISIT = 10;

export const random = publicUniform('model');
const word = (): string => Math.floor(36 ** 3 + 20_000 * random() ** 3).toString(36);

export function itemAt(i: number): CatalogueItem {
  const words = Array.from({ length: 4 }, word);
  return {
    id: `sku-${i}`,
    title: words.join(' '),
    tags: [`kind ${i % 20}`, `brand ${Math.floor(300 * random())}`, `colour ${Math.floor(12 * random())}`],
    numbers: { price: Math.round(10_000 * random()) / 100 },
    url: `https://shop.example/products/${words.join('-')}`,
    image: `https://cdn.shop.example/images/${Math.floor(36 ** 8 * random()).toString(36)}.jpg`,
  };
}

/** Fetches what a device would, and counts the bytes. */
export class Downloads {
  status!: Status;
  private readonly files = new FileStore(native);
  private parts?: Parts;

  constructor(private readonly url: string) {}

  async fetchStatus(): Promise<Status> {
    return (await fetch(`${this.url}/v1/round`, { headers: { accept: READS_MANIFESTS.accept } })).json();
  }

  /** The bytes of everything but the factors, and those of the factors. */
  async update(): Promise<number[]> {
    const status = (this.status = await this.fetchStatus());
    const manifest = status.manifests?.[status.model] as Manifest;
    const bytes = [JSON.stringify(status).length, 0];
    for (const file of filesIn(manifest).filter(({ digest }) => !this.files.has(digest))) {
      this.files.save(await bytesAt(`${this.url}/v1/models/${file.digest}`));
      bytes[Number(file === manifest.live?.factors)] += gzipSync(this.files.bytes(file.digest)).length;
    }
    this.parts = readParts(manifest, this.files, this.parts);
    return bytes;
  }

  /** Of a visit to items that are drawn by Zipf's law. It answers only the query about popularity. */
  report(): Uint8Array {
    const published = publishedOf(this.parts as Parts) as LivePublished;
    const { size } = published.catalogue;
    const [round] = this.status.plan.rounds;
    const numbers = Int32Array.from({ length: VISIT }, () => (7919 * Math.floor(size ** random())) % size);
    const keys = Uint32Array.from(numbers, (number) => hashText(published.catalogue.id(number)));
    const events = { numbers, keys, values: new Float64Array(VISIT).fill(1), firstNew: 0 } as TimedEvents;
    const answers = round.queries.map((query, i) =>
      i === 0 ? LIVE_QUERIES.popularity.contribute(published, events, query) : NOTHING,
    );
    return liveReport(this.status, encodePayload('central', round, answers, randomBytes(16), new Random(randomBytes)));
  }
}

export async function bytesAt(address: string, init?: RequestInit): Promise<Uint8Array> {
  const response = await fetch(address, init);
  if (!response.ok) throw new Error(await response.text());
  return new Uint8Array(await response.arrayBuffer());
}
