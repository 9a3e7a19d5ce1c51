import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Skipped } from '../../api/commands/queue.ts';
import type { Restoring } from '../../api/commands/restore.ts';
import { parentOf } from '../../api/key-parts.ts';
import { describeError, LonghaulError } from '../../api/errors.ts';
import type { ValidInput } from '../../api/index.ts';
import { ensureDirectory } from '../../disk/files.ts';
import { localError } from '../../disk/fs-errors.ts';
import { insideProblem, refusedName } from '../../disk/inside.ts';
import { NameClaims } from '../../files/name-claims.ts';
import type { Journal } from '../../journal/journal.ts';
import { hasKeyFor } from '../../pipeline/age/saved-keys.ts';
import { Additions } from '../../queue/additions.ts';
import type { DetailOf } from '../../queue/job-types.ts';
import type { Queue } from '../../queue/queue.ts';
import { isAtOrBelow } from '../../sync/plan/trees.ts';
import { cleanKey, joinKey, splitKey } from '../../support/keys.ts';
import { Turn } from '../../support/take-turns.ts';
import { Archive, type ArchiveContext, needsKey } from './archive.ts';
import type { Description } from '../log/description.ts';
import { isWithin } from '../log/moment.ts';
import { planMoment } from './choose-moment.ts';
import type { LinkEntry } from '../record.ts';
import type { KnownFile } from './finder.ts';
import { leadsOut, makeDirectory, makeLink, type RestoredDirectory } from './local-tree.ts';
import type { PlannedFile, RestorePlan } from './plan.ts';
import type { UnfinishedRestores } from './unfinished.ts';

const MOST_SKIPPED = 1000;

export type RestoreContext = ArchiveContext & {
  home: string;
  journal: Journal;
  queue: Queue;
  unfinished: UnfinishedRestores;
};
export type RestoreRequest = ValidInput<'restore.start'> & {
  /** For a two-way folder, which fetches its files itself. */
  withoutFiles?: boolean;
};
type Recorded = DetailOf<'restore-file'>['recorded'];

/** The path that a stored file comes back under, and what must be undone to get there. */
export function decodingOf(
  path: string,
  { known }: Pick<PlannedFile, 'known'>,
  decrypt: boolean,
): { path: string } & Pick<Recorded, 'encrypted' | 'compressed'> {
  const { object = known?.record.path, path: recordedPath = '', sha256 } = known?.record ?? {};
  const key = known ? joinKey(known.place.prefix, object ?? '') : path;
  const suffix = object?.startsWith(recordedPath) ? object.slice(recordedPath.length) : undefined;
  if (suffix === '' && sha256) return { path };
  const encrypted = /[^/]\.age$/.test(key);
  if (encrypted && !decrypt) return { path: key };
  if (suffix && /^(\.gz)?(\.age)?$/.test(suffix))
    return { path, encrypted, compressed: suffix.startsWith('.gz') };
  // A processor renamed it, or nothing recorded it, so the object's own name is the one that fits its bytes.
  return { path: encrypted ? key.slice(0, -'.age'.length) : key, encrypted };
}

/** Turns a plan into directories, links and the rows of one batch. */
class Restore {
  readonly result: Restoring;

  readonly #context: RestoreContext;
  readonly #archive: Archive;
  readonly #request: RestoreRequest;
  /** The plan of the shard that is being queued. */
  #plan: RestorePlan;
  /** The remote directory that the local one stands for. */
  readonly #base: string;
  readonly #descriptions = new Map<string, Description | undefined>();

  constructor(context: RestoreContext, archive: Archive, request: RestoreRequest, plan: RestorePlan) {
    this.#context = context;
    this.#archive = archive;
    this.#request = request;
    this.#plan = plan;
    const { path } = archive.request;
    const isOneFile =
      [plan.files, plan.links, plan.missing].some((each) => each.has(path)) || plan.files.has(`${path}.age`);
    this.#base = isOneFile ? splitKey(path)[0] : path;
    this.result = {
      batch: context.journal.batches.create(),
      files: 0,
      bytes: 0,
      directories: 0,
      links: 0,
      hasHistory: plan.isRecorded,
      skipped: [],
    };
  }

