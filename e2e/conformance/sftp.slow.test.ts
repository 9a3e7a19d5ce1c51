import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  appendFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import type { LonghaulError } from '../../app/api/errors.ts';
import { sftpKind } from '../../app/targets/sftp/kind.ts';
import { webdavKind } from '../../app/targets/webdav/kind.ts';
import { openTarget, retried } from '../servers/google/open.ts';
import { makeKey, startOpenSsh } from '../servers/openssh.ts';
import { startTcpRelay } from '../servers/tcp-relay.ts';
import { startApache, startRcloneServer } from '../servers/webdav.ts';
import { readTree } from '../support/files.ts';
import { makeCall, makeContext, putBytes, seededBytes } from './calls.ts';
import { download } from './subject.ts';
import { Upload } from './upload.ts';

const MIB = 1024 * 1024;

let ssh: Awaited<ReturnType<typeof startOpenSsh>>;
beforeAll(async () => void (ssh = await startOpenSsh()));
afterAll(() => ssh.stop());
afterEach(() => vi.unstubAllEnvs());

const open = (changes = {}) => openTarget(sftpKind, { ...ssh.settings, ...changes });
const probe = async (changes = {}) => (await open(changes)).probe(makeCall());
const failureOf = (changes = {}) =>
  probe(changes).then(
    () => undefined,
    (error: LonghaulError) => error,
  );

test('sftp: an unknown host key is offered for confirmation, and a changed one is not', async () => {
  vi.stubEnv('HOME', ssh.home);
  const { confirmation } = await sftpKind.prepare!({ ...ssh.settings, 'host-key': undefined }, makeContext());
  expect(confirmation?.settings).toEqual({ 'host-key': ssh.fingerprints.ed25519 });
  expect(await failureOf({ 'host-key': `SHA256:${'A'.repeat(43)}` })).toMatchObject({
    code: 'target-blocked',
    message: expect.stringContaining(`has changed: it is now ${ssh.fingerprints.ed25519}`),
    confirmation: undefined,
  });
});

test('sftp: a key of a type that the server does not prefer is found, as host-key or in a hashed known_hosts', async () => {
  expect(await failureOf({ 'host-key': ssh.fingerprints.ecdsa })).toBeUndefined();
  vi.stubEnv('HOME', ssh.home);
  const knownHosts = join(ssh.home, '.ssh', 'known_hosts');
  const line = `[127.0.0.1]:${ssh.port} ${readFileSync(join(ssh.home, 'host-ecdsa.pub'))}`;
  mkdirSync(join(ssh.home, '.ssh'));
  writeFileSync(knownHosts, line);
  execFileSync('ssh-keygen', ['-q', '-H', '-f', knownHosts], { stdio: 'ignore' });
  expect(await failureOf({ 'host-key': undefined })).toBeUndefined();
  appendFileSync(knownHosts, `@revoked ${line}`);
  expect(await failureOf({ 'host-key': undefined })).toMatchObject({ code: 'target-blocked' });
});

test('sftp: a key with a passphrase signs in, and each mistake is named', async () => {
  const keyFile = join(ssh.home, 'locked');
  makeKey(keyFile, 'ecdsa', 'open sesame');
  const say = async (changes: object) => (await failureOf({ 'key-file': keyFile, ...changes }))?.message;
  expect(await say({})).toContain('needs its passphrase');
  expect(await say({ passphrase: 'wrong' })).toContain('does not open');
  expect(await say({ 'key-file': `${keyFile}.pub` })).toContain('is not a private key');
  expect(await say({ passphrase: 'open sesame' })).toContain('did not accept the key');
  appendFileSync(join(ssh.home, 'id.pub'), readFileSync(`${keyFile}.pub`));
  expect(await say({ passphrase: 'open sesame' })).toBeUndefined();
});

test('sftp: a key file is read however an editor saved it', async () => {
  const keyFile = join(ssh.home, 'saved');
  const text = readFileSync(ssh.settings['key-file'], 'utf8').replaceAll('\n', ' \r\n');
  writeFileSync(keyFile, `\ufeff\r\n${text}`, 'utf16le');
  expect(await failureOf({ 'key-file': keyFile })).toBeUndefined();
});

test('sftp: with no password and no key, the agent is asked', async () => {
  const socket = join(ssh.home, 'agent');
  const agent = spawn('ssh-agent', ['-D', '-a', socket]);
  onTestFinished(() => void agent.kill());
  await once(agent.stdout, 'data');
  vi.stubEnv('SSH_AUTH_SOCK', socket);
  expect((await failureOf({ 'key-file': undefined }))?.message).toContain('any key of the SSH agent');
  execFileSync('ssh-add', ['-q', ssh.settings['key-file']]);
  expect(await failureOf({ 'key-file': undefined })).toBeUndefined();
});

