/** The size of one spec file. It is judged before the file is read. */
export const MAX_FILE_BYTES = 8 * 1024 * 1024;

/** How deep mappings and lists may nest, counting what aliases bring in. */
export const MAX_NESTING = 64;

/** How many values the aliases of one document may stand for. */
export const MAX_ALIAS_VALUES = 10_000;

/** How many characters the aliases of one file may stand for. */
export const MAX_ALIAS_CHARACTERS = 8 * 1024 * 1024;

/** How many problems are listed for one file; the rest wait until those are fixed. */
export const MAX_FILE_DIAGNOSTICS = 200;

export const MAX_NAME_LENGTH = 128;

/** The longest duration: 24 days, since a Node timer overflows a little before 25. */
export const MAX_DURATION_SEC = 24 * 24 * 60 * 60;
