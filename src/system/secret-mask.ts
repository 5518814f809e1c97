/** Shorter values would match all over ordinary text. */
const MIN_SECRET_LENGTH = 4;

/** Takes secrets that this process knows out of what another program said. */
export class SecretMask {
  /** One character a byte, the longest first, so that binary data is searched without being changed. */
  readonly #forms: string[];

  constructor(secrets: readonly string[]) {
    this.#forms = [...new Set(secrets.flatMap(echoedForms))]
      .filter((form) => form.length >= MIN_SECRET_LENGTH)
      .map((form) => Buffer.from(form).toString('latin1'))
      .sort((a, b) => b.length - a.length);
  }

  text(text: string): string {
    return this.bytes(Buffer.from(text)).toString();
  }

  bytes(bytes: Buffer): Buffer {
    const found = this.#forms.filter((form) => bytes.includes(form, 0, 'latin1'));
    if (found.length === 0) return bytes;
    const masked = found.reduce(
      (text, form) => text.replaceAll(form, '[redacted]'),
      bytes.toString('latin1'),
    );
    return Buffer.from(masked, 'latin1');
  }
}

/**
 * A secret, its lines and the token of "Bearer token": plain, in a URL, in JSON with and without its slashes
 * escaped, and in JSON within JSON.
 */
function echoedForms(secret: string): string[] {
  const escaped = (text: string) => JSON.stringify(text).slice(1, -1);
  const lines = secret.split(/[\r\n]+/).map((line) => line.trim());
  return [secret, ...lines, secret.replace(/^(?:bearer|basic|token) +/i, '')].flatMap((text) => [
    text,
    encodeURIComponent(text),
    escaped(text),
    escaped(text).replaceAll('/', '\\/'),
    escaped(escaped(text)),
  ]);
}
