import { describe, expect, it } from 'vitest';
import { openStore } from '../../state/open.ts';
import { receiver } from '../alerts/receiver.ts';
import { codeTeam } from '../projects/code-remote.ts';
import { agent, issue, resource, sandbox, until } from '../support/index.ts';
import { serve, sharedBrowser } from './browser.ts';
import { call, claude, report, standIn, waitFor } from './scripts.ts';

const open = sharedBrowser();

const press = (within, name) => within.getByRole('button', { name, exact: true }).click();
const region = (page, name) => page.getByRole('region', { name, exact: true });
const need = (page, title) =>
  region(page, 'Needs a person')
    .getByRole('listitem')
    .filter({ has: page.getByRole('link', { name: title, exact: true }) });
const textOf = (locator) => expect.poll(() => locator.textContent());

/** An agent and an issue of one name. */
const work = (name, script, spec = {}) => agent(name, script, spec) + issue(name, { assigneeAgent: name });
const tool = (name, rest, spec = {}) =>
  resource('Tool', name, { command: ['sh', '-c', `cat >> ${name}.sent; ${rest}`], ...spec });
const sent = (box, name) =>
  box.exists(`${name}.sent`) ? box.read(`${name}.sent`).trim().split('\n').length : 0;

async function fleet(...specs) {
  const box = sandbox();
  box.commit({ 'specs/all.yaml': specs.join('') });
  const server = await serve(box);
  const page = await open(server.link);
  await page.getByRole('heading', { name: 'Overview' }).waitFor();
  await page.evaluate('window.neverReloaded = true');
  const statusOf = (path) => expect.poll(async () => (await server.get(path)).status);
  return { box, server, page, statusOf, dialog: page.getByRole('dialog') };
}

describe('staying live', () => {
  it('shows a commit, and then a bad one, without a reload', async () => {
    const { box, page } = await fleet(issue('first'));
    await page.getByRole('link', { name: 'Issues', exact: true }).click();
    await textOf(region(page, 'todo')).toContain('first');
    const good = box.commit({ 'specs/second.yaml': issue('second', { title: 'A later issue' }) });
    await expect
      .poll(() => region(page, 'todo').textContent(), { timeout: 15_000 })
      .toContain('A later issue');

    await page.getByRole('link', { name: 'Overview' }).click();
    const bad = box.commit({ 'specs/third.yaml': issue('third', { assigneeAgent: 'nobody' }) });
    await textOf(region(page, 'Needs a person')).toMatch(
      /specs\/third\.yaml:\d+:\d+ no agent named "nobody"/,
    );
    await textOf(region(page, 'Revision')).toMatch(
      new RegExp(`Applied${good.slice(0, 7)}.*Attempted${bad.slice(0, 7)}`),
    );
    expect(await page.evaluate('window.neverReloaded')).toBe(true);
  });

  it('streams a log, and catches up once a killed server is back', async () => {
    const script = ['echo one', waitFor('a'), 'echo two', waitFor('b'), 'echo three; touch ended'].join('\n');
    const { box, server, page } = await fleet(work('talker', script));
    await region(page, 'Live runs').getByRole('link', { name: 'talker' }).click();
    await textOf(page.getByRole('log')).toBe('one\n');
    box.write({ a: '' });
    await textOf(page.getByRole('log')).toBe('one\ntwo\n');

    await server.kill();
    await textOf(page.getByRole('status', { name: 'Connection' })).toBe('Offline');
    box.write({ b: '' });
    await until(() => box.exists('ended'));
    // Settled while nothing serves, so no event of it reaches the page as it happens.
    await box.reeve('reconcile --once');
    await serve(box, { command: 'console', address: server.address });

    await textOf(page.getByRole('status', { name: 'Connection' })).toBe('Live');
    await textOf(page.locator('.page-head')).toContain('Succeeded');
    await page.getByText('Following').waitFor({ state: 'detached' });
    await page.getByText('No reconciler is running').waitFor();
    expect(await page.getByRole('log').textContent()).toBe('one\ntwo\nthree\n');
    expect(await page.evaluate('window.neverReloaded')).toBe(true);
  });
});

