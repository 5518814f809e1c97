import type { CommandSpec } from '../command.ts';
import { TRUSTED_KEYS_OPTION } from '../trusted-keys.ts';

export const MAINTENANCE_COMMANDS: readonly CommandSpec[] = [
  {
    name: 'import',
    summary: 'Write specs from Claude Code subagents, a Paperclip package or RunSpec JSON',
    details: 'Never overwrites a file, and lists what could not be carried over.',
    args: { '<path>': 'a file or folder to read' },
    options: [{ flags: '--out <dir>', help: 'the repository to write specs/ and prompts/ in' }],
    load: () => import('./import.ts'),
  },
  {
    name: 'backup',
    summary: 'Copy the store to one file, while reconcilers run',
    details: 'The file also holds stored payloads, and the workspaces of unfinished jobs.',
    args: { '<file>': 'the file to write' },
    options: [
      { flags: '--force', help: 'replace an earlier backup of that name' },
      { flags: '--skip-workspaces', help: 'leave out the workspaces of unfinished jobs' },
    ],
    load: () => import('./backup.ts'),
  },
  {
    name: 'restore',
    summary: 'Make a store from a backup',
    details:
      'Refuses a state folder that has a store. Work may have happened since the backup, so it pauses every agent and blocks their open issues until you have checked them.',
    args: { '[file]': 'a file that backup wrote' },
    options: [
      {
        flags: '--in-place',
        help: 'take no file, and hold the work of a PostgreSQL dump that is loaded at --db',
      },
      { flags: '--nothing-ran-since', help: 'hold nothing: no reconciler has run since the backup' },
      { flags: '--allow-prune', help: 'apply a revision that is held because it removes too much' },
      TRUSTED_KEYS_OPTION,
    ],
    load: () => import('./restore.ts'),
  },
  {
    name: 'move',
    summary: 'Move the store out of the working tree, or into PostgreSQL',
    details:
      'Stop the reconciler first. After --to the old store refuses to open, so that nothing runs twice.',
    options: [
      { flags: '--out-of-tree', help: 'move a .reeve folder to where git clean cannot reach it' },
      { flags: '--to <url>', help: 'the postgres:// URL of an empty database' },
      {
        flags: '--host <name>',
        help: "the name that this machine will reconcile under; the machine's unless given",
      },
    ],
    load: () => import('./move.ts'),
  },
  {
    name: 'gc',
    summary: "Remove old logs, events and other leftovers, by the Fleet's retention",
    details: 'A reconciler does this by itself once a day. Receipts and finished issues always stay.',
    options: [{ flags: '--dry-run', help: 'only count what would be removed' }],
    load: () => import('./gc.ts'),
  },
];
