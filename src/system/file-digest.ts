import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { openSeen, type Sight, statSeen } from './sight.ts';

export interface FileDigest {
  size: number;
  sha256: string;
}

/** Null if `path` is not a regular file in sight. Memory stays flat, whatever its size. */
export async function digestFile(path: string, sight: Sight): Promise<FileDigest | null> {
  if (!statSeen(path, sight)?.isFile()) return null;
  const hash = createHash('sha256');
  let size = 0;
  for await (const chunk of createReadStream('', { fd: openSeen(path, sight).fd })) {
    hash.update(chunk);
    size += chunk.length;
  }
  return { size, sha256: hash.digest('hex') };
}
