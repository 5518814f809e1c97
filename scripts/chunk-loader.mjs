// The build copies this into each entry point. Cron starts Reeve every minute, and Node's own module
// loader would take longer to resolve and compile the chunks than a pass with nothing to do takes to run.
//
// The chunks lie in one file, the pack, which a process holds open from its start. So it keeps its own
// build whatever becomes of the installed package.
const { closeSync, existsSync, fstatSync, openSync, readSync, realpathSync } =
  process.getBuiltinModule('node:fs');
const { Script } = process.getBuiltinModule('node:vm');

/** Slow to load and seldom called, so each is loaded when it is first used. */
const DEFERRED = new Set([
  'child_process',
  'crypto',
  'fs/promises',
  'http',
  'stream/consumers',
  'timers/promises',
]);

/** Bytecode is good only for the Node that made it. Any other compiles the source. */
export const THIS_NODE = `${process.version}-${process.platform}-${process.arch}`;

/** Comes before the name of a chunk that is to be loaded only when one of its exports is read. */
export const AT_FIRST_USE = 'later:';

const REWRITE_WAIT_MS = 30_000;
const INCOMPLETE = 'Reeve is not wholly installed. Try again when its upgrade is over, or install it again.';

const modules = new Map();
/** The path and URL of the entry point, and its folder. */
let entry;
/** Its descriptor, the Node that made it, and each file's offset, length and length of bytecode. */
let pack;

/** A run's `reeve` gives its own `onIncomplete`, since it waits for an upgrade to end. */
export function startBin(file, label, chunk, onIncomplete) {
  if (openPack(file, label)) return loadChunk(chunk);
  if (onIncomplete) return onIncomplete();
  console.error(`error: ${INCOMPLETE}`);
  process.exitCode = 3;
}

export function startLibrary(file, label, chunk) {
  if (!openPack(file, label)) throw new Error(INCOMPLETE);
  return loadChunk(chunk);
}

/** False unless all of it is there. Its index comes last. */
function openPack(file, { name, indexAt, size }) {
  const { pathToFileURL } = process.getBuiltinModule('node:url');
  const folder = process.getBuiltinModule('node:path').dirname(file);
  entry = { file, url: pathToFileURL(file).href, folder };
  try {
    pack = { fd: openSync(`${folder}/${name}`) };
  } catch (error) {
    if (error.code === 'ENOENT') return false;
    throw error;
  }
  if (fstatSync(pack.fd).size !== size) {
    closeSync(pack.fd);
    return false;
  }
  Object.assign(pack, JSON.parse(readBytes(indexAt, size - indexAt).toString()));
  return true;
}

/** A pack is named by its content, so a copy that overwrites it in place soon brings the same bytes back. */
function readBytes(offset, length) {
  const bytes = Buffer.allocUnsafeSlow(length);
  for (let waitedMs = 0; readSync(pack.fd, bytes, 0, length, offset) < length; waitedMs += 10) {
    if (waitedMs > REWRITE_WAIT_MS) throw new Error(INCOMPLETE);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
  }
  return bytes;
}

function readPacked(name) {
  return Object.hasOwn(pack.files, name) ? readBytes(pack.files[name][0], pack.files[name][1]) : undefined;
}

/** A chunk is one function expression, followed by V8's bytecode for it. */
function loadChunk(name) {
  if (!modules.has(name)) {
    const module = { exports: {} };
    const [offset, length, bytecodeLength] = pack.files[name];
    const cachedData = pack.node === THIS_NODE ? readBytes(offset + length, bytecodeLength) : undefined;
    const filename = `${entry.folder}/chunks/${name}`;
    const script = new Script(readBytes(offset, length).toString(), { filename, cachedData });
    modules.set(name, module);
    try {
      script.runInThisContext()(module, requireInChunk, entry.url, readPacked);
    } catch (error) {
      modules.delete(name);
      throw error;
    }
  }
  return modules.get(name).exports;
}

function requireInChunk(id) {
  if (id.startsWith('./')) return loadChunk(id.slice(2));
  if (id.startsWith(AT_FIRST_USE)) return standIn(id.slice(AT_FIRST_USE.length));
  if (DEFERRED.has(id.replace(/^node:/, ''))) return deferred(id);
  return process.getBuiltinModule(id) ?? requirePackage(id);
}

/** From that first read on, it inherits from the exports. */
function standIn(name) {
  const get = (_, key, heir) => Object.setPrototypeOf(heir, loadChunk(name))[key];
  return modules.get(name)?.exports ?? Object.create(new Proxy({}, { get }));
}

/** Only libsql's binary is left out of the bundle. It is libsql's dependency, so it is looked for from there. */
function requirePackage(id) {
  const { createRequire } = process.getBuiltinModule('node:module');
  const fromReeve = createRequire(entry.file);
  if (!id.startsWith('@libsql/')) return fromReeve(id);
  // Resolving a package that has `exports` loads Node's resolver of ES modules.
  const usual = fromReeve.resolve
    .paths('libsql')
    .map((folder) => `${folder}/libsql/index.js`)
    .find(existsSync);
  return createRequire(usual ? realpathSync.native(usual) : fromReeve.resolve('libsql'))(id);
}

function deferred(id) {
  const real = () => process.getBuiltinModule(id);
  return new Proxy(
    {},
    {
      get: (_, key) => real()[key],
      ownKeys: () => Object.keys(real()),
      getOwnPropertyDescriptor: (_, key) =>
        key in real() ? { value: real()[key], enumerable: true, configurable: true } : undefined,
    },
  );
}
