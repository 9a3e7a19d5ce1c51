import { hash } from 'node:crypto';
import { hasCode, LonghaulError } from '../../api/errors.ts';
import { errnoOf } from '../../disk/fs-errors.ts';
import type { Call, Payload } from '../contract.ts';
import { HttpClient } from '../http-client/client.ts';
import type { Reply } from '../http-client/reply.ts';
import { ServerClock } from './clock.ts';
import type { BucketConfig } from './config.ts';
import { bucketError, fieldOf, garbled, isRefusal } from './errors.ts';
import { Signer } from './signer.ts';

export interface BucketRequest {
  method: string;
  /** Empty for the bucket itself. */
  key: string;
  query?: Record<string, string>;
  /** Names in lowercase. */
  headers?: Record<string, string>;
  body?: Payload | Uint8Array | string;
}

const ERROR_DOCUMENT_LIMIT = 256 * 1024;
const NO_BODY_SHA256 = hash('sha256', '');
/** Needs no encoding, and has no name that starts with a dot. */
const PLAIN_KEY = /^(?!\.)(?:[\w~.-]|\/(?!\.))*$/;

function encode(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

export function encodeKey(key: string): string {
  if (PLAIN_KEY.test(key)) return key;
  const names = key.split('/');
  // A URL would resolve these, and so name another object.
  if (names.includes('..') || names.includes('.')) {
    throw new LonghaulError('rejected', `“${key}” is not a path inside the bucket.`);
  }
  return names.map(encode).join('/');
}

function searchOf(query: BucketRequest['query']): string {
  const pairs = query ? Object.entries(query).map(([name, value]) => `${name}=${encode(value)}`) : [];
  return pairs.length > 0 ? `?${pairs.join('&')}` : '';
}

type BucketAddress = Pick<URL, 'origin' | 'host' | 'hostname'> & { basePath: string };

function addressOf(url: string): BucketAddress {
  const { origin, host, hostname } = new URL(url);
  return { origin, host, hostname, basePath: url.slice(origin.length) };
}

/** Whether the host has no name in DNS, or none in the server's certificate. */
function isUnknownHost(error: unknown): boolean {
  const code = error instanceof LonghaulError && errnoOf(error.cause);
  return code === 'ENOTFOUND' || code === 'ERR_TLS_CERT_ALTNAME_INVALID';
}

function wantsNoBody({ method, headers }: BucketRequest): boolean {
  return method === 'DELETE' || (method === 'PUT' && !headers?.['x-amz-copy-source']);
}

/** Whether an answer looks like a web server's, and has no header of S3's to say otherwise. */
function mayBeForeign(request: BucketRequest, reply: Reply): boolean {
  const hasOddBody = wantsNoBody(request) && Number(reply.header('content-length')) > 0;
  const isOdd = reply.mayBePortal || (reply.ok && (hasOddBody || reply.header('etag')?.startsWith('W/')));
  return isOdd === true && !Object.keys(reply.headers).some((name) => name.startsWith('x-amz-'));
}

/** Every request to a bucket passes through here: one signer, one clock, one reading of errors. */
export class Connection {
  readonly config: BucketConfig;
  readonly #http = new HttpClient();
  readonly #signer: Signer;
  readonly #clock = new ServerClock();
  #address: BucketAddress;
  /** Tried if the bucket's own host name turns out not to exist, until either address has answered. */
  #fallback: BucketAddress | undefined;
  #bucketExists = false;

  constructor(config: BucketConfig) {
    this.config = config;
    this.#signer = new Signer(config);
    this.#address = addressOf(config.url);
    this.#fallback = config.fallbackUrl ? addressOf(config.fallbackUrl) : undefined;
  }

  /** Resolves only with success. A request refused for our clock is signed again, once, with the server's. */
  async send(request: BucketRequest, call: Pick<Call, 'signal'>, mayRepeat = true): Promise<Reply> {
    const { method } = request;
    const offset = this.#clock.offsetMs;
    const fallback = this.#fallback;
    const reply = await (fallback
      ? this.#sendToEither(fallback, request, call)
      : this.#sendTo(this.#address, request, call));
    if (mayBeForeign(request, reply)) await this.#assertOwn(request, reply, call);
    this.#clock.hear(reply.header('date'));
    if (reply.ok) {
      this.#bucketExists = true;
      return reply;
    }
    const document = await reply.text(ERROR_DOCUMENT_LIMIT).catch(() => '');
    call.signal.throwIfAborted();
    this.#clock.hear(fieldOf(document, 'ServerTime'));
    const refused = reply.status === 400 || reply.status === 401 || reply.status === 403;
    if (refused && mayRepeat && this.#clock.offsetMs !== offset) return this.send(request, call, false);
    // An answer to HEAD has no body, so a missing bucket looks like a missing object, and wrong keys like a ban.
    if (method === 'HEAD' && (refused || (reply.status === 404 && !this.#bucketExists)))
      await this.probe(call);
    const error = bucketError(reply, document, this.config, request.key);
    if (error.reason === 'NoSuchBucket') this.#bucketExists = false;
    throw error;
  }

  /** For a request whose answer is all in its headers. */
  async exchange(request: BucketRequest, call: Call): Promise<Reply> {
    const reply = await this.send(request, call);
    await reply.discard();
    return reply;
  }

  /** For a request that is answered in XML. A slow one gets 200 and spaces at once, and may still end in an error. */
  async document(
    request: BucketRequest,
    call: Pick<Call, 'signal'>,
  ): Promise<{ reply: Reply; text: string }> {
    const reply = await this.send(request, call);
    const text = (await reply.text()).trim();
    if (/^(<\?xml[^>]*>)?\s*<Error[\s>]/.test(text)) throw bucketError(reply, text, this.config, request.key);
    // Parsers forgive a document that is cut short, and a short listing would look like deletions.
    if (request.method !== 'DELETE' && !/<\/\w+Result>$/.test(text.slice(-50)))
      throw /<\w+Result[\s>]/.test(text.slice(0, 500))
        ? garbled('a request')
        : reply.intercepted('something that is not S3’s XML');
    return { reply, text };
  }

  async probe(call: Pick<Call, 'signal'>): Promise<void> {
    try {
      const reply = await this.send(
        { method: 'GET', key: '', query: { 'list-type': '2', 'max-keys': '1', prefix: this.config.prefix } },
        call,
      );
      if (!(await reply.text()).includes('<ListBucketResult'))
        throw reply.intercepted('something that is no listing');
    } catch (error) {
      // A key that is limited to one prefix may not list the top, but the bucket has answered.
      if (isRefusal(error, 'AccessDenied')) return;
      if (!hasCode(error, 'not-found')) throw error;
      throw new LonghaulError(
        'rejected',
        `${this.#address.host} has no bucket “${this.config.bucket}” at this address.`,
        {
          code: 'target-blocked',
          remedy: 'Check the endpoint and the bucket’s name.',
        },
      );
    }
  }

  /** Whether anyone can read the object, without a key. */
  async isPublic(key: string, call: Pick<Call, 'signal'>): Promise<boolean> {
    const url = this.#address.origin + this.#pathOf(this.#address, key);
    const reply = await this.#http.request({ method: 'HEAD', url }, call);
    await reply.discard();
    if (reply.status >= 500 || reply.status === 429) throw reply.error();
    return reply.ok;
  }

  presign(method: 'GET' | 'PUT', key: string, seconds: number): string {
    const query = { 'X-Amz-Expires': `${seconds}`, 'X-Amz-Date': this.#clock.timestamp() };
    const { origin, host } = this.#address;
    const path = this.#pathOf(this.#address, key) + searchOf(query);
    return origin + this.#signer.presign({ method, path, headers: { host } });
  }

  close(): Promise<void> {
    return this.#http.close();
  }

  /** Throws for an answer that is not S3's own, which must never pass for a stored, missing or deleted object. */
  async #assertOwn(request: BucketRequest, reply: Reply, call: Pick<Call, 'signal'>): Promise<void> {
    const { method, key, query } = request;
    const readsObject = key !== '' && !query && (method === 'GET' || method === 'HEAD');
    // The object may itself be a web page, and then the bucket's listing still works.
    if (readsObject && (reply.ok || method === 'HEAD'))
      await this.probe(call).catch(async (error: unknown) => {
        await reply.discard();
        throw error;
      });
    else if (reply.mayBePortal || wantsNoBody(request)) throw reply.intercepted();
  }

  #pathOf({ basePath }: BucketAddress, key: string): string {
    return key ? `${basePath}/${encodeKey(this.config.prefix + key)}` : basePath || '/';
  }

  #sendTo(address: BucketAddress, request: BucketRequest, call: Pick<Call, 'signal'>): Promise<Reply> {
    const { method, body } = request;
    const { origin, host, hostname } = address;
    const [pathname, search] = [this.#pathOf(address, request.key), searchOf(request.query)];
    const unsigned: Record<string, string> = { host, 'x-amz-date': this.#clock.timestamp() };
    if (body === undefined) unsigned['x-amz-content-sha256'] = NO_BODY_SHA256;
    Object.assign(unsigned, request.headers);
    const text = typeof body === 'string' ? body : undefined;
    const headers = this.#signer.headersFor({
      method,
      path: pathname + search,
      headers: unsigned,
      body: text,
    });
    return this.#http.request(
      { method, url: { origin, host, hostname, pathname, search }, headers, body, judgesPages: true },
      call,
    );
  }

  async #sendToEither(
    fallback: BucketAddress,
    request: BucketRequest,
    call: Pick<Call, 'signal'>,
  ): Promise<Reply> {
    const reply = await this.#sendTo(this.#address, request, call).catch(async (error: unknown) => {
      if (!isUnknownHost(error)) throw error;
      const answer = await this.#sendTo(fallback, request, call);
      this.#address = fallback;
      return answer;
    });
    this.#fallback = undefined;
    return reply;
  }
}
