// Usage: writer.ts DATABASE COMMITS. Prints the largest size of the write-ahead log that it saw.
import { statSync } from 'node:fs';
import { openStore } from '../../state/open.ts';
import { sync, syncState } from '../../state/tables/sync.ts';

const [path = '', commits] = process.argv.slice(2);
const store = await openStore(path);
let largest = 0;
for (let n = 0; n < Number(commits); n++) {
  await store.write(async (tx) => {
    await sync.update(tx, 1, { generation: (await syncState(tx)).generation + 1 });
    await tx.emit({ type: 'issue.comment', message: 'x'.repeat(30_000) });
  });
  largest = Math.max(largest, statSync(`${path}-wal`).size);
}
console.log(largest);
await store.close();
