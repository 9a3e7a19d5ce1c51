import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { NameClaims } from '../../app/files/name-claims.ts';
import { type Faults, startFaultProxy } from '../servers/fault-proxy.ts';
import { type R2Server, startR2 } from '../servers/r2.ts';
import { committed } from '../support/engine.ts';
import { MIB, readTree, seededBytes, writeTree } from '../support/files.ts';
import { installWith } from './files-support.ts';

const LARGE = seededBytes(25 * MIB);
let r2: R2Server;
beforeAll(async () => {
  r2 = await startR2();
  await r2.write('large/film', LARGE);
});
afterAll(() => r2.stop());

async function behindProxy(faults: Partial<Faults> = {}) {
  const proxy = await startFaultProxy(r2.settings.endpoint, faults);
  onTestFinished(() => proxy.stop());
  return { proxy, settings: { ...r2.settings, endpoint: proxy.url } };
}

async function install(faults?: Partial<Faults>) {
  const { proxy, settings } = await behindProxy(faults);
  const engine = await installWith('r2', settings);
  const out = engine.computer.directory('out');
  const start = (path: string, more = {}) =>
    engine.api.call('files.get', { target: 't', path, directory: out, ...more });
  async function get(path: string, more = {}) {
    const fetching = await start(path, more);
    await engine.settled();
    return fetching;
  }
  return { ...engine, proxy, out, start, get };
}

const hangsAtThirdRange: Faults['onRequest'] = ({ headers }) =>
  headers.range?.startsWith(`bytes=${16 * MIB}-`) ? 'hang' : undefined;

test('a small file costs one request, and none when it is here already', async () => {
  for (let number = 0; number < 10; number++) await r2.write(`small/${number}`, `file ${number}`);
  const { get, proxy, out, api } = await install();
  await get('small');
  expect(readdirSync(out)).toHaveLength(10);
  expect(proxy.counts.requests).toBe(1 + 10);
  const { batch } = await get('small');
  expect(proxy.counts.requests).toBe(1 + 10 + 1);
  expect(await api.call('files.remarks', { batch })).toEqual({ alreadyHere: 10, notes: [] });
});

test('a different local file is kept, replaced or left, as asked', async () => {
  await r2.write('clash/a.txt', 'theirs');
  const { get, out, api } = await install();
  writeTree(out, { 'a.txt': 'mine 1' });
  await get('clash', { existing: 'skip' });
  expect(readTree(out)).toEqual({ 'a.txt': 'mine 1' });
  const { batch } = await get('clash');
  expect((await api.call('files.remarks', { batch })).notes[0]?.note).toContain('a (local copy).txt');
  writeTree(out, { 'a.txt': 'mine 2' });
  await get('clash');
  const kept = { 'a.txt': 'theirs', 'a (local copy).txt': 'mine 1', 'a (local copy 2).txt': 'mine 2' };
  expect(readTree(out)).toEqual(kept);
  writeTree(out, { 'a.txt': 'mine 3' });
  await get('clash', { existing: 'replace' });
  expect(readTree(out)).toEqual(kept);
});

test('no remote name leads out of the folder, and the rest arrives', async () => {
  for (const name of ['../up', 'a/../../up', '/rooted', '..\\up', 'link/through', 'fine'])
    await r2.write(`names/${name}`, 'x');
  const { get, out, api, computer } = await install();
  const elsewhere = computer.directory('elsewhere');
  symlinkSync(elsewhere, join(out, 'link'), 'junction');
  const { skipped } = await get('names');
  expect(skipped.map(({ severity }) => severity)).toEqual(Array(4).fill('error'));
  expect((await api.call('queue.list')).items).toMatchObject([
    { key: 'names/link/through', state: 'failed' },
  ]);
  expect(readdirSync(out).sort()).toEqual(['fine', 'link']);
  expect(readdirSync(elsewhere)).toEqual([]);
  expect(readdirSync(computer.root).sort()).toEqual(['elsewhere', 'home', 'out']);
});

test('a restore leaves out Longhaul’s own folders, unless they are named', async () => {
  for (const name of ['a', '.longhaul-trash/1/b', '.longhaul-trash/1/c']) await r2.write(`own/${name}`, 'x');
  const { get, out } = await install();
  expect((await get('own')).skipped).toMatchObject([{ path: 't:own/.longhaul-trash/', severity: 'note' }]);
  expect(readdirSync(out)).toEqual(['a']);
  await get('own/.longhaul-trash/1');
  expect(readdirSync(out).sort()).toEqual(['a', 'b', 'c']);
});

