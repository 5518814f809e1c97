import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { codeOf, ReeveError } from '../../../specs/errors.ts';
import { oneLine } from '../../../specs/printable.ts';

const TIMEOUT_MS = 20_000;
const PACKAGES = { 'ssh-keygen': 'OpenSSH 8.7 or later', gpg: 'GnuPG' };

/** What a program made of one signature. `key` is its kind and fingerprint. */
export type Finding =
  | { is: 'good'; key: string; owner: string }
  | { is: 'unlisted' | 'expired' | 'revoked'; key: string }
  | { is: 'unfit'; key: string; why: string }
  | { is: 'edited' };

export type Verifier = (
  args: string[],
  input?: Buffer,
) => Promise<{ isOk: boolean; stdout: string; stderr: string }>;

/** Lends `work` a program in a new folder that holds `files`. That is its home too, so nobody's settings or keys count. */
export async function withVerifier<T>(
  program: keyof typeof PACKAGES,
  files: Record<string, string | Buffer>,
  work: (run: Verifier) => Promise<T>,
): Promise<T> {
  const noRoom = (error: unknown): never => {
    const cause = `${program} needs a temporary folder, and ${oneLine(tmpdir())} cannot be written to`;
    throw new ReeveError('refused', `${cause} (${codeOf(error)}). Check the disk, or set TMPDIR`);
  };
  const cwd = await mkdtemp(join(tmpdir(), 'reeve-keys-')).catch(noRoom);
  const env = { PATH: process.env.PATH, TZ: process.env.TZ, HOME: cwd, GNUPGHOME: cwd, LC_ALL: 'C' };
  const options = { cwd, env, extendEnv: false, reject: false, timeout: TIMEOUT_MS } as const;
  try {
    for (const [name, content] of Object.entries(files))
      await writeFile(join(cwd, name), content).catch(noRoom);
    return await work(async (args, input = Buffer.alloc(0)) => {
      const { exitCode, code, signal, stdout, stderr } = await execa(program, args, { ...options, input });
      if (exitCode !== undefined) return { isOk: exitCode === 0, stdout, stderr };
      const fault = code === 'ENOENT' ? 'is not on the PATH' : `did not finish (${code ?? signal})`;
      throw cannotVerify(program, fault);
    });
  } finally {
    await rm(cwd, { recursive: true, force: true });
  }
}

export function cannotVerify(program: keyof typeof PACKAGES, fault: string): ReeveError {
  return new ReeveError(
    'refused',
    `${program}, which checks signatures, ${fault}. Install ${PACKAGES[program]} where Reeve runs`,
  );
}
