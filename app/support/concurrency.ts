import { Mutex, type Semaphore } from 'async-mutex';
import { pMapIterable } from 'p-map';

export { Mutex, Semaphore } from 'async-mutex';

type Items<Item> = Iterable<Item> | AsyncIterable<Item>;

/**
 * Yields each result as it is ready, with at most `limit` under way, and works only as fast as it is read.
 * A failure starts no more work, and is thrown only once nothing is under way, so that callers can clean up.
 */
export async function* inParallel<Item, Result>(
  items: Items<Item>,
  limit: number,
  work: (item: Item, index: number) => Promise<Result>,
): AsyncGenerator<Result> {
  const underWay = new Set<Promise<Result>>();
  async function track(item: Item, index: number): Promise<Result> {
    const task = work(item, index);
    underWay.add(task);
    try {
      return await task;
    } finally {
      underWay.delete(task);
    }
  }
  try {
    yield* pMapIterable(items, track, { concurrency: limit, preserveOrder: false }) as AsyncIterable<Result>;
  } finally {
    await Promise.allSettled(underWay);
  }
}

/** Gathers what `inParallel` yields, in the order of the items. */
export async function mapInParallel<Item, Result>(
  items: Items<Item>,
  limit: number,
  work: (item: Item, index: number) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const numbered = inParallel(items, limit, async (item, index) => [index, await work(item, index)] as const);
  for await (const [index, result] of numbered) results[index] = result;
  return results;
}

/** Like `Promise.all`, but a failure is thrown only once nothing is under way. */
export async function settleAll(tasks: unknown[]): Promise<void> {
  for (const outcome of await Promise.allSettled(tasks))
    if (outcome.status === 'rejected') throw outcome.reason;
}

/** Waits for a permit and returns the function that gives it back. An abort of `signal` ends the wait. */
export function acquire(
  semaphore: Semaphore,
  signal: AbortSignal,
  priority: number = 0,
): Promise<() => void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const giveUp = (): void => reject(signal.reason as Error);
    signal.addEventListener('abort', giveUp);
    semaphore.acquire(1, priority).then(([, release]) => {
      signal.removeEventListener('abort', giveUp);
      if (signal.aborted) release();
      else resolve(release);
    }, reject);
  });
}

/** One mutex for each key, which is forgotten while nobody holds it. */
export class KeyedMutex {
  readonly #mutexes = new Map<string, Mutex>();

  async runExclusive<Result>(key: string, work: () => Promise<Result>): Promise<Result> {
    const mutex = this.#mutexes.get(key) ?? new Mutex();
    this.#mutexes.set(key, mutex);
    try {
      return await mutex.runExclusive(work);
    } finally {
      if (!mutex.isLocked() && this.#mutexes.get(key) === mutex) this.#mutexes.delete(key);
    }
  }
}

/** Runs steps one at a time, in order, where each builds on the last: after a failure the rest fail with it. */
export class Sequence {
  readonly #mutex = new Mutex();
  #failure: { error: unknown } | undefined;

  run<Result>(step: () => Result | Promise<Result>): Promise<Result> {
    return this.#mutex.runExclusive(async () => {
      if (this.#failure) throw this.#failure.error;
      try {
        return await step();
      } catch (error) {
        this.#failure = { error };
        throw error;
      }
    });
  }

  /** Waits for the steps so far, and tells whether all of them succeeded. */
  settled(): Promise<boolean> {
    return this.#mutex.runExclusive(() => !this.#failure);
  }
}
