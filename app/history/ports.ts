/* What the rest of Longhaul asks of history, and what history asks of a target. */
import { LonghaulError } from '../api/errors.ts';
import type { ListEntry, RemoteObject } from '../targets/contract.ts';
import type { Change, HistoryRecord } from './record.ts';

/**
 * Why a version is leaving its key. A `replaced` one thins out with age, and a `deleted` one stays for all
 * the days that are set. A `last` one never expires: its file was deleted from a backup, or freed, or was
 * never this computer's, and another file now takes the name.
 */
export type KeepReason = 'replaced' | 'deleted' | 'last';

/** The object of a `freed` file may be its only copy, so it is kept as a `last` one even where versions are off. */
export type LeaveReason = KeepReason | 'freed';

export type StoredVersion = Pick<RemoteObject, 'key' | 'version' | 'size'>;

export interface KeptVersion {
  /** Where the version lies now. */
  key: string;
  /** The target cannot copy, so the object was moved: its key is free, and a write must expect that. */
  moved: boolean;
  /** For a write that then failed: moves a moved object back. It does nothing for a copy. */
  putBack(): Promise<void>;
  /** For a write that turned out to store the same bytes, so that there is nothing to keep. */
  discard(): Promise<void>;
}

/** The files of the last-synced tree. */
export interface SyncedFiles {
  count: number;
  has(path: string): boolean;
  /** The paths at and below which it may differ from the target: what cannot be read here, or failed to sync. */
  unseen: string[];
}

/** The history of one folder at one destination, or of all that is sent by hand to one target. */
export interface PlaceHistory {
  /** Writes one journal row, in the same transaction as the change of the last-synced tree, and no more. */
  record(change: Change): void;
  /** A pass has ended with nothing left to do. `lookedAt` is when its last look at the target began. */
  inStep(lookedAt: number, synced?: SyncedFiles): void;
  /** Writes the waiting records to the target. Await it before calling a folder synced. A refusal is no error. */
  flush(): Promise<void>;
  /**
   * Keeps an object on the server, just before the request that replaces it. Undefined if versions are off,
   * the key may not keep them, or the object is gone. Any other failure is thrown, and must stop the write.
   */
  keep(object: StoredVersion, reason: LeaveReason): Promise<KeptVersion | undefined>;
  /**
   * For a deletion by one move: gives `moveTo` the key in the version store to move the object to.
   * False, with nothing done, if versions are off.
   */
  keepByMove(object: StoredVersion, moveTo: (key: string) => Promise<unknown>): Promise<boolean>;
  /**
   * What other computers have changed since the last call, oldest first, for one request if that is nothing.
   * A move comes as a deletion with `movedTo`, and then the move itself.
   * These are hints: ask the target before acting on one. Undefined means that there is no telling, as on
   * the first call or with a damaged log, and calls for a listing, which must begin after this call.
   */
  news(): Promise<HistoryRecord[] | undefined>;
}

/** A target, by key, with retries seen to. */
export interface HistoryObjects {
  /** All that is below the prefix, or with `shallow` directly in it, or an error. Only what `sift` gives of each page is kept. */
  list(
    prefix: string,
    options?: { shallow?: boolean; sift?(page: ListEntry[]): ListEntry[] },
  ): Promise<ListEntry[]>;
  stat(key: string): Promise<RemoteObject | undefined>;
  /** Where the target keeps no checksums but can work one out without a download. */
  sha256Of?(key: string): Promise<string | undefined>;
  /** For small objects only, as is `put`. */
  get(object: Pick<RemoteObject, 'key' | 'size'>): Promise<Uint8Array>;
  put(key: string, bytes: Uint8Array): Promise<void>;
  copy?(from: string, to: string, ifVersion: string | null): Promise<RemoteObject>;
  move?(from: string, to: string, ifVersion: string | null): Promise<RemoteObject>;
  delete(key: string): Promise<void>;
  removeDirectory(key: string): Promise<void>;
}

/** The key may not do this, or the target cannot: asking again would change nothing. */
export function isRefusal(error: unknown): boolean {
  return (
    error instanceof LonghaulError && !error.code && (error.kind === 'auth' || error.kind === 'rejected')
  );
}

/** For a target that cannot keep history, and for a dry run. */
export const NO_HISTORY: PlaceHistory = {
  record() {},
  inStep() {},
  flush: async () => {},
  async keep({ key }, reason) {
    if (reason !== 'freed') return undefined;
    throw new LonghaulError(
      'rejected',
      `“${key}” is the only copy of a freed file, and this target keeps no versions.`,
      {
        remedy: 'Give the new file another name.',
      },
    );
  },
  keepByMove: async () => false,
  news: async () => undefined,
};
