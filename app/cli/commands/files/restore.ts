import { existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import type { Api } from '../../../api/client.ts';
import type { MomentInfo, Restoring, StoredFolder, VersionInfo } from '../../../api/commands/restore.ts';
import { WHEN_EXISTING, type WhenExisting } from '../../../api/constants.ts';
import { hasCode } from '../../../api/errors.ts';
import { formatBytes, formatCount, formatDestination } from '../../../api/format.ts';
import { describeMoment } from '../../../api/text/history-text.ts';
import { formatTime, parseTime } from '../../../api/parse-time.ts';
import { absolutePath, JSON_FLAG, type JsonOption, parseDestination, repeated } from '../../arguments.ts';
import { ask, canAsk } from '../../confirm.ts';
import { type WaitOption, waitOption } from '../../follow.ts';
import { explain, fail, report, table, warn } from '../../output.ts';
import { drawLine } from '../../progress-line.ts';
import { withHost } from '../../session.ts';
import { followSync } from '../sync.ts';
import { followDownloads } from './get.ts';

interface KeyOption {
  identity?: string;
}

interface RestoreOptions extends JsonOption, WaitOption, KeyOption {
  at?: string;
  withDeleted?: boolean;
  existing: WhenExisting;
  partial?: boolean;
  outsideLinks?: boolean;
  decrypt: boolean;
}

const IDENTITY_FLAG = [
  '--identity <file>',
  'the age key of an encrypted folder, if not in the keychain',
  absolutePath,
] as const;
const STATES: Record<VersionInfo['state'], string> = {
  current: 'current',
  replaced: 'replaced',
  deleted: 'deleted',
  last: 'deleted, kept for good',
};

/** On a terminal, a key that is lacking is asked for. */
async function withKey<Result>(
  { identity }: KeyOption,
  work: (identity?: string) => Promise<Result>,
): Promise<Result> {
  try {
    return await work(identity).finally(() => drawLine(''));
  } catch (error) {
    if (!hasCode(error, 'needs-key') || !canAsk()) throw error;
    warn(error.message);
    const typed = await ask('The file that holds its key:');
    if (!typed) throw error;
    return withKey({ identity: absolutePath(typed) }, work);
  }
}

async function followRestore(
  api: Api,
  restoring: Restoring,
  options: JsonOption & WaitOption & { target: string },
  closing: (ok: boolean) => string[],
  { fill, ...more }: { fill?(): ReturnType<typeof followSync> } & Record<string, unknown> = {},
): Promise<void> {
  const { hasHistory, directories, links, batch } = restoring;
  const { result, lines } = await followDownloads(api, restoring, options);
  if (fill) {
    const synced = await fill();
    Object.assign(result, synced.result, { ok: result.ok && synced.result.ok });
    // The last line counts the restore's own files, of which there are none.
    lines.splice(-1, 1, ...synced.lines);
  }
  await api.call('restore.finish', { batch });
  report(options, { ...result, hasHistory, directories, links, ...more }, () => [
    ...lines,
    ...closing(result.ok),
  ]);
}

async function restore(api: Api, place: string, typed: string, options: RestoreOptions): Promise<void> {
  const { target, prefix: path } = parseDestination(place);
  const { withDeleted, existing, partial, outsideLinks, decrypt } = options;
  const at = options.at === undefined || /^\s*now\s*$/i.test(options.at) ? undefined : parseTime(options.at);
  const directory = absolutePath(typed);
  await api.call('engine.start', { watch: false });
  const restoring = await withKey(options, (identity) => {
    drawLine(`Reading the history of ${place}…`);
    return api.call('restore.start', {
      target,
      path,
      directory,
      at,
      withDeleted,
      existing,
      partial,
      outsideLinks,
      decrypt,
      identity,
    });
  });
  const closing = (ok: boolean): string => {
    if (!ok) return `${place} is not wholly restored.`;
    if (!restoring.hasHistory)
      return `${place} has no history, so its objects were restored as they are stored.`;
    return `Restored ${place} to ${directory} as it ${at === undefined ? 'is now' : `was at ${formatTime(at)}`}.`;
  };
  await followRestore(api, restoring, { ...options, target }, (ok) => [closing(ok)], { at });
}

function folderRow(target: string, { prefix, mode, encrypted, computers, syncedAt }: StoredFolder): string[] {
  const who = computers.map(({ name, lastAt }) => `${name} (${formatTime(lastAt)})`).join(', ');
  return [
    formatDestination({ target, prefix }),
    [mode ?? 'no history', ...(encrypted ? ['encrypted'] : [])].join(', '),
    who,
    syncedAt ? `synced here at ${syncedAt}` : '',
  ];
}

function versionRow({
  state,
  savedAt,
  modifiedAt,
  keptAt,
  size,
  computer,
  target,
  key,
  localPath,
}: VersionInfo): string[] {
  const time = savedAt ?? modifiedAt;
  const until = keptAt === undefined ? STATES[state] : `${STATES[state]} ${formatTime(keptAt)}`;
  return [
    time === undefined ? '' : formatTime(time),
    formatBytes(size),
    computer ?? '',
    until,
    localPath ?? `${target}:${key}`,
  ];
}

function momentRow(moment: MomentInfo): string[] {
  return [
    formatTime(moment.time),
    moment.computers.join(', '),
    describeMoment(moment),
    moment.paths.join(', '),
  ];
}

/** A name is a local file if one has it, or if it does not begin with a target's name. */
async function placeOf(api: Api, typed: string): Promise<{ target?: string; path: string }> {
  const [target] = typed.split(':');
  const isStored = !existsSync(typed) && (await api.call('target.list')).some(({ name }) => name === target);
  return isStored ? { target, path: parseDestination(typed).prefix } : { path: absolutePath(typed) };
}

export function registerRestore(program: Command): void {
  program
    .command('restore <target[:path]> <dir>')
    .description('bring back a folder or a file exactly as it was at a time, or as it is now')
    .option('--at <time>', 'such as yesterday, "2h ago" or "2026-03-01 14:00"')
    .option('--with-deleted', 'also the files that had been deleted by then')
    .addOption(
      new Option('--existing <choice>', 'when a different local file is in the way')
        .choices(WHEN_EXISTING)
        .default('keep-both'),
    )
    .option('--partial', 'restore what is left of a time that is no longer kept whole')
    .option('--outside-links', 'also make the symbolic links that point out of the folder')
    .option(...IDENTITY_FLAG)
    .option('--no-decrypt', 'leave encrypted files as they are stored')
    .addOption(waitOption())
    .option(...JSON_FLAG)
    .action((place: string, directory: string, options: RestoreOptions) =>
      withHost((api) => restore(api, place, directory, options)),
    );

  program
    .command('versions <file|target:path>')
    .description('list the versions of a file, newest first')
    .option(...IDENTITY_FLAG)
    .option(...JSON_FLAG)
    .action((typed: string, options: JsonOption & KeyOption) =>
      withHost(async (api) => {
        const list = await api.call('versions.list', {
          ...(await placeOf(api, typed)),
          identity: options.identity,
        });
        if (list.unreachable.length > 0) fail();
        report(options, list, ({ versions, unreachable }) => [
          ...table(versions.map(versionRow)),
          ...unreachable.flatMap(({ target, error }) =>
            explain(`The versions on ${target} are not shown`, error),
          ),
          `${formatCount(versions.length, 'version')}.`,
        ]);
      }),
    );

  program
    .command('timeline <target[:path]>')
    .description('list the moments at which a stored folder changed, newest first')
    .option('--before <time>', 'list those before this time')
    .option(...IDENTITY_FLAG)
    .option(...JSON_FLAG)
    .action((place: string, options: JsonOption & KeyOption & { before?: string }) =>
      withHost(async (api) => {
        const { target, prefix: path } = parseDestination(place);
        const before = options.before === undefined ? undefined : parseTime(options.before);
        const timeline = await withKey(options, (identity) =>
          api.call('restore.moments', { target, path, before, identity }),
        );
        report(options, timeline, ({ moments, more, skipped }) => [
          ...skipped.flatMap(({ path: subject, error }) => explain(subject, error)),
          ...(moments.length > 0 ? table(moments.map(momentRow)) : [`${place} has no history.`]),
          ...(more ? ['For earlier ones, use --before.'] : []),
        ]);
      }),
    );

  program
    .command('join <target[:path]> [dir]')
    .description('list the folders stored on a target, or bring one here and keep it synced as it was')
    .option(...IDENTITY_FLAG)
    .option('--encrypt-to <recipient>', 'confirm a further public key that the stored folder names', repeated)
    .addOption(waitOption())
    .option(...JSON_FLAG)
    .action(
      (
        place: string,
        typed: string | undefined,
        options: JsonOption & WaitOption & KeyOption & { encryptTo?: string[] },
      ) =>
        withHost(async (api) => {
          const { target, prefix: path } = parseDestination(place);
          if (typed === undefined) {
            return report(options, await api.call('restore.folders', { target }), ({ folders, skipped }) => [
              ...skipped.flatMap(({ path: subject, error }) => explain(subject, error)),
              ...(folders.length > 0
                ? table(folders.map((folder) => folderRow(target, folder)))
                : [`No folder is stored on ${target}.`]),
            ]);
          }
          await api.call('engine.start', { watch: false });
          const request = { target, path, directory: absolutePath(typed), confirmed: options.encryptTo };
          const { folder, restoring, unconfirmed } = await withKey(options, (identity) =>
            api.call('restore.join', { ...request, identity }),
          );
          const closing = [
            ...unconfirmed.map(
              (recipient) =>
                `Not encrypting to ${recipient}, which the target also names. If it is yours, join again with --encrypt-to.`,
            ),
            `${folder.path} has joined ${place} in ${folder.mode} mode. “longhaul sync” or the app keeps it in step.`,
          ];
          // A two-way folder fetches its files by syncing, which also merges what is here already.
          const scan = (): Promise<void> => api.call('sync.scan', { id: folder.id });
          const fill = folder.mode === 'two-way' ? () => followSync(api, options, scan) : undefined;
          await followRestore(api, restoring, { ...options, target }, () => closing, {
            folder,
            unconfirmed,
            fill,
          });
        }),
    );
}
