// The outside world, on loopback. The servers keep all that they are sent, so a repeat would be counted.
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';

const SITE = new URL('site/', import.meta.url);

/**
 * Starts the web, upload and mail servers on free ports. `beforeAnswer(kind)` is awaited when something has
 * been received and its sender does not know that yet: the worst moment for a crash.
 */
export async function startServers(beforeAnswer = () => {}) {
  const received = { upload: [], email: [], notification: [] };
  async function keep(kind, item) {
    received[kind].push(item);
    await beforeAnswer(kind);
    return JSON.stringify({ id: `${kind}-${received[kind].length}` });
  }

  const web = httpServer((method, { pathname, searchParams }, body) => {
    if (method === 'POST' && pathname === '/notifications') return keep('notification', JSON.parse(body));
    const page = `${searchParams.get('page')}.html`;
    return pathname === '/wiki' && readdirSync(SITE).includes(page) && readFileSync(new URL(page, SITE));
  });
  const upload = httpServer(
    (method, { pathname }, bytes) => method === 'POST' && keep('upload', { path: pathname, bytes }),
  );
  const mail = mailServer((email) => keep('email', email));

  return {
    received,
    ports: { web: await listen(web), upload: await listen(upload), mail: await listen(mail.server) },
    close() {
      for (const server of [web, upload]) server.close().closeAllConnections();
      mail.close();
    },
  };
}

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

function httpServer(answer) {
  return createServer(async (request, response) => {
    // A request that was cut off has not been received.
    const body = await buffer(request).catch(() => null);
    if (!body) return;
    const content = await answer(request.method, new URL(request.url, 'http://127.0.0.1'), body);
    response.writeHead(content ? 200 : 404).end(content || 'not found');
  });
}

function mailServer(keep) {
  const server = new SMTPServer({
    disabledCommands: ['AUTH', 'STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 1,
    onData(stream, { envelope }, answer) {
      const to = envelope.rcptTo.map(({ address }) => address);
      buffer(stream)
        .then((message) => keep({ to, ...readEmail(message.toString()) }))
        .then(() => answer(), answer);
    },
  });
  return server.on('error', (error) => {
    const senderDied = error.code === 'ECONNRESET' || error.code === 'EPIPE';
    if (!senderDied) throw error;
  });
}

function readEmail(message) {
  const [, subject] = /^Subject: (.*)/m.exec(message) ?? [];
  const [, base64 = ''] = /^Content-Type: application\/pdf.*?\r\n\r\n([^-]*)/ms.exec(message) ?? [];
  return { subject, attachment: Buffer.from(base64, 'base64') };
}
