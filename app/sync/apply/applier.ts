import { parentOf } from '../../api/key-parts.ts';
import { mapInParallel } from '../../support/concurrency.ts';
import type { Action, Relocation } from '../plan/actions.ts';
import type { Policy } from '../plan/policy.ts';
import { type DiskFile, idOf, type RemoteFile, type Trees } from '../plan/trees.ts';
import { stale } from '../ports.ts';
import type { LocalSide } from '../scan/local-side.ts';
import type { LinkJournal } from '../trees/link-journal.ts';
import type { Recorder } from './recorder.ts';
import { reasonToKeep, type RemoteWrites } from './remote-writes.ts';

const AT_ONCE = 16;

/**
 * An empty directory is made before its last file goes, since a bucket's would vanish with that file;
 * a copy is taken before its source is replaced; and a directory is removed after what it held.
 */
const STAGES: Action['type'][][] = [
  ['record', 'forget', 'record-directory', 'forget-directory', 'respell-directory'],
  ['make-directory', 'copy-remote'],
  ['move-remote', 'move-local', 'set-aside-local', 'set-aside-remote', 'set-mode'],
  ['trash-remote', 'trash-local', 'evict'],
];

export interface Sides {
  journal: LinkJournal;
  recorder: Recorder;
  local: LocalSide;
  remote: RemoteWrites;
  now(): number;
}

/**
 * Carries out all of a plan but its transfers. Each action changes the world first and the journal last,
 * so whatever a crash cuts off, the next scan and listing find, and the next plan compares the two sides.
 */
export class Applier {
  readonly #sides: Sides;
  readonly #trees: Trees;
  readonly #isShared: boolean;

  constructor(sides: Sides, trees: Trees, { mode }: Policy) {
    this.#sides = sides;
    this.#trees = trees;
    this.#isShared = mode === 'two-way';
  }

  /** `attempt` wraps each action, and throws only to stop them all. */
  async apply(
    actions: Action[],
    attempt: (action: Action, work: () => Promise<void>) => Promise<void>,
  ): Promise<void> {
    const run = (action: Action): Promise<void> => attempt(action, () => this.#perform(action));
    if (this.#isShared) {
      const deleted = new Set(actions.filter(({ type }) => type === 'trash-remote').map(({ id }) => id));
      this.#sides.journal.beginDeleting([...this.#trees.synced.files].filter(([id]) => deleted.has(id)));
    }
    for (const stage of STAGES) {
      const chosen = actions.filter(({ type }) => stage.includes(type));
      if (chosen.length > 0) await mapInParallel(chosen, AT_ONCE, run);
    }
    const removals = actions.filter(({ type }) => type === 'remove-directory');
    for (const action of removals.sort((one, other) => other.id.length - one.id.length)) await run(action);
    // History hears of a directory's end only once the target has seen it.
    for (const action of actions) if (action.type === 'record-entry') await run(action);
  }

  async #perform(action: Action): Promise<void> {
    const { journal, recorder, local, remote } = this.#sides;
    const { files } = local;
    const { id } = action;
    const before = this.#trees.synced.files.get(id);
    switch (action.type) {
      case 'record': {
        // Another computer may have stored these bytes, but a new time or mode is this one's news.
        const seen = this.#isShared && action.object.version !== before?.version;
        return recorder.agree(id, action.file, action.object, { before, seen });
      }
      case 'forget': {
        const path = this.#trees.remote.files.get(id)?.path ?? id;
        return recorder.forgetDeleted(id, path, action.deleted ? { before, seen: this.#isShared } : {});
      }
      case 'record-entry':
        return recorder.setEntry(id, action.entry, this.#trees.synced.entries.get(id), this.#isShared);
      case 'record-directory':
        return journal.addDirectory(id);
      case 'forget-directory':
        return journal.removeDirectory(id);

      case 'move-remote':
      case 'copy-remote':
        return this.#relocate(action);
      case 'move-local': {
        const { source, object, to } = action;
        const moved = await this.#moveLocal(source, to);
        journal.removeFile(idOf(source.path));
        // It is recorded with the mode that it has here, so that a difference counts as the target's change.
        const asMoved = { ...object, executable: moved.executable, storedAt: 0 };
        return recorder.agree(id, moved, asMoved, { from: source.path, seen: true });
      }
      case 'set-aside-local':
        journal.noteConflictCopy(idOf(action.to));
        await this.#moveLocal(action.file, action.to);
        return journal.removeFile(id);
      case 'set-aside-remote':
        await remote.move(action.object, action.to, null);
        return journal.dirty.mark(idOf(action.to));
      case 'set-mode': {
        const changed = await files.setExecutable(
          action.file,
          action.object.executable === true,
          action.object.mode,
        );
        local.noteStored(changed);
        return recorder.agree(id, changed, action.object, { before, seen: true });
      }

      case 'trash-remote':
        if (await files.hasFile(action.object.path)) throw stale(action.object.path);
        await remote.discard(action.object);
        return recorder.forgetDeleted(id, action.object.path, { before });
      case 'trash-local': {
        const since = this.#sides.now();
        if (!(await remote.lacks(action.file.path))) throw stale(action.file.path);
        await files.trash(action.file);
        journal.local.remove(action.file.path);
        return recorder.forgetDeleted(id, action.file.path, { before, seen: true, since });
      }
      case 'evict':
        if (action.object) await remote.expect(action.object);
        await (action.object ? files.remove(action.file) : files.trash(action.file));
        journal.local.remove(action.file.path);
        return journal.removeFile(id);

      case 'make-directory':
        await (action.side === 'local' ? local : remote).makeDirectory(action.to);
        return journal.addDirectory(id);
      case 'remove-directory':
        await (action.side === 'local' ? files : remote).removeDirectory(action.to);
        if (action.side === 'local') this.#forgetLocalDirectory(action.to);
        return journal.removeDirectory(id);
      case 'respell-directory':
        await files.renameDirectory(action.from, action.to);
        recorder.followDirectory(idOf(action.from), id);
        this.#forgetLocalDirectory(action.from);
        // No plan may be made until a scan has found the files under their new path.
        return local.hints.add(parentOf(action.to), 'tree');
    }
  }

  async #moveLocal(file: DiskFile, to: string): Promise<DiskFile> {
    const { journal, local } = this.#sides;
    const moved = await local.files.move(file, to);
    journal.local.remove(file.path);
    local.noteStored(moved);
    journal.dirty.mark(idOf(to));
    return moved;
  }

  #forgetLocalDirectory(path: string): void {
    this.#sides.journal.local.removeBelow(path);
    this.#sides.journal.local.remove(path);
  }

  async #relocate({ type, id, source, file, to, replaces, copied, keepsSource }: Relocation): Promise<void> {
    const { journal, recorder, local, remote } = this.#sides;
    const moves = type === 'move-remote';
    if (moves && (await local.files.hasFile(source.path))) throw stale(source.path);
    const before = this.#trees.synced.files.get(id);
    const kept = replaces && (await remote.keep(replaces, reasonToKeep(before)));
    const ifVersion = kept?.moved ? null : (replaces?.version ?? null);
    let object: RemoteFile;
    try {
      if (copied) object = await remote.finishMove(source, copied);
      else if (moves && !keepsSource) object = await remote.move(source, to, ifVersion);
      else object = await remote.copy(source, to, ifVersion);
    } catch (error) {
      await kept?.putBack();
      throw error;
    }
    if (moves) journal.removeFile(idOf(source.path));
    journal.dirty.mark(idOf(to));
    recorder.agree(id, file, object, { before, from: moves ? source.path : undefined });
  }
}
