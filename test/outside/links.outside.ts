import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { agent, issue, resource, type Sandbox, sandbox } from '../support/index.ts';

const PRIVATE = 'for the operator alone';

/** Runs `script` once in the workspace, where `$OUT` is a folder that an isolated run does not see. */
async function runOnce(isolation, script: string, { more = '', spec = {}, runSpec = {} } = {}) {
  const box = sandbox();
  const adapter = { env: { OUT: box.path('../private'), STATE: box.path('../state') } };
  box.commit({
    '../private/diary.txt': PRIVATE,
    '../state/token': PRIVATE,
    'notes.txt': 'shared',
    'specs/all.yaml':
      more +
      agent('dev', `REPO=$PWD; cd "$REEVE_WORKSPACE"\n${script}`, {
        isolation,
        adapter,
        autoRecover: false,
        ...spec,
      }) +
      resource('RunSpec', 'plan', { objective: 'Work', ...runSpec }) +
      issue('work', { assigneeAgent: 'dev', runSpec: 'plan' }),
  });
  await box.reeve('reconcile --once --state ../state');
  return box;
}

const look = (box: Sandbox, args: string) => box.json(`${args} --state ../state`);
const workspaceFile = (box: Sandbox, name: string) =>
  box.read(`../state/jobs/${readdirSync(box.path('../state/jobs'))[0]}/${name}`);

/** Each line runs a command, and notes its name if that succeeds. */
const trying = (tries: Record<string, string>) =>
  `${Object.entries(tries)
    .map(([name, command]) => `${command} >>said 2>&1 && echo ${name} >>allowed`)
    .join('\n')}\ntrue`;
const allowed = (box: Sandbox) => workspaceFile(box, 'allowed').trim().split('\n');

describe.each([
  { isolation: {}, sees: false },
  { isolation: false, sees: true },
])('with isolation $isolation', ({ isolation, sees }) => {
  it('an artifact is what the run can see', async () => {
    const box = await runOnce(
      isolation,
      `echo mine > own; ln -s own inner; ln -s $OUT/diary.txt link; ln -s $OUT folder; mkfifo pipe
      ${trying({
        inner: 'reeve artifact inner',
        repository: 'reeve artifact $REPO/notes.txt',
        pipe: 'reeve artifact pipe',
        absolute: 'reeve artifact $OUT/diary.txt',
        above: 'reeve artifact ../../token',
        link: 'reeve artifact link',
        folder: 'reeve artifact folder/diary.txt',
      })}`,
    );
    expect(allowed(box)).toEqual([
      'inner',
      'repository',
      ...(sees ? ['absolute', 'above', 'link', 'folder'] : []),
    ]);
  });

  it('an output or a stop condition is met by what the run can see', async () => {
    const box = await runOnce(isolation, 'ln -s $OUT/diary.txt link; ln -s $OUT folder', {
      runSpec: {
        artifacts: { expectedOutputs: ['link', 'folder/*.txt'] },
        stopConditions: [{ name: 'written', file: 'folder/diary.txt' }],
      },
    });
    const said = JSON.stringify(await look(box, 'describe issue work'));
    const complaints = ['output link is missing', 'output folder/*.txt is missing', 'no folder/diary.txt'];
    expect(complaints.filter((each) => said.includes(each))).toEqual(sees ? [] : complaints);
  });

  it("a Tool is passed no path of Reeve's, and no link that leads out", async () => {
    const call = (tool: string, path: string) => `reeve call ${tool} --args "{\\"files\\":[\\"${path}\\"]}"`;
    const command = ['sh', '-c', 'echo {}'];
    const box = await runOnce(
      isolation,
      `echo mine > own; ln -s $OUT folder; ln -s $OUT/new dangling
      ${trying({
        own: call('send', 'own'),
        named: call('send', '$OUT/diary.txt'),
        'own-hashed': call('by-content', 'own'),
        state: call('send', '$STATE/token'),
        above: call('send', '../../token'),
        folder: call('send', 'folder/diary.txt'),
        dangling: call('send', '$PWD/dangling'),
        hashed: call('by-content', '$OUT/diary.txt'),
      })}`,
      {
        spec: { tools: ['send', 'by-content'] },
        more:
          resource('Tool', 'send', { command }) +
          resource('Tool', 'by-content', { command, idempotency: { scope: [{ file: 'files' }] } }),
      },
    );
    const beyond = ['state', 'above', 'folder', 'dangling', 'hashed'];
    expect(allowed(box)).toEqual(['own', 'named', 'own-hashed', ...(sees ? beyond : [])]);
  });
});

it('writes its evidence through no link', async () => {
  const box = await runOnce(
    {},
    'for name in run.log trace.json transcript.md; do ln -s $OUT/diary.txt $name; done',
  );
  expect(box.read('../private/diary.txt')).toBe(PRIVATE);
  expect(workspaceFile(box, 'transcript.md')).toContain('work');
});
