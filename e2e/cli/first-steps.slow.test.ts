import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { newComputer } from '../support/engine.ts';
import { readTree, writeTree } from '../support/files.ts';

test('a second computer that joins a two-way folder has its files when the command ends', async () => {
  const [first, second] = [newComputer(), newComputer()];
  const [disk, footage, joined] = [
    first.directory('disk'),
    first.directory('Footage'),
    second.directory('Footage'),
  ];
  writeTree(footage, { 'notes.txt': 'one', 'day 1/clip.mov': 'two' });
  for (const computer of [first, second]) await computer.addTarget('disk', 'folder', { path: disk });
  await first.ok('folder', 'add', footage, 'disk:footage', '--mode', 'two-way');
  await first.ok('sync');
  const { stdout } = await second.ok('join', 'disk:footage', joined);
  expect(stdout).toMatch(/^2 files done and verified.*\n.* has joined disk:footage in two-way mode/);
  expect(readTree(joined)).toEqual(readTree(footage));
});

test.runIf(process.platform === 'linux')(
  'run keeps its process id when it restarts with the allocator’s settings',
  async () => {
    const running = newComputer().start(['run']);
    await running.printed(/is watching/);
    expect(readFileSync(`/proc/${running.child.pid}/environ`, 'utf8')).toContain('MALLOC_ARENA_MAX=2');
    expect(await running.stop()).toMatchObject({ code: 0, stderr: '' });
  },
);
