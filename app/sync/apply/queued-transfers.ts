import { join, sep } from 'node:path';
import { hasCode, LonghaulError } from '../../api/errors.ts';
import { isMissing } from '../../disk/fs-errors.ts';
import type { Pairing } from '../../journal/links.ts';
import type { NewTransfer } from '../../journal/transfer-row.ts';
import { Additions } from '../../queue/additions.ts';
import type { FolderJob } from '../../queue/folder-jobs.ts';
import type { Job, JobResult } from '../../transfer/job.ts';
import type { NewJob } from '../../queue/job-types.ts';
import { joinKey } from '../../support/keys.ts';
import { Partials, temporaryFor } from '../../transfer/download/download-partials.ts';
import { download, type DownloadRequest } from '../../transfer/download/download.ts';
import type { FolderContext } from '../context.ts';
import { belowPrefix } from '../object-keys.ts';
import { idOf } from '../plan/trees.ts';
import { isStale, stale } from '../ports.ts';
import type { QueuedTransfer, Reconciler } from '../reconciler.ts';
import type { LocalDisk } from './local-disk.ts';
import { PlainUploads } from './plain-uploads.ts';
import type { PlannedDownload, PlannedUpload, Transfers } from './transfers.ts';

const FOLDER_AWAY_RETRY_MS = 30_000;
const PLAIN_UPLOAD = { type: 'folder-upload', format: 1 } as const;

const identityOf = ({ operation, key, localPath }: NewTransfer): string =>
  `${operation}\0${key}\0${localPath}`;

export function waitingForFolder(waitMs = FOLDER_AWAY_RETRY_MS): JobResult {
  return { type: 'postponed', until: Date.now() + waitMs, note: 'Waiting for its folder' };
}

/** A link's transfers as rows of the ordinary queue, where they show, pause and resume like any other. */
export class QueuedTransfers {
  readonly #context: FolderContext;
  readonly #link: Pairing;
  readonly #disk: LocalDisk;
  /** The folder's path, ending in a separator. */
  readonly #base: string;
  readonly #decode: DownloadRequest['decode'];
  readonly #additions: Additions;
  readonly #plainUploads: PlainUploads;
  /** The rows that the present slice has planned. */
  #planned: NewJob[] = [];

  constructor(context: FolderContext, link: Pairing, disk: LocalDisk, decode: DownloadRequest['decode']) {
    this.#context = context;
    this.#link = link;
    this.#disk = disk;
    this.#base = join(disk.root, sep);
    this.#decode = decode;
    this.#additions = new Additions(context.queue);
    this.#plainUploads = new PlainUploads(context, link, disk);
  }

  add(transfer: QueuedTransfer): string {
    const row = this.#rowFor(transfer);
    this.#planned.push(row);
    return row.key;
  }

  async withdrawOthers(keys: string[]): Promise<void> {
    const { journal, queue } = this.#context;
    const { id, target } = this.#link;
    const planned = this.#planned.splice(0);
    for (const row of planned) this.#additions.add(row);
    this.#additions.end();
    if (keys.length === 0) return;
    const wanted = new Set(planned.map(identityOf));
    const rows = journal.transfers.withKeys(target, id, keys).filter((row) => !wanted.has(identityOf(row)));
    await queue.withdraw({ ids: rows.map((row) => row.id) });
    const partials = new Partials(journal);
    for (const row of rows.filter(({ operation }) => operation === 'download')) {
      const temporary = temporaryFor(row, row.localPath);
      // A finished file that waits for its place is usually planned again in the next round.
      if (!partials.get(temporary)?.finished) partials.discard(temporary);
    }
  }

  async run(job: Job, detail: FolderJob, { transfers, remote }: Reconciler): Promise<JobResult> {
    const to = detail.type === 'folder-upload' ? belowPrefix(this.#link.prefix, job.row.key) : detail.to;
    const path = this.#pathOf(job.row.localPath);
    try {
      if (detail.type === 'sync-upload') return await this.#upload(job, detail, transfers);
      if (detail.type === 'sync-download') return await this.#download(job, detail, transfers);
      return await this.#plainUploads.run(
        job,
        { type: detail.type, path, to },
        { transfers, remote, resend: detail.resend },
      );
    } catch (error) {
      if (hasCode(error, 'unreachable') && error.kind === 'local') return waitingForFolder();
      // Keeping the old version does not wait out an outage, as the transfer itself would.
      if (hasCode(error, 'unreachable') && !(await job.remote.health.check()))
        return { type: 'postponed', until: Date.now(), note: 'Waiting for the target' };
      const isOutdated = isStale(error) || (error instanceof LonghaulError && isMissing(error.cause));
      // A backup's upload names no version, so only its file's absence is a reason to plan it again.
      if (!isOutdated || (detail.type === 'folder-upload' && (error as LonghaulError).kind !== 'local'))
        throw error;
      transfers.giveUp(idOf(to), path);
      return { type: 'needless' };
    }
  }

  #pathOf(localPath: string): string {
    const below = localPath.slice(this.#base.length);
    return sep === '/' ? below : below.replaceAll(sep, '/');
  }

  #rowFor({ action, planned }: QueuedTransfer): NewJob {
    const { id: link, target, prefix } = this.#link;
    const { root } = this.#disk;
    const detail = planned ?? PLAIN_UPLOAD;
    if (action.type === 'upload') {
      const { path, size, mtimeMs, ctimeMs } = action.file;
      const [key, localPath] = [joinKey(prefix, action.to), join(root, path)];
      return { operation: 'upload', target, link, detail, key, localPath, size, mtimeMs, ctimeMs };
    }
    const { key, size } = action.object;
    return {
      operation: 'download',
      target,
      link,
      detail,
      key,
      localPath: join(root, action.to),
      size,
      mtimeMs: 0,
      ctimeMs: 0,
    };
  }

  #upload(job: Job, planned: PlannedUpload, transfers: Transfers): Promise<JobResult> {
    const { path, ifVersion, executable } = planned;
    return transfers.upload(planned, ({ beforeStoring, stored }) =>
      this.#context.uploader.upload(job, {
        root: this.#disk.root,
        ifVersion,
        executable,
        vanished: () => {
          throw stale(path);
        },
        mayBeStored: () => false,
        beforeStoring: () => beforeStoring(),
        record: (stats, { digests: { sha256 }, version }) => {
          if (version === undefined) throw stale(path);
          const file = { ...this.#disk.describe(path, stats), sha256 };
          stored(file, {
            version,
            size: stats.size,
            checksums: {},
            executable: executable ?? file.executable,
          });
        },
      }),
    );
  }

  #download(job: Job, planned: PlannedDownload, transfers: Transfers): Promise<JobResult> {
    return transfers.download(planned, async (install) => {
      const { confirmed, sha256 } = await download(this.#context, job, {
        object: planned.object,
        destination: job.row.localPath,
        decode: this.#decode,
        commit: (fetched) =>
          install({ ...fetched, executable: fetched.object.executable, mode: fetched.object.mode }),
      });
      return { type: 'finished', outcome: confirmed ? 'done' : 'unconfirmed', sha256 };
    });
  }
}
