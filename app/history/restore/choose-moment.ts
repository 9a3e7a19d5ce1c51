import { usageError } from '../../api/errors.ts';
import { formatCount } from '../../api/format.ts';
import { formatTime } from '../../api/parse-time.ts';
import { nothingAt } from '../../transfer/listing.ts';
import type { Archive } from './archive.ts';
import { beginningOf } from '../log/reader.ts';
import { DAY_MS } from '../versions/retention.ts';
import { timelineOf } from './timeline.ts';
import { type PlanRequest, type RestorePlan, RestorePlanner } from './plan.ts';

const MOST_TRIED_DAYS = 8;

type MomentRequest = PlanRequest & { partial?: boolean };

type Plans = RestorePlan[] | AsyncIterable<RestorePlan>;

interface Summary {
  isRecorded: boolean;
  isEmpty: boolean;
  /** How many files are no longer kept, and one of them. */
  missing: number;
  example?: string;
}

const choices = (times: number[]): string =>
  `Choose ${[...times.map((time) => `“${formatTime(time)}”`), 'no time for the present'].join(', or ')}`;

async function* plansOf(planner: RestorePlanner, request: PlanRequest): AsyncGenerator<RestorePlan> {
  for (let shard = 0; shard < (await planner.shards()); shard++) yield await planner.plan(request, shard);
}

/** What all the plans of a moment come to. */
async function summaryOf(plans: Plans): Promise<Summary> {
  const summary: Summary = { isRecorded: false, isEmpty: true, missing: 0 };
  for await (const { files, directories, links, missing, isRecorded } of plans) {
    summary.isRecorded ||= isRecorded;
    summary.isEmpty &&= files.size + directories.size + links.size + missing.size === 0;
    summary.missing += missing.size;
    summary.example ??= missing.keys().next().value;
  }
  return summary;
}

/** The nearest midnights that are still whole, since thinning keeps those. The later one is sought by halving. */
async function wholeAround(planner: RestorePlanner, at: number): Promise<number[]> {
  const isWhole = async (day: number): Promise<boolean> => {
    const { isRecorded, missing } = await summaryOf(plansOf(planner, { at: day * DAY_MS }));
    return isRecorded && missing === 0;
  };
  const day = Math.floor(at / DAY_MS);
  const earlier = (await isWhole(day)) ? [day] : [];
  let [broken, later] = [day, Math.floor(Date.now() / DAY_MS) + 1];
  const tomorrow = later;
  for (let tries = 0; later - broken > 1 && tries < MOST_TRIED_DAYS; tries++) {
    const middle = tries === 0 ? day + 1 : Math.floor((broken + later) / 2);
    if (await isWhole(middle)) later = middle;
    else broken = middle;
  }
  return [...earlier, ...(later < tomorrow ? [later] : [])].map((each) => each * DAY_MS);
}

async function refuseTooEarly(archive: Archive, at: number): Promise<never> {
  const { moments } = await timelineOf(archive, { after: at });
  const first = moments.at(-1)?.time;
  if (first === undefined)
    throw usageError(
      `No history of ${archive.name()} is kept, so it cannot be restored as it was at ${formatTime(at)}.`,
      'Give no time, to restore what is stored now.',
    );
  throw usageError(
    `What is kept of ${archive.name()} begins after ${formatTime(at)}.`,
    `${choices([first])}.`,
  );
}

/** Refuses a time that cannot be had, and says which can. */
async function checkPast(
  archive: Archive,
  planner: RestorePlanner,
  { at, partial }: MomentRequest,
  plans: Plans,
): Promise<void> {
  const { isRecorded, isEmpty, missing, example } = await summaryOf(plans);
  archive.assertUnlocked();
  const hasBegun = archive.places.some(
    ({ place, logs }) => place.kind === 'folder' && logs.some((log) => beginningOf(log) <= at),
  );
  if (!isRecorded && (isEmpty || !hasBegun) && archive.locked.length === 0) await refuseTooEarly(archive, at);
  // Within a day nothing has been thinned, so what is missing was lost to another tool, and the rest is restored.
  if (missing === 0 || partial || Date.now() - at < DAY_MS) return;
  throw usageError(
    `${archive.name()} is no longer kept as it was at ${formatTime(at)}: ${formatCount(missing, 'file')} would be missing, such as ${example}.`,
    `${choices(await wholeAround(planner, at))}; or restore what is left with --partial.`,
  );
}

/** Gives the plans of a restore, one for each shard. Whatever is refused is refused before the first. */
export async function* planMoment(archive: Archive, request: MomentRequest): AsyncGenerator<RestorePlan> {
  const {
    objects,
    reader,
    places,
    request: { target, path },
  } = archive;
  const planner = new RestorePlanner(objects, reader, places, path);
  // A lone plan is made only once.
  const lone = (await planner.shards()) === 1 ? await planner.plan(request) : undefined;
  const plans = (): Plans => (lone ? [lone] : plansOf(planner, request));
  if (request.at !== Infinity) await checkPast(archive, planner, request, plans());
  for await (const plan of plans()) {
    archive.assertUnlocked();
    if (lone && !lone.isRecorded && lone.files.size + lone.directories.size === 0)
      throw nothingAt({ name: target }, path);
    yield plan;
  }
}
