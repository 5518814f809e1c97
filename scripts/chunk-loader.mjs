// The build copies this into each entry point. Cron starts Reeve every minute, and Node's own module
// loader would take longer to resolve and compile the chunks than a pass with nothing to do takes to run.
const { existsSync, readFileSync } = process.getBuiltinModule('node:fs');
const { Script } = process.getBuiltinModule('node:vm');

/** Slow to load and seldom called, so each is loaded when it is first used. */
const DEFERRED = new Set(['child_process', 'crypto', 'fs/promises', 'timers/promises']);

/** Bytecode is good only for the Node that made it. Any other finds none, and compiles the source. */
export const BYTECODE = `.${process.version}-${process.platform}-${process.arch}.bytecode`;

const modules = new Map();
/** The path and URL of the entry point, and its folder. */
let entry;

export function start(file, chunk) {
  const { pathToFileURL } = process.getBuiltinModule('node:url');
  entry = {
    file,
    url: pathToFileURL(file).href,
    folder: process.getBuiltinModule('node:path').dirname(file),
  };
  return loadChunk(chunk);
}

/** A chunk is one function expression, with V8's bytecode for it in a file beside it. */
function loadChunk(name) {
  if (!modules.has(name)) {
    const module = { exports: {} };
    const filename = `${entry.folder}/chunks/${name}`;
    const cachedData = existsSync(filename + BYTECODE) ? readFileSync(filename + BYTECODE) : undefined;
    const script = new Script(readFileSync(filename, 'utf8'), { filename, cachedData });
    modules.set(name, module);
    try {
      script.runInThisContext()(module, requireInChunk, entry.url);
    } catch (error) {
      modules.delete(name);
      throw error;
    }
  }
  return modules.get(name).exports;
}

function requireInChunk(id) {
  if (id.startsWith('./')) return loadChunk(id.slice(2));
  if (DEFERRED.has(id.replace(/^node:/, ''))) return deferred(id);
  return process.getBuiltinModule(id) ?? requirePackage(id);
}

/** Only libsql's binary is left out of the bundle. It is libsql's dependency, so it is looked for from there. */
function requirePackage(id) {
  const { createRequire } = process.getBuiltinModule('node:module');
  const fromReeve = createRequire(entry.file);
  return id.startsWith('@libsql/') ? createRequire(fromReeve.resolve('libsql'))(id) : fromReeve(id);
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
