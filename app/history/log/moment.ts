import { joinKey } from '../../support/keys.ts';
import { type Entry, type HistoryRecord, isPrivateDirectory } from '../record.ts';
import type { LogLine, SyncedMark } from './format.ts';
import type { Log, Place, PlaceLogs } from './layout.ts';
import type { LogReader } from './reader.ts';

/** The last record of a path, which may be its deletion. */
export interface Known {
  record: HistoryRecord;
  place: Place;
  /** On the target: the place's prefix, then the record's path. */
  path: string;
}

/** By `idOf`. A file and a directory that follow one another at a path may be recorded in either order. */
export type Moment = Map<string, Known>;

/** No path begins with a slash, so a file's id is never that of a directory or a link. Unicode spellings are one name. */
export const idOf = (type: Entry['type'], path: string): string =>
  (type === 'file' ? path : `/${type}/${path}`).normalize('NFC');

/** Whether a key is the path itself or lies below it. The empty path is the whole target. */
export function isWithin(path: string, key: string): boolean {
  return path === '' || key === path || key.startsWith(`${path}/`);
}

/** The places that may tell of a path: those that hold it, and those that it holds. */
export function placesAround(places: PlaceLogs[], path: string): PlaceLogs[] {
  return places.filter(({ place }) => isWithin(place.prefix, path) || isWithin(path, place.prefix));
}

/** A log's last record of a path, and the latest time at which that is known to have held on the target. */
interface Claim extends Known {
  asOf: number;
  /** The change began after this. */
  after: number;
  /** The last record of the path that the log's computer only saw. */
  sighting?: HistoryRecord;
}

/** What is asked of the logs. */
interface Question {
  path: string;
  at: number;
  /** Whether the file whose object has this key is wanted. By default all are. */
  wants?(key: string): boolean;
}

/** A record of what a computer only saw is late by an unknown time, so it is no newer than the look before it. */
async function claimsOf(
  reader: LogReader,
  { place, log, since, path, at, wants }: Question & { place: Place; log: Log; since?: number },
): Promise<Map<string, Claim>> {
  const claims = new Map<string, Claim>();
  let mark = { time: -Infinity, since: -Infinity };
  const visit = (record: LogLine): void => {
    if (record.change === 'synced') return void (mark = record);
    const key = joinKey(place.prefix, record.path);
    if (!isWithin(path, key)) return;
    const id = idOf(record.type, key);
    if (
      record.type === 'file' &&
      wants?.(record.object ? joinKey(place.prefix, record.object) : key) === false
    )
      return void claims.delete(id);
    const earlier = claims.get(id);
    const asOf = record.seen ? Math.max(record.since ?? mark.since, earlier?.asOf ?? -Infinity) : record.time;
    const after = Math.max(mark.time, earlier?.record.time ?? -Infinity);
    claims.set(id, {
      record,
      place,
      path: key,
      asOf,
      after,
      sighting: record.seen ? record : earlier?.sighting,
    });
  };
  await reader.replay(place, log, at, visit, since);
  return claims;
}

const stateOf = (record: HistoryRecord): string | undefined =>
  record.change === 'delete' ? '' : record.type === 'file' ? record.sha256 : record.type;

/** A change is recorded when its answer arrives, and another computer may have seen and replaced it by then. */
function backdate(claim: Claim, sighting: HistoryRecord | undefined): void {
  if (sighting && sighting.time > claim.after && stateOf(sighting) === stateOf(claim.record))
    claim.asOf = Math.min(claim.asOf, sighting.time);
}

function isLater(claim: Claim, rival: Claim | undefined): boolean {
  if (!rival) return true;
  return claim.asOf === rival.asOf ? claim.record.time >= rival.record.time : claim.asOf > rival.asOf;
}

/**
 * Where computers share a folder, a path is as the one that last looked at it saw it, unless another has changed
 * it since. No computer sees another's links, or which of its directories are private.
 */
async function readPlace(reader: LogReader, { place, logs }: PlaceLogs, question: Question): Promise<Moment> {
  if (logs.length === 1) return claimsOf(reader, { ...question, place, log: logs[0] as Log });
  const marks = new Map<Log, SyncedMark | undefined>();
  for (const log of logs) marks.set(log, await reader.lastMark(log, question.at));
  const latestFirst = [...marks.values()]
    .filter((mark) => mark !== undefined)
    .sort((one, other) => other.since - one.since);
  const lastLookAt = ({ type, path: below }: HistoryRecord): SyncedMark | undefined =>
    latestFirst.find(
      ({ without }) => type !== 'link' && !without?.some((each) => isWithin(each, below.normalize('NFC'))),
    );
  const [latest] = latestFirst;

  const views: [SyncedMark | undefined, Map<string, Claim>][] = [];
  for (const [log, mark] of marks) {
    const needsAll = !mark || mark === latest || mark.special || latest?.without;
    const since = needsAll ? undefined : latest?.since;
    views.push([mark, await claimsOf(reader, { ...question, place, log, since })]);
  }

  const moment = new Map<string, Claim>();
  const privateDirectories: [string, number][] = [];
  for (const [mark, claims] of views) {
    for (const [id, claim] of claims) {
      for (const [, others] of views) if (others !== claims) backdate(claim, others.get(id)?.sighting);
      if (isPrivateDirectory(claim.record)) privateDirectories.push([id, claim.record.mode]);
      const look = lastLookAt(claim.record);
      if (look && look !== mark && claim.asOf <= look.since) continue;
      claim.asOf = Math.max(claim.asOf, look?.since ?? -Infinity);
      if (isLater(claim, moment.get(id))) moment.set(id, claim);
    }
  }
  for (const [id, mode] of privateDirectories) {
    const record = moment.get(id)?.record;
    if (record?.type === 'directory') record.mode = mode;
  }
  return moment;
}

/** What the logs say was at and below a path at a time, which is `Infinity` for the present. */
export async function readMoment(
  reader: LogReader,
  places: PlaceLogs[],
  path: string,
  at: number,
  wants?: Question['wants'],
): Promise<Moment> {
  let moment: Moment = new Map();
  for (const place of placesAround(places, path)) {
    const own = await readPlace(reader, place, { path, at, wants });
    if (moment.size === 0) moment = own;
    else
      for (const [key, known] of own)
        if (known.record.time >= (moment.get(key)?.record.time ?? -Infinity)) moment.set(key, known);
  }
  return moment;
}
