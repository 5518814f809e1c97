import { createHash } from 'node:crypto';
import type { Json } from './github-description.ts';
import { PEOPLE, type Person, type Stage, type StagedReview, type StagedStatus } from './stage.ts';

const STATES = { approve: 'APPROVED', refuse: 'CHANGES_REQUESTED', comment: 'COMMENTED', draft: 'PENDING' };

/** One repository of the fake GitHub. Its records have GitHub's field names. */
export class GitHubRepository implements Stage {
  readonly remote: string;
  readonly tokens: Record<Person, string>;
  readonly permissions: Record<string, string> = {
    owner: 'admin',
    bot: 'write',
    reviewer: 'write',
    stranger: 'read',
  };
  readonly branches = new Map([['main', shaOf('main')]]);
  readonly pulls: Json[] = [];
  /** By the number of a pull request. */
  readonly said = new Map<number, { comments: Json[]; reviews: Json[]; inline: Json[] }>();
  /** By commit. */
  readonly statuses = new Map<string, Map<string, Json>>();
  readonly checkRuns: { run: Json; annotations: Json[] }[] = [];
  #lastId = 0;

  constructor(url: string, name: string) {
    this.remote = `${url}/owner/${name}.git`;
    this.tokens = Object.fromEntries(PEOPLE.map((who) => [who, `ghp_${who}_${name}`])) as typeof this.tokens;
  }

  open(who: string, { head, base, title, body }: Json, repoId = 1) {
    const number = this.pulls.length + 1;
    const pull = {
      number,
      html_url: `${this.remote.slice(0, -'.git'.length)}/pull/${number}`,
      state: 'open',
      title,
      body: body || null,
      user: userOf(who),
      merged_at: null,
      updated_at: now(),
      head: { ref: head, label: `owner:${head}`, sha: this.branches.get(head), repo: { id: repoId } },
      base: { ref: base, repo: { id: 1 } },
    };
    this.pulls.push(pull);
    this.said.set(number, { comments: [], reviews: [], inline: [] });
    return pull;
  }

  change(number: number, fields: Json = {}) {
    return Object.assign(this.pulls[number - 1], fields, { updated_at: now() });
  }

  remark(who: string, body: string) {
    // One who can only read is a COLLABORATOR too.
    const author_association = who === 'owner' ? 'OWNER' : who in this.permissions ? 'COLLABORATOR' : 'NONE';
    return { id: ++this.#lastId, user: userOf(who), body, author_association };
  }

  async commit(branch: string) {
    const sha = shaOf(`${branch} ${++this.#lastId}`);
    this.branches.set(branch, sha);
    for (const { number, head, state } of this.pulls)
      if (head.ref === branch && state === 'open') this.change(number, { head: { ...head, sha } });
    return sha;
  }

  async pullRequests() {
    return this.pulls.map(({ number, title, body, state, merged_at, head }) => {
      return {
        number,
        title,
        body,
        state: merged_at ? 'merged' : state,
        branch: head.ref,
        headSha: head.sha,
      };
    });
  }

  async comments(number: number) {
    return this.said.get(number)?.comments.map(({ body }) => body) ?? [];
  }

  async comment(number: number, body: string, who = 'reviewer') {
    this.said.get(number)?.comments.push(this.remark(who, body));
    this.change(number);
  }

  async review(
    number: number,
    { verdict = 'refuse', body = '', inline = [] }: StagedReview,
    who = 'reviewer',
  ) {
    const review = { ...this.remark(who, body), state: STATES[verdict] };
    this.said.get(number)?.reviews.push(review);
    for (const { file, line, text } of inline) {
      const place = { path: file, line, original_line: line, side: 'RIGHT' };
      this.said
        .get(number)
        ?.inline.push({ ...this.remark(who, text), ...place, pull_request_review_id: review.id });
    }
    this.change(number);
  }

  async setStatus(sha: string, { name, state, description, url }: StagedStatus) {
    const status = { context: name, state, description: description ?? null, target_url: url ?? null };
    this.statuses.set(sha, (this.statuses.get(sha) ?? new Map()).set(name, status));
  }

  addCheckRun(
    head_sha: string,
    name: string,
    conclusion: string,
    output: Json = {},
    annotations: Json[] = [],
  ) {
    const run = { id: ++this.#lastId, head_sha, name, status: 'completed', conclusion };
    this.checkRuns.push({
      run: { ...run, output: { ...output, annotations_count: annotations.length } },
      annotations,
    });
  }

  async merge(number: number) {
    this.branches.delete(this.change(number, { state: 'closed', merged_at: now() }).head.ref);
  }

  async close(number: number) {
    this.change(number, { state: 'closed' });
  }
}

function userOf(login: string) {
  return {
    login,
    id: 1 + Number.parseInt(shaOf(login).slice(0, 6), 16),
    type: /\[bot\]$|^Copilot$/.test(login) ? 'Bot' : 'User',
  };
}

function shaOf(text: string) {
  return createHash('sha1').update(text).digest('hex');
}

function now() {
  return new Date().toISOString().replace(/\.\d+/, '');
}
