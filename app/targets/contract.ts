/*
 * What every kind of target implements. A target makes one attempt at each call and throws a
 * `LonghaulError`; retries, timeouts, waiting out an outage and progress wrap it from outside.
 * Every call may run twice. Keys are relative, with `/` between names and no `.` or `..`.
 */
import type { FileHandle } from 'node:fs/promises';

/** In lowercase hex. */
export interface Checksums {
  md5?: string;
  sha256?: string;
  crc32c?: string;
  /** S3's multipart ETag: the MD5 of the parts' joined MD5s, then `-COUNT`. */
  partsMd5?: string;
  /** `md5` or `partsMd5` is an ETag that may be no checksum: a match is proof, and a mismatch is not. */
  tentative?: true;
}

/** Of bytes that Longhaul read. `crc32c` is there when `limits.needsCrc32c`. */
export type Digests = Checksums & { sha256: string };

/** Bytes to send. They can be read again and again until the call ends, and not after. */
export interface Payload {
  size: number;
  md5: string;
  /** Counts as progress as it is consumed. `start` skips bytes that the target already holds. */
  read(start?: number): AsyncIterable<Uint8Array>;
  /** All of it, when it is small enough to hand to a socket in one write. */
  bytes?: Uint8Array;
}

/** Goes with every call. */
export interface Call {
  signal: AbortSignal;
  /** Holds off the stall timeout during work that reads no payload. */
  keepAlive(): void;
  /**
   * A target that buffers the payload reports how many `bytes` have really arrived. One that resumes within a
   * part reports how much of the payload is `kept` whenever it learns that, which makes the attempt no failure.
   */
  report(progress: { bytes?: number; kept?: number; note?: string }): void;
  /** The link drops too often for this call, so a smaller page or a way that can resume is worth further requests. */
  mayBeCut?: boolean;
}

export interface ObjectSpec {
  key: string;
  size: number;
  mtimeMs: number;
  /** The same time in nanoseconds, as digits, for a target whose other clients compare that finely. */
  mtimeNs?: string;
  /** The file is still being written, so a longer version will follow. */
  growing?: true;
  executable?: boolean;
  /** The permission bits. A target with permissions of its own makes the file no more open than this. */
  mode?: number;
  contentType?: string;
  cacheControl?: string;
  metadata?: Record<string, string>;
  /** Write only over this version, or with `null` only if absent; else throw `precondition`. */
  ifVersion?: string | null;
}

export interface RemoteObject {
  key: string;
  size: number;
  /** Opaque. Changes whenever the content does, and is the same from `put`, `stat` and `list`. */
  version: string;
  /** When the target took it. */
  storedAt: number;
  /** The file's own time and mode. A listing may lack what `stat` has. */
  mtimeMs?: number;
  executable?: boolean;
  mode?: number;
  contentType?: string;
  checksums: Checksums;
}

export interface ObjectBody extends AsyncIterable<Uint8Array> {
  /** What the reply tells of the object and a listing does not, which saves a `stat` for each download. */
  recorded?: Pick<RemoteObject, 'mtimeMs' | 'executable' | 'mode' | 'checksums'>;
}

export type ListEntry =
  | ({ type: 'object' } & RemoteObject)
  /** Every subdirectory in a shallow listing; at least the empty ones in a recursive one. */
  | { type: 'directory'; key: string }
  /** There, but no plain file: a link, a native document, a second file of one name. */
  | { type: 'skipped'; key: string; reason: string };

export interface ListQuery {
  /** A directory, without a trailing `/`; empty for the root. One that does not exist is empty. */
  prefix: string;
  recursive: boolean;
  cursor?: string;
}

export interface ListPage {
  /** May be empty while there is a cursor. In no promised order. */
  entries: ListEntry[];
  cursor?: string;
}

export interface Stored {
  /** Whether the target vouched for a checksum of these bytes. */
  confirmed: boolean;
  version?: string;
  /** Shown in the history. */
  note?: string;
}

