import { createPublicKey, verify } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';
import { type WebSocket, WebSocketServer } from 'ws';

/** The frames of an exchange with OpenClaw 2026.9.6, and whether each came `in` or went `out`. */
export function recording(name: string) {
  const lines = readFileSync(new URL(`frames/${name}.jsonl`, import.meta.url), 'utf8');
  return lines
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

export type Frame = ReturnType<typeof recording>[number];

export interface Turn {
  request: Frame;
  socket: WebSocket;
  /** Sends what the gateway sent after the same request in a recording. `edit` may change or drop a frame. */
  replay(name: string, edit?: (frame: string) => string | null): void;
}

/** A gateway on loopback. It checks the token and the device's signature, and leaves other requests to `onRequest`. */
export async function fakeGateway(onRequest: (turn: Turn) => void) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(server, 'listening');
  onTestFinished(() => {
    for (const socket of server.clients) socket.terminate();
    server.close();
  });
  const gateway = {
    url: `ws://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests: [] as Frame[],
    bootId: 'first',
    sent: (method: string) =>
      gateway.requests.filter((frame) => frame.method === method).map(({ params }) => params),
  };
  server.on('connection', (socket) => {
    const challenge = recording('success')[0].frame;
    socket.send(JSON.stringify(challenge));
    socket.on('message', (data) => {
      const request = JSON.parse(data.toString());
      gateway.requests.push(request);
      const replay: Turn['replay'] = (name, edit = (frame) => frame) => {
        for (const frame of answers(name, request).map(edit)) if (frame) socket.send(frame);
      };
      if (request.method !== 'connect') return onRequest({ request, socket, replay });
      const isKnown =
        request.params.auth?.token === 'dummy-token' && isSigned(request.params, challenge.payload);
      replay(isKnown ? 'success' : 'bad-token', (frame) =>
        frame.replace(/(?<="bootId":")[^"]+/, gateway.bootId),
      );
    });
  });
  return gateway;
}

function answers(name: string, { id, method, params }: Frame) {
  const frames = recording(name);
  const start = frames.findIndex(({ frame }) => frame.method === method);
  const end = frames.findIndex(({ dir }, index) => index > start && dir !== 'in');
  return frames
    .slice(start + 1, end === -1 ? undefined : end)
    .map(({ frame }) =>
      JSON.stringify(frame.type === 'res' ? { ...frame, id } : frame).replace(
        /(?<="runId":")[^"]+/g,
        params.idempotencyKey ?? params.runId,
      ),
    );
}

export function isSigned({ device, client, role, scopes, auth }: Frame, { nonce, ts }: Frame) {
  const text = `v3|${device.id}|${client.id}|${client.mode}|${role}|${scopes}|${ts}|${auth.token}|${nonce}|${client.platform}|`;
  const key = createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x: device.publicKey } });
  return verify(null, Buffer.from(text), key, Buffer.from(device.signature, 'base64url'));
}
