type Optional = string | undefined;

/**
 * What the console sends to each operation that it offers. The operations' own types would bring the
 * server's code under the browser's globals, so `src/server/console-inputs.ts` checks these against them.
 */
export interface Inputs {
  wake: { agent: string; issue?: string };
  pause: { agent: string };
  resume: { agent: string };
  session_reset: { agent: string; taskKey: Optional };
  notifications_resend: { target: string };
  cancel: { run: string; hold: boolean };
  issue_comment: { issue: string; message: string; wake?: boolean };
  issue_retry: { issue: string; fresh?: boolean };
  issue_done: { issue: string };
  approve: { id: string; message: Optional };
  reject: { id: string; message: Optional };
  ledger_resolve: { call: string; as: 'succeeded' | 'failed'; response?: Optional };
}
