export function normalDensity(x: number): number {
  return Math.exp((-x * x) / 2) / Math.sqrt(2 * Math.PI);
}

/** The chance that a standard normal number exceeds x, to about twelve significant digits however far out. */
export function normalTail(x: number): number {
  if (x < 0) return 1 - normalTail(-x);
  if (x < 3) {
    let sum = 0;
    for (let term = x, k = 3; term > 1e-18; term *= (x * x) / k, k += 2) sum += term;
    return 0.5 - normalDensity(x) * sum;
  }
  // Laplace's continued fraction.
  let fraction = x;
  for (let k = 60; k > 0; k--) fraction = x + k / fraction;
  return normalDensity(x) / fraction;
}

/** Standard normal numbers by Marsaglia's polar method. */
export function normals(uniform: () => number, count: number): Float64Array {
  const values = new Float64Array(count);
  for (let i = 0; i < count;) {
    const x = 2 * uniform() - 1;
    const y = 2 * uniform() - 1;
    const square = x * x + y * y;
    if (square >= 1 || square === 0) continue;
    const stretch = Math.sqrt((-2 * Math.log(square)) / square);
    values[i++] = x * stretch;
    if (i < count) values[i++] = y * stretch;
  }
  return values;
}
