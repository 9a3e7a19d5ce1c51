import { createHash } from 'node:crypto';
import { LonghaulError } from '../../api/errors.ts';
import type { Call, Digests, ObjectSpec, Payload, Stored, Target } from '../contract.ts';
import { Files, versionOf } from '../file-server/files.ts';
import { FileServerTarget } from '../file-server/target.ts';
import type { Settings, TargetContext } from '../kind.ts';
import { Batcher } from './batcher.ts';
import { RcloneRemote } from './remote.ts';
import { type NewFile, type StoredFile, UploadBatch } from './upload-batch.ts';

const LARGEST_IN_A_BATCH = 1024 * 1024;

/** rclone vouches only for what it is given, and on a bucket that replaces the old file at once. */
function checked(payload: Payload, key: string): Payload {
  const { size, md5 } = payload;
  async function* read(): AsyncIterable<Uint8Array> {
    const digest = createHash('md5');
    let position = 0;
    for await (const chunk of payload.read()) {
      digest.update(chunk);
      if ((position += chunk.length) === size && digest.digest('hex') !== md5)
        throw new LonghaulError('integrity', `“${key}” was damaged on its way to rclone.`);
      yield chunk;
    }
  }
  return { size, md5, read };
}

/** Stores new small files many at a time, since starting rclone costs far more than such a file does. */
class RcloneTarget extends FileServerTarget {
  readonly #files: Files;
  readonly #uploads: Batcher<NewFile, StoredFile>;

  constructor(files: Files, remote: RcloneRemote, home: string) {
    super(files);
    this.limits.firstConcurrency = remote.concurrency;
    this.#files = files;
    this.#uploads = new Batcher(async (members, watch) =>
      members.length > 1 ? new UploadBatch(files, remote, watch).send(members, home) : new Map(),
    );
  }

  override async put(object: ObjectSpec, given: Payload, digests: Digests, call: Call): Promise<Stored> {
    const payload = checked(given, object.key);
    const { key, size, ifVersion } = object;
    const fits = size <= LARGEST_IN_A_BATCH && typeof ifVersion !== 'string' && !this.nameProblem(key);
    const stored = fits && (await this.#putInBatch({ object, payload, digests }, call));
    // A file that a batch did not store goes alone, which replaces an older one or learns what is wrong.
    return stored || super.put(object, payload, digests, call);
  }

  async #putInBatch({ object, payload, digests }: NewFile, call: Call): Promise<Stored | undefined> {
    const files = this.#files;
    const { key } = object;
    await files.root.ready(call);
    return files.exclusive(key, async () => {
      const file = { object: files.distinctFrom(undefined, object), payload, digests };
      const stored = await this.#uploads.add(file, call);
      if (!stored) return undefined;
      files.root.note('filled');
      return { confirmed: stored.confirmed, version: versionOf(key, stored.entry) };
    });
  }
}

export function openRclone(settings: Settings, { store, home }: TargetContext): Target {
  const readsBack = settings['read-back'] !== 'false';
  const remote = new RcloneRemote(settings, home, readsBack);
  return new RcloneTarget(new Files(remote, store, readsBack), remote, home);
}
