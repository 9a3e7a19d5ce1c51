import {
  type BigIntStats,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
} from 'node:fs';
import { statfs } from 'node:fs/promises';
import { dirname, join, sep } from 'node:path';
import { describeError, type ErrorInfo, LonghaulError } from '../api/errors.ts';
import type { FolderConfig } from '../config/settings.ts';
import { writePrivateFile } from '../disk/atomic-write.ts';
import { realPath } from '../disk/paths.ts';
import { isMissing, localError } from '../disk/fs-errors.ts';
import {
  examineFileSystem,
  type FileSystem,
  keepsInodes,
  usualFileSystem,
} from '../targets/folder/file-system.ts';
import { HUNG_AFTER_MS, isHung, notAnswering } from './scan/scan-threads.ts';
import {
  identifyVolume,
  isAnonymousVolume,
  isDistinctive,
  isMountPoint,
  isShare,
  isVolumeAt,
  placeMarker,
  readMarker,
} from './scan/volumes.ts';

/** An answer from the disk vouches for it for this long, and a question that is open for longer is a warning. */
const ANSWER_HOLDS_MS = 1000;

export type RootState =
  /** `mount` changes when the folder is replaced, or when its disk or one inside it comes or goes. */
  | { mount: string; error?: undefined; hold?: undefined }
  | { mount?: undefined; error: ErrorInfo; hold: 'missing' | 'replaced' };

/** How the folder is known again. It has no device number, since those change between boots. */
interface Identity {
  format: 1;
  fileSystem: FileSystem;
  mountPoint: string;
  inode: string;
  /** Tells a new directory from an old one whose inode number it was given. */
  bornAt: string;
  /** Where the system knows no time of birth, Node gives that of the last change. */
  bornAtMayMove: boolean;
  /** The text of its marker file, on a disk where all of the above may be the same for another one. */
  marker?: string;
  /** What each disk that is mounted inside the folder is known by, by its path there. */
  innerDisks?: Record<string, string>;
}

function mountPointOf(path: string, device: bigint): string {
  const parent = dirname(path);
  return parent !== path && statSync(parent, { bigint: true }).dev === device
    ? mountPointOf(parent, device)
    : path;
}

/** Only whether a folder is there. */
export function inspectRoot(
  path: string,
): { stats: BigIntStats; error?: undefined } | { stats?: undefined; error: ErrorInfo } {
  try {
    const stats = statSync(path, { bigint: true });
    if (stats.isDirectory()) return { stats };
  } catch (error) {
    if (!isMissing(error)) return { error: describeError(localError(error, path)) };
  }
  const message = `The folder ${path} is missing, so it is held. Nothing has been deleted.`;
  const remedy = 'Plug its disk in, or put it back. If it has moved, remove it here and add it again.';
  return { error: { kind: 'local', message, remedy } };
}

/** The top of a synced folder: whether it is there, and whether it is the one that was added. */
export class FolderRoot {
  readonly path: string;
  /** Whether what is missing from it is deleted elsewhere. */
  readonly deletes: boolean;
  readonly #recordPath: string;
  #identity: Identity | undefined;
  #recognised: string | undefined;
  #question: { askedAt: number; answer: Promise<unknown> } | undefined;
  #answeredAt = -Infinity;

