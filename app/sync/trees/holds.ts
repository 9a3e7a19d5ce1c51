import type { Database } from '../../journal/database.ts';
import type { RowWrite } from '../../journal/row-writes.ts';
import type { Loss, LossCounts, MassChange } from '../plan/mass-change.ts';
import type { Decision } from '../plan/policy.ts';
import type { SideName } from '../plan/trees.ts';

const COUNT: RowWrite = {
  table: 'held_actions',
  sql: (rows) => `INSERT OR REPLACE INTO held_actions VALUES ${rows}`,
};
const SPEND: RowWrite = {
  table: 'decisions',
  skipIfEmpty: true,
  sql: (rows) =>
    `DELETE FROM decisions WHERE (link, path) IN (SELECT column1, column2 FROM (VALUES ${rows}))`,
};

/** A mass change that waits for the user, and what the user has said of earlier ones. */
export class Holds {
  readonly #database: Database;
  readonly #link: number;

  constructor(database: Database, link: number) {
    this.#database = database;
    this.#link = link;
  }

  get current(): MassChange | undefined {
    return this.#database.get(
      'SELECT side, deleted, overwritten, total FROM holds WHERE link = ?',
      this.#link,
    );
  }

  /** Adds to the losses that are being counted, which a decision does not cover until they are shown. */
  count(losses: Loss[]): void {
    for (const { id, side, deletes, signature } of losses)
      this.#database.runSoon(COUNT, [this.#link, 0, id, side, Number(deletes), signature]);
  }

  counted(side: SideName): LossCounts {
    const sql = `SELECT total(deletes) AS deleted, total(NOT deletes) AS overwritten
      FROM held_actions WHERE link = ? AND shown = 0 AND side = ?`;
    return this.#database.get<LossCounts>(sql, this.#link, side) as LossCounts;
  }

  forgetCounted(): void {
    this.#database.run('DELETE FROM held_actions WHERE link = ? AND shown = 0', this.#link);
  }

  /** Holds the folder for the losses that were just counted. */
  hold({ side, deleted, overwritten, total }: MassChange): void {
    this.release();
    this.#database.run('UPDATE held_actions SET shown = 1 WHERE link = ? AND side = ?', this.#link, side);
    this.#database.run(
      'INSERT INTO holds VALUES (?, ?, ?, ?, ?)',
      this.#link,
      side,
      deleted,
      overwritten,
      total,
    );
  }

  release(): void {
    if (!this.current) return;
    this.#database.run('DELETE FROM holds WHERE link = ?', this.#link);
    this.#database.run('DELETE FROM held_actions WHERE link = ? AND shown = 1', this.#link);
  }

  /** Covers the held change as it was shown, and nothing that has happened since. */
  decide(decision: Decision): void {
    const sql = `INSERT OR REPLACE INTO decisions
      SELECT link, path, signature, ? FROM held_actions WHERE link = ? AND shown = 1`;
    this.#database.run(sql, decision, this.#link);
    this.release();
    this.#database.flush();
  }

  /** By signature. */
  decisionsOn(ids: Iterable<string>): Map<string, Decision> {
    if (!this.hasDecisions) return new Map();
    const sql = `SELECT signature, decision FROM json_each(?) CROSS JOIN decisions ON link = ? AND decisions.path = value`;
    return new Map(this.#database.tuples<[string, Decision]>(sql, JSON.stringify([...ids]), this.#link));
  }

  /** Once carried out, a decision must not answer for the same change when that is made again. */
  spendDecision(id: string): void {
    this.#database.runSoon(SPEND, [this.#link, id]);
  }

  clearDecisions(): void {
    this.#database.run('DELETE FROM decisions WHERE link = ?', this.#link);
  }

  get hasDecisions(): boolean {
    return this.#database.value('SELECT 1 FROM decisions WHERE link = ? LIMIT 1', this.#link) === 1;
  }
}
