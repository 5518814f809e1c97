import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { type Passage, useTranscript } from '../client/transcript.ts';
import { withoutTerminalCodes } from '../format.ts';
import { Dot } from '../parts/badge.tsx';
import { Empty, Panel } from '../parts/layout.tsx';
import { Markdown } from '../parts/markdown.tsx';

/** How near the end a reader must be for the transcript to keep following. */
const NEAR_END_PX = 40;

export function Transcript({ run }: { run: string }) {
  const { passages, dropped, hasEnded, refusal } = useTranscript(run);
  const [isFollowing, setFollowing] = useState(true);
  const scroller = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    if (isFollowing) scroller.current?.scrollTo(0, scroller.current.scrollHeight);
  }, [passages, isFollowing]);

  const aside = (
    <>
      {!isFollowing && (
        <button type="button" class="link" onClick={() => setFollowing(true)}>
          Jump to the end
        </button>
      )}
      {!hasEnded && !refusal && (
        <span class="badge busy">
          <Dot status="running" /> Following
        </span>
      )}
    </>
  );
  return (
    <Panel title="Transcript" aside={aside}>
      <div
        ref={scroller}
        class="transcript"
        role="log"
        // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
        tabIndex={0}
        onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) =>
          setFollowing(scrollHeight - scrollTop - clientHeight < NEAR_END_PX)
        }
      >
        {dropped > 0 && (
          <p class="note">
            This is the end of a long transcript. For all of it: <code>reeve logs {run}</code>
          </p>
        )}
        {passages.map((passage, index) => (
          <Shown key={dropped + index} passage={passage} />
        ))}
        {refusal && <Empty title="The transcript could not be read">{refusal}</Empty>}
        {passages.length === 0 && !refusal && (
          <Empty title={hasEnded ? 'There is no output' : 'No output yet'} />
        )}
      </div>
    </Panel>
  );
}

function Shown({ passage }: { passage: Passage }) {
  switch (passage.type) {
    case 'output':
      return <span class={`output ${passage.stream}`}>{withoutTerminalCodes(passage.text)}</span>;
    case 'tool_call':
      return (
        <Folded
          kind="call"
          label={passage.name}
          gist={gistOf(passage.input)}
          text={JSON.stringify(passage.input, null, 2) ?? ''}
        />
      );
    case 'tool_result': {
      const text = withoutTerminalCodes(passage.output);
      return (
        <Folded
          kind={passage.isError ? 'result failed' : 'result'}
          label={passage.isError ? 'Error' : 'Result'}
          gist={text}
          text={text}
        />
      );
    }
    case 'text':
      return <Markdown class="text" text={passage.text} />;
    default:
      return <p class={`prose ${passage.type}`}>{passage.text}</p>;
  }
}

/** A tool's text arguments, such as its command or path, say most about what it did. */
function gistOf(input: unknown): string {
  const values = typeof input === 'object' && input !== null ? Object.values(input) : [input];
  return values.filter((value) => typeof value === 'string').join('  ');
}

function Folded({ kind, label, gist, text }: { kind: string; label: string; gist: string; text: string }) {
  return (
    <details class={kind}>
      <summary>
        <strong>{label}</strong>
        <code class="clamp">{gist.slice(0, 200)}</code>
      </summary>
      <pre>{text}</pre>
    </details>
  );
}
