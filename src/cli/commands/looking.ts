import type { CommandSpec } from '../command.ts';

export const LOOKING_COMMANDS: readonly CommandSpec[] = [
  {
    name: 'get',
    summary: 'List agents, issues, runs or other records, oldest first',
    details:
      'The kinds are agents, issues, runs, comments, wakes, events, jobs, checkpoints, approvals, artifacts, routines and runspecs.',
    args: { '<kind>': 'what to list', '[name]': 'only the one with this name or id' },
    options: [
      { flags: '--issue <name>', help: 'only those of this issue', variable: 'REEVE_GET_ISSUE' },
      { flags: '--all', help: 'list everything, not just the newest 200' },
    ],
    load: () => import('./get.ts'),
  },
];
