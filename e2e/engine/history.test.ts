import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { encodeLog } from '../../app/history/log/format.ts';
import { newKey } from '../support/age-and-photos.ts';
import { newComputer } from '../support/engine.ts';
import { filesBelow, readTree, sha256, writeTree } from '../support/files.ts';
import {
  connect,
  describeTree,
  expectEveryMoment,
  liveThrough,
  syncFully,
} from '../support/history-journey.ts';
import { canLink, isUnix } from '../support/system.ts';

const DAY_MS = 86_400_000;

function newDisk() {
  const disk = newComputer().directory('disk');
  return {
    disk,
    logs: join(disk, '.longhaul-history/folders/x'),
    storage: { kind: 'folder', settings: { path: disk } },
  };
}

test.each(['backup', 'mirror', 'two-way'] as const)(
  'a new computer restores every moment of a %s folder',
  (mode) => expectEveryMoment(newDisk().storage, mode, 'x'),
);

test('the script in the manual restores a moment, and so does Longhaul from a copy of the disk', async () => {
  const { disk, storage } = newDisk();
  const { moments, owner } = await liveThrough(storage, 'mirror', 'x');
  const page = readFileSync(join(import.meta.dirname, '../../docs/history.md'), 'utf8');
  const out = owner.computer.directory('by-script');
  const script = join(owner.computer.root, 'restore.mjs');
  writeFileSync(script, /```js\n(.*?)```/s.exec(page)![1]!);
  execFileSync(process.execPath, [script, disk, 'x', new Date(moments[0]!.at).toISOString(), out]);
  expect(describeTree(out)).toEqual(moments[0]!.tree);

  const copy = newDisk();
  cpSync(disk, copy.disk, { recursive: true });
  const { restore } = await connect(copy.storage);
  expect((await restore('x', { at: moments[1]!.at })).tree).toEqual(moments[1]!.tree);
});

test.runIf(canLink)(
  'a directory that became a link comes back as that, or with its files if the link leads out',
  async () => {
    const owner = await connect(newDisk().storage);
    const path = owner.computer.directory('Work');
    writeTree(path, { 'in/a': 'one', 'out/b': 'two', c: 'six' });
    await owner.api.call('folder.add', { path, destinations: [{ target: 't', prefix: 'x' }] });
    await syncFully(owner);
    for (const name of ['in', 'out']) rmSync(join(path, name), { recursive: true });
    symlinkSync('.', join(path, 'in'));
    symlinkSync('../elsewhere', join(path, 'out'));
    await syncFully(owner);
    const { tree, skipped } = await owner.restore('x');
    expect(Object.keys(tree)).toEqual(['c', 'in', 'out', join('out', 'b')]);
    expect([tree.in, skipped]).toMatchObject(['link to .', [{ severity: 'note' }]]);
    const withDeleted = await owner.restore('x', { withDeleted: true });
    expect(withDeleted.skipped.map(({ path }) => path).sort()).toEqual(['t:x/in/a', 't:x/out']);
  },
);

test('a packed file that was touched and later renamed comes back under its old name', async () => {
  const owner = await connect(newDisk().storage);
  const path = owner.computer.directory('Work');
  writeTree(path, { a: 'one' });
  const destinations = [{ target: 't', prefix: 'x' }];
  await owner.api.call('folder.add', { path, mode: 'mirror', destinations, pipeline: { compress: true } });
  await syncFully(owner);
  utimesSync(join(path, 'a'), 1e9, 1e9);
  const at = await syncFully(owner);
  renameSync(join(path, 'a'), join(path, 'b'));
  await syncFully(owner);
  expect(readTree((await owner.restore('x', { at })).directory)).toEqual({ a: 'one' });
});

test('a computer that takes over a backup adds no moment to it', async () => {
  const { storage } = newDisk();
  const { owner, path } = await liveThrough(storage, 'backup', 'x');
  const timeline = async () => (await owner.api.call('restore.moments', { target: 't', path: 'x' })).moments;
  const before = await timeline();
  const heir = await connect(storage);
  await heir.api.call('folder.add', { path, device: 'heir', destinations: [{ target: 't', prefix: 'x' }] });
  await syncFully(heir);
  expect(await timeline()).toEqual(before);
});

