const MAX_TEXT_CHARS = 20_000;
const MAX_LINE_CHARS = 200;
const CUT = ' […]';

/** A space of no width. People read past it, and a forge's patterns do not. */
const GAP = '\u200b';

const MARKER = /<!-- reeve:[\w%.~-]* -->/g;
const OPENING_FENCE = /^( {0,8})(`{3,}(?=[^`]*$)|~{3,})\s*([\w+-]*)/;

// Each of these matches the character after which a gap goes.

/** These act from within code too, since a description may become the message of a squashed commit. */
const ACTIVE_ANYWHERE = [
  /<(?=!--\s*reeve:)/g,
  /(?<![a-z])[cfr](?=(?:lose[sd]?|ix(?:e[sd])?|esolve[sd]?|eopen(?:s|ed)?)[\W_]{1,20}(?:[\w./-]{0,200}[#!]\d|gh-\d|https?:))/gi,
  /\[(?=(?:skip|no) (?:ci|actions)\]|(?:ci|actions) skip\])/gi,
];

/** A mention, and a reference to an issue: a site may have closing words of its own. */
const ACTIVE_IN_TEXT = [/(?<![a-z\d])@(?=[^\s\u200b])/gi, /[#!](?=[*_~`[\\]{0,9}\d)/g, /\bgh-(?=\d)/gi];

/** An entity can spell any of those. HTML, mathematics and front matter can swallow what follows. An image calls out. */
const ACTIVE_IN_MARKDOWN = [
  /&(?=#x|\w{1,32};)/gi,
  /<(?!https?:\/\/)(?=[a-z/!?])/gi,
  /\$(?=\$)/g,
  /!(?=\[)/g,
  /^\s*[-\\](?=--|\[)/g,
];

/** An HTML comment, by which Reeve knows its own pull request or comment. */
export function marker(id: string): string {
  const encoded = encodeURIComponent(wellFormed(id)).replace(/[!'()*]|-(?=-)/g, percentEncoded);
  return `<!-- reeve:${encoded} -->`;
}

/** A person who replies to Reeve may quote it, marker and all, so one in a quotation does not count. */
export function markersIn(text: string): string[] {
  return text.split('\n').flatMap((line) => (/^\s*>/.test(line) ? [] : (line.match(MARKER) ?? [])));
}

/** Markdown that mentions nobody, closes nothing, holds no marker, and leaves nothing open. */
export function inert(text: string): string {
  const clean = printable(text);
  // Gaps and a closing fence make it longer, and to cut it afterwards could leave a block open.
  for (let maxChars = MAX_TEXT_CHARS; ; maxChars = Math.floor(maxChars * 0.9)) {
    const written = rewritten(shortened(clean, maxChars));
    if (written.length <= MAX_TEXT_CHARS) return written;
  }
}

/** Blocks of code are written anew at the margin, so that the forge cannot differ on where they are. */
function rewritten(text: string): string {
  const lines = gapped(text, ACTIVE_ANYWHERE).split('\n');
  const written: string[] = [];
  let block: { fence: string; margin: RegExp } | null = null;
  for (const line of lines) {
    const bare = line.trim();
    if (block) {
      const isEnd: boolean = bare.startsWith(block.fence) && /^(?:`+|~+)$/.test(bare);
      written.push(isEnd ? block.fence : line.replace(block.margin, ''));
      if (isEnd) block = null;
      continue;
    }
    const [, indent = '', fence, language] = OPENING_FENCE.exec(line) ?? [];
    if (fence) block = { fence, margin: new RegExp(`^ {0,${indent.length}}`) };
    const isRule = written.length > 0 && /^-+$/.test(bare);
    written.push(
      fence ? fence + language : isRule ? line : gapped(line, [...ACTIVE_IN_TEXT, ...ACTIVE_IN_MARKDOWN]),
    );
  }
  return [...written, ...(block ? [block.fence] : [])].join('\n');
}

/** The same for a title or a commit's subject, where no Markdown is rendered. */
export function inertLine(text: string): string {
  const line = shortened(printable(text).replace(/\s+/g, ' ').trim(), MAX_LINE_CHARS);
  return shortened(gapped(line, [...ACTIVE_ANYWHERE, ...ACTIVE_IN_TEXT]), MAX_LINE_CHARS);
}

export function shortened(text: string, maxChars: number): string {
  return text.length <= maxChars ? text : text.slice(0, maxChars - CUT.length).replace(/\p{Cs}$/u, '') + CUT;
}

function gapped(text: string, patterns: RegExp[]): string {
  return patterns.reduce((result, pattern) => result.replace(pattern, `$&${GAP}`), text);
}

function printable(text: string): string {
  return wellFormed(text)
    .replace(/\r\n?/g, '\n')
    .replace(/[^\P{Cc}\n\t]/gu, '');
}

function wellFormed(text: string): string {
  return text.replace(/\p{Cs}/gu, '\ufffd');
}

function percentEncoded(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
}
