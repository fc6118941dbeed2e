import type { Dataset } from '@hushrec/data';
import { InputError } from '@hushrec/shared/errors';
import type { ReportProgress, Settings, StudyName } from '../settings.js';
import { studyStars } from './confidence.js';
import { studyExploration } from './exploration.js';
import { studyImpressions } from './impressions.js';
import { studyPairs, studyQuestions } from './onboarding.js';
import { newPanel, type Findings, type Panel } from './panel.js';
import { studyReasons } from './reasons.js';
import { studyRecency } from './recency.js';

const MIN_USERS = 50;

/** Measures what a device does on its own, each feature beside its plain baseline, on a model trained under `settings`. */
export async function runStudies(
  names: StudyName[],
  dataset: Dataset,
  settings: Settings,
  progress: ReportProgress,
): Promise<Record<string, Findings>> {
  if (dataset.feedback !== 'ratings' || dataset.userIds.length < MIN_USERS) {
    throw new InputError(`--study needs ratings from at least ${MIN_USERS} users.`);
  }
  const panel = await newPanel(dataset, settings);
  const studies: Record<StudyName, (panel: Panel) => Findings | Promise<Findings>> = {
    stars: studyStars,
    questions: studyQuestions,
    pairs: studyPairs,
    exploration: studyExploration,
    impressions: () => studyImpressions(panel, dataset, settings),
    recency: studyRecency,
    reasons: studyReasons,
  };
  const findings: Record<string, Findings> = {};
  for (const [done, name] of names.entries()) {
    findings[name] = await studies[name](panel);
    progress('Studies', done + 1, names.length);
  }
  return findings;
}
