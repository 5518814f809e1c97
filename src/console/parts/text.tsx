import type { ComponentChildren } from 'preact';
import { href } from '../client/route.ts';
import { capitalised, shortRevision } from '../format.ts';
import { Icon } from './icon.tsx';

type Section = 'issues' | 'agents' | 'runs' | 'calls';

export function Ref({
  to,
  name,
  children,
}: {
  to: Section;
  name: string | null;
  children?: ComponentChildren;
}) {
  if (name === null) return null;
  const isId = !children && (to === 'runs' || to === 'calls');
  return (
    <a class={isId ? 'ref id' : 'ref'} href={href(to, name)}>
      {children ?? name}
    </a>
  );
}

const IDS = /(?<![\w/-])((?:run|call)-[0-9a-z]{12})(?![\w/-])/;

/** One of Reeve's own sentences, with the runs and calls that it names as links. */
export function Sentence({ text }: { text: string }) {
  const shown = /^(it|the|a|an|agent|nothing|check|raise|mend|see|set|follow|answer)\b(?!-)/.test(text)
    ? capitalised(text)
    : text;
  return (
    <>
      {shown
        .split(IDS)
        .map((part, index) =>
          index % 2 === 0 ? (
            part
          ) : (
            <Ref key={index} to={part.startsWith('run') ? 'runs' : 'calls'} name={part} />
          ),
        )}
    </>
  );
}

export function Revision({ id }: { id: string }) {
  return <code title={id}>{shortRevision(id)}</code>;
}

/** Marks what is changed by a commit, and not here. */
export function GitOwned({ file }: { file: string }) {
  return (
    <p class="owned">
      <Icon name="lock" />
      <span>
        Read-only. Declared in <code>{file}</code>
      </span>
    </p>
  );
}
