import { randomUUID } from 'node:crypto';
import { LonghaulError } from '../../api/errors.ts';
import { isOwnKey } from '../../api/file-types.ts';
import type {
  Call,
  Checksums,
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
import { damaged, sessionGone } from '../google/errors.ts';
import { GRID, ResumableUploads, type ResumableSession } from '../google/resumable.ts';
import { describeFile, toRemoteObject, versionOf, type DriveFile, type FileChanges } from './resource.ts';
import { contested, type Slot } from './slots.ts';
import { checkCondition, type Tree } from './tree.ts';

const MIB = 1024 * 1024;
const MOST_LOOKS = 3;

/** Where an upload goes. */
interface Destination {
  slot: Slot;
  /** The file that gets new content, as it was. Without it, a file is created. */
  previous?: DriveFile;
}

/** A session's id is this, in JSON. Journals keep it, so a new form needs a new `format`. */
type Upload = ResumableSession & Destination & { format: 1 };

const uploadOf = (session: Session): Upload => JSON.parse(session.id) as Upload;

type Described = FileChanges & { mimeType: string };

/** Drive takes a null property as a removal, and documents that for updates only. */
function asNewFile(id: string, { folder, name }: Slot, changes: Described): Described {
  const properties = Object.entries(changes.properties ?? {}).filter(([, value]) => value !== null);
  return { ...changes, id, name, parents: [folder.id], properties: Object.fromEntries(properties) };
}

/** Whether the file is what writing this object would leave, as after a write whose answer was lost. */
function isSameWrite(file: DriveFile, object: ObjectSpec, md5: string): boolean {
  const { mtimeMs, executable, checksums } = toRemoteObject(object.key, file);
  return (
    checksums.md5 === md5 &&
    mtimeMs === Math.round(object.mtimeMs) &&
    executable === Boolean(object.executable)
  );
}

/** Stores files: small ones in one request, large ones through a resumable session. */
export class Uploads implements Sessions {
  readonly rules: PartRules = {
    threshold: 5 * MIB,
    size: 8 * MIB,
    largeSize: 32 * MIB,
    maxSize: 128 * MIB,
    maxCount: 50_000,
    parallel: false,
    resumesEvery: GRID,
  };
  readonly #tree: Tree;
  readonly #resumable: ResumableUploads<DriveFile>;

  constructor(tree: Tree) {
    this.#tree = tree;
    this.#resumable = new ResumableUploads(tree.files.api, async (call) => ({
      ...tree.files.uploadRequest(undefined),
      json: { name: 'Longhaul test', parents: [(await tree.folders.root(call)).id] },
    }));
  }

  async put(object: ObjectSpec, payload: Payload, digests: Digests, call: Call): Promise<Stored> {
    const { files, slots } = this.#tree;
    const { key } = object;
    const changes = describeFile(object);
    const sums = { ...digests, md5: payload.md5 };
    for (let look = 0; look < MOST_LOOKS; look++) {
      const {
        slot,
        occupants,
        file: previous,
      } = await this.#tree.prepare(key, call, { trustNewFolder: look === 0 });
      if (previous) {
        // A create of ours came second to another computer's.
        const spare = occupants.slice(1).find(({ id }) => slots.unsettled.has(id));
        if (spare) await this.#tree.discard(slot, spare.id, call);
        const repeated = slots.unsettled.delete(previous.id) || object.ifVersion !== undefined;
        if (repeated && isSameWrite(previous, object, payload.md5))
          return { confirmed: true, version: versionOf(previous) };
        checkCondition(key, previous, object);
        return this.#verify(
          key,
          { slot, previous },
          await files.upload(previous.id, changes, payload, call),
          sums,
          call,
        );
      }

      checkCondition(key, undefined, object);
      const id = await slots.reserve(slot, call);
      const creating = files.upload(undefined, asNewFile(id, slot, changes), payload, call);
      const created = await slots.attempt(slot, id, creating, call);
      if (!created) continue;
      const stored = await this.#verify(key, { slot }, created, sums, call);
      // Longhaul's own files have random names, which no other computer writes.
      const [first] = isOwnKey(key) ? [created] : await slots.occupants(slot, call, created);
      // If another computer's came first, the next look finds both.
      if (first?.id !== id) continue;
      slots.unsettled.delete(id);
      return stored;
    }
    throw contested(key);
  }

  begin(object: ObjectSpec, _partSize: number, call: Call): Promise<string> {
    const { files, slots } = this.#tree;
    return this.#tree.inFolders(object.key, async () => {
      const changes = describeFile(object);
      const { slot, file: previous } = await this.#tree.prepare(object.key, call);
      checkCondition(object.key, previous, object);
      // Always a new id: Drive may refuse a used one only at the end, after all the bytes.
      const id = previous?.id ?? (await slots.reserve(slot, call, { purpose: `session ${randomUUID()}` }));
      const json = previous ? changes : asNewFile(id, slot, changes);
      const uri = await this.#resumable.begin(
        { ...files.uploadRequest(previous?.id), json },
        object.size,
        call,
      );
      return JSON.stringify({ format: 1, uri, size: object.size, slot, previous } satisfies Upload);
    });
  }

  held(session: Session, call: Call): Promise<Held> {
    return this.#resumable.held(uploadOf(session), call);
  }

  async sendPart(session: Session, part: Part, payload: Payload, call: Call): Promise<string> {
    const upload = uploadOf(session);
    const check = (): Promise<void> => this.#checkDestination(session.object, upload, call);
    await this.#resumable.send(upload, part, payload, { check }, call);
    this.#tree.files.refusals.uploadAccepted();
    return '';
  }

  async complete(session: Session, _parts: StoredPart[], whole: Digests, call: Call): Promise<Stored> {
    const upload = uploadOf(session);
    const { object } = session;
    const file = await this.#resumable.result(upload, call);
    const stored = await this.#verify(object.key, upload, file, whole, call, 'session-gone');
    if (!upload.previous) await this.#tree.takeSlot(object.key, upload.slot, file, object, call);
    return stored;
  }

  abort(session: Session, call: Call): Promise<void> {
    return this.#resumable.cancel(uploadOf(session), call);
  }

  /** Begins an upload and cancels it, which tries the right to write and leaves nothing in the trash. */
  tryWriting(call: Call): Promise<void> {
    return this.#resumable.tryBeginning(1, call);
  }

  /** Just before the commit, which may come days after the session began. */
  async #checkDestination(object: ObjectSpec, { slot, previous }: Destination, call: Call): Promise<void> {
    const place = await this.#tree.find(object.key, call);
    checkCondition(object.key, place?.file, object);
    if (place?.slot.folder.id !== slot.folder.id || (previous && place.file?.id !== previous.id))
      throw sessionGone(`“${object.key}” or its folder was moved or removed in Drive during the upload.`);
  }

  /** Drive takes no checksum with an upload, so its own are compared afterwards, and damage is undone. */
  async #verify(
    key: string,
    { slot, previous }: Destination,
    file: DriveFile,
    { md5, sha256 }: Checksums,
    call: Call,
    code?: 'session-gone',
  ): Promise<Stored> {
    await this.#tree.checkNotTrashed(key, slot, file, call);
    const pairs = [
      [md5, file.md5Checksum],
      [sha256, file.sha256Checksum],
    ].filter(([ours, theirs]) => ours && theirs);
    if (pairs.every(([ours, theirs]) => ours === theirs))
      return { confirmed: pairs.length > 0, version: versionOf(file) };
    await (previous ? this.#restore(previous, file, call) : this.#tree.discard(slot, file.id, call));
    throw damaged(code);
  }

  async #restore(previous: DriveFile, spoilt: DriveFile, call: Call): Promise<void> {
    const { files } = this.#tree;
    const { id, modifiedTime, mimeType, properties } = previous;
    try {
      await files.dropHeadRevision(spoilt, call);
      await files.update(
        id,
        { modifiedTime, mimeType, properties: { executable: null, mode: null, ...properties } },
        call,
      );
    } catch (error) {
      // An account that may not drop a revision must still send the file again.
      if (!(error instanceof LonghaulError && error.kind === 'rejected')) throw error;
    }
  }
}
