import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { jsonOption } from '../../src/cli/json-option.ts';
import { readInstructions } from '../../src/runner/prompt.ts';
import { operatorToken } from '../../src/server/operator-token.ts';
import { tempFolder } from '../runner/launches.ts';

function saved(content) {
  const file = join(tempFolder(), 'token');
  writeFileSync(file, content);
  return file;
}

const windows = (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`;

describe.each([
  ['UTF-8 with a mark and CRLF', windows],
  ['UTF-16LE', (text) => Buffer.from(windows(text), 'utf16le')],
  ['UTF-16BE without a mark', (text) => Buffer.from(text, 'utf16le').swap16()],
])('a file in %s', (_, encode) => {
  it('is read as instructions, as arguments and as a token', () => {
    expect(readInstructions(saved(encode('Sé brief.\nNever delete.\n')))).toBe('Sé brief.\nNever delete.');
    expect(jsonOption('--args', `@${saved(encode('{\n"to": "Zoë"\n}\n'))}`)).toEqual({ to: 'Zoë' });
    expect(operatorToken({ stateDir: join(saved(encode('abc\n')), '..') }, undefined)).toBe('abc');
  });
});

it('refuses another encoding, and names the file, the line and the remedy', () => {
  const file = saved(Buffer.from('{\n"to": "Zoë"\n}\n', 'latin1'));
  const fault = `${file} is not text in UTF-8 or UTF-16 (line 2); save it as UTF-8`;
  expect(() => readInstructions(file)).toThrow(fault);
  expect(() => jsonOption('--args', `@${file}`)).toThrow(fault);
});
