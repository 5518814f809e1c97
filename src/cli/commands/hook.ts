import { DENY } from '../../adapters/hooks/protocol.ts';
import { answerHook } from '../../in-run/hook.ts';
import { note } from '../output.ts';

export async function run(): Promise<number> {
  const refusal = await answerHook(process.stdin, process.env);
  if (refusal === null) return 0;
  note(refusal);
  return DENY;
}
