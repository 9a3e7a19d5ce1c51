import { setImmediate } from 'node:timers/promises';

const TURN_MS = 25;

let turnEnding: Promise<void> | undefined;

/** Ends when this turn of the event loop does. All who wait then go on together, a step at a time. */
export function endOfTurn(): Promise<void> {
  return (turnEnding ??= setImmediate().then(() => (turnEnding = undefined)));
}

/** For long synchronous loops: `if (turn.over) await turn.next()` lets the thread's other work run. */
export class Turn {
  #endsAt = performance.now() + TURN_MS;

  get over(): boolean {
    return performance.now() > this.#endsAt;
  }

  async next(): Promise<void> {
    await setImmediate();
    this.#endsAt = performance.now() + TURN_MS;
  }
}
