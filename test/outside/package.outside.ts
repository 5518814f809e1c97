import { expect, it } from 'vitest';
import { agent, issue, resource, sandbox } from '../support/index.ts';
import { installPackage } from '../support/install.ts';
import { postgresUrl } from '../support/postgres.ts';

it('works and carries its licences where only its dependencies are installed', {
  timeout: 300_000,
}, async () => {
  const box = sandbox();
  installPackage(box.dir);
  const run = (command, ...args) => box.spawn(command, args).exited;
  const inputSchema = { type: 'object', properties: { to: { type: 'string', minLength: 1 } } };
  box.commit({
    '.gitignore': 'node_modules\n*.tgz',
    'specs/all.yaml':
      resource('Tool', 'send', { command: ['touch', 'sent'], inputSchema }) +
      agent('worker', `reeve call send --args '{"to":"ops"}'`, { tools: ['send'] }) +
      issue('work', { assigneeAgent: 'worker' }),
  });

  const reeve = box.path('node_modules/.bin/reeve');
  expect(await run(reeve, 'reconcile', '--once', '--db', await postgresUrl())).toMatchObject({ code: 0 });
  expect(box.exists('sent')).toBe(true);
  const library = "import('reeve').then((reeve) => reeve.validate()).then(({ valid }) => console.log(valid))";
  expect(await run(process.execPath, '-e', library)).toMatchObject({ stdout: 'true\n' });

  const notices = box.read('node_modules/reeve/dist/THIRD-PARTY-NOTICES.txt');
  for (const name of ['pg', 'pgpass', 'ajv', 'hono', 'commander', 'preact']) {
    expect(box.exists(`node_modules/${name}`), name).toBe(false);
    expect(notices).toMatch(new RegExp(`^${name} \\d.*\\n\\n(?!The package ships no)`, 'm'));
  }
});
