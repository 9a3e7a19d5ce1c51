import { joinKey, splitKey } from '../../support/keys.ts';
import type { ListEntry, RemoteObject } from '../../targets/contract.ts';
import { isOwnKey } from '../../api/file-types.ts';
import type { Place } from '../log/layout.ts';
import { isWithin, type Known } from '../log/moment.ts';
import type { HistoryObjects } from '../ports.ts';
import type { FileEntry } from '../record.ts';
import { listVersions, tagOf, type Version } from '../versions/version-store.ts';

/** FAT keeps times to two seconds. */
const TIME_TOLERANCE_MS = 2000;
const MOST_ALIKE = 64;
const MOST_PROBES = 8;

export type KnownFile = Known & { record: FileEntry };
export type Likeness = 'same' | 'likely' | 'unknown' | 'other';

/** An object that may hold a recorded file: one at its own key, or a version, whose `path` is the key that it had. */
type Holder = Pick<Version, 'object' | 'path' | 'tag'>;

export const keyOf = ({ place, record }: KnownFile): string =>
  joinKey(place.prefix, record.object ?? record.path);
const isVerbatim = ({ record }: KnownFile): boolean =>
  !record.altered && record.sha256 !== undefined && (record.object ?? record.path) === record.path;

/** Whether an object holds a recorded file, as far as what is known of the object tells. */
export function likeness(known: KnownFile, object: RemoteObject, tag?: string): Likeness {
  const { size, sha256, version, mtimeMs } = known.record;
  if (isVerbatim(known) && object.size !== size) return 'other';
  if (isVerbatim(known) && object.checksums.sha256)
    return object.checksums.sha256 === sha256 ? 'same' : 'other';
  if (version !== undefined && (version === object.version || (tag && tag === tagOf(version)))) return 'same';
  if (object.mtimeMs === undefined) return 'unknown';
  return Math.abs(object.mtimeMs - mtimeMs) <= TIME_TOLERANCE_MS ? 'likely' : 'other';
}

/** Holders by each thing that survives a copy or a move on some kind of target. */
class Index {
  readonly #holders = new Map<string, Holder[]>();

  constructor(holders: Holder[]) {
    for (const holder of holders) {
      const { object, path, tag } = holder;
      const clues = [
        `tag ${tag}`,
        `tag ${tagOf(object.version)}`,
        `key ${path}`,
        `name ${splitKey(path)[1]}`,
        `size ${object.size}`,
      ];
      if (object.checksums.sha256) clues.push(`sha ${object.checksums.sha256}`);
      if (object.mtimeMs !== undefined) clues.push(`time ${Math.round(object.mtimeMs)}`);
      for (const clue of new Set(clues)) {
        const alike = this.#holders.get(clue);
        if (!alike) this.#holders.set(clue, [holder]);
        else if (alike.length < MOST_ALIKE) alike.push(holder);
      }
    }
  }