  /** `later` gives the plans that follow the first. */
  async run(later: AsyncIterable<RestorePlan>): Promise<void> {
    const { directory: root, at } = this.#request;
    await this.#readDescriptions();
    this.#leaveOutLocked();
    for (const prefix of this.#locked) this.#skip(prefix, needsKey(this.#archive.name(prefix)), 'error');
    const isNew = !existsSync(root);
    await ensureDirectory(root).catch((error: NodeJS.ErrnoException) => {
      throw localError(error.code === 'EEXIST' ? { code: 'ENOTDIR' } : error, root);
    });
    const claims = await NameClaims.in(root, this.#context.home);
    this.#leaveOutBelowLinks();
    const directories = await this.#makeDirectories(isNew);
    await this.#each(this.#plan.links, (name, link) => {
      if (!this.#mayMake(name, link)) {
        const remedy = 'If you trust it, restore again with --outside-links.';
        const error = new LonghaulError(
          'rejected',
          `It is a link to ${link.to}, outside the restored folder.`,
          { remedy },
        );
        return this.#skip(joinKey(this.#base, name), error, 'note');
      }
      claims.claim(name);
      makeLink(root, name, link);
      this.result.links += 1;
    });
    await this.#queueFiles(claims);
    for (const [key, reason] of this.#plan.skipped)
      this.#skip(key, new LonghaulError('rejected', reason, { remedy: '' }), 'note');
    for await (this.#plan of later) {
      this.#leaveOutLocked();
      this.#leaveOutBelowLinks();
      await this.#queueFiles(claims);
    }
    this.result.skipped.push(...this.#archive.damage(at === undefined ? 'note' : 'error'));
    this.result.skipped.sort((one, other) => one.severity.localeCompare(other.severity)).splice(MOST_SKIPPED);
    this.#context.unfinished.add(this.result.batch, root, directories);
    this.#context.journal.flush();
  }

  async #readDescriptions(): Promise<void> {
    for (const { place, logs } of this.#archive.places) {
      const newest = logs.findLast(({ descriptions }) => descriptions.length > 0);
      if (newest) this.#descriptions.set(place.prefix, await this.#archive.describe(newest));
    }
  }

  /** The prefixes that are to be decrypted, and that no key opens. */
  get #locked(): string[] {
    return this.#request.decrypt ? this.#archive.locked.map(({ place }) => place.prefix) : [];
  }

  /** Without its key, an encrypted file must not come back looking restored. */
  #leaveOutLocked(): void {
    const { files } = this.#plan;
    const { decrypt } = this.#request;
    const locked = this.#locked;
    const hasKey = this.#archive.request.identity !== undefined || hasKeyFor(this.#context);
    const shut = [...files].filter(
      ([key, file]) =>
        decodingOf(key, file, decrypt).encrypted &&
        (!hasKey || locked.some((prefix) => isWithin(prefix, key))),
    );
    if (shut.length > 0 && shut.length === files.size && this.result.files === 0)
      throw needsKey(this.#archive.name());
    for (const [key] of shut) {
      files.delete(key);
      if (!locked.some((prefix) => isWithin(prefix, key)))
        this.#skip(key, needsKey(this.#archive.name(key)), 'error');
    }
  }

  /** Syncing never takes a link in a directory's place for deletions. Those files come back only if the link does not. */
  #leaveOutBelowLinks(): void {
    const { links, files, directories, missing } = this.#plan;
    const made = new Set(
      [...links].filter(([key, link]) => this.#mayMake(this.#below(key), link)).map(([key]) => key),
    );
    for (const entries of made.size > 0 ? [files, directories, missing] : []) {
      for (const key of entries.keys()) {
        if (!isAtOrBelow(made, parentOf(key))) continue;
        entries.delete(key);
        if (entries !== files || !this.#request.withDeleted) continue;
        const remedy = 'To have it, restore a moment before the link was made, with --at.';
        this.#skip(
          key,
          new LonghaulError('rejected', 'A link has taken the place of its folder.', { remedy }),
          'note',
        );
      }
    }
  }

