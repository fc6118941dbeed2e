// AssemblyScript. An array is the address of its first number, with room after its last for a whole vector.

export function allocate(numbers: i32): usize {
  return heap.alloc(8 * <usize>(numbers + 4));
}

export function at(array: usize, index: i32): usize {
  return array + ((<usize>index) << 3);
}

export function get(array: usize, index: i32): f64 {
  return load<f64>(at(array, index));
}

export function set(array: usize, index: i32, value: f64): void {
  store<f64>(at(array, index), value);
}

export function getWhole(array: usize, index: i32): i32 {
  return load<i32>(array + ((<usize>index) << 2));
}

export function setWhole(array: usize, index: i32, value: i32): void {
  store<i32>(array + ((<usize>index) << 2), value);
}

export function clear(array: usize, length: i32): void {
  for (let i = 0; i < length; i += 2) v128.store(at(array, i), f64x2.splat(0));
}

export function clamp(value: f64, low: f64, high: f64): f64 {
  return select<f64>(low, select<f64>(high, value, value > high), value < low);
}

export function plusProduct(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

/** This and `divide` work in pairs, so an odd length also changes the number after the last. */
export function addScaled(sum: usize, factor: f64, values: usize, length: i32): void {
  const both = f64x2.splat(factor);
  for (const end = at(values, length); values < end; values += 16, sum += 16)
    v128.store(sum, plusProduct(v128.load(sum), both, v128.load(values)));
}

export function divide(values: usize, length: i32, divisor: f64): void {
  const both = f64x2.splat(divisor);
  for (const end = at(values, length); values < end; values += 16)
    v128.store(values, f64x2.div(v128.load(values), both));
}

export function squares(values: usize, length: i32): f64 {
  let sum = 0.0;
  for (let i = 0; i < length; i++) sum += get(values, i) * get(values, i);
  return sum;
}

export function normalise(values: usize, length: i32): f64 {
  set(values, length, 0);
  let pair = f64x2.splat(0);
  for (let i = 0; i < length; i += 2) pair = f64x2.pmax(pair, f64x2.abs(v128.load(at(values, i))));
  const largest = max(f64x2.extract_lane(pair, 0), f64x2.extract_lane(pair, 1));
  if (largest === 0) return 0;
  divide(values, length, largest);
  const norm = sqrt(squares(values, length));
  divide(values, length, norm);
  return norm * largest;
}
