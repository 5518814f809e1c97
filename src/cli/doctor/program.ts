import { stripVTControlCharacters } from 'node:util';
import { execa } from 'execa';
import { oneLine } from '../../../specs/printable.ts';
import { didYouMean } from '../../../specs/suggest.ts';
import type { Command } from '../../system/isolation/sandbox.ts';
import type { Finding } from './check.ts';
import type { Resolved } from './secrets.ts';

const TIMEOUT_MS = 60_000;

/** A model's program, as a run would start it. */
export interface Program extends Command, Pick<Resolved, 'secrets'> {}

export async function checkVersion(program: Program): Promise<Finding> {
  const { lines, problem } = await ask(program, '--version');
  if (problem) return { check: 'version', status: 'failed', message: problem };
  const [version] = lines;
  return version
    ? { check: 'version', status: 'ok', message: oneLine(version, 200) }
    : { check: 'version', status: 'warning', message: '--version printed nothing' };
}

/** A run with a model that OpenCode does not know fails with no reason given. */
export async function checkOpencodeModel(program: Program, model: string): Promise<Finding> {
  const { lines, problem } = await ask(program, 'models');
  if (problem) return { check: 'model', status: 'failed', message: problem };
  if (lines.includes(model)) return { check: 'model', status: 'ok', message: `${model} is available` };
  const hint = didYouMean(model, lines) ?? 'write it as provider/model, and give the provider its key';
  return { check: 'model', status: 'failed', message: `\`opencode models\` does not list ${model}; ${hint}` };
}

async function ask({ command, args, cwd, env, secrets }: Program, word: string) {
  const result = await execa(command, [...args, word], {
    ...{ cwd, env: { ...env, PWD: cwd }, extendEnv: false, stdin: 'ignore', reject: false },
    ...{ timeout: TIMEOUT_MS, killSignal: 'SIGKILL', maxBuffer: 4 * 1024 * 1024 },
  });
  const clean = (text = '') => mask(stripVTControlCharacters(text), secrets);
  const ending = result.timedOut
    ? `gave no answer in ${TIMEOUT_MS / 1000} s`
    : `failed (${result.exitCode === undefined ? (result.signal ?? result.code) : `exit code ${result.exitCode}`})`;
  const said = oneLine(clean(result.stderr || result.stdout), 300);
  const lines = clean(result.stdout).split('\n');
  return {
    lines: lines.map((line) => line.trim()).filter(Boolean),
    problem: result.failed ? `${word} ${ending}${said && `: ${said}`}` : null,
  };
}

/** Longest first, since one secret may hold another. As in logs, what is under four characters is left. */
function mask(text: string, secrets: string[]): string {
  return secrets
    .flatMap((secret) => [JSON.stringify(secret).slice(1, -1), ...secret.split(/[\r\n]+/)])
    .map((form) => form.trim())
    .filter((form) => form.length >= 4)
    .sort((a, b) => b.length - a.length)
    .reduce((rest, form) => rest.replaceAll(form, '[redacted]'), text);
}
