/** Rounded up, because a printed epsilon or noise level must never be less than the true one. */
export function roundedUp(value: number, digits = 5): string {
  const nearest = Number(value.toPrecision(digits));
  const step = 10 ** (Math.floor(Math.log10(value)) + 1 - digits);
  return String(nearest >= value ? nearest : Number((nearest + step).toPrecision(digits)));
}
