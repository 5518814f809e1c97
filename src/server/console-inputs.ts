import type * as z from 'zod';
import type { Inputs } from '../console/client/inputs.ts';
import type { OPERATIONS } from '../operations/table.ts';

type Accepted<Name extends keyof Inputs> = z.input<(typeof OPERATIONS)[Name]['input']>;
type NoOther<Name extends keyof Inputs> = {
  [Field in Exclude<keyof Inputs[Name], keyof Accepted<Name>>]: never;
};
type Checked<Sent extends { [Name in keyof Inputs]: Accepted<Name> & NoOther<Name> }> = Sent;

/** Compiles only while every operation accepts what the console sends it. */
export type ConsoleInputs = Checked<Inputs>;