test('sftp: a password signs in to a server that cannot append, and a wrong one is named', async () => {
  const server = await startRcloneServer('sftp', `--key=${join(ssh.home, 'host')}`);
  onTestFinished(server.stop);
  const settings = { ...server.settings, 'key-file': undefined };
  expect(await failureOf({ ...settings, password: 'wrong' })).toMatchObject({
    code: 'target-blocked',
    message: '127.0.0.1 did not accept the password for the user “ana”.',
  });
  const target = await open(settings);
  await putBytes(target, 'd/big', 'old');
  const upload = await Upload.begin(target, 'd/big', seededBytes(2 * MIB));
  expect(await upload.finish(target)).toMatchObject({ confirmed: true });
  expect(readFileSync(join(server.root, 'd/big')).equals(upload.bytes)).toBe(true);
});

test('sftp: a write that the share has no room for says so, and leaves only the old file', async () => {
  const full = await startOpenSsh({ largestFileKiB: 64 });
  onTestFinished(full.stop);
  const target = await open(full.settings);
  await putBytes(target, 'a', 'old');
  await expect(putBytes(target, 'a', seededBytes(200_000))).rejects.toMatchObject({
    transient: false,
    remedy: expect.stringContaining('may be full'),
  });
  expect(readTree(full.root)).toEqual({ a: 'old' });
  expect(readdirSync(full.root)).toEqual(['a']);
});

test('sftp: a private file stays private', async () => {
  await putBytes(await open(), 'private', 'a', { mode: 0o600 });
  expect(statSync(join(ssh.root, 'private')).mode & 0o777).toBe(0o600);
});

test.each(['sftp', 'webdav'])('%s: an upload that is cut goes on from the byte', async (protocol) => {
  const apache = protocol === 'webdav' ? await startApache('Digest') : undefined;
  const relay = await startTcpRelay((apache ?? ssh).port);
  onTestFinished(async () => void (await Promise.all([relay.stop(), apache?.stop()])));
  const target = await (apache
    ? openTarget(webdavKind, { ...apache.settings, url: `http://127.0.0.1:${relay.port}/films` })
    : open({ port: `${relay.port}` }));
  const upload = await Upload.begin(target, 'cut', seededBytes(6 * MIB));
  const held = () => retried(() => target.sessions.held(upload.session, makeCall()));
  const direct = await (apache
    ? openTarget(webdavKind, { ...apache.settings, url: `http://127.0.0.1:${apache.port}/films` })
    : open());
  const arrived = async () =>
    ((await direct.sessions.held(upload.session, makeCall())) as { bytes: number }).bytes;
  const cut = relay.breakAfter(4 * MIB, () =>
    expect.poll(arrived, { timeout: 20_000 }).toBeGreaterThan(3.5 * MIB),
  );
  await expect(upload.send(target, 1)).rejects.toMatchObject({ code: 'unreachable' });
  await cut;
  expect(await held()).toMatchObject({ type: 'offset' });
  expect(await upload.finish(target)).toMatchObject({ confirmed: true });
  expect(relay.sentBytes).toBeLessThan(6.6 * MIB);
  expect((await download(direct, 'cut'))?.equals(upload.bytes)).toBe(true);
});

test('sftp: after a cut, what two channels wrote out of order is not taken for arrived', async () => {
  const relay = await startTcpRelay(ssh.port);
  onTestFinished(relay.stop);
  const target = await open({ port: `${relay.port}` });
  const upload = await Upload.begin(target, 'striped/film', seededBytes(17 * MIB));
  const cut = relay.breakAfter(12 * MIB);
  await expect(upload.send(target, 1)).rejects.toMatchObject({ code: 'unreachable' });
  await cut;
  // As if a write of one channel had arrived, and the other's before it had not.
  const [partial] = readdirSync(join(ssh.root, 'striped'));
  truncateSync(join(ssh.root, 'striped', partial), 15 * MIB);
  expect(await upload.finish(target)).toMatchObject({ confirmed: true });
  expect(readFileSync(join(ssh.root, 'striped/film')).equals(upload.bytes)).toBe(true);
  expect(relay.sentBytes).toBeLessThan(22 * MIB);
});

test('sftp: a server that has vanished is unreachable', async () => {
  const relay = await startTcpRelay(ssh.port);
  await relay.stop();
  expect(await failureOf({ port: `${relay.port}` })).toMatchObject({
    code: 'unreachable',
    message: expect.stringContaining('refused'),
  });
});
