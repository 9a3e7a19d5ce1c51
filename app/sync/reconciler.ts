import { describeError, hasCode, LonghaulError } from '../api/errors.ts';
import type { PlaceHistory } from '../history/ports.ts';
import type { Finding } from '../journal/problems.ts';
import { Applier, type Sides } from './apply/applier.ts';
import { Recorder } from './apply/recorder.ts';
import { RemoteWrites } from './apply/remote-writes.ts';
import {
  plannedTransfer,
  type PlannedDownload,
  type PlannedUpload,
  type TransferListener,
  Transfers,
} from './apply/transfers.ts';
import type { ObjectKeys } from './object-keys.ts';
import { type Action, type Download, isBookkeeping, sourceOf, type Upload } from './plan/actions.ts';
import { isMassChange, type Loss, lossesOf, lossOf, type MassChange } from './plan/mass-change.ts';
import type { Policy } from './plan/policy.ts';
import { ancestorsOf, idOf, isAtOrBelow } from './plan/trees.ts';
import { type PlannedSlice, Planner } from './planner.ts';
import { type Contents, isStale, type LocalFiles, type Objects, type Turns } from './ports.ts';
import { MOST_TROUBLED, Round } from './round.ts';
import { LocalSide } from './scan/local-side.ts';
import { RemoteView } from './scan/remote-view.ts';
import type { LinkJournal } from './trees/link-journal.ts';

/** Enough for the longest chain of plans, with room for a folder that is in use meanwhile. */
const MOST_ROUNDS = 8;

export interface QueuedTransfer {
  action: Upload | Download;
  /** A backup's upload has none. */
  planned?: PlannedUpload | PlannedDownload;
  /** It replaces a synced file with other bytes. */
  overwrites: boolean;
}

export interface ReconcilerPorts extends TransferListener {
  journal: LinkJournal;
  files: LocalFiles;
  objects: Objects;
  keys: ObjectKeys;
  contents: Contents;
  history: PlaceHistory;
  policy(): Omit<Policy, 'decisions'>;
  /** How many dirty paths one plan covers. */
  sliceSize: number;
  turn: Turns;
  now(): number;
  /** Adds a transfer to the queue, or renews it, and gives its key there. */
  enqueue(transfer: QueuedTransfer): string;
  /** Ends a slice's additions, and withdraws the other transfers that have one of these keys. */
  withdrawOthers(keys: string[]): Promise<void>;
  /** Waits for as long as an editor may take between removing a file and writing it anew. */
  settle(): Promise<void>;
  /** Comes before each action. It may wait, or throw to end the pass. */
  beforeAction(action: Action): Promise<void>;
  aroundDelete(key: string, work: () => Promise<void>): Promise<void>;
  done(action: Action): void;
}

export interface PassResult {
  findings: Finding[];
  /** Another pass may get further. */
  unfinished: boolean;
  /** Nothing is left to transfer or to decide, so history's records are worth writing now. */
  isInStep?: boolean;
}

/** Such trouble is the whole target's, or nobody's file in particular. */
function endsThePass(error: unknown): boolean {
  return (
    !(error instanceof LonghaulError) || hasCode(error, 'unreachable') || hasCode(error, 'target-blocked')
  );
}

/** Brings one folder and one destination to agree, in any mode: scans, plans and applies until only transfers are left. */
export class Reconciler {
  readonly local: LocalSide;
  readonly remote: RemoteView;
  readonly transfers: Transfers;
  readonly sides: Sides;

  readonly #ports: ReconcilerPorts;
  readonly #planner: Planner;

