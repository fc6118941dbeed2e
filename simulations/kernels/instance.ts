import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

/** The functions of assembly/index.ts. They take and give numbers and addresses. */
export type Kernels = Record<
  | 'allocate'
  | 'newSum'
  | 'useCatalogue'
  | 'useHistory'
  | 'useRegression'
  | 'solveTaste'
  | 'copyFactor'
  | 'summary'
  | 'popularity'
  | 'audience'
  | 'taste'
  | 'addBlocks'
  | 'addScores'
  | 'bestUnseen',
  (...numbers: number[]) => number
> & { memory: WebAssembly.Memory };

let compiled: WebAssembly.Module | false | undefined;

function kernelModule(): WebAssembly.Module | false {
  if (compiled !== undefined) return compiled;
  const bytes = readFileSync(createRequire(import.meta.url).resolve('#kernels'));
  return (compiled =
    typeof WebAssembly !== 'undefined' && WebAssembly.validate(bytes) && new WebAssembly.Module(bytes));
}

/** False where there is no WebAssembly with SIMD, or where HUSHREC_KERNELS=off asks for the plain path. */
export function hasKernels(): boolean {
  return process.env.HUSHREC_KERNELS !== 'off' && kernelModule() !== false;
}

/** An instance with a memory of its own. */
export function newKernels(): Kernels {
  const abort = (): never => {
    throw new Error('The kernels ran out of memory. Set HUSHREC_KERNELS=off.');
  };
  const imports = { history: { log1p: Math.log1p }, env: { abort } };
  return new WebAssembly.Instance(kernelModule() as WebAssembly.Module, imports).exports as Kernels;
}
