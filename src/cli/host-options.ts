import { ReeveError } from '../../specs/errors.ts';
import type { HostSettings } from '../service/service.ts';
import type { OptionSpec } from './options.ts';

export interface HostOptions {
  host?: string;
  labels?: string;
  capacity?: string;
  leaseSec?: string;
}

const DEFAULT_LEASE_SEC = 60;

export const HOST_OPTIONS: readonly OptionSpec[] = [
  { flags: '--capacity <count>', help: 'the most runs that this host takes at once' },
  { flags: '--host <name>', help: "with PostgreSQL: this host's name; the machine's unless given" },
  { flags: '--labels <list>', help: "with PostgreSQL: this host's labels, as gpu=yes,zone=eu" },
  {
    flags: '--lease-sec <seconds>',
    help: `with PostgreSQL: how long a silent host keeps its work; ${DEFAULT_LEASE_SEC} unless given`,
  },
];

export function hostFrom({ host, labels, capacity, leaseSec }: HostOptions): HostSettings {
  if (host !== undefined && !/^[\w.-]{1,255}$/.test(host))
    throw new ReeveError('usage', '--host takes a name of letters, digits, dots, dashes and underscores.');
  return {
    name: host,
    labels: labels === undefined ? undefined : parseLabels(labels),
    capacity: wholeNumber('--capacity', capacity, 0, 10_000),
    leaseMs: (wholeNumber('--lease-sec', leaseSec, 2, 86_400) ?? DEFAULT_LEASE_SEC) * 1000,
  };
}

function parseLabels(list: string): Record<string, string> {
  const pairs = list.split(',').filter((pair) => pair.trim() !== '');
  return Object.fromEntries(
    pairs.map((pair) => {
      const [, key, value] = /^\s*([^=\s]+)\s*=\s*(.*?)\s*$/.exec(pair) ?? [];
      if (key === undefined)
        throw new ReeveError('usage', `--labels has "${pair}". Write each label as key=value.`);
      return [key, value ?? ''];
    }),
  );
}

function wholeNumber(flag: string, text: string | undefined, min: number, max: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new ReeveError('usage', `${flag} is "${text}". Give a whole number from ${min} to ${max}.`);
}
