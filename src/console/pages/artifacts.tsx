import { useEffect, useState } from 'preact/hooks';
import type { ItemOf } from '../../views/lists.ts';
import { Refusal, request } from '../client/api.ts';
import { pathOf } from '../client/route.ts';
import { useList } from '../client/views.ts';
import { bytes } from '../format.ts';
import { Dialog, openDialog } from '../parts/dialog.tsx';
import { Panel } from '../parts/layout.tsx';

type Artifact = ItemOf<'artifacts'>;

interface Content {
  url?: string;
  text?: string;
  note: string;
}

const PREVIEW_BYTES = 256 * 1024;

export function Artifacts({ issue }: { issue: string }) {
  const { data: artifacts = [] } = useList('artifacts', { issue });
  if (artifacts.length === 0) return null;
  return (
    <Panel title="Artifacts" total={artifacts.length}>
      <ul class="rows">
        {artifacts.map((artifact) => (
          <li key={artifact.id}>
            <div>
              {/^https?:\/\//.test(artifact.path) ? (
                <a href={artifact.path} target="_blank" rel="noreferrer noopener">
                  {artifact.path}
                </a>
              ) : (
                <button
                  type="button"
                  class="link"
                  onClick={() => openDialog(<Preview artifact={artifact} />)}
                >
                  {fileName(artifact)}
                </button>
              )}
              <p class="faint">{artifact.description}</p>
            </div>
            <span class="faint figure">{artifact.size !== null && bytes(artifact.size)}</span>
          </li>
        ))}
      </ul>
    </Panel>
  );
}

function fileName({ path }: Artifact): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

function Preview({ artifact }: { artifact: Artifact }) {
  const [content, setContent] = useState<Content>({ note: 'Loading…' });
  useEffect(() => {
    const closing = new AbortController();
    load(artifact, closing.signal).then(setContent, (error) =>
      setContent({ note: error instanceof Refusal ? error.message : 'The server did not answer.' }),
    );
    return () => closing.abort();
  }, [artifact]);
  return (
    <Dialog title={fileName(artifact)} wide>
      <div class="preview">
        <code class="faint">{artifact.path}</code>
        {content.text && <pre class="evidence">{content.text}</pre>}
        <footer class="actions">
          <span class="soft">{content.note}</span>
          {content.url && (
            <a class="button" href={content.url} download={fileName(artifact)}>
              Download
            </a>
          )}
        </footer>
      </div>
    </Dialog>
  );
}

/** An agent wrote it, so it is shown as text or saved as bytes, and never rendered. */
async function load({ id }: Artifact, signal: AbortSignal): Promise<Content> {
  const response = await request(`${pathOf('artifacts', id)}/content`, { signal });
  const file = new Blob([await response.blob()], { type: 'application/octet-stream' });
  const text = await file.slice(0, PREVIEW_BYTES).text();
  signal.throwIfAborted();
  const url = URL.createObjectURL(file);
  signal.addEventListener('abort', () => URL.revokeObjectURL(url));
  if (text.includes('\0') || text.startsWith('%PDF')) return { url, note: 'This is not a text file.' };
  return { url, text, note: file.size > PREVIEW_BYTES ? `These are its first ${bytes(PREVIEW_BYTES)}.` : '' };
}
