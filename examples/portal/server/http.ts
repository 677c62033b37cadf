// A web server that answers only its own page.

import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';

export type Call = (request: Record<string, unknown>) => Promise<unknown>;

export interface Content {
  type: string;
  body: string | Buffer;
}

export interface Site {
  files: Map<string, Content>;
  calls: Map<string, Call>;
  refusalFor: (error: unknown) => Refusal | undefined;
}

export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

const LOOPBACK = '127.0.0.1';
const LARGEST_REQUEST = 1024 * 1024;
const HEADERS = {
  'Content-Security-Policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    // The only policy names a worker's script, so the browser refuses to read any string as HTML.
    "require-trusted-types-for 'script'",
    'trusted-types unlocker',
  ].join('; '),
  'Cache-Control': 'no-store',
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
};

async function jsonOf(request: IncomingMessage): Promise<Record<string, unknown>> {
  const chunks: Buffer[] = [];
  let size = 0;
  // It reads to the end even so, or the client would get a reset in place of the refusal.
  for await (const chunk of request as AsyncIterable<Buffer>) {
    if ((size += chunk.length) <= LARGEST_REQUEST) chunks.push(chunk);
  }
  if (size > LARGEST_REQUEST) throw new Refusal(413, 'the request is too large');
  try {
    const parsed: unknown = JSON.parse(Buffer.concat(chunks).toString());
    if (typeof parsed === 'object' && parsed !== null) return parsed as Record<string, unknown>;
  } catch {
    // The parser's own message would quote the request.
  }
  throw new Refusal(400, 'the request must be a JSON object');
}

async function answer({ files, calls }: Site, own: URL, request: IncomingMessage): Promise<Content> {
  const { method, url = '', headers } = request;
  // Another site can point a name of its own at this address, or have the browser post here.
  if (headers.host !== own.host) throw new Refusal(403, `this server answers only at ${own.href}`);
  if (headers.origin !== own.origin && (method !== 'GET' || headers.origin !== undefined)) {
    throw new Refusal(403, 'this server answers only its own page');
  }
  const [path] = url.split('?');
  const file = files.get(path);
  if (method === 'GET' && file) return file;
  const call = calls.get(path);
  if (method !== 'POST' || !call) throw new Refusal(404, 'there is no such page');
  return { type: 'application/json', body: JSON.stringify((await call(await jsonOf(request))) ?? null) };
}

/** Port 0 is any free one. */
export async function serve(site: Site, port: number): Promise<URL> {
  const server = createServer().listen(port, LOOPBACK);
  await once(server, 'listening');
  const own = new URL(`http://${LOOPBACK}:${(server.address() as AddressInfo).port}/`);

  server.on('request', (request, response) => {
    const send = (status: number, { type, body }: Content): void => {
      response.writeHead(status, { ...HEADERS, 'Content-Type': `${type}; charset=utf-8` }).end(body);
    };
    answer(site, own, request).then(
      (content) => {
        send(200, content);
      },
      (error: unknown) => {
        const refusal = error instanceof Refusal ? error : site.refusalFor(error);
        if (!refusal) console.error(`portal: ${String(error)}`);
        const { status, message } = refusal ?? new Refusal(500, 'the server has failed');
        send(status, { type: 'text/plain', body: message });
      },
    );
  });
  return own;
}
