export { keysFrom, newKeyFile, type Rotatable, rotated } from './access/keys.js';
export { mintToken } from './access/tokens.js';
export { type Aggregator, openAggregator, runGuarantee, tend } from './aggregator.js';
export { withDownload } from './catalogue/feed-download.js';
export type { FeedReader } from './catalogue/feed-follower.js';
export { feedSchema, readingSchema } from './catalogue/feed-settings.js';
export { previewReplacement } from './catalogue/preview.js';
export { isSelection, Selector } from './catalogue/selection.js';
export { sizeObjection } from './catalogue/size.js';
export type { PastEvent } from './history/person.js';
export { HISTORY_FILE } from './history/file.js';
export { initFolderFromHistory } from './history/init.js';
export { learnHistory } from './history/learn.js';
export { native } from './native-crypto.js';
export { Refusal } from './rounds/refusal.js';
export { firstProgress } from './rounds/scheduled/progress.js';
export { noisySum, settle } from './rounds/settle.js';
export { type FrozenRound, modelFrom, partsFrom } from './rounds/stored.js';
export type { Training } from './rounds/training.js';
export { httpSchema, type LeaderConfig } from './setup/config.js';
export {
  databaseOf,
  FILES,
  firstPlan,
  initFolder,
  initHelperFolder,
  makeLive,
  readConfig,
  readExcluded,
  readKeyFile,
  readStoredCatalogue,
  writeCatalogue,
  writeKeyFile,
} from './setup/folder.js';
export { copyScript, type Pinned, siteHostsScript, snippetOf } from './setup/snippet.js';
export { Helper } from './split/helper.js';
export { INVITATION, invitationFrom, readInvitation, writeInvitation } from './split/invitation.js';
export { recoverHelper, restoreHelper } from './split/recovery.js';
export { backUp, restore } from './store/backup.js';
export { openEngine, openStore } from './store/store.js';
export { Thread } from './thread.js';
export {
  isLiveRoundDue,
  isWindowDue,
  lateMilliseconds,
  LONGEST_WAIT_MILLISECONDS,
  quietMilliseconds,
} from './rounds/live/closing-rule.js';
export { explainPostgresFailure } from './store/postgres-faults.js';
export { experimentResult } from './shelves/results.js';
export type { ExperimentResult } from './shelves/schema.js';
export { deviationsFor, FALSE_VERDICTS } from './shelves/sequential.js';