test('a backup keeps deleted files apart: get counts them, and restore adds them only if asked', async () => {
  const { disk, storage } = newDisk();
  const { owner, moments } = await liveThrough(storage, 'backup', 'x');
  if (isUnix) expect(statSync(join(disk, 'x/diary.txt')).mode & 0o007).toBe(0);
  expect(await owner.api.call('restore.deleted', { target: 't', path: 'x' })).toBe(2);
  const all = await owner.restore('x', { withDeleted: true });
  expect(readTree(all.directory)).toMatchObject({ 'notes/old.txt': 'old', 'archive/plan.txt': 'third' });

  const one = await owner.restore('x/notes/plan.txt', { at: moments[0]!.at });
  expect(readTree(one.directory)).toEqual({ 'plan.txt': 'first' });
  const again = await owner.restore('x/notes/plan.txt', { at: moments[0]!.at, directory: one.directory });
  expect(await owner.api.call('files.remarks', { batch: again.batch })).toEqual({
    alreadyHere: 1,
    notes: [],
  });
  await expect(owner.restore('x', { at: moments[0]!.at - DAY_MS })).rejects.toMatchObject({
    kind: 'usage',
    remedy: expect.stringMatching(/^Choose “\d{4}/),
  });
});

test('a thinned moment is refused with those that are whole, and a reused name’s first file outlasts retention', async () => {
  const { disk, storage } = newDisk();
  vi.useFakeTimers({
    toFake: ['Date'],
    shouldAdvanceTime: true,
    advanceTimeDelta: 1,
    now: (Math.floor(Date.now() / DAY_MS) + 1.5) * DAY_MS,
  });
  onTestFinished(() => void vi.useRealTimers());
  const { owner, moments, path } = await liveThrough(storage, 'backup', 'x');
  const times = [];
  for (const text of ['fourth', 'the fifth']) {
    writeTree(path, { 'archive/plan.txt': text });
    times.push(await syncFully(owner));
  }
  writeTree(path, { 'archive/plan.txt': 'and the sixth' });
  await syncFully(owner);
  vi.setSystemTime(Date.now() + 3 * DAY_MS);
  await syncFully(owner);
  await expect(owner.restore('x', { at: times[0] })).rejects.toMatchObject({
    message: expect.stringContaining('1 file would be missing, such as x/archive/plan.txt'),
    remedy: expect.stringMatching(/^Choose “.*--partial/),
  });
  expect((await owner.restore('x', { at: times[0], partial: true })).skipped).toMatchObject([
    { severity: 'error' },
  ]);
  expect((await owner.restore('x', { at: moments[0]!.at })).tree).toEqual(moments[0]!.tree);

  vi.setSystemTime(Date.now() + 400 * DAY_MS);
  await syncFully(owner);
  expect(Object.values(readTree(join(disk, '.longhaul-versions')))).toEqual(['first photo']);
});

test.runIf(isUnix)(
  'a file that is made private, or lies in a private directory, is so on the disk and on a second computer',
  async () => {
    const { disk, storage } = newDisk();
    const computers = [await connect(storage), await connect(storage)];
    const [here, there] = computers.map(({ computer }) => computer.directory('Work')) as [string, string];
    writeTree(here, { diary: 'dear diary', 'keys/list': 'hidden by its directory' });
    chmodSync(join(here, 'keys'), 0o700);
    for (const [index, path] of [here, there].entries()) {
      await computers[index]!.api.call('folder.add', {
        path,
        mode: 'two-way',
        destinations: [{ target: 't', prefix: 'x' }],
      });
      await syncFully(computers[index]!);
    }
    chmodSync(join(here, 'diary'), 0o600);
    for (const computer of [...computers, ...computers]) await syncFully(computer);
    const modes = (root: string) =>
      ['diary', 'keys/list'].map((name) => (statSync(join(root, name)).mode & 0o777).toString(8));
    expect([here, join(disk, 'x'), there].map(modes)).toEqual([
      ['600', '644'],
      ['600', '600'],
      ['600', '600'],
    ]);
    expect(existsSync(join(disk, '.longhaul-versions'))).toBe(false);
  },
);

test('a repair of a file that differs though it was never saved keeps both', async () => {
  const { disk, storage } = newDisk();
  const owner = await connect(storage);
  const path = owner.computer.directory('Work');
  writeTree(path, { 'store.db': 'one' });
  await owner.api.call('folder.add', { path, trashDays: 0, destinations: [{ target: 't', prefix: 'x' }] });
  await syncFully(owner);
  // A write through a memory map leaves the times alone, so here the journal is given the new ones.
  writeTree(path, { 'store.db': 'two' });
  const { mtimeMs, ctimeMs } = statSync(join(path, 'store.db'));
  owner.core.journal.database.run('UPDATE synced SET mtimeMs = ?, ctimeMs = ?', mtimeMs, ctimeMs);
  await owner.close();
  await owner.computer.run('verify', '--repair');
  expect(readTree(join(disk, 'x'))).toEqual({ 'store.db': 'two' });
  expect(Object.entries(readTree(join(disk, '.longhaul-versions')))).toEqual([
    [expect.stringContaining('-last-'), 'one'],
  ]);
});

