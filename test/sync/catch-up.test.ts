import { expect, it, onTestFinished } from 'vitest';
import { withOrigin } from '../remote/origin.ts';
import { agent, issue, until } from '../support/index.ts';
import { fleet } from './fleet.ts';

const GATED = 'echo $REEVE_ISSUE >> ~/log; until [ -e ~/go ]; do sleep 0.02; done';
const tasks = (count) =>
  Array.from({ length: count }, (_, n) => issue(`task-${n}`, { assigneeAgent: 'worker' })).join('');
const COMMIT = 'git add -A; git -c user.name=a -c user.email=a@example.com commit -q --allow-empty -m more';

it.each(['local', 'remote'])('stops its queue at a pause that is committed to a %s source', async (kind) => {
  const box = withOrigin(onTestFinished);
  box.push({ 'specs/agent.yaml': agent('worker', GATED), 'specs/tasks.yaml': tasks(3) });
  const once = box.start(kind === 'local' ? 'reconcile --once --repo .' : 'reconcile --once');
  await until(() => box.log().length > 0);
  box.push({ 'specs/agent.yaml': agent('worker', GATED, { paused: true }) });
  box.write({ '../go': '' });
  expect(await once.exited).toMatchObject({ code: 0 });
  expect(box.log()).toEqual(['task-0']);
});

it('comes to an end although each run commits another issue', async () => {
  const team = await fleet();
  team.write({ 'next.txt': issue('NAME', { assigneeAgent: 'worker' }) });
  const script = `sed s/NAME/$REEVE_RUN_ID/ next.txt > specs/$REEVE_RUN_ID.yaml; ${COMMIT}`;
  await team.once(agent('worker', script) + tasks(1));
  expect((await team.runs()).map(({ status }) => status)).toEqual(Array(11).fill('succeeded'));
});

it('sees its whole queue through while commits add no issue', async () => {
  const team = await fleet();
  await team.once(agent('worker', COMMIT) + tasks(13));
  expect(await team.runs()).toHaveLength(13);
});
