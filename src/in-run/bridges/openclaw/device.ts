import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type KeyObject,
  sign,
} from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from '../../../../specs/errors.ts';

/** Who this client says that it is. The gateway checks the signature against the same values. */
export const CLIENT = { id: 'cli', mode: 'cli', platform: process.platform };
export const ROLE = 'operator';
export const SCOPES = ['operator.read', 'operator.write'];

/** A gateway pairs with a key, so the key is made once. Of runs that race to make it, the first wins. */
export function loadDeviceKey(file: string): KeyObject {
  if (!existsSync(file)) {
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    const draft = `${file}.${process.pid}`;
    const pem = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });
    writeFileSync(draft, pem, { mode: 0o600, flush: true });
    try {
      linkSync(draft, file);
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    } finally {
      rmSync(draft);
    }
  }
  return createPrivateKey(readFileSync(file));
}

/** The `device` of a `connect` request: proof of the key, bound to the gateway's challenge. */
export function deviceProof(key: KeyObject, token: string, nonce: string, signedAt: number) {
  const publicKey = createPublicKey(key).export({ format: 'jwk' }).x ?? '';
  const id = createHash('sha256').update(Buffer.from(publicKey, 'base64url')).digest('hex');
  const claims = [
    id,
    CLIENT.id,
    CLIENT.mode,
    ROLE,
    SCOPES.join(','),
    signedAt,
    token,
    nonce,
    CLIENT.platform,
  ];
  const signature = sign(null, Buffer.from(['v3', ...claims, ''].join('|')), key).toString('base64url');
  return { id, publicKey, signature, signedAt, nonce };
}
