import type { Effector, Outcome } from '../../reconciler/ledger/effector.ts';
import type { Lease } from '../../reconciler/ports.ts';

/** This host, as one of several that share a store. */
export interface SharedHost {
  name: string;
  lease: Lease;
}

const NOT_SENT: Outcome = { effect: 'none', cause: 'temporary', error: 'its host had lost its lease' };

/** Looks at the lease at the last moment, so that a host which thaws sends nothing that it had only meant to. */
export function whileLeased(effector: Effector, lease: Lease): Effector {
  if ('send' in effector)
    return { ...effector, send: async (call) => (lease.isHeld ? effector.send(call) : NOT_SENT) };
  return {
    ...effector,
    async arm(call) {
      const armed = await effector.arm(call);
      if (!('fire' in armed)) return armed;
      return {
        ...armed,
        async fire() {
          if (lease.isHeld) return armed.fire();
          armed.abandon();
          return NOT_SENT;
        },
      };
    },
  };
}
