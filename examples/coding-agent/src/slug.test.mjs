import assert from 'node:assert/strict';
import { test } from 'node:test';
import { slug } from './slug.mjs';

test('joins two words', () => {
  assert.equal(slug('Release notes'), 'release-notes');
});

test('joins any number of words', () => {
  assert.equal(slug('Notes on  the release'), 'notes-on-the-release');
});
