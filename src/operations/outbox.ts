import { createHash } from 'node:crypto';
import { closeSync, readSync } from 'node:fs';
import * as z from 'zod';
import { addComment, REEVE } from '../../reconciler/apply/comments.ts';
import { apply } from '../../reconciler/apply/index.ts';
import { aboutRun } from '../../reconciler/apply/run-event.ts';
import { missWait } from '../../reconciler/rules/completion.ts';
import { resumeWith } from '../../reconciler/rules/recover.ts';
import { messageOf, ReeveError } from '../../specs/errors.ts';
import { afterLineEnd, decode, detectEncoding } from '../../specs/parse/decode.ts';
import { oneLine, printable } from '../../specs/printable.ts';
import type { Snapshot } from '../../state/store.ts';
import { requests } from '../../state/tables/requests.ts';
import { runs } from '../../state/tables/runs.ts';
import { redactText } from '../system/logs/index.ts';
import { outboxFile, runFolder } from '../system/places.ts';
import { keptTo } from '../system/run-sight.ts';
import { openSeen, type Sight, statSeen } from '../system/sight.ts';
import { issueOfRun } from './access.ts';
import type { Backend } from './operation.ts';
import { admit, perform, ReusedIdError, requestFor } from './perform.ts';

const MAX_OUTBOX_BYTES = 8 * 1024 * 1024;
/** Past these the outbox is closed: it is being fed something other than reports. */
const MAX_REFUSALS = 20;
/** Starts the id under which a refusal is noted, so that they add up across passes. */
const REFUSAL = 'outbox:refused:';
const CLOSED = Number.MAX_SAFE_INTEGER;

/** A report that makes an issue wait. It is matched as text, so that one which is misspelt or is not JSON counts too. */
const ASKS_FOR_WAIT =
  /\bop["']?\s*:\s*["']?[\w -]*(block|review|approval|release)|\bblocks_?parent["']?\s*:(?!\s*false)/i;

const reportLine = z.looseObject({
  op: z.string(),
  requestId: z
    .string()
    .max(200)
    .regex(/^(?!outbox:)[ -~]+$/)
    .optional(),
});

/**
 * Applies the reports in a run's outbox, in order. Each is a request with an id, its own or its place in
 * the file, so it takes effect once however many reconcilers drain the file or die while doing so.
 * A last line with no line end may be half written, and is read only once the run is over.
 */
export async function drainOutbox(backend: Backend, runId: string, runIsOver = false): Promise<void> {
  const { store, places } = backend;
  const file = outboxFile(places, runId);
  const run = await store.read((db) => runs.get(db, runId));
  const [start, sight] = [run.outboxOffset, keptTo(run, file)];
  const stats = statSeen(file, sight);
  if (!stats?.isFile() || stats.size <= start) return;

  const bytes = readRange(file, sight, start, Math.min(stats.size, MAX_OUTBOX_BYTES));
  const head = readRange(file, sight, 0, 4);
  // A stray NUL at the start must not make UTF-16 of the reports that follow it.
  const encoding = decode(head).text.startsWith('{') ? detectEncoding(head) : 'utf-8';
  let position = 0;
  let refusals = await store.read((db) => countRefusals(db, runId));
  try {
    while (position < bytes.length && refusals < MAX_REFUSALS) {
      const lineEnd = afterLineEnd(bytes, position, encoding);
      if (lineEnd === -1 && !runIsOver) break;
      const end = lineEnd === -1 ? bytes.length : lineEnd;
      const { text, problem } = decode(bytes.subarray(position, end), encoding);
      const line = text.trim();
      // A message that was cut inside a character must not cost the report that carries it.
      if (problem && line.includes('\ufffd')) await noteUnreadable(backend, runId);
      if (line && !(await deliver(backend, runId, `outbox:${start + position}`, line))) refusals++;
      position = end;
    }
    const overflows = stats.size > MAX_OUTBOX_BYTES || refusals >= MAX_REFUSALS;
    const limits = `${MAX_OUTBOX_BYTES / 2 ** 20} MiB or ${MAX_REFUSALS} refused reports`;
    if (overflows)
      await complain(
        backend,
        runId,
        'outbox:closed',
        `The rest of the outbox of ${runId} is ignored: it is past ${limits}.`,
        { mayHaveWaited: true, isConflict: false },
      );
    if (overflows || position > 0) {
      await store.write((tx) =>
        runs.update(tx, runId, { outboxOffset: overflows ? CLOSED : start + position }),
      );
    }
  } catch (error) {
    // Another reconciler has settled the run, and drained the outbox first.
    if (!(error instanceof ReeveError && error.kind === 'unauthorized')) throw error;
  }
}

