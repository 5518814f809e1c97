import { describe, expect, it } from 'vitest';
import { CACHE } from './install.ts';
import { PROGRAMS, type Program } from './programs.ts';
import { call, stage } from './stage.ts';

describe.concurrent.each(PROGRAMS)('$name, isolated', (program) => {
  it('resumes its conversation, and writes where it may', async (context) => {
    let [network, files] = [[''], {}];
    const noting: Program = {
      ...program,
      setup(url) {
        const { adapter, files: own = {} } = program.setup(url);
        [network, files] = [[new URL(url).host], own];
        return { adapter };
      },
    };
    const box = await stage(noting, context);
    // Its Node is the command, and its script only an argument.
    const read = program.name === 'pi 1.10' ? [`${CACHE}/pi-1`] : [];
    const permitted = program.name === 'claude' ? { allowedTools: ['Write'] } : {};
    box.write({ '../work/README': '' });
    box.declare({ isolation: { network, read }, adapter: { cwd: '../work', ...permitted } });
    await box.reconcile();
    for (const [path, text] of Object.entries<string>(files))
      box.write({ [`.reeve/homes/coder/${path}`]: text });

    const first = await box.wake(call(...program.write(box.path('../work/made.txt'))));
    expect(first).toMatchObject({ status: 'succeeded' });
    expect(box.read('../work/made.txt')).toBe('written\n');
    expect(await box.wake('MOCK:OK')).toMatchObject({
      summary: 'MOCK_REPLY prompts=2',
      sessionId: first.sessionId,
    });
  });
});
