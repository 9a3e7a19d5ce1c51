import { mkdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Fetching } from '../api/commands/files.ts';
import type { Skipped } from '../api/commands/queue.ts';
import { describeError, LonghaulError } from '../api/errors.ts';
import type { ValidInput } from '../api/index.ts';
import type { Journal } from '../journal/journal.ts';
import { syncParents } from '../disk/files.ts';
import { localError } from '../disk/fs-errors.ts';
import { insideProblem, placeInside, refusedName } from '../disk/inside.ts';
import { cleanKey, joinKey, splitKey } from '../support/keys.ts';
import { numberedKey } from '../disk/numbered.ts';
import { Turn } from '../support/take-turns.ts';
import type { ListEntry, RemoteObject } from '../targets/contract.ts';
import { Additions } from '../queue/additions.ts';
import type { Queue } from '../queue/queue.ts';
import type { Remote } from '../transfer/link/remote.ts';
import { fileAt, nothingAt, unable, walk } from '../transfer/listing.ts';
import { NameClaims } from './name-claims.ts';

const MOST_SKIPPED = 1000;
const OWN_FOLDER = /^(?:.*?\/)??\.longhaul-[^/]*\//s;

interface Needs {
  home: string;
  journal: Journal;
  queue: Queue;
}

/** Turns listed entries into the rows of one batch. */
class Gathering {
  readonly result: Fetching;
  readonly #home: string;
  readonly #additions: Additions;
  readonly #request: ValidInput<'files.get'>;
  readonly #turn = new Turn();
  readonly #leftOut = new Set<string>();
  /** Names are kept only while decrypting, when `a` and `a.age` both want to be `a`. */
  readonly #names = new Set<string>();
  #claims: NameClaims | undefined;

  constructor({ home, queue }: Needs, request: ValidInput<'files.get'>, batch: string) {
    this.#home = home;
    this.#additions = new Additions(queue);
    this.#request = request;
    this.result = { batch, files: 0, bytes: 0, skipped: [] };
  }

  /** `base` is the remote folder that the local one stands for. */
  async add(entries: ListEntry[], base: string): Promise<void> {
    const claims = (this.#claims ??= await this.#makeFolder());
    for (const entry of entries) {
      const name = base ? entry.key.slice(base.length + 1) : entry.key;
      try {
        const problem = insideProblem(name);
        if (problem) throw refusedName(name, problem);
        if (this.#leavesOut(name, base)) continue;
        if (entry.type === 'object') this.#addFile(entry, name, claims);
        else if (entry.type === 'directory') await this.#addEmptyFolder(name);
        else this.skip(entry.key, new LonghaulError('rejected', entry.reason, { remedy: '' }), 'note');
      } catch (error) {
        if (!(error instanceof LonghaulError)) throw error;
        this.skip(entry.key, error, 'error');
      }
      if (this.#turn.over) await this.#turn.next();
    }
    this.#additions.end();
  }

  skip(key: string, error: LonghaulError, severity: Skipped['severity']): void {
    const { skipped } = this.result;
    const entry = { path: `${this.#request.target}:${key}`, severity, error: describeError(error) };
    if (severity === 'error') skipped.unshift(entry);
    else skipped.push(entry);
    skipped.length = Math.min(skipped.length, MOST_SKIPPED);
  }

  /** A restore is of the folder, not of its trash. Such a folder can still be asked for by name. */
  #leavesOut(name: string, base: string): boolean {
    const own = OWN_FOLDER.exec(name)?.[0];
    if (!own || this.#request.names?.includes(own)) return false;
    if (!this.#leftOut.has(own)) {
      const remedy = 'To have it too, get it by name.';
      this.skip(
        joinKey(base, own),
        new LonghaulError('rejected', 'It is Longhaul’s own.', { remedy }),
        'note',
      );
    }
    this.#leftOut.add(own);
    return true;
  }

  #freeName(wanted: string): string {
    let name = wanted;
    for (let number = 2; this.#names.has(name); number++) name = numberedKey(wanted, number);
    if (this.#request.decrypt) this.#names.add(name);
    return name;
  }

  #addFile(entry: RemoteObject, listedName: string, claims: NameClaims): void {
    const { target, directory: root, existing, decrypt, identity: identityFile } = this.#request;
    const name = this.#freeName(listedName);
    const plain = decrypt && /[^/]\.age$/.test(name) ? name.slice(0, -'.age'.length) : undefined;
    const decrypting = plain === undefined ? undefined : { name: this.#freeName(plain), identityFile };
    claims.claim(name);
    const { key, size, version, storedAt, mtimeMs, executable, checksums } = entry;
    const object = { size, version, storedAt, mtimeMs, executable, checksums };
    this.#additions.add({
      operation: 'download',
      target,
      key,
      localPath: join(root, decrypting?.name ?? name),
      batch: this.result.batch,
      size,
      mtimeMs: 0,
      ctimeMs: 0,
      detail: { type: 'download', format: 1, root, name, existing, object, decrypting },
    });
    this.result.files += 1;
    this.result.bytes += size;
  }

  /** Asking for the place of a file inside the folder creates it, with the usual care for links. */
  async #addEmptyFolder(name: string): Promise<void> {
    const { directory } = this.#request;
    await syncParents(dirname(placeInside(directory, `${name}/.longhaul-none`).path), directory);
  }

  /** The folder is made only once there is something to put in it, so a mistyped name leaves none behind. */
  async #makeFolder(): Promise<NameClaims> {
    const { directory } = this.#request;
    const created = await mkdir(directory, { recursive: true }).catch((error: NodeJS.ErrnoException) => {
      throw localError(error.code === 'EEXIST' ? { code: 'ENOTDIR' } : error, directory);
    });
    if (created) await syncParents(directory, dirname(created));
    return NameClaims.in(directory, this.#home);
  }
}

/** Returns false if nothing is stored below the prefix. */
async function addBelow(
  gathering: Gathering,
  remote: Remote,
  prefix: string,
  base: string,
): Promise<boolean> {
  let found = false;
  for await (const entries of walk(remote, { prefix, recursive: true })) {
    found = true;
    await gathering.add(entries, base);
  }
  return found;
}

async function addFile(gathering: Gathering, remote: Remote, typed: string, base?: string): Promise<boolean> {
  const file = await fileAt(remote, typed);
  if (file) await gathering.add([{ type: 'object', ...file }], base ?? splitKey(file.key)[0]);
  return file !== undefined;
}

/** Queues a remote folder's files, or some of them, or one file, as one batch. */
export async function queueDownloads(
  needs: Needs,
  remote: Remote,
  request: ValidInput<'files.get'>,
): Promise<Fetching> {
  if (!(await remote.open()).target.get) throw unable(remote, 'give files back');
  const { path, names } = request;
  const base = cleanKey(path);
  const directory = resolve(request.directory);
  const gathering = new Gathering(needs, { ...request, directory }, needs.journal.batches.create());
  if (!names) {
    const found = (await addBelow(gathering, remote, base, base)) || (await addFile(gathering, remote, path));
    if (!found) throw nothingAt(remote, base);
  }
  for (const name of new Set(names)) {
    const key = joinKey(base, cleanKey(name));
    if (name.endsWith('/')) await gathering.add([{ type: 'directory', key }], base);
    const found =
      (await addFile(gathering, remote, joinKey(base, name), base)) ||
      (await addBelow(gathering, remote, key, base));
    if (!found && !name.endsWith('/')) gathering.skip(key, nothingAt(remote, key), 'error');
  }
  needs.journal.flush();
  return gathering.result;
}