describe('actions', () => {
  it('wakes, pauses and resumes an agent, resets its session and cancels its run', async () => {
    const { server, page, dialog, statusOf } = await fleet(
      resource('Agent', 'model', { adapter: standIn(claude.result('Done.', 0.25)) }),
      work('sleeper', 'sleep 600'),
    );
    await page.goto(server.at('agents/model'));
    await press(page, 'Pause');
    await statusOf('agents/model').toBe('paused');
    await press(page, 'Resume');
    await statusOf('agents/model').toBe('idle');
    await press(page, 'Wake');
    await textOf(region(page, 'Runs')).toMatch(/Succeeded.*\$0\.25/);

    expect((await server.get('agents/model')).sessions).toHaveLength(1);
    await press(page, 'Reset…');
    await press(dialog, 'Reset');
    await textOf(region(page, 'Sessions')).toContain('No sessions');

    await page.goto(server.at('issues/sleeper'));
    await press(page, 'Cancel run…');
    await dialog.getByLabel('Also block sleeper').check();
    await press(dialog, 'Cancel the run');
    await textOf(region(page, 'Runs')).toContain('Cancelled');
    await statusOf('issues/sleeper').toBe('blocked');

    await page.goto(server.at('agents/sleeper'));
    await region(page, 'Details').getByText('specs/all.yaml').waitFor();
  });

  it('shows a target that notifications do not reach, and resends to it', async () => {
    const inbox = await receiver();
    inbox.answer = async () => 404;
    const { box, server, page, statusOf } = await fleet(
      resource('Fleet', 'acme', { notifications: { ops: { url: inbox.url } } }),
      work('broken', 'false', { autoRecover: false }),
    );
    const { id } = await until(async () => (await server.get('notifications')).find(({ error }) => error));
    const store = await openStore(box.path('.reeve/reeve.db'));
    await store.write((tx) => tx.run('UPDATE notifications SET attempts = 5, due_at = 0'));
    await store.close();
    await textOf(region(page, 'Needs a person')).toMatch(/do not reach ops.*HTTP 404/);
    inbox.answer = async () => 200;
    await press(page, 'Resend');
    await statusOf(`notifications/${id}`).toBe('delivered');
  });

  it('resolves each thing that needs a person from the overview', async () => {
    const once = (file, script) => `[ -e ${file} ] || { touch ${file}; ${script}; }`;
    const { box, server, page, dialog, statusOf } = await fleet(
      work('broken', 'test -e mended', { autoRecover: false }),
      work('asks', once('asked', report('issue_block', { message: 'Which colour?' }))),
      work('drafts', report('issue_review')),
      tool('pay', 'echo paid', { approval: 'required' }),
      work('pays', call('pay', { amount: 12 }), { tools: ['pay'] }),
      work('begs', once('begged', report('request_approval', { message: 'May I?' }))),
    );
    await need(page, 'broken').waitFor();
    box.write({ mended: '' });
    await press(need(page, 'broken'), 'Retry');
    await statusOf('issues/broken').toBe('done');

    await press(need(page, 'asks'), 'Answer…');
    await dialog.getByLabel('Comment').fill('Green');
    await press(dialog, 'Send');
    await statusOf('issues/asks').toBe('done');

    await press(need(page, 'drafts'), 'Mark done');
    await statusOf('issues/drafts').toBe('done');

    await press(need(page, 'pays'), 'Approve…');
    await textOf(dialog).toContain('"amount": 12');
    expect(sent(box, 'pay')).toBe(0);
    await press(dialog, 'Approve');
    await statusOf('issues/pays').toBe('done');
    expect(sent(box, 'pay')).toBe(1);

    await press(need(page, 'begs'), 'Reject…');
    await dialog.getByLabel('A note for the agent').fill('Not today');
    await press(dialog, 'Reject');
    await textOf(region(page, 'Needs a person')).toContain('Nothing needs you');
    expect(await server.get('approvals?issue=begs')).toMatchObject([
      { status: 'rejected', note: 'Not today' },
    ]);
  });

  it('asks before it resolves an unknown call or starts a fresh job', async () => {
    const { box, server, page, dialog, statusOf } = await fleet(
      tool('mail', 'exit 1'),
      work('mails', call('mail', { to: 'a@example.com' }), { tools: ['mail'] }),
    );
    await press(need(page, 'mails'), 'Resolve…');
    await textOf(dialog).toMatch(/a@example\.com.*it happens twice/s);
    await press(dialog, 'Resolve the call');
    expect(await dialog.getByRole('radio', { checked: true }).count()).toBe(0);
    expect(await server.get('calls')).toMatchObject([{ status: 'unknown' }]);
    await dialog.getByRole('radio', { name: /^It happened/ }).check();
    await press(dialog, 'Resolve the call');
    await statusOf('issues/mails').toBe('done');
    expect(sent(box, 'mail')).toBe(1);

    await page.goto(server.at('issues/mails'));
    await press(page, 'Retry fresh…');
    await textOf(dialog).toContain('May be repeated: mail (1 call)');
    await page.keyboard.press('Escape');
    expect(await server.get('jobs')).toHaveLength(1);
    await press(page, 'Retry fresh…');
    await press(dialog, 'Start a new job');
    await expect.poll(() => sent(box, 'mail')).toBe(2);

    await press(page, 'Resolve…');
    await dialog.getByRole('radio', { name: /^It did not happen/ }).check();
    await press(dialog, 'Resolve the call');
    await expect.poll(() => sent(box, 'mail')).toBe(3);
  });

  it('shows a refusal, and keeps a comment that could not be sent', async () => {
    const { server, page } = await fleet(work('deaf', 'true', { heartbeat: { wakeOnOnDemand: false } }));
    await page.goto(server.at('agents/deaf'));
    await press(page, 'Wake');
    await textOf(page.getByRole('status', { name: 'Result' })).toContain('does not accept on_demand wakes');

    await page.goto(server.at('issues/deaf'));
    await page.getByRole('textbox').fill('A long thought');
    await server.kill();
    await press(page, 'Comment');
    await textOf(page.getByRole('status', { name: 'Result' })).toContain('did not answer');
    expect(await page.getByRole('textbox').inputValue()).toBe('A long thought');
  });
});

