import type { Driver, Review } from './driver.ts';
import type { Account } from './shapes.ts';

/** Gitea does not mark a program's account, and nor does GitHub when it is an ordinary one. */
const NAMED_AS_BOT = /(^|[-_.])bot$|\[bot\]$/i;

/** `reviews` are those of the same pull request, where the forge may vouch for their authors. */
export type Trust = (who: Account, reviews?: Review[]) => Promise<boolean>;

/**
 * Whose words may reach an agent. The token's own account is judged like any other, since it is often that of
 * the person who reviews; what Reeve wrote is known by its marker. Answers are kept, so make one for each survey.
 */
export function trustIn(driver: Driver, reviewers: string[]): Trust {
  const listed = new Set(reviewers.map((name) => name.replace(/^@/, '').toLowerCase()));
  const canWrite = driver.writers();
  const answers = new Map<string, boolean>();
  return async ({ login, isPerson }, reviews = []) => {
    if (listed.has(login.toLowerCase())) return true;
    if (!isPerson || NAMED_AS_BOT.test(login)) return false;
    if (reviews.some(({ user, isByWriter }) => isByWriter && user.login === login)) return true;
    const answer = answers.get(login) ?? (await canWrite(login));
    answers.set(login, answer);
    return answer;
  };
}
