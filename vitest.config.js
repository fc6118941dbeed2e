import { defineConfig } from 'vitest/config';

const slow = { testTimeout: 120_000, hookTimeout: 120_000 };
const suite = (name) => ({ test: { name, include: [`test/${name}/**/*.test.ts`], ...slow } });

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      { test: { name: 'unit', include: ['{packages,simulations}/**/*.test.ts', 'test/*.test.ts'], ...slow } },
      suite('packaging'),
    ],
  },
});
