import * as z from 'zod';
import { observeIssue, observeIssues, observeWorld } from '../../reconciler/observe.ts';
import { outlookOf } from '../../reconciler/rules/outlook.ts';
import type { IssueView, World } from '../../reconciler/views.ts';
import { approvals } from '../../state/tables/approvals.ts';
import { lastAgentCheckpoint } from '../../state/tables/checkpoints.ts';
import { recentComments } from '../../state/tables/comments.ts';
import { childrenOf, IS_OPEN, issues } from '../../state/tables/issues.ts';
import { targetIssue } from './access.ts';
import { issueName } from './inputs.ts';
import { operation } from './operation.ts';

const MAX_LISTED = 200;

function summarise(view: IssueView, world: World) {
  const { name, title, status, priority, assigneeAgent, assigneeUser, parent } = view.issue;
  return {
    name,
    title,
    status,
    priority,
    assigneeAgent,
    assigneeUser,
    parent,
    why: outlookOf(view, world).why,
  };
}

const lineOf = ({ name, status, title }: { name: string; status: string; title: string }) =>
  `${name} (${status}): ${title}`;

export const assignments = operation({
  summary: 'List your open issues, the unassigned ones that you may claim, and your approvals.',
  for: 'runs',
  isReadOnly: true,
  input: z.strictObject({}),
  perform: (_input, { read }) =>
    read(async (db, { run }) => {
      const world = await observeWorld(db);
      const list = async (where: string, args: string[]) => {
        const found = await issues.select(
          db,
          `WHERE ${IS_OPEN} AND ${where} ORDER BY seq LIMIT ${MAX_LISTED}`,
          args,
        );
        return (await observeIssues(db, found)).map((view) => summarise(view, world));
      };
      const mine = await list('assignee_agent = ?', [run.agent]);
      const claimable = await list(
        "status = 'todo' AND assignee_agent IS NULL AND assignee_user IS NULL",
        [],
      );
      const asked = (
        await approvals.select(db, 'WHERE agent = ? ORDER BY seq DESC LIMIT 20', [run.agent])
      ).map(({ id, issue, question, status, note }) => ({ id, issue, question, status, note }));
      const lines = [
        ...mine.map(lineOf),
        ...claimable.map((issue) => `unassigned: ${lineOf(issue)}`),
        ...asked.map(({ id, status, question }) => lineOf({ name: id, status, title: question })),
      ];
      return {
        message: lines.join('\n') || 'nothing is assigned to you',
        issues: mine,
        claimable,
        approvals: asked,
      };
    }),
});

export const show = operation({
  summary: 'Read an issue, with its comments, children and last checkpoint.',
  for: 'both',
  isReadOnly: true,
  input: z.strictObject({ issue: issueName }),
  perform: (input, { read }) =>
    read(async (db, actor) => {
      const { name, description, jobId } = await targetIssue(db, actor, input.issue);
      const view = await observeIssue(db, name);
      const summary = summarise(view, await observeWorld(db));
      const children = (await childrenOf(db, name)).map(({ name, status, title }) => ({
        name,
        status,
        title,
      }));
      const comments = (await recentComments(db, name, MAX_LISTED)).map(({ author, body }) => ({
        author,
        body,
      }));
      const lines = [
        lineOf(summary),
        description,
        ...children.map((child) => `child ${lineOf(child)}`),
        ...comments.map(({ author, body }) => `${author}: ${body.replaceAll('\n', '\n  ')}`),
      ];
      return {
        message: lines.filter(Boolean).join('\n'),
        ...{ ...summary, description, children, comments },
        blockedBy: view.blockers.map((blocker) => blocker.name),
        nextAction: view.job?.nextAction ?? null,
        checkpoint: jobId && ((await lastAgentCheckpoint(db, jobId))?.state ?? null),
      };
    }),
});

export const readCheckpoint = operation({
  summary: "Read the job's last checkpoint.",
  for: 'runs',
  isReadOnly: true,
  input: z.strictObject({}),
  perform: (_input, { read }) =>
    read(async (db, { run }) => {
      const state = (await lastAgentCheckpoint(db, run.jobId))?.state ?? null;
      return { message: JSON.stringify(state), state };
    }),
});
