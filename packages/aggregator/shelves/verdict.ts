import type { Goal } from '@hushrec/shared/parameters';
import type { Experiment } from './register.js';
import type { Band, ExperimentResult } from './schema.js';

const GOAL_NAMES: Record<Goal, string> = {
  clickRate: 'click rate',
  conversion: 'conversion',
  value: 'value for each visitor',
};

interface Compared {
  name: string;
  difference?: ExperimentResult['differences'][string];
  /** The lift that the difference's `moreVisitors` would find. */
  lift?: number;
}

/** What an experiment has shown, for a reader who knows no statistics. */
export function verdictText(
  { arms: [control], goal }: Experiment,
  state: ExperimentResult['state'],
  compared: Compared[],
): string {
  if (compared.every(({ difference }) => !difference))
    return state === 'ended'
      ? 'The experiment ended before any report was counted.'
      : 'There is no result yet. More visitors are needed, because results come in batches of reports.';
  const amount = (value: number): string =>
    goal === 'value' ? Math.abs(value).toFixed(2) : (100 * Math.abs(value)).toFixed(1);
  const unit = goal === 'value' ? '' : ' percentage points';
  const range = ({ low, high }: Band): string =>
    `${amount(low > 0 ? low : high)} to ${amount(low > 0 ? high : low)}${unit}`;
  const sentences = compared.map(({ name, difference, lift }) => {
    const band = difference?.[goal];
    if (!difference || !band)
      return `Too few visitors have seen "${name}" and "${control}" to compare them${state === 'ended' ? '' : ', so more visitors are needed'}.`;
    const { verdict, moreVisitors } = difference;
    if (verdict !== 'undecided')
      return `"${name}" is ${verdict} than "${control}". Its ${GOAL_NAMES[goal]} is ${range(band)} ${verdict === 'better' ? 'higher' : 'lower'}.`;
    const known = `No difference has been found between "${name}" and "${control}". The ${GOAL_NAMES[goal]} of "${name}" may be up to ${amount(band.high)}${unit} higher, or up to ${amount(band.low)} lower.`;
    if (moreVisitors === undefined || lift === undefined) return known;
    const verb = state === 'ended' ? 'would have been' : 'are';
    return `${known} About ${moreVisitors.toLocaleString('en')} more visitors ${verb} needed to find a change of ${Number((100 * lift).toPrecision(2))}%.`;
  });
  return sentences.join(' ');
}
