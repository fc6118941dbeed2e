import type { Overview } from '../http/overview-schema.js';
import type { Health } from '../monitoring/health-schema.js';
import { counted } from './format.js';
import type { Tone } from './parts.js';

export interface Headline {
  title: string;
  text: string;
  tone: Tone;
}

/** Worst first. Waiting for the first report is no fault, and the checklist shows it. */
export function faultsIn({ problems }: Pick<Health, 'problems'>): Health['problems'] {
  const isMild = ({ severity }: Health['problems'][number]): number => Number(severity === 'warning');
  return problems.filter(({ kind }) => kind !== 'setup').sort((a, b) => isMild(a) - isMild(b));
}

/** It says that all is well only on fresh figures, and only once a device has reported. */
export function headlineOf(
  overview: Pick<Overview, 'role' | 'notice'> | undefined,
  health: Pick<Health, 'problems' | 'setup'> | undefined,
  isOld: boolean,
): Headline {
  if (isOld)
    return { title: 'The present state is not known', text: 'Visitors may not be getting their shelves.', tone: '' };
  if (overview?.role === 'helper') {
    const job = "It adds up its pieces of the reports. The shop's results and problems are on the leader's dashboard.";
    return { title: 'This server is a helper', text: `${job} ${overview.notice ?? ''}`, tone: '' };
  }
  if (!health) return { title: 'Asking the server…', text: '', tone: '' };
  const faults = faultsIn(health);
  if (faults.length > 0) {
    const isUrgent = faults[0].severity !== 'warning';
    return {
      title: `${counted(faults.length, 'problem')} ${faults.length === 1 ? 'needs' : 'need'} your attention${isUrgent ? ' now' : ''}`,
      text: 'A problem leaves this page by itself once it is mended.',
      tone: isUrgent ? 'bad' : 'warn',
    };
  }
  const { snippetSeen, firstReport } = health.setup;
  if (firstReport.isDone)
    return {
      title: 'Everything is working',
      text: 'Reports have arrived, and no problem has been found.',
      tone: 'good',
    };
  return {
    title: `Waiting for your first ${snippetSeen.isDone ? 'report' : 'visitor'}`,
    text: 'The server is running. Follow the steps below, which tick themselves as they happen.',
    tone: '',
  };
}
