import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { startEngine } from '../support/engine.ts';
import { readTree, writeTree } from '../support/files.ts';

/** Documents, which is backed up to the top of a disk, and Pictures, which is not set up yet. */
async function withDocuments(files = { 'a.txt': 'mine' }) {
  const engine = await startEngine();
  const { api, computer } = engine;
  const [documents, pictures, disk] = ['documents', 'pictures', 'disk'].map((name) =>
    computer.directory(name),
  );
  writeTree(documents, files);
  writeTree(pictures, { '1.jpg': 'picture' });
  await api.call('target.add', { name: 'disk', kind: 'folder', settings: { path: disk } });
  const add = (path, prefix, more = {}) =>
    api.call('folder.add', { path, destinations: [{ target: 'disk', prefix }], ...more });
  const { id } = await add(documents, '');
  return { ...engine, id, documents, pictures, disk, add };
}

const problemsOf = async ({ api }) =>
  (await api.call('problem.list')).items.map(({ severity, message }) => `${severity}: ${message}`);

it('refuses a place inside another folder’s where their files would meet', async () => {
  const { add, pictures } = await withDocuments({ 'Photos/1.jpg': 'mine' });
  await expect(add(pictures, 'Photos')).rejects.toThrow('has a “Photos” of its own');
});

it('suggests no place that is one of the two which overlap', async () => {
  const { add, api, computer, id, pictures } = await withDocuments({ 'Photos/1.jpg': 'mine' });
  await api.call('folder.update', { id, destinations: [{ target: 'disk', prefix: 'documents' }] });
  await expect(add(pictures, 'documents/Photos')).rejects.toMatchObject({
    remedy: 'Give each a place of its own, such as disk:pictures.',
  });
  await expect(add(computer.directory('other/documents'), 'documents')).rejects.toMatchObject({
    remedy: 'Give each a place of its own.',
  });
});

it('lets a place lie inside another’s, says so, and keeps the outer folder out of it', async () => {
  const engine = await withDocuments();
  const { add, api, id, pictures, documents, disk, sync } = engine;
  await add(pictures, 'Photos');
  expect(await api.call('folder.overlaps')).toEqual([expect.stringContaining('keeps out of “Photos”')]);
  await sync();
  expect(await problemsOf(engine)).toEqual([expect.stringMatching(/^note: .*keeps out of “Photos”/)]);
  await expect(api.call('folder.update', { id, mode: 'two-way' })).rejects.toThrow('is two-way');

  writeTree(documents, { 'Photos/1.jpg': 'mine', 'b.txt': 'more' });
  await sync();
  expect(readTree(disk)).toEqual({ 'a.txt': 'mine', 'b.txt': 'more', 'Photos/1.jpg': 'picture' });
  expect(await problemsOf(engine)).toEqual([expect.stringMatching(/^error: .*has a “Photos” of its own/)]);
});

it('knows one place under two targets’ names, whichever setting is changed last', async () => {
  const { api, computer, pictures, documents, disk } = await withDocuments();
  const alias = join(computer.root, 'alias');
  symlinkSync(disk, alias, 'junction');
  await api.call('target.add', {
    name: 'other',
    kind: 'folder',
    settings: { path: computer.directory('other') },
  });
  await api.call('folder.add', { path: pictures, destinations: [{ target: 'other' }] });
  const move = (path) => api.call('target.update', { name: 'other', settings: { path } });
  await expect(move(alias)).rejects.toThrow('overwrite each other');
  await expect(move(join(pictures, 'copy'))).rejects.toThrow('one is inside the other');
  await expect(move(computer.root)).rejects.toThrow('inside');
  const bucket = { bucket: 'media', 'access-key': 'a', 'secret-key': 'b', endpoint: 'http://127.0.0.1:9' };
  await api.call('target.add', { name: 'one', kind: 's3', settings: { ...bucket, prefix: 'x' } });
  await api.call('target.add', { name: 'two', kind: 's3', settings: bucket });
  await api.call('folder.add', { path: documents, destinations: [{ target: 'one', prefix: 'y' }] });
  await expect(
    api.call('folder.add', { path: pictures, destinations: [{ target: 'two', prefix: 'x/y' }] }),
  ).rejects.toThrow('overwrite each other');
});

it('refuses a folder inside the place that another is written to', async () => {
  const { api, computer, disk } = await withDocuments();
  writeTree(disk, { 'work/file': '' });
  await api.call('target.add', {
    name: 'other',
    kind: 'folder',
    settings: { path: computer.directory('other') },
  });
  const inside = { path: join(disk, 'work'), destinations: [{ target: 'other' }] };
  await expect(api.call('folder.add', inside)).rejects.toThrow('could be overwritten');
});

it('reports two folders that already share a place, and lets only the first write there', async () => {
  const { add, close, computer, pictures, disk } = await withDocuments({ '1.jpg': 'mine' });
  await add(pictures, 'elsewhere');
  await close();
  const path = join(computer.home, 'settings.json');
  writeFileSync(path, readFileSync(path, 'utf8').replace('"elsewhere"', '""'));
  const engine = await startEngine({ computer });
  await engine.sync();
  expect(readTree(disk)).toEqual({ '1.jpg': 'mine' });
  expect(await problemsOf(engine)).toEqual([expect.stringMatching(/^error: .*overwrite each other/)]);
});

it('keeps a drop off a backup’s file, and says when drops go among its files', async () => {
  const engine = await withDocuments();
  const { api, pictures, disk, sync } = engine;
  await api.call('preferences.set', { changes: { dropTo: { target: 'disk', prefix: '' } } });
  await sync();
  expect(await problemsOf(engine)).toEqual([expect.stringMatching(/^note: Dropped files go to/)]);
  const items = [{ path: join(pictures, '1.jpg'), as: 'a.txt' }, { path: join(pictures, '1.jpg') }];
  const { skipped } = await api.call('queue.send', { items, to: { target: 'disk' } });
  await sync();
  expect(skipped).toMatchObject([{ error: { message: expect.stringContaining('kept by its folder') } }]);
  expect(readTree(disk)).toEqual({ 'a.txt': 'mine', '1.jpg': 'picture' });
});
