import type { CommandSpec } from '../command.ts';
import { HOST_OPTIONS } from '../host-options.ts';
import { listenOptions } from '../listen-options.ts';
import { FRESH_START_OPTION, LOG_FORMAT_OPTION, STATUS_BRANCH_OPTION } from '../options.ts';
import { CHECK_KEYS_OPTION, TRUSTED_KEYS_OPTION } from '../trusted-keys.ts';
import { JOB_COMMANDS } from './jobs.ts';
import { LOOKING_COMMANDS } from './looking.ts';
import { MAINTENANCE_COMMANDS } from './maintenance.ts';
import { OPERATOR_COMMANDS } from './operator.ts';
import { WORK_COMMANDS } from './work.ts';

export const COMMANDS: readonly CommandSpec[] = [
  {
    name: 'init',
    summary: 'Write a starter agent and issue',
    details: 'Never overwrites a file. Runs `git init` if the folder is in no repository.',
    options: [
      {
        flags: '--agent <program>',
        help: 'start with a coding agent and a Project for this repository',
        choices: ['claude', 'codex'],
      },
      { flags: '--github', help: 'also write a GitHub Actions workflow that reviews pull requests' },
    ],
    load: () => import('./init.ts'),
  },
  {
    name: 'validate',
    summary: 'Check the spec files on disk, committed or not',
    details: 'Reports every problem at once. Exits 1 if any is an error.',
    args: { '[paths...]': 'files or folders to check; the specs folder unless given' },
    options: [
      {
        flags: '--format <format>',
        help: 'how to print problems',
        choices: ['text', 'json', 'github', 'sarif'],
      },
      { flags: '--strict', help: 'exit 1 for a warning too' },
    ],
    load: () => import('./validate.ts'),
  },
  {
    name: 'schema',
    summary: 'Print the JSON Schema of spec files, for editors',
    load: () => import('./schema.ts'),
  },
  {
    name: 'reconcile',
    summary: 'Apply the specs and run the work that is due',
    details: 'Goes on until signalled, unless --once is given. Stopping it leaves runs alive for adoption.',
    options: [
      { flags: '--once', help: 'see through the work that is due, then exit' },
      { flags: '--allow-prune', help: 'apply a revision that is held because it removes too much' },
      {
        flags: '--follow-branch <name>',
        help: 'follow this branch from now on, in place of the one first applied',
      },
      { flags: '--poll-interval <seconds>', help: 'how often to ask a remote for commits', default: '30' },
      { flags: '--metrics-file <file>', help: "keep Prometheus's metrics in this file" },
      LOG_FORMAT_OPTION,
      TRUSTED_KEYS_OPTION,
      STATUS_BRANCH_OPTION,
      FRESH_START_OPTION,
      ...listenOptions(),
      ...HOST_OPTIONS,
    ],
    load: () => import('./reconcile.ts'),
  },
  {
    name: 'console',
    summary: 'Serve the console and the API, without reconciling',
    details: 'For a fleet that cron reconciles. It prints a link that signs the browser in.',
    options: [...listenOptions('127.0.0.1:7338'), LOG_FORMAT_OPTION],
    load: () => import('./console.ts'),
  },
  ...LOOKING_COMMANDS,
  ...OPERATOR_COMMANDS,
  ...WORK_COMMANDS,
  ...JOB_COMMANDS,
  ...MAINTENANCE_COMMANDS,
  {
    name: 'bridge',
    summary: 'Stand in for a remote agent',
    isHidden: true,
    load: () => import('./bridge.ts'),
  },
  {
    name: 'mcp',
    summary: "Serve a run's operations and Tools to its agent, over MCP",
    details: 'Speaks on standard input and output. Works only inside a run.',
    load: () => import('./mcp.ts'),
  },
  {
    name: 'hook',
    summary: "Record or refuse a built-in tool call of a run's program",
    details: 'Reeve attaches it to each run. Reads one hook event on standard input, and exits 2 to refuse.',
    load: () => import('./hook.ts'),
  },
  {
    name: 'doctor',
    summary: 'Check that this host can run each agent and Tool',
    details: 'Reads the specs on disk, calls no model and prints no secret. Exits 1 if a check fails.',
    args: { '[agents...]': 'the agents to check, with their Tools; all unless given' },
    options: [CHECK_KEYS_OPTION],
    load: () => import('./doctor.ts'),
  },
];
