/**
 * The places of a page's results, best first: by (1 - w) x -ln(1 + place) + w x taste. The first term takes the given order
 * for odds that follow Zipf's law, and the taste is the log of how much this user raises them. Ties keep their order.
 */
export function personalOrder(tastes: number[], weight: number): number[] {
  const scores = tastes.map((taste, place) => weight * taste - (1 - weight) * Math.log1p(place));
  return [...scores.keys()].sort((a, b) => scores[b] - scores[a] || a - b);
}
