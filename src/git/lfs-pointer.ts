import { readFileSync, statSync } from 'node:fs';

/** Git LFS takes nothing larger for a pointer. */
export const MAX_POINTER_BYTES = 1024;

const POINTER =
  /^version https:\/\/git-lfs\.github\.com\/spec\/v1\r?\n(?:ext-.*\r?\n)*oid sha256:[\da-f]{64}\r?\nsize \d+\s*$/;

/** False for whatever cannot be read, which its reader will report. */
export function isPointerFile(file: string): boolean {
  try {
    const stats = statSync(file);
    return stats.isFile() && stats.size <= MAX_POINTER_BYTES && POINTER.test(readFileSync(file, 'latin1'));
  } catch {
    return false;
  }
}
