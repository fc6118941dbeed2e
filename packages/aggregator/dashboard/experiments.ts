import type { Goal } from '@hushrec/shared/parameters';
import type { ExperimentResult } from '../shelves/schema.js';
import { actOnce, confirmed } from './actions.js';
import { byId, type Child, element, update } from './dom.js';
import { count, day } from './format.js';
import { differenceRow, differenceScale, GOAL_NAMES, GOALS, outcomeCells } from './outcomes.js';
import { badge, hint, table, type Tone } from './parts.js';

const NAMES: Record<Goal, string> = { ...GOAL_NAMES, value: 'Value for each visitor' };
const STATES = { starting: 'Starting', running: 'Running', ending: 'Ending', ended: 'Ended' };
const TONES: Record<string, Tone> = { better: 'good', worse: 'bad' };

/** `experiments` has the latest first. */
export function renderExperiments(experiments: ExperimentResult[]): void {
  const latest = experiments.filter(({ name }, i) => experiments.findIndex((other) => other.name === name) === i);
  const earlier = experiments.filter((experiment) => !latest.includes(experiment));
  const hasEnded = ({ state }: ExperimentResult): number => Number(state === 'ended');
  update(byId('experiments'), ...latest.sort((a, b) => hasEnded(a) - hasEnded(b)).map(cardOf));
  update(byId('earlier-experiments'), ...earlier.map(cardOf));
  byId('earlier').hidden = earlier.length === 0;
  byId('no-experiments').hidden = experiments.length > 0;
}

function cardOf(experiment: ExperimentResult): HTMLElement {
  const { name, state, goal, control, arms, differences, startedAt, endedAt, verdict } = experiment;
  const verdicts = Object.values(differences).map((difference) => difference.verdict);
  const tone = TONES[verdicts.includes('better') ? 'better' : verdicts.includes('worse') ? 'worse' : ''] ?? '';
  // An object puts names that are numbers first.
  const names = [control, ...Object.keys(differences)];
  // An arm's visitors are mostly noise until it has rates.
  const hasFigures = names.some((arm) => arms[arm].clickRate);
  const dates = endedAt ? `It ran from ${day(startedAt)} to ${day(endedAt)}` : `It began on ${day(startedAt)}`;
  return element(
    'article',
    { className: 'experiment' },
    element(
      'div',
      { className: 'heading' },
      element('h3', {}, `The shelf "${name}"`),
      badge(STATES[state]),
      endedAt === undefined && endButton(name),
    ),
    hint(`${dates}, and is decided by ${NAMES[goal].toLowerCase()}.`),
    element('p', { className: `verdict ${tone}` }, verdict),
    hasFigures
      ? table(
          ['List', 'Visitors', ...GOALS.map((each) => NAMES[each])],
          names.map((arm) => [arm, `about ${count(arms[arm].visitors)}`, ...outcomeCells(arms[arm])]),
        )
      : hint(`It compares ${new Intl.ListFormat('en').format(names.map((arm) => `"${arm}"`))}.`),
    ...Object.keys(differences).map((arm) => comparisonOf(experiment, arm)),
  );
}

function comparisonOf({ goal, control, differences }: ExperimentResult, arm: string): Child {
  const difference = differences[arm];
  // Only the goal has a verdict, so only its row has a colour.
  const rows = GOALS.flatMap((each) => {
    const [band, tone] = [difference[each], (each === goal && TONES[difference.verdict]) || ''] as const;
    return band ? [differenceRow(NAMES[each], band, each !== 'value', tone)] : [];
  });
  const title = element('h4', {}, `How "${arm}" differs from "${control}"`);
  return rows.length > 0 && element('div', {}, title, differenceScale(), ...rows);
}

function endButton(name: string): HTMLElement {
  const button = element('button', { ariaLabel: `End the experiment on "${name}"` }, 'End the experiment');
  button.onclick = async () => {
    const consequence = 'The result will be kept, but no more visitors can be added to it. This cannot be undone.';
    if (!(await confirmed(`End the experiment on "${name}"?`, consequence, 'End it'))) return;
    await actOnce({
      path: `experiments/${encodeURIComponent(name)}/end`,
      method: 'POST',
      button,
      outcome: byId('experiments-outcome'),
      done: `You have ended the experiment on "${name}".`,
    });
  };
  return button;
}
