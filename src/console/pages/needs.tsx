import { useState } from 'preact/hooks';
import type { Remedy } from '../../../reconciler/rules/causes.ts';
import type { Diagnostic } from '../../../specs/diagnostic.ts';
import type { FleetStatus, Listed as Need } from '../../views/status.ts';
import { RemedyButtons } from '../actions/remedies.tsx';
import { count } from '../format.ts';
import { Icon } from '../parts/icon.tsx';
import { Empty, Panel } from '../parts/layout.tsx';
import { Ref, Revision, Sentence } from '../parts/text.tsx';

const SHOWN_AT_A_TIME = 20;
const MAX_DIAGNOSTICS = 5;

/** Most pressing first. */
const SORTS = {
  reconciler: ['No reconciler', 'bad'],
  resolve: ['Unknown outcome', 'bad'],
  revision: ['Revision', 'bad'],
  resend: ['Undelivered', 'bad'],
  decide: ['Approval', 'warn'],
  answer: ['Question', 'warn'],
  retry: ['Stopped', 'warn'],
  reopen: ['Dead blocker', 'warn'],
  agent: ['Agent', 'warn'],
  project: ['Project', 'warn'],
  budget: ['Over budget', 'warn'],
  review: ['Review', 'review'],
  wake: ['Resting', 'quiet'],
  waiting: ['Waiting', 'quiet'],
} satisfies Record<
  Remedy['type'] | 'reconciler' | 'revision' | 'agent' | 'project' | 'budget' | 'waiting',
  [label: string, tone: string]
>;

function sortOf({ kind, remedy }: Need): keyof typeof SORTS {
  const hasOwnSort =
    kind === 'reconciler' ||
    kind === 'revision' ||
    kind === 'agent' ||
    kind === 'project' ||
    kind === 'budget';
  return remedy?.type ?? (hasOwnSort ? kind : 'waiting');
}

export function Needs({ fleet: { needsPerson, revision, counts } }: { fleet: FleetStatus }) {
  const [limit, setLimit] = useState(SHOWN_AT_A_TIME);
  const rank = (need: Need) => Object.keys(SORTS).indexOf(sortOf(need));
  const needs = needsPerson.toSorted((a, b) => rank(a) - rank(b));
  return (
    <Panel title="Needs a person" total={counts.needsPerson}>
      {needs.length === 0 && <AllClear hasAgents={Object.keys(counts.agents).length > 0} />}
      <ul class="needs">
        {needs.slice(0, limit).map((need) => (
          <NeedRow
            key={`${need.kind} ${need.name} ${need.remedy?.type ?? need.why}`}
            need={need}
            diagnostics={revision.problem?.diagnostics ?? []}
          />
        ))}
      </ul>
      {needs.length > limit && (
        <button type="button" class="more" onClick={() => setLimit(limit + SHOWN_AT_A_TIME)}>
          Show more ({count(needs.length - limit)} left)
        </button>
      )}
    </Panel>
  );
}

function AllClear({ hasAgents }: { hasAgents: boolean }) {
  return (
    <div class="all-clear">
      <Icon name="check" />
      <Empty title="Nothing needs you">
        {hasAgents ? (
          'Approvals, questions, stopped issues and unknown outcomes appear here.'
        ) : (
          <>
            There are no agents yet. Run <code>reeve init</code> in your repository, and commit what it
            writes.
          </>
        )}
      </Empty>
    </div>
  );
}

function NeedRow({ need, diagnostics }: { need: Need; diagnostics: Diagnostic[] }) {
  const { kind, why, next, remedy, behind, work } = need;
  const [label, tone] = SORTS[sortOf(need)];
  const errors = kind === 'revision' ? diagnostics.filter(({ severity }) => severity === 'error') : [];
  return (
    <li data-row>
      <span class={`tag ${tone}`}>{label}</span>
      <div class="account">
        <h3>
          <Subject need={need} />
        </h3>
        {errors.length === 0 && (
          <p class="soft clamp-2">
            <Sentence text={remedy && 'question' in remedy ? remedy.question : why} />
          </p>
        )}
        {errors.slice(0, MAX_DIAGNOSTICS).map((diagnostic, index) => (
          <Fault key={index} diagnostic={diagnostic} />
        ))}
        {errors.length > MAX_DIAGNOSTICS && <p class="soft">And {errors.length - MAX_DIAGNOSTICS} more.</p>}
        {remedy?.type === 'review' && work?.branch && (
          <p>
            <Ref to="issues" name={remedy.issue}>
              See the changes and checks
            </Ref>
          </p>
        )}
        {behind && behind.count > 0 && <Behind {...behind} />}
        {!remedy && (
          <p class="faint">
            <Sentence text={next} />
          </p>
        )}
      </div>
      {remedy && (
        <div class="actions">
          <RemedyButtons remedy={remedy} />
        </div>
      )}
    </li>
  );
}

function Behind({ count: total, issues }: NonNullable<Need['behind']>) {
  return (
    <p class="faint">
      It holds up {issues.map((name, at) => [at > 0 && ', ', <Ref key={name} to="issues" name={name} />])}
      {total > issues.length && ` and ${count(total - issues.length)} more`}
    </p>
  );
}

function Subject({ need: { kind, name, title } }: { need: Need }) {
  if (kind === 'issue')
    return (
      <Ref to="issues" name={name}>
        {title}
      </Ref>
    );
  if (kind === 'call') return <Ref to="calls" name={name} />;
  if (kind === 'reconciler') return <>Work is overdue</>;
  if (kind === 'budget' || kind === 'agent')
    return (
      <>
        {name ? <Ref to="agents" name={name} /> : 'The fleet'}{' '}
        {kind === 'budget' ? 'starts no new runs' : 'is held up'}
      </>
    );
  if (kind === 'notifications') return <>Notifications do not reach {name}</>;
  if (kind === 'project') return <>Project {name} cannot be looked at</>;
  if (kind === 'revision') return <>{name ? <Revision id={name} /> : 'The source'} was not applied</>;
  return <>{name}</>;
}

function Fault({ diagnostic }: { diagnostic: Diagnostic }) {
  const { file, line, column, message, hint, excerpt, excerptColumn = 1, length = 1 } = diagnostic;
  const start = Math.max(0, column - excerptColumn);
  return (
    <div class="fault">
      <p>
        <code>{`${file}:${line}:${column}`}</code> {message}
        {hint && <span class="soft"> ({hint})</span>}
      </p>
      {excerpt && (
        <pre>
          {excerpt.slice(0, start)}
          <mark>{excerpt.slice(start, start + length)}</mark>
          {excerpt.slice(start + length)}
        </pre>
      )}
    </div>
  );
}
