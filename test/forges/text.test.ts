import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { inert, inertLine, marker, markersIn } from '../../src/forges/text.ts';

const seen = (text: string) => text.replaceAll('\u200b', '');

describe('inert text', () => {
  it.each([
    ['thanks @ada and @acme/team', /@\w/],
    ['_@ada_ (@ada)', /@\w/],
    ['Fixes #12, closes: acme/app#3, erledigt !4, GH-5', /[#!-]\d/],
    ['**Resolves** https://github.com/acme/app/issues/7', /resolves/i],
    ['Tidy up [skip ci]', /\[skip/],
    [`Done ${marker('job-1')}`, /<!--/],
  ])('reads the same and does nothing: %s', (text, active) => {
    for (const made of [inert(text), inertLine(text)]) {
      expect(made).not.toMatch(active);
      expect(seen(made)).toBe(text);
    }
  });

  it.each([
    ['&#64;ada &commat;ada &#x40;ada', /&#\d|&#x|&commat/],
    ['<!-- never closed', /<!/],
    ['<details>', /<d/],
    ['![](https://example.com/pixel)', /!\[/],
    ['$$\n```\n$$\n@ada', /^\$\$/],
  ])('lets no markup act: %s', (text, active) => {
    expect(inert(text)).not.toMatch(active);
  });

  it('leaves ordinary prose, links and blocks of code as they are', () => {
    const text = [
      '# Fixed the parser\n\n---\n\nWrite to ada@example.com, or see <https://example.com/a?b=1&c=2>. 1 < 2!',
      '```ts\n@Component({ color: "#123456" })\nconst list: Array<string> = [];\n```',
    ].join('\n');
    expect(inert(text)).toBe(text);
  });

  it('closes nothing from within code, which a squashed commit would', () => {
    expect(inert('```\nfixes #12\n```')).not.toContain('fixes');
  });

  it('puts each block of code at the margin, and ends it', () => {
    expect(inert('- a\r\n  ```sh\r\n  ls\r\n     ```\r\n@ada\r\n~~~\r\nopen')).toBe(
      '- a\n```sh\nls\n```\n@\u200bada\n~~~\nopen\n~~~',
    );
  });

  it('is bounded, whole and printable', () => {
    for (const unit of ['😀', '@a ', 'fix ', '#', ' ', '`', '\0\ud800']) {
      const long = `x${unit.repeat(100_000)}`;
      expect(inert(long).length).toBeLessThanOrEqual(20_000);
      expect(inertLine(long).length).toBeLessThanOrEqual(200);
      expect(inert(long) + inertLine(long)).not.toMatch(/\p{Cs}|\0/u);
    }
    expect(inertLine(' one\r\n\ttwo ')).toBe('one two');
  });

  it('never holds a marker, and never hides the one that follows it', () => {
    const piece = fc.constantFrom(
      '<',
      '!--',
      ' reeve:x -->',
      marker('x'),
      '```',
      '\n',
      '\r',
      '\0',
      '> ',
      ' ',
    );
    const holds = fc.property(fc.array(piece), (pieces) => {
      expect(markersIn(`${inert(pieces.join(''))}\n\n${marker('own')}`)).toEqual([marker('own')]);
    });
    fc.assert(holds, { seed: 1, numRuns: 300 });
  });
});

describe('a marker', () => {
  it('is one comment, whatever its id', () => {
    for (const id of ['job-1', 'a --> b', "it's (ü)\n*", '-']) {
      expect(markersIn(`Text ${marker(id)}\r\n`)).toEqual([marker(id)]);
      expect(marker(id).slice(4, -3)).not.toMatch(/--|>/);
    }
  });

  it('does not count in a quotation', () => {
    expect(markersIn(`> ${marker('job-1')}\n\nWhy?`)).toEqual([]);
  });
});
