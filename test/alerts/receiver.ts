import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** A server on loopback that keeps every request. Replace `answer` to give another status, or to be slow. */
export async function receiver() {
  const close = () => server.close().closeAllConnections();
  const inbox = { url: '', requests: [], close, answer: async (_request, _response) => 200 };
  const server = createServer(async (incoming, response) => {
    const bytes = await buffer(incoming);
    const { url: path, headers } = incoming;
    const request = {
      path,
      headers,
      bytes,
      body: headers['content-type']?.includes('json') && JSON.parse(bytes),
    };
    inbox.requests.push(request);
    response.writeHead(await inbox.answer(request, response)).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(close);
  inbox.url = `http://127.0.0.1:${server.address().port}`;
  return inbox;
}
