import { expect, it } from 'vitest';
import { endFailure, modelFailure } from '../../src/adapters/model-failures.ts';
import { statedTime } from '../../src/adapters/stated-time.ts';
import { coder, fakeRuns, prints } from './fake-runs.ts';

/** A Thursday. */
const SAID_AT = Date.parse('2026-12-24T11:05:30Z');

it.each([
  ['You’ve hit your usage limit. Purchase more credits or try again at 8:15 PM.', 0, 'rate_limited'],
  ['You’ve hit your usage limit. Upgrade to Plus to continue, or try again later.', 0, 'rate_limited'],
  ["You've hit your weekly limit", 0, 'rate_limited'],
  ['5-hour limit reached', 0, 'rate_limited'],
  ['You have reached your specified API usage limits.', 400, 'rate_limited'],
  ['Check your plan and billing details. Please retry in 34.5s.', 429, 'rate_limited'],
  ['Request too large for this model on tokens per min', 429, 'rate_limited'],
  ['Credit balance is too low', 400, 'no_credit'],
  ['Quota exceeded. Check your plan and billing details.', 0, 'no_credit'],
  ['429: {"code":"insufficient_quota"}', 0, 'no_credit'],
  ['To use Codex with your ChatGPT plan, upgrade to Plus', 0, 'no_credit'],
  ['unexpected status 402', 0, 'no_credit'],
  ['Invalid API key · Fix external API key', 0, 'auth_failed'],
  ['OAuth token has expired', 0, 'auth_failed'],
  ['Your access token could not be refreshed.', 0, 'auth_failed'],
  ['This organization has been disabled.', 400, 'auth_failed'],
  ['Prompt is too long', 400, 'context_overflow'],
  ["Codex ran out of room in the model's context window.", 0, 'context_overflow'],
  ["400 This model's maximum context length is 8192 tokens", 0, 'context_overflow'],
  ["There's an issue with the selected model (opux).", 404, 'setup_failed'],
  ['The model `gpt-55` does not exist or you do not have access to it.', 404, 'setup_failed'],
  ['ProviderModelNotFoundError', 0, 'setup_failed'],
  ['Overloaded', 529, 'provider_unavailable'],
  ['tool_use ids were found without tool_result blocks', 400, 'provider_error'],
])('reads "%s", with status %i, as %s', (text, status, code) => {
  const classes = {
    rate_limited: 'transient',
    provider_unavailable: 'transient',
    no_credit: 'auth',
    auth_failed: 'auth',
    setup_failed: 'setup',
  };
  const failure = modelFailure(text, { endedAt: SAID_AT }, { status: status || undefined });
  expect([failure.code, failure.class]).toEqual([code, classes[code]]);
});

it('tells a spent allowance from a rate limit', () => {
  const said = ["You've hit your weekly limit", 'Too many requests'];
  const failures = said.map((text) => modelFailure(text, { endedAt: SAID_AT }, { status: 429 }));
  expect(failures.map(({ isUsageLimit }) => isUsageLimit)).toEqual([true, undefined]);
});

it('takes a launcher that found nothing to run for a missing program', () => {
  const end = { exitCode: 127, stderr: "env: 'node': No such file or directory\n" };
  expect([endFailure(end, false).class, endFailure(end, true).class]).toEqual(['setup', undefined]);
});

it('reads a limit that a program printed only on standard error', () => {
  const stderr = 'Error: usage limit reached, try again in 30 seconds\n    at main (cli.js:1)\n';
  expect(endFailure({ exitCode: 1, stderr, endedAt: SAID_AT }, false)).toMatchObject({
    class: 'transient',
    retryAt: SAID_AT + 30_000,
  });
});

it.each([
  ['try again at 2:02 PM.', 'UTC', '2026-12-24T14:03:00'],
  ['Try again at 2:02\u202fPM.', 'America/New_York', '2026-12-24T19:03:00'],
  ['try again at 12:10 AM.', 'UTC', '2026-12-25T00:11:00'],
  ['try again at 12:10 PM.', '', '2026-12-24T12:11:00'],
  ['try again at 11:05 AM.', 'UTC', '2026-12-24T11:06:00'],
  ['try again at 8:15 PM.', 'JST-9', '2026-12-24T11:16:00'],
  ['try again at 8:15 PM.', ':Asia/Kolkata', '2026-12-24T14:46:00'],
  ['try again at 1:00 AM.', 'Pacific/Auckland', '2026-12-24T12:01:00'],
  ['try again at Dec 29th, 2026 11:12 AM.', 'Asia/Tokyo', '2026-12-29T02:13:00'],
  ['try again at Jul 1, 2027, 7:23 AM.', 'Europe/Berlin', '2027-07-01T05:24:00'],
  ['try again at Nov 7th, 2027 1:30 AM.', 'America/New_York', '2027-11-07T06:31:00'],
  ['limit · resets 3am (America/Los_Angeles)', 'UTC', undefined],
  ['Your limit will reset at 1pm (Etc/GMT+5).', 'UTC', '2026-12-24T18:01:00'],
  ['limit · resets Jan 2 at 10am (UTC)', 'Asia/Tokyo', '2027-01-02T10:01:00'],
  ['limit · resets Mon 12:00am', 'UTC', '2026-12-28T00:01:00'],
  ['You will regain access on 2027-01-01 at 00:00 UTC.', 'Asia/Tokyo', '2027-01-01T00:01:00'],
  ['resets at 2026-12-25T10:13:01+02:00', 'UTC', '2026-12-25T08:13:01'],
  ['usage limit reached|1798200000', 'UTC', '2026-12-25T12:00:00'],
  ['{"type":"usage_limit_reached","resets_at":1798200000}', 'UTC', '2026-12-25T12:00:00'],
  ['try again in 5 days 22 hours 11\nminutes.', 'UTC', '2026-12-30T09:17:30'],
  ['Please try again in 6m10s.', 'UTC', '2026-12-24T11:11:40'],
  ['Try again in ~20 min.', 'UTC', '2026-12-24T11:26:30'],
  ['retry after 2 hours', 'UTC', '2026-12-24T13:05:30'],
  ['try again in less than a minute.', 'UTC', '2026-12-24T11:06:30'],
  ['try again at 11:00 AM.', 'UTC', undefined],
  ['try again at Dec 1st, 2026 1:00 PM.', 'UTC', undefined],
  ['try again at 2026-99-99 10:00', 'UTC', undefined],
  ['retry 3 more times, or try again later', 'UTC', undefined],
])('reads "%s", in zone %s, as %s', (text, zone, time) => {
  expect(statedTime(text, SAID_AT, zone)).toBe(time && Date.parse(`${time}Z`));
});

it("reads Codex's time in the zone that its agent declares", async () => {
  const { wake } = await fakeRuns(coder('codex_local', { adapter: { env: { TZ: 'Asia/Tokyo' } } }));
  const message = 'You’ve hit your usage limit. Try again at Jan 1st, 2099 9:00 AM.';
  const { run } = await wake(`${prints({ type: 'turn.failed', error: { message } })}exit 1`);
  expect(run).toMatchObject({ failure: 'transient', retryAt: Date.parse('2099-01-01T00:01:00Z') });
});
