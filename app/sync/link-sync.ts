import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { type Destination, sameDestination } from '../api/command.ts';
import type { MassChangeInfo, Tally } from '../api/commands/folders.ts';
import { describeError, hasCode, LonghaulError } from '../api/errors.ts';
import { settleAll } from '../support/concurrency.ts';
import { formatDestination } from '../api/format.ts';
import type { FolderConfig } from '../config/settings.ts';
import { isJournalFailure } from '../journal/database.ts';
import type { Link } from '../journal/links.ts';
import type { Finding } from '../journal/problems.ts';
import type { FolderJob } from '../queue/folder-jobs.ts';
import type { Job, JobResult } from '../transfer/job.ts';
import type { LocalDisk } from './apply/local-disk.ts';
import type { FolderContext } from './context.ts';
import { describeAction } from './describe-plan.ts';
import { problemScope } from './folder-options.ts';
import { type LinkSession, openSession } from './link-session.ts';
import { MassRewrite } from './mass-rewrite.ts';
import type { Action } from './plan/actions.ts';
import type { Reconciler } from './reconciler.ts';
import type { Freshness, TargetWatch } from './scan/target-watch.ts';
import type { LinkJournal } from './trees/link-journal.ts';

const LONGEST_SETTLE_SECONDS = 10;

export interface LinkOptions {
  config: FolderConfig;
  destination: Destination;
  disk: LocalDisk;
  signal: AbortSignal;
  /** Whether this link tells what the scan finds, which is the same for all of a folder's links. */
  reportsScan: boolean;
  /** There is something to plan. */
  wake(): void;
}

/** One folder with one of its destinations: the reconciler, joined to the real disk, target and queue. */
export class LinkSync {
  /** Since the last scan that the user asked for. */
  tally: Tally = { moved: 0, deleted: 0, conflicts: 0 };
  /** The last pass did not get to the end. */
  wantsPass = false;
  /** A transfer has ended since the last pass, which the next one tells history and the target's check of. */
  hasTransferred = false;
  /** The last pass failed or never came to rest. The next comes with the next poll. */
  failed = false;

  readonly #context: FolderContext;
  readonly #options: LinkOptions;
  readonly #rewrite = new MassRewrite();
  #claimed: ReadonlySet<string> = new Set();
  #current: LinkSession | undefined;

  constructor(context: FolderContext, options: LinkOptions) {
    this.#context = context;
    this.#options = options;
  }

  get link(): Link {
    return this.#context.journal.links.of(this.#options.config.id, this.#options.destination);
  }

  get journal(): LinkJournal {
    return this.#session.journal;
  }

  get reconciler(): Reconciler {
    return this.#session.reconciler;
  }

  get target(): TargetWatch {
    return this.#session.target;
  }

  get hasHints(): boolean {
    return !this.reconciler.local.hints.isEmpty;
  }

