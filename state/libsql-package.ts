import { createRequire } from 'node:module';
import type Database from 'libsql';

/**
 * To choose its binary on Linux, libsql asks Node for a whole diagnostic report, which takes longer than
 * the rest of loading it and may look up host names. It then checks the answer with detect-libc, which
 * knows a quick way. So the first question gets an empty report, and any later one the real thing.
 */
export function loadLibsql(): typeof Database {
  const { report } = process;
  const { getReport } = report;
  report.getReport = () => {
    report.getReport = getReport;
    return {};
  };
  try {
    // The first form is for the bundler, which takes the package's JavaScript in and leaves its binary out.
    return typeof require === 'function' ? require('libsql') : createRequire(import.meta.url)('libsql');
  } finally {
    report.getReport = getReport;
  }
}
