import { badKeyFile } from './key-file.ts';
import { parseSshKey, type SshKey } from './ssh.ts';

export interface KeyList {
  file: string;
  ssh: SshKey[];
  /** Armoured blocks and binary exports, each as gpg imports it. */
  pgp: Buffer[];
  /** The numbers of the lines that are neither a key nor a comment. */
  unread: number[];
}

const ARMOUR =
  /[ \t]*-----BEGIN PGP PUBLIC KEY BLOCK-----(?:(?!-----).)*-----END PGP PUBLIC KEY BLOCK-----/sy;
const LINE = /[^\r\n]*(\r\n?|\n|$)/y;
const BYTE_ORDER_MARK = '\xef\xbb\xbf';
const PRIVATE_KEY = /^\s*-----BEGIN [A-Z ]*PRIVATE KEY/;

/** OpenPGP's packet types (RFC 9580, section 5). */
const SECRET_KEY = 5;
const PUBLIC_KEY = 6;
const PARTS_OF_KEY = [2, PUBLIC_KEY, 12, 13, 14, 17];

/** Reads whatever `cat` makes of people's public keys. Refuses a file that lists none. */
export function parseKeys(file: string, saved: Buffer): KeyList {
  const bytes = fromUtf16(saved);
  const text = bytes.toString('latin1');
  const keys: KeyList = { file, ssh: [], pgp: [], unread: [] };

  /** Takes the entry that begins at `at`, and returns its length. */
  function take(at: number, lineNumber: number): number {
    if (text.startsWith(BYTE_ORDER_MARK, at)) return BYTE_ORDER_MARK.length;
    const binary = exportAt(bytes, at);
    const armour = matchAt(ARMOUR, text, at);
    if (binary || armour) {
      keys.pgp.push(binary ?? Buffer.from(`${armour.replace(/^[ \t]+|\r/gm, '')}\n`, 'latin1'));
      return (binary ?? armour).length;
    }
    const { length } = matchAt(LINE, text, at);
    const line = bytes.toString('utf8', at, at + length).trim();
    if (PRIVATE_KEY.test(line) || packetAt(bytes, at)?.type === SECRET_KEY)
      throw badKeyFile(file, 'holds a private key', 'Put the public key in its place');
    if (line === '' || line.startsWith('#')) return length;
    const key = parseSshKey(line);
    if (key) keys.ssh.push(key);
    else keys.unread.push(lineNumber);
    return length;
  }

  for (let at = 0, lineNumber = 1; at < text.length; ) {
    const length = take(at, lineNumber);
    lineNumber += text.slice(at, at + length).split('\n').length - 1;
    at += length;
  }
  if (keys.ssh.length + keys.pgp.length > 0) return keys;
  throw badKeyFile(file, `lists no key${unreadLines(keys)}`, 'Add an SSH or PGP public key to it');
}

/** For the end of a sentence: the key that is missed may be on one of them. */
export function unreadLines({ unread }: KeyList): string {
  if (unread.length === 0) return '';
  const more = unread.length > 1 ? `, nor on ${unread.length - 1} more` : '';
  return ` (no key could be read on line ${unread[0]}${more})`;
}

/** As Windows PowerShell saves what is redirected. */
function fromUtf16(bytes: Buffer): Buffer {
  return bytes[0] === 0xff && bytes[1] === 0xfe ? Buffer.from(bytes.toString('utf16le', 2)) : bytes;
}

function matchAt(pattern: RegExp, text: string, at: number): string {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0] ?? '';
}

function exportAt(bytes: Buffer, start: number): Buffer | null {
  let packet = packetAt(bytes, start);
  if (packet?.type !== PUBLIC_KEY) return null;
  let end = start;
  for (; packet && PARTS_OF_KEY.includes(packet.type); packet = packetAt(bytes, end)) end = packet.end;
  return bytes.subarray(start, end);
}

function packetAt(bytes: Buffer, at: number): { type: number; end: number } | null {
  const [first = 0, second = 0, third = 0] = bytes.subarray(at, at + 3);
  if (first < 0x80 || at + 6 > bytes.length) return null;
  const packet = (type: number, header: number, body: number) => {
    const end = at + header + body;
    // A key begins with its version, which tells it from a letter outside ASCII.
    const isText = (type === SECRET_KEY || type === PUBLIC_KEY) && (bytes[at + header] ?? 0) > 6;
    return end > bytes.length || isText ? null : { type, end };
  };
  if (first < 0xc0) {
    const width = Math.min(2 ** (first & 3), 4);
    return packet((first >> 2) & 0xf, 1 + width, bytes.readUIntBE(at + 1, width));
  }
  if (second < 192) return packet(first & 0x3f, 2, second);
  if (second < 224) return packet(first & 0x3f, 3, (second - 192) * 256 + third + 192);
  return packet(first & 0x3f, 6, bytes.readUInt32BE(at + 2));
}
