import { headFile, pendingTailFile, TAIL_BYTES, tailFile } from '../logs/files.ts';
import { DRAIN_SEC, EVIDENCE, MARKER_VARIABLE } from './evidence.ts';
import { systemTool } from './find-command.ts';
import { shellQuote } from './shell-quote.ts';

export interface ScriptSettings {
  /** Absolute. */
  folder: string;
  hasStdin: boolean;
  timeoutSec: number;
  graceSec: number;
  maxLogBytes: number;
}

/** The longest that every `sleep` accepts: 68 years. */
const FOREVER_SEC = 2 ** 31 - 1;

/** Signals that a command may send to its own group, and which must not end its supervisor. */
const SURVIVED = 'HUP INT QUIT TERM';

/** An empty line for each of the gate's two readers. It is one write, so neither goes on without the other. */
export const OPENING = '\n\n';

/**
 * The supervisor, in POSIX sh. Its arguments are the command, and its standard input is the gate.
 *
 * It reads its marker there, and then starts its helpers, which is most of its work and goes on while its identity
 * is being stored. `OPENING` then releases both the command and the deadline.
 *
 * Variables are set only in subshells that the command does not descend from, and tools are named by
 * absolute path, so the script and the run's environment leave each other alone. It reaps every process
 * that it starts, since a container may have no init to do so. Its last act, SIGKILL to the whole group,
 * takes whatever leftovers have let go of the logs.
 */
export function supervisorScript(settings: ScriptSettings): string {
  const folder = shellQuote(settings.folder);
  return `
trap : ${SURVIVED}
read -r ${MARKER_VARIABLE} || ${neverStart(folder)}
trap '' ${SURVIVED}
export ${MARKER_VARIABLE}
${runFunction(folder, settings)}
${captureFunction(folder, settings)}
${watchFunction(folder, settings)}
{ watch <&3 3<&- & } 3<&0
{ run "$@" 4>&3 3>&- | capture stdout 3>&-; } 3>&1 | capture stderr
trap '' USR2
echo >${folder}/${EVIDENCE.drained('$$')} && kill -s USR2 0 && wait
kill -s KILL 0
`;
}

function neverStart(folder: string): string {
  return `{ echo >${folder}/${EVIDENCE.unstarted('$$')}; exit; }`;
}

/**
 * Runs the command, with its output on descriptors 1 and 4. It runs in the foreground and under a trap that
 * is not empty, which gives it default signal dispositions, and in a subshell, which keeps the shell's
 * "Terminated" out of its log. Descriptor 9 lets a child that redirected its output still earn its grace.
 */
function runFunction(folder: string, { hasStdin }: ScriptSettings): string {
  const stdin = hasStdin ? `${folder}/${EVIDENCE.stdin('$$')}` : '/dev/null';
  return `run() {
  trap : ${SURVIVED}
  read -r REEVE_GATE || ${neverStart(folder)}
  (exec "$@" 2>&4 4>&- 9>&1 <${stdin})
  echo $? >${folder}/${EVIDENCE.exit}
  kill -s TERM 0
}`;
}

/**
 * Copies a stream to its log. `dd` writes each read at once, but counts reads and not bytes, so it runs in
 * rounds that cannot pass the cap; a short round means the end. Its count of reads, "<whole>+<partial>
 * records in", may come after a warning. If the log cannot be written, the stream is still drained.
 */
function captureFunction(folder: string, { maxLogBytes }: ScriptSettings): string {
  const head = `${folder}/${headFile('$1')}`;
  const pendingTail = `${folder}/${pendingTailFile('$1')}`;
  return `capture() {
  export LC_ALL=C
  room=${maxLogBytes}
  while [ $room -gt 0 ]; do
    reads=$((room < 256 ? room : 256))
    size=$((room / reads < 65536 ? room / reads : 65536))
    report=$(exec ${tool('dd')} bs=$size count=$reads 2>&1 >>${head}) || break
    report=\${report%% records in*}
    [ $((\${report##*[!0-9+]})) -lt $reads ] && return
    size=$(exec ${tool('wc')} -c <${head}) || break
    room=$((${maxLogBytes} - $size))
  done
  ${tool('tail')} -c ${TAIL_BYTES + 1} >${pendingTail} &&
    exec ${tool('mv')} ${pendingTail} ${folder}/${tailFile('$1')}
  exec ${tool('dd')} bs=65536 of=/dev/null
}`;
}

/**
 * Keeps the deadline, and follows any SIGTERM to the group with SIGKILL. `nap SECONDS FILE` is cut short by
 * writing the file and then signalling the group: the sleeper looks for the file only once the signal would
 * end it, so one of the two always reaches it. A trap alone would not do, since bash can run one late. A
 * sleeper that someone else killed is started again.
 */
function watchFunction(folder: string, { timeoutSec, graceSec }: ScriptSettings): string {
  const timeout = `${folder}/${EVIDENCE.timeout}`;
  const exit = `${folder}/${EVIDENCE.exit}`;
  const drained = `${folder}/${EVIDENCE.drained('$$')}`;
  return `nap() {
  until [ -n "$woken" ] || [ -s "$2" ]; do
    ([ -s "$2" ] || [ -s ${drained} ] || exec ${tool('sleep')} $1)
    [ $? -gt 128 ] || break
  done
  [ ! -s ${drained} ] || exit
}
watch() {
  read -r REEVE_GATE || exit
  export LC_ALL=C
  woken=
  trap woken=1 TERM USR2
  nap ${Math.min(timeoutSec || FOREVER_SEC, FOREVER_SEC)} ${exit}
  trap '' TERM
  [ -n "$woken" ] || [ -s ${exit} ] || { echo >${timeout}; kill -s TERM 0; kill -s CONT 0; }
  woken=
  nap ${Math.min(graceSec, FOREVER_SEC)} ${drained}
  [ -s ${exit} ] && nap ${DRAIN_SEC} ${drained}
  [ -e ${timeout} ] && echo >${timeout}
  kill -s KILL 0
}`;
}

const tools = new Map<string, string>();

function tool(name: string): string {
  let quoted = tools.get(name);
  if (!quoted) {
    quoted = shellQuote(systemTool(name));
    tools.set(name, quoted);
  }
  return quoted;
}
