import { chmodSync, lstatSync, readdirSync, renameSync, rmdirSync, type Stats, unlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { LonghaulError } from '../../api/errors.ts';
import { nameOf, parentOf } from '../../api/key-parts.ts';
import { syncDirectory } from '../../disk/files.ts';
import { sameFingerprint } from '../../disk/fingerprint.ts';
import { errnoOf, isMissing, localError } from '../../disk/fs-errors.ts';
import { retryWhileInUse } from '../../disk/in-use.ts';
import { insideProblem, placeInside } from '../../disk/inside.ts';
import { noWiderThan, placeFile, withExecutable } from '../../disk/place-file.ts';
import { followsWindows } from '../../targets/folder/file-system.ts';
import { foldName, nameProblem } from '../../targets/folder/names.ts';
import type { FolderRoot } from '../folder-root.ts';
import { ancestorsOf, type DiskFile, idOf, type NameRules } from '../plan/trees.ts';
import { type LocalFiles, type ScanScope, stale } from '../ports.ts';
import { type DirectoryScan, diskFile, findingOf, permissionsOf } from '../scan/entries.ts';
import { ignoredPaths } from '../scan/ignore-rules.ts';
import { withInnerDisks } from '../scan/inner-disks.ts';
import { isViewSetting } from '../scan/litter.ts';
import { scanEntries } from '../scan/scanner.ts';
import type { LocalTrash } from '../../history/trash/local-trash.ts';

/** A larger directory is scanned in parts, so that memory does not follow its size. */
const ENTRIES_A_PART = 10_000;

export interface LocalDiskOptions {
  home: string;
  signal: AbortSignal;
  includePlaceholders?: boolean;
  /** Hears of each directory that a scan has read. */
  onDirectory?(directory: string): void;
  /** A disk inside the folder went away during a scan. */
  onDiskLost?(): void;
}

const OUTDATED = new Set(['ENOENT', 'ENOTDIR', 'EEXIST', 'ENOTEMPTY']);

function entryAt(path: string): Stats | undefined {
  try {
    return lstatSync(path);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/** The real folder. Each last check and the change that it guards are made without a pause between them. */
export class LocalDisk implements LocalFiles {
  readonly root: string;

  readonly #folder: FolderRoot;
  readonly #trash: LocalTrash | undefined;
  readonly #options: LocalDiskOptions;

  constructor(folder: FolderRoot, trash: LocalTrash | undefined, options: LocalDiskOptions) {
    this.root = folder.path;
    this.#folder = folder;
    this.#trash = trash;
    this.#options = options;
  }

  get names(): NameRules {
    const { fileSystem } = this.#folder;
    return {
      fold: fileSystem.foldsCase ? (name) => foldName(name, fileSystem) : undefined,
      problem: (path) => nameProblem(path, fileSystem) ?? insideProblem(path),
    };
  }

  get anonymousDisks(): string[] {
    return this.#folder.anonymousDisks;
  }

  verify(path: string): void {
    this.#folder.verify(path);
  }

  async *scan(scope: ScanScope): AsyncGenerator<DirectoryScan> {
    const { home, signal, includePlaceholders, onDirectory, onDiskLost = () => {} } = this.#options;
    await this.#folder.verifyAnswers();
    const options = {
      ...scope,
      exclude: home,
      signal,
      pageSize: ENTRIES_A_PART,
      skipsPlaceholders: !includePlaceholders,
    };
    for await (const scan of withInnerDisks(
      scanEntries(this.root, options),
      this.#folder,
      scope,
      onDiskLost,
    )) {
      signal.throwIfAborted();
      // A disk that was pulled halfway must not look half empty.
      await this.#folder.verifyAnswers();
      const { directory, self, entries } = scan;
      const trouble = findingOf(self, this.root);
      if (trouble && directory === '') throw LonghaulError.from(trouble);
      if (!trouble) onDirectory?.(directory);
      if (!this.#keepsModes) for (const entry of [self, ...entries]) entry.mode = undefined;
      yield scan;
    }
  }

  ignoreRules(): (path: string, isDirectory: boolean) => boolean {
    return ignoredPaths(this.root);
  }

  /** The plain file at that path, in any Unicode spelling. */
  find(path: string): DiskFile | undefined {
    for (const spelling of new Set([path, path.normalize('NFC'), path.normalize('NFD')])) {
      const stats = entryAt(join(this.root, spelling));
      if (stats?.isFile()) return this.describe(spelling, stats);
    }
    return undefined;
  }

  isTaken(path: string): boolean {
    return entryAt(join(this.root, path)) !== undefined;
  }

  describe(path: string, stats: Stats): DiskFile {
    const { size, mtimeMs, ctimeMs, ino: inode } = stats;
    return diskFile(path, {
      size,
      mtimeMs,
      ctimeMs,
      inode,
      mode: this.#keepsModes ? permissionsOf(stats) : undefined,
    });
  }

  hasFile(path: string): Promise<boolean> {
    return this.#guard(path, () => {
      const found = this.find(path) !== undefined;
      this.verify(path);
      return found && !(this.#folder.fileSystem.foldsCase && this.#isInOtherCase(path));
    });
  }

  install(temporary: string, to: string, replaces?: DiskFile, widestMode?: number): Promise<DiskFile> {
    return this.#guard(to, async () => {
      const destination = this.#place(to);
      const fresh = lstatSync(temporary);
      await placeFile({
        temporary,
        destination,
        root: this.root,
        widestMode,
        mayPlace: (present) => {
          if (replaces) this.#expect(replaces);
          else if (present) throw stale(to);
          return true;
        },
        keep: () => this.#trash?.keep(destination, replaces?.path ?? to),
      });
      const stats = lstatSync(destination);
      if (stats.size !== fresh.size || stats.mtimeMs !== fresh.mtimeMs) throw stale(to);
      return this.describe(to, stats);
    });
  }

  move(file: DiskFile, to: string): Promise<DiskFile> {
    return this.#guard(to, async () => {
      const destination = this.#place(to);
      const { fold = (name: string) => name } = this.names;
      const from = join(this.root, file.path);
      const stats = await retryWhileInUse(from, () => {
        const found = this.#expect(file);
        // Where only the case changes, the file in the way is the file itself.
        if (fold(to) !== fold(file.path) && entryAt(destination)) throw stale(to);
        renameSync(from, destination);
        return found;
      });
      return { ...(await this.#arrived(to, stats)), sha256: file.sha256 };
    });
  }

  trash(file: DiskFile): Promise<void> {
    return this.#guard(file.path, async () => {
      const path = join(this.root, file.path);
      this.#expect(file);
      const kept = await this.#trash?.keep(path, file.path);
      try {
        // Making a link has changed the ctime.
        await this.#unlink(kept?.linked ? { ...file, ctimeMs: lstatSync(path).ctimeMs } : file);
      } catch (error) {
        kept?.takeBack();
        throw error;
      }
    });
  }

  remove(file: DiskFile): Promise<void> {
    return this.#guard(file.path, () => this.#unlink(file));
  }

  setExecutable(file: DiskFile, executable: boolean, widestMode?: number): Promise<DiskFile> {
    return this.#guard(file.path, async () => {
      const stats = this.#expect(file);
      chmodSync(
        join(this.root, file.path),
        noWiderThan(withExecutable(stats.mode & 0o777, executable), widestMode),
      );
      return { ...(await this.#arrived(file.path, stats)), sha256: file.sha256 };
    });
  }

  makeDirectory(path: string, { checksCase }: { checksCase: boolean }): Promise<void> {
    return this.#guard(path, () => {
      if (checksCase && this.#isInOtherCase(path)) throw stale(path);
      this.#place(`${path}/.longhaul-none`);
    });
  }

  removeDirectory(path: string): Promise<void> {
    return this.#guard(path, () => {
      const directory = join(this.root, path);
      if (!entryAt(directory)?.isDirectory()) throw stale(path);
      const names = readdirSync(directory);
      const ignores = this.ignoreRules();
      if (!names.every((name) => isViewSetting(name) && ignores(`${path}/${name}`, false))) throw stale(path);
      for (const name of names) unlinkSync(join(directory, name));
      rmdirSync(directory);
    });
  }

  renameDirectory(from: string, to: string): Promise<void> {
    return this.#guard(from, async () => {
      await retryWhileInUse(join(this.root, from), () =>
        renameSync(join(this.root, from), join(this.root, to)),
      );
      await syncDirectory(dirname(join(this.root, to)));
    });
  }

  get #keepsModes(): boolean {
    return !followsWindows(this.#folder.fileSystem);
  }

  async #guard<Result>(path: string, work: () => Result | Promise<Result>): Promise<Result> {
    await this.#folder.verifyAnswers();
    this.verify(path);
    try {
      return await work();
    } catch (error) {
      this.verify(path);
      const cause = error instanceof LonghaulError ? error.cause : error;
      throw OUTDATED.has(errnoOf(cause) ?? '') ? stale(path) : localError(error, join(this.root, path));
    }
  }

  /** Makes the way to it. The plan has checked the name, so a refusal means that something has come between. */
  #place(path: string): string {
    try {
      return placeInside(this.root, path).path;
    } catch (error) {
      const inTheWay = error instanceof LonghaulError && error.kind === 'rejected' && !insideProblem(path);
      throw inTheWay ? stale(path) : error;
    }
  }

  /** Whether the disk answers for the path, or for one of its directories, with a name that differs in case. */
  #isInOtherCase(path: string): boolean {
    return [path, ...ancestorsOf(path)].some(
      (each) =>
        this.isTaken(each) &&
        !readdirSync(join(this.root, parentOf(each))).some((name) => idOf(name) === idOf(nameOf(each))),
    );
  }

  #expect(file: DiskFile): Stats {
    const stats = entryAt(join(this.root, file.path));
    if (!stats?.isFile() || !sameFingerprint(stats, file)) throw stale(file.path);
    return stats;
  }

  #unlink(file: DiskFile): Promise<void> {
    const path = join(this.root, file.path);
    return retryWhileInUse(path, () => {
      this.#expect(file);
      unlinkSync(path);
    });
  }

  /** The journal must not outlast a power cut that the new name does not, or it would tell of a deletion. */
  async #arrived(path: string, before: Stats): Promise<DiskFile> {
    const stats = lstatSync(join(this.root, path));
    if (stats.size !== before.size || stats.mtimeMs !== before.mtimeMs) throw stale(path);
    await syncDirectory(dirname(join(this.root, path)));
    return this.describe(path, stats);
  }
}
