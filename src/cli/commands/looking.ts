import type { CommandSpec } from '../command.ts';
import { CHECK_KEYS_OPTION } from '../trusted-keys.ts';

export const LOOKING_COMMANDS: readonly CommandSpec[] = [
  {
    name: 'plan',
    summary: 'Show what the next pass would change, and change nothing',
    details: 'Exits 1 if the revision is invalid or would be held.',
    options: [
      { flags: '--base <ref>', help: 'compare with this commit instead of the state; needs no database' },
      { flags: '--format <format>', help: 'how to print the plan', choices: ['text', 'json', 'markdown'] },
      { flags: '--detailed-exitcode', help: 'exit 0 for no changes, 1 for an error, 2 for changes' },
      CHECK_KEYS_OPTION,
    ],
    load: () => import('./plan.ts'),
  },
  {
    name: 'status',
    summary: 'Show the revision, the live work and what needs a person',
    options: [
      { flags: '--check', help: 'exit 1 while something needs a person' },
      {
        flags: '--overdue-sec <seconds>',
        help: 'how long due work may wait for a pass; ten minutes unless given',
      },
    ],
    load: () => import('./status.ts'),
  },
  {
    name: 'get',
    summary: 'List agents, issues, runs or other records, oldest first',
    details:
      'The kinds are agents, issues, runs, comments, wakes, events, jobs, steps, calls, checkpoints, sessions, approvals, artifacts, notifications, hosts, routines, tools, runspecs and projects.',
    args: { '<kind>': 'what to list', '[name]': 'only the one with this name or id' },
    options: [
      { flags: '--issue <name>', help: 'only those of this issue', variable: 'REEVE_GET_ISSUE' },
      { flags: '--all', help: 'list everything, not just the newest 200' },
      {
        flags: '--spec',
        help: 'print the stored specs of a kind that git declares, the fleet included',
        variable: 'REEVE_GET_SPEC',
      },
    ],
    load: () => import('./get.ts'),
  },
  {
    name: 'describe',
    summary: 'Explain one issue, agent, run, job, call, routine or project',
    details: 'For an issue, says first why it is not running and what happens next.',
    args: {
      '<kind>': 'issue, agent, run, job, call, routine or project',
      '<name>': "its name or id; for a job, also its issue's name",
    },
    load: () => import('./describe.ts'),
  },
  {
    name: 'logs',
    summary: "Print a run's output",
    details:
      "A model agent's output is shown as a transcript. Its stdout goes to stdout and its stderr to stderr. With -o json, each piece is one line of JSON.",
    args: { '<run>': "the run's id, the start of it, or an issue's name for its last run" },
    options: [
      { flags: '-f, --follow', help: 'keep printing until the run ends' },
      { flags: '--raw', help: "print a model agent's output as its program wrote it" },
    ],
    load: () => import('./logs.ts'),
  },
  {
    name: 'diff',
    summary: 'Show what an issue has changed in its project',
    details:
      "Compares the files in the job's clone, delivered or not, with where the work left the base branch.",
    args: { '<issue>': "the issue's name" },
    load: () => import('./diff.ts'),
  },
];
