import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { createConnection, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { isUnix } from '../../e2e/support/system.ts';
import { askAnyHost, attachToFormat1, listenForFormat1 } from './format-1.ts';

let home, path;
// On Unix the formats meet at different sockets only when the home is a link with a long name.
beforeEach(() => {
  const root = mkdtempSync(join(tmpdir(), 'longhaul-'));
  home = join(root, 'a'.repeat(120));
  mkdirSync(join(root, 'home'));
  symlinkSync(join(root, 'home'), home, 'junction');
  const id = createHash('sha256').update(home).digest('hex').slice(0, 16);
  path = isUnix ? `/tmp/longhaul-${process.getuid()}-${id}/host.sock` : `\\\\.\\pipe\\longhaul-${id}`;
  if (isUnix) mkdirSync(dirname(path), { mode: 0o700 });
  return () =>
    [root, ...(isUnix ? [dirname(path)] : [])].forEach((each) => rmSync(each, { recursive: true }));
});

/** Speaks the lines of format 1, and returns the requests that it has heard. */
async function startOldHost(answer) {
  const heard = [];
  const server = createServer((socket) => {
    createInterface(socket).on('line', (line) => {
      const { id, name, input } = JSON.parse(line);
      heard.push(name);
      socket.write(`${JSON.stringify({ type: 'reply', id, reply: { ok: true, result: answer(input) } })}\n`);
    });
  });
  onTestFinished(() => void server.close());
  await once(server.listen(path), 'listening');
  return heard;
}

it('serves a client of format 1, and tells nothing to one that only reads', async () => {
  const engine = {
    request: async (_, input) => ({ ok: true, result: input }),
    subscribe: vi.fn(() => () => {}),
  };
  onTestFinished(await listenForFormat1(home, engine));
  await once(createConnection(path).resume(), 'connect');
  const client = createConnection(path);
  client.write('{"type":"request","id":7,"name":"echo","input":"hello"}\n');
  const [line] = await once(createInterface(client), 'line');
  expect(JSON.parse(line)).toEqual({ type: 'reply', id: 7, reply: { ok: true, result: 'hello' } });
  expect(engine.subscribe).toHaveBeenCalledOnce();
});

it('attaches to a host of format 1 that can read the home', async () => {
  await startOldHost((input) => ({ entries: readdirSync(input.path).map((name) => ({ name })) }));
  const channel = await attachToFormat1(home);
  expect(await channel.request('disk.list', { path: home })).toEqual({ ok: true, result: { entries: [] } });
  await channel.close();
});

it.each([[{ entries: [{ name: 'a guess' }] }], [{ entries: [] }], [null]])(
  'asks nothing more of a host that lists the home as %j',
  async (listing) => {
    const heard = await startOldHost(() => listing);
    expect(await attachToFormat1(home)).toBeUndefined();
    expect(heard).toEqual(['disk.list']);
    expect(readdirSync(home)).toEqual([]);
  },
);

it('asks a host of format 1 in its own terms, and says what to do where it has none', async () => {
  const refuse = (message) => ({ ok: false, error: { kind: 'usage', message, remedy: '' } });
  const host = {
    subscribe: () => () => {},
    async request(name, input) {
      if (name === 'browser.status') return { ok: true, result: { registered: [] } };
      if (name !== 'queue.send') return refuse(`There is no command “${name}” here.`);
      return input.existing ? refuse('Unrecognized key: "existing"') : { ok: true, result: input };
    },
  };
  expect(await askAnyHost(host, 'versions.usage', {})).toEqual({ ok: true, result: [] });
  expect(await askAnyHost(host, 'queue.send', { hold: true, existing: 'replace' })).toEqual({
    ok: true,
    result: { hold: true },
  });
  expect(await askAnyHost(host, 'browser.status', {})).toMatchObject({
    result: { registered: [], recall: { registered: [] }, backend: 'builtin' },
  });
  const older = { ok: false, error: { remedy: expect.stringContaining('older Longhaul') } };
  expect(await askAnyHost(host, 'queue.send', { existing: 'skip' })).toMatchObject(older);
  expect(await askAnyHost(host, 'free.run', {})).toMatchObject(older);
});
