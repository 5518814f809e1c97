import { ReeveError } from '../../specs/errors.ts';
import { oneLine } from '../../specs/printable.ts';

const LOOPBACK = '127.0.0.1';

export interface Address {
  host: string;
  /** Zero takes any that is free. */
  port: number;
}

export function parseAddress(text: string): Address {
  const [, v6, name, port] = /^(?:(?:\[([\da-f:.]+)\]|([\w.-]*)):)?(\d{1,5})$/i.exec(text) ?? [];
  if (port !== undefined && Number(port) <= 65_535)
    return { host: (v6 ?? name)?.toLowerCase() || LOOPBACK, port: Number(port) };
  throw new ReeveError(
    'usage',
    `--listen is "${oneLine(text, 80)}". Give PORT or HOST:PORT, such as 7338, 0.0.0.0:7338 or [::1]:7338.`,
  );
}

/** A scheme or port is dropped, since a proxy may change either. */
export function parseHostNames(list = ''): string[] {
  const entries = list.split(',').map((entry) => entry.trim().toLowerCase());
  return entries.filter(Boolean).map((entry) => {
    const name = /^(?:https?:\/\/)?([\w.-]+)(?::\d+)?\/?$/.exec(entry)?.[1];
    if (name) return name;
    throw new ReeveError(
      'usage',
      `--allow-host has "${oneLine(entry, 80)}". Give whole names, such as reeve.example.com.`,
    );
  });
}

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || host.startsWith('127.');
}

/** Where a browser on this host finds the server. */
export function urlOf({ host, port }: Address): string {
  const reachable = host === '0.0.0.0' || host === '::' ? LOOPBACK : host;
  return `http://${reachable.includes(':') ? `[${reachable}]` : reachable}:${port}`;
}
