import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** SQLite's addon crashes a Node with an older Node-API, as 22.13 and 23.5 still have. */
const NEEDED_NODE_API = 10;
const HANDED_OVER = 'LONGHAUL_HANDED_OVER';

export function needsNewerNode(): boolean {
  if (process.env[HANDED_OVER]) {
    delete process.env[HANDED_OVER];
    // The user knows only the outer process, so killing that must end this one just as suddenly.
    process.once('disconnect', () => process.kill(process.pid, 'SIGKILL'));
    process.channel?.unref();
    return false;
  }
  return !process.versions.electron && Number(process.versions.napi) < NEEDED_NODE_API;
}

function bundledNode(): string | undefined {
  try {
    const root = dirname(createRequire(import.meta.url).resolve('node/package.json'));
    return [join(root, 'bin/node'), join(root, 'bin/node.exe')].find((path) => existsSync(path));
  } catch {
    return undefined;
  }
}

/** Runs this same command on the Node that Longhaul brings with it. */
export async function handOver(variables?: Record<string, string>): Promise<void> {
  const node = bundledNode();
  if (!node) {
    console.error(
      `longhaul: Node ${process.versions.node} is too old, and Longhaul’s own was not installed.`,
    );
    console.error('Use Node 24 or later, or install again without --ignore-scripts.');
    process.exit(1);
  }
  const { spawn } = await import('node:child_process');
  const child = spawn(node, process.argv.slice(1), {
    stdio: ['inherit', 'inherit', 'inherit', 'ipc'],
    env: { ...process.env, ...variables, [HANDED_OVER]: '1' },
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => child.kill(signal));
  child.on('exit', (code) => process.exit(code ?? 1));
}
