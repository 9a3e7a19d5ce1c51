import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { MassRewrite } from './mass-rewrite.ts';

beforeEach(() => void vi.useFakeTimers({ now: Date.UTC(2026, 0, 1) }));
afterEach(() => void vi.useRealTimers());

function noticesOf(total: number, files: number, minutesApart: number) {
  const rewrite = new MassRewrite();
  return Array.from({ length: files }).flatMap((_, number) => {
    rewrite.note(`${number}`);
    vi.advanceTimersByTime(minutesApart * 60_000);
    return rewrite.takeNotice(total) ?? [];
  });
}

test('a rewrite that takes hours is told once, with the moment before it began', () => {
  expect(noticesOf(400, 400, 1)).toMatchObject([
    {
      message: expect.stringContaining('201 files of 400 were rewritten within a day'),
      remedy: expect.stringContaining('2025-12-31T23:59:59Z'),
    },
  ]);
});

test('a day’s work is not told, in a small folder or in a large one', () => {
  expect(noticesOf(40, 40, 5)).toEqual([]);
  expect(noticesOf(5000, 1200, 1)).toEqual([]);
});
