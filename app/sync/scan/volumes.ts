/* How a disk is known again. Device numbers change between mounts, and FAT or FUSE give every disk the same inodes. */
import { randomUUID } from 'node:crypto';
import { type BigIntStats, readFileSync, realpathSync, statfsSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isMissing } from '../../disk/fs-errors.ts';
import { realPath } from '../../disk/paths.ts';
import { type FileSystem, keepsInodes, mountsIn, usualFileSystem } from '../../targets/folder/file-system.ts';

const MARKER_FILE = '.longhaul-disk';
const NETWORK_SHARE = /^(nfs4?|cifs|smb3|smbfs|afpfs|webdav|9p|fuse\.sshfs)$/;

/** The type of each mount point. Only Linux has bind mounts, which no device number shows. */
export function mountPoints(): Map<string, string> {
  try {
    const table = process.platform === 'linux' ? readFileSync('/proc/self/mounts', 'utf8') : '';
    return new Map(mountsIn(table).map(({ point, type }) => [point, type]));
  } catch {
    return new Map();
  }
}

export function isMountPoint(path: string): boolean {
  const real = realpathSync(path);
  return (
    dirname(real) === real || statSync(real).dev !== statSync(dirname(real)).dev || mountPoints().has(real)
  );
}

/** Whether its inode and time of birth tell this directory from one on another disk of its kind. */
export function isDistinctive(fileSystem: FileSystem, birthtimeNs: bigint): boolean {
  // An unknown time is 0, and the top of a disk has the second in which it was formatted, as others may.
  return keepsInodes(fileSystem) && birthtimeNs % 1_000_000_000n !== 0n;
}

export function readMarker(directory: string): string | undefined {
  try {
    return readFileSync(join(directory, MARKER_FILE), 'utf8').trim().slice(0, 64) || undefined;
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/** Gives the directory's marker, which is made if there is none. Undefined on a disk that cannot be written. */
export function placeMarker(directory: string): string | undefined {
  try {
    if (!readMarker(directory))
      writeFileSync(join(directory, MARKER_FILE), `${randomUUID()}\n`, { flush: true });
    return readMarker(directory);
  } catch {
    return undefined;
  }
}

const birthOf = ({ ino, birthtimeNs }: BigIntStats): string => `born ${ino} ${birthtimeNs}`;
const sizeOf = (path: string): string => `size ${statfsSync(path).blocks}`;

/** What the disk that is mounted at `path` will be known by. A backup takes any disk, and never writes to one. */
export function identifyVolume(path: string, deletes: boolean): string {
  if (!deletes) return 'mounted';
  const stats = statSync(path, { bigint: true });
  const type = mountPoints().get(realpathSync(path));
  // Where the system knows no time of birth, Node may give that of the last change.
  const mayBeBirth = type !== undefined && stats.birthtimeNs !== stats.ctimeNs;
  if (mayBeBirth && isDistinctive(usualFileSystem(type), stats.birthtimeNs)) return birthOf(stats);
  const marker = placeMarker(path);
  return marker ? `marker ${marker}` : sizeOf(path);
}

/** Others delete files on a share that is read-only here, and it is not swapped as a locked card is. */
export function isShare(type = ''): boolean {
  return NETWORK_SHARE.test(type);
}

/** Whether this is a disk that could not be marked, so that any other of its size passes for it. */
export function isAnonymousVolume(path: string, identity: string): boolean {
  return identity.startsWith('size ') && !isShare(mountPoints().get(realPath(path)));
}

export function isVolumeAt(path: string, identity: string): boolean {
  try {
    if (identity.startsWith('born ')) return identity === birthOf(statSync(path, { bigint: true }));
    if (identity.startsWith('marker ')) return identity === `marker ${readMarker(path)}`;
    return isMountPoint(path) && (identity === 'mounted' || identity === sizeOf(path));
  } catch {
    return false;
  }
}
