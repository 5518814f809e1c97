/** Codes are stable: scripts and code-scanning rules may match on them. */
export const DIAGNOSTIC_CODES = {
  'file-too-large': 'The file is over the size limit.',
  'invalid-encoding': 'The file is not UTF-8 or UTF-16 text.',
  'merge-conflict': 'The file holds the markers of an unresolved merge.',
  'yaml-syntax': 'The text is not valid YAML or JSON.',
  'tab-indentation': 'A line is indented with a tab.',
  'needs-quotes': 'YAML gives a character of this value a special meaning.',
  'duplicate-key': 'A mapping has the same key twice.',
  'unknown-tag': 'A value has a tag, such as !secret, that Reeve does not read.',
  'invalid-alias': 'An alias has no anchor before it, or is inside its own anchor.',
  'too-deep': 'Values are nested past the limit.',
  'alias-limit': 'Aliases expand past the limit.',
  'cut-by-comment': 'A # in unquoted text starts a comment, so the rest is dropped.',
  'stray-key':
    'Text is read as a key with no value, and dropped: after a comma in braces, or for want of a space after a colon.',
  'joined-items': 'Several entries are read as one item of a list.',
  'not-a-resource': 'A document is not a mapping with apiVersion, kind, metadata and spec.',
  'unknown-kind': 'The kind is not one that Reeve knows.',
  'unknown-field': 'The kind has no such field.',
  'legacy-field': 'A field still works, but another has taken its place.',
  'missing-field': 'A required field is absent or empty.',
  'wrong-type': 'A value is of the wrong type, such as text where a list belongs.',
  'invalid-value': 'A value is out of range, badly formed or not one of the choices.',
  'unknown-variable': 'A template uses a variable that does not exist.',
  'two-assignees': 'An issue is assigned to both an agent and a person.',
  'unknown-reference': 'A field names a resource that is not declared.',
  'duplicate-name': 'Two resources of one kind, or two entries of one list, share a name.',
  'multiple-fleets': 'More than one Fleet is declared.',
  'parent-cycle': 'An issue is its own ancestor.',
  'blocker-cycle': 'An issue is blocked by itself, directly or through others.',
  'invalid-rename': 'A previousName is still declared, or is claimed by two resources.',
  'secret-in-clear': 'A value looks like a credential, written in the file itself.',
  'never-woken': 'Work is assigned to an agent that nothing can wake.',
  'unknown-argument': "A Tool's key rules name an argument that its inputSchema lacks.",
  'same-call': 'Two steps with different arguments have one key, so the second is never sent.',
  'misread-schedule': 'A schedule or time zone is read otherwise than it was probably meant.',
  'bad-header': 'A header cannot be sent, or is not sent as meant.',
  'bad-input-schema': "A Tool's inputSchema cannot be compiled, or does not check what it says.",
  'refused-arguments': "A tool step's args do not match the Tool's inputSchema.",
  'missing-file': 'An instructionsFile is not in the repository.',
  submodule: 'A submodule lies under the specs folder.',
  'too-many-problems': 'A file has more problems than are listed.',
} as const;

export type DiagnosticCode = keyof typeof DIAGNOSTIC_CODES;

/** A problem in a spec file. It is plain JSON, and can be shown without the file at hand. */
export interface Diagnostic {
  file: string;
  /** From 1. */
  line: number;
  /** From 1, in UTF-16 code units. */
  column: number;
  severity: 'error' | 'warning';
  code: DiagnosticCode;
  message: string;
  /** The remedy. */
  hint?: string;
  /** The source line, or a part of a very long one. */
  excerpt?: string;
  /** The column at which `excerpt` starts, when that is not 1. */
  excerptColumn?: number;
  /** How many characters are at fault. */
  length?: number;
}

export function hasErrors(diagnostics: readonly Pick<Diagnostic, 'severity'>[]): boolean {
  return diagnostics.some((diagnostic) => diagnostic.severity === 'error');
}

const MISREADINGS: DiagnosticCode[] = [
  'cut-by-comment',
  'stray-key',
  'joined-items',
  'needs-quotes',
  'unknown-field',
];

/** A warning that a spec which loads does not say what its author wrote. */
export function isMisreading({ severity, code }: Pick<Diagnostic, 'severity' | 'code'>): boolean {
  return severity === 'warning' && MISREADINGS.includes(code);
}
