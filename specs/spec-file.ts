import { relative } from 'node:path';
import { decode } from './parse/decode.ts';

export interface SpecFile {
  /** The path shown to people, with forward slashes. */
  path: string;
  /** A git blob id or a hash of the content: equal ids mean equal bytes. */
  id: string;
  /** In bytes. */
  size: number;
}

/** The spec files of one commit or folder. */
export interface SpecTree {
  files: SpecFile[];
  /** The bytes of each file, in the order asked. Rejects if any cannot be read. */
  read(files: SpecFile[]): Promise<Uint8Array[]>;
}

export function isSpecFile(path: string): boolean {
  return /\.(?:ya?ml|json)$/i.test(path);
}

/** Whether a path, taken from the specs folder, is a dot file or lies in a dot folder. */
export function isHidden(path: string): boolean {
  return /(?:^|\/)\.(?!\.?(?:\/|$))/.test(path);
}

/** The same for a path that starts with the specs folder, which may itself be a hidden one. */
export function isHiddenIn(specsPath: string, path: string): boolean {
  return isHidden(path) && isHidden(relative(specsPath, path));
}

/** The format's version as a value of its own, unlike in a URL or an editor's snippet. */
const API_VERSION_VALUE = /(?<![\w/.-]|"apiVersion: )reeve\\?\/v\d+(?![\w./])|^apiVersion:.*reeve/im;

/** Tells a spec, even a broken one, from another tool's file that lies beside it. */
export function isForReeve(bytes: Uint8Array): boolean {
  return API_VERSION_VALUE.test(decode(bytes).text);
}
