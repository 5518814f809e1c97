import { useEffect, useMemo, useState } from 'preact/hooks';
import { printable } from '../../../specs/printable.ts';
import type { Description } from '../../views/describe/index.ts';
import { type PatchLine, patchLines } from '../../views/patch-lines.ts';
import { Refusal, request } from '../client/api.ts';
import { pathOf } from '../client/route.ts';
import { capitalised, plural } from '../format.ts';
import { Empty, Panel } from '../parts/layout.tsx';
import { Outside } from '../parts/markdown.tsx';

type Issue = Description<'issue'>;

interface Answer {
  patch: string;
  truncated: boolean;
  refusal?: string;
}

/** Files past this many lines begin folded. */
const UNFOLDED_LINES = 2000;

export function Changes({ issue }: { issue: Issue }) {
  const { name, branch, pullRequest, checks } = issue;
  const [answer, refresh] = useDiff(issue);
  const files = useMemo(() => filesOf(answer?.patch ?? ''), [answer]);
  const aside = (
    <span class="meta">
      {branch && <code>{branch}</code>}
      {pullRequest && (
        <Outside to={pullRequest.url}>
          Pull request #{pullRequest.number}, {pullRequest.state}
        </Outside>
      )}
      <button type="button" class="link" onClick={refresh}>
        Refresh
      </button>
    </span>
  );
  return (
    <Panel title="Changes" total={files.length} aside={aside}>
      {checks.length > 0 && <Checks checks={checks} />}
      {!answer && <p class="loading">Loading…</p>}
      {answer && files.length === 0 && !answer.truncated && (
        <Empty title={answer.refusal ? 'The diff cannot be shown' : 'No file has changed'}>
          {answer.refusal && capitalised(answer.refusal)}
        </Empty>
      )}
      {files.map((file) => (
        <File key={`${name} ${file.name}`} {...file} />
      ))}
      {answer?.truncated && <p class="padded soft">This is not all of the change. The clone has the rest.</p>}
    </Panel>
  );
}

/** A diff reads the whole clone, so it is asked for when the issue has moved on, and not at every event. */
function useDiff({ name, jobId, status, executionRunId, clone }: Issue): [Answer | null, () => void] {
  const [shown, setShown] = useState<{ name: string; answer: Answer } | null>(null);
  const [asked, setAsked] = useState(0);
  useEffect(() => {
    const leaving = new AbortController();
    void request(`${pathOf('issues', name)}/diff`, { signal: leaving.signal })
      .then((response) => response.json())
      .catch((error) => {
        const refusal = error instanceof Refusal ? error.message : 'The server did not answer.';
        return { patch: '', truncated: false, refusal };
      })
      .then((answer) => leaving.signal.aborted || setShown({ name, answer }));
    return () => leaving.abort();
  }, [name, jobId, status, executionRunId, clone, asked]);
  return [shown?.name === name ? shown.answer : null, () => setAsked(asked + 1)];
}

function Checks({ checks }: { checks: Issue['checks'] }) {
  return (
    <ul class="checks" aria-label="Checks">
      {checks.map(({ command, failure }, at) => (
        <li key={at}>
          <span class={`tag ${failure === null ? 'good' : 'bad'}`}>
            {failure === null ? 'Passed' : 'Failed'}
          </span>{' '}
          <code>{command}</code>
          {failure && <pre class="evidence">{failure}</pre>}
        </li>
      ))}
    </ul>
  );
}

interface ChangedFile {
  name: string;
  lines: PatchLine[];
  startsOpen: boolean;
}

function filesOf(patch: string): ChangedFile[] {
  const files: ChangedFile[] = [];
  for (const [at, line] of patchLines(patch).entries()) {
    const file = files.at(-1);
    if (line.kind === 'file') {
      const paths = line.text.slice('diff --git '.length);
      files.push({ name: /^a\/(.*) b\/\1$/.exec(paths)?.[1] ?? paths, lines: [], startsOpen: true });
    } else if (file && (line.kind !== 'header' || !/^(index|---|\+\+\+) /.test(line.text))) {
      file.lines.push(line);
      file.startsOpen = at < UNFOLDED_LINES;
    }
  }
  return files;
}

/** Marks that reorder text are shown as escapes, so that code cannot read otherwise than it runs. */
function File({ name, lines, startsOpen }: ChangedFile) {
  const [isOpen, setOpen] = useState(startsOpen);
  const count = (wanted: PatchLine['kind']) => lines.filter(({ kind }) => kind === wanted).length;
  return (
    <details class="patch" open={isOpen} onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>
        <code>{printable(name)}</code>{' '}
        <span class="faint figure">
          {plural(count('added'), 'line')} added, {count('removed')} removed
        </span>
      </summary>
      {isOpen && (
        <pre>
          {lines.map(({ kind, text }, at) => (
            <span key={at} class={kind}>
              {printable(`${text}\n`)}
            </span>
          ))}
        </pre>
      )}
    </details>
  );
}
