import { ReeveError } from '../../../specs/errors.ts';
import { type CommandSpec, operating } from '../command.ts';
import { HOST_OPTIONS } from '../host-options.ts';
import { FRESH_START_OPTION, LOG_FORMAT_OPTION, STATUS_BRANCH_OPTION } from '../options.ts';
import { TRUSTED_KEYS_OPTION } from '../trusted-keys.ts';

export const JOB_COMMANDS: readonly CommandSpec[] = [
  {
    name: 'run',
    summary: 'Start a job from a RunSpec, and follow it',
    details: 'The same command with the same --id resumes the job. Exits 0 once its issue is done.',
    args: { '<runspec>': "the RunSpec's name" },
    options: [
      { flags: '--agent <name>', help: 'the agent that is to do it', variable: 'REEVE_ASSIGNEE_AGENT' },
      { flags: '--id <name>', help: "the name of the job's issue; made up unless given" },
      ...HOST_OPTIONS,
      LOG_FORMAT_OPTION,
      TRUSTED_KEYS_OPTION,
      STATUS_BRANCH_OPTION,
      FRESH_START_OPTION,
    ],
    load: () => import('./run.ts'),
  },
  {
    name: 'call',
    summary: 'Inside a run: call a Tool through the ledger',
    details:
      'Prints the response. A call that has already succeeded in this job is answered from its receipt.',
    args: { '<tool>': 'the Tool, or TOOL/NAME for one of an MCP server' },
    options: [
      { flags: '--args <json>', help: 'the arguments: a JSON object, @FILE, or - for stdin' },
      { flags: '--key <text>', help: 'a new key repeats the effect on purpose' },
    ],
    load: () => import('./call.ts'),
  },
  {
    name: 'tools',
    summary: 'Inside a run: list the Tools that it may call',
    load: operating(() => ['tools', {}]),
  },
  {
    name: 'step',
    summary: "Inside a run: record a step of the agent's own plan",
    details: '`start` exits 1 if the step has already succeeded or been skipped.',
    args: { '<verb>': 'start, done, fail or skip', '<name>': "the step's name" },
    options: [
      { flags: '--phase <name>', help: 'the phase that it belongs to' },
      { flags: '--result <json>', help: 'what it gave, for a later run' },
      { flags: '-m, --message <text>', help: 'why it failed' },
    ],
    load: () => import('./step.ts'),
  },
  {
    name: 'ledger',
    summary: 'Settle tool calls',
    commands: [
      {
        name: 'resolve',
        summary: 'Say whether the effect of an unknown call happened',
        details: 'Check with the provider first. A call resolved as failed is sent again.',
        args: { '<call>': "the call's id" },
        options: [
          { flags: '--as <outcome>', help: 'whether the effect happened', choices: ['succeeded', 'failed'] },
          { flags: '--response <text>', help: 'the response to hand to the agent' },
        ],
        load: operating(([call], { as, response }) => {
          if (!as)
            throw new ReeveError('usage', 'say whether the effect happened: --as succeeded, or --as failed');
          return ['ledger_resolve', { call, as, response }];
        }),
      },
    ],
  },
];
