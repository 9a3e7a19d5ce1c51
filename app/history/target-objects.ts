import { hasCode, LonghaulError } from '../api/errors.ts';
import type { Call, Digests, ListEntry, ListPage, Target } from '../targets/contract.ts';
import { hashOf } from '../transfer/hashes.ts';
import type { Attempt } from '../transfer/link/attempt.ts';
import type { Remote } from '../transfer/link/remote.ts';
import { payloadOf } from '../transfer/piece-reader.ts';
import type { HistoryObjects } from './ports.ts';

type Able = Required<Target>;

const CHUNK_BYTES = 16 * 1024;

async function readAll(body: AsyncIterable<Uint8Array>, size: number, call: Call): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body) {
    if ((length += chunk.length) > size)
      throw new LonghaulError('integrity', 'A file is longer than its listing said.');
    chunks.push(chunk);
    call.keepAlive();
  }
  return Buffer.concat(chunks);
}

async function put(target: Target, key: string, bytes: Buffer, attempt: Attempt): Promise<void> {
  const md5 = hashOf('md5', bytes);
  const digests: Digests = { md5, sha256: hashOf('sha256', bytes) };
  if (target.limits.needsCrc32c) digests.crc32c = hashOf('crc32c', bytes);
  // In chunks, so that on a slow link progress holds off the stall timeout.
  function* chunks(start: number): Generator<Buffer> {
    for (let at = start; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
  }
  const payload = payloadOf(
    bytes.length,
    md5,
    chunks,
    attempt,
    bytes.length <= CHUNK_BYTES ? bytes : undefined,
  );
  await target.put({ key, size: bytes.length, mtimeMs: Date.now() }, payload, digests, attempt);
}

/** A target that can list, read and delete, as history sees it. `remote` is asked anew since settings change. */
export function historyObjects(remote: () => Remote, signal?: AbortSignal): HistoryObjects {
  const run = <Result>(work: (target: Able, call: Attempt) => Promise<Result>): Promise<Result> =>
    remote().run((target, call) => work(target as Able, call), { signal });
  /** A key that the target cannot hold is refused here, since servers word that in many ways. */
  const writing = <Result>(
    key: string,
    work: (target: Able, call: Attempt) => Promise<Result>,
  ): Promise<Result> =>
    run((target, call) => {
      const problem = target.nameProblem(key);
      if (problem) throw new LonghaulError('rejected', problem);
      return work(target, call);
    });
  const copy: HistoryObjects['copy'] = (from, to, ifVersion) =>
    writing(to, (target, call) => target.copy(from, to, { ifVersion }, call));

  return {
    async list(prefix, { shallow = false, sift } = {}) {
      const pages: ListEntry[][] = [];
      let cursor: string | undefined;
      do {
        const page: ListPage = await run((target, call) =>
          target.list({ prefix, recursive: !shallow, cursor }, call),
        );
        pages.push(sift?.(page.entries) ?? page.entries);
        cursor = page.cursor;
      } while (cursor);
      return pages.flat();
    },
    stat: (key) => run((target, call) => target.stat(key, call)),
    sha256Of: (key) => run(async (target: Target, call) => (await target.checksum?.(key, call))?.sha256),
    get: async ({ key, size }) =>
      size === 0
        ? Buffer.alloc(0)
        : run(async (target, call) =>
            readAll(await target.get(key, { start: 0, end: size }, call), size, call),
          ).catch((error: unknown) => {
            // A log's file never changes, so one that has was removed and written again.
            throw hasCode(error, 'precondition')
              ? LonghaulError.from({ ...error, message: error.message, code: 'not-found' })
              : error;
          }),
    put: (key, bytes) => writing(key, (target, call) => put(target, key, Buffer.from(bytes), call)),
    get copy() {
      const { opened } = remote();
      return opened && !opened.target.copy ? undefined : copy;
    },
    move: (from, to, ifVersion) =>
      writing(to, (target: Target, call) => {
        if (!target.move)
          throw new LonghaulError('rejected', 'This kind of target can neither copy nor move a file.');
        return target.move(from, to, { ifVersion }, call);
      }),
    delete: (key) => run((target, call) => target.delete(key, {}, call)),
    removeDirectory: (key) => run(async (target: Target, call) => target.removeDirectory?.(key, call)),
  };
}
