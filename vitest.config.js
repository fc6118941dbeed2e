import { defineConfig } from 'vitest/config';

/** Long enough for a busy machine. The default for a poll is one second, which would make it a test of speed. */
const TIMEOUTS = { testTimeout: 300_000, hookTimeout: 300_000, expect: { poll: { timeout: 30_000 } } };
const project = (name, include, rest) => ({
  test: { name, include, ...TIMEOUTS, experimental: { fsModuleCache: true }, ...rest },
  ssr: { resolve: { conditions: ['hushrec-source'] } },
});
const everywhere = (kind) => [`{packages,simulations}/**/*${kind}.test.ts`, `test/*${kind}.test.ts`];
const except = (...kinds) => ['**/node_modules', '**/dist', ...kinds.flatMap(everywhere)];
const AUDIT = 'simulations/audit/audit.long.test.ts';

export default defineConfig({
  test: {
    // One more than two cores, since many tests wait for a server.
    maxWorkers: 3,
    silent: 'passed-only',
    globalSetup: 'test/support/setup.ts',
    reporters: process.env.CI ? ['default', './test/support/no-skips.ts'] : ['default'],
    projects: [
      // Files share their modules, which are then loaded and optimised once.
      project('unit', everywhere(''), { exclude: except('.long', '.mocking'), isolate: false }),
      // These replace a module, so they cannot share.
      project('mocking', everywhere('.mocking'), { exclude: except() }),
      // Long statistical runs, and tests that start many processes or kill them.
      project('long', everywhere('.long'), { exclude: [...except(), AUDIT], isolate: false }),
      // It replaces the modules that add noise, which no other test may then get.
      project('audit', [AUDIT]),
      ...['browser', 'postgres', 'packaging', 'releases'].map((name) => project(name, [`test/${name}/**/*.test.ts`])),
    ],
  },
});
