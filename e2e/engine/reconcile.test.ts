import * as fs from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { migrations } from '../../app/journal/migrations/index.ts';
import { verifyAll } from '../cli/files-support.ts';
import { numberedFiles, peer, reopen, syncInTurn } from '../cli/two-way-support.ts';
import { newComputer } from '../support/engine.ts';
import { readTree, writeTree } from '../support/files.ts';

async function synced(files, options = {}) {
  const disk = join(newComputer().directory('usb'), 'disk');
  const a = await peer({ settings: { path: disk }, mode: 'backup', ...options });
  writeTree(a.folder, files);
  await a.sync();
  await a.transferred();
  return { a, disk, shared: join(disk, 'shared') };
}

describe('a backup', () => {
  it('copies a renamed directory on the target, and keeps the old objects', async () => {
    const { a, shared } = await synced({ 'd/a': 'one', 'd/e/b': 'two' });
    fs.renameSync(a.at('d'), a.at('new'));
    await a.sync();
    expect(await a.transferred()).toEqual([]);
    expect(readTree(shared)).toEqual({ 'd/a': 'one', 'd/e/b': 'two', 'new/a': 'one', 'new/e/b': 'two' });
    expect(await a.api.call('folder.list')).toMatchObject([{ files: 2 }]);
  });

  it.skipIf(process.platform === 'win32')('notices a change of mode bits', async () => {
    const { a, shared } = await synced({ 'run.sh': 'echo' });
    fs.chmodSync(a.at('run.sh'), 0o700);
    await a.sync();
    expect(fs.statSync(join(shared, 'run.sh')).mode & 0o777).toBe(0o700);
  });

  it('still verifies the object of a deleted file, and one whose name is decomposed', async () => {
    const { a, shared } = await synced({ 'd/gone': 'one', 'cafe\u0301': 'two', kept: 'three' });
    fs.rmSync(a.at('d'), { recursive: true });
    await a.sync();
    writeTree(shared, { 'd/gone': 'ONE' });
    const { files } = await verifyAll(a.api);
    expect(Object.fromEntries(files.map(({ key, state }) => [key, state]))).toEqual({
      'shared/d/gone': 'checksum',
      'shared/cafe\u0301': 'ok',
      'shared/kept': 'ok',
    });
  });

  it('tells of no loss where the missing object is that of a file which is being sent anyway', async () => {
    const { a, shared } = await synced({ edited: 'old' });
    fs.rmSync(join(shared, 'edited'));
    await a.api.call('preferences.set', { changes: { quietSeconds: 3600 } });
    writeTree(a.folder, { edited: 'newer' });
    await a.api.call('sync.scan', {});
    expect(await a.problems()).toEqual([]);
  });

  it('tells of a mass rewrite, and goes on', async () => {
    const { a, shared } = await synced(numberedFiles(12));
    writeTree(a.folder, numberedFiles(3, 'edited'));
    await a.sync();
    expect(await a.problems()).toEqual([]);
    writeTree(a.folder, numberedFiles(12, 'scrambled'));
    await a.sync();
    expect(await a.problems()).toEqual([expect.stringContaining('12 files of 12 were rewritten')]);
    expect(readTree(shared)).toEqual(a.files());
  });

  it('lists what it ignores, with the rule', async () => {
    const { a } = await synced({
      '.longhaulignore': 'build/\n',
      'build/x': '',
      'a.txt~': '',
      'Live ~Encore~/1': '',
    });
    expect(await a.api.call('folder.list')).toMatchObject([{ files: 2, ignored: 2 }]);
    expect((await a.api.call('folder.ignored', { id: a.id })).items).toEqual([
      { path: 'a.txt~', isDirectory: false, reason: 'an editor’s backup or temporary file' },
      { path: 'build', isDirectory: true, reason: '“build/” in .longhaulignore' },
    ]);
  });
});

