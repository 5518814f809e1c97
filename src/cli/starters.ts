/** The text of each spec file, by its name. */
export type Starter = Record<string, string>;

export const SHELL_STARTER: Starter = {
  'agents.yaml': `# An agent is a program that Reeve runs when it has work. This one needs only sh.
apiVersion: reeve/v1
kind: Agent
metadata:
  name: greeter
spec:
  adapter:
    type: process
    command: sh
    args:
      - -c
      # Exit 0 finishes the issue. After a failure Reeve tries once more, then blocks it for a person.
      - |
        echo "$REEVE_AGENT is working on $REEVE_ISSUE"
        tee "$REEVE_WORKSPACE/greeting.txt"
    timeoutSec: 60
  # Sent to the command on stdin.
  promptTemplate: |
    Hello from {{agent.name}}. The task was: {{issue.title}}
`,
  'issues.yaml': `# An issue is a unit of work. Commit one with an assignee, and the next pass runs it.
apiVersion: reeve/v1
kind: Issue
metadata:
  name: say-hello
spec:
  title: Say hello
  assigneeAgent: greeter
  # To wait until other issues are done:
  # blockedBy: [another-issue]
`,
};

/** `hosts` are those of the model, and of renewing a login. */
export const PROGRAMS = {
  claude: {
    adapter: `type: claude_local
    maxTurns: 50
    # It may edit files. To let it run commands too:
    # allowedTools: ["Bash(npm test *)"]`,
    login: 'claude auth login',
    key: 'ANTHROPIC_API_KEY',
    hosts: ['api.anthropic.com', 'platform.claude.com'],
  },
  codex: {
    adapter: `type: codex_local
    # It may edit files and run commands.`,
    login: 'codex login',
    key: 'CODEX_API_KEY',
    hosts: ['api.openai.com', 'auth.openai.com', 'chatgpt.com'],
  },
};

export type CodingAgent = keyof typeof PROGRAMS;

export const CODER = 'coder';

export const FIRST_CHANGE = 'write-overview';

/** An agent that changes the repository of its own specs, which needs no token or network of Reeve's. */
export function codingStarter(agent: CodingAgent, base: string, isIsolated: boolean): Starter {
  const { adapter, login, key, hosts } = PROGRAMS[agent];
  const whoseLogin = isIsolated
    ? `It has a home of its own, and so its own login: HOME=STATE_FOLDER/homes/${CODER} ${login}`
    : `It uses your login to ${agent}`;
  const isolation = isIsolated
    ? `# It sees its clone and the system's programs, and reaches only these hosts. Add your package registry's.
  isolation:
    network: [${hosts.join(', ')}]`
    : `# It runs as you, and can read what you can. On Linux with bubblewrap this confines it:
  # isolation:
  #   network: [${hosts.join(', ')}]`;
  return {
    'project.yaml': `# A project is a repository to change. Each issue gets a clone, and ends as the branch reeve/<issue>.
apiVersion: reeve/v1
kind: Project
metadata:
  name: app
spec:
  repo: . # this repository
  base: ${JSON.stringify(base)}
  pollSec: 0 # notice a merge at once
  # For pull requests, give the repository's URL as repo, take pollSec out, and add:
  # forge: { type: github } # or gitea
  # token: { fromEnv: FORGE_TOKEN }
  # To prepare each clone, and to push only what passes:
  # setup: [[npm, ci]]
  # checks: [[npm, test]]
`,
    'agents.yaml': `# An agent is a program that Reeve runs when it has work. It only edits files: Reeve commits and pushes.
apiVersion: reeve/v1
kind: Agent
metadata:
  name: ${CODER}
spec:
  project: app
  adapter:
    ${adapter}
    # ${whoseLogin}
    # Or give it a key:
    # env: { ${key}: { fromEnv: ${key} } }
    timeoutSec: 1800
  budget: { monthlyUsd: 20 }
  ${isolation}
`,
    'fleet.yaml': `apiVersion: reeve/v1
kind: Fleet
metadata:
  name: fleet
spec:
  # US dollars for a million tokens, by which a run that reports no cost counts against the budget.
  # These are placeholders: put in your model's.
  prices:
    default: { input: 5, cachedInput: 0.5, output: 25 }
`,
    'issues.yaml': `# An issue is a unit of work. Commit one with an assignee, and the next pass runs it.
apiVersion: reeve/v1
kind: Issue
metadata:
  name: ${FIRST_CHANGE}
spec:
  title: Write an overview for a newcomer
  description: |
    Say in OVERVIEW.md what this repository is for and where its main parts are, in at most 30 lines.
    Change no other file.
  assigneeAgent: ${CODER}
  # To start only once other issues are merged:
  # blockedBy: [another-issue]
`,
  };
}