it('keeps markup in a title, comment, log or artifact as text', async () => {
  const markup = (place) => `<img src=x onerror=window.ran=1><b data-injected>${place}</b>`;
  const script = [
    `echo '${markup('log')}'`,
    `echo '${markup('artifact')}' > "$REEVE_WORKSPACE/page.html"`,
    report('artifact', { path: 'page.html' }),
  ];
  const { server, page, dialog, statusOf } = await fleet(
    agent('writer', script.join('\n')),
    issue('marked', { title: markup('title'), description: markup('description'), assigneeAgent: 'writer' }),
    issue('after', { parent: 'marked', status: 'backlog' }),
  );
  const staysText = async (place) => {
    await page.getByText(markup(place)).first().waitFor();
    expect(await page.locator('img, iframe, [data-injected]').count()).toBe(0);
  };
  await statusOf('issues/marked').toBe('done');
  for (const path of ['issues', 'issues?view=list', 'issues?view=graph', 'issues/marked']) {
    await page.goto(server.at(path));
    await staysText('title');
  }
  await staysText('description');
  await page.getByRole('textbox').fill(markup('comment'));
  await press(page, 'Comment');
  await textOf(region(page, 'Comments').getByRole('list')).toContain(markup('comment'));
  await staysText('comment');

  await press(page, 'page.html');
  await staysText('artifact');
  const [download] = await Promise.all([page.waitForEvent('download'), dialog.getByText('Download').click()]);
  expect(download.suggestedFilename()).toBe('page.html');
  await page.keyboard.press('Escape');

  await region(page, 'Runs').getByRole('link', { name: /^run-/ }).click();
  await staysText('log');
  expect(await page.evaluate('window.ran')).toBeUndefined();
});

it("shows a review's diff and checks, and Markdown that loads and runs nothing", async () => {
  const team = codeTeam();
  const description = [
    '## Plan\n\n- **Keep** `a < b && c`\n- [x] [Docs](https://docs.example/a?b&c)',
    '[bad](javascript:window.ran=1) [near](/api) ![pixel](https://docs.example/p.png) <script>window.ran=1</script>',
    '| One | Two |\n| --- | --- |\n| 1 | 2 |',
  ].join('\n\n');
  team.declare({
    script: `echo '<img src=x>' > new.html; echo two > shared.txt`,
    project: { checks: [['test', '-e', 'new.html']] },
    issues: issue('a', { title: 'Add a page', assigneeAgent: 'dev', description }),
  });
  const page = await open((await serve(team)).link);
  await page.getByRole('link', { name: 'See the changes and checks' }).click();
  const [changes, words] = [region(page, 'Changes'), region(page, 'Description')];
  await expect.poll(() => changes.locator('.added').allTextContents()).toEqual(['+<img src=x>\n', '+two\n']);
  await textOf(changes).toMatch(/reeve\/a.*Passed test -e new.html/s);
  await region(page, 'Outlook').getByRole('button', { name: 'Mark done' }).waitFor();

  expect(await words.locator('li strong, li code').allTextContents()).toEqual(['Keep', 'a < b && c']);
  expect(await words.locator('a').evaluateAll((links) => links.map(({ href }) => href))).toEqual([
    'https://docs.example/a?b&c',
    'https://docs.example/p.png',
  ]);
  await textOf(words).toContain('<script>window.ran=1</script>');
  expect(await page.locator('main img, main script').count()).toBe(0);
});

it('signs in by link or form, keeps a deep link, and works from the keyboard', async () => {
  const { server, page } = await fleet(issue('only', { title: 'The only issue' }));
  expect(page.url()).not.toContain(server.token);
  await page.reload();
  await textOf(page.getByRole('status', { name: 'Connection' })).toBe('Live');
  for (const key of ['g', 'i']) await page.keyboard.press(key);
  await page.getByText('The only issue').waitFor();
  for (const key of ['j', 'Enter']) await page.keyboard.press(key);
  await page.getByRole('textbox').waitFor();
  await page.keyboard.type('cgo');
  expect(await page.getByRole('textbox').inputValue()).toBe('go');

  const stranger = await open(server.at('issues/only'));
  const signIn = async (token) => {
    await stranger.getByLabel('Token or link').fill(token);
    await stranger.keyboard.press('Enter');
  };
  await signIn('wrong');
  await textOf(stranger.getByRole('alert')).toContain('refused');
  await signIn(server.token);
  await textOf(stranger.getByRole('heading', { level: 1 })).toBe('The only issue');
  await stranger.goto(server.at('issues/missing'));
  await textOf(stranger.getByRole('main')).toContain('Not found');
});
