/** The two small shell programs on either side of the wall, which make a command end as it would without one. */
import { shellQuote } from '../process/shell-quote.ts';

const POLL_SEC = 0.05;

/** As `env` and `timeout` use it: the command was never started. */
export const UNSTARTED = 125;

/**
 * Runs bubblewrap, which are its arguments. What is inside has a session of its own, so that `kill 0` stays
 * there, and this passes SIGTERM in. Bubblewrap ignores that signal, since its end kills all inside at once.
 */
export const OUTSIDE = `trap '' HUP INT QUIT TERM
exec 8<&0
"$@" <&8 8<&- &
relay() {
  relayed=1 init=
  read -r init _ </proc/$!/task/$!/children
  if kill -s TERM -- "-$init"; then kill -s CONT -- "-$init"; else kill -s KILL $!; fi
} 2>/dev/null
trap relay TERM
while relayed=; wait $! 2>/dev/null; status=$?; [ -n "$relayed" ] && kill -0 $! 2>/dev/null; do :; done
[ -z "$relayed" ] || { wait $! 2>/dev/null; last=$?; [ $last = 127 ] || status=$last; }
exit $status`;

/**
 * Runs the command, which is its arguments. Everything inside is killed when this ends, so it first gives
 * what the command left behind SIGTERM and its grace. It signals all that it can see, and therefore refuses
 * to run anywhere but as the second process of a new namespace.
 */
export function insideScript(
  graceSec: number,
  expected: Map<string, string>,
  tools: { sleep: string; stat: string },
): string {
  const fail = (why: string) => `{ echo 'cannot isolate: ${why}' >&2; exit ${UNSTARTED}; }`;
  const found = `$(${shellQuote(tools.stat)} -c %d:%i ${[...expected.keys()].map(shellQuote).join(' ')})`;
  const check = `[ "${found}" = ${shellQuote([...expected.values()].join('\n'))} ] || ${fail('a folder was replaced during the start')}`;
  return `[ $$ = 2 ] || ${fail('bwrap made no namespace')}
${expected.size > 0 ? check : ''}
trap : HUP INT QUIT TERM
exec 8>&2 2>/dev/null
(exec "$@" 2>&8 8>&-)
status=$? polls=${Math.ceil(graceSec / POLL_SEC)}
kill -s TERM -- -1 && kill -s CONT -- -1
while [ $((polls -= 1)) -ge 0 ] && kill -s 0 -- -1; do ${shellQuote(tools.sleep)} ${POLL_SEC}; done
exit $status`;
}
