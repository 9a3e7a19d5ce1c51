import { nameOf } from '../../api/key-parts.ts';
import type { Database } from '../../journal/database.ts';
import type { RowWrite } from '../../journal/row-writes.ts';
import { splitKey } from '../../support/keys.ts';
import { type DiskFile, type SideName } from '../plan/trees.ts';
import { inState } from './dirty-paths.ts';
import { idsOf } from './slots.ts';

const DIRTY = 'dirty_paths INDEXED BY dirty_paths_state';
const fileIn = (table: string): string => `${table} AS tree ON tree.type = 'file' AND
  (tree.link, tree.directory, tree.fold, tree.name) = (dirty_paths.link, dirty_paths.directory, fold(dirty_paths.name), dirty_paths.name)`;
const collect = (side: SideName, differs: string): string => `INSERT OR IGNORE INTO departures
  SELECT s.link, s.directory, s.name, '${side}', tree.link IS NULL, s.size, s.inode, s.mtimeMs, s.ctimeMs, s.sha256, s.version, 0
  FROM ${DIRTY} CROSS JOIN synced AS s USING (link, directory, name) LEFT JOIN ${fileIn(`${side}_tree`)}
  WHERE dirty_paths.link = ? AND ${inState(`= 'pending'`)} AND NOT s.freed AND ${differs}`;

const COLLECT = [
  collect('local', '(tree.size, tree.mtimeMs, tree.ctimeMs) IS NOT (s.size, s.mtimeMs, s.ctimeMs)'),
  collect('remote', `tree.version IS NOT coalesce(s.version, '')`),
];
const TAKE: RowWrite = {
  table: 'departures',
  sql: (rows) => `UPDATE departures SET taken = 1
    WHERE (link, directory, name) IN (SELECT column1, column2, column3 FROM (VALUES ${rows}))`,
};

/**
 * An index of the synced files that a side has lost or changed. A plan covers only a slice of the folder,
 * so this is where a new file finds the old one that it was moved from.
 */
export class Departures {
  /** How many the present round has. */
  count = 0;

  readonly #database: Database;
  readonly #link: number;

  constructor(database: Database, link: number) {
    this.#database = database;
    this.#link = link;
  }

  /** Begins a round of planning. */
  collect(): void {
    this.#database.run('DELETE FROM departures WHERE link = ?', this.#link);
    this.count = 0;
    const hasSynced = this.#database.value('SELECT 1 FROM synced WHERE link = ? LIMIT 1', this.#link) === 1;
    for (const sql of hasSynced ? COLLECT : []) this.count += this.#database.run(sql, this.#link).changes;
  }

  clear(): void {
    if (this.count > 0) this.#database.run('DELETE FROM departures WHERE link = ?', this.#link);
    this.count = 0;
  }

  /** No plan can delete or overwrite more files than this. A mirror also overwrites what it never synced. */
  mostLosses(mirror: boolean): number {
    const count = (join: string, condition: string): number =>
      this.#database.value<number>(
        `SELECT count(*) FROM ${DIRTY} ${join} WHERE dirty_paths.link = ? AND ${inState(condition)}`,
        this.#link,
      ) ?? 0;
    const present = mirror ? count(`CROSS JOIN ${fileIn('remote_tree')}`, `= 'pending'`) : 0;
    return this.count + count('', `= 'replacing'`) + present;
  }

  /** How many synced files the target has lost or changed. One that was edited here may only be in the middle of its upload. */
  countOnTarget(): number {
    this.collect();
    const sql = `SELECT count(*) FROM departures AS there WHERE link = ? AND side = 'remote' AND NOT EXISTS
      (SELECT 1 FROM departures WHERE (link, directory, name, side, gone) = (there.link, there.directory, there.name, 'local', 0))`;
    return this.#value<number>(sql) ?? 0;
  }

  hasSize(side: SideName, size: number): boolean {
    return (
      this.#value('SELECT 1 FROM departures WHERE link = ? AND side = ? AND size = ? LIMIT 1', side, size) ===
      1
    );
  }

  /** A file keeps its inode and times when its directory is renamed. */
  sha256OfFile({ size, inode, mtimeMs, ctimeMs }: DiskFile): string | undefined {
    const sql = `SELECT sha256 FROM departures INDEXED BY departures_size WHERE link = ? AND side = 'local'
      AND size = ? AND inode = ? AND mtimeMs = ? AND ctimeMs = ? AND gone AND inode <> 0 LIMIT 1`;
    return this.#value(sql, size, inode, mtimeMs, ctimeMs);
  }

  /** Most targets keep the version of an object that is moved. */
  sha256OfVersion(version: string): string | undefined {
    const sql = `SELECT sha256 FROM departures INDEXED BY departures_version
      WHERE link = ? AND side = 'remote' AND version = ? AND gone LIMIT 1`;
    return this.#value(sql, version);
  }

  /** The ids of files of this size that have gone from the target. */
  goneFromTarget(size: number, limit: number): string[] {
    if (this.count === 0) return [];
    const sql = `SELECT directory, name FROM departures INDEXED BY departures_size
      WHERE link = ? AND side = 'remote' AND size = ? AND gone LIMIT ?`;
    return idsOf(this.#database.tuples(sql, this.#link, size, limit));
  }

  /** Takes a file with these bytes that has left a side. One of the same name comes first. */
  takeSource(side: SideName, sha256: string, path: string): string | undefined {
    if (this.count === 0) return undefined;
    const sql = `SELECT directory, name FROM departures INDEXED BY departures_content
      WHERE link = ? AND side = ? AND gone = ? AND sha256 = ? AND NOT taken AND name >= ? LIMIT 1`;
    for (const [gone, name] of [
      [1, nameOf(path)],
      [1, ''],
      [0, ''],
    ]) {
      const [id] = idsOf(this.#database.tuples(sql, this.#link, side, gone, sha256, name));
      if (id === undefined) continue;
      this.take([id]);
      return id;
    }
    return undefined;
  }

  /** The next ones that no slice has taken. Deletions come last, when every move has claimed its source. */
  rest(limit: number): string[] {
    if (this.count === 0) return [];
    const sql = `SELECT directory, name FROM departures INDEXED BY departures_order
      WHERE link = ? AND NOT taken ORDER BY gone, directory, name LIMIT ?`;
    return idsOf(this.#database.tuples(sql, this.#link, limit));
  }

  take(ids: Iterable<string>): void {
    if (this.count > 0) for (const id of ids) this.#database.runSoon(TAKE, [this.#link, ...splitKey(id)]);
  }

  #value<Value>(sql: string, ...values: unknown[]): Value | undefined {
    return this.count === 0 ? undefined : this.#database.value<Value>(sql, this.#link, ...values);
  }
}
