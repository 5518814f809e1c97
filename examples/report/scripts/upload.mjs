import { existsSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { basename, join } from 'node:path';
import { json } from 'node:stream/consumers';
import { fail, REFUSED, TRY_AGAIN, UNKNOWN } from './exit-codes.mjs';

const path = join(process.env.REEVE_WORKSPACE, (await json(process.stdin)).file);
if (!existsSync(path)) fail(REFUSED, `there is no file ${path}`);

request(`${process.argv[2]}/${encodeURIComponent(basename(path))}`, { method: 'POST' })
  .on('response', (response) => {
    const status = response.statusCode;
    if (status >= 300) fail(status >= 400 && status < 500 ? REFUSED : UNKNOWN, `the server said ${status}`);
    response.pipe(process.stdout);
  })
  .on('error', (error) => fail(error.syscall === 'connect' ? TRY_AGAIN : UNKNOWN, error.message))
  .end(readFileSync(path));
