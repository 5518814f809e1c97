import type { FleetStatus } from '../../src/views/status.ts';
import type { Sandbox } from '../support/index.ts';
import type { Receiver } from './receiver.ts';

/** A person at the command line, who does what `reeve status` asks and never lies about a call. */
export class Operator {
  /** The comments for which `reeve` exited 0. */
  readonly comments: string[] = [];
  readonly done = { 'unknown calls resolved': 0, 'blocked issues retried': 0 };
  readonly #box: Sandbox;
  readonly #receiver: Receiver;
  #written = 0;

  constructor(box: Sandbox, receiver: Receiver) {
    this.#box = box;
    this.#receiver = receiver;
  }

  status(): Promise<FleetStatus> {
    return this.#box.json('status');
  }

  list(kind: string) {
    return this.#box.json(`get ${kind} --all`);
  }

  async comment(issue: string) {
    const body = `operator:${++this.#written}:said`;
    if (await this.#succeeds(`issue comment ${issue} -m ${body}`)) this.comments.push(body);
  }

  /** A remedy may be refused, since the need can pass or the database fail. The next look shows what is left. */
  async attendTo({ needsPerson }: FleetStatus) {
    const remedies = needsPerson.flatMap(({ remedy }) => remedy ?? []);
    const calls = remedies.some(({ type }) => type === 'resolve') ? await this.list('calls') : [];
    for (const remedy of remedies) {
      if (remedy.type === 'resolve') await this.#resolve(calls.find(({ id }) => id === remedy.call));
      else if (
        'issue' in remedy &&
        remedy.type !== 'review' &&
        (await this.#succeeds(`issue retry ${remedy.issue}`))
      )
        this.done['blocked issues retried']++;
    }
  }

  async #resolve({ id, argsPreview }) {
    const outcome = (await this.#receiver.has(JSON.parse(argsPreview).effect)) ? 'succeeded' : 'failed';
    if (await this.#succeeds(`ledger resolve ${id} --as ${outcome}`)) this.done['unknown calls resolved']++;
  }

  async #succeeds(command: string) {
    return (await this.#box.reeve(command)).code === 0;
  }
}
