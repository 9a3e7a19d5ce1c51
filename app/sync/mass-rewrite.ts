import type { ErrorInfo } from '../api/errors.ts';
import { formatCount } from '../api/format.ts';
import { isMassChange } from './plan/mass-change.ts';

const MINUTE_MS = 60_000;
/** This many rewritten files are worth telling of in a folder of any size. */
const VERY_MANY = 1000;
/** Somebody's work may touch most of a smaller folder in a day. */
const LEAST_FOR_A_DAY = 100;

/** The files that were rewritten since a window of time began. */
class RewriteCount {
  since = 0;
  /** The count that the user was last told of. */
  told = 0;
  readonly #windowMs: number;
  #ids = new Set<string>();
  /** The files past those that are remembered by name. */
  #more = 0;

  constructor(windowMs: number) {
    this.#windowMs = windowMs;
  }

  get files(): number {
    return this.#ids.size + this.#more;
  }

  note(id: string): void {
    if (Date.now() - this.since > this.#windowMs) {
      this.#ids = new Set();
      [this.since, this.#more, this.told] = [Date.now(), 0, 0];
    }
    if (this.#ids.size < VERY_MANY) this.#ids.add(id);
    else if (!this.#ids.has(id)) this.#more += 1;
  }
}

/** Notices when much of a backup is rewritten, as ransomware does. A backup keeps versions, so it is not held. */
export class MassRewrite {
  readonly #quick = new RewriteCount(10 * MINUTE_MS);
  readonly #slow = new RewriteCount(24 * 60 * MINUTE_MS);

  note(id: string): void {
    this.#quick.note(id);
    this.#slow.note(id);
  }

  /** Gives a notice once, and again whenever the count has doubled. */
  takeNotice(total: number): ErrorInfo | undefined {
    const [quick, slow] = [this.#quick, this.#slow];
    const isMost = ({ files }: RewriteCount): boolean =>
      isMassChange({ deleted: 0, overwritten: files }, total, () => false);
    const isQuick = quick.files >= VERY_MANY || isMost(quick);
    const count = isQuick ? quick : slow.files >= LEAST_FOR_A_DAY && isMost(slow) ? slow : undefined;
    if (!count || count.files < count.told * 2) return undefined;
    [count.told, slow.told] = [count.files, slow.files];
    const since = new Date(count.since - 1000).toISOString().replace(/\.\d+/, '');
    return {
      kind: 'local',
      message: `${formatCount(count.files, 'file')} of ${Math.max(total, count.files).toLocaleString('en')} were rewritten ${isQuick ? 'at once' : 'within a day'}. The new versions are being backed up.`,
      remedy: `If you did not do that, restore the folder as it was at ${since}, from its timeline or with “longhaul restore --at”.`,
    };
  }
}
