import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { ReeveError } from '../../../specs/errors.ts';
import { PRIORITIES } from '../../../specs/issue-words.ts';
import type { OperationName } from '../../operations/table.ts';
import { type CommandSpec, type OwnOptions, operating } from '../command.ts';
import { jsonOption } from '../json-option.ts';

const ISSUE = { '[name]': "the issue; inside a run, the run's own" };
const message = (help: string) => ({ flags: '-m, --message <text>', help });
const COMMENT = message('a comment to leave on the issue');
const ASSIGNEE = [
  { flags: '--agent <name>', help: 'the agent to assign it to', variable: 'REEVE_ASSIGNEE_AGENT' },
  { flags: '--user <name>', help: 'the person to assign it to', variable: 'REEVE_ASSIGNEE_USER' },
];

function withComment(name: string, operation: OperationName, summary: string): CommandSpec {
  const load = operating(([issue], { message }) => [operation, { issue, message }]);
  return { name, summary, args: ISSUE, options: [COMMENT], load };
}

const ISSUE_COMMANDS: readonly CommandSpec[] = [
  {
    name: 'list',
    summary: 'Inside a run: list your assignments and approvals',
    load: operating(() => ['assignments', {}]),
  },
  {
    name: 'show',
    summary: 'Read an issue with its comments and children',
    args: ISSUE,
    load: operating(([issue]) => ['issue_show', { issue }]),
  },
  withComment('checkout', 'issue_checkout', 'Take an issue; exits 1 if another run owns it'),
  withComment('release', 'issue_release', 'Give up a checkout; the issue goes back to todo'),
  {
    name: 'comment',
    summary: 'Comment on an issue, which wakes its agent',
    args: ISSUE,
    options: [COMMENT, { flags: '--no-wake', help: 'leave only a remark: wake nobody, and end no wait' }],
    load: operating(([issue], { message, wake }) => [
      'issue_comment',
      { issue, message: needed(message, '-m TEXT'), ...(!wake && { wake }) },
    ]),
  },
  withComment('done', 'issue_done', 'Finish an issue'),
  withComment('review', 'issue_review', 'Hand an issue to a person for review'),
  {
    name: 'block',
    summary: 'Say that an issue must wait, and for what',
    args: ISSUE,
    options: [
      message('what must be done before it can go on'),
      { flags: '--who <name>', help: 'the person or outside system that must do it' },
      { flags: '--external', help: 'the wait is for an outside system, and needs no person' },
      { flags: '--by <issue>', help: 'wait until this other issue is done' },
    ],
    load: operating(([issue], { message, who, external, by }) =>
      by
        ? ['issue_add_blocker', { issue, message, blocker: by }]
        : ['issue_block', { issue, message: needed(message, '-m TEXT or --by ISSUE'), who, external }],
    ),
  },
  {
    name: 'unblock',
    summary: 'Remove a blocker that was added at run time',
    args: ISSUE,
    options: [{ flags: '--by <issue>', help: 'the blocker' }],
    load: operating(([issue], { by }) => [
      'issue_remove_blocker',
      { issue, blocker: needed(by, '--by ISSUE') },
    ]),
  },
  {
    name: 'create',
    summary: "Create an issue; inside a run, a child of the run's own",
    args: { '[name]': 'a name for it; made from the title unless given' },
    options: [
      { flags: '--title <text>', help: 'the title; else the first line of the message, or the name' },
      message('the description'),
      ...ASSIGNEE,
      {
        flags: '--priority <level>',
        help: 'how urgent it is',
        choices: PRIORITIES,
      },
      { flags: '--parent <name>', help: 'the issue that it is part of' },
      { flags: '--blocks-parent', help: 'make the parent wait until this issue is done' },
      { flags: '--run-spec <name>', help: 'the RunSpec of its job' },
      { flags: '--project <name>', help: "the Project to change; else its parent's or its agent's" },
    ],
    load: operating(([name], options) => {
      const { message: description, agent, user, priority, parent, blocksParent, runSpec, project } = options;
      const title = options.title ?? firstLine(description) ?? name;
      return [
        'issue_create',
        { name, title, description, agent, user, priority, parent, blocksParent, runSpec, project },
      ];
    }),
  },
  {
    name: 'retry',
    summary: 'Put an issue back to todo with renewed budgets',
    details: 'Its job keeps its checkpoints and receipts, so finished side effects are not repeated.',
    args: ISSUE,
    options: [
      COMMENT,
      {
        flags: '--agent <name>',
        help: "all of this agent's blocked issues that are safe to retry",
        variable: 'REEVE_RETRY_AGENT',
      },
      { flags: '--rescope', help: "take the Tools' scopes as they are now, repeating nothing" },
      { flags: '--fresh', help: 'start a new job, which may repeat every side effect' },
    ],
    load: operating(([issue], { agent, message, fresh, rescope }) => [
      'issue_retry',
      { issue, agent, message, fresh, rescope },
    ]),
  },
  withComment('cancel', 'issue_cancel', 'Cancel an issue, and stop its run'),
  {
    name: 'assign',
    summary: 'Give an issue made or claimed at run time to someone else',
    args: ISSUE,
    options: ASSIGNEE,
    load: operating(([issue], { agent, user }) => ['issue_assign', { issue, agent, user }]),
  },
];

