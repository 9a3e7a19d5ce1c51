import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const MIB = 1024 * 1024;
const CHECK_EVERY_BYTES = 2 * MIB;
const MOST_DEAD_BYTES = 8 * MIB;
const ROOM_FOR_BUFFERS_BYTES = 20 * MIB;
const ROOM_LASTS_MS = 5000;

type Collect = (options: { type: 'minor' }) => void;

let collect: Collect | undefined;
let sinceCheck = 0;
let leastBytes = Infinity;
let roomTimer: NodeJS.Timeout | undefined;

function collector(): Collect {
  setFlagsFromString('--expose-gc');
  const gc = runInNewContext('gc') as Collect;
  setFlagsFromString('--no-expose-gc');
  return gc;
}

/**
 * V8 counts buffers against the little room that it gives a small heap to grow in. SFTP at full speed would
 * then cost ten full collections a second, and half of the processor's time.
 */
function makeRoomForBuffers(): void {
  if (roomTimer) return;
  const heapBytes = getHeapStatistics().used_heap_size;
  setFlagsFromString(`--heap-growing-percent=${Math.ceil((100 * ROOM_FOR_BUFFERS_BYTES) / heapBytes)}`);
  roomTimer = setTimeout(() => {
    roomTimer = undefined;
    setFlagsFromString('--heap-growing-percent=0');
  }, ROOM_LASTS_MS).unref();
}

/**
 * Frees the buffers that bytes have passed through. They take almost no room on V8's heap, so left alone it
 * lets tens of megabytes of them pile up, and the C allocator never gives its highest mark back to the system.
 */
export function noteBuffersUsed(bytes: number): void {
  sinceCheck += bytes;
  if (sinceCheck < CHECK_EVERY_BYTES) return;
  sinceCheck = 0;
  const outsideHeap = getHeapStatistics().external_memory;
  leastBytes = Math.min(leastBytes, outsideHeap);
  if (outsideHeap - leastBytes < MOST_DEAD_BYTES) return;
  (collect ??= collector())({ type: 'minor' });
  leastBytes = Infinity;
  makeRoomForBuffers();
}
