/** Control characters other than newline and tab, line separators, and marks that reorder text. */
const UNSAFE = /(?![\n\t])[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

/** Untrusted text made safe for a terminal. CRLF counts as a newline; the unsafe is shown as an escape. */
export function printable(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(UNSAFE, (character) => {
    const hex = character.charCodeAt(0).toString(16);
    return hex.length <= 2 ? `\\x${hex.padStart(2, '0')}` : `\\u${hex.padStart(4, '0')}`;
  });
}

/** Untrusted text as one printable line of at most `max` characters, ending in "…" if it was cut. */
export function oneLine(text: string, max = Number.POSITIVE_INFINITY): string {
  const line = printable(text.replace(/\s+/g, ' ').trim());
  if (line.length <= max) return line;
  if (max < 1) return '';
  return `${line.slice(0, max - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}
