import { expect, it } from 'vitest';
import { addressOf } from '../../src/forges/address.ts';
import type { ForgeSettings } from '../../src/forges/forge.ts';

const address = (type: ForgeSettings['type'], remote: string, more = {}) =>
  addressOf({ type, remote, token: null, reviewers: [], ...more });

it.each([
  ['github', 'https://github.com/acme/app', {}, 'https://api.github.com'],
  ['github', 'git@github.com:acme/app.git', {}, 'https://api.github.com'],
  ['github', 'ssh://git@ssh.github.com:443/acme/app.git', {}, 'https://api.github.com'],
  ['github', 'https://acme.ghe.com/acme/app.git/', {}, 'https://api.acme.ghe.com'],
  ['github', 'https://github.com.example/acme/app', {}, 'https://github.com.example/api/v3'],
  ['github', 'work:acme/app', { url: 'https://git.example/api/v3/' }, 'https://git.example/api/v3'],
  ['gitea', 'http://me:secret@git.example:3000/code/acme/app.git', {}, 'http://git.example:3000/code/api/v1'],
  ['gitea', 'ssh://git@git.example:2222/acme/app.git', {}, 'https://git.example/api/v1'],
  ['gitea', '/srv/app.git', { url: 'https://git.example', repo: 'acme/app' }, 'https://git.example/api/v1'],
] as const)('finds the API of %s from %s', (type, remote, more, api) => {
  expect(address(type, remote, more)).toEqual({ api, repo: 'acme/app' });
});

it.each([
  ['/srv/acme/app.git', {}, 'set forge.url'],
  ['file:///srv/acme/app.git', {}, 'set forge.url'],
  ['https://git.example/app.git', {}, 'set forge.repo'],
  ['https://git.example/acme/app.git', { repo: '../app' }, 'set forge.repo'],
])('says what to set for %s', (remote, more, remedy) => {
  expect(() => address('gitea', remote, more)).toThrow(remedy);
});
