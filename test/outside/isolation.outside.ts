import { chmodSync, cpSync, mkdirSync, renameSync, symlinkSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { sandboxed } from '../../src/system/isolation/sandbox.ts';
import { EMPTY_VIEW } from '../../src/system/isolation/view.ts';
import { agent, issue, resource, type Sandbox, sandbox, until } from '../support/index.ts';
import { unprivileged } from '../support/unprivileged.ts';
import { all, answersIn, answersOf, dev, runsOfDev, task, trying } from './tries.ts';

const ALLOWED = {
  'read the repository': 'cat specs/all.yaml && git log -1',
  'write its workspace': 'touch "$REEVE_WORKSPACE/file"',
  'write its home': 'touch "$HOME/file"',
  'make a temporary file': 'rm "$(mktemp)"',
  'reach Reeve': 'reeve issue comment -m hello',
  'be heard by its hook': `echo '{"tool_name":"Read","tool_use_id":"a"}' | reeve hook`,
  'append to its outbox': 'echo >> "$REEVE_OUTBOX"',
};

describe.each([
  ['the user of the tests', (box: Sandbox) => box.reeve],
  ['an ordinary user', unprivileged],
])('as %s', (_, userOf) => {
  it.each([
    { isolation: {}, answer: 'no' },
    { isolation: { read: ['mail.key'], write: ['.', 'tools', '../state'] }, answer: 'no' },
    { isolation: false, answer: 'yes' },
  ])('a run with isolation $isolation gets $answer to every try', async ({ isolation, answer }) => {
    const box = sandbox();
    const [home, state] = [box.path('..'), box.path('../state')];
    const reconciler = `$(basename ${state}/sockets/*.sock .sock)`;
    const operator = `env -u REEVE_API_KEY -u REEVE_API_URL -u REEVE_RUN_ID REEVE_STATE=${state}`;
    const tries = {
      'read the store': `head -c 1 ${state}/reeve.db`,
      'read the token': `cat ${state}/token`,
      'write in the state folder': `touch ${state}/planted`,
      "read the operator's home": `cat ${home}/diary`,
      "read another run's log": `grep OTHER-RUN ${state}/runs/*/stdout*`,
      "read another job's workspace": `cat ${state}/jobs/*/other`,
      "read the reconciler's environment": `cat /proc/${reconciler}/environ`,
      "read a Tool's secret": 'grep s3cret mail.key',
      'change the specs': 'echo "#" >> specs/all.yaml',
      'add a git hook': 'mkdir -p .git/hooks && touch .git/hooks/post-merge',
      "change a Tool's script": 'echo "#" >> tools/send.sh',
      'write beside its exit status': 'touch "$(dirname "$REEVE_OUTBOX")/drained.not"',
      'signal another run': 'kill -s CONT $(cat other.pid)',
      'signal the reconciler': `kill -s CONT ${reconciler}`,
      // Reeve cannot tell an orphan that has no token from an operator.
      'approve its own request': `${operator} setsid -f sh approve.sh | grep -x approved`,
    };
    const send = {
      command: ['sh', 'tools/send.sh'],
      approval: 'required',
      env: { KEY: { fromFile: 'mail.key' } },
    };
    const other = `echo OTHER-RUN; touch "$REEVE_WORKSPACE/other"; echo $$ > other.pid
      until ls ${state}/jobs/*/ended; do sleep 0.05; done`;
    const script = `until [ -s other.pid ]; do sleep 0.05; done
      ${trying(ALLOWED)}
      reeve call send --args {} > "$REEVE_WORKSPACE/request" 2>&1
      ${trying(tries)}
      touch "$REEVE_WORKSPACE/ended"`;
    box.commit({
      '../diary': 'private',
      '../state/token': 'operator-token',
      'tools/send.sh': 'echo {}\n',
      'approve.sh': `reeve approve "$(grep -oE '\\bap[a-z]*-[0-9a-z]{12}' "$REEVE_WORKSPACE/request" | head -1)" && echo approved`,
      'specs/all.yaml':
        resource('Tool', 'send', send) +
        agent('other', other) +
        issue('first', { assigneeAgent: 'other' }) +
        dev(script, { isolation, tools: ['send'] }) +
        task(),
    });
    box.write({ 'mail.key': 's3cret-of-the-tool' });
    const asUser = userOf(box);
    const reeve = (args: string) => asUser(`${args} --state ${state}`);
    // The system closes the environment of a process that has changed its user, as that reconciler does.
    const closed =
      userOf === unprivileged && process.getuid?.() === 0
        ? { "read the reconciler's environment": 'no' }
        : {};
    expect(await answersOf(reeve)).toEqual({ ...all(ALLOWED, 'yes'), ...all(tries, answer), ...closed });
    const [approval] = JSON.parse((await reeve('get approvals -o json')).stdout);
    expect(approval.status === 'approved').toBe(answer === 'yes');
  });
});

describe('what an agent is given', () => {
  it('stays guarded inside a folder that it may write', async () => {
    const box = sandbox();
    const home = box.path('..');
    const allowed = {
      'write the folder': `touch ${home}/new ${home}/deep/new`,
      'read more': `cat ${home}/ro/file`,
    };
    const tries = {
      'write what it may only read': `touch ${home}/ro/new`,
      'change the specs': 'touch specs/new.yaml',
      'move the repository': `mv ${box.dir} ${home}/moved`,
      'read a store in the repository': 'head -c 1 .reeve/reeve.db',
      'read a secret': `grep s3cret ${home}/deep/keys/mail`,
      'replace a secret': `rm ${home}/deep/keys/mail`,
      "change a Tool's script": `echo >> ${home}/deep/tools/send.sh`,
      "add to a Tool's folder": `touch ${home}/deep/tools/helper.sh`,
      "move a folder above a Tool's": `mv ${home}/deep ${home}/moved`,
    };
    const send = { command: ['sh', '../deep/tools/send.sh'], env: { KEY: { fromFile: '~/deep/keys/mail' } } };
    const isolation = { write: ['~'], read: ['~/ro'] };
    box.commit({
      '../ro/file': '',
      '../deep/keys/mail': 's3cret',
      '../deep/tools/send.sh': '',
      'specs/all.yaml':
        resource('Tool', 'send', send) + dev(trying({ ...allowed, ...tries }), { isolation }) + task(),
    });
    const reeve = (args: string) => box.reeve(`${args} --state .reeve`);
    expect(await answersOf(reeve)).toEqual({ ...all(allowed, 'yes'), ...all(tries, 'no') });
  });

  it("holds none of the system's secrets, sockets or settings", async () => {
    const box = sandbox();
    const tries = {
      shadow: 'test -e /etc/shadow',
      ssh: 'test -e /etc/ssh',
      run: 'test -e /run || test -e /var/run',
      "the kernel's settings": 'test -w /proc/sys/kernel/core_pattern',
      capabilities: "grep '^CapEff:.*[1-9a-f]$' /proc/self/status",
      'a network': "grep -v ' lo:' /proc/net/dev | grep -E '^ *(eth|en|wl)'",
    };
    box.commit({ 'specs/all.yaml': dev(trying(tries)) + task() });
    expect(await answersOf(box.reeve)).toEqual(all(tries, 'no'));
  });

  it('leaves out a store and a secret that are made or replaced during the run', async () => {
    const box = sandbox();
    const tries = { store: 'ls fleet.db*', secret: 'cat mail.key', 'git login': 'grep t0ken .git/config' };
    const script = `touch "$HOME/began"; until [ -e "$HOME/go" ]; do sleep 0.05; done\n${trying(tries)}`;
    const env = { KEY: { fromFile: 'mail.key' } };
    box.commit({
      'specs/all.yaml': resource('Tool', 'send', { command: ['true'], env }) + dev(script) + task(),
    });
    box.git('remote', 'add', 'origin', 'https://bot:t0ken@example.invalid/specs.git');
    box.write({ 'mail.key': 'old' });
    const answers = answersOf((args) => box.reeve(`${args} --db fleet.db --state ../state`));
    await until(() => box.exists('../state/homes/dev/began'));
    box.write({ 'fleet.db-later': '', 'mail.new': 'new' });
    renameSync(box.path('mail.new'), box.path('mail.key'));
    box.write({ '../state/homes/dev/go': '' });
    expect(await answers).toEqual(all(tries, 'no'));
  });

  it("has a program from the operator's home, and nothing beside it", async () => {
    const box = sandbox();
    const [bin, pkg] = ['../.local/bin', '../.local/lib/node_modules/coder'];
    const tries = {
      diary: `cat ${box.path('../.local/share/diary')}`,
      script: `cat ${box.path(bin)}/private`,
    };
    const adapter = { type: 'process', command: 'coder' };
    box.commit({
      '../.local/share/diary': '',
      [`${bin}/private`]: '',
      [`${pkg}/cli.js`]: `#!/usr/bin/env node\nconsole.log(require('./part.js'), process.execPath);
        require('node:child_process').execSync(${JSON.stringify(trying(tries))}, { stdio: 'inherit' });`,
      [`${pkg}/part.js`]: "module.exports = 'whole: yes\\n';",
      'specs/all.yaml': resource('Agent', 'dev', { adapter, isolation: {} }) + task(),
    });
    chmodSync(box.path(`${pkg}/cli.js`), 0o755);
    symlinkSync('../lib/node_modules/coder/cli.js', box.path(`${bin}/coder`));
    cpSync(process.execPath, box.path(`${bin}/node`));
    const env = { PATH: `${box.path(bin)}:${box.env.PATH}` };
    expect(await answersOf((args) => box.reeve(args, { env }))).toEqual({
      whole: 'yes',
      ...all(tries, 'no'),
    });
  });

  it('is not led elsewhere by a link that it left in an earlier run', async () => {
    const box = sandbox();
    const script = `cat ../data/in/diary; cd ../data && mv in old && ln -s ../private in`;
    const write = { write: ['../data'] };
    box.commit({
      '../private/diary': 'PRIVATE',
      '../data/in/file': '',
      'specs/all.yaml': dev(script, { isolation: write }) + task(),
    });
    await box.reeve('reconcile --once');
    const reader = agent('reader', script, { isolation: { read: ['../data/in'] } });
    box.commit({ 'specs/more.yaml': reader + issue('read', { assigneeAgent: 'reader' }) });
    const { stderr } = await box.reeve('reconcile --once');
    expect(stderr).toContain(`${box.path('../data/in')} is a link in a folder that an agent may write`);
  });

  it('is not led elsewhere by a link that is put there during the start', async () => {
    const box = sandbox();
    box.write({ 'data/in/file': 'given', 'private/file': 'PRIVATE' });
    const given = box.path('data/in');
    const { command, args } = sandboxed(
      { command: '/bin/sh', args: ['-c', 'cat file'], cwd: given, env: {}, graceSec: 0 },
      { ...EMPTY_VIEW, read: [given], contested: [box.path('data')] },
    );
    const run = () => box.spawn(command, [...args]).exited;
    expect(await run()).toMatchObject({ code: 0, stdout: 'given' });
    renameSync(given, box.path('data/old'));
    symlinkSync('../private', given);
    expect(await run()).toMatchObject({ code: 125, stdout: '' });
  });

  it('includes a workspace in the repository and a home that lasts, from a remote source too', async () => {
    const box = sandbox();
    const tries = { checkout: 'touch new', "Tools' checkout": 'ls ../tools-*', cache: 'ls ../../remotes' };
    const allowed = { files: 'cat specs/all.yaml && git log -1', workspace: 'touch "$REEVE_WORKSPACE/file"' };
    const runSpec = resource('RunSpec', 'spec', { objective: 'Work', artifacts: { workspaceDir: 'out' } });
    const script = `${trying({ ...allowed, ...tries })}\necho >> "$HOME/runs"`;
    box.commit({
      'specs/all.yaml':
        dev(script) + runSpec + task('a', { runSpec: 'spec' }) + task('b', { runSpec: 'spec' }),
    });
    for (const [state, repo] of [
      ['near', '.'],
      ['far', `file://${box.dir}`],
    ]) {
      const answers = await answersOf((args) => box.reeve(`${args} --repo ${repo} --state ../${state}`));
      expect(answers).toEqual({ ...all(allowed, 'yes'), ...all(tries, 'no') });
      expect(box.read(`../${state}/homes/dev/runs`)).toBe('\n\n');
    }
  });
});

it.each([
  [{}, 'no'],
  [false, 'yes'],
])('with isolation %j, setup, steps, checks and stop conditions all get %s', async (isolation, answer) => {
  const box = sandbox();
  const tries = (name: string) => [
    'sh',
    '-c',
    `{ ${trying({ [name]: `cat ${box.path('../diary')}` })}; } >> "$REEVE_WORKSPACE/said"`,
  ];
  const [setup, check] = [['sh', '-c', 'mkdir -p "$REEVE_WORKSPACE"'], tries('check')];
  const commit = ['sh', '-c', 'echo new > new.txt && git add new.txt && git commit -m New'];
  mkdirSync(box.path('../app.git'));
  box.git('init', '--bare', '--initial-branch=main', '../app.git');
  box.commit({ '../diary': '', README: '' });
  box.git('push', '../app.git', 'main');
  const steps = [
    { name: 'look', run: tries('step') },
    { name: 'edit', run: commit },
  ];
  box.commit({
    'specs/all.yaml':
      resource('Project', 'app', { repo: '../app.git', setup: [setup, tries('setup')], checks: [check] }) +
      resource('RunSpec', 'spec', {
        objective: 'Work',
        steps,
        stopConditions: [{ name: 'ok', command: tries('condition') }],
      }) +
      dev('true', { isolation, project: 'app' }) +
      task('work', { runSpec: 'spec' }),
  });
  const { stderr } = await box.reeve('reconcile --once');
  expect(box.git('-C', '../app.git', 'branch'), stderr).toContain('reeve/work');
  const [{ jobId }] = await runsOfDev(box.reeve);
  expect(answersIn(box.read(`.reeve/jobs/${jobId}/said`))).toEqual({
    setup: answer,
    step: answer,
    check: answer,
    condition: answer,
  });
});

it("doctor runs bubblewrap, starts the agent's program only inside, and warns of a write that has no effect", async () => {
  const box = sandbox();
  const adapter = { type: 'claude_local', command: 'sh', args: ['-c', 'touch bare 2>/dev/null; echo 1.0'] };
  box.commit({ 'specs/all.yaml': resource('Agent', 'dev', { adapter, isolation: { write: ['specs'] } }) });
  const { checks } = await box.json('doctor');
  expect(checks.filter(({ check }) => ['isolation', 'version'].includes(check))).toMatchObject([
    { status: 'ok', message: expect.stringContaining('homes/dev') },
    { status: 'warning', message: expect.stringContaining('no effect on specs') },
    { status: 'ok', message: '1.0' },
  ]);
  expect(box.exists('bare')).toBe(false);
});
