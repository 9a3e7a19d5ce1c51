/* A plan takes over a kilobyte a file, so a large folder is planned in shards, one after another. */
import { crc32, deflateRawSync, inflateRawSync } from 'node:zlib';
import type { ListEntry } from '../../targets/contract.ts';

/** Whether a key is in one shard. */
export type Shard = (key: string) => boolean;

export function shardsFor(entries: number): number {
  return Math.max(1, Math.ceil(entries / 100_000));
}

/** A file shares its shard with its packed and encrypted forms, in every Unicode spelling. */
export function shardOf(index: number, count: number): Shard {
  if (count === 1) return () => true;
  return (key) => crc32(key.normalize('NFC').replace(/(\.gz|\.age)+$/, '')) % count === index;
}

/** A listing that can be read again for each shard, in about 30 bytes an entry. */
export class PackedListing {
  size = 0;
  readonly #pages: Buffer[] = [];

  add(entries: ListEntry[]): void {
    this.size += entries.length;
    this.#pages.push(Buffer.from(deflateRawSync(JSON.stringify(entries), { level: 1 })));
  }

  *pages(): Generator<ListEntry[]> {
    for (const page of this.#pages) yield JSON.parse(inflateRawSync(page).toString()) as ListEntry[];
  }
}
