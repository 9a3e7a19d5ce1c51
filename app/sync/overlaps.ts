/* Where two folders, a folder and a disk target, or drops and a folder would write to one place. */
import { lstat, statfs } from 'node:fs/promises';
import { basename, join, resolve, sep } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import type { Destination } from '../api/command.ts';
import { usageError } from '../api/errors.ts';
import { formatDestination } from '../api/format.ts';
import type { FolderConfig, SettingsData, SettingsFile, TargetConfig } from '../config/settings.ts';
import { foldCase, pathWithin } from '../disk/paths.ts';
import { joinKey } from '../support/keys.ts';
import type { TargetKind } from '../targets/kind.ts';
import { withDefaults } from '../targets/settings.ts';

/** A disk that takes longer than this to answer is compared by the path as it was typed. */
const DISK_PATIENCE_MS = 1500;
const DISK = 'disk:';

export type Arrangement = Pick<SettingsData, 'targets' | 'folders'> & { dropTo?: Destination | null };

export interface Overlap {
  /** This is the same for one overlap whatever else changes. */
  id: string;
  /** A `refused` one is not let in by a change of settings. One that exists already is an error. */
  weight: 'refused' | 'note';
  folder: FolderConfig;
  destination: Destination;
  message: string;
  remedy: string;
  /** The folder must keep out of this path of its destination, or with an empty path out of all of it. */
  keepsOut?: string;
}

interface Place {
  folder: FolderConfig;
  destination: Destination;
  address: string;
  folderAddress: string;
}

function patiently<Result>(work: Promise<Result>): Promise<Result | undefined> {
  const giveUp = new AbortController();
  const timeout = setTimeout(DISK_PATIENCE_MS, undefined, { signal: giveUp.signal });
  return Promise.race([work, timeout]).finally(() => giveUp.abort());
}

/** Comparing paths blocks the thread, so only a disk that has just answered gets an address that leads to it. */
async function diskAddress(path: string): Promise<string> {
  const answered = await patiently(Promise.allSettled([statfs(path)]));
  return answered ? DISK + path : joinKey('silent-disk:', ...resolve(path).split(sep));
}

function keyWithin(outer: string, key: string, fold = (text: string): string => text): string | undefined {
  if (outer === '') return key;
  return fold(`${key}/`).startsWith(fold(`${outer}/`)) ? key.slice(outer.length + 1) : undefined;
}

/** Where `address` lies below `outer`: empty for the same place, undefined if it is not inside. */
function within(outer: string, address: string): string | undefined {
  if (!outer.startsWith(DISK) || !address.startsWith(DISK)) return keyWithin(outer, address);
  return pathWithin(outer.slice(DISK.length), address.slice(DISK.length))?.normalize('NFC');
}

export interface OverlapsOptions {
  settings: SettingsFile;
  kindOf(kind: string): TargetKind | undefined;
}

/** Finds the overlaps of the settings as a whole, so that it does not matter which of them was changed last. */
export class Overlaps {
  readonly #options: OverlapsOptions;
  #last: { of: SettingsData; found: Promise<Overlap[]> } | undefined;

  constructor(options: OverlapsOptions) {
    this.#options = options;
  }

  /** Those of the settings as they are. With `afresh`, the disks are looked at again. */
  current({ afresh = false } = {}): Promise<Overlap[]> {
    const { data } = this.#options.settings;
    if (afresh || this.#last?.of !== data) this.#last = { of: data, found: this.#find(this.#arrangement) };
    return this.#last.found;
  }

  /** Throws a usage error if the change would bring an overlap that could lose files. One that exists may stay. */
  async assertAllows(change: Partial<Arrangement>): Promise<void> {
    const refused = (overlaps: Overlap[]): Overlap[] => overlaps.filter(({ weight }) => weight === 'refused');
    const before = new Set(refused(await this.current({ afresh: true })).map(({ id }) => id));
    const added = refused(await this.#find({ ...this.#arrangement, ...change })).find(
      ({ id }) => !before.has(id),
    );
    if (added) throw usageError(added.message, added.remedy);
  }

  /** Gives a function that finds the folders in whose places a key of this target lies, and its path in each. */
  async ownersOn(
    target: string,
  ): Promise<(key: string) => { folder: FolderConfig; destination: Destination; path: string }[]> {
    const arrangement = this.#arrangement;
    if (arrangement.folders.length === 0) return () => [];
    const root = await this.#addressOf(arrangement.targets, { target, prefix: '' });
    const fold = root.startsWith(DISK) ? foldCase : undefined;
    const related = (await this.#places(arrangement)).flatMap(({ folder, destination, address }) => {
      const [above, below] = [within(address, root), within(root, address)];
      return (above ?? below) === undefined ? [] : { folder, destination, above, below };
    });
    return (key) =>
      related.flatMap(({ folder, destination, above = '', below = '' }) => {
        const path = keyWithin(below, joinKey(above, key.normalize('NFC')), fold);
        return path ? { folder, destination, path } : [];
      });
  }

