/*
 * glibc gives each thread a heap of its own, keeps each at its highest mark, and raises its thresholds for good
 * after one large buffer. A process whose threads come and go for weeks therefore creeps upwards.
 */
const SETTINGS = {
  MALLOC_ARENA_MAX: '2',
  MALLOC_MMAP_THRESHOLD_: `${1024 * 1024}`,
  MALLOC_TRIM_THRESHOLD_: `${4 * 1024 * 1024}`,
};

/** The variables that keep the memory of `run` level. The user's own choice is left alone. */
export function allocatorSettings(command?: string): Record<string, string> | undefined {
  const isChosen = Object.keys(SETTINGS).some((name) => process.env[name] !== undefined);
  const usesGlibc = process.platform === 'linux' && !process.versions.electron;
  return usesGlibc && !isChosen && command === 'run' ? SETTINGS : undefined;
}

/** The allocator reads its settings only at the start, so the process replaces itself, and keeps its id. */
export function restartWith(settings: Record<string, string>): void {
  // A channel to a parent would not outlast that.
  if (process.channel) return;
  const { execPath, execArgv, argv, env } = process;
  process.execve?.(execPath, [execPath, ...execArgv, ...argv.slice(1)], { ...env, ...settings });
}
