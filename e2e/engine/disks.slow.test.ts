import { execFileSync, spawn, spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { numberedFiles, peer, syncInTurn } from '../cli/two-way-support.ts';
import { newComputer } from '../support/engine.ts';
import { readTree, writeTree } from '../support/files.ts';

const mayMount = process.platform === 'linux' && process.getuid() === 0;
const hasExfat =
  mayMount && spawnSync('which', ['mount.exfat-fuse']).status === 0 && fs.existsSync('/dev/fuse');
const run = (...command: string[]) => String(execFileSync(command[0], command.slice(1))).trim();

/** Each kind gives a disk that can be plugged in at a path. */
const DISKS = {
  'a bind mount': (scratch) => (at) => run('mount', '--bind', scratch, at),
  ext4(scratch) {
    const image = imageIn(scratch, 'mkfs.ext4');
    return (at) => run('mount', '-o', 'loop', image, at);
  },
  exFAT(scratch) {
    const device = run('losetup', '-f', '--show', imageIn(scratch, 'mkfs.exfat'));
    onTestFinished(() => void spawnSync('losetup', ['-d', device]));
    return (at, access = 'rw') =>
      execFileSync('mount.exfat-fuse', ['-o', access, device, at], { stdio: 'ignore' });
  },
};

function imageIn(scratch: string, format: string): string {
  const image = join(scratch, 'image');
  run('truncate', '-s', '16M', image);
  execFileSync(format, [image], { stdio: 'ignore' });
  return image;
}

function slotAt(path: string) {
  fs.mkdirSync(path, { recursive: true });
  onTestFinished(() => void spawnSync('umount', ['-l', path]));
  return { path, eject: () => run('umount', '-l', path) };
}

describe.skipIf(!mayMount).each(Object.keys(DISKS).filter((kind) => kind !== 'exFAT' || hasExfat))(
  'on %s',
  (kind) => {
    const disk = (name) => DISKS[kind](newComputer().directory(name));

    it('a disk inside a folder that is away or swapped deletes nothing, and the rest goes on', async () => {
      const [first, second, target] = [disk('first'), disk('second'), newComputer().directory('target')];
      const a = await peer({ settings: { path: target } });
      const slot = slotAt(a.at('media/card'));
      first(slot.path);
      writeTree(a.folder, { ...numberedFiles(20), 'media/card/clip': 'one', 'media/card/same': 'both' });
      await a.sync();
      const stored = readTree(join(target, 'shared'));
      expect(stored['media/card/clip']).toBe('one');

      for (const [step, change] of Object.entries({
        away: () => slot.eject(),
        swapped: () => (second(slot.path), writeTree(slot.path, { same: 'both', other: 'two' })),
        removed: () => (slot.eject(), fs.rmSync(a.at('media'), { recursive: true })),
      })) {
        change();
        writeTree(a.folder, { [step]: (stored[step] = step) });
        await a.sync();
        expect(readTree(join(target, 'shared'))).toEqual(stored);
        expect(await a.problems()).toEqual([expect.stringContaining('is unplugged, or is not the one')]);
      }

      fs.mkdirSync(slot.path, { recursive: true });
      first(slot.path);
      fs.rmSync(join(slot.path, 'same'));
      await a.sync();
      expect([await a.problems(), readTree(join(target, 'shared/media'))]).toEqual([
        [],
        { 'card/clip': 'one' },
      ]);

      slot.eject();
      await a.sync();
      await a.api.call('folder.confirm', { id: a.id });
      await a.sync();
      expect([await a.problems(), readTree(slot.path)]).toEqual([[], { clip: 'one' }]);
    });

    it('a folder whose own disk is swapped is held', async () => {
      const [first, second, target] = [disk('first'), disk('second'), newComputer().directory('target')];
      const a = await peer({ settings: { path: target }, mode: 'backup' });
      const slot = slotAt(a.computer.directory('slot'));
      first(slot.path);
      writeTree(slot.path, { ...numberedFiles(4), only: 'first' });
      const { id } = await a.api.call('folder.add', {
        path: slot.path,
        mode: 'mirror',
        destinations: [{ target: 't', prefix: 'card' }],
      });
      await a.sync();
      slot.eject();
      second(slot.path);
      writeTree(slot.path, numberedFiles(4));
      await a.sync();
      expect(readTree(join(target, 'card')).only).toBe('first');
      expect((await a.api.call('folder.list')).find((folder) => folder.id === id).hold).toEqual({
        type: 'replaced',
      });
    });
  },
);

it.skipIf(!mayMount)('a disk that is mounted over synced files does not delete them', async () => {
  const target = newComputer().directory('target');
  const [a, b] = [await peer({ settings: { path: target } }), await peer({ settings: { path: target } })];
  writeTree(a.folder, { ...numberedFiles(9), 'mnt/hidden': 'one' });
  await syncInTurn(a, b);
  run('mount', '-t', 'tmpfs', 'tmpfs', slotAt(a.at('mnt')).path);
  await syncInTurn(a, b);
  expect(b.files()['mnt/hidden']).toBe('one');
  expect(await a.problems()).toEqual([expect.stringContaining('hides the files')]);
});

it.skipIf(!hasExfat).each(['slot', '.'])(
  'two locked cards that look alike delete nothing unasked, in a mirror of %s',
  async (top) => {
    const [outer, target] = [newComputer().directory('outer'), newComputer().directory('target')];
    const slot = slotAt(join(outer, 'slot'));
    const [first, second] = [{ only: 'first' }, {}].map((own) => {
      const plugIn = DISKS.exFAT(newComputer().directory('card'));
      plugIn(slot.path);
      writeTree(slot.path, { ...numberedFiles(4), ...own });
      run('umount', slot.path);
      return () => plugIn(slot.path, 'ro');
    });
    const a = await peer({ settings: { path: target }, mode: 'backup' });
    first();
    const destinations = [{ target: 't', prefix: 'card' }];
    const { id } = await a.api.call('folder.add', { path: join(outer, top), mode: 'mirror', destinations });
    await a.sync();
    const stored = readTree(join(target, 'card'));
    expect(Object.values(stored)).toContain('first');

    slot.eject();
    second();
    await a.sync();
    expect(readTree(join(target, 'card'))).toEqual(stored);
    const { hold } = (await a.api.call('folder.list')).find((folder) => folder.id === id);
    expect(hold).toMatchObject({ type: 'mass-change', deleted: 1 });

    await a.api.call('folder.confirm', { id });
    await a.sync();
    expect(Object.values(readTree(join(target, 'card')))).not.toContain('first');
  },
);

it.skipIf(!hasExfat)('a disk that hangs holds up neither another folder nor the status', async () => {
  const computer = newComputer();
  const [work, target, slot] = [
    computer.directory('work'),
    computer.directory('target'),
    slotAt(computer.directory('nas')),
  ];
  const device = run('losetup', '-f', '--show', imageIn(computer.directory('image'), 'mkfs.exfat'));
  const server = spawn('mount.exfat-fuse', ['-d', device, slot.path], { stdio: 'ignore' });
  onTestFinished(() => void (server.kill('SIGKILL'), spawnSync('losetup', ['-d', device])));
  await expect.poll(() => fs.statSync(slot.path).dev).not.toBe(fs.statSync(work).dev);
  writeTree(slot.path, { 'on the nas': '1' });
  await computer.addTarget('disk', 'folder', { path: target });
  await computer.ok('folder', 'add', slot.path, 'disk:nas');
  await computer.ok('folder', 'add', work, 'disk:work');

  server.kill('SIGSTOP');
  const running = computer.start(['run']);
  writeTree(work, { saved: '2' });
  await expect.poll(() => readTree(target)).toEqual({ 'work/saved': '2' });
  await expect.poll(async () => (await computer.run('status')).stdout).toContain('is not answering');
  server.kill('SIGCONT');
  await expect.poll(() => readTree(target)).toHaveProperty(['nas/on the nas']);
  await running.stop();
});

it('a change of more files than one plan covers is still one rename, and no mass deletion', async () => {
  const target = newComputer().directory('target');
  const a = await peer({ settings: { path: target } });
  const count = 1100;
  writeTree(a.at('before'), numberedFiles(count));
  await a.sync();
  await a.transferred();
  fs.renameSync(a.at('before'), a.at('after'));
  await a.sync();
  expect([await a.transferred(), await a.problems()]).toEqual([[], []]);
  expect(fs.readdirSync(join(target, 'shared/after'))).toHaveLength(count);
  expect(fs.existsSync(join(target, 'shared/before'))).toBe(false);
});
