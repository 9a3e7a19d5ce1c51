import type { VerifiedFile, VerifyState } from '../api/commands/files.ts';
import { describeError } from '../api/errors.ts';
import { formatCount } from '../api/format.ts';
import { toIntegrity } from '../journal/history.ts';
import { fingerprintOf } from '../disk/fingerprint.ts';
import { isMissing, localError } from '../disk/fs-errors.ts';
import { isAble } from '../sync/apply/target-objects.ts';
import type { Checksums, RemoteObject, Target } from '../targets/contract.ts';
import { checksumsLike } from '../transfer/upload/checksums.ts';
import { hashStored } from '../transfer/download/hash-stored.ts';
import type { Remote } from '../transfer/link/remote.ts';
import { SourceFile } from '../disk/source-file.ts';
import type { JobDetail, NewJob } from '../queue/job-types.ts';
import { statObject } from '../transfer/listing.ts';
import type { Expected, VerifyOptions } from './verify-expected.ts';
import { judgeProcessed } from './verify-processed-object.ts';

const EDITED = 'It has changed here since it was last sent.';
const ROTTED =
  'The local file differs though it was never saved, so it may be damaged, or a program may have written to it unnoticed.';

export interface Verdict {
  file: VerifiedFile;
  repair?: NewJob;
}

/**
 * Every checksum that both have must agree: a SHA-256 that the uploader noted says less than one that the
 * server worked out. A multipart ETag depends on a guessed part size, so only a match says anything.
 */
function agree(ours: Checksums, theirs: Checksums): boolean | undefined {
  const shared = (['sha256', 'md5', 'crc32c'] as const).filter((name) => ours[name] && theirs[name]);
  const differing = shared.filter((name) => ours[name] !== theirs[name]);
  if (theirs.tentative && differing.join() === 'md5') return undefined;
  if (shared.length > 0) return differing.length === 0;
  return (theirs.partsMd5 && ours.partsMd5 === theirs.partsMd5) || undefined;
}

function storedChecksums(
  remote: Remote,
  target: Target,
  object: RemoteObject,
  { deep, signal }: VerifyOptions,
): Promise<Checksums> | Checksums {
  if (deep && target.get) return hashStored(remote, object, { signal });
  const checksum = target.checksum?.bind(target);
  if (!checksum || Object.values(object.checksums).some(Boolean)) return object.checksums;
  return remote.run((_, call) => checksum(object.key, call), { signal });
}

function openOriginal(path: string | undefined): SourceFile | undefined {
  if (path === undefined) return undefined;
  try {
    const source = new SourceFile(path);
    if (source.stats.isFile()) return source;
    source.close();
  } catch (error) {
    if (!isMissing(error)) throw localError(error, path);
  }
  return undefined;
}

function verdictOf(
  expected: Expected,
  state: VerifyState,
  facts: Partial<VerifiedFile>,
  original?: SourceFile,
): Verdict {
  const { remote, key, localPath, link, detail } = expected;
  const file = { target: remote.name, key, localPath, state, ...facts, repairable: original !== undefined };
  if (!original) return { file };
  const place = { target: remote.name, key, localPath: original.path, link };
  const resend: JobDetail = link
    ? { type: 'folder-upload', format: 1, resend: true }
    : { ...detail, type: 'upload', format: 1, resend: true, existing: 'replace' };
  return {
    file,
    repair: { operation: 'upload', ...place, ...fingerprintOf(original.stats), detail: resend },
  };
}

/** The stored object should be what was last sent, or else what the original is now. */
async function judge(
  expected: Expected,
  source: SourceFile | undefined,
  options: VerifyOptions,
): Promise<Verdict> {
  const { remote, key, record, link, shared, listed } = expected;
  const { hasher, signal } = options;
  const { target } = await remote.open();
  if (!target.stat)
    return verdictOf(expected, 'unconfirmed', {
      reason: 'This kind of target cannot be asked what it holds.',
    });

  if (expected.processed) {
    const { state, repairable, ...facts } = await judgeProcessed(
      expected,
      expected.processed,
      source,
      options,
    );
    return verdictOf(expected, state, facts, repairable ? source : undefined);
  }

  let object = listed ?? (await statObject(remote, key, signal));
  const size = record?.size ?? source?.stats.size;
  const plausible = object && (object.size === size || object.size === source?.stats.size);
  let stored = object && plausible ? await storedChecksums(remote, target, object, options) : {};
  const local = source && (await checksumsLike(stored, { source, target, hasher, signal }));
  if (listed && local && stored.tentative && !agree(local, stored)) {
    // Only the object's own headers tell whether its ETag is a checksum.
    object = await statObject(remote, key, signal);
    stored = object?.checksums ?? {};
  }
  const sha256 = record?.sha256 ?? local?.sha256;
  const unchanged = local !== undefined && local.sha256 === sha256;
  const facts = { size, storedSize: object?.size, integrity: sha256 && toIntegrity(sha256) };
  const say = (state: VerifyState, reason?: string): Verdict =>
    verdictOf(expected, state, { ...facts, reason });

  const asOriginal = local && object?.size === source.stats.size ? agree(local, stored) : local && false;
  if (asOriginal) return say('ok');
  if (shared && record && object?.version !== record.version)
    return say('outdated', 'It has changed on the target since the last sync.');

  if (!unchanged && listed && !stored.sha256) {
    // Only the record is left to go by, and a listing may lack the SHA-256 that was noted with the object.
    object = await statObject(remote, key, signal);
    stored = object?.checksums ?? {};
  }
  let intact = unchanged ? asOriginal : agree({ sha256 }, stored);
  // The target confirmed a checksum for that version when it took it.
  if (object && record?.version) intact ??= object.version === record.version;

  if (object && object.size === size && intact !== false) {
    if ((link || options.needsOriginal) && source && !unchanged) {
      // The local file may have rotted, so it is sent only where the stored copy is then kept for good.
      const edited = source.stats.ctimeMs !== record?.ctimeMs || source.stats.mtimeMs !== record.mtimeMs;
      const reason = edited ? EDITED : ROTTED;
      const keepsBoth = link && isAble(target);
      return verdictOf(
        expected,
        'outdated',
        { ...facts, reason },
        (edited || keepsBoth) && !shared ? source : undefined,
      );
    }
    return intact ? say('ok') : say('unconfirmed', 'Its size is right, but there is no checksum to compare.');
  }
  // A file that was sent by hand and has changed since is no longer the one that was stored.
  const original = link || unchanged ? source : undefined;
  const fault = (state: VerifyState, reason: string): Verdict => {
    const lost = original ? '' : ' Its original has changed or is gone, so it cannot be sent again.';
    return verdictOf(expected, state, { ...facts, reason: reason + lost }, original);
  };
  if (!object) return fault('missing', record ? 'It is gone from the target.' : 'It has not been sent.');
  if (object.size === size) return fault('checksum', 'The stored bytes are not the ones that were sent.');
  return fault(
    'size',
    `The target holds ${formatCount(object.size, 'byte')}, not ${size?.toLocaleString('en')}.`,
  );
}

export function unreadable(expected: Expected, error: unknown): Verdict {
  return verdictOf(expected, 'unreadable', { reason: describeError(error).message });
}

/** Throws what keeps it from being checked. */
export async function verifyFile(expected: Expected, options: VerifyOptions): Promise<Verdict> {
  const source = openOriginal(expected.localPath);
  try {
    return await judge(expected, source, options);
  } finally {
    source?.close();
  }
}