export const WORK_COMMANDS: readonly CommandSpec[] = [
  { name: 'issue', summary: 'Work on an issue, as an agent or a person', commands: ISSUE_COMMANDS },
  {
    name: 'checkpoint',
    summary: 'Inside a run: save where you are, or print the last checkpoint',
    options: [
      {
        flags: '--state <json>',
        help: 'any JSON value, @FILE, or - for stdin',
        variable: 'REEVE_CHECKPOINT_STATE',
      },
    ],
    load: operating((_args, { state }) =>
      state === undefined
        ? ['read_checkpoint', {}]
        : ['checkpoint', { state: jsonOption('--state', String(state)) }],
    ),
  },
  {
    name: 'next-action',
    summary: 'Inside a run: record what the next run should do first',
    options: [message('the next action')],
    load: operating((_args, { message }) => ['next_action', { message: needed(message, '-m TEXT') }]),
  },
  {
    name: 'artifact',
    summary: 'Inside a run: record a file or link that the job has produced',
    args: { '<path>': 'a file in the current folder or the workspace, or a URL' },
    options: [message('what it is')],
    load: operating(([path = ''], { message }) => [
      'artifact',
      { path: existsSync(path) ? resolve(path) : path, description: message },
    ]),
  },
  {
    name: 'request-approval',
    summary: 'Inside a run: ask a person, and be woken with the decision',
    options: [message('what is to be approved')],
    load: operating((_args, { message }) => ['request_approval', { message: needed(message, '-m TEXT') }]),
  },
  {
    name: 'usage',
    summary: "Inside a run: add to the run's tokens and cost",
    options: [
      { flags: '--cost-usd <amount>', help: 'US dollars' },
      { flags: '--input-tokens <count>', help: 'input tokens, cached ones excluded' },
      { flags: '--cached-input-tokens <count>', help: 'cached input tokens' },
      { flags: '--output-tokens <count>', help: 'output tokens' },
      { flags: '--model <name>', help: 'the model whose price in the Fleet applies, if no cost is given' },
    ],
    load: operating((_args, options) => [
      'usage',
      {
        ...numbersIn(options, ['costUsd', 'inputTokens', 'cachedInputTokens', 'outputTokens']),
        model: options.model,
      },
    ]),
  },
];

/** The operation would refuse a missing value too, but by its field's name, which nobody types. */
function needed(value: OwnOptions[string], option: string): string | boolean {
  if (value === undefined) throw new ReeveError('usage', `this command needs ${option}.`);
  return value;
}

function firstLine(text: OwnOptions[string]): string | undefined {
  return typeof text === 'string' ? text.trim().split('\n', 1)[0]?.slice(0, 200) : undefined;
}

/** Text that is no number is passed on as it is, for the operation to refuse. */
function numbersIn(options: OwnOptions, names: string[]): object {
  const toNumber = (text: OwnOptions[string]) =>
    text && Number.isFinite(Number(text)) ? Number(text) : text;
  return Object.fromEntries(names.map((name) => [name, toNumber(options[name])]));
}