  constructor(home: string, { id, path, mode }: FolderConfig) {
    this.path = path;
    this.deletes = mode !== 'backup';
    // Not in the journal, whose loss must not make an empty mount point look like the folder.
    this.#recordPath = join(home, 'folders', `${id}.json`);
    try {
      const record = JSON.parse(readFileSync(this.#recordPath, 'utf8')) as Identity;
      if (record.format === 1 && record.fileSystem) this.#identity = record;
    } catch {
      // Then it is not `known`.
    }
  }

  get known(): boolean {
    return this.#identity !== undefined;
  }

  get fileSystem(): FileSystem {
    return this.#identity?.fileSystem ?? usualFileSystem();
  }

  get innerDisks(): string[] {
    return Object.keys(this.#identity?.innerDisks ?? {});
  }

  /** The places, with '' for the top, whose disks are read-only and cannot be told from others of their kind. */
  get anonymousDisks(): string[] {
    const known = this.#identity;
    if (!known || !this.deletes) return [];
    const { fileSystem, marker, bornAt, mountPoint, innerDisks = {} } = known;
    const isAlike =
      !isDistinctive(fileSystem, BigInt(bornAt)) &&
      (!keepsInodes(fileSystem) || mountPoint === realPath(this.path));
    if (isAlike && !marker && !isShare(fileSystem.type)) return [''];
    return this.innerDisks.filter((disk) => isAnonymousVolume(join(this.path, disk), innerDisks[disk] ?? ''));
  }

  /** Its system calls are synchronous, so it gives up at once if the disk has left a question unanswered. */
  inspect(): RootState {
    if (
      this.#question &&
      performance.now() - this.#question.askedAt > ANSWER_HOLDS_MS &&
      !this.#answeredLately
    )
      return { hold: 'missing', error: describeError(notAnswering(this.path)) };
    const { stats, error } = inspectRoot(this.path);
    if (error) return { hold: 'missing', error };
    try {
      return this.#recognise(stats);
    } catch (cause) {
      return { hold: 'missing', error: describeError(localError(cause, this.path)) };
    }
  }

  /** Inspects it once its disks have answered, so that one which hangs cannot hold up this thread. */
  async check(patienceMs = HUNG_AFTER_MS): Promise<RootState> {
    if (isHung(this.path) || !(await this.answers(patienceMs)))
      return { hold: 'missing', error: describeError(notAnswering(this.path)) };
    const state = this.inspect();
    return state.error
      ? state
      : { mount: [state.mount, ...this.innerDisks.filter((disk) => this.hasInnerDisk(disk))].join('\0') };
  }

  /** No system answers `statfs` from a cache, and at most one is open for a folder, so a hang uses up one thread. */
  answers(patienceMs: number): boolean | Promise<boolean> {
    if (this.#answeredLately) return true;
    const { askedAt, answer } = (this.#question ??= { askedAt: performance.now(), answer: this.#ask() });
    return new Promise((resolve, reject) => {
      const timer = setTimeout(resolve, Math.max(0, askedAt + patienceMs - performance.now()), false);
      answer.then(() => resolve(true), reject).finally(() => clearTimeout(timer));
    });
  }

  /** Throws `unreachable` unless it answers, is there and is the same. */
  async verifyAnswers(): Promise<void> {
    if (!(await this.answers(HUNG_AFTER_MS))) throw notAnswering(this.path);
    this.verify();
  }

  /** Throws `unreachable` unless it is there and is the same, as is any disk inside it that `path` lies on. */
  verify(path = ''): void {
    const disk = this.missingDiskAbove(path);
    const error = this.inspect().error ?? (disk !== undefined && this.#replaced(join(this.path, disk)));
    if (error) throw LonghaulError.from({ ...error, code: 'unreachable' });
  }

  missingDiskAbove(path: string): string | undefined {
    return this.innerDisks.find((disk) => `${path}/`.startsWith(`${disk}/`) && !this.hasInnerDisk(disk));
  }

  hasInnerDisk(path: string): boolean {
    return isVolumeAt(join(this.path, path), this.#identity?.innerDisks?.[path] ?? '');
  }

  addInnerDisk(path: string): void {
    const known = this.#identity;
    if (known)
      this.#save({
        ...known,
        innerDisks: { ...known.innerDisks, [path]: identifyVolume(join(this.path, path), this.deletes) },
      });
  }

  forgetInnerDisks(below: string): void {
    const known = this.#identity;
    const others = Object.entries(known?.innerDisks ?? {}).filter(
      ([disk]) => !`${disk}/`.startsWith(`${below}/`),
    );
    if (known) this.#save({ ...known, innerDisks: Object.fromEntries(others) });
  }

  /** Takes what is at the path now as the folder. */
  async adopt(): Promise<void> {
    try {
      const before = statSync(this.path, { bigint: true });
      // Trying the disk out writes a file for a moment, which a backup has no need or right to do.
      const fileSystem = this.deletes ? await examineFileSystem(realpathSync(this.path)) : usualFileSystem();
      const stats = statSync(this.path, { bigint: true });
      this.#remember(fileSystem, stats, stats.birthtimeNs !== before.birthtimeNs);
      this.#markIfAlike(stats);
    } catch (error) {
      throw localError(error, this.path);
    }
  }

  forget(): void {
    rmSync(this.#recordPath, { force: true });
  }

  get #answeredLately(): boolean {
    return performance.now() - this.#answeredAt < ANSWER_HOLDS_MS;
  }

  async #ask(): Promise<void> {
    for (const disk of ['', ...this.innerDisks]) await statfs(join(this.path, disk)).catch(() => {});
    this.#answeredAt = performance.now();
    this.#question = undefined;
  }

  #recognise(stats: BigIntStats): RootState {
    const mount = `${stats.dev}:${stats.ino}:${stats.birthtimeNs}`;
    const known = this.#identity;
    const replaced = (): RootState => ({ hold: 'replaced', error: this.#replaced(this.path) });
    if (known?.marker) return readMarker(this.path) === known.marker ? { mount } : replaced();
    if (!known || mount === this.#recognised) return { mount };
    if (!this.#isSame(known, stats)) {
      if (this.deletes || this.#isEmpty() || this.#isUnmounted(known)) return replaced();
      // A backup deletes nothing, so any other folder with something in it will do.
      this.#remember(known.fileSystem, stats);
    }
    this.#markIfAlike(stats);
    this.#recognised = mount;
    return { mount };
  }

  /** Two memory cards that take turns in one slot differ in nothing but what is written on them. */
  #markIfAlike(stats: BigIntStats): void {
    const known = this.#identity;
    if (
      !known ||
      !this.deletes ||
      (isDistinctive(known.fileSystem, stats.birthtimeNs) && !known.bornAtMayMove)
    )
      return;
    const marker = placeMarker(this.path);
    if (marker) this.#save({ ...known, marker });
  }

  /** The directory that an unplugged disk leaves behind may hold a stray file. */
  #isUnmounted({ mountPoint }: Identity): boolean {
    return `${realpathSync(this.path)}${sep}`.startsWith(join(mountPoint, sep)) && !isMountPoint(mountPoint);
  }

  #isSame(known: Identity, stats: BigIntStats): boolean {
    const samePlace = keepsInodes(known.fileSystem)
      ? known.inode === String(stats.ino)
      : known.mountPoint === mountPointOf(realpathSync(this.path), stats.dev);
    const moved = known.bornAtMayMove && stats.birthtimeNs === stats.ctimeNs;
    return samePlace && (known.bornAt === String(stats.birthtimeNs) || (moved && !this.#isEmpty()));
  }

  #isEmpty(): boolean {
    return readdirSync(this.path).length === 0;
  }

  #replaced(path: string): ErrorInfo {
    return {
      kind: 'local',
      message: `${path} is not the folder that it was, so it is held: its disk may be unplugged. Nothing has been deleted.`,
      remedy:
        'Plug the disk in. If you replaced the folder on purpose, confirm that in the window or with “longhaul folder confirm”: it is then merged with the target, and nothing is deleted.',
    };
  }

  #remember(fileSystem: FileSystem, stats: BigIntStats, bornAtMayMove = false): void {
    this.#save({
      format: 1,
      fileSystem,
      mountPoint: mountPointOf(realpathSync(this.path), stats.dev),
      inode: String(stats.ino),
      bornAt: String(stats.birthtimeNs),
      bornAtMayMove,
    });
    this.#recognised = undefined;
  }

  #save(identity: Identity): void {
    mkdirSync(dirname(this.#recordPath), { recursive: true });
    writePrivateFile(this.#recordPath, JSON.stringify(identity));
    this.#identity = identity;
  }
}