describe('the target', () => {
  it('is filled again when it was emptied, and the user is told', async () => {
    const { a, shared } = await synced(numberedFiles(4));
    fs.rmSync(shared, { recursive: true });
    await a.sync();
    expect(readTree(shared)).toEqual(a.files());
    expect(await a.problems()).toEqual([expect.stringContaining('lacked 4 files')]);
  });

  it('is compared whole within a week', async () => {
    const { a, shared } = await synced(numberedFiles(30));
    const { newest } = a.core.journal.store('target-checks').get('1');
    const lost = newest === 'f7.txt' ? 'f8.txt' : 'f7.txt';
    fs.rmSync(join(shared, lost));
    await a.sync();
    expect(await a.transferred()).toEqual([]);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 7 * 86_400_000, shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    await a.sync();
    expect(await a.transferred()).toEqual([`upload ${lost}`]);
  });

  it.each(['backup', 'mirror', 'two-way'])('may be two disks that take turns, in %s mode', async (mode) => {
    const { a, disk, shared } = await synced({ first: '1', edited: 'old' }, { mode });
    const swap = (out, back) => (fs.renameSync(disk, disk + out), fs.renameSync(disk + back, disk));
    fs.mkdirSync(`${disk}B`);
    swap('A', 'B');
    await a.api.call('target.update', { name: 't', settings: { path: disk } });
    writeTree(a.folder, { second: '2' });
    await a.sync();
    expect(readTree(shared)).toEqual({ first: '1', second: '2', edited: 'old' });
    for (const [out, back, name] of ['BAx', 'ABy']) {
      writeTree(a.folder, { [name]: name });
      await a.sync();
      swap(out, back);
      await a.sync();
      expect(readTree(shared)).toEqual(a.files());
    }
    expect(Object.keys(a.files()).sort()).toEqual(['edited', 'first', 'second', 'x', 'y']);
  });
});

it('a two-way folder learns of another computer’s change without a listing', async () => {
  const disk = newComputer().directory('disk');
  const [a, b] = [await peer({ settings: { path: disk } }), await peer({ settings: { path: disk } })];
  writeTree(a.folder, { kept: '1', gone: '2' });
  await syncInTurn(a, b);
  writeTree(a.folder, { kept: 'edited' });
  fs.rmSync(a.at('gone'));
  await a.sync();
  writeTree(disk, { 'shared/by another tool': '3' });
  const [link] = b.core.folders.get(b.id).links;
  link.target.schedule.dueAt = Infinity;
  await link.pass('polled');
  await b.settled();
  expect(b.files()).toEqual({ kept: 'edited' });
  await b.sync();
  expect(b.files()).toEqual({ kept: 'edited', 'by another tool': '3' });
});

/** Puts a journal in the first release's format in place of the present one, with the same synced files. */
function asFirstRelease(home: string, keepsSpelling: boolean): void {
  const path = join(home, 'journal.db');
  fs.renameSync(path, `${path}.new`);
  const old = new Sqlite(path);
  old.exec(`${migrations.slice(0, 4).join(';')}; PRAGMA user_version = 4; ATTACH '${path}.new' AS new`);
  const name = keepsSpelling ? `replace(name, '\u00e9', 'e\u0301')` : 'name';
  old.exec(`INSERT INTO links (id, folder, target, prefix, hadObjects) SELECT id, folder, target, prefix, 0 FROM new.links;
    INSERT INTO synced SELECT link, directory, ${name}, size, mtimeMs, ctimeMs, inode, sha256, version, NULL, NULL FROM new.synced`);
  if (!keepsSpelling) old.exec('INSERT INTO synced_directories SELECT * FROM new.synced_directories');
  old.close();
}

it.each(['backup', 'mirror', 'two-way'])(
  'a %s folder of the first release sends nothing again, and forgets no pending deletion',
  async (mode) => {
    const files = { kept: '1', 'cafe\u0301': '2', 'd/gone': '3', 'd/edited': '4' };
    const { a, shared } = await synced(files, { mode });
    await a.close();
    asFirstRelease(a.computer.home, mode === 'backup');
    fs.rmSync(a.at('d/gone'));
    writeTree(a.folder, { 'd/edited': '5' });
    const upgraded = await reopen(a.computer);
    await upgraded.sync();
    expect(await upgraded.transferred()).toEqual(['upload d/edited']);
    expect(readTree(shared)).toEqual({ ...upgraded.files(), ...(mode === 'backup' && { 'd/gone': '3' }) });
    expect(await upgraded.api.call('folder.list')).toMatchObject([{ files: 3, safe: true }]);
  },
);
