import { operate } from '../client/api.ts';
import { useDescription } from '../client/views.ts';
import { plural } from '../format.ts';
import { Loaded } from '../parts/layout.tsx';
import { ActionButton, Confirm, DialogButton, fieldsOf, TextField, useAction } from './controls.tsx';

export function Retry({ issue, label = 'Retry', look }: { issue: string; label?: string; look?: 'primary' }) {
  return <ActionButton label={label} look={look} perform={() => operate('issue_retry', { issue })} />;
}

export function RetryFresh({ issue, job }: { issue: string; job: string }) {
  return (
    <DialogButton label="Retry fresh…">
      <FreshRetryDialog issue={issue} job={job} />
    </DialogButton>
  );
}

function FreshRetryDialog({ issue, job }: { issue: string; job: string }) {
  const view = useDescription('job', job);
  return (
    <Confirm
      title={`Start ${issue} again from nothing?`}
      label="Start a new job"
      look="danger"
      isReady={view.data !== undefined}
      perform={() => operate('issue_retry', { issue, fresh: true })}
    >
      <p>
        A new job has none of the checkpoints or receipts of {job}, so{' '}
        <strong>every side effect may happen a second time</strong>. A plain retry keeps them, and repeats
        nothing.
      </p>
      <Loaded view={view}>
        {({ calls, cut }) => {
          const tools = calls
            .filter(({ sideEffect }) => sideEffect === 'external' || sideEffect === 'memory')
            .filter(({ status }) => status === 'succeeded' || status === 'unknown')
            .map(({ tool }) => tool);
          const tally = [...new Set(tools)].map(
            (tool) => `${tool} (${plural(tools.filter((each) => each === tool).length, 'call')})`,
          );
          if (cut.includes('calls')) tally.push(`any before its last ${calls.length} calls`);
          if (tally.length === 0)
            return <p class="callout quiet">The ledger has no outside effect for this job.</p>;
          return <p class="callout warn">May be repeated: {tally.join(', ')}.</p>;
        }}
      </Loaded>
    </Confirm>
  );
}

interface ReplyProps {
  issue: string;
  label: string;
  /** What the person is replying to. */
  about: string;
  look?: 'primary';
}

export function Reply({ issue, label, about, look }: ReplyProps) {
  return (
    <DialogButton label={`${label}…`} look={look}>
      <Confirm
        title={`${label}: ${issue}`}
        label="Send"
        perform={({ message = '' }) => operate('issue_comment', { issue, message })}
      >
        <p class="prose">{about}</p>
        <TextField label="Comment" required />
      </Confirm>
    </DialogButton>
  );
}

export function CommentForm({ issue, wakes }: { issue: string; wakes: string | null }) {
  const { isBusy, act } = useAction();
  async function send(form: HTMLFormElement) {
    const { message = '', quiet } = fieldsOf(form);
    if (await act(() => operate('issue_comment', { issue, message, wake: !quiet }))) form.reset();
  }
  return (
    <form
      class="composer"
      onSubmit={(event) => {
        event.preventDefault();
        void send(event.currentTarget);
      }}
    >
      <textarea
        name="message"
        aria-label="Comment"
        placeholder="Write a comment"
        rows={2}
        required
        data-comment
      />
      <span class="faint">
        {wakes && (
          <label>
            <input type="checkbox" name="quiet" /> Do not wake {wakes}
          </label>
        )}
      </span>
      <button type="submit" aria-disabled={isBusy}>
        Comment
      </button>
    </form>
  );
}