  get massChange(): MassChangeInfo | undefined {
    const change = this.journal.holds.current;
    return change && { ...change, target: this.#options.destination.target };
  }

  /** Changes neither side. */
  async preview(onSlice: Parameters<Reconciler['preview']>[0]): Promise<MassChangeInfo | undefined> {
    const { reconciler } = this.#session;
    await this.#openTarget();
    if (!(await this.#keepOutOfOverlaps(this.#session))) return undefined;
    reconciler.local.hints.addAll();
    reconciler.remote.outdated ||= !this.#isBackup;
    // It may find what no pass has acted on, and the next poll would find nothing new.
    this.wantsPass ||= !this.#isBackup;
    const change = await reconciler.preview(onSlice);
    onSlice([], this.#scanFindings());
    return change && { ...change, target: this.#options.destination.target };
  }

  /** The target's trouble becomes a problem of the folder's; it is not thrown. */
  async pass(freshness: Freshness): Promise<void> {
    const { isHalted, changed } = this.#context;
    const session = this.#session;
    const isDue = this.wantsPass || this.hasTransferred || this.failed || this.hasHints;
    const wasHeld = JSON.stringify(this.massChange);
    this.wantsPass = this.hasTransferred = false;
    try {
      await this.#openTarget();
      if (!(await this.#keepOutOfOverlaps(session))) return;
      if (await isHalted()) await this.#passWhileHalted(session);
      else await this.#pass(session, freshness, isDue);
    } catch (error) {
      await this.#fail(session, error);
    } finally {
      if (!this.#options.signal.aborted) this.#reportScan();
      changed('folders');
    }
    if (JSON.stringify(this.massChange) !== wasHeld) changed('problems');
  }

  async run(job: Job, detail: FolderJob): Promise<JobResult> {
    const { queued, reconciler } = this.#sessionOf(job.row.link);
    const result = await queued.run(job, detail, reconciler);
    if (result.type !== 'postponed') this.hasTransferred = true;
    return result;
  }

  get #isBackup(): boolean {
    return this.#options.config.mode === 'backup';
  }

  /** A target that cannot be opened says so itself, and a backup's files are queued all the same. */
  async #openTarget(): Promise<void> {
    await this.#context
      .remote(this.#options.destination.target)
      .open()
      .catch(() => {});
  }

  /** Reports where this link shares its place. False if all of that place is another's. */
  async #keepOutOfOverlaps({ journal }: LinkSession): Promise<boolean> {
    const { config, destination } = this.#options;
    const overlaps = (await this.#context.overlaps.current()).filter(
      (overlap) => overlap.folder.id === config.id && sameDestination(overlap.destination, destination),
    );
    const findings = overlaps.map(({ weight, message, remedy }): Finding => {
      return {
        severity: weight === 'refused' ? 'error' : 'note',
        subject: config.path,
        kind: 'rejected',
        message,
        remedy,
      };
    });
    this.#report(this.#scope('overlaps'), findings);
    const claimed = new Set(overlaps.flatMap(({ keepsOut }) => keepsOut ?? []));
    if (claimed.has('')) {
      await this.#context.queue.withdraw({ link: journal.link });
      return false;
    }
    for (const id of [...claimed, ...this.#claimed])
      if (claimed.has(id) !== this.#claimed.has(id)) journal.dirty.reviveBelow(id);
    this.#claimed = claimed;
    return true;
  }

  /** The folder is still scanned, so that the status knows of what is unsent. */
  async #passWhileHalted({ reconciler, journal }: LinkSession): Promise<void> {
    if (this.#isBackup) await reconciler.pass();
    else await reconciler.local.refresh(() => this.#settle());
    this.wantsPass = !this.#isBackup || journal.dirty.countPending(1) > 0;
  }

  async #pass(
    { reconciler, journal, history, target }: LinkSession,
    freshness: Freshness,
    isDue: boolean,
  ): Promise<void> {
    // A backup queues its files first, since it can do so while its target is away.
    let result = this.#isBackup ? await reconciler.pass() : undefined;
    const hasNews = await target.refresh(freshness);
    if (!result && !hasNews && !isDue && freshness === 'polled') return;
    if (!result || hasNews) result = await reconciler.pass();
    const { findings, unfinished } = result;
    this.#report(this.#scope(), findings);
    this.#tell(target.takeNotice(), 'target');
    this.#tell(this.#rewrite.takeNotice(journal.fileCount), 'rewrite');
    await settleAll([target.noteProgress(), result.isInStep && history.flush()]);
    this.wantsPass ||= unfinished;
    this.failed = unfinished || findings.some(({ kind }) => kind === 'network' || kind === 'rate');
  }

  async #fail({ target }: LinkSession, error: unknown): Promise<void> {
    const { config, destination, signal } = this.#options;
    signal.throwIfAborted();
    this.wantsPass = true;
    // The folder has gone or the journal has failed, and their owners report that.
    if ((hasCode(error, 'unreachable') && error.kind === 'local') || isJournalFailure(error)) throw error;
    if (await this.#context.isHalted()) return;
    this.failed = true;
    target.noteFailure();
    if (!(error instanceof LonghaulError))
      this.#context.log.error('a pass failed', { stack: (error as Error).stack });
    // A target that is offline or blocked shows that itself, and being offline is nothing that the user must mend.
    const { health } = this.#context.remote(destination.target);
    if (error instanceof LonghaulError && error.transient) await health.check();
    if (health.state.state !== 'ready') return this.#report(this.#scope(), []);
    const { message, ...info } = describeError(error);
    const place = formatDestination(destination);
    this.#report(this.#scope(), [
      { ...info, severity: 'error', subject: config.path, message: `Not in step with ${place}. ${message}` },
    ]);
  }

  #scope(...topic: string[]): string {
    return [problemScope(this.#options.config), ...topic, formatDestination(this.#options.destination)].join(
      '/',
    );
  }

  #report(scope: string, findings: Finding[]): void {
    if (this.#context.journal.problems.replace(scope, findings)) this.#context.changed('problems');
  }

  /** Leaves a note that stays until the user dismisses it. */
  #tell(notice: Omit<Finding, 'severity' | 'subject'> | undefined, topic: string): void {
    if (!notice) return;
    this.#report(this.#scope(topic), []);
    this.#report(this.#scope(topic), [{ ...notice, severity: 'note', subject: this.#options.config.path }]);
  }

  #scanFindings(): Finding[] {
    return this.reconciler.local.findings((path) => join(this.#options.config.path, path));
  }

  #reportScan(): void {
    const { local } = this.reconciler;
    if (!local.findingsChanged || !this.#options.reportsScan) return;
    local.findingsChanged = false;
    this.#report(problemScope(this.#options.config), this.#scanFindings());
  }

  #settle(): Promise<void> {
    const { quietSeconds } = this.#context.settings.data.preferences;
    return setTimeout(Math.min(quietSeconds, LONGEST_SETTLE_SECONDS) * 1000, undefined, {
      signal: this.#options.signal,
    });
  }

  get #session(): LinkSession {
    const known = this.#current?.journal.link;
    return this.#sessionOf(
      known !== undefined && this.#context.journal.links.get(known) ? known : this.link.id,
    );
  }

  /** A link that was forgotten has a new id, and then nothing that was remembered of it holds. */
  #sessionOf(link: number): LinkSession {
    return this.#current?.journal.link === link ? this.#current : (this.#current = this.#open());
  }

  #open(): LinkSession {
    return openSession(this.#context, this.link, {
      ...this.#options,
      claimed: () => this.#claimed,
      onRewrite: (id) => this.#rewrite.note(id),
      settle: () => this.#settle(),
      done: (action) => this.#count(action),
      wake: () => {
        this.wantsPass = true;
        this.#options.wake();
      },
    });
  }

  #count(action: Action): void {
    const step = describeAction(action);
    this.#context.log.info('synced', { folder: this.#options.config.path, ...step });
    if (step?.path.endsWith('/')) return;
    if (step?.action === 'move') this.tally.moved += 1;
    if (step?.action === 'delete') this.tally.deleted += 1;
    if (step?.action === 'conflict') this.tally.conflicts += 1;
  }
}
