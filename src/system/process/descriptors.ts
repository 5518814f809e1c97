import { openSync, readdirSync, readFileSync } from 'node:fs';

const O_CLOEXEC = 0o2000000;
const FIRST_EXTRA = 3;

let cover: ('ignore' | number)[] | undefined;

/**
 * The rest of a child's `stdio`, which puts /dev/null in the place of each descriptor that this process would
 * pass on, such as that of a shell's `200>lock`. Node withholds only low ones, and a folder that is held open
 * leads out of any sandbox. Linux only.
 */
export function coverForInherited(): ('ignore' | number)[] {
  if (cover) return cover;
  const passed = readdirSync('/proc/self/fd').map(Number).filter(isPassedOn);
  const blank = passed.length > 0 ? openSync('/dev/null', 'r') : 'ignore';
  const length = Math.max(...passed, FIRST_EXTRA - 1) + 1 - FIRST_EXTRA;
  cover = Array.from({ length }, (_, index) => (passed.includes(FIRST_EXTRA + index) ? blank : 'ignore'));
  return cover;
}

function isPassedOn(fd: number): boolean {
  try {
    const [, flags = ''] = /^flags:\s*(\d+)/m.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1')) ?? [];
    return fd >= FIRST_EXTRA && (Number.parseInt(flags, 8) & O_CLOEXEC) === 0;
  } catch {
    // It has been closed, as the listing's own has.
    return false;
  }
}
