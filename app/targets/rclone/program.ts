import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { LonghaulError } from '../../api/errors.ts';
import { acquire, Semaphore } from '../../support/concurrency.ts';
import { findProgram } from '../command/program.ts';
import type { Call } from '../contract.ts';
import { quoteServer } from '../http-client/errors.ts';
import type { Settings } from '../kind.ts';

const COMPLAINT_LIMIT = 8192;
const MOST_PROCESSES = 8;
/** Longhaul repeats whole calls itself. rclone gives up on a silent connection, so its own silence is no stall. */
const FLAGS = [
  '--quiet',
  '--retries=1',
  '--low-level-retries=4',
  '--contimeout=20s',
  '--timeout=2m',
  '--ask-password=false',
];
/** rclone reads every flag from the environment too, where a filter or a dry run would falsify its answers. */
const HARMFUL_VARIABLE =
  /^RCLONE_(DRY_RUN|INTERACTIVE|PROGRESS|VERBOSE|LOG_|USE_JSON_LOG|SYSLOG|RC|DUMP|(IN|EX)CLUDE|FILTER|FILES_FROM|(MIN|MAX)_|IGNORE_|UPDATE|IMMUTABLE|BACKUP_DIR|SUFFIX|(COMPARE|COPY)_DEST|USE_SERVER_MODTIME|ERROR_ON)/i;

export type Watch = Pick<Call, 'signal' | 'keepAlive'>;

function explain(status: number | null, complaint: string): LonghaulError {
  // One entry of its log may take several lines, as every refusal of an S3 server does.
  const line =
    complaint
      .trim()
      .split(/\n(?=\d{4}\/\d\d\/\d\d )/)
      .at(-1) ?? '';
  const words = quoteServer(
    line
      .replace(/^[\d/]+ [\d:]+ (\w+ ?: )?(Failed to \w+( with \d+ errors: last error was)?: )?/, '')
      .slice(-400),
  );
  const message = `rclone says: ${words || `it ended with status ${status}`}.`;
  const blocked = (kind: 'auth' | 'rejected', remedy: string): LonghaulError =>
    new LonghaulError(kind, message, { code: 'target-blocked', remedy });
  if (status === 3 || status === 4) return new LonghaulError('rejected', message, { code: 'not-found' });
  if (/didn't find section|config(uration)? (file|password)|decrypt configuration/i.test(line))
    return blocked('rejected', 'Check the remote’s name, the configuration file and its password.');
  if (/unknown (flag|command)/.test(complaint)) return blocked('rejected', 'Install rclone 1.58 or later.');
  if (/no space left|insufficient[_ ]?(space|storage)|quota(?!.*per )|storage_limit|storage full/i.test(line))
    return new LonghaulError('quota', message);
  if (
    /invalid_grant|token expired|empty token|\b401\b|unauthori[sz]ed|unable to authenticate|InvalidAccessKey|SignatureDoesNot|AuthenticationFailed|key mismatch/i.test(
      line,
    )
  )
    return blocked('auth', 'Sign in again with “rclone config”.');
  if (
    /dial tcp|no such host|connection (refused|reset|lost)|timeout|unreachable|broken pipe|unexpected EOF/i.test(
      line,
    )
  )
    return new LonghaulError('network', message, { code: 'unreachable' });
  if (/corrupted on transfer/.test(line)) return new LonghaulError('integrity', message);
  if (/\b429\b|too[_ ]many[_ ]|rate ?limit/i.test(line)) return new LonghaulError('rate', message);
  if (/permission denied|forbidden|access ?denied/i.test(line)) return new LonghaulError('auth', message);
  return new LonghaulError(
    status === 5 || status === null || /\b50[0234]\b/.test(line) ? 'network' : 'rejected',
    message,
  );
}

/** The user's rclone, run once for each request: with no shell, no port and no secret among its arguments. */
export class Rclone {
  readonly #settings: Settings;
  readonly #processes = new Semaphore(MOST_PROCESSES);
  #program: string | undefined;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Yields its output. It throws at the end if rclone failed, so that a short answer is never taken as whole. */
  async *run(args: string[], call: Watch, input?: AsyncIterable<Uint8Array>): AsyncIterable<Buffer> {
    const heartbeat = setInterval(call.keepAlive, 1000);
    let release: (() => void) | undefined;
    try {
      release = await acquire(this.#processes, call.signal);
      yield* this.#start(args, call, input);
    } finally {
      clearInterval(heartbeat);
      release?.();
    }
  }

  async *#start(
    [command = '', ...args]: string[],
    call: Watch,
    input?: AsyncIterable<Uint8Array>,
  ): AsyncIterable<Buffer> {
    const { program = 'rclone', config, 'config-password': password } = this.#settings;
    this.#program ??= await findProgram(program);
    call.signal.throwIfAborted();
    const env = Object.fromEntries(
      Object.entries(process.env).filter(([name]) => !HARMFUL_VARIABLE.test(name)),
    );
    if (config) env.RCLONE_CONFIG = config;
    if (password) env.RCLONE_CONFIG_PASS = password;
    const child = spawn(this.#program, [command, ...FLAGS, ...args], { env, windowsHide: true });
    const kill = (): void => void child.kill('SIGKILL');
    const ended = once(child, 'close') as Promise<[number | null]>;
    ended.catch(() => {});
    let complaint = '';
    let inputFailure: { error: unknown } | undefined;
    async function* guarded(): AsyncIterable<Uint8Array> {
      try {
        if (input) yield* input;
      } catch (error) {
        // rclone would take the end of its input for the end of the file.
        inputFailure = { error };
        kill();
        await ended;
      }
    }
    child.stderr.on(
      'data',
      (chunk: Buffer) => (complaint = (complaint + chunk.toString()).slice(-COMPLAINT_LIMIT)),
    );
    pipeline(Readable.from(guarded(), { highWaterMark: 0 }), child.stdin).catch(() => {});
    call.signal.addEventListener('abort', kill);
    try {
      yield* child.stdout as AsyncIterable<Buffer>;
      const [status] = await ended;
      call.signal.throwIfAborted();
      if (inputFailure) throw inputFailure.error;
      if (status !== 0) throw explain(status, complaint);
    } finally {
      call.signal.removeEventListener('abort', kill);
      kill();
    }
  }

  text(args: string[], call: Watch, input?: AsyncIterable<Uint8Array>): Promise<string> {
    return text(this.run(args, call, input));
  }

  /** For these files only, which rclone finds without listing their directories. */
  textFor(paths: string[], args: string[], call: Watch): Promise<string> {
    const names = Readable.from([Buffer.from(paths.map((path) => `${path}\n`).join(''))]);
    return this.text([...args, '--files-from-raw=-', '--no-traverse'], call, names);
  }

  async json<Value>(args: string[], call: Watch): Promise<Value> {
    const output = await this.text(args, call);
    try {
      return JSON.parse(output) as Value;
    } catch {
      throw new LonghaulError('network', 'rclone gave an answer that is not JSON.');
    }
  }
}
