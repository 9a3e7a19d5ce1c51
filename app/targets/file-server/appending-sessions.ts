import { hash, randomBytes } from 'node:crypto';
import { hasCode, LonghaulError } from '../../api/errors.ts';
import { settleAll } from '../../support/concurrency.ts';
import { joinKey, splitKey } from '../../support/keys.ts';
import type {
  Call,
  Digests,
  Held,
  ObjectSpec,
  Part,
  PartRules,
  Payload,
  Session,
  Sessions,
  Stored,
  StoredPart,
} from '../contract.ts';
import { readBackDiffers } from '../folder/errors.ts';
import { type Files, versionOf, workStem } from './files.ts';
import { ReadBacks } from './read-back.ts';
import { payloadOf, testName } from './root.ts';
import type { Addition, Appender } from './server.ts';

const MIB = 1024 * 1024;
const CHECKPOINT_EVERY = 4 * MIB;

/** A session's id is a random tag and its part size, and then `whole` where the server cannot append. */
const partialOf = ({ id, object }: Pick<Session, 'id' | 'object'>): string =>
  `${workStem(object.key)}${id.split(':')[0]}.partial`;

/** Where the store keeps how much of an upload has arrived, while there may be holes beyond that. */
const checkpointKey = ({ id }: Session): string => `arrived-1:${id}`;

export function sessionGone(key: string): LonghaulError {
  return new LonghaulError('rejected', `The unfinished copy of “${key}” is gone.`, { code: 'session-gone' });
}

/**
 * An upload is a hidden file beside its destination that only grows, so its size says where to go on.
 * While a part is written out of order, a checkpoint says so instead.
 * On a server that cannot append, the whole file is one part, which starts again after a break.
 */
export class AppendingSessions implements Sessions {
  /** A break loses nothing of a part, so parts are large: the link stands idle for a moment between two. */
  readonly rules: PartRules = {
    threshold: MIB,
    size: 16 * MIB,
    maxSize: 1024 * MIB,
    maxCount: 100_000,
    parallel: false,
    resumesEvery: 1,
  };
  readonly #files: Files;
  readonly #appender: Appender;
  readonly #readBacks: ReadBacks;
  /** The size of each upload, kept only while no failure has put it in doubt. */
  readonly #sizes = new Map<string, number>();
  #canAppend: boolean | undefined;

  constructor(files: Files, appender: Appender) {
    this.#files = files;
    this.#appender = appender;
    this.#readBacks = new ReadBacks(files.server, files.store);
  }

  async begin(object: ObjectSpec, partSize: number, call: Call): Promise<string> {
    const { root } = this.#files;
    const tag = randomBytes(8).toString('hex');
    const path = partialOf({ id: tag, object });
    await root.ready(call);
    this.#canAppend ??= await root.withParents(path, call, () => this.#tryAppending(splitKey(path)[0], call));
    await root.withParents(path, call, () => root.writeText(path, '', call, object));
    return this.#canAppend ? `${tag}:${partSize}` : `${tag}:${object.size}:whole`;
  }

  partSizeOf(id: string): number {
    return Number(id.split(':')[1]);
  }

