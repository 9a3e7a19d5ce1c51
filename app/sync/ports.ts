/*
 * All that reconciling needs of the world, so that the simulation can stand in for it. Whatever is given
 * a file or a version acts only if that is still what is there, and else throws an error that `isStale`.
 */
import { hasCode, LonghaulError } from '../api/errors.ts';
import type { DirectoryScan } from './scan/entries.ts';
import type { Turn } from '../support/take-turns.ts';
import type { ListEntry, RemoteChanges, RemoteObject } from '../targets/contract.ts';
import type { DiskFile, NameRules, RemoteFile } from './plan/trees.ts';

export function stale(path: string): LonghaulError {
  return new LonghaulError('local', `${path} changed while it was being synced.`, {
    code: 'precondition',
    remedy: 'Longhaul will look again.',
  });
}

/** The world is no longer as the plan saw it. That is no failure: look again. */
export function isStale(error: unknown): boolean {
  return hasCode(error, 'precondition') || hasCode(error, 'not-found') || hasCode(error, 'source-changed');
}

/** A long loop asks whether its turn is `over`, and then waits for its `next`. */
export type Turns = Pick<Turn, 'over' | 'next'>;

export interface ScanScope {
  /** The directory to begin with. */
  from: string;
  /** The names in it that have changed, if that is known. */
  hinted?: string[];
  /** Whether to go into a subdirectory. It is asked after the scan of its parent has been taken. */
  descend(directory: string): boolean;
  /** Whether a directory held files when it was last scanned, which a disk mounted on it would now hide. */
  heldFiles(directory: string): boolean;
}

/** The folder. Every call throws if the folder is away or is no longer the same one. */
export interface LocalFiles {
  root: string;
  names: NameRules;
  /** The places, with '' for the top, where a missing file may only mean that another disk has taken the place. */
  anonymousDisks?: string[];
  /** Throws unless the folder is there, and so is any disk inside it that `path` lies on. */
  verify(path: string): void;
  /** Gives each directory before those inside it, and nothing for one that has vanished. */
  scan(scope: ScanScope): AsyncIterable<DirectoryScan>;
  /** Gives a test of paths, which need not exist here, against the ignore rules as they are now. */
  ignoreRules(): (path: string, isDirectory: boolean) => boolean;
  /** Whether a file has this path, in this very spelling. */
  hasFile(path: string): Promise<boolean>;
  /** Moves a finished download into place. What it `replaces` goes to the trash; without that, only if free. */
  install(temporary: string, to: string, replaces?: DiskFile, widestMode?: number): Promise<DiskFile>;
  /** Only to a free name. */
  move(file: DiskFile, to: string): Promise<DiskFile>;
  trash(file: DiskFile): Promise<void>;
  /** Without a copy in the trash. */
  remove(file: DiskFile): Promise<void>;
  /** Also makes it no more open to others than `widestMode`. */
  setExecutable(file: DiskFile, executable: boolean, widestMode?: number): Promise<DiskFile>;
  /** With `checksCase`, only if no part of the path is there in another case. */
  makeDirectory(path: string, options: { checksCase: boolean }): Promise<void>;
  /** Only an empty one. */
  removeDirectory(path: string): Promise<void>;
  renameDirectory(from: string, to: string): Promise<void>;
}

/** A target, by key, with retries seen to. `ifVersion` is as in the contract of targets. */
export interface Objects {
  /** By key. */
  readonly names: NameRules;
  /** All that is below the prefix, a page at a time, or an error. */
  pages(prefix: string): AsyncIterable<ListEntry[]>;
  /** What has happened since it was last asked. Undefined where there is no changes feed. */
  changes(): Promise<Omit<RemoteChanges, 'cursor'> | undefined>;
  stat(key: string): Promise<RemoteObject | undefined>;
  /** A target may be able to copy, to move, or both. */
  copy?(from: string, to: string, ifVersion: string | null): Promise<RemoteObject>;
  move?(from: string, to: string, ifVersion: string | null | undefined): Promise<RemoteObject>;
  delete(key: string, ifVersion?: string): Promise<void>;
  makeDirectory(key: string): Promise<void>;
  removeDirectory(key: string): Promise<void>;
}

/** What tells whether two sides hold the same bytes. */
export interface Contents {
  /** Its SHA-256. */
  hash(file: DiskFile): Promise<string>;
  /** What the target can tell without a download. */
  examine(object: RemoteFile): Promise<Pick<RemoteFile, 'sha256' | 'executable' | 'mode' | 'checksums'>>;
  /** For an object of unknown SHA-256. If other checksums cannot tell, `thorough` reads the object. */
  matches(file: DiskFile, object: RemoteFile, thorough: boolean): Promise<boolean>;
}
