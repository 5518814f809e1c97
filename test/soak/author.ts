import { readFileSync } from 'node:fs';
import type { Dice } from '../simulation/dice.ts';
import { agent, issue, resource, type Sandbox } from '../support/index.ts';
import { SETTLE_SEC } from './receiver.ts';

const AGENTS = ['exiter', 'reporter'] as const;
const TOOLS = ['command-ask', 'command-verify', 'http-ask', 'http-verify'] as const;

interface Task {
  name: string;
  tools: string[];
  assigneeAgent: string;
  blockedBy: string[];
  /** Its Tools are called by the declared steps of a RunSpec, and not by its agent. */
  hasSteps: boolean;
}

/** Writes the repository, and knows from that alone which effects must happen. */
export class Author {
  readonly tasks: Task[] = [];
  commits = 0;
  readonly #box: Sandbox;
  readonly #dice: Dice;
  /** What the next commit puts right. */
  #mend: Record<string, string | null> = {};

  constructor(box: Sandbox, dice: Dice, port: number) {
    this.#box = box;
    this.#dice = dice;
    const script = (name: string) => readFileSync(new URL(name, import.meta.url));
    box.write({
      'agent.sh': script('agent.sh'),
      'tool.mjs': script('tool.mjs'),
      'specs/agents.yaml': this.#agents(),
      'specs/tools.yaml': TOOLS.map((name) => toolYaml(name, port)).join(''),
    });
  }

  get expectedEffects(): string[] {
    return this.tasks.flatMap(({ name, tools }) => tools.map((tool) => `${name}/${tool}`));
  }

  /** One of the newest, which are those still being worked on. */
  recentTask(): Task | undefined {
    return this.#dice.pick(this.tasks.slice(-8));
  }

  commit(newTasks: number, { disturbs = false } = {}) {
    this.#box.write(this.#mend);
    this.#mend = {};
    for (let count = 0; count < newTasks; count++) this.#addTask();
    if (disturbs) this.#disturb();
    this.#box.commit();
    this.commits++;
  }

  #addTask() {
    const dice = this.#dice;
    const blocker = dice.chance(0.15) && this.recentTask();
    const task = {
      name: `task-${this.tasks.length + 1}`,
      tools: [...new Set([dice.pick(TOOLS), dice.pick(TOOLS), dice.pick(TOOLS)])],
      assigneeAgent: dice.pick(AGENTS),
      blockedBy: blocker ? [blocker.name] : [],
      hasSteps: dice.chance(0.25),
    };
    this.tasks.push(task);
    this.#box.write(fileOf(task));
  }

  #disturb() {
    const task = this.recentTask();
    if (!task) return;
    switch (this.#dice.pick(['reassign', 'remove', 'edit', 'break'])) {
      case 'reassign':
        task.assigneeAgent = task.assigneeAgent === 'exiter' ? 'reporter' : 'exiter';
        return this.#box.write(fileOf(task));
      case 'remove':
        this.#mend = fileOf(task);
        return this.#box.write({ [`specs/${task.name}.yaml`]: null });
      case 'edit':
        return this.#box.write({ 'specs/agents.yaml': this.#agents() });
      case 'break':
        this.#mend = { 'specs/broken.yaml': null };
        return this.#box.write({ 'specs/broken.yaml': issue('broken', { assigneeAgent: 'nobody' }) });
    }
  }

  #agents() {
    return AGENTS.map((name) =>
      agent(name, '. ./agent.sh', {
        adapter: { graceSec: 1 },
        completion: name === 'reporter' ? 'report' : 'exit',
        promptTemplate: '{{issue.description}}',
        maxConcurrentRuns: this.#dice.between(2, 4),
        tools: TOOLS,
      }),
    ).join('');
  }
}

function toolYaml(name: string, port: number) {
  const program = (verb: string) => [process.execPath, 'tool.mjs', String(port), verb];
  return resource('Tool', name, {
    sideEffect: 'external',
    ...(name.startsWith('http')
      ? { http: { url: `http://127.0.0.1:${port}/send` } }
      : { command: program('send') }),
    ...(name.endsWith('verify') && { verify: program('verify'), settleSec: SETTLE_SEC }),
  });
}

function fileOf({ name, tools, hasSteps, ...spec }: Task) {
  const steps = [
    { name: 'prepare', run: ['sleep', '0.2'] },
    ...tools.map((tool) => ({ name: tool, tool, args: { effect: `${name}/${tool}` } })),
  ];
  return {
    [`specs/${name}.yaml`]: hasSteps
      ? issue(name, { ...spec, runSpec: name }) + resource('RunSpec', name, { objective: name, steps })
      : issue(name, { ...spec, description: tools.join(' ') }),
  };
}
