import type { MomentEntry, MomentInfo, Timeline } from '../../api/commands/restore.ts';
import { joinKey } from '../../support/keys.ts';
import type { Archive } from './archive.ts';
import { checkpointsOf, segmentsAfter } from '../log/layout.ts';
import { isWithin, readMoment } from '../log/moment.ts';
import type { HistoryRecord } from '../record.ts';
import { keyOf, type KnownFile } from './finder.ts';

/** Changes closer together than this are one moment, unless they are of the same file. */
const PAUSE_MS = 5000;
const MOST_MOMENTS = 200;
const MOST_FILES_READ = 40;
const MOST_ENTRIES = 1000;
const SHOWN_PATHS = 3;
const COUNTED_AS = { create: 'created', edit: 'edited', move: 'moved', delete: 'deleted' } as const;

export interface Span {
  /** Reads the newest records before this time, or with `after` the oldest since that one. */
  before?: number;
  after?: number;
}

export type KeyedRecord = HistoryRecord & { key: string };

/** The records at and below the archive's path, oldest first. `more` says that files of the logs were left unread. */
export async function recordsOf(
  archive: Archive,
  { before = Infinity, after }: Span = {},
): Promise<{ records: KeyedRecord[]; more: boolean }> {
  const files = archive.places.flatMap(({ place, logs }) =>
    logs.flatMap((log) => {
      const segments = segmentsAfter(log, 0);
      // The oldest checkpoint stands for the records that have been dropped.
      const parts = segments[0]?.first === 1 ? [] : (checkpointsOf(log).at(-1) ?? []);
      const ends = [...segments.slice(1).map(({ time }) => time), Infinity];
      return [
        ...parts.map((file) => ({ place, file, end: file.time })),
        ...segments.map((file, index) => ({ place, file, end: ends[index] ?? Infinity })),
      ];
    }),
  );
  const wanted = files.filter(({ file, end }) => file.time < before && end >= (after ?? -Infinity));
  wanted.sort((one, other) =>
    after === undefined ? other.end - one.end || 0 : one.file.time - other.file.time,
  );
  const records: KeyedRecord[] = [];
  for (const { place, file } of wanted.slice(0, MOST_FILES_READ)) {
    for (const line of await archive.reader.lines(file)) {
      if (!line || line.change === 'synced') continue;
      const key = joinKey(place.prefix, line.path);
      const time = 'part' in file ? file.time : line.time;
      if (time < before && time > (after ?? -Infinity) && isWithin(archive.request.path, key))
        records.push({ ...line, time, key });
    }
  }
  archive.assertUnlocked();
  // A file that was not read may hold changes up to its end, so the records before that are not all there.
  const whole = after === undefined ? (wanted[MOST_FILES_READ]?.end ?? -Infinity) : -Infinity;
  const sorted = records
    .filter(({ time }) => time >= whole || whole === Infinity)
    .sort((one, other) => one.time - other.time);
  return { records: sorted, more: wanted.length > MOST_FILES_READ };
}

/**
 * A change that several computers recorded is shown once: as its maker's, or else as the first to see it. A
 * computer that takes over a backup records its files again, which is no change either.
 */
export function withoutEchoes(records: KeyedRecord[]): KeyedRecord[] {
  const stateOf = (record: KeyedRecord): string =>
    JSON.stringify([
      record.key,
      record.change === 'delete',
      record.type === 'file' ? (record.sha256 ?? record.version) : record.type === 'link' && record.to,
    ]);
  const told = new Set(records.filter(({ seen }) => !seen).map(stateOf));
  const latest = new Map<string, string>();
  return records.filter((record) => {
    const state = stateOf(record);
    if (record.seen) return !told.has(state) && told.add(state);
    const whole = `${state} ${Math.round(record.mtimeMs ?? 0)} ${'mode' in record && record.mode}`;
    const isRepeat = latest.get(record.key) === whole && record.change !== 'free';
    latest.set(record.key, whole);
    return !isRepeat;
  });
}

export async function timelineOf(archive: Archive, span: Span): Promise<Timeline> {
  const { path } = archive.request;
  const { records, more } = await recordsOf(archive, span);
  const moments: MomentInfo[] = [];
  const touched = new Set<string>();
  for (const { time, key, change, type, computer, movedTo } of withoutEchoes(records)) {
    let moment = moments.at(-1);
    if (
      !moment ||
      time - moment.time > PAUSE_MS ||
      (type === 'file' && touched.has(key) && time > moment.time)
    ) {
      moments.push(
        (moment = { time, computers: [], created: 0, edited: 0, moved: 0, deleted: 0, paths: [] }),
      );
      touched.clear();
    }
    touched.add(key);
    moment.time = time;
    if (!moment.computers.includes(computer)) moment.computers.push(computer);
    if (change === 'free' || type === 'directory' || movedTo !== undefined) continue;
    moment[COUNTED_AS[change]] += 1;
    if (moment.paths.length < SHOWN_PATHS)
      moment.paths.push(key === path ? key : key.slice(path ? path.length + 1 : 0));
  }
  const shown = span.after === undefined ? moments.slice(-MOST_MOMENTS) : moments;
  return {
    moments: shown.reverse(),
    more: more || moments.length > MOST_MOMENTS,
    skipped: archive.damage('note'),
  };
}

/** What the logs say was directly in the archive's directory. The target is not listed. */
export async function browseMoment(
  archive: Archive,
  at: number,
): Promise<{ total: number; items: MomentEntry[] }> {
  const { path } = archive.request;
  const entries = new Map<string, MomentEntry>();
  const moment = await readMoment(archive.reader, archive.places, path, at);
  for (const { record, path: key } of moment.values()) {
    if (record.change === 'delete' || key === path) continue;
    const [name = '', below] = key.slice(path ? path.length + 1 : 0).split('/', 2);
    const entry = entries.get(name) ?? {
      name,
      type: below === undefined ? record.type : 'directory',
      size: 0,
    };
    entries.set(name, entry);
    if (record.type === 'file') entry.size += record.size;
    if (below === undefined) entry.modifiedAt = record.mtimeMs;
  }
  archive.assertUnlocked();
  const rank = ({ type }: MomentEntry): number => Number(type !== 'directory');
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  const items = [...entries.values()].sort(
    (one, other) => rank(one) - rank(other) || compare(one.name, other.name),
  );
  return { total: items.length, items: items.slice(0, MOST_ENTRIES) };
}

/** Counts the files that a backup still stores although they had been deleted, or moved to another name. */
export async function countDeleted(archive: Archive): Promise<number> {
  const { objects, reader, places, request } = archive;
  const folders = places.filter(({ place }) => place.kind === 'folder');
  let mayHaveAny = false;
  for (const log of folders.flatMap(({ logs }) => logs)) mayHaveAny ||= await reader.mayKeepDeleted(log);
  if (!mayHaveAny) return 0;
  const moment = await readMoment(reader, folders, request.path, Infinity);
  const deleted = [...moment.values()].filter(
    (known): known is KnownFile => known.record.type === 'file' && known.record.stays === true,
  );
  if (deleted.length === 0) return 0;
  const keys = new Set(deleted.map(keyOf));
  const stored = await objects.list(request.path, {
    sift: (page) => page.filter(({ key }) => keys.has(key)),
  });
  return new Set(stored.map(({ key }) => key)).size + Number(keys.has(request.path));
}
