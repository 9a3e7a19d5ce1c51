import { mapInParallel } from '../../support/concurrency.ts';
import { Turn } from '../../support/take-turns.ts';
import type { ListEntry, RemoteObject } from '../../targets/contract.ts';
import { nameOf, parentOf } from '../../api/key-parts.ts';
import { isOwnKey } from '../../api/file-types.ts';
import type { PlaceLogs } from '../log/layout.ts';
import { idOf, isWithin, type Known, type Moment, readMoment } from '../log/moment.ts';
import type { LogReader } from '../log/reader.ts';
import type { HistoryObjects } from '../ports.ts';
import type { DirectoryEntry, LinkEntry } from '../record.ts';
import { Finder, keyOf, type KnownFile, likeness } from './finder.ts';
import { Moves } from './moves.ts';
import { PackedListing, type Shard, shardOf, shardsFor } from './shards.ts';

const PARALLEL_PROBES = 8;

export interface PlannedFile {
  object: RemoteObject;
  /** Its record, unless the history does not know it. */
  known?: KnownFile;
  /** The object has changed since that record, which then says only how it is encoded and who may read it. */
  isNewer?: boolean;
}

/** Everything is by its path on the target. A plan has the files of one shard, and all directories and links. */
export interface RestorePlan {
  files: Map<string, PlannedFile>;
  directories: Map<string, Omit<DirectoryEntry, 'type'>>;
  links: Map<string, LinkEntry>;
  /** The recorded files whose bytes are no longer on the target. */
  missing: Map<string, KnownFile>;
  /** What the target holds that is no plain file, with the reason. */
  skipped: Map<string, string>;
  /** Whether any record tells of the path. */
  isRecorded: boolean;
}

export interface PlanRequest {
  /** `Infinity` for the present. */
  at: number;
  withDeleted?: boolean;
}

const isFile = (known: Known): known is KnownFile => known.record.type === 'file';

/** Joins what the logs say of a path with what the target holds. One planner can plan many moments. */
export class RestorePlanner {
  readonly #objects: HistoryObjects;
  readonly #reader: LogReader;
  readonly #places: PlaceLogs[];
  readonly #path: string;
  #listing: Promise<PackedListing> | undefined;
  /** These two belong to the shard that was planned last. */
  #shard: { index: number; has: Shard } = { index: -1, has: () => true };
  readonly #live = new Map<string, RemoteObject>();

  readonly #finder: Finder;
  #moves: Promise<Moves> | undefined;

  constructor(objects: HistoryObjects, reader: LogReader, places: PlaceLogs[], path: string) {
    this.#objects = objects;
    this.#reader = reader;
    this.#places = places;
    this.#path = path;
    this.#finder = new Finder(objects, path, this.#live);
  }

