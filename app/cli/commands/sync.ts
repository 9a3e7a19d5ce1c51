import type { Command } from 'commander';
import type { Api } from '../../api/client.ts';
import type { Tally } from '../../api/commands/folders.ts';
import type { Outcome } from '../../api/commands/queue.ts';
import { LonghaulError } from '../../api/errors.ts';
import { formatCount } from '../../api/format.ts';
import type { Output } from '../../api/index.ts';
import type { Connection } from '../../host/connect.ts';
import { JSON_FLAG, type JsonOption } from '../arguments.ts';
import { describeProblem } from '../describe.ts';
import {
  describeTotals,
  describeUnfinished,
  follow,
  MOST_LISTED,
  type WaitOption,
  waitOption,
} from '../follow.ts';
import { explain, fail, report, table } from '../output.ts';
import { interrupted, withHost } from '../session.ts';

const MOST_PLANNED = 100_000;
/** A folder that others never stop changing must not keep the command for ever. */
const MOST_FOLLOW_UPS = 6;

function describeTally({ moved, deleted, conflicts }: Tally): string[] {
  return [
    ...(moved > 0 ? [`${formatCount(moved, 'file')} moved or renamed.`] : []),
    ...(deleted > 0 ? [`${formatCount(deleted, 'file')} deleted.`] : []),
    ...(conflicts > 0 ? [`${formatCount(conflicts, 'conflict')}: both versions are kept.`] : []),
  ];
}

async function dryRun(api: Api, options: JsonOption): Promise<void> {
  const plan = await api.call('sync.plan', { limit: MOST_PLANNED });
  if (plan.held.length > 0) fail();
  report(options, plan, ({ actions, held, total }) => [
    ...table(
      actions.map(({ action, side, folder, path, target, reason }) => [
        action,
        `${folder}/${path}`,
        side === 'local' && action !== 'download' ? 'here' : target,
        reason,
      ]),
    ),
    ...held.flatMap(({ folder, error }) => explain(`held ${folder}`, error)),
    `${formatCount(total, 'action')} planned${total > actions.length ? `, ${actions.length} shown` : ''}. Nothing was changed.`,
  ]);
}

/** Also on each later host: one that dies takes the end of its scan with it, or after damage all of it. */
async function scanOnEveryHost({ keep }: Connection): Promise<void> {
  const reply = await keep('sync.scan', {});
  if (!reply.ok) throw LonghaulError.from(reply.error);
}

/** Does all that there is to do, once `begin` has found it, and gives what there is to tell. */
export async function followSync(
  api: Api,
  options: WaitOption,
  begin: () => Promise<void>,
): Promise<{ result: { ok: boolean }; lines: string[] }> {
  // A host that was running already has finished work of its own.
  const before = await api.call('queue.progress');
  const scanned = begin();
  let scanFinished = false;
  let stopped = false;
  void interrupted().then(() => (stopped = true));
  const filling = Promise.all([api.call('engine.start', { watch: false }), scanned]).then(
    () => (scanFinished = true),
  );
  let after = await follow(api, { wait: options.wait, filling });
  let rest: Output<'sync.followUp'> = { unsettled: [], tally: { moved: 0, deleted: 0, conflicts: 0 } };
  for (let count = 0; count < MOST_FOLLOW_UPS && scanFinished && !stopped; count++) {
    const followingUp = api.call('sync.followUp').then((result) => (rest = result));
    // What could not move a moment ago has been waited for already.
    const wait = after.pending > 0 ? 0 : options.wait;
    const earlier = after;
    after = await follow(api, { wait, filling: followingUp });
    const moved = after.bytesDone > earlier.bytesDone || after.finished.done > earlier.finished.done;
    if (!moved && rest.unsettled.length === 0) break;
  }
  const { unsettled, tally } = rest;
  const { paused, counts, state, headline } = await api.call('status.get');
  const { items: problems } = await api.call('problem.list', { limit: MOST_LISTED });

  const since = (outcome: Outcome): number => Math.max(0, after.finished[outcome] - before.finished[outcome]);
  const finished = { done: since('done'), unconfirmed: since('unconfirmed'), cancelled: since('cancelled') };
  const bytes = Math.max(0, after.bytesDone - before.bytesDone);
  const { pending, unfinished } = after;
  const ok = scanFinished && pending === 0 && counts.problems === 0 && unsettled.length === 0;
  if (!ok) fail();
  const result = { ok, paused, finished, ...tally, bytes, pending, unfinished, unsettled, problems };
  const lines = [
    ...describeUnfinished(after),
    ...problems
      .filter((problem) => !(problem.transferId && problem.severity === 'error'))
      .flatMap(describeProblem),
    ...unsettled.map((path) => `${path} is not yet known to be in step.`),
    ...(paused ? ['Longhaul is paused. “longhaul resume” lets it go on.'] : []),
    ...(!paused && state === 'paused' && unsettled.length > 0 ? [`${headline}.`] : []),
    ...describeTally(tally),
    ok && bytes + finished.done + finished.unconfirmed === 0
      ? 'Everything is up to date.'
      : describeTotals({ ...after, finished }, bytes),
  ];
  return { result, lines };
}

export async function sync(
  api: Api,
  options: JsonOption & WaitOption,
  begin: () => Promise<void>,
): Promise<void> {
  const { result, lines } = await followSync(api, options, begin);
  report(options, result, () => lines);
}

export function registerSync(program: Command): void {
  program
    .command('sync')
    .description('make one pass over the folders and the queue, then exit')
    .option('--dry-run', 'show what would be done, and why')
    .addOption(waitOption())
    .option(...JSON_FLAG)
    .action((options: JsonOption & WaitOption & { dryRun?: boolean }) =>
      withHost((api, connection) =>
        options.dryRun ? dryRun(api, options) : sync(api, options, () => scanOnEveryHost(connection)),
      ),
    );
}
