import { statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import Sqlite from 'better-sqlite3';
import { LonghaulError } from '../api/errors.ts';
import { errnoOf, localError } from '../disk/fs-errors.ts';
import { caseless } from '../support/keys.ts';
import { migrations } from './migrations/index.ts';
import { inGroups, type Row as Values, type RowWrite } from './row-writes.ts';

const COMMIT_EVERY_MS = 100;
const LEAST_ROOM_BYTES = 256 * 1024;

export function isCorruption(error: unknown): boolean {
  const cause = error instanceof LonghaulError ? error.cause : error;
  return /^SQLITE_(CORRUPT|NOTADB)/.test(errnoOf(cause) ?? '');
}

const failures = new WeakSet<object>();

/** Whether the error says that the journal's own disk is full, failing or damaged. */
export function isJournalFailure(error: unknown): boolean {
  return failures.has(error as object);
}

/** On a full disk SQLite often says no more than "disk I/O error". */
export function journalError(error: unknown, path: string): LonghaulError {
  const full = /^SQLITE_(IOERR|CANTOPEN)/.test(errnoOf(error) ?? '') && hasNoRoom(dirname(path));
  return localError(full ? { code: 'ENOSPC' } : error, path);
}

function hasNoRoom(directory: string): boolean {
  try {
    const { bavail, bsize } = statfsSync(directory);
    return bavail * bsize < LEAST_ROOM_BYTES;
  } catch {
    return false;
  }
}

/**
 * SQLite compiles a statement anew on each run if its planner has looked at a bound value, which costs ten
 * times the query. A unary plus hides the value. A partial index must therefore be matched by a literal.
 */
function withOpaqueParameters(sql: string): string {
  return sql.replace(/'[^']*'|[?@]/g, (token) => (token.length === 1 ? `+${token}` : token));
}

function migrate(sqlite: Sqlite.Database, path: string): void {
  const version = sqlite.pragma('user_version', { simple: true }) as number;
  if (version > migrations.length) {
    throw new LonghaulError('local', `${path} was written by a newer Longhaul (format ${version}).`, {
      remedy: 'Update Longhaul. The file has not been changed.',
    });
  }
  sqlite.pragma('journal_mode = WAL');
  migrations.slice(version).forEach((migration, index) => {
    sqlite.transaction(() => {
      if (typeof migration === 'string') sqlite.exec(migration);
      else migration(sqlite);
      sqlite.pragma(`user_version = ${version + index + 1}`);
    })();
  });
}

/**
 * SQLite with writes committed in groups. A crash loses at most the last moment, as a whole, and every
 * step may run twice; `flush` is for what must be on disk before the next request goes out.
 */
export class Database {
  /** Hears of a full, failing or damaged disk, whoever ran into it. */
  onFailure: (error: LonghaulError) => void = () => {};

  readonly #sqlite: Sqlite.Database;
  readonly #statements = new Map<string, Sqlite.Statement>();
  #deferred = new Map<string, { write: RowWrite; rows: Values[] }>();
  readonly #caches: Map<unknown, unknown>[] = [];
  #commitTimer: NodeJS.Timeout | undefined;

  constructor(path: string) {
    this.#sqlite = new Sqlite(path);
    try {
      this.#sqlite.pragma('synchronous = FULL');
      this.#sqlite.pragma('foreign_keys = ON');
      this.#sqlite.pragma('temp_store = MEMORY');
      this.#sqlite.pragma('cache_size = -8000');
      migrate(this.#sqlite, path);
      this.#sqlite.function('fold', { deterministic: true }, caseless);
    } catch (error) {
      this.#sqlite.close();
      throw error;
    }
  }

  get<Row>(sql: string, ...values: unknown[]): Row | undefined {
    return this.#guard(() => this.#prepare(sql).get(...values) as Row | undefined);
  }

  all<Row>(sql: string, ...values: unknown[]): Row[] {
    return this.#guard(() => this.#prepare(sql).all(...values) as Row[]);
  }

  /** Rows as arrays, which are much cheaper to make by the hundred thousand. */
  tuples<Row extends unknown[]>(sql: string, ...values: unknown[]): Row[] {
    return this.#guard(() => {
      return this.#prepare(sql, true).all(...values) as Row[];
    });
  }

  /** The first column of the first row. */
  value<Value>(sql: string, ...values: unknown[]): Value | undefined {
    return this.tuples<[Value | null]>(sql, ...values)[0]?.[0] ?? undefined;
  }

  run(sql: string, ...values: unknown[]): Sqlite.RunResult {
    return this.#guard(() => {
      this.#begin();
      return this.#prepare(sql).run(...values);
    });
  }

  /** Returns how many rows it changed. */
  runForAll(write: RowWrite, rows: Values[]): number {
    return this.#guard(() => this.#writeRows(write, rows));
  }

  /**
   * Defers a row until the next other statement or commit, so that the files which end together share
   * statements. Nothing can read the journal without it. Only the rows of one table keep their order.
   */
  runSoon(write: RowWrite, row: Values): void {
    const waiting = this.#deferred.get(write.table);
    if (waiting?.write === write) return void waiting.rows.push(row);
    // Every guarded step begins by writing what waits.
    if (waiting) this.#guard(() => {});
    this.#deferred.set(write.table, { write, rows: [row] });
    this.#planCommit();
  }

  /** Makes a cache for answers that every file asks for. Its owner keeps it current; a rollback empties it. */
  cache<Key, Value>(): Map<Key, Value> {
    const cache = new Map<Key, Value>();
    this.#caches.push(cache);
    return cache;
  }

  flush(): void {
    try {
      this.#guard(() => this.#sqlite.inTransaction && this.#prepare('COMMIT').run());
    } finally {
      clearTimeout(this.#commitTimer);
      this.#commitTimer = undefined;
    }
  }

  close(): void {
    this.#flushQuietly();
    this.#sqlite.close();
  }

  #begin(): void {
    if (!this.#sqlite.inTransaction) this.#prepare('BEGIN IMMEDIATE').run();
    this.#planCommit();
  }

  #planCommit(): void {
    this.#commitTimer ??= setTimeout(() => this.#flushQuietly(), COMMIT_EVERY_MS);
  }

  #writeRows(write: RowWrite, rows: Values[]): number {
    if (write.skipIfEmpty && !this.#prepare(`SELECT 1 FROM ${write.table} LIMIT 1`).get()) return 0;
    this.#begin();
    let changes = 0;
    for (const [sql, group] of inGroups(write, rows)) changes += this.#prepare(sql).run(...group).changes;
    return changes;
  }

  #writeDeferred(): void {
    const waiting = this.#deferred.values();
    // V8 keeps what a cleared map held until a full collection.
    this.#deferred = new Map();
    for (const { write, rows } of waiting) this.#writeRows(write, rows);
  }

  #flushQuietly(): void {
    try {
      this.flush();
    } catch {
      // onFailure has been told.
    }
  }

  #prepare(sql: string, raw = false): Sqlite.Statement {
    let statement = this.#statements.get(sql);
    if (statement) return statement;
    statement = this.#sqlite.prepare(withOpaqueParameters(sql));
    this.#statements.set(sql, raw ? statement.raw() : statement);
    return statement;
  }

  #guard<Result>(work: () => Result): Result {
    try {
      if (this.#deferred.size > 0) this.#writeDeferred();
      return work();
    } catch (error) {
      if (!/^SQLITE_(FULL|IOERR|CORRUPT|NOTADB|READONLY|CANTOPEN)/.test(errnoOf(error) ?? '')) throw error;
      // Half of a step must not be committed with the next group.
      if (this.#sqlite.inTransaction) this.#sqlite.exec('ROLLBACK');
      for (const cache of this.#caches) cache.clear();
      const failure = journalError(error, this.#sqlite.name);
      failures.add(failure);
      this.onFailure(failure);
      throw failure;
    }
  }
}