  /** The most telling clues come first. */
  candidatesFor(known: KnownFile): Holder[] {
    const { sha256, version = '', mtimeMs, size } = known.record;
    const key = keyOf(known);
    const clues = [
      `sha ${sha256}`,
      `tag ${tagOf(version)}`,
      `key ${key}`,
      `name ${splitKey(key)[1]}`,
      `time ${Math.round(mtimeMs)}`,
      `size ${size}`,
    ];
    return [...new Set(clues.flatMap((clue) => this.#holders.get(clue) ?? []))];
  }
}

const objectsIn = (entries: ListEntry[]): RemoteObject[] =>
  entries.filter((entry) => entry.type === 'object');

/**
 * Finds the bytes of a recorded file. It goes by what the target holds and not by later records, so it also
 * finds what another tool moved, and works on a copy of the target.
 */
export class Finder {
  readonly #objects: HistoryObjects;
  readonly #path: string;
  readonly #live: Map<string, RemoteObject>;
  readonly #wide = new Map<string, Promise<Index>>();
  #versions: Promise<Version[]> | undefined;
  #near: Promise<Index> | undefined;

  /** `live` is what is at and below `path` now. */
  constructor(objects: HistoryObjects, path: string, live: Map<string, RemoteObject>) {
    this.#objects = objects;
    this.#path = path;
    this.#live = live;
  }

  /** `live` has been filled anew. */
  forgetLive(): void {
    this.#wide.delete(this.#path);
  }

  /** Those of the path and of all below it. */
  versions(): Promise<Version[]> {
    return (this.#versions ??= listVersions(this.#objects, this.#path, undefined));
  }

  async find(known: KnownFile): Promise<RemoteObject | undefined> {
    const present = this.#live.get(keyOf(known));
    if (present && likeness(known, present) === 'same') return present;
    const near = await (this.#near ??= this.versions().then((versions) => new Index(versions)));
    const kept = await this.#firstSame(known, near.candidatesFor(known));
    return kept ?? this.#choose(known, (await this.#wideIndex(known)).candidatesFor(known));
  }

  /** Asks the target for what a listing leaves out. */
  async probe(known: KnownFile, listed: RemoteObject): Promise<Likeness> {
    const object = listed.mtimeMs === undefined ? await this.#objects.stat(listed.key) : listed;
    const verdict = object ? likeness(known, object) : 'other';
    const sha256 =
      verdict !== 'same' && isVerbatim(known) && listed.size === known.record.size
        ? await this.#objects.sha256Of?.(listed.key)
        : undefined;
    return sha256 ? (sha256 === known.record.sha256 ? 'same' : 'other') : verdict;
  }

  /** A copy takes no condition on its source, so a version may hold a later content than its tag says. */
  async #firstSame(known: KnownFile, candidates: Holder[]): Promise<RemoteObject | undefined> {
    const proven = candidates.find(({ object }) => likeness(known, object) === 'same');
    if (proven) return proven.object;
    for (const { object, tag } of candidates) {
      if (likeness(known, object, tag) !== 'same') continue;
      const described = object.mtimeMs === undefined ? await this.#objects.stat(object.key) : object;
      if (described && likeness(known, described, tag) === 'same') return object;
    }
    return undefined;
  }

  async #choose(known: KnownFile, candidates: Holder[]): Promise<RemoteObject | undefined> {
    const same = await this.#firstSame(known, candidates);
    if (same) return same;
    const judged = candidates.map(({ object }) => ({ object, verdict: likeness(known, object) }));
    const distance = ({ mtimeMs }: RemoteObject): number =>
      Math.round(Math.abs((mtimeMs ?? known.record.mtimeMs) - known.record.mtimeMs));
    // A file that was only touched has a new time in its record and the old one on its object.
    const possible = judged.filter(
      ({ object, verdict }) =>
        verdict !== 'other' ||
        (isVerbatim(known) && object.size === known.record.size && !object.checksums.sha256),
    );
    for (const { object } of possible
      .sort((one, other) => distance(one.object) - distance(other.object))
      .slice(0, MOST_PROBES)) {
      if (['same', 'likely'].includes(await this.probe(known, object))) return object;
    }
    return undefined;
  }

  /** A file may have been moved anywhere in its folder. One that was sent by hand is looked for in its directory. */
  #wideIndex(known: KnownFile): Promise<Index> {
    const { place } = known;
    const directory = isWithin(this.#path, splitKey(keyOf(known))[0])
      ? this.#path
      : splitKey(keyOf(known))[0];
    const root = place.kind === 'folder' ? place.prefix : directory;
    const index = this.#wide.get(root) ?? this.#indexBelow(root, place);
    this.#wide.set(root, index);
    return index;
  }

  async #indexBelow(root: string, place: Place): Promise<Index> {
    const live =
      root === this.#path
        ? [...this.#live.values()]
        : objectsIn(await this.#objects.list(root)).filter(({ key }) => !isOwnKey(key));
    const versions = await listVersions(this.#objects, root, place.kind === 'folder' ? root : undefined);
    return new Index([...live.map((object) => ({ object, path: object.key, tag: '' })), ...versions]);
  }
}
