import { expect, test } from 'vitest';
import { LinkEstimate } from '../link/link-estimate.ts';
import { firstPartSize } from './link-fit.ts';

const MIB = 1024 * 1024;
const rules = { size: 8 * MIB, largeSize: 32 * MIB, maxSize: 128 * MIB, maxCount: 50_000, parallel: false };

test.each([
  ['a new link', 256, undefined, 32],
  ['a fast link', 256, { bytesPerSecond: 20 * MIB, gaps: [] }, 32],
  ['a slow link', 256, { bytesPerSecond: MIB, gaps: [] }, 8],
  ['a link that drops', 256, { bytesPerSecond: 20 * MIB, gaps: [{ milliseconds: 9000 }] }, 8],
  ['a new link', 255, undefined, 8],
])('on %s, a file of %i MiB gets large parts only where they pay', (_, size, memory, expected) => {
  const upload = {
    job: { row: {}, remote: { link: { estimate: new LinkEstimate(memory) } } },
    journal: { uploads: { layout: () => undefined } },
    object: { size: size * MIB },
  };
  expect(firstPartSize(upload, rules) / MIB).toBe(expected);
});
