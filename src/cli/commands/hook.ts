import { DENY } from '../../adapters/hooks/protocol.ts';
import { answerHook } from '../../in-run/hook.ts';
import { readStdin } from '../../system/bare-pipes.ts';

export async function run(): Promise<number> {
  const refusal = await answerHook(readStdin, process.env);
  if (refusal === null) return 0;
  await new Promise((done) => process.stderr.on('error', done).write(`${refusal}\n`, done));
  return DENY;
}
