import { hideSecrets } from '../../../specs/secrets.ts';
import type { Notification } from '../../../state/tables/notifications.ts';
import type { Whereabouts } from '../../views/deliveries.ts';
import { iso } from '../../views/time.ts';

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };
const ZERO_WIDTH_SPACE = '\u200b';

/** What a target is sent: `text` and its switches for Slack, and the same news in fields for programs. */
export function payloadOf(notification: Notification, fleet: string, work: Whereabouts | null) {
  const { id, event, remedy, agent, issue, jobId, runId, subject } = notification;
  const message = hideSecrets(notification.message);
  const facts = {
    Branch: work?.branch,
    'Pull request': work?.pullRequest?.url,
    Clone: work?.clone,
    Next: remedy,
  };
  const lines = Object.entries(facts).flatMap(([label, value]) => (value ? [`${label}: ${value}`] : []));
  return {
    text: slackText([`${fleet}: ${message}`, ...lines].join('\n')),
    mrkdwn: false,
    unfurl_links: false,
    unfurl_media: false,
    ...{ id, event, at: iso(notification.createdAt), fleet, message, next: remedy },
    ...{ agent, issue, jobId, runId, subject },
    ...work,
  };
}

/** Slack makes mentions and links of `<…>`. Services that take its format also act on a bare `@channel`. */
function slackText(text: string): string {
  return text
    .replace(/[&<>]/g, (character) => ENTITIES[character] ?? character)
    .replace(/(?<![a-z\d])@(?=\w)/gi, `@${ZERO_WIDTH_SPACE}`);
}
