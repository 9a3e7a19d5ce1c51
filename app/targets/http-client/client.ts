import { Readable } from 'node:stream';
import type { buildConnector, Dispatcher } from 'undici';
import { routeFailed } from '../../config/network/system-proxy.ts';
import { endOfTurn } from '../../support/take-turns.ts';
import type { Call, Payload } from '../contract.ts';
import { Intercepted } from '../errors.ts';
import { connectionError } from './errors.ts';
import { Exchange } from './exchange.ts';
import { Heartbeat } from './heartbeat.ts';
import { HEARTBEAT_KEEP_ALIVE, type Pool, Pools } from './pools.ts';
import { PortalCheck } from './portal.ts';
import { Reply } from './reply.ts';

/** The parts of a URL that a request needs. Whoever has them at hand saves parsing one. */
export type Address = Pick<URL, 'origin' | 'host' | 'hostname' | 'pathname' | 'search'>;

export interface HttpRequest {
  method: string;
  url: string | Address;
  /** Header names are in lowercase. Content-Length is worked out from the body. */
  headers?: Record<string, string | undefined>;
  body?: Payload | Uint8Array | string;
  /** Skips this many bytes of a payload. */
  start?: number;
  /** The caller tells a sign-in page from its protocol's answers by itself, as one that downloads files must. */
  judgesPages?: boolean;
}

const SIGN_IN_REQUIRED = 511;

function bodyOf({ body, start = 0 }: HttpRequest): {
  body?: Dispatcher.RequestOptions['body'];
  size?: number;
} {
  if (body === undefined || typeof body === 'string' || body instanceof Uint8Array) return { body };
  if (body.bytes) return { body: start > 0 ? body.bytes.subarray(start) : body.bytes };
  // The stream must not read ahead, because what has been read counts as progress.
  const stream = Readable.from(body.read(start), { highWaterMark: 0 });
  // undici listens only once it has a connection, and reports the error then.
  return { body: stream.on('error', () => {}), size: body.size - start };
}

/** Pooled connections for one target. It makes one attempt, and follows no redirect. */
export class HttpClient {
  readonly #heartbeat: Heartbeat;
  readonly #portal = new PortalCheck();
  #pools: Pools;

  /** `connect` makes every connection, so none goes through a proxy. */
  constructor(connect?: buildConnector.connector) {
    this.#pools = new Pools(connect);
    this.#heartbeat = new Heartbeat({
      newConnection: () => new Pools(connect, HEARTBEAT_KEEP_ALIVE),
      onSilence: () => {
        void this.#pools.close();
        this.#pools = new Pools(connect);
      },
    });
  }

  /** Resolves with any status. The reply's body must be read or discarded, to free the connection. */
  async request(request: HttpRequest, call: Pick<Call, 'signal'>): Promise<Reply> {
    const { signal } = call;
    const { method } = request;
    const url = typeof request.url === 'string' ? new URL(request.url) : request.url;
    let pool: Pool | undefined;
    try {
      pool = await this.#pools.for(url);
      signal.throwIfAborted();
      const { body, size } = bodyOf(request);
      // The headers are always copied, since undici adds a Host header to what it is given for a proxy.
      const headers = { ...request.headers };
      if (size !== undefined) headers['content-length'] = `${size}`;
      const { origin, pathname, search } = url;
      const exchange = new Exchange(signal, this.#heartbeat.forget);
      this.#heartbeat.watch(exchange, url);
      // Left to itself, undici hangs up after each HEAD, which costs a handshake for every file compared.
      const reset = method === 'HEAD' ? false : undefined;
      pool.dispatcher.dispatch({ origin, path: pathname + search, method, headers, body, reset }, exchange);
      while (exchange.status === 0) await exchange.change();
      // Answers that go on together find the processor's caches warm, which saves an eighth of a small file's time.
      // By then undici has also freed the connection, so the next part need not open another.
      await endOfTurn();
      const reply = new Reply(exchange, url.host, signal);
      if (reply.status === SIGN_IN_REQUIRED) throw reply.intercepted();
      if (!request.judgesPages && this.#portal.doubts(request, reply)) {
        await this.#portal.assertOwn(reply, (path) =>
          this.request({ method: 'GET', url: origin + path, judgesPages: true }, call),
        );
      }
      return reply;
    } catch (error) {
      if (signal.aborted) throw signal.reason;
      const through = pool?.proxy ? ` (through the proxy ${new URL(pool.proxy).host})` : '';
      const explained = connectionError(error, url.host + through);
      if (pool && explained.code === 'unreachable' && !(explained instanceof Intercepted))
        await routeFailed(url.origin, pool.proxy);
      throw explained;
    }
  }

  close(): Promise<void> {
    this.#heartbeat.stop();
    return this.#pools.close();
  }
}
