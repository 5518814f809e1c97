import { setTimeout as sleep } from 'node:timers/promises';
import { type Answer, driveCall, type LedgerAccess } from '../../reconciler/ledger/drive.ts';
import type { Effector } from '../../reconciler/ledger/effector.ts';
import type { CallRequest } from '../../reconciler/ledger/request.ts';
import { takeTurn } from '../../reconciler/ledger/turn.ts';
import type { ToolSpec } from '../../specs/kinds/tool.ts';
import { splitToolName } from '../../specs/tool-name.ts';
import type { Store } from '../../state/store.ts';
import type { Call } from '../../state/tables/calls.ts';
import { type Job, jobs } from '../../state/tables/jobs.ts';
import { findResource } from '../../state/tables/resources.ts';
import { placesForTools } from '../git/task-checkouts.ts';
import { crashPoint } from '../system/crash-points.ts';
import { type Places, workspaceOf } from '../system/places.ts';
import { asOwner, isProcessGone } from '../system/process/owner.ts';
import { Toolbox } from './backends/index.ts';
import type { CallContext } from './backends/setting.ts';
import { type SharedHost, whileLeased } from './leased-effector.ts';
import { fetchPayloads, sharePayloads } from './shared-payloads.ts';

type Wanted = Omit<CallRequest, 'owner' | 'isGated' | 'sender'>;

const NO_TOOL: Effector = { send: async () => ({ effect: 'none', error: 'its Tool is no longer declared' }) };

/** Carries the calls of Tools through the ledger, on the reconciler's side, where their secrets are. */
export class Dispatcher {
  readonly toolbox: Toolbox;
  readonly #store: Store;
  readonly #places: Places;
  readonly #host: SharedHost | undefined;

  constructor(store: Store, places: Places, host?: SharedHost) {
    this.#host = host;
    this.#store = store;
    this.#places = places;
    this.toolbox = new Toolbox(places, () => placesForTools(store, places));
  }

  async dispatch(
    wanted: Wanted,
    spec: ToolSpec | undefined,
    job: Job,
    classOf?: CallContext['classOf'],
  ): Promise<Answer> {
    const { tool: name, remote } = splitToolName(wanted.tool);
    const allowedDomains = job.runSpec?.constraints.allowedDomains ?? [];
    const context = { workspace: workspaceOf(this.#places, job), issue: job.issue, allowedDomains, classOf };
    const places = await placesForTools(this.#store, this.#places);
    const effector = spec ? this.toolbox.effectorFor({ name, remote, spec }, context, places) : NO_TOOL;
    const host = this.#host;
    const site = { store: this.#store, places: this.#places };
    return asOwner((owner) => {
      const request: CallRequest = {
        ...wanted,
        sender: 'reeve',
        owner,
        host: host?.name ?? null,
        isGated: 'arm' in effector,
      };
      // An attempt of its own that it is not making was begun by a commit that seemed to fail.
      const isGone = (other: string) => other === owner || isProcessGone(other);
      const turn: LedgerAccess['turn'] = async (input) => {
        await sharePayloads(site, request.args, input);
        const next = await site.store.write((tx) => takeTurn(tx, request, input, isGone));
        if ('call' in next) await fetchPayloads(site, next.call);
        return next;
      };
      return driveCall(
        { turn, sleep, crashPoint },
        host ? whileLeased(effector, host.lease) : effector,
        !wanted.settlesOnly,
      );
    });
  }

  /** Carries on with a call whose reconciler died. */
  async settle(call: Call): Promise<void> {
    const { job, tool } = await this.#store.read(async (db) => ({
      job: await jobs.get(db, call.jobId),
      tool: await findResource(db, 'Tool', splitToolName(call.tool).tool),
    }));
    const policy = { ...call.policy, onUnknown: tool?.spec.onUnknown ?? 'ask' };
    await this.dispatch({ ...call, policy, runId: null, urls: [], settlesOnly: true }, tool?.spec, job);
  }
}
