import { expect, it } from 'vitest';
import { issue, resource } from '../support/resources.ts';
import { masked, office } from './office.ts';

/** Each row is `[operation, input, 'kind: message']`. A refusal changes nothing, so the rows share one bench. */
async function expectRefused(bench, caller, rows) {
  await bench.news();
  for (const [name, input, expected] of rows) {
    const said = await bench[caller](name, input).catch(({ kind, message }) => masked(`${kind}: ${message}`));
    expect.soft(said, name).toBe(expected);
  }
  expect(await bench.news()).toEqual([]);
}

const FINISHED = 'conflict: issue over is done. A person can reopen it with: reeve issue retry over';

it('tells a person how to ask', async () => {
  await expectRefused(await office(), 'person', [
    ['issue_done', {}, 'usage: name the issue.'],
    ['cancel', {}, 'usage: name one run, or give --all.'],
    ['pause', { agent: 'dev', all: true }, 'usage: name one agent, or give --all.'],
    ['issue_assign', { issue: 'free' }, 'usage: give an agent or a user, and not both.'],
    ['issue_retry', { issue: 'work', agent: 'dev' }, 'usage: name an issue or give --agent, and not both.'],
    [
      'issue_retry',
      { agent: 'dev', fresh: true },
      'usage: --fresh may repeat every side effect, so it takes one issue at a time.',
    ],
    [
      'issue_create',
      { title: 'T', agent: 'dev', user: 'pat' },
      'usage: an issue has one assignee. Give an agent or a user, not both.',
    ],
    ['issue_create', { title: 'T', blocksParent: true }, 'usage: there is no parent to block. Name one.'],
    [
      'notifications_resend',
      { target: 'chat' },
      'not_found: no notification target is named "chat". The Fleet declares none.',
    ],
  ]);
});

it.each([
  ['issue_create', { title: 'T', agent: 'nobody' }],
  ['issue_create', { title: 'T', runSpec: 'nobody' }],
  ['issue_create', { title: 'T', project: 'nobody' }],
  ['issue_assign', { issue: 'free', agent: 'nobody' }],
  ['routine_fire', { routine: 'nobody' }],
])('refuses %s %j, which names what is not declared', async (name, input) => {
  await expect((await office()).person(name, input)).rejects.toMatchObject({
    kind: 'not_found',
    message: expect.stringContaining('nobody'),
  });
});

it('keeps a person from what git, a run or an earlier request owns', async () => {
  const bench = await office();
  await bench.person('pause', { agent: 'spare' });
  await bench.person('start_job', { runSpec: 'plain', agent: 'spare', id: 'once' });
  await bench.person('issue_create', { title: 'T', name: 'part', parent: 'free' });
  const taken = 'conflict: issue once exists, with another RunSpec or agent. Choose another --id.';
  await expectRefused(bench, 'person', [
    ['issue_checkout', { issue: 'work' }, 'conflict: issue work is owned by run-ID. Reassign it first.'],
    ['issue_checkout', { issue: 'once' }, 'conflict: issue once is owned by agent spare. Reassign it first.'],
    ['issue_checkout', { issue: 'over' }, FINISHED],
    ['issue_cancel', { issue: 'over' }, FINISHED],
    ['issue_add_blocker', { issue: 'over', blocker: 'free' }, FINISHED],
    [
      'issue_add_blocker',
      { issue: 'free', blocker: 'free' },
      'conflict: free cannot wait for free: they would wait for each other for ever.',
    ],
    [
      'issue_remove_blocker',
      { issue: 'free', blocker: 'work' },
      'refused: work was not added as a blocker of free at run time. If git declares it, remove it from blockedBy.',
    ],
    [
      'issue_assign',
      { issue: 'pats', agent: 'dev' },
      'refused: git owns the assignee of issue pats. Change it in specs.yaml.',
    ],
    [
      'issue_retry',
      { issue: 'work' },
      'conflict: cannot retry issue work: run-ID is live. Wait, or stop it with: reeve cancel run-ID',
    ],
    [
      'issue_create',
      { title: 'T', name: 'free' },
      'conflict: there is already an issue free. Choose another name.',
    ],
    [
      'issue_create',
      { title: 'T', name: 'part' },
      'conflict: there is already an issue part. Choose another name.',
    ],
    ['start_job', { runSpec: 'plain', agent: 'dev', id: 'once' }, taken],
    ['start_job', { runSpec: 'mailing', agent: 'spare', id: 'once' }, taken],
  ]);
});

it('keeps a run from the work and the Tools of others', async () => {
  const bench = await office(
    resource('Project', 'app', { repo: '../app' }) + issue('change', { project: 'app' }),
  );
  await bench.person('issue_create', { title: 'T', name: 'mail', runSpec: 'mailing' });
  const borrows = (agent) => `refused: RunSpec mailing calls send, which agent ${agent} does not list.`;
  await expectRefused(bench, 'agent', [
    ['issue_create', { title: 'T', runSpec: 'mailing' }, borrows('dev')],
    ['issue_create', { title: 'T', runSpec: 'mailing', agent: 'spare' }, borrows('spare')],
    [
      'issue_checkout',
      { issue: 'mail' },
      'conflict: cannot check out: issue mail has declared steps, which Reeve runs itself.',
    ],
    [
      'issue_done',
      { issue: 'mail' },
      'refused: issue mail is not done: it has not been checked out, so nothing that its RunSpec asks for is there.',
    ],
    [
      'issue_add_blocker',
      { issue: 'pats', blocker: 'free' },
      'conflict: issue pats is assigned to pat, so another agent may not block it.',
    ],
    [
      'issue_checkout',
      { issue: 'change' },
      'conflict: cannot check out: issue change is worked on in a clone of its own, by a run that Reeve starts for it.',
    ],
    ['tools', { all: true }, 'usage: Unrecognized key: "all"'],
    ['call', { tool: 'send' }, 'unavailable: Tools run only in a reconciler.'],
  ]);
  await bench.agent('issue_checkout');
  await expectRefused(bench, 'agent', [
    [
      'issue_checkout',
      { issue: 'free' },
      'conflict: cannot check out: run-ID holds issue work, and may hold one at a time. Finish or release that first.',
    ],
  ]);
});

it('does not let a person undo what is decided or over', async () => {
  const bench = await office();
  const { id } = await bench.first.does('request_approval', { message: 'Pay?' });
  await bench.first.ends();
  await expectRefused(bench, 'person', [
    ['cancel', { run: bench.first.id }, 'conflict: run-ID has already ended: succeeded.'],
    [
      'issue_retry',
      { issue: 'work' },
      'conflict: cannot retry issue work: it waits for a decision. Use: reeve approve approval-ID, or reeve reject approval-ID',
    ],
  ]);
  await bench.person('reject', { id });
  await expectRefused(bench, 'person', [['approve', { id }, 'conflict: approval-ID is already rejected.']]);
  await expectRefused(bench, 'agent', [
    [
      'assignments',
      {},
      'unauthorized: this token is not valid. A token is good for one run, and only until it ends.',
    ],
  ]);
});
