// npm run bench [-- SECTION...]. BENCH_DATA may name a folder with train.csv and test.csv, of ratings from 1 to 5.
// BENCH_CASE keeps the cases of `script` whose trust mode and size, such as central,3700, contain it.
// BENCH_TIMELINE may name a folder with events.csv, of clicks with times, and items.csv.
import { availableParallelism, cpus } from 'node:os';
import { benchClosing } from './closing.js';
import { describeFigure, type Figure } from './figure.js';
import { benchIngest, benchOtherIngest, benchSockets } from './ingest.js';
import { benchMeaning } from './meaning.js';
import { benchMillion } from './million.js';
import { benchModel } from './model.js';
import { benchNoise } from './noise.js';
import { benchProofs } from './proofs.js';
import { benchQueue } from './queue.js';
import { benchRead } from './read.js';
import { benchReplay, benchVisits, benchYears } from './replay.js';
import { benchRound } from './round.js';
import { benchScript } from './script.js';
import { benchSdk } from './sdk.js';
import { benchRank, benchShelves } from './shelves.js';
import { benchCommand, benchScale } from './simulate.js';
import { benchStoredRows } from './stored-rows.js';
import { benchWindows } from './windows.js';

const SECTIONS: Record<string, () => AsyncGenerator<Figure>> = {
  round: benchRound,
  command: benchCommand,
  scale: benchScale,
  queue: benchQueue,
  read: benchRead,
  replay: benchReplay,
  visits: benchVisits,
  years: benchYears,
  noise: benchNoise,
  ingest: benchIngest,
  deployments: benchOtherIngest,
  rows: benchStoredRows,
  proofs: benchProofs,
  closing: benchClosing,
  sockets: benchSockets,
  model: benchModel,
  meaning: benchMeaning,
  million: benchMillion,
  windows: benchWindows,
  sdk: benchSdk,
  script: benchScript,
  shelves: benchShelves,
  rank: benchRank,
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS);
if (!chosen.every((name) => Object.hasOwn(SECTIONS, name))) {
  console.error(`Choose from ${Object.keys(SECTIONS).join(', ')}.`);
  process.exit(1);
}
console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node.js ${process.version}`);
for (const name of chosen) {
  console.log(`\n${name}`);
  for await (const figure of SECTIONS[name]()) console.log(describeFigure(figure));
}