  constructor(ports: ReconcilerPorts) {
    const { journal, files, objects, keys, history, aroundDelete, turn } = (this.#ports = ports);
    const local = (this.local = new LocalSide(journal, files, turn));
    const view = (this.remote = new RemoteView(ports));
    // A backup lists its target only when it has reason to doubt it.
    view.outdated = ports.policy().mode !== 'backup';
    const remote = new RemoteWrites({ objects, view, history, aroundDelete });
    this.sides = { journal, recorder: new Recorder(journal, history, keys), local, remote, now: ports.now };
    this.transfers = new Transfers(this.sides, view, ports);
    this.#planner = new Planner({ ...ports, local, remote: view, transfers: this.transfers });
  }

  /** Tells what a pass would do first, and changes neither side. One preview or pass may run at a time. */
  async preview(onSlice: (actions: Action[], findings: Finding[]) => void): Promise<MassChange | undefined> {
    await this.#look();
    const change = await this.#survey(onSlice);
    this.#ports.journal.holds.forgetCounted();
    return change;
  }

  async pass(): Promise<PassResult> {
    const { journal, files, policy } = this.#ports;
    const isBackup = policy().mode === 'backup';
    for (let count = 1; ; count++) {
      if (!(await this.#look()) && !isBackup) return { findings: [], unfinished: true };
      const round = new Round(files.root);
      if (journal.dirty.countPending(1) === 0) journal.holds.release();
      else {
        journal.departures.collect();
        if (!isBackup && (await this.#holdMassChange())) return { findings: [], unfinished: false };
        await this.#applyAll(round);
        journal.departures.clear();
      }
      const isAtRest = !round.again && this.transfers.isIdle;
      if (isAtRest && !round.hadDecisions && journal.holds.hasDecisions && !journal.dirty.hasTransfers())
        journal.holds.clearDecisions();
      journal.flush();
      if (round.again && count < MOST_ROUNDS) continue;

      const isStuck = round.waits.size > 0 && isAtRest && !journal.dirty.hasTransfers();
      const findings = [
        ...(isBackup ? [] : this.remote.findings(files.root, files.ignoreRules())),
        ...round.findings.values(),
        ...(isStuck ? round.waits.values() : []),
      ];
      const unfinished = round.again || round.targetIsAway || this.local.hasDoubts;
      const isInStep = isAtRest && !unfinished && !journal.dirty.hasTransfers() && !journal.holds.current;
      if (isInStep && !isBackup) this.#tellHistory(round);
      return { findings, unfinished, isInStep };
    }
  }

  /** The last-synced tree is now the whole folder, as the target held it at the last listing. */
  #tellHistory({ troubled }: Round): void {
    const { journal, history } = this.#ports;
    const { listedAt } = this.remote;
    const unreadable = journal.local.ofType(['unreadable', 'away'], 0, MOST_TROUBLED + 1);
    const unseen = [...troubled, ...unreadable.map(({ path }) => idOf(path))];
    if (listedAt === undefined || unseen.length > MOST_TROUBLED) return;
    const has = (path: string): boolean => journal.file(idOf(path)) !== undefined;
    history.inStep(listedAt, { count: journal.fileCount, has, unseen });
  }

  /** Brings the local and remote trees up to date. False while synced files go on vanishing. */
  async #look(): Promise<boolean> {
    if (this.remote.outdated) await this.remote.refresh();
    return this.local.refresh(this.#ports.settle);
  }

  /** Most changes are too small to be a mass change whatever their plan is, and are planned only once. */
  async #holdMassChange(): Promise<boolean> {
    const { journal, files, policy } = this.#ports;
    const deleted = journal.departures.mostLosses(policy().mode === 'mirror');
    const isWiped = (): boolean => !journal.local.hasFiles() || !journal.remote.hasFiles();
    const mayBeSwap = deleted > 0 && Boolean(files.anonymousDisks?.length);
    if (!mayBeSwap && !isMassChange({ deleted, overwritten: 0 }, journal.fileCount, isWiped)) {
      journal.holds.release();
      return false;
    }
    // A rewrite that arrives a few files at a time adds up for as long as its transfers are queued.
    journal.dirty.reviveReplacing();
    const change = await this.#survey();
    if (change) journal.holds.hold(change);
    else journal.holds.release();
    journal.holds.forgetCounted();
    journal.departures.collect();
    return change !== undefined;
  }

  /** Plans all and does nothing, to count what would be lost. */
  async #survey(onSlice?: (actions: Action[], findings: Finding[]) => void): Promise<MassChange | undefined> {
    const { journal, files, policy } = this.#ports;
    const round = new Round(files.root);
    const anonymous = new Set(files.anonymousDisks?.map(idOf));
    const mayBeBySwap = ({ id, side, deletes }: Loss): boolean =>
      deletes && side === 'remote' && (anonymous.has('') || isAtOrBelow(anonymous, id));
    let mayBeSwap = false;
    journal.holds.forgetCounted();
    journal.departures.collect();
    for await (const { slice, plan } of this.#planner.slices((id, error) => this.#weigh(id, error, round))) {
      const losses = lossesOf(plan.actions);
      journal.holds.count(losses);
      mayBeSwap ||= losses.some(mayBeBySwap);
      onSlice?.(plan.actions, [...slice.findings, ...round.findings.values()]);
      round.findings.clear();
    }
    if (policy().mode === 'backup') return undefined;
    const total = journal.fileCount;
    for (const [side, other] of [['remote', journal.local] as const, ['local', journal.remote] as const]) {
      const counts = journal.holds.counted(side);
      if ((mayBeSwap && side === 'remote') || isMassChange(counts, total, () => !other.hasFiles()))
        return { side, ...counts, total };
    }
    return undefined;
  }

  async #applyAll(round: Round): Promise<void> {
    for await (const planned of this.#planner.slices((id, error) => this.#weigh(id, error, round))) {
      const { slice, plan } = planned;
      for (const finding of slice.findings) round.noteFinding(finding);
      for (const action of plan.actions) round.noteAction(action);
      const undone = await this.#apply(planned, round);
      await this.#queueTransfers(planned, undone, round);
      // All below a directory that has changed its case has another path now, which the next scan finds.
      if (plan.actions.some(({ type }) => type === 'respell-directory')) break;
    }
  }

  /** Does all but the transfers, and gives the ids at which something is yet to be done or checked. */
  async #apply({ slice, plan, policy }: PlannedSlice, round: Round): Promise<Set<string>> {
    const undone = new Set(plan.open);
    const { turn, beforeAction } = this.#ports;
    const troubled = new Set<string>();
    const unremoved = new Set(
      plan.actions.filter(({ type }) => type === 'remove-directory').map(({ id }) => id),
    );
    await new Applier(this.sides, slice.trees, policy).apply(plan.actions, async (action, work) => {
      const { id, type } = action;
      const isCopy = policy.mode === 'backup' && !isBookkeeping(action);
      if ((type === 'remove-directory' && troubled.has(id)) || (isCopy && round.targetIsAway)) return;
      // A directory that is still on the target has not ended for the other computers.
      if (type === 'record-entry' && unremoved.has(id) && policy.mode === 'two-way') return;
      try {
        if (turn.over) await turn.next();
        await beforeAction(action);
        await work();
      } catch (error) {
        for (const directory of ancestorsOf(sourceOf(action) ?? id)) troubled.add(directory);
        if (!isCopy) return this.#weigh(id, error, round, action);
        if (!(error instanceof LonghaulError)) throw error;
        if (endsThePass(error)) return void (round.targetIsAway = true);
        // A backup sends the file where the copy fails, as it does for a key that may only write.
        if ('file' in action && 'to' in action) plan.actions.push({ ...action, type: 'upload' });
        return void (round.again = true);
      }
      if (type === 'remove-directory') unremoved.delete(id);
      if (type === 'record' || type === 'forget') {
        const sharesId = slice.trees.local.directories.has(id) || slice.trees.remote.directories.has(id);
        if (!sharesId) undone.delete(id);
      }
      if (isBookkeeping(action)) return;
      round.again = true;
      this.#ports.done(action);
    });
    return undone;
  }

