import { isScalar, type ParsedNode } from 'yaml';
import { MAX_ALIAS_CHARACTERS, MAX_FILE_DIAGNOSTICS } from '../limits.ts';
import type { Declaration, FileDiagnostic, ParsedFile } from '../parsed-file.ts';
import { mayHoldSecret, withoutSecrets } from '../secrets.ts';
import { readDeclaration, schemaOf } from './declaration.ts';
import { decode } from './decode.ts';
import { DocumentData } from './document-data.ts';
import { locate } from './locate.ts';
import { findMisreadings } from './misreadings.ts';
import type { DataProblem, Problem, TextProblem } from './problem.ts';
import { SourceText } from './source-text.ts';
import { conflictMarker, explainSyntax, yamlDocuments } from './syntax.ts';

const NAME_FIELD = /\bname["']?[ \t]*:\s*["']?([\w.-]+)/g;

const CLEAR_SECRET: Problem = {
  severity: 'warning',
  code: 'secret-in-clear',
  message: 'this value looks like a secret, and git keeps it for good',
  hint: "revoke it, and pass the new one in env, headers or a notification's url as { fromEnv: NAME } or { fromFile: PATH }",
};

/** Reads one file. Any bytes give declarations or diagnostics, never an exception. */
export function parseFile(bytes: Uint8Array): ParsedFile {
  const { text, problem: undecodable } = decode(bytes);
  const source = new SourceText(text);
  const declarations: Declaration[] = [];
  const diagnostics: FileDiagnostic[] = [];
  let unread = false;

  // One more than is listed, so that the loader knows to say that there are more.
  const hasRoom = () => diagnostics.length <= MAX_FILE_DIAGNOSTICS;
  const report = (problem: TextProblem) => {
    // Warnings must not crowd out the error that makes the file invalid.
    const full = problem.severity === 'warning' ? diagnostics.length >= MAX_FILE_DIAGNOSTICS / 2 : !hasRoom();
    if (!full) diagnostics.push(source.diagnose(problem));
  };
  const giveUp = (problem: TextProblem) => {
    report(problem);
    unread = true;
  };

  const isSuspect = mayHoldSecret(text);
  const fatal = undecodable ?? conflictMarker(text);
  if (fatal) giveUp(fatal);
  for (const { data, index } of fatal ? [] : documentsOf(source, giveUp)) {
    data.problems.forEach(report);
    const line = source.lineAt(data.root.range[0]).number;
    const { declaration, problems = [] } = data.complete ? readDeclaration(data, { line, index }) : {};
    for (const problem of problems) if (hasRoom()) report({ ...problem, ...locate(data, problem, source) });
    if (declaration && hasRoom()) findMisreadings(data, schemaOf(declaration.kind), source).forEach(report);
    if (isSuspect) {
      withoutSecrets(data.value, [], (path) => {
        if (hasRoom()) report({ ...CLEAR_SECRET, ...locate(data, { path }, source) });
      });
    }
    if (declaration) declarations.push(declaration);
    else unread = true;
  }

  const parsed: ParsedFile = { declarations };
  if (diagnostics.length > 0) parsed.diagnostics = diagnostics;
  if (unread)
    parsed.possibleNames = [...new Set(Array.from(text.matchAll(NAME_FIELD), ([, name = '']) => name))];
  return parsed;
}

/** Gives positions to problems that were found from a file's declarations, by each one's document `index`. */
export function locateInFile(
  bytes: Uint8Array,
  problems: (DataProblem & { index: number })[],
): FileDiagnostic[] {
  const source = new SourceText(decode(bytes).text);
  const wanted = new Set(problems.map(({ index }) => index));
  const documents = new Map<number, DocumentData>();
  for (const { data, index } of documentsOf(source, () => {})) {
    if (wanted.has(index)) documents.set(index, data);
    if (documents.size === wanted.size) break;
  }
  return problems.map((problem) => {
    // A file in a working tree may have changed since it was first read.
    const data = documents.get(problem.index);
    return source.diagnose({ ...problem, ...(data ? locate(data, problem, source) : { offset: 0 }) });
  });
}

/** The documents that hold something. Of a broken one only the first error is told; the rest follow from it. */
function* documentsOf(
  source: SourceText,
  giveUp: (problem: TextProblem) => void,
): Generator<{ data: DocumentData; index: number }> {
  const allowance = { characters: MAX_ALIAS_CHARACTERS };
  let index = 0;
  for (const { errors, contents } of yamlDocuments(source.text, giveUp)) {
    if (errors.length > 0) {
      const first = errors.reduce((earliest, error) => (error.pos[0] < earliest.pos[0] ? error : earliest));
      giveUp(explainSyntax(first, source));
    } else if (contents && !isEmpty(contents)) {
      yield { data: new DocumentData(contents, source, allowance), index: index++ };
    }
  }
}

function isEmpty(node: ParsedNode): boolean {
  return isScalar(node) && node.value === null;
}
