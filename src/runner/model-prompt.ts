import type { TemplateValues } from '../../specs/template.ts';
import type { Adapter } from '../adapters/adapter.ts';
import type { Briefing } from './briefing.ts';

/** What a model is told about its work when its agent has no template. */
export function defaultTask({ agent, issue, wake }: TemplateValues): string {
  const work = issue.name
    ? [
        `# Issue ${issue.name}: ${issue.title}`,
        `Status: ${issue.status}. Priority: ${issue.priority}.`,
        issue.description,
      ]
    : ['This run is for no issue in particular.'];
  return [
    `You are ${agent.name}, an agent in a team that Reeve runs.`,
    `You were woken (${wake.reason}): ${wake.detail}`,
    ...work,
  ]
    .filter(Boolean)
    .join('\n\n');
}

const HOW = {
  show: { mcp: 'issue_show', commands: 'reeve issue show' },
  assignments: { mcp: 'assignments', commands: 'reeve issue list' },
  checkout: { mcp: 'issue_checkout', commands: 'reeve issue checkout NAME' },
  checkpoint: { mcp: 'checkpoint', commands: `reeve checkpoint --state '{"…": "…"}'` },
  nextAction: { mcp: 'next_action', commands: 'reeve next-action -m TEXT' },
  done: { mcp: 'issue_done', commands: 'reeve issue done -m SUMMARY' },
  review: { mcp: 'issue_review', commands: 'reeve issue review -m SUMMARY' },
  block: { mcp: 'issue_block', commands: 'reeve issue block --who NAME -m WHAT' },
  create: { mcp: 'issue_create', commands: 'reeve issue create --title TEXT --agent NAME --blocks-parent' },
  approval: { mcp: 'request_approval', commands: 'reeve request-approval -m TEXT' },
};

/** For an agent that cannot reach Reeve. `verdictOf` reads the line. */
const VERDICT_RULES = `Reeve reads the last line of your reply. Make it exactly one of:

- \`REEVE: done\` if the work is finished
- \`REEVE: review\` if a person should check it first
- \`REEVE: blocked <who must do what>\` if you cannot go on`;

/** How to work under Reeve. It follows any template, since a model that does not report is soon blocked. */
export function workingRules(
  { run, issue, delivery }: Briefing,
  reach: Adapter['reach'],
  workspace: string,
): string {
  const act =
    'Act now: do the work in this run, and do not stop at a plan. Nobody is there to answer questions.';
  if (reach === 'none') {
    const ending = `${act} End with a short account of what you did.`;
    return ['# How to work', ending, issue && VERDICT_RULES].filter(Boolean).join('\n\n');
  }

  const how = (what: keyof typeof HOW) => `\`${HOW[what][reach]}\``;
  const { isolation } = run.config;
  const tools = run.config.tools.join(', ');
  const rules = [
    act,
    reach === 'mcp'
      ? 'Reach Reeve through the tools of its MCP server, named reeve.'
      : 'Reach Reeve by running `reeve` in a shell.',
    !issue &&
      `See your work with ${how('assignments')}, and take an issue with ${how('checkout')}. On a conflict, leave it. If there is none, end.`,
    issue &&
      `Read the issue with its comments by ${how('show')}. A comment that comes while you work is only there.`,
    `This job has a folder that outlives your run, for notes and outputs. Workspace: ${workspace}`,
    isolation &&
      `You run in a sandbox. You can write your workspace, your home, /tmp${delivery ? ' and your working folder' : ''}; other folders may be read-only or absent. ${isolation.network.length > 0 ? `You can reach only these hosts: ${isolation.network.join(', ')}` : 'You have no network'}. If the work needs more, say so, and do not look for a way round.`,
    delivery &&
      `Your working folder is this job's own clone of the project. Only edit its files: you need not commit, and you cannot push. When you finish, Reeve runs the checks, pushes ${delivery.branch} and asks for a review. Your summary is what the reviewer reads, and your answer to any feedback.`,
    `Leave durable progress. Your run can be cut off at any time, so save where you are with ${how('checkpoint')} and what comes next with ${how('nextAction')}. Talk alone is not progress.`,
    run.config.completion === 'report'
      ? `When the work is finished, say so with ${how('done')}, or hand it to a person with ${how('review')}. Ending without a report leaves it unfinished.`
      : 'Ending your run tells Reeve that this piece of work is finished.',
    `If you cannot go on, name who must do what to unblock you with ${how('block')}, or ask with ${how('approval')}. Then end your run.`,
    `Hand part of the work to another agent with ${how('create')}. Do not poll: you are woken when it is done.`,
    tools &&
      `Make every outside effect through your Tools (${tools})${reach === 'mcp' ? ', whose names in that server begin with `tool`' : ', with `reeve call TOOL --args JSON`'}. Repeating a call is safe: one that has succeeded returns its receipt.`,
  ];
  return ['# How to work\n', ...rules.filter(Boolean).map((rule) => `- ${rule}`)].join('\n');
}