test('two names that a disk cannot tell apart are not both fetched', () => {
  const claims = new NameClaims({ type: 'apfs', foldsCase: true, foldsUnicode: true });
  claims.claim('Café/a');
  claims.claim('café/b');
  expect(() => claims.claim('cafe\u0301/A')).toThrow('cannot tell');
});

test('nothing is fetched into Longhaul’s own state, and the rest arrives', async () => {
  for (const name of ['home/settings.json', 'homework']) await r2.write(`clash/${name}`, 'theirs');
  const { get, computer } = await install();
  const { skipped } = await get('clash', { directory: computer.root, existing: 'replace' });
  expect(skipped).toMatchObject([{ path: 't:clash/home/settings.json', severity: 'error' }]);
  expect(readFileSync(join(computer.root, 'homework'), 'utf8')).toBe('theirs');
  expect(readFileSync(join(computer.home, 'settings.json'), 'utf8')).not.toBe('theirs');
});

test('a path that holds nothing is an error, and makes no folder', async () => {
  const { start, out } = await install();
  await expect(start('larg', { directory: join(out, 'new') })).rejects.toThrow('Nothing is stored at t:larg');
  expect(existsSync(join(out, 'new'))).toBe(false);
});

test('a large file arrives whole through resets and server errors', async () => {
  const faults = ['reset-after', 503, 'reset-before'] as const;
  const { get, out } = await install({
    onRequest: ({ headers }) => (headers.range ? [...faults][seen++] : undefined),
  });
  let seen = 0;
  await get('large');
  expect(seen).toBeGreaterThan(faults.length);
  expect(readFileSync(join(out, 'film')).equals(LARGE)).toBe(true);
});

test('an object that is replaced halfway arrives as the new version, not a mixture', async () => {
  await r2.write('moving/film', LARGE.subarray(0, 17 * MIB));
  const newer = seededBytes(17 * MIB, 'newer');
  let replacing: Promise<void> | undefined;
  const { get, out } = await install({
    onRequest: ({ headers }) =>
      headers.range?.startsWith(`bytes=${16 * MIB}-`)
        ? (replacing ??= r2.write('moving/film', newer))
        : undefined,
  });
  await get('moving');
  expect(readFileSync(join(out, 'film')).equals(newer)).toBe(true);
  expect(readdirSync(out)).toEqual(['film']);
});

test('pausing keeps what has arrived, and cancelling leaves nothing', async () => {
  const { start, api, out } = await install({ onRequest: hangsAtThirdRange });
  await start('large');
  await expect.poll(async () => (await api.call('queue.list')).items[0]?.parts).toMatch(/^##>/);
  await api.call('queue.pause', { paths: [out] });
  expect(readdirSync(out)).toEqual([expect.stringMatching(/^\.longhaul-/)]);
  await api.call('queue.cancel');
  await expect.poll(() => readdirSync(out)).toEqual([]);
});

test('after a kill, get goes on from where it was', async () => {
  const { proxy, settings } = await behindProxy({ onRequest: hangsAtThirdRange });
  const engine = await installWith('r2', settings);
  await engine.close();
  const { computer } = engine;
  const killed = computer.start(['get', 't:large/film', 'out']);
  const saved = () => committed(computer, `SELECT value FROM store WHERE space = 'downloads-1'`);
  await expect
    .poll(() => saved().map((value) => JSON.parse(value).held))
    .toEqual([[8 * MIB, 8 * MIB, 0, MIB]]);
  await killed.stop('SIGKILL');
  expect(existsSync(join(computer.root, 'out/film'))).toBe(false);

  proxy.options.onRequest = undefined;
  proxy.counts.replyBytes = 0;
  expect((await computer.ok('get', 't:large/film', 'out')).stdout).toContain('1 file here and verified');
  expect(proxy.counts.replyBytes).toBeLessThan(8 * MIB + 10_000);
  expect(readFileSync(join(computer.root, 'out/film')).equals(LARGE)).toBe(true);
  expect(readdirSync(join(computer.root, 'out'))).toEqual(['film']);
});
