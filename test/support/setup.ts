import { execFileSync } from 'node:child_process';

/** Tests of the command and of the SDK's bundle run what was built, so it has to be current. */
export default function build() {
  execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });
}
