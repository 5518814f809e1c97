import type { CommandSpec } from '../command.ts';

export const LOOKING_COMMANDS: readonly CommandSpec[] = [];
