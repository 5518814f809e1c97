import { operate } from '../client/api.ts';
import { Choice, Confirm, DialogButton } from './controls.tsx';

export function CancelRun({ run, issue }: { run: string; issue: string | null }) {
  return (
    <DialogButton label="Cancel run…">
      <Confirm
        title={`Cancel ${run}?`}
        label="Cancel the run"
        look="danger"
        perform={({ hold }) => operate('cancel', { run, hold: hold !== undefined })}
      >
        <p>Its processes are asked to stop, and are killed if they have not when the grace period ends.</p>
        {issue && (
          <Choice name="hold" label={`Also block ${issue}`}>
            Otherwise Reeve may start another run to recover the issue.
          </Choice>
        )}
      </Confirm>
    </DialogButton>
  );
}
