import type { EnvValue } from '../../../specs/kinds/env.ts';
import { inheritedEnv, resolveEnv } from '../../system/environment.ts';
import type { Places } from '../../system/places.ts';
import type { Finding } from './check.ts';
import { attempt } from './check.ts';

export interface Resolved {
  findings: Finding[];
  /** The inherited variables, and the declared ones that could be resolved. */
  env: Record<string, string> & { PATH: string };
  secrets: string[];
}

/** Resolves each variable by itself, so that every missing secret is named. */
export function checkSecrets(declared: Record<string, EnvValue>, { repoDir }: Places): Resolved {
  const resolved: Resolved = { findings: [], env: inheritedEnv(process.env), secrets: [] };
  for (const [name, source] of Object.entries(declared)) {
    const finding = attempt('secret', () => {
      const { values, secrets } = resolveEnv({ [name]: source }, { repoDir, parent: process.env });
      Object.assign(resolved.env, values);
      resolved.secrets.push(...secrets);
      return `${name} is set`;
    });
    if (typeof source === 'string') continue;
    const isEmpty = finding.status === 'ok' && resolved.env[name] === '';
    resolved.findings.push(
      isEmpty ? { ...finding, status: 'warning', message: `${name} is empty` } : finding,
    );
  }
  return resolved;
}
