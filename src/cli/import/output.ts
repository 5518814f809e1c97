import { existsSync, lstatSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { stringify } from 'yaml';
import { messageOf, ReeveError } from '../../../specs/errors.ts';
import { loadSpecs } from '../../../specs/load.ts';
import { oneLine } from '../../../specs/printable.ts';
import type { SpecFile, SpecTree } from '../../../specs/spec-file.ts';
import { diskTree } from '../../git/disk-tree.ts';
import type { Conversion } from './conversion.ts';
import { withoutSecrets } from './secrets.ts';

/** All absolute. `specsDir` is `outDir` or inside it. */
export interface Layout {
  outDir: string;
  specsDir: string;
  /** What an `instructionsFile` is relative to. */
  repoDir: string;
  /** The specs that the new ones will be loaded with. */
  allSpecsDir: string;
}

/** Writes every file or none, and only once the loader accepts them. Resolves to their paths. */
export async function writeOutput(conversion: Conversion, layout: Layout): Promise<string[]> {
  const files = render(conversion, layout);
  for (const path of files.keys()) refuseIfInTheWay(path, layout.outDir);
  await refuseIfInvalid(files, layout);
  const written: string[] = [];
  try {
    for (const [path, content] of files) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, '', { flag: 'wx' });
      written.push(path);
      writeFileSync(path, content);
    }
    return written;
  } catch (cause) {
    for (const path of written) rmSync(path);
    throw new ReeveError('unavailable', `nothing was imported: ${messageOf(cause)}. Check --out.`, { cause });
  }
}

function render(conversion: Conversion, { outDir, specsDir, repoDir }: Layout): Map<string, string> {
  const files = new Map<string, string>();
  for (const { kind, name, file, spec, comment, instructions, lostLimits } of conversion.drafts) {
    let isRedacted = false;
    const clean = (text: string) => {
      const cleaned = withoutSecrets(text, conversion.secrets);
      isRedacted ||= cleaned !== text;
      return cleaned;
    };
    const prompt = join(outDir, 'prompts', `${name}.md`);
    if (instructions) files.set(prompt, `${clean(instructions)}\n`);
    const cleanSpec = JSON.parse(JSON.stringify(spec), (key, value) =>
      typeof value === 'string' && !['fromEnv', 'type', 'assigneeAgent'].includes(key) ? clean(value) : value,
    );
    const document = {
      apiVersion: 'reeve/v1',
      kind,
      metadata: { name },
      spec: { ...cleanSpec, ...(instructions && { instructionsFile: relative(repoDir, prompt) }) },
    };
    const losses = lostLimits.map((limit) => `Paused, since a limit was not carried over. ${limit}`);
    const lines = clean([comment, ...losses].join('\n'))
      .split('\n')
      .map((line) => oneLine(line))
      .filter(Boolean);
    const heading = lines.map((line) => `# ${line}\n`).join('');
    files.set(
      join(specsDir, `${kind.toLowerCase()}s`, `${name}.yaml`),
      heading + stringify(document, { lineWidth: 0 }),
    );
    if (isRedacted) conversion.note(file, 'what looks like a secret was replaced with REDACTED');
  }
  return files;
}

function refuseIfInTheWay(file: string, outDir: string): void {
  for (let path = file; path !== dirname(outDir) && path !== dirname(path); path = dirname(path)) {
    if (!existsSync(`${dirname(path)}/`)) continue;
    // Only the folder that the user named may be a link.
    const found = lstatSync(path === outDir && existsSync(`${path}/`) ? `${path}/` : path, {
      throwIfNoEntry: false,
    });
    if (!found || (path !== file && found.isDirectory())) continue;
    const what = path === file ? 'exists' : 'is a file or a link, not a folder';
    throw new ReeveError(
      'conflict',
      `nothing was imported: ${path} ${what}. Move it, or choose another --out.`,
    );
  }
}

/** Faults that the existing specs have by themselves are not the import's. */
async function refuseIfInvalid(files: Map<string, string>, { repoDir, allSpecsDir }: Layout): Promise<void> {
  const existing = existsSync(allSpecsDir) ? diskTree(repoDir, [allSpecsDir]) : undefined;
  const added = new Map<SpecFile, Uint8Array>();
  for (const [path, content] of files) {
    const bytes = Buffer.from(content);
    if (path.endsWith('.yaml'))
      added.set({ path: relative(repoDir, path), id: path, size: bytes.length }, bytes);
  }
  const together: SpecTree = {
    files: [...(existing?.files ?? []), ...added.keys()],
    async read(wanted) {
      const old = (await existing?.read(wanted.filter((file) => !added.has(file)))) ?? [];
      return wanted.flatMap((file) => added.get(file) ?? old.shift() ?? []);
    },
  };
  const errorsIn = async (tree: SpecTree) =>
    (await loadSpecs(tree)).diagnostics
      .filter(({ severity }) => severity === 'error')
      .map(({ file, line, message }) => `${file}:${line}: ${message}`);
  const known = new Set(existing ? await errorsIn(existing) : []);
  const errors = (await errorsIn(together)).filter((error) => !known.has(error));
  if (errors.length === 0) return;
  const cause =
    'nothing was imported, since the result would not validate. Mend this, or choose another --out:';
  throw new ReeveError('refused', [cause, ...errors.slice(0, 10)].join('\n  '));
}