  #mayMake(name: string, { to }: LinkEntry): boolean {
    return this.#request.outsideLinks === true || !leadsOut(name, to);
  }

  async #makeDirectories(isNewRoot: boolean): Promise<RestoredDirectory[]> {
    const wanted = new Map(this.#plan.directories);
    for (const [prefix, description] of this.#descriptions) {
      if (description?.permissions !== undefined && isWithin(this.#base, prefix) && !wanted.has(prefix))
        wanted.set(prefix, { mode: description.permissions });
    }
    // A folder that was there keeps its own permissions, unless it would show what the stored one hid.
    const own = wanted.get(this.#base);
    wanted.delete(this.#base);
    const made: RestoredDirectory[] = [];
    if (own && (isNewRoot || ((own.mode ?? 0o777) & 0o077) === 0))
      made.push({ name: '', mode: own.mode, mtimeMs: own.mtimeMs });
    for (const root of made) makeDirectory(this.#request.directory, root);
    await this.#each(wanted, (name, { mode, mtimeMs }) => {
      makeDirectory(this.#request.directory, { name, mode });
      made.push({ name, mode, mtimeMs });
      this.result.directories += 1;
    });
    return made.filter(({ mode, mtimeMs }) => (mode ?? mtimeMs) !== undefined);
  }

  async #queueFiles(claims: NameClaims): Promise<void> {
    const { target, directory: root, existing, decrypt, withoutFiles } = this.#request;
    for (const [key, known] of this.#plan.missing) this.#noteMissing(key, known);
    if (withoutFiles) return;
    const additions = new Additions(this.#context.queue);
    const { files } = this.#plan;
    await this.#each(files, (plannedName, file) => {
      const planned = joinKey(this.#base, plannedName);
      const { path, ...decoding } = decodingOf(planned, file, decrypt);
      // Where both `a` and `a.age` are stored, the decrypted one keeps its longer name.
      const name =
        path !== planned && !files.has(path) && isWithin(this.#base, path) ? this.#below(path) : plannedName;
      claims.claim(name);
      const { key, ...object } = file.object;
      const recorded = {
        ...this.#expectedOf(planned, file, name === plannedName),
        ...decoding,
        identityFile: this.#archive.request.identity,
      };
      const detail = { type: 'restore-file', format: 1, root, name, existing, object, recorded } as const;
      additions.add({
        operation: 'download',
        target,
        key,
        localPath: join(root, name),
        batch: this.result.batch,
        size: object.size,
        mtimeMs: 0,
        ctimeMs: 0,
        detail,
      });
      this.result.files += 1;
      this.result.bytes += object.size;
    });
    additions.end();
    // The next shard's plan needs the room.
    files.clear();
  }

  #expectedOf(key: string, { known, object, isNewer }: PlannedFile, isAsRecorded: boolean): Recorded {
    if (!known) return {};
    const { sha256, size, mode, mtimeMs, altered } = known.record;
    // Nobody else writes to a backup, so on a disk, which has no checksums, other bytes of the same size are damage.
    const isSuspect =
      this.#hasOneWriter(known) && object.size === size && !Object.values(object.checksums).some(Boolean);
    if (!isNewer || isSuspect) return { mode, mtimeMs, ...(!altered && isAsRecorded && { sha256, size }) };
    if (this.#hasOneWriter(known)) {
      const error = new LonghaulError(
        'rejected',
        'Something else has changed it since it was stored. It is restored as it is now.',
        { remedy: '' },
      );
      this.#skip(key, error, 'note');
    }
    return mode !== undefined && (mode & 0o004) === 0 ? { mode } : {};
  }

  #hasOneWriter({ place }: KnownFile): boolean {
    return place.kind === 'folder' && this.#descriptions.get(place.prefix)?.mode !== 'two-way';
  }

  /** Where others may delete files too, one that is gone at present is no loss. */
  #noteMissing(key: string, known: KnownFile): void {
    const isPast = this.#request.at !== undefined;
    if (!isPast && !this.#hasOneWriter(known)) return;
    const message = isPast
      ? 'Its version of that time is no longer kept.'
      : 'It was stored, but is no longer on the target.';
    this.#skip(
      key,
      new LonghaulError('rejected', message, {
        remedy: `See “longhaul versions ${this.#archive.name(key)}”.`,
      }),
      'error',
    );
  }

  #below(key: string): string {
    return this.#base ? key.slice(this.#base.length + 1) : key;
  }

  /** One entry's trouble is its own. */
  async #each<Value>(entries: Map<string, Value>, work: (name: string, value: Value) => void): Promise<void> {
    const turn = new Turn();
    for (const [key, value] of entries) {
      try {
        const name = this.#below(key);
        const problem = insideProblem(name);
        if (problem) throw refusedName(name, problem);
        work(name, value);
      } catch (error) {
        if (!(error instanceof LonghaulError)) throw error;
        this.#skip(key, error, 'error');
      }
      if (turn.over) await turn.next();
    }
  }

  #skip(key: string, error: LonghaulError, severity: Skipped['severity']): void {
    const { skipped } = this.result;
    if (skipped.length < (severity === 'error' ? 2 : 1) * MOST_SKIPPED)
      skipped.push({ path: this.#archive.name(key), severity, error: describeError(error) });
  }
}

/** Queues a folder or a file as it was at a time, or is now. Running it again goes on from where it was. */
export function queueRestore(context: RestoreContext, typed: RestoreRequest): Promise<Restoring> {
  const request = { ...typed, path: cleanKey(typed.path), directory: resolve(typed.directory) };
  return Archive.read(context, request, async (archive) => {
    const plans = planMoment(archive, { ...request, at: request.at ?? Infinity });
    const restore = new Restore(context, archive, request, (await plans.next()).value as RestorePlan);
    await restore.run(plans);
    return restore.result;
  });
}
