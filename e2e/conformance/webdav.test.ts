import { X509Certificate } from 'node:crypto';
import { createServer } from 'node:https';
import { generate } from 'selfsigned';
import { expect, onTestFinished, test } from 'vitest';
import { listen } from '../../app/receive/listen.ts';
import { webdavKind } from '../../app/targets/webdav/kind.ts';
import { openTarget } from '../servers/google/open.ts';
import { startNextcloud } from '../servers/nextcloud.ts';
import { startEngine } from '../support/engine.ts';
import { makeCall, makeContext, putBytes, seededBytes } from './calls.ts';
import { listAll } from './subject.ts';
import { conformance } from './suite.ts';
import { Upload } from './upload.ts';

conformance(webdavKind, startNextcloud, { variant: 'like Nextcloud', readBack: true });

async function setUp(changes = {}, context = makeContext()) {
  const cloud = await startNextcloud();
  onTestFinished(cloud.stop);
  return { cloud, target: await openTarget(webdavKind, { ...cloud.settings, ...changes }, context) };
}

test('webdav: a wrong password blocks the target, in the server’s own words too', async () => {
  const { target } = await setUp({ password: 'wrong' });
  await expect(putBytes(target, 'a', 'a')).rejects.toMatchObject({
    kind: 'auth',
    code: 'target-blocked',
    message: expect.stringMatching(/did not accept the user name and password.*password was incorrect/),
  });
});

test('webdav: a password that is refused is told when the target is added, and a server that is away is not', async () => {
  const { settings, stop } = await startNextcloud();
  const { api } = await startEngine();
  const add = async (name: string, password: string) =>
    (await api.call('target.add', { name, kind: 'webdav', settings: { ...settings, password } })).notice ??
    '';
  expect(await add('wrong', 'wrong')).toContain('did not accept the user name and password');
  expect(await add('right', settings.password)).not.toContain('did not accept');
  await stop();
  expect(await add('away', 'wrong')).not.toMatch(/did not accept|Cannot reach/);
});

test('webdav: a full share says so, and keeps the old file', async () => {
  const { cloud, target } = await setUp();
  await putBytes(target, 'a', 'old');
  cloud.freeBytes = 3;
  await expect(putBytes(target, 'a', 'longer')).rejects.toMatchObject({
    kind: 'quota',
    message: expect.stringContaining('is full'),
  });
  expect(`${cloud.read('a')}`).toBe('old');
});

test('webdav: a folder that is gone or has become empty is away, until its settings are saved again', async () => {
  const context = makeContext();
  const { cloud, target } = await setUp({}, context);
  await putBytes(target, 'films/a', 'a');
  for (const gone of ['Backup/films', 'Backup']) {
    cloud.remove(gone);
    await expect(listAll(target, 'films')).rejects.toMatchObject({ code: 'unreachable' });
    await expect(putBytes(target, 'films/b', 'b')).rejects.toMatchObject({ code: 'unreachable' });
  }
  await webdavKind.prepare!(cloud.settings, context);
  expect(await listAll(await openTarget(webdavKind, cloud.settings, context), 'films')).toEqual([]);
});

test('webdav: a listing that is cut short, or is a web page, fails', async () => {
  const { cloud, target } = await setUp();
  await putBytes(target, 'd/a', 'a');
  for (const spoil of [
    (text: string) => text.slice(0, text.lastIndexOf('<d:response>')),
    () => '<html>Sign in</html>',
  ]) {
    cloud.alter = (_, body) => spoil(`${body}`);
    await expect(listAll(target, 'd')).rejects.toMatchObject({ kind: 'network' });
  }
});

test('webdav: without reading back, nothing is downloaded and nothing is confirmed', async () => {
  const { cloud, target } = await setUp({ 'read-back': 'false' });
  const methods = new Set<unknown>();
  cloud.alter = ({ method }) => void methods.add(method);
  expect(await putBytes(target, 'a', 'a')).toMatchObject({ confirmed: false });
  expect(await (await Upload.begin(target, 'b', seededBytes(100))).finish(target)).toMatchObject({
    confirmed: false,
  });
  expect(methods).not.toContain('GET');
});

test('webdav: where chunks are not offered, a large file goes whole', async () => {
  const { cloud, target } = await setUp();
  cloud.offersChunks = false;
  const upload = await Upload.begin(target, 'big', seededBytes(100));
  expect(upload.session.partSize).toBe(100);
  expect(await upload.finish(target)).toMatchObject({ confirmed: true });
  expect(cloud.read('big')).toEqual(upload.bytes);
  expect(await target.stat('big', makeCall())).toMatchObject({ size: 100 });
});

async function serveSelfSigned(notAfterDate?: Date) {
  const dates = notAfterDate && { notBeforeDate: new Date(0), notAfterDate };
  const made = await generate([{ name: 'commonName', value: 'nas' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    ...dates,
  });
  const seen: unknown[] = [];
  const server = createServer({ key: made.private, cert: made.cert }, (request, response) => {
    seen.push(request.headers.authorization);
    response.writeHead(401).end();
  });
  const { port, close } = await listen(server, '127.0.0.1', 0);
  onTestFinished(close);
  const settings = { url: `https://127.0.0.1:${port}/share`, user: 'ana', password: 'sesame' };
  return { settings, seen, fingerprint: new X509Certificate(made.cert).fingerprint256 };
}

test.each([undefined, new Date('2020-01-01')])(
  'webdav: no password goes to a self-signed server until its certificate is confirmed (expired: %s)',
  async (expiry) => {
    const { settings, seen, fingerprint } = await serveSelfSigned(expiry);
    const probe = async (certificate: string) =>
      (await openTarget(webdavKind, { ...settings, certificate })).probe(makeCall());
    const { confirmation } = await webdavKind.prepare!(settings, makeContext());
    expect(confirmation).toMatchObject({ settings: { certificate: fingerprint } });
    await expect(probe('0'.repeat(64))).rejects.toThrow('is not the one that was confirmed');
    expect(seen).toEqual([]);
    await expect(probe(fingerprint)).rejects.toThrow('did not accept the user name');
    expect(seen).toEqual([expect.stringMatching(/^Basic /)]);
  },
);

test.each([
  [
    'https://c.example/index.php/apps/files/files/12?dir=/My films',
    { url: 'https://c.example/remote.php/webdav/My%20films' },
  ],
  [
    'davs://ana:p%40ss@nas.lan:5006/home',
    { url: 'https://nas.lan:5006/home', user: 'ana', password: 'p@ss' },
  ],
  ['https://c.example/remote.php/dav/', { url: 'https://c.example/remote.php/webdav' }],
])('webdav: %s is understood', (url, settings) => expect(webdavKind.understand!({ url })).toEqual(settings));
