import type { Field } from '../../api/commands/targets.ts';
import { LonghaulError } from '../../api/errors.ts';
import type { Target } from '../contract.ts';
import type { TargetContext } from '../kind.ts';

const FIRST_CONTACT_MS = 10_000;

export const SEEN_FOLDER = 'folder-1';

export const READ_BACK_FIELD: Field = {
  name: 'read-back',
  label: 'Verify by reading back',
  type: 'boolean',
  default: 'true',
  advanced: true,
  help: 'Where the server has no checksum, each file is downloaded again and compared. Without this, files are “sent, unconfirmed”.',
};

/**
 * For a target that was just saved: takes whatever folder is there as the right one, and learns early what the
 * server is like. It gives a failure instead of throwing it, since a target may be added offline.
 */
export async function makeFirstContact(
  target: Target,
  { store }: TargetContext,
): Promise<LonghaulError | undefined> {
  store.delete(SEEN_FOLDER);
  try {
    await target.probe({ signal: AbortSignal.timeout(FIRST_CONTACT_MS), keepAlive() {}, report() {} });
    return undefined;
  } catch (error) {
    return error instanceof LonghaulError ? error : undefined;
  } finally {
    await target.close?.();
  }
}
