import { appendFileSync, existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import type { Store } from '../../state/store.ts';
import type { Places } from './places.ts';

/** Each part is a transaction of its own, so that a large file never holds the write lock for long. */
const PART_BYTES = 512 * 1024;

export interface Site {
  store: Store;
  places: Pick<Places, 'stateDir'>;
}

/**
 * Copies a file of the state folder, which never changes again, into the store for other hosts.
 * It counts as there only once its last part is. Sharing it twice is harmless.
 */
export async function shareFile({ store, places }: Site, file: string, content: Buffer): Promise<void> {
  const path = relative(places.stateDir, file);
  if ((await lastPart(store, path)) !== null) return;
  const parts = Math.max(1, Math.ceil(content.length / PART_BYTES));
  for (let part = 0; part < parts; part++) {
    const data = gzipSync(content.subarray(part * PART_BYTES, (part + 1) * PART_BYTES)).toString('base64');
    await store.write((tx) =>
      tx.run(
        'INSERT INTO shared_files (path, part, is_last, data, created_at) VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING',
        [path, part, Number(part === parts - 1), data, tx.now],
      ),
    );
  }
}

/** Makes a shared file appear in this host's state folder. Resolves to whether it is there now. */
export async function fetchFile({ store, places }: Site, file: string): Promise<boolean> {
  if (existsSync(file)) return true;
  const path = relative(places.stateDir, file);
  const last = await lastPart(store, path);
  if (last === null) return false;

  const draft = `${file}.${process.pid}.${performance.now()}`;
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  writeFileSync(draft, '');
  for (let part = 0; part <= last; part++) {
    const [row] = await store.read((db) =>
      db.all<{ data: string }>('SELECT data FROM shared_files WHERE path = ? AND part = ?', [path, part]),
    );
    if (!row) return false;
    appendFileSync(draft, gunzipSync(Buffer.from(row.data, 'base64')), { flush: part === last });
  }
  renameSync(draft, file);
  return true;
}

async function lastPart(store: Store, path: string): Promise<number | null> {
  const [row] = await store.read((db) =>
    db.all<{ part: number }>('SELECT part FROM shared_files WHERE path = ? AND is_last = 1', [path]),
  );
  return row?.part ?? null;
}
