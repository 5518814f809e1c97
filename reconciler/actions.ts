import type { IssueStatus } from '../specs/kinds/issue.ts';
import type { Kind, Resource } from '../specs/resource.ts';
import type { AgentHold } from '../state/tables/agents.ts';
import type { Author } from '../state/tables/comments.ts';
import type { Issue, RepeatRisk, Wait } from '../state/tables/issues.ts';
import type { Delivery, DeliveryRequest } from '../state/tables/job-deliveries.ts';
import type { Slot } from '../state/tables/routines.ts';
import type { EndedStatus, Run, Signalled, Usage } from '../state/tables/runs.ts';
import type { Conversation } from '../state/tables/sessions.ts';
import type { BudgetLevel } from '../state/tables/spend.ts';
import type { Step, StepStatus } from '../state/tables/steps.ts';
import type { Wake } from '../state/tables/wakes.ts';

/** What a rule asks for. `reason` is for people: it is what the event log, `plan` and `describe` show. */
export type Action =
  ResourceAction | AgentAction | IssueAction | WakeAction | RunAction | ScheduleAction | DeliveryAction;

export type ActionOf<Type extends Action['type']> = Extract<Action, { type: Type }>;

/** An action's own fields. */
export type Change<Type extends Action['type']> = Omit<ActionOf<Type>, 'type'>;

type With<Variants> = Variants & { reason: string };

export type ResourceAction = With<
  | { type: 'rename_resource'; kind: Kind; from: string; to: string }
  | { type: 'declare_resource'; resource: Resource; change: 'create' | 'update' | 'restore' }
  | { type: 'move_resource'; kind: Kind; name: string; file: string }
  | { type: 'archive_resource'; kind: Kind; name: string }
>;

type AgentAction = With<
  /** Takes the place of any hold for the same host. */
  | { type: 'hold_agent'; agent: string; hold: AgentHold; isNews: boolean }
  | { type: 'release_agent'; agent: string; hold: AgentHold }
  | { type: 'count_strikes'; agent: string; strikes: number }
>;

type NewIssue = Pick<Issue, 'name' | 'origin' | 'title' | 'description' | 'status' | 'priority'> &
  Partial<
    Pick<
      Issue,
      'assigneeAgent' | 'assigneeUser' | 'parent' | 'runSpec' | 'wait' | 'routine' | 'rootJobId' | 'depth'
    >
  > &
  Partial<Pick<Issue, 'creatorJobId' | 'creatorRunId' | 'firstAssignee' | 'project'>>;

type IssueEdit = Partial<
  Pick<
    Issue,
    | 'origin'
    | 'title'
    | 'description'
    | 'priority'
    | 'parent'
    | 'runSpec'
    | 'project'
    | 'archivedAt'
    | 'beforeRemoval'
  >
>;

type IssueAction = With<
  | { type: 'create_issue'; issue: NewIssue }
  | { type: 'edit_issue'; issue: string; edit: IssueEdit }
  | { type: 'declare_blockers'; issue: string; blockers: string[] }
  | { type: 'assign_issue'; issue: string; agent: string | null; user: string | null }
  /** `byRun` is the run that asked, which is then not stopped. `unmet` is for a reviewer. */
  | {
      type: 'set_status';
      issue: string;
      status: IssueStatus;
      wait?: Wait | null;
      byRun?: string;
      unmet?: string[];
    }
  /** Returns work in review to `todo`, and its job to the step that can act on feedback. */
  | { type: 'send_back'; issue: string; by: string }
  /** Reeve gives up and asks a person, in a comment. With `call`, the wait is for that call to be resolved. */
  | {
      type: 'block_issue';
      issue: string;
      comment?: string;
      byRun?: string;
      call?: string;
      endsWithHold?: true;
    }
  /** Only `issue retry` lifts it, whatever becomes of the issue's status meanwhile. */
  | { type: 'hold_issue'; issue: string; risk: RepeatRisk }
  | { type: 'await_blockers'; issue: string }
  | { type: 'blockers_resolved'; issue: string }
  | { type: 'children_completed'; issue: string }
>;

export type WakeRequest = Pick<Wake, 'agent' | 'source' | 'reason'> &
  Partial<Pick<Wake, 'issue' | 'taskKey' | 'jobId' | 'notBefore'>>;

type WakeAction = With<
  /** With `skip` the wake is only recorded, with that as the reason why no run follows. */
  { type: 'wake_agent'; wake: WakeRequest; skip?: string } | { type: 'skip_wake'; wake: Wake }
>;

export type Ending = { status: EndedStatus; usage: Partial<Usage>; ranMs: number | null } & Pick<
  Run,
  | 'liveness'
  | 'exitCode'
  | 'errorCode'
  | 'error'
  | 'failure'
  | 'retryAt'
  | 'summary'
  | 'stdoutExcerpt'
  | 'stderrExcerpt'
  | 'sessionId'
  | 'filesWritten'
  | 'refusedHosts'
  | 'endedAt'
>;

type RunAction = With<
  | { type: 'queue_run'; wake: Wake; host: string; owner: string }
  | { type: 'start_run'; run: Run; handle: string; tokenHash: string }
  | { type: 'requeue_run'; run: Run }
  | { type: 'adopt_run'; run: Run; owner: string }
  | { type: 'stop_run'; run: Run }
  | { type: 'defer_run'; run: Run }
  | { type: 'give_back_run'; run: Run; causedHold: boolean }
  | { type: 'signal_run'; run: Run; verdict: Signalled['verdict'] }
  | { type: 'meter_run'; run: Run; usage: Partial<Usage> }
  | { type: 'keep_session'; run: Run; conversation: Conversation | null }
  | { type: 'end_run'; run: Run; ending: Ending }
  | { type: 'end_step'; step: Step; status: Exclude<StepStatus, 'ready' | 'running'>; output?: unknown }
>;

type ScheduleAction = With<
  | { type: 'advance_timer'; agent: string; to: number }
  | { type: 'record_slot'; slot: Slot }
  | { type: 'advance_routine'; routine: string; lastSlotAt: number; nextSlotAt: number }
  | { type: 'announce_budget'; agent: string | null; level: BudgetLevel }
>;

type DeliveryAction = With<
  | { type: 'request_delivery'; issue: string; request: DeliveryRequest }
  | { type: 'note_delivery'; jobId: string; changes: Partial<Delivery> }
  /** For these two `reason` is the whole text, for the agent. */
  | { type: 'return_work'; issue: string; runId: string }
  | { type: 'give_feedback'; issue: string; author: Author }
>;
