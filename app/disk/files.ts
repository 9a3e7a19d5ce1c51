import { closeSync, fsync, openSync, type Stats } from 'node:fs';
import { lstat, mkdir, open, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { KeyedMutex } from '../support/concurrency.ts';
import { endOfTurn } from '../support/take-turns.ts';
import { errnoOf, isMissing } from './fs-errors.ts';

const CANNOT_SYNC_DIRECTORIES = new Set(['EINVAL', 'ENOTSUP', 'EISDIR', 'EPERM', 'EACCES', 'EBADF']);

const flush = promisify(fsync);
const directoryFlushes = new KeyedMutex();
/** The flush of each directory that has been asked for and has not yet begun. */
const waitingFlushes = new Map<string, Promise<void>>();

export async function unlessMissing<Result>(work: Promise<Result>): Promise<Result | undefined> {
  try {
    return await work;
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/** No link is followed. */
export function statIfThere(path: string): Promise<Stats | undefined> {
  return unlessMissing(lstat(path));
}

/** Creates a directory and its parents. Windows refuses a recursive mkdir of a drive's root, which exists. */
export async function ensureDirectory(path: string, mode?: number): Promise<void> {
  try {
    await mkdir(path, { recursive: true, mode });
  } catch (error) {
    if (!(await stat(path).catch(() => undefined))?.isDirectory()) throw error;
  }
}

/**
 * Puts a file's bytes on the disk. The flushes of one turn of the event loop are issued together, so that
 * the file system can serve them with one commit.
 */
export async function syncFile(path: string): Promise<void> {
  await endOfTurn();
  // Windows flushes only what is open for writing; elsewhere that would fail on a read-only file.
  const fd = openSync(path, process.platform === 'win32' ? 'r+' : 'r');
  try {
    await flush(fd);
  } finally {
    closeSync(fd);
  }
}

/**
 * Makes a new or renamed entry survive a power cut, where the system has a way to. All who ask before a
 * flush of that directory begins share it.
 */
export function syncDirectory(path: string): Promise<void> {
  const waiting = waitingFlushes.get(path);
  if (waiting) return waiting;
  const shared = directoryFlushes.runExclusive(path, async () => {
    await endOfTurn();
    waitingFlushes.delete(path);
    try {
      const directory = await open(path, 'r');
      await directory.sync().finally(() => directory.close());
    } catch (error) {
      if (!CANNOT_SYNC_DIRECTORIES.has(errnoOf(error) ?? '')) throw error;
    }
  });
  waitingFlushes.set(path, shared);
  return shared;
}

/** Flushes each directory from that of `path` up to `root`, since any of them may be new. */
export async function syncParents(path: string, root = dirname(path)): Promise<void> {
  const flushes: Promise<void>[] = [];
  for (let child = path; child.length > root.length && child !== dirname(child); child = dirname(child)) {
    flushes.push(syncDirectory(dirname(child)));
  }
  await Promise.all(flushes);
}
