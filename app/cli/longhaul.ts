#!/usr/bin/env node
import { cacheCompiledCode } from '../support/code-cache.ts';
import { defaultHome } from '../support/home.ts';
import { allocatorSettings, restartWith } from './allocator.ts';

const typed = process.argv.slice(2);
const mayBeMangled = process.platform === 'win32' && typed.at(-1)?.includes('"');
const args = mayBeMangled ? (await import('./windows-paths.ts')).repairQuotedFolder(typed) : typed;

// Whoever reads our output may stop early, as `head` does.
process.stdout.on('error', () => {});

const plainStatus = /^status( --json)?$/.test(args.join(' '));
const answered = plainStatus && (await (await import('./quick-status.ts')).quickStatus(args.length > 1));
if (!answered) {
  const { handOver, needsNewerNode } = await import('./hand-over.ts');
  const allocator = allocatorSettings(args[0]);
  if (needsNewerNode()) await handOver(allocator);
  else {
    if (allocator) restartWith(allocator);
    cacheCompiledCode(defaultHome());
    await (await import('./program.ts')).main(args);
  }
}
