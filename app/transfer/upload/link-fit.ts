// Decides from what is known of the link how a file is cut into requests.
import { LonghaulError } from '../../api/errors.ts';
import { formatBytes, formatDuration } from '../../api/format.ts';
import type { PartRules } from '../../targets/contract.ts';
import type { Setbacks } from '../link/request.ts';
import { partSizeFor } from './part-size.ts';
import type { FileUpload } from './upload-context.ts';

/** Below this size, resuming a file takes longer than sending it again. */
const LEAST_WORTH_RESUMING = 32 * 1024;
/** Gaps vary, so a request that is larger than the usual one still gets this many tries. */
const TRIES_ON_A_SHORT_LINK = 4;
/** For a file of more least parts than this, losing the first gap of a link costs less than the extra requests. */
const MOST_CAUTIOUS_PARTS = 64;

/** A file of fewer large parts than this would gain little, and its progress would show late. */
const FEWEST_LARGE_PARTS = 8;
const SLOW_BYTES_PER_SECOND = 2 * 1024 * 1024;

/** Thrown before an attempt, to send the same bytes in another way. */
export class Replan extends Error {}

/** Whether the file goes in parts, given how often it has failed in one request. */
export function goesInParts({ job, journal, target, object }: FileUpload, failures = 0): boolean {
  const { sessions } = target;
  const { key, size, growing } = object;
  if (!sessions) return false;
  const { rules } = sessions;
  if (size > rules.threshold) return true;
  // The parts that are full need not be sent again with a later version.
  const mayReuseParts = sessions.copyPart && size > rules.size;
  if (mayReuseParts && (growing || journal.uploads.layout(job.row.target, key))) return true;
  const { link } = job.remote;
  const unit = Math.max(rules.resumesEvery ?? rules.leastSize ?? rules.size, LEAST_WORTH_RESUMING);
  if (size > unit) return failures > 0 || size > link.estimate.window;
  return sessions.gathering !== undefined && link.isTooShortFor(size);
}

/** The target's least part size, where the file allows it and the link's cuts call for it. */
export function smallerPartSize({ job, object }: FileUpload, rules: PartRules): number | undefined {
  const { leastSize = Infinity, maxCount } = rules;
  const usual = Math.min(partSizeFor(object.size, rules), object.size);
  const helps = leastSize < usual && usual > job.remote.link.estimate.window;
  return helps && leastSize * maxCount >= object.size ? leastSize : undefined;
}

function suitsLargeParts({ job, object }: FileUpload, size: number): boolean {
  const { cuts, bytesPerSecond } = job.remote.link.estimate;
  const isPoor = cuts > 0 || (bytesPerSecond > 0 && bytesPerSecond < SLOW_BYTES_PER_SECOND);
  return !isPoor && object.size >= FEWEST_LARGE_PARTS * size;
}

/**
 * A file keeps the part size of its stored version, so that its unchanged parts can be copied on the server.
 * On an untried link it gets the least, since the first cut would destroy larger parts and their size cannot change.
 */
export function firstPartSize(upload: FileUpload, rules: PartRules): number {
  const { job, journal, object } = upload;
  const usual = partSizeFor(object.size, rules);
  if (rules.largeSize && suitsLargeParts(upload, rules.largeSize)) return Math.max(usual, rules.largeSize);
  const stored = journal.uploads.layout(job.row.target, object.key)?.partSize;
  const { leastSize = usual, maxCount } = rules;
  if (stored === usual || (stored === leastSize && stored * maxCount >= object.size)) return stored;
  const isCautious = job.remote.link.estimate.isUntried && object.size <= leastSize * MOST_CAUTIOUS_PARTS;
  return isCautious ? leastSize : (smallerPartSize(upload, rules) ?? usual);
}

/** On an untried link the first parts go one at a time, since its first cut would destroy all that share it. */
export function partsSentAlone({ job }: FileUpload, rules: PartRules, partSize: number): number {
  return partSize === rules.leastSize && job.remote.link.estimate.isUntried ? 2 : 0;
}

/** Ends the tries of a request that cannot be made smaller and does not fit between two cuts. */
export function assertLinkSuffices(
  { job }: FileUpload,
  bytes: number,
  { failures }: Setbacks,
  obstacle?: LonghaulError,
): void {
  const { link, name } = job.remote;
  if (!link.isTooShortFor(bytes)) return;
  job.note = `The link is too short for “${name}”`;
  if (failures < TRIES_ON_A_SHORT_LINK) return;
  const gap = formatDuration(Math.max(1, link.estimate.gapMs / 1000));
  const message =
    `The link is too short for “${name}”: it drops about every ${gap}, before a request of ` +
    `${formatBytes(bytes)} is through, and the target keeps nothing of a request that is cut.`;
  const otherKinds =
    'A target that resumes within a request works on this link: Cloud Storage, Drive, tus, SFTP or another Longhaul.';
  throw new LonghaulError('network', obstacle ? `${message} ${obstacle.message}` : message, {
    remedy: `${obstacle ? `${obstacle.remedy} ` : ''}${otherKinds} Longhaul will try again in case the link improves.`,
  });
}
