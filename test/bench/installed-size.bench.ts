import { installPackage } from '../support/install.ts';
import type { Bench, Gauge } from './harness.ts';

/** As `du` counts it, in whole blocks. */
export default function installedSize({ dir, exec }: Bench): Gauge[] {
  installPackage(dir);
  const megabytes = (path: string) => (Number.parseInt(exec('du', '-sk', path), 10) * 1024) / 1e6;
  return [
    { label: 'in node_modules of an empty project', value: megabytes('node_modules'), unit: 'MB', max: 60 },
    { label: "of those are Reeve's own package", value: megabytes('node_modules/reeve'), unit: 'MB' },
  ];
}
