import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { canonicalJson } from '../../specs/canonical-json.ts';
import { hasErrors } from '../../specs/diagnostic.ts';
import { loadSpecs } from '../../specs/load.ts';
import { renderDiagnostic } from '../../specs/render-diagnostic.ts';
import { renderTemplate, TEMPLATE_VARIABLES, unknownVariables } from '../../specs/template.ts';
import { PROJECT_ROOT } from '../support/build.ts';
import { anyValue, damaged } from '../support/damage.ts';
import { agent, issue, treeOf } from './tree.ts';

describe('the loader', () => {
  async function loadOrLocate(content) {
    const loaded = await loadSpecs(treeOf({ 'a.yaml': content }));
    for (const diagnostic of loaded.diagnostics)
      expect(renderDiagnostic(diagnostic)).toMatch(/^a\.yaml:[1-9]\d*:[1-9]\d* (error|warning): \S/);
    return loaded;
  }

  it('turns any bytes into resources or located errors', async () => {
    const sample = [
      agent('a', '  env: &e { A: 1, <<: { B: { fromEnv: C } } }'),
      issue('b', 'blockedBy: [b]'),
    ].join('---\n');
    const piece = fc.constantFrom(...'{}[]:,-#&*!|>?"\'\t\n ~%', '*e', '<<: ', 'null', '1', '---\n', '');
    const mutated = fc
      .array(fc.tuple(fc.nat(sample.length), fc.nat(6), piece), { minLength: 1, maxLength: 4 })
      .map((edits) =>
        edits.reduce((text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut), sample),
      );
    const property = fc.asyncProperty(fc.oneof(fc.uint8Array(), mutated, mutated), async (content) => {
      await loadOrLocate(content);
    });
    await fc.assert(property, { seed: 1, numRuns: 1500 });
  });

  it('turns any value in any field of the examples into a resource or a located error', async () => {
    const examples = readdirSync(join(PROJECT_ROOT, 'examples'), { recursive: true })
      .filter((path) => /\/specs\/.*\.ya?ml$/.test(path))
      .sort()
      .flatMap((path) =>
        parseAllDocuments(readFileSync(join(PROJECT_ROOT, 'examples', path), 'utf8'), { merge: true }),
      )
      .map((document) => document.toJS());
    const property = fc.asyncProperty(damaged(examples), async (document) => {
      const text = JSON.stringify(document, null, 1);
      const { resources, diagnostics } = await loadOrLocate(text);
      if (!hasErrors(diagnostics)) expect(resources).toMatchObject([{ kind: document.kind }]);
      for (const { line, column } of diagnostics)
        expect(column).toBeLessThanOrEqual(text.split('\n')[line - 1].length + 1);
    });
    await fc.assert(property, { seed: 77, numRuns: 300 });
  });
});

describe('a template', () => {
  const debris = fc.constantFrom(
    '{{',
    '}}',
    '{',
    '\\',
    ' ',
    '\n',
    '$&',
    '.',
    'agent',
    'constructor',
    ...TEMPLATE_VARIABLES,
  );
  const noise = fc.string({ unit: debris });
  const valuesOf = (fill) => {
    const groups = {};
    for (const [group, field] of TEMPLATE_VARIABLES.map((variable) => variable.split('.')))
      groups[group] = { ...groups[group], [field]: fill(`${group}.${field}`) };
    return groups;
  };

  it('puts in any value as it is, whatever stands around it', () => {
    const property = fc.property(
      noise,
      fc.constantFrom(...TEMPLATE_VARIABLES),
      noise,
      noise,
      (before, variable, after, value) => {
        const template = `${before}!{{ ${variable} }}!${after}`;
        const marked = renderTemplate(
          template,
          valuesOf(() => '§'),
        );
        expect(marked).toContain('!§!');
        expect(
          renderTemplate(
            template,
            valuesOf(() => value),
          ),
        ).toBe(marked.split('§').join(value));
      },
    );
    fc.assert(property, { seed: 3, numRuns: 200 });
  });

  it('fills in every name that validation accepts, and no other', () => {
    const name = fc.string({
      unit: fc.constantFrom('.', 'agent', 'name', '__proto__', ...TEMPLATE_VARIABLES),
      maxLength: 3,
    });
    const property = fc.property(
      name.filter((text) => /^\w/.test(text)),
      (text) => {
        const template = `{{${text}}}`;
        const expected = TEMPLATE_VARIABLES.includes(text) ? [text, []] : [template, [text]];
        expect([renderTemplate(template, valuesOf(String)), unknownVariables(template)]).toEqual(expected);
      },
    );
    fc.assert(property, { seed: 4, numRuns: 200 });
  });
});

describe('canonical JSON', () => {
  const reversed = (_, value) =>
    value && typeof value === 'object' && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).reverse())
      : value;

  it('is the same for any order of keys', () => {
    const property = fc.property(fc.dictionary(fc.string(), anyValue), (value) => {
      expect(canonicalJson(JSON.parse(JSON.stringify(value), reversed))).toBe(canonicalJson(value));
    });
    fc.assert(property, { seed: 5, numRuns: 200 });
  });

  it('keeps exactly what JSON keeps of any value', () => {
    const value = fc.oneof(
      anyValue,
      fc.anything({ maxDepth: 2, withSparseArray: true, withDate: true, withNullPrototype: true }),
    );
    const property = fc.property(value, (each) => {
      expect(JSON.parse(canonicalJson(each))).toStrictEqual(JSON.parse(JSON.stringify(each) ?? 'null'));
    });
    fc.assert(property, { seed: 6, numRuns: 300 });
  });
});
