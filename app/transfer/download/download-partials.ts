import { hash } from 'node:crypto';
import { existsSync, lstatSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Journal } from '../../journal/journal.ts';
import type { TransferRow } from '../../journal/transfer-row.ts';
import type { Store } from '../../support/store.ts';
import type { RemoteObject } from '../../targets/contract.ts';
import type { Fetched } from './download-context.ts';

/** A folder may end a transfer and plan it again, so a finished file outlives its transfer by this long. */
const FINISHED_KEPT_MS = 10 * 60_000;

/** How far a download in ranges has come. */
export interface Unfinished {
  transfer: number;
  object: RemoteObject;
  rangeSize: number;
  /** For each range, how many bytes from its start are on the disk. */
  held: number[];
  /** Set once the file is whole and verified, and waits for its place to be closed. */
  finished?: { sha256: string; confirmed: boolean; file: string; place: string; triedAt: number };
}

/** The same on every run, so that the run after a crash takes over what was left. */
export function temporaryFor({ target, key, link }: TransferRow, destination: string): string {
  const identity = hash('md5', JSON.stringify([target, key, link, destination]));
  return join(dirname(destination), `.longhaul-${identity.slice(0, 20)}.partial`);
}

/** Without the ctime, which a hard link or a virus scanner changes too. */
function stampOf(path: string): string {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  return stats?.isFile() ? `${stats.size} ${stats.mtimeMs}` : '';
}

/** The unfinished downloads, by their temporary files. */
export class Partials {
  readonly #journal: Journal;
  readonly #store: Store;

  constructor(journal: Journal) {
    this.#journal = journal;
    this.#store = journal.store('downloads-1');
  }

  get(temporary: string): Unfinished | undefined {
    return this.#store.get(temporary);
  }

  set(temporary: string, partial: Unfinished): void {
    this.#store.set(temporary, partial);
  }

  /** Leaves a finished file beside its place, for a later try. */
  keepFinished(
    transfer: number,
    { temporary, object, sha256, confirmed }: Fetched,
    destination: string,
  ): void {
    const finished = {
      sha256,
      confirmed,
      file: stampOf(temporary),
      place: stampOf(destination),
      triedAt: Date.now(),
    };
    this.set(temporary, { transfer, object, rangeSize: 0, held: [], finished });
  }

  /** What `keepFinished` left, if it is of this version and untouched. Any other is discarded. */
  finished(
    temporary: string,
    version: string,
    destination: string,
  ): { fetched: Fetched; placeIsUnedited: boolean } | undefined {
    const partial = this.get(temporary);
    if (!partial?.finished || !existsSync(temporary)) return undefined;
    const {
      object,
      finished: { sha256, confirmed, file, place },
    } = partial;
    if (file !== stampOf(temporary) || object.version !== version) return void this.discard(temporary);
    return {
      fetched: { temporary, object, sha256, confirmed },
      placeIsUnedited: place === stampOf(destination),
    };
  }

  forget(temporary: string): void {
    if (this.get(temporary)) this.#store.delete(temporary);
  }

  /** Removes the file too. One that cannot be reached, as on an unplugged disk, is left to a later sweep. */
  discard(temporary: string): void {
    try {
      rmSync(temporary, { force: true });
    } catch {
      return;
    }
    if (existsSync(dirname(temporary))) this.forget(temporary);
  }

  /** Discards those whose transfer has been cancelled or withdrawn, or is `ending`. */
  sweep(ending?: number): void {
    for (const temporary of this.#store.keys()) {
      const { transfer = 0, finished } = this.get(temporary) ?? {};
      const state = this.#journal.transfers.get(transfer)?.state;
      const isOrphan = !state && Date.now() - (finished?.triedAt ?? 0) > FINISHED_KEPT_MS;
      if (transfer === ending || isOrphan || state === 'cancelled') this.discard(temporary);
    }
  }
}
