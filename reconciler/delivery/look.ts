import type { Delivery } from '../../state/tables/job-deliveries.ts';
import type { Look, ProjectSite } from './project-site.ts';

/**
 * Looks at deliveries, each with the pull request that it really has. One may have been opened and never stored:
 * a crash or a lost answer came between, and then a hold or a comment kept its round from going on.
 */
export async function lookAt(site: ProjectSite, deliveries: Delivery[], memory: unknown): Promise<Look> {
  const whole: Delivery[] = [];
  for (const delivery of deliveries) {
    const { pushed, pullRequest, round, request } = delivery;
    const mayHaveOne = pushed !== null && pullRequest === null && (round === 0 || request !== null);
    const found = mayHaveOne && (await site.forge?.find(delivery));
    whole.push(found ? { ...delivery, pullRequest: found } : delivery);
  }
  return site.look(whole, memory);
}
