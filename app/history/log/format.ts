/* The content of a log's files: gzipped lines of JSON. Whatever is read here came from outside. */
import { gunzipSync, gzipSync } from 'node:zlib';
import { z } from 'zod';
import { errnoOf } from '../../disk/fs-errors.ts';
import { insideProblem } from '../../disk/inside.ts';
import { CHANGE_KINDS, type HistoryRecord } from '../record.ts';

export const FORMAT = 1;
export const MOST_RECORDS = 10_000;
/** Of one file, both packed and unpacked. */
export const MOST_BYTES = 16 * 1024 * 1024;

/** Says that this computer's records up to here were the whole folder, as the target held it at `since`. */
export interface SyncedMark {
  change: 'synced';
  time: number;
  since: number;
  /** How many files that was. Only the log's own writer reads it. */
  files?: number;
  /** The paths that this computer does not keep or cannot read, and so cannot speak for. */
  without?: string[];
  /** The log has links or private directories, which the other computers' folders may lack. */
  special?: boolean;
}

export type LogLine = HistoryRecord | SyncedMark;

/** Its message completes "The file …". */
export class UnreadableLog extends Error {}

const time = z.number().min(-8.64e15).max(8.64e15);
// A name that only this system cannot hold is refused when it is restored, with the reason.
const name = z
  .string()
  .refine((text) => !insideProblem(text.replaceAll('\\', '_').replace(/^.:/, '_'), 'linux'));
const mode = z
  .int()
  .min(0)
  .transform((bits) => bits & 0o777)
  .optional();
const common = {
  change: z.enum(CHANGE_KINDS),
  path: name,
  time,
  from: name.optional(),
  movedTo: name.optional(),
  seen: z.boolean().optional(),
  since: time.optional(),
  stays: z.boolean().optional(),
};
const record = z.discriminatedUnion('type', [
  z.object({
    ...common,
    type: z.literal('file'),
    size: z.int().min(0),
    sha256: z
      .string()
      .regex(/^[0-9a-f]{64}$/)
      .optional(),
    mtimeMs: time,
    mode,
    version: z.string().max(1024).optional(),
    object: name.optional(),
    altered: z.boolean().optional(),
  }),
  z.object({ ...common, type: z.literal('directory'), mtimeMs: time.optional(), mode }),
  z.object({ ...common, type: z.literal('link'), to: z.string().min(1).max(4096), mtimeMs: time.optional() }),
]);
const mark = z.object({
  change: z.literal('synced'),
  time,
  since: time,
  without: z.array(z.string()).optional(),
  special: z.boolean().optional(),
});
const header = z.object({ format: z.literal(FORMAT), computer: z.string().max(200) });

export function encodeLog(computer: string, lines: string[]): Uint8Array {
  return gzipSync(`${[JSON.stringify({ format: FORMAT, computer }), ...lines].join('\n')}\n`, { level: 3 });
}

export function parseJson(text: string): Record<string, unknown> | undefined {
  try {
    return (JSON.parse(text) as Record<string, unknown> | null) ?? undefined;
  } catch {
    return undefined;
  }
}

export function refuseNewer(data: Record<string, unknown> | undefined): void {
  if (typeof data?.format === 'number' && data.format > FORMAT)
    throw new UnreadableLog(`was written by a newer Longhaul (format ${data.format})`);
}

function unpack(bytes: Uint8Array): string {
  try {
    return gunzipSync(bytes, { maxOutputLength: MOST_BYTES }).toString();
  } catch (error) {
    throw new UnreadableLog(
      errnoOf(error) === 'ERR_BUFFER_TOO_LARGE' ? 'is too large' : 'is damaged or cut short',
    );
  }
}

/** Whether a file may record the deletion of an object that stays, which is far cheaper to tell than to decode it. */
export function mayKeepDeleted(bytes: Uint8Array): boolean {
  return unpack(bytes).includes('"stays"');
}

/** A line that is no valid record is undefined, so that the others keep their numbers. */
export function decodeLog(bytes: Uint8Array): (LogLine | undefined)[] {
  const [first = '', ...lines] = unpack(bytes)
    .trimEnd()
    .split('\n', MOST_RECORDS + 2);
  const head = parseJson(first);
  refuseNewer(head);
  const computer = header.safeParse(head).data?.computer;
  if (computer === undefined) throw new UnreadableLog('is not a Longhaul log');
  if (lines.length > MOST_RECORDS) throw new UnreadableLog('is too large');
  return lines.map((line) => {
    const data = parseJson(line);
    if (data?.change === 'synced') return mark.safeParse(data).data;
    const parsed = record.safeParse(data).data;
    return parsed && Object.assign(parsed, { computer });
  });
}
