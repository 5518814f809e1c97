import type { AgentItem } from '../../views/agents.ts';
import { operate } from '../client/api.ts';
import { ActionButton, Confirm, DialogButton } from './controls.tsx';

export function AgentActions({
  agent: { name: agent, status, archivedAt, pausedByOperator, hold },
}: {
  agent: AgentItem;
}) {
  if (archivedAt) return null;
  const isPausedInGit = status === 'paused' && !pausedByOperator;
  return (
    <>
      <ActionButton label="Wake" perform={() => operate('wake', { agent })} />
      {hold?.since && <ActionButton label="Lift hold" perform={() => operate('resume', { agent })} />}
      {!isPausedInGit && (
        <ActionButton
          label={pausedByOperator ? 'Resume' : 'Pause'}
          perform={() => operate(pausedByOperator ? 'resume' : 'pause', { agent })}
        />
      )}
    </>
  );
}

/** Without a task key it resets them all. */
export function ResetSession({ agent, taskKey }: { agent: string; taskKey?: string }) {
  return (
    <DialogButton label={taskKey ? 'Reset…' : 'Reset all…'}>
      <Confirm
        title={taskKey ? `Reset the session for ${taskKey}?` : `Reset every session of ${agent}?`}
        label="Reset"
        look="danger"
        perform={() => operate('session_reset', { agent, taskKey })}
      >
        <p>
          The next run of {agent} starts a new conversation, with no memory of the old one. Checkpoints,
          receipts and comments stay.
        </p>
      </Confirm>
    </DialogButton>
  );
}