/** An upload in parts. All of it is journalled before the first part is sent. */
export interface Session {
  /** Whatever `begin` returned. It may be a credential, and is never logged. */
  id: string;
  object: ObjectSpec;
  /** Of every part but the last. */
  partSize: number;
}

export interface Part {
  /** From 1. */
  number: number;
  offset: number;
  size: number;
  md5: string;
  /** On the last part, for protocols in which that part commits the object. */
  whole?: Digests;
}

export interface StoredPart {
  number: number;
  md5: string;
  /** Whatever `sendPart` returned, such as an ETag. */
  receipt: string;
}

export type Held =
  | { type: 'parts'; parts: StoredPart[] }
  /** That many bytes from the start. */
  | { type: 'offset'; bytes: number }
  /** The target cannot say, so the journal is believed. */
  | { type: 'unknown' };

export interface PartRules {
  /** A file above this size goes in parts. */
  threshold: number;
  /** Part sizes are this, doubled as often as `maxCount` demands, up to `maxSize`. */
  size: number;
  maxSize: number;
  maxCount: number;
  /** Otherwise one at a time, in order. */
  parallel: boolean;
  /** A smaller part size that the target takes too, for a link that drops. */
  leastSize?: number;
  /** A larger part size for a good link, which stands idle between parts that go one at a time. */
  largeSize?: number;
  /** Set where a part that is cut is kept, but for at most this many bytes, and `sendPart` goes on from there. */
  resumesEvery?: number;
}

/**
 * Joins a part on the server from pieces of any size. It is the last resort where no whole part gets through.
 * The session's `abort` and `complete` remove whatever is left of it.
 */
export interface Gathering {
  /** The most that one piece may hold. */
  mostBytes: number;
  /** What the pieces cost, in words for the user, such as “4 requests each”. */
  cost: string;
  hasBegun(session: Session, part: Part): boolean;
  /** Returns how much of the part is gathered, and readies the next piece. Throws `rejected` if it cannot work. */
  prepare(session: Session, part: Part, call: Call): Promise<number>;
  /** Sends the piece that follows what `prepare` reported. */
  send(session: Session, part: Part, payload: Payload, call: Call): Promise<void>;
  /** Makes the gathered bytes the session's part, and returns its receipt. */
  finish(session: Session, part: Part, call: Call): Promise<string>;
  /** Removes the gathered bytes, once the part's receipt is journalled. */
  discard(session: Session, part: Part, call: Call): Promise<void>;
}

/** Each throws `session-gone` for a session that the target no longer has. */
export interface Sessions {
  rules: PartRules;
  begin(object: ObjectSpec, partSize: number, call: Call): Promise<string>;
  /** Where the server chooses the part size: what it chose for the session that `begin` returned. */
  partSizeOf?(id: string): number;
  /** Where `rules.parallel` holds for some sessions only: whether this one takes its parts one at a time. */
  inOrder?(session: Session): boolean;
  held(session: Session, call: Call): Promise<Held>;
  /** Ends when the whole part is held. A sequential target skips what it already has of it. */
  sendPart(session: Session, part: Part, payload: Payload, call: Call): Promise<string>;
  gathering?: Gathering;
  /** Takes the part from the same range of the stored object. Undefined unless the copy has `part.md5`. */
  copyPart?(session: Session, part: Part, call: Call): Promise<string | undefined>;
  /** Only now may the object appear. Succeeds again if an earlier attempt did and its answer was lost. */
  complete(session: Session, parts: StoredPart[], whole: Digests, call: Call): Promise<Stored>;
  /** Succeeds if it is already gone. */
  abort(session: Session, call: Call): Promise<void>;
  /** Aborts unfinished uploads of this key, whose ids were lost with an answer or a journal. */
  abortStrays?(key: string, call: Call): Promise<void>;
}

export interface Limits {
  maxObjectSize: number;
  /** The most requests worth having open at once. */
  concurrency: number;
  /** How many small files to begin with, where each takes several round trips. The default is 8. */
  firstConcurrency?: number;
  /** Whether `ifVersion` is checked in the same step as the write. Elsewhere it is checked just before. */
  atomicConditions: boolean;
  needsCrc32c?: boolean;
  /** Whether `complete` needs the MD5 of the whole file. */
  needsMd5?: boolean;
  /** Replaces the user's stall timeout, for a link where silence is normal. */
  stallSeconds?: number;
}

