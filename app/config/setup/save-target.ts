import type { SavedTarget } from '../../api/commands/targets.ts';
import { LonghaulError, usageError } from '../../api/errors.ts';
import type { TargetConfig } from '../settings.ts';
import { Sent } from '../../journal/sent.ts';
import { Commits } from '../../journal/pipeline/commits.ts';
import { ProcessedObjects } from '../../journal/pipeline/processed-objects.ts';
import { clearStore } from '../../journal/store.ts';
import type { TargetKind } from '../../targets/kind.ts';
import {
  isEnvReference,
  requireFields,
  resolveSettings,
  tidySettings,
  understandSettings,
  unsetVariables,
  withDefaults,
} from '../../targets/settings.ts';
import type { SetupContext } from './context.ts';
import { ownerOf } from '../../transfer/target-registry.ts';

type Values = Record<string, string>;

/** Settings that name a variable which is set only where Longhaul will run can be checked no further. */
function check(kind: TargetKind, values: Values): ReturnType<typeof resolveSettings> | undefined {
  if (unsetVariables(values).length === 0) return resolveSettings(kind, values);
  requireFields(kind, values);
  return undefined;
}

async function save(
  setup: SetupContext,
  name: string,
  kind: TargetKind,
  values: Values,
): Promise<SavedTarget> {
  const isSecret = ([key, value]: [string, string]): boolean =>
    !isEnvReference(value) && kind.fields.some((field) => field.name === key && field.secret);
  const secrets = Object.fromEntries(Object.entries(values).filter(isSecret));
  const settings = Object.fromEntries(Object.entries(values).filter((entry) => !isSecret(entry)));
  const config: TargetConfig = { name, kind: kind.kind, settings, secrets: Object.keys(secrets) };
  const notices = unsetVariables(values).map(
    (variable) => `${variable} is not set here; it must be when syncing.`,
  );
  const notice = config.secrets.length > 0 ? await setup.secrets.set(ownerOf(name), secrets) : undefined;

  const { targets } = setup.settings.data;
  const isNew = !targets.some((each) => each.name === name);
  const replaced = targets.map((each) => (each.name === name ? config : each));
  setup.settings.update({ targets: isNew ? [...targets, config] : replaced });
  setup.targets.noteTest(name, undefined);
  setup.events.changed('targets', 'problems');
  if (!isNew) await reopenTarget(setup, name);
  return {
    target: setup.targets.info(name),
    notice: [...notices, notice ?? ''].join(' ').trim() || undefined,
  };
}

export async function reopenTarget({ queue, targets }: SetupContext, name: string): Promise<void> {
  await Promise.all([queue.scheduler.stop((row) => row.target === name), targets.release(name)]);
  queue.requeue({ target: name, states: ['failed'] });
}

function forgetStored({ journal }: SetupContext, name: string): void {
  journal.uploads.forgetTarget(name);
  new ProcessedObjects(journal.database).forgetTarget(name);
  new Commits(journal.database).forgetTarget(name);
  new Sent(journal.database).forgetTarget(name);
  clearStore(journal.database, ownerOf(name));
}

/** An import does not `prepare`, which would contact every server that some file names. */
export async function addTarget(
  setup: SetupContext,
  name: string,
  kindName: string,
  typed: Values,
  { prepare = true } = {},
): Promise<SavedTarget> {
  if (setup.settings.data.targets.some((each) => each.name === name)) {
    throw usageError(`There is already a target “${name}”.`, 'Choose another name, or change that one.');
  }
  const kind = setup.targets.kind(kindName);
  const values = tidySettings(kind, understandSettings(kind, typed));
  const resolved = check(kind, values);
  const context = setup.targets.context({ name, kind: kindName });
  const trouble = resolved && prepare && (await kind.prepare?.(resolved, context));
  return withTrouble(await save(setup, name, kind, values), trouble);
}

/** A server that is away may come back, but a key or password that it refuses needs the user now. */
function withTrouble(saved: SavedTarget, trouble: unknown): SavedTarget {
  if (!(trouble instanceof LonghaulError)) return saved;
  const { confirmation, kind, message, remedy } = trouble;
  if (confirmation) return { ...saved, confirmation };
  return kind === 'auth'
    ? { ...saved, notice: [saved.notice, message, remedy].filter(Boolean).join(' ') }
    : saved;
}

export async function updateTarget(setup: SetupContext, name: string, changes: Values): Promise<SavedTarget> {
  const config = setup.targets.config(name);
  const kind = setup.targets.kind(config.kind);
  const before = await setup.targets.stored(config);
  const values = tidySettings(kind, { ...before, ...understandSettings(kind, changes) });
  const resolved = check(kind, values);
  const placeOf = (each: Values): string =>
    kind.identity?.(withDefaults(kind, each)) ??
    `${kind.location(withDefaults(kind, each))} ${each.endpoint ?? ''}`;
  // What the old place holds says nothing about the new one.
  const moved = placeOf(before) !== placeOf(values);
  if (moved) {
    const targets = setup.settings.data.targets.map((each) =>
      each === config ? { ...each, settings: values } : each,
    );
    await setup.syncContext.overlaps.assertAllows({ targets });
    forgetStored(setup, name);
    // Also beforehand: no crash may leave the old place's history with the new place, where it would read as deletions.
    await setup.folders.forgetLinks((link) => link.target === name);
    setup.journal.flush();
  }
  const trouble = resolved && (await kind.prepare?.(resolved, setup.targets.context(config)));
  const saved = await save(setup, name, kind, values);
  if (moved) await setup.folders.forgetLinks((link) => link.target === name);
  return withTrouble(saved, trouble);
}

export async function removeTarget(setup: SetupContext, name: string): Promise<void> {
  const { settings, queue, targets, secrets, events } = setup;
  const config = targets.config(name);
  const user = settings.data.folders.find((folder) =>
    folder.destinations.some(({ target }) => target === name),
  );
  if (user) throw usageError(`“${name}” is used by the folder ${user.path}.`, 'Remove that folder first.');
  const guarded = setup.pipelines.userOf(({ fallback }) => fallback?.some(({ target }) => target === name));
  if (guarded) throw usageError(`“${name}” is the fallback of ${guarded}.`, 'Take it out there first.');
  await queue.cancel({ target: name });
  const { preferences } = settings.data;
  settings.update({
    targets: settings.data.targets.filter((each) => each.name !== name),
    preferences: { ...preferences, dropTo: preferences.dropTo?.target === name ? null : preferences.dropTo },
  });
  await targets.release(name);
  forgetStored(setup, name);
  if (config.secrets.length > 0) await secrets.delete(ownerOf(name));
  events.changed('targets', 'preferences', 'problems');
}
