import { ReeveError } from '../../../specs/errors.ts';
import { getRun, isLive, runs } from '../../../state/tables/runs.ts';
import { fetchLogs } from '../../runner/shared-logs.ts';
import type { LogStream } from '../../system/logs/index.ts';
import { runFolder } from '../../system/places.ts';
import { runItem } from '../../views/items.ts';
import { transcriptOf } from '../../views/transcript.ts';
import { eventStream } from '../event-stream.ts';
import { API, route } from '../route.ts';

export const followTranscript = route({
  method: 'get',
  path: `${API}/runs/:name/transcript`,
  summary: "A run's transcript as server-sent events, until `end` gives the run. Last-Event-ID resumes.",
  access: 'operator',
  answer: 'text/event-stream',
  async handle(exchange) {
    const { http, name, read, backend } = exchange;
    const run = await read((db) => getRun(db, name));
    const current = () => read((db) => runs.get(db, run.id));
    const sent = positionsIn(http.req.header('last-event-id') || '0-0');

    return eventStream(exchange, async ({ send, signal }) => {
      await fetchLogs(backend, run);
      const folder = runFolder(backend.places, run.id);
      const isOver = async () => signal.aborted || !isLive(await current());
      async function copy(stream: LogStream): Promise<void> {
        for await (const [position, data] of transcriptOf({ run, folder, isOver }, stream, sent[stream])) {
          sent[stream] = position;
          await send([{ id: `${sent.stdout}-${sent.stderr}`, data }]);
        }
      }
      if (isLive(run)) await Promise.all([copy('stdout'), copy('stderr')]);
      else await copy('stdout').then(() => copy('stderr'));
      await send([{ event: 'end', data: runItem(await current()) }]);
    });
  },
});

function positionsIn(id: string): Record<LogStream, number> {
  const [, stdout, stderr] = /^(\d{1,15})-(\d{1,15})$/.exec(id) ?? [];
  if (!stderr) throw new ReeveError('usage', 'Last-Event-ID must be an id that this transcript gave.');
  return { stdout: Number(stdout), stderr: Number(stderr) };
}