export interface ShareRequest {
  /** `public` is the lasting address, and may change who can read the object. */
  type: 'download' | 'upload' | 'public';
  expiresSeconds: number;
  /** For a `public` link of a kind that can resize or convert what it delivers. */
  transformation?: string;
}

export interface ShareLink {
  url: string;
  expiresAt?: number;
}

/** A hint that a key has been written or emptied. */
export interface ChangedKey {
  key: string;
  isGone: boolean;
}

export interface RemoteChanges {
  cursor: string;
  /** Whether anything may have changed since the cursor that was given. */
  changed: boolean;
  /** The files that did, of those in directories that have been listed. Without it, only a listing can tell. */
  entries?: ChangedKey[];
}

/** The files of a target that is a disk of this computer, for a caller that writes and verifies them itself. */
export interface LocalFiles {
  locate(key: string, call: Call): Promise<{ path: string; object: RemoteObject } | undefined>;
  /** `fill` writes a temporary file, which gets its time and its name unless `fill` throws. */
  write(
    object: ObjectSpec,
    fill: (file: FileHandle, path: string) => Promise<void>,
    call: Call,
  ): Promise<RemoteObject>;
}

/** The optional methods are there exactly when the kind declares the ability. */
export interface Target {
  limits: Limits;
  /** Why this key cannot be stored, in plain words. Asks nothing of the network. */
  nameProblem(key: string): string | undefined;
  /** Two names with one fold are one object there. Left out where all names are distinct. */
  foldName?(name: string): string;
  /** The cheapest request that shows that the target answers. */
  probe(call: Call): Promise<void>;
  /** For "Test connection": shows that writing works too, and leaves nothing behind. May tell what it found. */
  test?(call: Call): Promise<string[] | void>;
  /** Stores a whole object, or leaves what was there. */
  put(object: ObjectSpec, payload: Payload, digests: Digests, call: Call): Promise<Stored>;
  /** Ability `resume`. */
  sessions?: Sessions;
  localFiles?: LocalFiles;

  /** Ability `list`. A listing that fails throws; it never comes back short. */
  list?(query: ListQuery, call: Call): Promise<ListPage>;
  stat?(key: string, call: Call): Promise<RemoteObject | undefined>;
  /** For a target that keeps no checksums but can work them out without a download. */
  checksum?(key: string, call: Call): Promise<Checksums>;
  /** For a target with a changes feed, which is cheaper than listing. */
  changes?(cursor: string | undefined, call: Call): Promise<RemoteChanges>;
  /** Ability `get`. `end` is exclusive. Throws `precondition` if the object is no longer `version`. */
  get?(key: string, range: { start: number; end: number; version?: string }, call: Call): Promise<ObjectBody>;
  /** Ability `copy`: on the server, at any size, keeping mtime. `ifVersion` is about `to`. */
  copy?(from: string, to: string, options: Pick<ObjectSpec, 'ifVersion'>, call: Call): Promise<RemoteObject>;
  /** Where that is cheaper than a copy and a delete. A kind that cannot copy declares the ability `move`. */
  move?(from: string, to: string, options: Pick<ObjectSpec, 'ifVersion'>, call: Call): Promise<RemoteObject>;
  /** Ability `delete`. Succeeds if it is already gone. */
  delete?(key: string, options: { ifVersion?: string }, call: Call): Promise<void>;
  makeDirectory?(key: string, call: Call): Promise<void>;
  /** Leaves a directory that is not empty. */
  removeDirectory?(key: string, call: Call): Promise<void>;
  /** Abilities `share` and `share-upload`. */
  share?(key: string, request: ShareRequest, call: Call): Promise<ShareLink>;
  /** Ability `search`: lines of text. */
  search?(query: string, call: Call): Promise<string[]>;

  close?(): Promise<void>;
}
