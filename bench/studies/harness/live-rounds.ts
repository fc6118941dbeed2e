import { type CatalogueItem, catalogueFiles } from '@hushrec/shared/catalogue';
import { hashText } from '@hushrec/shared/math';
import { filesIn, type LivePublished, type Published, publishedOf, readParts } from '@hushrec/shared/parameters';
import type { Estimate } from '@hushrec/shared/privacy';
import {
  type DeploymentSettings,
  estimatesByName,
  FileStore,
  liveTaskOf,
  manifestFor,
  openLiveRound,
  type Plan,
} from '@hushrec/shared/protocol';
import type { TimedEvents } from '@hushrec/shared/ranking';
import { learnRound, type LiveMemory, type Release, startMemory } from '@hushrec/shared/training';

/** A live server's rounds, without its storage and its routes. */
export class LiveRounds {
  readonly files = new FileStore();
  /** Both exist once a round is open. */
  published!: LivePublished;
  plan!: Plan;
  private memory: LiveMemory;

  constructor(
    private readonly settings: DeploymentSettings,
    inherited?: Published,
  ) {
    this.memory = startMemory(liveTaskOf(settings), inherited);
  }

  open(items: CatalogueItem[], seed: string, skipsQuality = false): this {
    const { settings, files } = this;
    const next = { seed, createdAt: 0, skipsQuality };
    const { memory, parts, plan } = openLiveRound(settings, this.memory, items, next, files, this.published);
    [this.memory, this.plan, this.published] = [memory, plan, publishedOf(parts) as LivePublished];
    const named = new Set(filesIn(parts.manifest).map(({ digest }) => digest));
    for (const digest of files.keys()) if (!named.has(digest)) files.delete(digest);
    return this;
  }

  relist(items: CatalogueItem[]): void {
    this.published = relisted(this.published, items, this.files);
  }

  /** `answered` is the model that devices answered from, if a study has changed it. */
  learn(estimates: Estimate[], turnout: Omit<Release, 'estimates'>, answered = this.published): void {
    const release = { ...turnout, estimates: estimatesByName(answered, this.plan, estimates) };
    this.memory = learnRound(liveTaskOf(this.settings), this.memory, answered, release);
  }
}

/** The open round's model with another catalogue. Every item keeps its number. */
export function relisted(before: LivePublished, items: CatalogueItem[], files: FileStore): LivePublished {
  const catalogue = catalogueFiles(items, files.save, before.catalogue, true);
  const manifest = manifestFor({}, { catalogue, live: before.manifest?.live });
  return publishedOf(readParts(manifest, files, before)) as LivePublished;
}

/** The history of a visitor who has clicked these items just now, and nothing before. */
export function firstVisit({ catalogue }: Published, numbers: number[]): TimedEvents {
  const all = (value: number): Float64Array => new Float64Array(numbers.length).fill(value);
  return {
    numbers: Int32Array.from(numbers),
    keys: Uint32Array.from(numbers, (number) => hashText(catalogue.id(number))),
    values: all(1),
    ages: all(0),
    visits: all(1),
    earlierAges: all(Infinity),
    firstNew: 0,
  };
}
