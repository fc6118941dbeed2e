export { type Allowance, allowanceSchema } from './allowance.js';
export { digest, KEY_BYTES, KEY_HINT_BYTES, portable, type Primitives, REPORT_ID_BYTES } from './crypto.js';
export { type Handover, handOver, leadsTo } from './key-chain.js';
export { checkLiveSettings, type DeploymentSettings, liveTaskOf } from './live-plan.js';
export { learnRelease, type NoisyWindow } from './live-release.js';
export { type Filed, FileStore, manifestFor, type NextRound, openLiveRound, refreshLiveRound } from './live-round.js';
export { makePlan } from './make-plan.js';
export { isLive, LIVE_STEP, type Plan, planIdOf, planSchema } from './plan.js';
export {
  amendmentKeyBytes,
  decodeReport,
  decodeShares,
  type Envelope,
  MAX_LIVE_REPORT_BYTES,
  MAX_REPORT_BYTES,
  reportBytes,
  reportSizes,
  type ReportHeader,
  sealReport,
} from './report.js';
export { nonceFor } from './seal.js';
export { isKnownRound } from './shapes.js';
export { isSigned, READS_MANIFESTS, signStatus, type Status, statusSchema } from './status.js';
export { type Closing, divideTally, MOST_WINDOWS, releasedAt, WHOLE_ROUND } from './windows.js';
export { sectionFiles } from './sections.js';
