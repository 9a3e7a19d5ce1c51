import type { Database } from './database.ts';
import type { RowWrite } from './row-writes.ts';

export interface SentFile {
  target: string;
  key: string;
  localPath: string;
  size: number;
  sha256: string;
  detail: unknown;
  /** Its original was removed to make room, and had these attributes. Kept in `detail`, as is `fromCard`. */
  freed?: { mode?: number; mtimeMs: number };
  fromCard?: boolean;
}

type Row = SentFile & { detail: string | null };

function parse(row: Row): SentFile {
  const detail = JSON.parse(row.detail ?? 'null') as Pick<SentFile, 'freed' | 'fromCard'> | null;
  return { ...row, detail, freed: detail?.freed, fromCard: detail?.fromCard };
}

const PAGE = 500;

const SET: RowWrite = { table: 'sent', sql: (rows) => `INSERT OR REPLACE INTO sent VALUES ${rows}` };
const REMOVE: RowWrite = {
  table: 'sent',
  skipIfEmpty: true,
  sql: (rows) => `DELETE FROM sent WHERE (target, key) IN (SELECT column1, column2 FROM (VALUES ${rows}))`,
};

/** The files that were sent by hand, so that they can be verified later. */
export class Sent {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  set({ target, key, localPath, size, sha256, detail }: SentFile): void {
    this.#database.runSoon(SET, [
      target,
      key,
      localPath,
      size,
      sha256,
      detail ? JSON.stringify(detail) : null,
    ]);
  }

  /** Yields a target's files in the order of their keys, reading a page at a time. */
  *on(target: string): Generator<SentFile> {
    const sql = `SELECT * FROM sent WHERE target = ? AND key > ? ORDER BY key LIMIT ${PAGE}`;
    for (let after: string | undefined = ''; after !== undefined;) {
      const rows: Row[] = this.#database.all(sql, target, after);
      yield* rows.map(parse);
      after = rows.at(-1)?.key;
    }
  }

  get(target: string, key: string): SentFile | undefined {
    return this.#database
      .all<Row>('SELECT * FROM sent WHERE (target, key) = (?, ?)', target, key)
      .map(parse)[0];
  }

  /** What was sent from these local paths. */
  from(localPaths: string[]): SentFile[] {
    const sql = 'SELECT * FROM sent WHERE localPath IN (SELECT value FROM json_each(?))';
    return this.#database.all<Row>(sql, JSON.stringify(localPaths)).map(parse);
  }

  flagFreed(target: string, key: string, attributes: NonNullable<SentFile['freed']>): void {
    const sql = `UPDATE sent SET detail = json_set(coalesce(detail, '{}'), '$.freed', json(?)) WHERE (target, key) = (?, ?)`;
    this.#database.run(sql, JSON.stringify(attributes), target, key);
  }

  freed(): SentFile[] {
    return this.#database.all<Row>(`SELECT * FROM sent WHERE detail -> '$.freed' IS NOT NULL`).map(parse);
  }

  /** Where the files at a key and below it came from. The empty key stands for all. */
  originalsAt(target: string, key: string): string[] {
    const sql = `SELECT localPath FROM sent WHERE target = @target AND key >= @key AND key < @end
      AND (@key IN ('', key) OR key > @key || '/')`;
    return this.#database.tuples<[string]>(sql, { target, key, end: key ? `${key}0` : '\u{10ffff}' }).flat();
  }

  bytesOn(target: string): number {
    return this.#database.value<number>('SELECT sum(size) FROM sent WHERE target = ?', target) ?? 0;
  }

  get any(): boolean {
    return this.#database.value('SELECT 1 FROM sent LIMIT 1') === 1;
  }

  remove(target: string, key: string): void {
    this.#database.runSoon(REMOVE, [target, key]);
  }

  forgetTarget(target: string): void {
    this.#database.run('DELETE FROM sent WHERE target = ?', target);
  }
}