describe('what a target holds is not trusted', () => {
  test('objects with no history are restored as they are, and have no past', async () => {
    const { disk, storage } = newDisk();
    writeTree(disk, { 'x/a/b.txt': 'b' });
    const { restore } = await connect(storage);
    const restored = await restore('x');
    expect([restored.hasHistory, readTree(restored.directory)]).toEqual([false, { 'a/b.txt': 'b' }]);
    await expect(restore('x', { at: Date.now() })).rejects.toThrow('No history of t:x');
    await expect(restore('y')).rejects.toThrow('Nothing is stored');
  });

  test('a damaged log is named, and costs no file; a damaged or lost object is no success', async () => {
    const { disk, logs, storage } = newDisk();
    const { path } = await liveThrough(storage, 'mirror', 'x');
    const { restore, api } = await connect(storage);
    writeTree(disk, { 'x/diary.txt': 'pr1vate' });
    rmSync(join(disk, 'x/empty'));
    expect((await restore('x')).skipped).toMatchObject([{ path: 't:x/empty', severity: 'error' }]);
    expect((await api.call('queue.list')).items).toMatchObject([
      { key: 'x/diary.txt', error: { kind: 'integrity' } },
    ]);

    const log = readdirSync(logs).find((name) => name.includes('changes'))!;
    truncateSync(join(logs, log), 50);
    const restored = await restore('x');
    expect(restored.skipped).toMatchObject([{ path: expect.stringContaining(log) }]);
    expect(readTree(restored.directory)['archive/plan.txt']).toBe(readTree(path)['archive/plan.txt']);
  });

  test.runIf(canLink)('no link leads out, and none is written through', async () => {
    const { disk, logs, storage } = newDisk();
    const { restore, computer } = await connect(storage);
    const outside = computer.directory('outside');
    const links = { out: outside, up: '../outside', here: '.', chained: 'here/..', 'd/inside': '../here' };
    const lines = [
      ...Object.entries(links).map(([path, to]) => ({ type: 'link', path, to })),
      { type: 'link', path: 'out/planted', to: 'x' },
      { type: 'directory', path: 'out/made', mode: 0o777 },
    ].map((line) => JSON.stringify({ change: 'create', time: 1, ...line }));
    writeTree(logs, { [`${'0'.repeat(16)}-1-changes-1-${lines.length}.jsonl.gz`]: encodeLog('x', lines) });
    writeTree(disk, { 'x/up/file': 'x' });
    const { tree } = await restore('x');
    expect(
      Object.keys(tree)
        .filter((name) => tree[name]!.startsWith('link'))
        .sort(),
    ).toEqual(['d/inside', 'here', 'out/planted']);

    const directory = computer.directory('linked');
    symlinkSync(outside, join(directory, 'out'));
    await restore('x', { directory, outsideLinks: true });
    expect(readdirSync(outside)).toEqual([]);
  });
});

test('an encrypted folder’s history shows nothing, and is restored and joined only with its key', async () => {
  const { disk, logs, storage } = newDisk();
  const [own, other] = [await newKey(), await newKey()];
  const pipeline = {
    encryptTo: [own.recipient, other.recipient],
    compress: true,
    commit: { command: [process.execPath, '--version'] },
  };
  const { moments, path } = await liveThrough(storage, 'backup', 'x', { pipeline });
  for (const [name, bytes] of Object.entries(filesBelow(logs))) {
    if (name.endsWith('.json'))
      expect(`${bytes}`).not.toMatch(new RegExp(`Work|command|${sha256('private')}`));
    else expect(`${bytes}`).toMatch(/^age-encryption/);
  }

  const { api, computer, restore, settled } = await connect(storage);
  const joining = { target: 't', path: 'x', directory: join(computer.root, 'Joined') };
  await expect(restore('x')).rejects.toMatchObject({ code: 'needs-key' });
  await expect(api.call('restore.join', joining)).rejects.toMatchObject({ code: 'needs-key' });
  await expect(
    api.call('folder.add', { path, destinations: [{ target: 't', prefix: 'x/below' }] }),
  ).rejects.toMatchObject({ code: 'encrypted-place' });
  expect(existsSync(join(disk, 'x/below'))).toBe(false);

  const identity = join(computer.root, 'key');
  writeFileSync(identity, own.identity);
  expect((await restore('x', { identity, at: moments[0]!.at })).tree).toEqual(moments[0]!.tree);
  const { folder, unconfirmed } = await api.call('restore.join', { ...joining, identity });
  expect([folder.pipeline, unconfirmed]).toEqual([
    { compress: true, encryptTo: [own.recipient], identityFile: identity },
    [other.recipient],
  ]);
  await settled();
  expect(describeTree(joining.directory)).toEqual(moments[3]!.tree);
});
