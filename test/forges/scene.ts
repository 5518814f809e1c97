import { expect, onTestFinished } from 'vitest';
import type { ForgeSettings } from '../../src/forges/forge.ts';
import { openForge } from '../../src/forges/index.ts';
import { marker } from '../../src/forges/text.ts';
import { startRelay } from './relay.ts';
import type { Stage } from './stage.ts';
import { Watcher } from './watcher.ts';

export const BRANCH = 'reeve/greet';
export const MARKER = marker('job-1');
export const DRAFT = { branch: BRANCH, base: 'main', title: 'Greet', body: `Done.\n\n${MARKER}` };

/** A branch with one commit, and a driver whose requests pass through a relay. */
export async function pushed<S extends Stage>(type: ForgeSettings['type'], repo: S) {
  const relay = await startRelay(new URL(repo.remote).origin);
  onTestFinished(relay.stop);
  const settings: ForgeSettings = {
    type,
    url: relay.url,
    remote: repo.remote,
    token: repo.tokens.bot,
    reviewers: [],
  };
  const sha = await repo.commit(BRANCH, { 'greet.js': 'one\ntwo\nthree\n' }, 'bot');
  const forgeWith = (changes: Partial<ForgeSettings>) => openForge({ ...settings, ...changes });
  return { repo, relay, settings, sha, forgeWith, forge: forgeWith({}) };
}

export async function opened<S extends Stage>(type: ForgeSettings['type'], repo: S) {
  const scene = await pushed(type, repo);
  await scene.forge.openPullRequest(DRAFT);
  return { ...scene, watcher: new Watcher(scene.settings, [1]) };
}

export const failure = (kind: string, message: RegExp) => ({ kind, message: expect.stringMatching(message) });
