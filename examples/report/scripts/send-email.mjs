import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import nodemailer from 'nodemailer';
import { fail, REFUSED, TRY_AGAIN, UNKNOWN } from './exit-codes.mjs';

const { to, subject, text, attachment } = await json(process.stdin);
const path = join(process.env.REEVE_WORKSPACE, attachment);
if (!existsSync(path)) fail(REFUSED, `there is no file ${path}`);

try {
  const { messageId } = await nodemailer
    .createTransport(process.env.SMTP_URL)
    .sendMail({ from: 'reports@example.com', to, subject, text, attachments: [{ path }] });
  console.log(JSON.stringify({ id: messageId }));
} catch (error) {
  if (error.syscall === 'connect') fail(TRY_AGAIN, error.message);
  fail(error.code === 'EENVELOPE' ? REFUSED : UNKNOWN, error.message);
}
