const MINUTE = 60;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

export function dollars(usd: number): string {
  const digits = usd > 0 && usd < 0.01 ? 4 : 2;
  return usd.toLocaleString('en-US', { style: 'currency', currency: 'USD', minimumFractionDigits: digits });
}

export function count(n: number): string {
  return n.toLocaleString('en-US');
}

export function plural(n: number, noun: string): string {
  return `${count(n)} ${noun}${n === 1 ? '' : 's'}`;
}

export function bytes(size: number): string {
  if (size < 1024) return `${size} B`;
  return size < 1024 ** 2 ? `${(size / 1024).toFixed(1)} KiB` : `${(size / 1024 ** 2).toFixed(1)} MiB`;
}

export function duration(ms: number): string {
  const sec = Math.max(0, Math.round(ms / 1000));
  if (sec < MINUTE) return `${sec}s`;
  if (sec < HOUR) return `${Math.floor(sec / MINUTE)}m${sec % MINUTE ? ` ${sec % MINUTE}s` : ''}`;
  return `${Math.floor(sec / HOUR)}h ${Math.floor((sec % HOUR) / MINUTE)}m`;
}

export function relative(time: number, now: number): string {
  const sec = Math.abs(now - time) / 1000;
  if (sec < MINUTE) return time > now + 5000 ? 'in under 1m' : 'just now';
  const [size, unit] = sec < HOUR ? [MINUTE, 'm'] : sec < DAY ? [HOUR, 'h'] : [DAY, 'd'];
  const span = `${Math.floor(sec / size)}${unit}`;
  return time > now ? `in ${span}` : `${span} ago`;
}

/** `in_progress` as "in progress". */
export function words(identifier: string): string {
  return identifier.replaceAll('_', ' ');
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** Abbreviates the commit in a revision or a sentence, as git does. Any other revision is left whole. */
export function shortRevision(revision: string): string {
  return revision.replace(/([0-9a-f]{7})[0-9a-f]{33,}/, '$1');
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what it removes
const TERMINAL_CODES = /\u001b(?:\[[0-?]*[ -/]*[@-~]|\][^\u0007\u001b]*(?:\u0007|\u001b\\))/g;

export function withoutTerminalCodes(text: string): string {
  return text.replace(TERMINAL_CODES, '');
}

/** Only white space changes, since parsing would round a long number that a person is about to approve. */
export function indentedJson(text: string): string {
  try {
    const value: unknown = JSON.parse(text);
    return JSON.stringify(value) === text.trim() ? JSON.stringify(value, null, 2) : text;
  } catch {
    return text;
  }
}