  /** Queues the plan's transfers, and leaves pending only the paths that the next round must plan again. */
  async #queueTransfers(
    { slice, plan, policy, marked }: PlannedSlice,
    undone: Set<string>,
    round: Round,
  ): Promise<void> {
    const { journal, enqueue, withdrawOthers } = this.#ports;
    const { busy, unknown, synced, queued } = slice.trees;
    const earlierKeys = new Map(queued);
    const transfers = new Map<string, Upload | Download>();
    for (const action of plan.actions)
      if (action.type === 'upload' || action.type === 'download') transfers.set(action.id, action);
    const stopped = plan.actions.filter(({ type }) => type === 'wait' || type === 'skip');
    const staying = new Set([...stopped.map(({ id }) => id), ...slice.troubled, ...marked]);

    for (const id of slice.ids) {
      const action = transfers.get(id);
      if (busy.has(id)) {
        journal.dirty.mark(id);
        earlierKeys.delete(id);
        if (!this.transfers.wakeAfter(id)) round.again = true;
      } else if (action) {
        const before = synced.files.get(id);
        const planned = policy.mode === 'backup' ? undefined : plannedTransfer(action, before);
        const overwrites =
          action.type === 'upload' && before !== undefined && action.file.sha256 !== before.sha256;
        const replaces = planned !== undefined && !action.decided && lossOf(action) !== undefined;
        const state = staying.has(id) ? 'pending' : replaces ? 'replacing' : 'queued';
        journal.dirty.set(id, state, enqueue({ action, planned, overwrites }));
      } else if (undone.has(id) || staying.has(id) || isAtOrBelow(slice.troubled, id)) {
        journal.dirty.set(id, 'pending');
        // The source of a move that was refused has no action of its own.
        if (staying.has(id) || synced.files.has(id)) round.noteTrouble(id);
      } else if (isAtOrBelow(unknown, id) || isAtOrBelow(policy.leaveOut, id)) {
        journal.dirty.set(id, 'apart');
      } else journal.dirty.clear(id);
    }
    // A crash must not forget that a stored file may have been replaced.
    if (policy.mode === 'backup' && [...transfers.keys()].some((id) => synced.files.has(id))) journal.flush();
    await withdrawOthers([...earlierKeys.values()]);
  }

  /** Keeps one file's trouble its own. A file that has only changed since the plan is planned again. */
  #weigh(id: string, error: unknown, round: Round, action?: Action): void {
    this.remote.outdated = this.#ports.policy().mode !== 'backup';
    for (const path of action ? localPathsOf(action) : [id]) this.local.hint(path);
    if (isStale(error)) return void (round.again = true);
    if (endsThePass(error)) throw error;
    round.noteFailure(id, describeError(error));
  }
}

/** The paths that may no longer be as the local tree has them, when an action fails. */
function localPathsOf(action: Action): string[] {
  const paths = [action.id];
  if ('file' in action) paths.push(action.file.path);
  if ('source' in action) paths.push(action.source.path);
  if ('to' in action) paths.push(action.to);
  return paths.flatMap((path) => [path, ...ancestorsOf(path)]);
}
