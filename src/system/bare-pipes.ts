/**
 * The two reads of `reeve hook`, on the handles that lie under Node's sockets. Loading and compiling streams
 * and HTTP would cost it half as much again as Node's own start. The handles are no public API, so they are
 * used only on versions of Node that they were tried with. Any other gets the same from the usual modules.
 */
import { fstatSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { post } from './sockets.ts';

const IS_TRIED = /^v(20|22|24)\./.test(process.version);

interface Pipe {
  open(fd: number): number;
  connect(request: object, path: string): number;
  writeUtf8String(request: object, text: string): number;
  readStart(): number;
  close(): void;
  /** Given no buffer at the end, or after an error. */
  onread(buffer?: ArrayBuffer): void;
}

declare const process: NodeJS.Process & {
  binding(name: 'pipe_wrap'): {
    Pipe: new (type: number) => Pipe;
    PipeConnectWrap: new () => object;
    constants: { SOCKET: number };
  };
  binding(name: 'stream_wrap'): {
    WriteWrap: new () => object;
    /** Says where in its buffer the bytes of the latest read are. */
    streamBaseState: Int32Array;
    kArrayBufferOffset: number;
    kReadBytesOrError: number;
  };
};

export async function readStdin(): Promise<string> {
  const stdin = fstatSync(0);
  const pipe = IS_TRIED && (stdin.isFIFO() || stdin.isSocket()) && newPipe();
  return pipe && pipe.open(0) === 0 ? readToEnd(pipe) : text(process.stdin);
}

/** `post`, for a request with a time limit. In HTTP/1.0 an answer is all that comes before the end. */
export const postLightly: typeof post = async (socketPath, request) => {
  if (!IS_TRIED) return post(socketPath, request);
  const { path, headers, body = '', timeoutMs } = request;
  const fields = Object.entries({ ...headers, 'content-length': Buffer.byteLength(body) });
  const lines = [`POST ${path} HTTP/1.0`, ...fields.map((field) => field.join(': ')), '', body];
  const answer = await exchange(socketPath, lines.join('\r\n'), timeoutMs);
  try {
    const json = answer.slice(answer.indexOf('\r\n\r\n'));
    // Each answer is a JSON object, so one that was cut short does not parse.
    JSON.parse(json);
    return { status: Number(answer.split(' ', 2)[1]), body: json };
  } catch {
    return null;
  }
};

/** Resolves to nothing if nobody listens, or the answer is late. */
async function exchange(socketPath: string, message: string, timeoutMs: number): Promise<string> {
  const [{ PipeConnectWrap }, { WriteWrap }] = [process.binding('pipe_wrap'), process.binding('stream_wrap')];
  const pipe = newPipe();
  let timer: NodeJS.Timeout | undefined;
  const answer = await new Promise<string>((resolve) => {
    timer = setTimeout(resolve, timeoutMs, '');
    function oncomplete(status: number) {
      if (status !== 0) return resolve('');
      // A write that fails shows as the end of the answer.
      pipe.writeUtf8String(Object.assign(new WriteWrap(), { oncomplete() {} }), message);
      readToEnd(pipe).then(resolve);
    }
    if (pipe.connect(Object.assign(new PipeConnectWrap(), { oncomplete }), socketPath) !== 0) resolve('');
  });
  clearTimeout(timer);
  pipe.close();
  return answer;
}

function newPipe(): Pipe {
  const { Pipe, constants } = process.binding('pipe_wrap');
  return new Pipe(constants.SOCKET);
}

function readToEnd(pipe: Pipe): Promise<string> {
  const { streamBaseState: state, kArrayBufferOffset, kReadBytesOrError } = process.binding('stream_wrap');
  const parts: Uint8Array[] = [];
  return new Promise((resolve) => {
    pipe.onread = (buffer) => {
      if (buffer)
        parts.push(new Uint8Array(buffer, state[kArrayBufferOffset], state[kReadBytesOrError]).slice());
      else resolve(Buffer.concat(parts).toString());
    };
    if (pipe.readStart() !== 0) resolve('');
  });
}
