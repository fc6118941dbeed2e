import { type FrozenRound, settle } from '@hushrec/aggregator';
import { addBlocks, withProducts } from '@hushrec/shared/math';
import type { Random } from '@hushrec/shared/privacy';
import { hasKernels, type Kernels, newKernels } from './instance.js';

/** The numbers in each of the three arrays that a product is copied through. Together they fit the second cache. */
const ROOM = 2 ** 14;
/** The kernel works on blocks of this many rows and columns. A thinner product is not worth its copies. */
const BLOCK = 4;

let scratch: { kernels: Kernels; floats: Float64Array; addresses: number[] } | undefined;

/** The aggregator's own `settle`, with its matrix products done by the kernel. The result has the same bits. */
export function fastSettle(frozen: FrozenRound, noise: Random): ReturnType<typeof settle> {
  return withFastProducts(() => settle(frozen, noise));
}

export function withFastProducts<T>(work: () => T): T {
  return withProducts(hasKernels() ? fastBlocks : addBlocks, work);
}

export const fastBlocks: typeof addBlocks = (sum, a, b, rows, inner, columns) => {
  const { values, rowStep, columnStep } = a;
  const rowLength = (inner - 1) * columnStep + 1;
  const rowsAtOnce = Math.floor(Math.min(ROOM / columns, 1 + (ROOM - rowLength) / rowStep));
  if (!(inner > 0 && Math.min(rows, rowsAtOnce, columns) >= BLOCK && inner * columns <= ROOM))
    return addBlocks(sum, a, b, rows, inner, columns);
  const { kernels, floats, addresses } = (scratch ??= newScratch());
  const [sumAt, leftAt, rightAt] = addresses;
  floats.set(b.subarray(0, inner * columns), rightAt / 8);
  for (let top = 0; top < rows; top += rowsAtOnce) {
    const count = Math.min(rowsAtOnce, rows - top);
    floats.set(sum.subarray(top * columns, (top + count) * columns), sumAt / 8);
    floats.set(values.subarray(top * rowStep, (top + count - 1) * rowStep + rowLength), leftAt / 8);
    kernels.addBlocks(sumAt, leftAt, rowStep, columnStep, rightAt, count, inner, columns);
    sum.set(floats.subarray(sumAt / 8, sumAt / 8 + count * columns), top * columns);
  }
};

/** Nothing is allocated in this instance afterwards, so the view of its memory stays valid. */
function newScratch(): NonNullable<typeof scratch> {
  const kernels = newKernels();
  const addresses = [ROOM, ROOM, ROOM].map((numbers) => kernels.allocate(numbers));
  return { kernels, addresses, floats: new Float64Array(kernels.memory.buffer) };
}
