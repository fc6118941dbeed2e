import type { Recommender } from '@hushrec/client-sdk/internal';
import type { Dataset, Event } from '@hushrec/data';

/** Tells a device of an event, as an app would. */
export function recordEvent(
  device: Pick<Recommender, 'rate' | 'click' | 'track'>,
  dataset: Dataset,
  [item, value]: Event,
): Promise<void> {
  const { feedback, eventWeights, catalogue } = dataset;
  const { id } = catalogue[item];
  if (feedback === 'ratings') return device.rate(id, value);
  // A count holds its weights already. A click has one only through its type.
  const type = feedback === 'clicks' ? eventWeights?.find(([, weight]) => weight === value)?.[0] : undefined;
  return type === undefined ? device.click(id, value) : device.track(id, { type });
}

/** The types that a deployment must declare for that, as its settings hold them. */
export function declaredEvents({ eventWeights }: Dataset): Record<string, number> | undefined {
  return eventWeights && Object.fromEntries(eventWeights);
}
