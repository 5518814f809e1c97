import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brief } from '../../src/runner/briefing.ts';
import { collectRun } from '../../src/runner/collect.ts';
import { launchRun } from '../../src/runner/launch.ts';
import { inspect } from '../../src/system/process/inspect.ts';
import { benchTop } from '../support/bench-top.ts';
import { resource, until } from '../support/index.ts';

export const TOKEN = 'token-of-the-run';

const RECORDER =
  'printf "%s\\n" "$@" > "$REEVE_WORKSPACE/args"; env > "$REEVE_WORKSPACE/env"; cat > "$REEVE_WORKSPACE/prompt"';

/** The agent `coder`, whose program notes how it was started and then runs the script of `play`. */
export function coder(type, { adapter = {}, ...spec } = {}) {
  const args = ['-c', `${RECORDER}; . "$REEVE_WORKSPACE/script"`, type];
  return resource('Agent', 'coder', { adapter: { type, command: 'sh', args, ...adapter }, ...spec });
}

/** A script that prints these events. */
export const prints = (...events) =>
  `cat <<'END'\n${events.map((each) => JSON.stringify(each)).join('\n')}\nEND\n`;

/** A bench whose runs are really launched, logged and read. */
export async function fakeRuns(specs) {
  const bench = await benchTop(specs);
  const { places } = bench.backend;

  /** Sees the one live run through. Gives how its program was started, and the run as it is then stored. */
  async function play(script) {
    const live = await bench.run();
    const briefing = await bench.store.read((db) => brief(db, live));
    const workspace = join(places.stateDir, 'jobs', live.jobId);
    mkdirSync(workspace, { recursive: true });
    writeFileSync(join(workspace, 'script'), script);
    const gate = await launchRun(briefing, TOKEN, places, join(places.stateDir, 'bin'), bench.store);
    gate.open();
    await until(() => inspect(live.folder, gate.identity) === 'gone');
    await live.ends({ ...(await collectRun(live, live.folder)), endedAt: null });
    const [args, env, prompt] = ['args', 'env', 'prompt'].map((name) =>
      readFileSync(join(workspace, name), 'utf8'),
    );
    const run = (await bench.runs()).find(({ id }) => id === live.id);
    return { run, args: args.trimEnd().split('\n'), env, prompt, workspace };
  }

  async function wake(script, input = {}) {
    await bench.operator('wake', { agent: 'coder', ...input });
    return play(script);
  }

  return { ...bench, dir: places.repoDir, play, wake };
}