  get #arrangement(): Arrangement {
    const { targets, folders, preferences } = this.#options.settings.data;
    return { targets, folders, dropTo: preferences.dropTo };
  }

  /** Two destinations are one place if their addresses are equal, also under two targets' names. */
  async #addressOf(targets: TargetConfig[], { target, prefix }: Destination): Promise<string> {
    const config = targets.find(({ name }) => name === target);
    const kind = config && this.#options.kindOf(config.kind);
    const settings = config && kind ? withDefaults(kind, config.settings) : {};
    if (kind?.kind === 'folder' && settings.path) return diskAddress(join(settings.path, prefix));
    return joinKey(...(kind?.address?.(settings) ?? `target:${target}`).split('/'), prefix).normalize('NFC');
  }

  async #find(arrangement: Arrangement): Promise<Overlap[]> {
    const { targets, dropTo } = arrangement;
    const places = await this.#places(arrangement);
    const found: (Overlap | undefined)[] = [];
    for (const [index, place] of places.entries()) {
      for (const [otherIndex, other] of places.entries()) {
        if (index !== otherIndex) found.push(await sharedDestination(place, other, otherIndex < index));
        found.push(folderInDestination(place, other));
      }
    }
    const drops = dropTo && (await this.#addressOf(targets, dropTo));
    if (dropTo && drops) for (const place of places) found.push(await dropsInFolder(place, dropTo, drops));
    return [...new Map(found.flatMap((overlap) => (overlap ? [[overlap.id, overlap]] : []))).values()];
  }

  async #places({ targets, folders }: Arrangement): Promise<Place[]> {
    const places = folders.flatMap((folder) => {
      const ofFolder = diskAddress(folder.path);
      return folder.destinations.map(async (destination) => {
        return {
          folder,
          destination,
          address: await this.#addressOf(targets, destination),
          folderAddress: await ofFolder,
        };
      });
    });
    return Promise.all(places);
  }
}

async function has({ folder }: Place, path: string): Promise<boolean> {
  return (await patiently(lstat(join(folder.path, path)).catch(() => undefined))) !== undefined;
}

const nameOf = ({ folder, destination }: Place): string =>
  `${folder.path} → ${formatDestination(destination)}`;

/** The place of `other` is that of `place`, or lies inside it. Of two that are the same, the earlier one goes on. */
async function sharedDestination(
  place: Place,
  other: Place,
  otherIsEarlier: boolean,
): Promise<Overlap | undefined> {
  const { folder, destination } = place;
  const path = within(place.address, other.address);
  if (path === undefined || (path === '' && !otherIsEarlier)) return undefined;
  const id = `destination ${[nameOf(place), nameOf(other)].sort().join(' ')} ${folder.mode === 'two-way'}`;
  const theirs = formatDestination(other.destination);
  const moved = path === '' ? folder : other.folder;
  const example = `${destination.target}:${basename(moved.path)}`;
  const isTaken = [formatDestination(destination), theirs].includes(example);
  const overlap = {
    id,
    folder,
    destination,
    keepsOut: path,
    remedy: `Give each a place of its own${isTaken ? '' : `, such as ${example}`}.`,
  };
  if (path === '')
    return {
      ...overlap,
      weight: 'refused',
      message: `${other.folder.path} already goes to ${theirs}; their files would overwrite each other.`,
    };
  const inside = `${other.folder.path} goes to ${theirs}, which lies inside ${formatDestination(destination)}, the place of ${folder.path}`;
  const isSameFolder = within(place.folderAddress, other.folderAddress) === path;
  if (!isSameFolder && (await has(place, path)))
    return {
      ...overlap,
      weight: 'refused',
      message: `${inside}. That folder has a “${path}” of its own, and their files would overwrite each other.`,
    };
  if (folder.mode === 'two-way')
    return {
      ...overlap,
      weight: 'refused',
      message: `${inside}. That folder is two-way, so its other computers would take those files for its own.`,
    };
  return { ...overlap, weight: 'note', message: `${inside}. That folder keeps out of “${path}” there.` };
}

/** The folder of `other` overlaps the directory that `place` writes to on a disk. */
function folderInDestination(place: Place, other: Place): Overlap | undefined {
  const { folder, destination } = place;
  const path = within(place.address, other.folderAddress);
  const isInside = within(other.folderAddress, place.address) !== undefined;
  if (path === undefined && !isInside) return undefined;
  const overlap = {
    id: `folder ${nameOf(place)} ${other.folder.path} ${other.folder.mode === 'two-way'}`,
    folder,
    destination,
  };
  const where = formatDestination(destination);
  const comesBack = within(place.folderAddress, other.address) !== undefined;
  if (folder === other.folder || comesBack) {
    const message = `${folder.path} cannot be copied to ${where}: one is inside the other, so it would be copied again without end.`;
    return {
      ...overlap,
      id: `${overlap.id} loop`,
      weight: 'refused',
      keepsOut: '',
      message,
      remedy: 'Choose a place outside it.',
    };
  }
  const remedy = 'Keep the two apart. For a second copy, give the first folder a further destination.';
  if (path) {
    const message = `The folder ${other.folder.path} lies inside ${where}, which ${folder.path} is written to, so its files could be overwritten.`;
    return { ...overlap, weight: 'refused', keepsOut: path, message, remedy };
  }
  const message = `${folder.path} is written to ${where}, which is ${path === '' ? '' : 'inside '}the folder ${other.folder.path} and is synced again with it.`;
  return { ...overlap, weight: other.folder.mode === 'two-way' ? 'refused' : 'note', message, remedy };
}

/** A drop into a two-way folder's place is how a file is added to that folder, and so no overlap. */
async function dropsInFolder(place: Place, dropTo: Destination, drops: string): Promise<Overlap | undefined> {
  const { folder, destination } = place;
  const path = within(place.address, drops);
  if (path === undefined || folder.mode === 'two-way' || (path !== '' && !(await has(place, path))))
    return undefined;
  return {
    id: `drops ${nameOf(place)}`,
    weight: 'note',
    folder,
    destination,
    message: `Dropped files go to ${formatDestination(dropTo)}, among the files of ${folder.path}. A file of the folder replaces a dropped one of its name, which is then kept as a version.`,
    remedy:
      'Give dropped files a place of their own in Settings, or with “longhaul settings drop-to=TARGET:PATH”.',
  };
}
