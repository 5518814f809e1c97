import { ifRefused, type List } from './api.ts';
import type { Driver, InlineComment, Review } from './driver.ts';
import type { Feedback } from './forge.ts';
import type { Check, Remark } from './shapes.ts';
import { markersIn, shortened } from './text.ts';
import type { Trust } from './trust.ts';

const MAX_FEEDBACK_CHARS = 100_000;
const HEADINGS = { approved: 'approved, with comments', refused: 'asked for changes', commented: 'reviewed' };

/** What trusted people have said on a pull request. */
export async function peopleOn(driver: Driver, number: number, trust: Trust): Promise<Feedback[]> {
  const reviews = await driver.reviews(number);
  const isHeard = async ({ user, body }: Remark) => markersIn(body).length === 0 && trust(user, reviews);
  const heard: Feedback[] = [];
  for (const review of reviews) {
    const own = review.inline.filter((each) => !isReply(each, review));
    const text = reviewText(review, own);
    if (text && (await isHeard(review)))
      heard.push(feedback(`review:${review.id}`, 'review', review.user.login, text));
    for (const reply of review.inline.filter((each) => isReply(each, review))) {
      const { login } = reply.user;
      if (await isHeard(reply))
        heard.push(
          feedback(`reply:${reply.id}`, 'comment', login, `${login} replied at ${inlineText(reply)}`),
        );
    }
  }
  for (const comment of await driver.comments(number)) {
    const { id, user, body } = comment;
    if (body.trim() && (await isHeard(comment)))
      heard.push(feedback(`comment:${id}`, 'comment', user.login, `${user.login} commented:\n\n${body}`));
  }
  return heard;
}

/** A reply comes later than its review and perhaps from someone else, so it needs an id and a trust of its own. */
function isReply(comment: InlineComment, { user, inline }: Review): boolean {
  return (
    comment.user.login !== user.login || inline.find((each) => placeOf(each) === placeOf(comment)) !== comment
  );
}

/** An approval says that the change may be merged as it is, so only its inline comments ask for anything. */
function reviewText({ user, verdict, body }: Review, inline: InlineComment[]): string | null {
  if (verdict === 'withdrawn') return null;
  const asks = verdict === 'refused' || inline.length > 0 || (verdict === 'commented' && body.trim());
  return asks ? paragraphs([`${user.login} ${HEADINGS[verdict]}:`, body, ...inline.map(inlineText)]) : null;
}

function inlineText(comment: InlineComment): string {
  return `${placeOf(comment)}:\n${comment.body}`;
}

function placeOf({ file, line, isOnOldSide }: InlineComment): string {
  return line === null ? file : `${file}:${line}${isOnOldSide ? ' (before the change)' : ''}`;
}

/**
 * The names and words of a list's failures, or null if the list still has that ETag. A token that may not read
 * the list finds none, so that reviews and merges are still noticed; `check` warns of it.
 */
export async function failuresIn({ api }: Driver, list: List<Check>, etag?: string | null) {
  async function read() {
    const pages = [];
    for await (const page of api.pages(list, etag)) pages.push(page);
    if (pages[0]?.items === null) return null;
    const failed = pages.flatMap(({ items }) => items ?? []).filter(({ hasFailed }) => hasFailed);
    return { failed, etag: pages.length === 1 ? (pages[0]?.etag ?? null) : null };
  }
  return read().catch(ifRefused([403, 404], { failed: [] as Check[], etag: null }));
}

/** One for each name, so a check that is run again on the same commit is not news. */
export async function checksOn(sha: string, failed: Check[]): Promise<Feedback[]> {
  const said = new Map<string, string[]>();
  for (const check of failed) {
    const details = (await check.details?.()) ?? [];
    said.set(check.name, [...(said.get(check.name) ?? []), ...check.said, details.join('\n'), check.url]);
  }
  return [...said].map(([name, parts]) => {
    const text = paragraphs([`The check "${name}" failed on commit ${sha.slice(0, 12)}:`, ...parts]);
    return feedback(`check:${sha}:${name}`, 'check', name, text);
  });
}

function feedback(id: string, kind: Feedback['kind'], author: string, text: string): Feedback {
  return {
    id,
    kind,
    author,
    text: shortened(text.replace(/\r\n/g, '\n').replaceAll('\0', ''), MAX_FEEDBACK_CHARS),
  };
}

function paragraphs(parts: string[]): string {
  return parts.filter((part) => part.trim()).join('\n\n');
}
