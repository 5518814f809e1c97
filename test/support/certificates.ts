import { expect } from 'vitest';

/** An authority, and a server's key and certificate from it, in the sandbox's home. Some clients refuse a certificate that signs itself. */
export async function certify(box, address: string) {
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1';
  const leaf = `-addext subjectAltName=IP:${address} -addext basicConstraints=CA:FALSE`;
  for (const words of [
    `${request} -subj /CN=authority -keyout ca.key -out ca.pem`,
    `${request} -subj /CN=server -keyout server.key -out server.pem -CA ca.pem -CAkey ca.key ${leaf}`,
  ])
    expect(await box.spawn('openssl', words.split(' '), { cwd: '..' }).exited).toMatchObject({ code: 0 });
  return {
    authority: box.path('../ca.pem'),
    key: box.read('../server.key'),
    cert: box.read('../server.pem'),
  };
}