/** Resolves to whether the report was accepted. Nobody is there to hear a refusal, so it becomes a comment. */
async function deliver(backend: Backend, runId: string, place: string, line: string): Promise<boolean> {
  let id = place;
  try {
    const { op, requestId, ...input } = parseReport(line);
    id = requestId ?? place;
    if (!admit(op, input, 'runs').operation.isReport)
      throw new ReeveError('usage', `${op} needs an answer, so it cannot go in the outbox`);
    await perform(backend, { runId, requestId: id }, op, input);
    return true;
  } catch (error) {
    // Any other error would meet this line again in every pass, and the run would never be settled.
    if (error instanceof ReeveError && (error.kind === 'unavailable' || error.kind === 'unauthorized'))
      throw error;
    const text = `A report of ${runId} was refused: ${messageOf(error)}\nThe report: ${line}`;
    const about = {
      mayHaveWaited: ASKS_FOR_WAIT.test(line),
      isConflict: error instanceof ReeveError && error.kind === 'conflict',
    };
    // An id that another report has used would swallow the refusal, which then goes by the line's place.
    const digest = id === place ? null : createHash('sha256').update(line).digest('hex');
    await complain(backend, runId, id, text, about, digest).catch((clash) => {
      if (!(clash instanceof ReusedIdError)) throw clash;
      return complain(backend, runId, place, text, about);
    });
    return false;
  }
}

function noteUnreadable(backend: Backend, runId: string) {
  const text = `Some bytes in the outbox of ${runId} are not text, and are shown as \ufffd. Write it in UTF-8.`;
  return complain(backend, runId, 'outbox:encoding', text, { mayHaveWaited: false, isConflict: false });
}

function parseReport(line: string) {
  try {
    return reportLine.parse(JSON.parse(line));
  } catch {
    throw new ReeveError(
      'usage',
      'a report is one line of JSON, such as {"op":"issue_comment","message":"Hello"}',
    );
  }
}

function complain(
  backend: Backend,
  runId: string,
  requestId: string,
  text: string,
  { mayHaveWaited, isConflict }: { mayHaveWaited: boolean; isConflict: boolean },
  digest: string | null = null,
) {
  const body = printable(redactText(runFolder(backend.places, runId), text).slice(0, 8000));
  return requestFor(backend, { runId, requestId }, false, digest).write(async (tx) => {
    const run = await runs.get(tx, runId);
    const issue = await issueOfRun(tx, run);
    if (issue) {
      const block = mayHaveWaited ? missWait(issue, runId, isConflict) : [];
      const remedy =
        block.length > 0
          ? `\nThe issue is blocked, so that it does not finish without it. ${resumeWith(issue.name)}`
          : '';
      await apply(tx, block);
      await addComment(tx, issue.name, { ...REEVE, runId }, body + remedy);
    }
    await tx.emit(aboutRun(run, 'run.refused', oneLine(body, 500)));
    await requests.insert(tx, { runId, id: REFUSAL + requestId, result: {} });
    return { message: body };
  });
}

function countRefusals(db: Snapshot, runId: string): Promise<number> {
  return requests.count(db, 'WHERE run_id = ? AND id LIKE ?', [runId, `${REFUSAL}%`]);
}

function readRange(file: string, sight: Sight, start: number, end: number): Buffer {
  const buffer = Buffer.alloc(Math.max(0, end - start));
  const { fd } = openSeen(file, sight);
  try {
    return buffer.subarray(0, readSync(fd, buffer, 0, buffer.length, start));
  } finally {
    closeSync(fd);
  }
}
