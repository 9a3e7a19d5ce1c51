/** A write of many rows in one statement, which SQLite does in a fraction of the time of as many statements. */
export interface RowWrite {
  table: string;
  /** The table is nearly always empty, and the write then changes nothing and is left out. */
  skipIfEmpty?: boolean;
  /** `rows` is what follows VALUES. */
  sql(rows: string): string;
}

export type Row = unknown[];

/** Groups come in few sizes, since each is a statement of its own to prepare and to keep. */
const GROUP_SIZES = [64, 16, 4, 1];
const statements = new WeakMap<RowWrite, Map<number, string>>();

function statementFor(write: RowWrite, rows: number, columns: number): string {
  const bySize = statements.get(write) ?? new Map<number, string>();
  let sql = bySize.get(rows);
  if (sql) return sql;
  const row = `(${new Array(columns).fill('?').join()})`;
  sql = write.sql(new Array(rows).fill(row).join());
  statements.set(write, bySize.set(rows, sql));
  return sql;
}

/** The statements that write these rows, in their order. */
export function* inGroups(write: RowWrite, rows: Row[]): Generator<[sql: string, rows: Row[]]> {
  let start = 0;
  for (const size of GROUP_SIZES) {
    for (; rows.length - start >= size; start += size) {
      yield [statementFor(write, size, rows[0]?.length ?? 0), rows.slice(start, start + size)];
    }
  }
}