  /** How many plans it takes to cover a moment. */
  async shards(): Promise<number> {
    return shardsFor((await this.#listed()).size);
  }

  /** One plan may be made at a time. */
  async plan(request: PlanRequest, shard = 0): Promise<RestorePlan> {
    const isLoaded = shard === this.#shard.index;
    this.#shard = { index: shard, has: shardOf(shard, await this.shards()) };
    const moment = await this.#momentAt(request.at);
    if (!isLoaded) await this.#loadObjects(moment);
    const plan: RestorePlan = {
      files: new Map(),
      directories: new Map(),
      links: new Map(),
      missing: new Map(),
      skipped: new Map(),
      isRecorded: moment.size > 0,
    };
    const unexplained = new Map([...this.#live].filter(([key]) => this.#shard.has(key)));
    const unsettled = [...this.#unsettled(moment, request, plan, unexplained)];
    if (request.at !== Infinity && (await this.shards()) > 1)
      await this.#loadLookalikes(unsettled.map(([, known]) => known));
    await mapInParallel(unsettled, PARALLEL_PROBES, ([path, known]) =>
      known.record.change === 'delete'
        ? this.#planDeleted(path, known, request, plan, unexplained)
        : this.#planFile(path, known, request, plan),
    );
    await this.#planUnexplained(unexplained, request, plan);
    if (request.withDeleted) await this.#planDeletedVersions(moment, request, plan);
    if (request.at === Infinity) this.#planOtherEntries(await this.#listed(), moment, plan);
    return plan;
  }

  /** Plans all that needs no request, and yields the files that do. */
  *#unsettled(
    moment: Moment,
    { withDeleted }: PlanRequest,
    plan: RestorePlan,
    unexplained: Map<string, RemoteObject>,
  ): Generator<[string, KnownFile]> {
    for (const known of moment.values()) {
      const { record, path } = known;
      const isDeleted = record.change === 'delete';
      if (isFile(known)) {
        const object = this.#live.get(keyOf(known));
        if (!isDeleted) unexplained.delete(keyOf(known));
        if (!isDeleted && object && likeness(known, object) === 'same')
          plan.files.set(path, { object, known });
        else if (!isDeleted || object || withDeleted) yield [path, known];
      } else if (isDeleted) continue;
      else if (record.type === 'link') plan.links.set(path, record);
      else if (record.type === 'directory') plan.directories.set(path, record);
    }
  }

  /** For the present, the listing overrules the record. */
  async #planFile(path: string, known: KnownFile, { at }: PlanRequest, plan: RestorePlan): Promise<void> {
    const present = this.#live.get(keyOf(known));
    const object =
      at === Infinity ? present : ((await this.#finder.find(known)) ?? (await this.#whereMoved(known)));
    if (!object) plan.missing.set(path, known);
    else
      plan.files.set(path, {
        object,
        known,
        isNewer: at === Infinity && (await this.#isNewer(known, object)),
      });
  }

  /** `mv` may take a file anywhere, and a moved object that is packed or encrypted may match only its later record. */
  async #whereMoved(known: KnownFile): Promise<RemoteObject | undefined> {
    const moves = await (this.#moves ??= Moves.read(this.#reader, this.#places));
    for (const moved of moves.following(known)) {
      const elsewhere = !this.#shard.has(keyOf(moved)) && (await this.#objects.stat(keyOf(moved)));
      const object =
        elsewhere && !(await this.#isNewer(moved, elsewhere)) ? elsewhere : await this.#finder.find(moved);
      const isSame = known.record.sha256 !== undefined && known.record.sha256 === moved.record.sha256;
      if (object && (isSame || !(await this.#isNewer(known, object)))) return object;
    }
    return undefined;
  }

  async #isNewer(known: KnownFile, object: RemoteObject): Promise<boolean> {
    return !['same', 'likely'].includes(await this.#finder.probe(known, object));
  }

  async #planDeleted(
    path: string,
    known: KnownFile,
    { at, withDeleted }: PlanRequest,
    plan: RestorePlan,
    unexplained: Map<string, RemoteObject>,
  ): Promise<void> {
    const { stays, movedTo, time } = known.record;
    const present = this.#live.get(keyOf(known));
    const verdict = present && likeness(known, present);
    const isLeftOver =
      present &&
      stays &&
      (verdict === 'same' ||
        verdict === 'likely' ||
        present.storedAt <= time ||
        !(await this.#isNewer(known, present)));
    if (present && (isLeftOver || at !== Infinity)) unexplained.delete(present.key);
    if (!withDeleted || movedTo !== undefined || unexplained.has(keyOf(known))) return;
    const object = await this.#finder.find(known);
    if (object) plan.files.set(path, { object, known });
  }

  /** An object without a record was written by another tool. It belongs to a past moment only if it was there by then. */
  async #planUnexplained(
    unexplained: Map<string, RemoteObject>,
    { at }: PlanRequest,
    plan: RestorePlan,
  ): Promise<void> {
    for (const [key, { storedAt }] of unexplained) if (storedAt > at) unexplained.delete(key);
    if (at !== Infinity && unexplained.size > 0) {
      // Some targets keep an object's time when it is moved, and all have clocks of their own.
      const present = await this.#momentAt(Infinity);
      for (const known of present.values()) if (isFile(known)) unexplained.delete(keyOf(known));
    }
    for (const [key, object] of unexplained) if (!plan.files.has(key)) plan.files.set(key, { object });
  }

  /** A checkpoint forgets the deletions of a mirror, but the version store still has their files. */
  async #planDeletedVersions(moment: Moment, { at }: PlanRequest, plan: RestorePlan): Promise<void> {
    const recorded = new Set([...moment.values()].filter(isFile).map(keyOf));
    const versions = (await this.#finder.versions()).filter(
      ({ reason, keptAt, path }) => reason === 'deleted' && keptAt <= at && this.#shard.has(path),
    );
    for (const { path, object } of versions.sort((one, other) => other.keptAt - one.keptAt)) {
      if (!recorded.has(path) && !plan.files.has(path)) plan.files.set(path, { object });
    }
  }

  /** Adds the empty directories that only the target knows of. */
  #planOtherEntries(listing: PackedListing, moment: Moment, plan: RestorePlan): void {
    const filled = new Set<string>();
    const fill = (key: string): void => {
      for (let parent = parentOf(key); parent && !filled.has(parent); parent = parentOf(parent))
        filled.add(parent);
    };
    const others: ListEntry[] = [];
    for (const { path } of moment.values()) fill(path);
    for (const page of listing.pages()) {
      for (const { key } of page) fill(key);
      others.push(...page.filter(({ type }) => type !== 'object'));
    }
    for (const entry of others) {
      if (moment.has(idOf(entry.type === 'directory' ? 'directory' : 'link', entry.key))) continue;
      if (entry.type === 'skipped') plan.skipped.set(entry.key, entry.reason);
      else if (!filled.has(entry.key)) plan.directories.set(entry.key, {});
    }
  }

  #momentAt(at: number): Promise<Moment> {
    return readMoment(this.#reader, this.#places, this.#path, at, this.#shard.has);
  }

  #listed(): Promise<PackedListing> {
    return (this.#listing ??= this.#list());
  }

  async #list(): Promise<PackedListing> {
    const path = this.#path;
    const listing = new PackedListing();
    const sift = (page: ListEntry[]): ListEntry[] => {
      listing.add(page.filter(({ key }) => isWithin(path, key) && !isOwnKey(key.slice(path.length))));
      return [];
    };
    sift(await this.#objects.list(path, { sift }));
    return listing;
  }

  /** Another tool may have moved a file to a key of another shard, where it has kept its version or its name and size. */
  async #loadLookalikes(sought: KnownFile[]): Promise<void> {
    const clues = new Set(
      sought.flatMap((known) => [known.record.version, `${known.record.size} ${nameOf(known.path)}`]),
    );
    await this.#load(({ key, size, version }) => clues.has(version) || clues.has(`${size} ${nameOf(key)}`));
  }

  async #load(isWanted: (object: RemoteObject) => boolean): Promise<void> {
    const turn = new Turn();
    this.#finder.forgetLive();
    for (const page of (await this.#listed()).pages()) {
      for (const entry of page)
        if (entry.type === 'object' && isWanted(entry)) this.#live.set(entry.key, entry);
      if (turn.over) await turn.next();
    }
  }

  /** The path may also be that of one file, which no listing below it shows. */
  async #loadObjects(moment: Moment): Promise<void> {
    const path = this.#path;
    const listing = await this.#listed();
    this.#live.clear();
    await this.#load(({ key }) => this.#shard.has(key));
    const known = moment.get(idOf('file', path));
    const keys =
      known && isFile(known) ? [keyOf(known)] : path && listing.size === 0 ? [path, `${path}.age`] : [];
    for (const key of keys) {
      const object = await this.#objects.stat(key);
      if (object) return void this.#live.set(object.key, object);
    }
  }
}
