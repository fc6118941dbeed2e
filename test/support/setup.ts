import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const NOT_SOURCE = /^(dist|node_modules|LICENSE)$|\.test\.ts$/;

function lastChange(path: string): number {
  const stats = statSync(path);
  const names = stats.isDirectory() ? readdirSync(path).filter((name) => !NOT_SOURCE.test(name)) : [];
  return Math.max(stats.isFile() ? stats.ctimeMs : 0, ...names.map((name) => lastChange(join(path, name))));
}

export default function setUp() {
  build();
  // Test files share the earlier releases that they build.
  const releases = (process.env.BUILT_RELEASES = mkdtempSync(join(tmpdir(), 'hushrec-releases-')));
  return () => rmSync(releases, { recursive: true, force: true });
}

/** Tests of the command and of the SDK's bundle run what was built, so it has to be current. */
function build() {
  const outputs = ['dist/types', 'dist/client'];
  const builtAt = Math.min(...outputs.map((path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0));
  const changedAt = Math.max(...['packages', 'simulations', 'scripts', 'package-lock.json'].map(lastChange));
  if (changedAt >= builtAt) execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });
}
