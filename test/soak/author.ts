import { readFileSync } from 'node:fs';
import type { Dice } from '../simulation/dice.ts';
import { agent, issue, resource, type Sandbox } from '../support/index.ts';
import { SETTLE_SEC } from './receiver.ts';

const TOOLS = ['command', 'http', 'mcp'].flatMap((backend) => [`${backend}-ask`, `${backend}-verify`]);
/** A command's processes are victims too, so those Tools are drawn more often. */
const DRAWS = [...TOOLS, 'command-ask', 'command-verify'];
const SCRIPTS = ['agent.sh', 'tool.mjs', 'mcp-server.mjs'];
const GIT_SETTINGS = {
  'user.name': 'Agent',
  'user.email': 'agent@example.com',
  'gc.auto': '0',
  'receive.denyCurrentBranch': 'ignore',
};

export interface Task {
  name: string;
  tools: string[];
  assigneeAgent: string;
  blockedBy: string[];
  /** Its Tools are called by the declared steps of a RunSpec, and not by its agent. */
  hasSteps: boolean;
}

export interface Setting {
  /** The receiver's. */
  port: number;
  /** The YAML of the Project. */
  project: string;
  /** The file in which agents note what Reeve has acknowledged. */
  notes: string;
  isolates: boolean;
}

export const isDelivered = ({ assigneeAgent }: Task) => assigneeAgent === 'coder';

/**
 * Writes the repository, and knows from that alone which effects must happen. Agents have the
 * repository's own tree to play in, so commits are made in a second one.
 */
export class Author {
  readonly tasks: Task[] = [];
  commits = 0;
  readonly #box: Sandbox;
  readonly #dice: Dice;
  readonly #setting: Setting;
  /** What the next commit puts right. */
  #mend: Record<string, string | null> = {};

  constructor(box: Sandbox, dice: Dice, setting: Setting) {
    this.#box = box;
    this.#dice = dice;
    this.#setting = setting;
    box.commit({
      ...Object.fromEntries(SCRIPTS.map((name) => [name, readFileSync(new URL(name, import.meta.url))])),
      'specs/agents.yaml': this.#agents(),
      'specs/tools.yaml': TOOLS.map((name) => toolYaml(name, setting.port)).join(''),
      'specs/project.yaml': setting.project,
    });
    box.git('tag', 'first');
    for (const [name, value] of Object.entries(GIT_SETTINGS)) box.git('config', name, value);
    box.git('clone', '--quiet', '--config', 'gc.auto=0', '.', '../author');
  }

  get expectedEffects(): string[] {
    return this.tasks.flatMap(({ name, tools }) => tools.map((tool) => `${name}/${tool}`));
  }

  /** One of the newest, which are those still being worked on. */
  recentTask(): Task | undefined {
    return this.#dice.pick(this.tasks.slice(-8));
  }

  commit(newTasks: number, { disturbs = false } = {}) {
    this.#write(this.#mend);
    this.#mend = {};
    for (let count = 0; count < newTasks; count++) this.#addTask();
    if (disturbs) this.#disturb();
    for (const command of ['add --all', 'commit --quiet --allow-empty --message Change', 'push --quiet'])
      this.#box.git('-C', '../author', ...command.split(' '));
    this.commits++;
  }

  #write(files: Record<string, string | null>) {
    for (const [name, text] of Object.entries(files)) this.#box.write({ [`../author/${name}`]: text });
  }

  #addTask() {
    const dice = this.#dice;
    const blocker = dice.chance(0.15) && this.recentTask();
    const isCode = this.tasks.length % 7 === 2;
    const tools = [...new Set([dice.pick(DRAWS), dice.pick(DRAWS), dice.pick(DRAWS)])];
    const task = {
      name: `task-${this.tasks.length + 1}`,
      tools: tools.slice(0, isCode ? 1 : 3).map((tool) => (tool.startsWith('mcp') ? `${tool}/send` : tool)),
      assigneeAgent: isCode ? 'coder' : dice.pick(['exiter', 'reporter']),
      blockedBy: blocker ? [blocker.name] : [],
      hasSteps: !isCode && dice.chance(0.25),
    };
    this.tasks.push(task);
    this.#write(fileOf(task));
  }

  #disturb() {
    const task = this.recentTask();
    if (!task || isDelivered(task)) return;
    switch (this.#dice.pick(['reassign', 'remove', 'edit', 'break'])) {
      case 'reassign':
        task.assigneeAgent = task.assigneeAgent === 'exiter' ? 'reporter' : 'exiter';
        return this.#write(fileOf(task));
      case 'remove':
        this.#mend = fileOf(task);
        return this.#write({ [`specs/${task.name}.yaml`]: null });
      case 'edit':
        return this.#write({ 'specs/agents.yaml': this.#agents() });
      case 'break':
        this.#mend = { 'specs/broken.yaml': null };
        return this.#write({ 'specs/broken.yaml': issue('broken', { assigneeAgent: 'nobody' }) });
    }
  }

  /** `exiter` runs bare, in the specs' tree. The others are isolated, and `coder` has a proxy as well. */
  #agents() {
    const { notes, port, isolates } = this.#setting;
    const script = this.#box.path('agent.sh');
    const declare = (name: string, spec: object, network?: string[]) => {
      const isolation = isolates && network && { network, read: [script], write: [notes] };
      return agent(name, `. ${script}`, {
        adapter: { graceSec: 1, env: { NOTES: notes, IS_ISOLATED: isolation ? 'yes' : '' } },
        promptTemplate: '{{issue.description}}',
        maxConcurrentRuns: this.#dice.between(2, 4),
        tools: TOOLS,
        ...(isolation && { isolation }),
        ...spec,
      });
    };
    return (
      declare('exiter', { completion: 'exit' }) +
      declare('reporter', { completion: 'report' }, []) +
      declare('coder', { project: 'app' }, [`127.0.0.1:${port}`])
    );
  }
}

function toolYaml(name: string, port: number) {
  const program = (verb: string) => [process.execPath, 'tool.mjs', String(port), verb];
  const url = `http://127.0.0.1:${port}`;
  const backends = {
    command: program('send'),
    http: { url: `${url}/send` },
    // Reeve never believes that a lost call of a `command` server did not happen, so `verify` gets the other kind.
    mcp: name.endsWith('ask')
      ? { command: [process.execPath, 'mcp-server.mjs', String(port)] }
      : { url: `${url}/mcp` },
  };
  const [backend] = name.split('-');
  return resource('Tool', name, {
    sideEffect: 'external',
    [backend]: backends[backend],
    ...(name.endsWith('verify') && { verify: program('verify'), settleSec: SETTLE_SEC }),
  });
}

function fileOf({ name, tools, hasSteps, ...spec }: Task) {
  const steps = [
    { name: 'prepare', run: ['sleep', '0.2'] },
    ...tools.map((tool) => ({ name: tool.replace('/', '-'), tool, args: { effect: `${name}/${tool}` } })),
  ];
  return {
    [`specs/${name}.yaml`]: hasSteps
      ? issue(name, { ...spec, runSpec: name }) + resource('RunSpec', name, { objective: name, steps })
      : issue(name, { ...spec, description: tools.join(' ') }),
  };
}
