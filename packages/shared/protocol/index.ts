export { type Allowance, allowanceSchema } from './allowance.js';
export { canonicalJson, concat, fromHex, parseAsciiJson, toHex } from './bytes.js';
export { digest, KEY_BYTES, KEY_HINT_BYTES, portable, type Primitives } from './crypto.js';
export { nonceFor } from './seal.js';
export { handOver, type Handover, leadsTo } from './key-chain.js';
export { checkLiveSettings, type DeploymentSettings, liveTaskOf, makeLivePlan } from './live-plan.js';
export { makePlan } from './make-plan.js';
export { decodeModel, encodeModel, MAX_MODEL_BYTES } from './model-file.js';
export { FormatError, pack, unpack } from './packing.js';
export { isLive, LIVE_STEP, type Plan, planIdOf, planSchema } from './plan.js';
export {
  amendmentKeyBytes,
  decodeReport,
  decodeShares,
  type Envelope,
  MAX_LIVE_REPORT_BYTES,
  MAX_REPORT_BYTES,
  reportBytes,
  type ReportHeader,
  sealReport,
  type Shares,
} from './report.js';
export { REPORT_ID_BYTES } from './crypto.js';
export { between, finite, hex, parseAs, positive, type Schema, whole } from './schemas.js';
export { isKnownLiveRound, isKnownRound } from './shapes.js';
export { isSigned, signStatus, type Status, statusSchema } from './status.js';
