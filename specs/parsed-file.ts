import type { Diagnostic } from './diagnostic.ts';
import type { Kind, SpecOf } from './resource.ts';

/** A document whose kind and name could be read. It exists for others to refer to, valid or not. */
export interface Declaration {
  kind: Kind;
  name: string;
  previousName?: string;
  labels?: Record<string, string>;
  line: number;
  /** Its place among the documents of its file. */
  index: number;
  /** Absent if the document has errors. */
  valid?: { spec: SpecOf<Kind>; hash: string };
  /** The spec as written, if the document has errors, so that its references are still checked. */
  draft?: unknown;
  /** The fields that an Agent set itself, such as "adapter.cwd". The Fleet's defaults yield to them. */
  written?: string[];
}

export type FileDiagnostic = Omit<Diagnostic, 'file'>;

/** All that a file's bytes say without regard to its path or other files. Plain JSON. */
export interface ParsedFile {
  declarations: Declaration[];
  diagnostics?: FileDiagnostic[];
  /** Names seen in text too broken to read. A reference to one is not reported as well. */
  possibleNames?: string[];
}

/** Parsed files by `SpecFile.id`. It must hold only what this very code parsed. */
export interface ParseCache {
  get(id: string): ParsedFile | undefined;
  set(id: string, parsed: ParsedFile): void;
}
