import { existsSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { oneLine, printable } from '../../../specs/printable.ts';
import { isLive, type Run, runs } from '../../../state/tables/runs.ts';
import { fetchLogs } from '../../runner/shared-logs.ts';
import { followLog, type LogStream, readLog } from '../../system/logs/index.ts';
import { type Places, runFolder } from '../../system/places.ts';
import { inspect } from '../../system/process/inspect.ts';
import { openState } from '../../system/state-folder.ts';
import { runNamed } from '../../views/run-named.ts';
import { printsEvents, transcriptOf } from '../../views/transcript.ts';
import { entryText } from '../../views/transcript-text.ts';
import { type CommonOptions, locate } from '../options.ts';
import { note } from '../output.ts';

type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

export async function run(
  [name = '']: string[],
  options: CommonOptions & { follow?: boolean; raw?: boolean },
): Promise<number> {
  const places = locate(options);
  const store = await openState(places, options.db);
  const copy = (stream: LogStream, chunks: Chunks) => deliver(stream, chunks, options.output);
  try {
    const found = await store.read((db) => runNamed(db, name));
    const folder = runFolder(places, found.id);
    const current = () => store.read((db) => runs.get(db, found.id));
    const isRaw = options.raw || !printsEvents(found);

    await fetchLogs({ store, places }, found);

    if (store.isShared && found.status === 'running' && !existsSync(folder)) {
      note(
        `${found.id} is live on host ${found.host}. Its log can be read there now, and here once it ends.`,
      );
    } else if (options.follow && isLive(found)) {
      if (found.startedAt === null) note(`${found.id} is queued. Waiting for a reconciler to start it.`);
      const hasEnded = endDetector(places);
      const isOver = async () => hasEnded(await current());
      await Promise.all([
        copy('stdout', isRaw ? followLog(folder, 'stdout', isOver) : readable(found, folder, isOver)),
        copy('stderr', followLog(folder, 'stderr', isOver)),
      ]);
    } else if (existsSync(folder)) {
      await copy('stdout', isRaw ? readLog(folder, 'stdout') : readable(found, folder, async () => true));
      await copy('stderr', readLog(folder, 'stderr'));
    } else if (found.abandoned) {
      note(
        `${found.id} was lost with host ${found.host}. Its log is there, and comes here when that host is back.`,
      );
    } else if (found.startedAt !== null) {
      note(`note: ${oneLine(folder)} is gone, so this is only the stored end of each log.`);
      await copy('stdout', [Buffer.from(found.stdoutExcerpt ?? '')]);
      await copy('stderr', [Buffer.from(found.stderrExcerpt ?? '')]);
    }
    noteIfUnstarted(await current());
    return 0;
  } finally {
    await store.close();
  }
}

async function* readable(run: Run, folder: string, isOver: () => Promise<boolean>): AsyncIterable<Buffer> {
  for await (const [, entry] of transcriptOf({ run, folder, isOver }, 'stdout', 0))
    yield Buffer.from(entry.type === 'output' ? entry.text : `${entryText(entry)}\n`);
}

/** While no reconciler lives the store never hears of a run's end, so its processes are asked too. */
function endDetector(places: Places): (run: Run) => boolean {
  return (run) => {
    const folder = runFolder(places, run.id);
    if (!isLive(run)) return true;
    return run.handle !== null && existsSync(folder) && inspect(folder, JSON.parse(run.handle)) === 'gone';
  };
}

function noteIfUnstarted(run: Run): void {
  if (run.startedAt !== null) return;
  if (isLive(run)) note(`${run.id} is queued, and has no output yet.`);
  else note(`${run.id} never started: ${oneLine(run.error ?? run.stopRequest ?? run.status)}`);
}

/** A pipe gets the very bytes, and a terminal printable text. As JSON each piece is one line on stdout. */
async function deliver(stream: LogStream, chunks: Chunks, format: CommonOptions['output']): Promise<void> {
  const target = format === 'json' ? process.stdout : process[stream];
  const write = (data: string | Buffer) => new Promise((done) => target.write(data, done));
  if (format === 'json') {
    for await (const text of textOf(chunks)) await write(`${JSON.stringify({ stream, text })}\n`);
  } else if (target.isTTY) {
    for await (const text of textOf(chunks)) await write(printable(text));
  } else {
    for await (const chunk of chunks) await write(chunk);
  }
}

/** Never splits a character, or a CRLF, between two pieces. */
async function* textOf(chunks: Chunks): AsyncIterable<string> {
  const decoder = new StringDecoder();
  let held = '';
  for await (const chunk of chunks) {
    const text = held + decoder.write(chunk);
    held = text.endsWith('\r') ? '\r' : '';
    if (text.length > held.length) yield text.slice(0, text.length - held.length);
  }
  const rest = held + decoder.end();
  if (rest) yield rest;
}