  async held(session: Session, call: Call): Promise<Held> {
    return { type: 'offset', bytes: await this.#sizeOf(session, call) };
  }

  async sendPart(session: Session, part: Part, payload: Payload, call: Call): Promise<string> {
    const path = partialOf(session);
    const size = this.#sizes.get(session.id) ?? (await this.#sizeOf(session, call));
    const end = part.offset + part.size;
    this.#sizes.delete(session.id);
    if (size < part.offset) throw sessionGone(session.object.key);
    if (session.id.endsWith(':whole')) {
      this.rules.resumesEvery = undefined;
      if (size < end && part.whole)
        await this.#files.server.write(path, session.object, payload, part.whole, call);
      return '';
    }
    const onArrived = this.#checkpointer(session);
    const addition = { payload, offset: part.offset, skip: size - part.offset, onArrived };
    call.report({ kept: Math.min(addition.skip, part.size) });
    let writing = size < end;
    const write = async (): Promise<void> => {
      if (!writing) return;
      await this.#appender.append(path, addition, call).finally(() => (writing = false));
      this.#files.store.delete(checkpointKey(session));
    };
    // The link's other direction is idle, so earlier parts are read back meanwhile.
    const check = async (): Promise<void> => {
      if (part.offset === 0 || !writing) return;
      const flushed = this.#appender.flush?.(path, call);
      const readBack =
        this.#files.readsBack && this.#readBacks.of(session).advance(path, part.offset, call, () => writing);
      await settleAll([flushed, readBack]);
    };
    await settleAll([write(), check()]).catch((error: unknown) => {
      throw hasCode(error, 'not-found') ? sessionGone(session.object.key) : error;
    });
    this.#sizes.set(session.id, Math.max(size, end));
    return '';
  }

  async complete(session: Session, parts: StoredPart[], whole: Digests, call: Call): Promise<Stored> {
    const files = this.#files;
    const { object } = session;
    const path = partialOf(session);
    await files.root.ready(call);
    return files.exclusive(object.key, async () => {
      const partial = await files.find(path, call);
      if (!partial) {
        // An earlier attempt may have renamed it, and only its answer been lost.
        const finished = await files.holding(object, whole.sha256, call);
        if (!finished) throw sessionGone(object.key);
        this.#forget(session);
        return { confirmed: true, version: versionOf(object.key, finished) };
      }
      const intact =
        partial.size === object.size &&
        (!files.readsBack || (await this.#readBacks.of(session).matches(path, parts, call)));
      if (!intact) {
        await this.abort(session, call);
        throw readBackDiffers(object.key);
      }
      const dated = files.distinctFrom(await files.expect(object, call), object);
      const placed = await files.publish(path, await this.#appender.seal(path, dated, call), object, call);
      this.#forget(session);
      return { confirmed: files.readsBack, version: versionOf(object.key, placed) };
    });
  }

  async abort(session: Session, call: Call): Promise<void> {
    await this.#files.root.ready(call);
    await this.#files.server.remove(partialOf(session), call);
    this.#forget(session);
  }

  async abortStrays(key: string, call: Call): Promise<void> {
    const { server, root } = this.#files;
    const [directory] = splitKey(key);
    await root.ready(call);
    this.#sizes.clear();
    for (const [name] of (await server.readDirectory(directory, call)) ?? []) {
      const path = joinKey(directory, name);
      if (path.startsWith(workStem(key)) && path.endsWith('.partial')) await server.remove(path, call);
    }
  }

  /** A server that cannot append refuses to, or replaces the file. */
  async #tryAppending(directory: string, call: Call): Promise<boolean> {
    const { root, server } = this.#files;
    const path = joinKey(directory, testName());
    try {
      await root.writeText(path, 'a', call);
      await this.#appender
        .append(path, { payload: payloadOf(Buffer.from('b')), offset: 1, skip: 0 }, call)
        .catch((error: unknown) => {
          if (!(error instanceof LonghaulError) || !['rejected', 'auth'].includes(error.kind)) throw error;
        });
      if ((await this.#files.find(path, call))?.size !== 2) return false;
      return !this.#files.readsBack || (await this.#files.sha256Of(path, 2, call)) === hash('sha256', 'ab');
    } finally {
      await server.remove(path, call).catch(() => {});
    }
  }

  #checkpointer(session: Session): Addition['onArrived'] {
    const { store } = this.#files;
    let checkpoint = store.get<number>(checkpointKey(session));
    return (bytes, next) => {
      const isDue =
        checkpoint === undefined
          ? next === 'out-of-order'
          : next === 'last' || bytes >= checkpoint + CHECKPOINT_EVERY;
      if (isDue) store.set(checkpointKey(session), (checkpoint = bytes));
    };
  }

  #forget(session: Session): void {
    this.#files.store.delete(checkpointKey(session));
    this.#sizes.delete(session.id);
    this.#readBacks.forget(session);
  }

  async #sizeOf(session: Session, call: Call): Promise<number> {
    const files = this.#files;
    await files.root.ready(call);
    const partial = await files.find(partialOf(session), call);
    if (partial) return Math.min(partial.size, files.store.get<number>(checkpointKey(session)) ?? Infinity);
    // A share that is away for a while must not cost the upload.
    await files.root.verify(call);
    throw sessionGone(session.object.key);
  }
}
