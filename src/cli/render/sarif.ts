import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import manifest from '../../../package.json' with { type: 'json' };
import { DIAGNOSTIC_CODES, type Diagnostic } from '../../../specs/diagnostic.ts';
import { oneLine } from '../../../specs/printable.ts';

/** A SARIF 2.1.0 log. Relative paths are taken to start at the top of the repository. */
export function sarifLog(diagnostics: Diagnostic[]) {
  const rules = Object.entries(DIAGNOSTIC_CODES).map(([id, text]) => ({ id, shortDescription: { text } }));
  const results = diagnostics.map(({ file, line, column, length = 1, severity, code, message, hint }) => ({
    ruleId: code,
    ruleIndex: rules.findIndex(({ id }) => id === code),
    level: severity,
    message: { text: plain(hint ? `${message}; ${hint}` : message) },
    locations: [
      {
        physicalLocation: {
          artifactLocation: artifactAt(file),
          region: { startLine: line, startColumn: column, endColumn: column + length },
        },
      },
    ],
  }));
  const driver = { name: 'reeve', version: manifest.version, rules };
  return {
    $schema: 'https://json.schemastore.org/sarif-2.1.0.json',
    version: '2.1.0',
    runs: [{ tool: { driver }, columnKind: 'utf16CodeUnits', results }],
  };
}

/** In a SARIF message, square brackets make a link and braces a placeholder. */
function plain(text: string): string {
  return oneLine(text)
    .replace(/[\\[\]]/g, '\\$&')
    .replace(/[{}]/g, '$&$&');
}

function artifactAt(file: string) {
  if (isAbsolute(file)) return { uri: pathToFileURL(file).href };
  return { uri: file.split('/').map(encodeURIComponent).join('/'), uriBaseId: '%SRCROOT%' };
}
