import { type CommandSpec, operating } from '../command.ts';

const NOTE = { flags: '-m, --message <text>', help: 'a note for the agent' };
const EVERY_AGENT = { flags: '--all', help: 'every agent', variable: 'REEVE_ALL_AGENTS' };

export const OPERATOR_COMMANDS: readonly CommandSpec[] = [
  {
    name: 'wake',
    summary: 'Ask for a run of an agent',
    details: 'The wake is stored. A running reconciler starts it at once; otherwise the next one does.',
    args: { '<agent>': "the agent's name" },
    options: [
      { flags: '--issue <name>', help: 'the issue to work on', variable: 'REEVE_WAKE_ISSUE' },
      { flags: '--task-key <key>', help: 'names the task; wakes with one key merge' },
      NOTE,
    ],
    load: operating(([agent], { issue, taskKey, message }) => ['wake', { agent, issue, taskKey, message }]),
  },
  {
    name: 'cancel',
    summary: 'Stop a run',
    details: 'Says whether recovery will follow, and returns once the run has ended.',
    args: { '[run]': "the run's id, or the start of it" },
    options: [
      { flags: '--hold', help: 'block its issue, so that no recovery follows' },
      { flags: '--all', help: 'stop every run and pause every agent', variable: 'REEVE_CANCEL_ALL' },
    ],
    load: () => import('./cancel.ts'),
  },
  {
    name: 'pause',
    summary: 'Start no new run of an agent',
    args: { '[agent]': "the agent's name" },
    options: [EVERY_AGENT],
    load: operating(([agent], { all }) => ['pause', { agent, all }]),
  },
  {
    name: 'resume',
    summary: "Lift a pause made with `reeve pause`, and any hold for the agent's own fault",
    args: { '[agent]': "the agent's name" },
    options: [EVERY_AGENT],
    load: operating(([agent], { all }) => ['resume', { agent, all }]),
  },
  {
    name: 'session',
    summary: "Manage agents' conversations",
    commands: [
      {
        name: 'reset',
        summary: "Forget an agent's conversations, so that its next run starts a new one",
        args: { '<agent>': "the agent's name" },
        options: [
          { flags: '--task-key <key>', help: "only this task's; an issue's name stands for its task" },
        ],
        load: operating(([agent], { taskKey }) => ['session_reset', { agent, taskKey }]),
      },
    ],
  },
  {
    name: 'routine',
    summary: 'Manage Routines',
    commands: [
      {
        name: 'fire',
        summary: "Make a Routine's issue now, as far as its overlap and any pause allow",
        args: { '<routine>': "the Routine's name" },
        options: [{ flags: '--delivery <id>', help: 'fire only once for this id' }],
        load: operating(([routine], { delivery }) => ['routine_fire', { routine, delivery }]),
      },
    ],
  },
  {
    name: 'notifications',
    summary: "Manage what the Fleet's targets are told",
    commands: [
      {
        name: 'resend',
        summary: 'Send a target what it has missed, without waiting for the next retry',
        args: { '<target>': "a name in the Fleet's notifications" },
        load: operating(([target]) => ['notifications_resend', { target }]),
      },
    ],
  },
  {
    name: 'host',
    summary: 'Manage the hosts that share a PostgreSQL store',
    commands: [
      {
        name: 'drain',
        summary: 'Give a host no new work',
        args: { '<host>': "the host's name" },
        load: operating(([host]) => ['host_drain', { host }]),
      },
      {
        name: 'resume',
        summary: 'Let a drained host take work again',
        args: { '<host>': "the host's name" },
        load: operating(([host]) => ['host_resume', { host }]),
      },
    ],
  },
  ...(['approve', 'reject'] as const).map((name) => ({
    name,
    summary: `${name === 'approve' ? 'Approve' : 'Reject'} a request, and wake its agent`,
    args: { '<id>': "the approval's id" },
    options: [NOTE],
    load: operating(([id], { message }) => [name, { id, message }]),
  })),
];
