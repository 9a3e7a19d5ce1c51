import { execFileSync } from 'node:child_process';
import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { rcloneKind } from '../../app/targets/rclone/kind.ts';
import { openTarget } from '../servers/google/open.ts';
import { startR2 } from '../servers/r2.ts';
import { makeRcloneRemote } from '../servers/webdav.ts';
import { digestsOf, makeCall, makeContext, makePayload, MTIME, putBytes } from './calls.ts';
import { download, listAll } from './subject.ts';

async function addBucket(config: string, secret?: string): Promise<string> {
  const { settings, stop } = await startR2();
  onTestFinished(stop);
  // With this set, rclone 1.60 cannot open any bucket.
  vi.stubEnv('AWS_CA_BUNDLE', '');
  const keys = `access_key_id = ${settings['access-key']}\nsecret_access_key = ${secret ?? settings['secret-key']}`;
  const place = `provider = Cloudflare\nregion = auto\nno_check_bucket = true\nendpoint = ${settings.endpoint}`;
  appendFileSync(config, `[s3]\ntype = s3\n${place}\n${keys}\n`);
  return `s3:${settings.bucket}/share`;
}

/** `crypt` keeps no checksums, so its files are read back. `s3` replaces a file in one step, and so stages none. */
async function setUp(type: string) {
  const { root, settings, stop } = makeRcloneRemote();
  onTestFinished(stop);
  const home = dirname(root);
  const password = execFileSync('rclone', ['obscure', 'sesame']);
  appendFileSync(settings.config, `[crypt]\ntype = crypt\nremote = ${root}\npassword = ${password}\n`);
  const [program, log] = [join(home, 'counting-rclone'), join(home, 'starts')];
  writeFileSync(program, `#!/bin/sh\necho $1 >> '${log}'\nexec rclone "$@"\n`, { mode: 0o755 });
  const remote = { crypt: 'crypt:', local: settings.remote }[type] ?? (await addBucket(settings.config));
  const target = await openTarget(rcloneKind, { ...settings, remote, program }, makeContext(home));
  await target.probe(makeCall());
  writeFileSync(log, '');
  return { root, target, starts: () => readFileSync(log, 'utf8').split('\n').length - 1 };
}

test.each(['local', 'crypt', 's3'])('rclone on %s: many small files share a few starts', async (type) => {
  const { root, target, starts } = await setUp(type);
  const keys = Array.from({ length: 40 }, (_, index) => `films/${index % 7}/ #${index} [é]*`);
  const stored = await Promise.all(keys.map((key) => putBytes(target, key, key, { ifVersion: null })));
  const found = await Promise.all([...keys, 'films/none'].map((key) => target.stat(key, makeCall())));
  expect(starts()).toBeLessThan(10);
  expect(stored).toEqual(found.slice(0, -1).map((object) => ({ confirmed: true, version: object?.version })));
  expect(found.at(-1)).toBeUndefined();
  expect(`${await download(target, keys[9])}`).toBe(keys[9]);
  if (type !== 's3') expect(readdirSync(root)).toHaveLength(1);
});

test.each(['local', 's3'])(
  'rclone on %s: a batch replaces nothing unasked, and stores no damaged file',
  async (type) => {
    const { target } = await setUp(type);
    await Promise.all(['d/taken', 'd/replaced'].map((key) => putBytes(target, key, 'old')));
    const damaged = { ...makePayload(Buffer.from('bad')), md5: digestsOf(Buffer.from('new')).md5! };
    const outcomes = await Promise.allSettled([
      putBytes(target, 'd/taken', 'new', { ifVersion: null }),
      putBytes(target, 'd/replaced', 'new'),
      putBytes(target, 'top', 'new', { ifVersion: null }),
      target.put(
        { key: 'd/damaged', size: 3, mtimeMs: MTIME },
        damaged,
        digestsOf(Buffer.from('new')),
        makeCall(),
      ),
    ]);
    expect(outcomes).toMatchObject([
      { reason: { code: 'precondition' } },
      { value: { confirmed: true } },
      { value: { confirmed: true } },
      { reason: { kind: 'integrity' } },
    ]);
    const keys = (await listAll(target, ''))
      .flatMap(({ type, key }) => (type === 'object' ? key : []))
      .sort();
    const contents = await Promise.all(keys.map(async (key) => `${key} ${await download(target, key)}`));
    expect(contents).toEqual(['d/replaced new', 'd/taken old', 'top new']);
  },
);

test('rclone: a bucket’s refusal of the key blocks the target, in the server’s own words', async () => {
  const { root, settings, stop } = makeRcloneRemote();
  onTestFinished(stop);
  const remote = await addBucket(settings.config, 'wrong');
  const target = await openTarget(rcloneKind, { ...settings, remote }, makeContext(dirname(root)));
  await expect(target.probe(makeCall())).rejects.toMatchObject({
    code: 'target-blocked',
    message: expect.stringContaining('SignatureDoesNotMatch'),
  });
});
