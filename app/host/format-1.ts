/*
 * Programs of format 1 know no handshake, and meet at a pipe whose name anyone can work out. Each end
 * can still tell that the other belongs to the home: the host by the pipe's permissions, and the client
 * by asking for something that only a reader of the home knows.
 */
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { createApi, type Reply, type Transport } from '../api/client.ts';
import type { Channel } from './channel.ts';
import { format1Path } from './endpoint.ts';
import { HANDSHAKE_TIMEOUT_MS, randomToken } from './handshake.ts';
import { attach, listenAt } from './socket.ts';

const UNKNOWN_TO_HOST = /^(There is no command “|([\w.]+: )?Unrecognized key)/;
/** What a host of format 1 leaves out of the browser's status. */
const WITHOUT_RECALL = { recall: { registered: [], extensionIds: [] }, backend: 'builtin' };

/** Windows lets every user read a pipe, but only its owner and administrators write to it. */
function hasWritten(socket: Socket): Promise<boolean> {
  return new Promise((resolve) => {
    socket.once('readable', () => resolve(socket.readableLength > 0)).once('close', () => resolve(false));
  });
}

/** Offers an engine to clients of format 1. Call only while holding the home. Returns how to stop. */
export async function listenForFormat1(home: string, engine: Transport): Promise<() => void> {
  try {
    const path = format1Path(home);
    if (path) return await listenAt(path, engine, hasWritten);
  } catch {
    // Another user may have taken the name, which must not keep the host from today's clients.
  }
  return () => {};
}

/** Has the host list a directory of the home, whose one entry has a random name. */
async function canReadHome(host: Transport, home: string): Promise<boolean> {
  const [path, name] = [mkdtempSync(join(home, 'challenge-')), randomToken()];
  try {
    mkdirSync(join(path, name));
    const listing = await Promise.race([
      createApi(host).call('disk.list', { path }),
      setTimeout(HANDSHAKE_TIMEOUT_MS, undefined, { ref: false }),
    ]);
    return listing?.entries[0]?.name === name;
  } finally {
    rmSync(path, { recursive: true, force: true });
  }
}

/** Undefined if no host of format 1 is listening, or what listens there cannot read the home. */
export async function attachToFormat1(home: string): Promise<Channel | undefined> {
  const path = format1Path(home);
  const channel = path === undefined ? undefined : await attach(home, { path });
  if (!channel || (await canReadHome(channel, home).catch(() => false))) return channel;
  await channel.close();
  return undefined;
}

/** A host of format 1 refuses what it does not know. Where that has a meaning that it does know, asks that. */
async function askOlderHost(host: Transport, name: string, input: unknown): Promise<Reply | undefined> {
  if (name === 'versions.usage') return { ok: true, result: [] };
  const { existing, ...drop } = input as { existing?: string };
  return name === 'queue.send' && existing === 'replace' ? host.request(name, drop) : undefined;
}

/** Makes a request of a host that may be of format 1, as when only the command has been upgraded. */
export async function askAnyHost(host: Transport, name: string, input: unknown): Promise<Reply> {
  const reply = await host.request(name, input);
  if (reply.ok && (name === 'browser.status' || name === 'browser.setup'))
    return { ok: true, result: { ...WITHOUT_RECALL, ...(reply.result as object) } };
  if (reply.ok || !UNKNOWN_TO_HOST.test(reply.error.message)) return reply;
  const remedy = 'If an older Longhaul is running, quit it and try again.';
  return (await askOlderHost(host, name, input ?? {})) ?? { ok: false, error: { ...reply.error, remedy } };
}
