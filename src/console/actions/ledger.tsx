import { operate } from '../client/api.ts';
import { useDescription } from '../client/views.ts';
import { indentedJson } from '../format.ts';
import { Facts, Loaded } from '../parts/layout.tsx';
import { Choice, Confirm, DialogButton, TextField } from './controls.tsx';

export function ResolveCall({ call }: { call: string }) {
  return (
    <DialogButton label="Resolve…" look="primary">
      <ResolveDialog id={call} />
    </DialogButton>
  );
}

function ResolveDialog({ id }: { id: string }) {
  const view = useDescription('call', id);
  return (
    <Confirm
      title={`Did ${view.data?.tool ?? id} take effect?`}
      label="Resolve the call"
      isReady={view.data !== undefined}
      perform={({ outcome, response }) =>
        operate(
          'ledger_resolve',
          outcome === 'succeeded' ? { call: id, as: outcome, response } : { call: id, as: 'failed' },
        )
      }
    >
      <p>Reeve cannot tell, and will not guess. Check with the provider first: your answer is final.</p>
      <Loaded view={view}>
        {(call) => (
          <div class="evidence">
            <Facts
              of={{
                Sent:
                  call.startedAt &&
                  new Date(call.startedAt).toLocaleString(undefined, { timeZoneName: 'short' }),
                Error: call.error,
                Key: <code>{call.idempotencyKey}</code>,
                "Provider's id": call.correlationId && <code>{call.correlationId}</code>,
              }}
            />
            <pre>{indentedJson(call.args.text)}</pre>
          </div>
        )}
      </Loaded>
      <Choice name="outcome" value="succeeded" label="It happened">
        It is never sent again. If you are wrong, the job goes on without it.
      </Choice>
      <Choice name="outcome" value="failed" label="It did not happen">
        It is sent again when the job next asks. If you are wrong, it happens twice.
      </Choice>
      <TextField name="response" label="If it happened, the response to hand to the agent" />
    </Confirm>
  );
}

interface DecisionProps {
  approval: string;
  question: string;
  /** The call that is sent on approval, if it is one. */
  call: string | null;
}

export function Decide({ approval: id, question, call }: DecisionProps) {
  return (
    <>
      <DialogButton label="Reject…">
        <Confirm
          title={`Reject ${id}?`}
          label="Reject"
          look="danger"
          perform={({ message }) => operate('reject', { id, message })}
        >
          <p class="prose">{question}</p>
          <TextField label="A note for the agent" />
        </Confirm>
      </DialogButton>
      <DialogButton label="Approve…" look="primary">
        <Confirm
          title={`Approve ${id}?`}
          label="Approve"
          perform={({ message }) => operate('approve', { id, message })}
        >
          {call ? <StoredArguments id={call} /> : <p class="prose">{question}</p>}
          <TextField label="A note for the agent" />
        </Confirm>
      </DialogButton>
    </>
  );
}

function StoredArguments({ id }: { id: string }) {
  return (
    <Loaded view={useDescription('call', id)}>
      {({ tool, args }) => (
        <>
          <p>
            <strong>{tool}</strong> is called once, with these arguments.
          </p>
          <div class="evidence">
            <pre>{indentedJson(args.text)}</pre>
          </div>
          {args.file && (
            <p class="callout warn">
              This is only their start. The whole is in the state folder, in <code>{args.file}</code>.
            </p>
          )}
        </>
      )}
    </Loaded>
  );
}
