import { mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { newComputer } from '../support/engine.ts';
import { readTree, writeTree } from '../support/files.ts';
import { connect, expectEveryMoment, syncFully } from '../support/history-journey.ts';

vi.mock('../../app/history/restore/shards.ts', async (original) => ({
  ...(await original()),
  shardsFor: (entries: number) => Math.max(1, Math.ceil(entries / 3)),
}));

test.each(['backup', 'mirror', 'two-way'] as const)(
  'a %s folder that is planned in shards comes back the same',
  (mode) =>
    expectEveryMoment({ kind: 'folder', settings: { path: newComputer().directory('disk') } }, mode, 'x'),
);

test('files that another tool has moved are found in other shards', async () => {
  const disk = newComputer().directory('disk');
  const owner = await connect({ kind: 'folder', settings: { path: disk } });
  const path = owner.computer.directory('Work');
  const files = Object.fromEntries(
    Array.from({ length: 12 }, (_, number) => [`old/${number}`, `file ${number}`]),
  );
  writeTree(path, files);
  await owner.api.call('folder.add', { path, mode: 'mirror', destinations: [{ target: 't', prefix: 'x' }] });
  const at = await syncFully(owner);
  mkdirSync(join(disk, 'x/new'));
  renameSync(join(disk, 'x/old'), join(disk, 'x/new/place'));
  expect(readTree((await owner.restore('x', { at })).directory)).toMatchObject(files);
});
