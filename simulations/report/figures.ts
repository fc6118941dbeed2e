import { BANDS } from '../metrics/bands.js';
import type { Accuracy, Metrics } from '../metrics/evaluate.js';
import { formatCount } from '../output/format.js';
import { COMPARISON_NAMES } from '../output/names.js';
import type { Comparisons } from '../simulate.js';
import { comparisonsAt, methodName, type RunResult, type SweepResults } from '../sweep/results.js';
import { barChart, colourOf, lineChart, type Point } from './charts.js';
import { html, Html } from './html.js';

const LABELS = {
  rmse: 'RMSE (lower is better)',
  recallAt20: 'Recall@20 (higher is better)',
  discoveryAt20: 'Discovery@20 (higher is better)',
};

/** Each chart varies one thing, and holds the population at its largest and epsilon at the middle of those tried. */
export function figuresOf(results: SweepResults): Html[] {
  const runs = results.runs.filter(({ epsilon }) => epsilon !== null);
  if (runs.length === 0) return [];
  const methods = [...new Set(runs.map(methodName))];
  const colour = colourOf(methods);
  const epsilons = [...new Set(runs.map((run) => run.epsilon as number))].sort((a, b) => a - b);
  const epsilon = epsilons[epsilons.length >> 1];
  const users = Math.max(...runs.map((run) => run.users));
  const size = `${formatCount(users)} users`;
  const atBoth = runs.filter((run) => run.users === users && run.epsilon === epsilon);
  const main = results.feedback === 'ratings' ? 'rmse' : 'recallAt20';
  const onVisits = runs[0].metrics.discoveryAt20 !== undefined;

  // A chart has no room for a long name.
  const names = results.replay ? { ...COMPARISON_NAMES, notPrivate: 'Without noise' } : COMPARISON_NAMES;

  const figure = (title: string, svg: string | undefined, legend = methods): Html | undefined =>
    svg === undefined
      ? undefined
      : html`<figure>
          <h2>${title}</h2>
          <p class="legend">
            ${legend.map((name) => html`<span><i style="background:${colour(name)}"></i>${name}</span>`)}
          </p>
          ${new Html(svg)}
        </figure>`;

  const lines = (
    metric: keyof typeof LABELS,
    xLabel: string,
    shown: RunResult[],
    xOf: (run: RunResult) => number,
  ): string | undefined => {
    // One point shows no trend, and the table has its figures.
    if (new Set(shown.map(xOf)).size < 2) return undefined;
    const yOf = ({ metrics }: { metrics: Metrics }): number => metrics[metric] as number;
    const references = [...new Set(shown.map((run) => run.users))].flatMap((x): Point[] =>
      Object.entries(comparisonsAt(results, x))
        .filter(([, { metrics }]) => metric in metrics)
        .map(([name, accuracy]) => ({
          series: names[name as keyof Comparisons],
          x,
          y: yOf(accuracy),
        })),
    );
    const points = shown.map((run) => ({ series: methodName(run), x: xOf(run), y: yOf(run) }));
    return lineChart({ xLabel, yLabel: LABELS[metric], points, references }, colour);
  };
  const byEpsilon = (metric: keyof typeof LABELS): string | undefined =>
    lines(
      metric,
      'epsilon (smaller is more private)',
      runs.filter((run) => run.users === users),
      (run) => run.epsilon as number,
    );

  const bandBars = (series: string, { byPopularity }: Accuracy): { group: string; series: string; y: number }[] =>
    BANDS.filter((band) => band in byPopularity).map((group) => ({ group, series, y: byPopularity[group] as number }));
  const bands = [
    ...bandBars(COMPARISON_NAMES.noSharing, comparisonsAt(results, users).noSharing),
    ...atBoth.flatMap((run) => bandBars(methodName(run), run)),
  ];
  const bytes = atBoth.flatMap((run) => [
    { group: 'uploaded', series: methodName(run), y: run.bytesUpPerDevice / 1000 },
    { group: 'downloaded', series: methodName(run), y: run.bytesDownPerDevice / 1000 },
  ]);

  const byBand = (): Html | undefined =>
    figure(
      `Accuracy by item popularity, at epsilon ${epsilon} with ${size}`,
      barChart(main === 'rmse' ? LABELS.rmse : 'Share of test events in the top 20', bands, colour, (y) =>
        y.toFixed(2),
      ),
      [COMPARISON_NAMES.noSharing, ...methods],
    );

  return [
    figure(`Accuracy against epsilon, with ${size}`, byEpsilon(main)),
    ...(main === 'rmse'
      ? [figure(`Accuracy of the top 20 against epsilon, with ${size}`, byEpsilon('recallAt20'))]
      : []),
    figure(
      `Accuracy against population, at epsilon ${epsilon}`,
      lines(
        main,
        'users',
        runs.filter((run) => run.epsilon === epsilon),
        (run) => run.users,
      ),
    ),
    onVisits ? figure(`Discovery of new items against epsilon, with ${size}`, byEpsilon('discoveryAt20')) : byBand(),
    figure(
      `Bytes per device for ${results.replay ? 'the whole replay' : 'a whole run'}, at epsilon ${epsilon}`,
      barChart('KB', bytes, colour, (y) => y.toFixed(1)),
    ),
  ].filter((drawn) => drawn !== undefined);
}
