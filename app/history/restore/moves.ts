import { joinKey } from '../../support/keys.ts';
import { type PlaceLogs, segmentsAfter } from '../log/layout.ts';
import type { LogReader } from '../log/reader.ts';
import type { KnownFile } from './finder.ts';

/** The moves of files that the logs still tell of, by the key that each left. */
export class Moves {
  readonly #byOrigin = new Map<string, KnownFile[]>();

  static async read(reader: LogReader, places: PlaceLogs[]): Promise<Moves> {
    const moves = new Moves();
    for (const { place, logs } of places) {
      for (const segment of logs.flatMap((log) => segmentsAfter(log, 0))) {
        for (const record of await reader.lines(segment)) {
          if (record?.change !== 'move' || record.type !== 'file' || record.from === undefined) continue;
          const origin = joinKey(place.prefix, record.from);
          const known = { place, record, path: joinKey(place.prefix, record.path) };
          const fromThere = moves.#byOrigin.get(origin) ?? [];
          fromThere.push(known);
          moves.#byOrigin.set(origin, fromThere);
        }
      }
    }
    return moves;
  }

  /** Gives each place that a file went to after this record, in order. Every step is later, so none goes in a circle. */
  *following(known: KnownFile): Generator<KnownFile> {
    for (let last: KnownFile | undefined = known; last;) {
      const { time }: KnownFile['record'] = last.record;
      const later: KnownFile[] = (this.#byOrigin.get(last.path) ?? []).filter(
        ({ record }) => record.time > time,
      );
      [last] = later.sort((one, other) => one.record.time - other.record.time);
      if (last) yield last;
    }
  }
}
