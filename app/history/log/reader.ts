import { hasCode } from '../../api/errors.ts';
import type { HistoryObjects } from '../ports.ts';
import {
  decodeLog,
  type LogLine,
  mayKeepDeleted,
  MOST_BYTES,
  type SyncedMark,
  UnreadableLog,
} from './format.ts';
import {
  type CheckpointPart,
  checkpointsOf,
  directoryOf,
  type Log,
  type Place,
  type Segment,
  segmentsAfter,
} from './layout.ts';

/** Decrypts a file of an encrypted folder's log. It throws `UnreadableLog` for a damaged one. */
export type Unseal = (key: string, bytes: Uint8Array) => Promise<Uint8Array>;

type LogFile = Segment | CheckpointPart;

/** This holds the log of two million files, which a restore reads once for each shard. */
const MOST_CACHED_BYTES = 128 * 1024 * 1024;

/** What a moment is read from: the newest checkpoint before it, and the segments that began between the two. */
function filesFor(log: Log, at: number): { checkpoint: CheckpointPart[]; segments: Segment[] } {
  const checkpoint = checkpointsOf(log).find(([part]) => part && part.time <= at) ?? [];
  return {
    checkpoint,
    segments: segmentsAfter(log, checkpoint[0]?.last ?? 0).filter(({ time }) => time <= at),
  };
}

/** The earliest moment that a log can tell of. */
export function beginningOf(log: Log): number {
  const starts = [...checkpointsOf(log).flat(), ...log.segments.filter(({ first }) => first === 1)];
  return (starts.length > 0 ? starts : log.segments).reduce(
    (least, { time }) => Math.min(least, time),
    Infinity,
  );
}

/** A log's owner merges its files, so one that was just listed may be gone. `read` must list them itself. */
export async function againIfMerged<Result>(read: () => Promise<Result>): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await read();
    } catch (error) {
      if (!hasCode(error, 'not-found') || attempt === 4) throw error;
    }
  }
}

/** Reads logs. A file that cannot be read is passed over, and named in `damage`. */
export class LogReader {
  /** What is wrong, by key. */
  readonly damage = new Map<string, string>();

  readonly #objects: HistoryObjects;
  readonly #unseal: Unseal | undefined;
  readonly #cache = new Map<string, Uint8Array>();
  #cachedBytes = 0;

  constructor(objects: HistoryObjects, unseal?: Unseal) {
    this.#objects = objects;
    this.#unseal = unseal;
  }

  /** In order, the lines that make up a log's state at a moment. `since` leaves out files that are all older. */
  async replay(
    place: Place,
    log: Log,
    at: number,
    visit: (line: LogLine) => void,
    since = -Infinity,
  ): Promise<void> {
    const { checkpoint, segments } = filesFor(log, at);
    const firstNeeded = segments.findLastIndex(({ time }) => time <= since);
    const needsCheckpoint = firstNeeded < 0 && (checkpoint[0]?.time ?? Infinity) > since;
    for (const part of needsCheckpoint ? checkpoint : [])
      for (const line of await this.lines(part)) if (line) visit(line);
    const needed = segments.slice(Math.max(firstNeeded, 0));
    const after = firstNeeded > 0 ? (needed[0]?.first ?? 1) - 1 : (checkpoint[0]?.last ?? 0);
    await this.follow(place, { ...log, segments: needed }, after, (line) => line.time <= at && visit(line));
  }

  /** The lines after a number. False if some of them could not be read. */
  async follow(place: Place, log: Log, after: number, visit: (line: LogLine) => unknown): Promise<boolean> {
    let isWhole = true;
    for (const segment of segmentsAfter(log, after)) {
      const isGap = segment.first > after + 1;
      if (isGap)
        this.damage.set(
          `${directoryOf(place)}/${log.name}`,
          `lacks its records ${after + 1} to ${segment.first - 1}`,
        );
      for (const line of (await this.lines(segment)).slice(Math.max(0, after + 1 - segment.first)))
        if (line) visit(line);
      isWhole &&= !isGap && !this.damage.has(segment.key);
      after = segment.last;
    }
    return isWhole;
  }

  /** When the log's computer was last in step, as of a moment. */
  async lastMark(log: Log, at: number): Promise<SyncedMark | undefined> {
    const { checkpoint, segments } = filesFor(log, at);
    for (const file of [...checkpoint, ...segments].reverse()) {
      const mark = (await this.lines(file)).findLast((line) => line?.change === 'synced' && line.time <= at);
      if (mark) return mark as SyncedMark;
    }
    return undefined;
  }

  /** False if nothing in the log, as it is now, is of a deleted file whose object stays. */
  async mayKeepDeleted(log: Log): Promise<boolean> {
    const { checkpoint, segments } = filesFor(log, Infinity);
    try {
      for (const file of [...checkpoint, ...segments])
        if (mayKeepDeleted(await this.#bytes(file))) return true;
      return false;
    } catch (error) {
      if (error instanceof UnreadableLog) return true;
      throw error;
    }
  }

  /** A line that is no valid record is undefined. */
  async lines(file: LogFile): Promise<(LogLine | undefined)[]> {
    try {
      const lines = decodeLog(await this.#bytes(file));
      if ('first' in file && lines.length !== file.last - file.first + 1)
        throw new UnreadableLog('is damaged or cut short');
      if (lines.includes(undefined)) this.damage.set(file.key, 'has records that are not valid');
      return lines;
    } catch (error) {
      if (!(error instanceof UnreadableLog)) throw error;
      this.damage.set(file.key, error.message);
      return [];
    }
  }

  async #bytes(file: LogFile): Promise<Uint8Array> {
    if (file.size > MOST_BYTES) throw new UnreadableLog('is too large');
    const cached = this.#cache.get(file.key);
    if (cached) return cached;
    if (file.sealed && !this.#unseal) throw new UnreadableLog('is encrypted');
    const stored = await this.#objects.get(file);
    const bytes = file.sealed && this.#unseal ? await this.#unseal(file.key, stored) : stored;
    if ((this.#cachedBytes += bytes.length) <= MOST_CACHED_BYTES) this.#cache.set(file.key, bytes);
    return bytes;
  }
}
