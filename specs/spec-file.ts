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
