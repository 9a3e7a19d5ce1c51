import { expect, onTestFinished, test } from 'vitest';
import { startCloudinary } from '../servers/cloudinary.ts';
import { startEndpoint } from '../servers/endpoints.ts';
import { startFaultProxy } from '../servers/fault-proxy.ts';
import { startAppendingServer } from '../servers/indexedcp.ts';
import { startNextcloud } from '../servers/nextcloud.ts';
import { startEngine } from '../support/engine.ts';
import { FAR_TARGETS } from '../support/far-targets.ts';
import { writeTree } from '../support/files.ts';

const page = '<html><body>Sign in</body></html>';
const html = { 'content-type': 'text/html', 'content-length': `${page.length}`, etag: '"5f3-21"' };
const PORTALS = [
  { status: 200, headers: html, body: page },
  { status: 302, headers: { location: '/login?from=here' } },
  { status: 511, headers: html, body: page },
  { status: 200, body: page },
  ...[401, 403, 404].map((status) => ({ status, headers: html, body: page })),
  // A static page can only be read.
  { status: 200, headers: html, body: page, toWrites: 405 },
];

const KINDS = {
  ...FAR_TARGETS,
  async http() {
    const { url, files, stop } = await startEndpoint('single');
    const { origin } = new URL(url);
    return {
      kind: 'http',
      url: origin,
      settings: (through) => ({ url: url.replace(origin, through) }),
      read: (key) => files.get(key),
      stop,
    };
  },
  async indexedcp() {
    const { url, files, stop } = await startAppendingServer('key');
    return {
      kind: 'indexedcp',
      url,
      settings: (through) => ({ url: through, key: 'key' }),
      read: (key) => files.get(key),
      stop,
    };
  },
  async cloudinary() {
    const { origin, settings, read, stop } = await startCloudinary();
    return {
      kind: 'cloudinary',
      url: origin,
      settings: (endpoint) => ({ ...settings, endpoint }),
      read,
      stop,
    };
  },
  async webdav() {
    const { settings, read, stop } = await startNextcloud();
    return { kind: 'webdav', url: settings.url, settings: (url) => ({ ...settings, url }), read, stop };
  },
};

test.each(Object.keys(KINDS))(
  'a sign-in page in front of %s is an outage, and the file is sent afterwards',
  async (name) => {
    const server = await KINDS[name]();
    const proxy = await startFaultProxy(server.url);
    onTestFinished(() => proxy.stop().then(server.stop));
    const { api, computer, settled } = await startEngine();
    const directory = computer.directory('files');
    await api.call('target.add', { name: 'far', kind: server.kind, settings: server.settings(proxy.url) });
    await api.call('engine.start', { watch: false });

    for (const [number, portal] of PORTALS.entries()) {
      const key = `essay-${number}.txt`;
      writeTree(directory, { [key]: 'written on the train' });
      proxy.options.onRequest = ({ method }) =>
        portal.toWrites && !['GET', 'HEAD'].includes(method)
          ? { ...portal, status: portal.toWrites }
          : portal;
      await api.call('queue.send', {
        items: [{ path: `${directory}/${key}` }],
        to: { target: 'far', prefix: '' },
      });
      await expect
        .poll(async () => (await api.call('status.get')).state, { interval: 10, message: `${portal.status}` })
        .not.toBe('syncing');
      expect(await api.call('target.list'), `${portal.status}`).toMatchObject([
        { health: { state: 'offline', error: { message: expect.stringContaining('sign-in page') } } },
      ]);
      expect((await api.call('history.list')).total).toBe(number);

      proxy.options.onRequest = undefined;
      await api.call('engine.wake');
      await settled();
      expect(`${await server.read(key)}`).toBe('written on the train');
    }
  },
);
