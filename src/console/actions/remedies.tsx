import type { Remedy } from '../../../reconciler/rules/causes.ts';
import { operate } from '../client/api.ts';
import { ActionButton } from './controls.tsx';
import { Reply, Retry } from './issue.tsx';
import { Decide, ResolveCall } from './ledger.tsx';

/** The buttons that resolve what needs a person. */
export function RemedyButtons({ remedy }: { remedy: Remedy }) {
  switch (remedy.type) {
    case 'resolve':
      return <ResolveCall call={remedy.call} />;
    case 'decide':
      return <Decide {...remedy} />;
    case 'retry':
      return <Retry issue={remedy.issue} look="primary" />;
    case 'answer':
      return <Reply issue={remedy.issue} label="Answer" about={remedy.question} look="primary" />;
    case 'review':
      return (
        <>
          <Reply
            issue={remedy.issue}
            label="Ask for changes"
            about="Your comment goes to the issue's assignee."
          />
          <ActionButton
            label="Mark done"
            look="primary"
            perform={() => operate('issue_done', { issue: remedy.issue })}
          />
        </>
      );
    case 'wake':
      return (
        <ActionButton
          label="Wake"
          look="primary"
          perform={() => operate('wake', { agent: remedy.agent, issue: remedy.issue })}
        />
      );
    case 'resend':
      return (
        <ActionButton
          label="Resend"
          look="primary"
          perform={() => operate('notifications_resend', { target: remedy.target })}
        />
      );
    case 'reopen':
      return <Retry issue={remedy.blocker} label={`Reopen ${remedy.blocker}`} look="primary" />;
  }
}
