import { basename, dirname, relative, resolve } from 'node:path';
import type { Fields } from './fields.ts';

/** Claude Code tells its Markdown apart by the folder, in `.claude` as in a plugin. */
const FOLDERS = new Map([
  ['agents', 'an agent'],
  ['commands', 'a slash command'],
  ['skills', 'part of a skill'],
  ['output-styles', 'an output style'],
]);

const COMMAND_KEYS = ['argument-hint', 'disable-model-invocation', 'user-invocable'];
const AGENT_KEYS = ['tools', 'disallowedTools', 'model', 'permissionMode', 'color'];

/** Tells the subagents among the Markdown of one import. */
export class MarkdownKinds {
  readonly #top: string;
  readonly #isOneFile: boolean;
  /** What each folder with a manifest is. */
  readonly #marked = new Map<string, 'plugin' | 'skill'>();
  readonly #hasAgentsFolder: boolean;

  /** `files` are all that lie below `path`, or `path` alone. */
  constructor(path: string, files: string[]) {
    this.#isOneFile = files.includes(path);
    this.#top = resolve(this.#isOneFile ? dirname(path) : path);
    for (const file of files.map((each) => resolve(each))) {
      if (basename(file) === 'SKILL.md') this.#marked.set(dirname(file), 'skill');
      if (file.endsWith('/.claude-plugin/plugin.json')) this.#marked.set(dirname(dirname(file)), 'plugin');
    }
    this.#hasAgentsFolder = files.some((file) => this.#foldersOf(file).includes('agents'));
  }

  whyNotAgent(file: string, fields: Fields, body: string): string | undefined {
    const has = (key: string) => fields.peek(key) !== undefined;
    if (basename(file) === 'SKILL.md') return 'it is a skill';
    const folder = this.#kindFolderOf(file);
    if (folder && folder !== 'agents') return `it is ${FOLDERS.get(folder)}`;
    if (!has('name') && !has('description')) return 'it has no front matter with a name or description';
    if (folder && !/^readme\./i.test(basename(file))) return undefined;

    const takesArguments = has('allowed-tools') || body.includes('$ARGUMENTS');
    if (COMMAND_KEYS.some(has) || (takesArguments && !has('name'))) return 'it is a slash command';
    if (this.#isOneFile || has('tools')) return undefined;
    // Pages, rules and issue templates have front matter too.
    const isPage = has('about') || has('layout') || this.#hasAgentsFolder || folder;
    if (has('name') && (!isPage || AGENT_KEYS.some(has))) return undefined;
    return 'nothing shows it to be a subagent. If it is one, import it by itself';
  }

  #foldersOf(file: string): string[] {
    return relative(this.#top, dirname(resolve(file)))
      .split('/')
      .filter(Boolean);
  }

  /** The outermost counts, as `commands/agents/spawn.md` is a command. A plugin or a clone may have any name. */
  #kindFolderOf(file: string): string | undefined {
    const inClaude = /.*\/\.claude\/([^/]+)\//s.exec(resolve(file))?.[1];
    if (inClaude && FOLDERS.has(inClaude)) return inClaude;
    const own = basename(this.#top);
    if (own === 'commands' && !this.#marked.has(this.#top)) return own;
    const folders = this.#foldersOf(file);
    const marks = folders.map((_, at) => this.#marked.get(resolve(this.#top, ...folders.slice(0, at + 1))));
    const start = marks.lastIndexOf('plugin') + 1;
    const below = folders.slice(start).find((name) => FOLDERS.has(name));
    if (below) return below;
    if (this.#marked.get(this.#top) === 'skill' || marks.includes('skill')) return 'skills';
    return FOLDERS.has(own) && (folders.length === 0 || !this.#hasAgentsFolder) ? own : undefined;
  }
}
