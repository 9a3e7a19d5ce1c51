import type { ReactNode } from 'react';
import type { FolderInfo } from '../../app/api/commands/folders.ts';
import { formatCount } from '../../app/api/format.ts';
import { api, useAction } from '../client/index.ts';
import { Button, confirm, ErrorNotice, Notice } from '../ui/index.ts';

/** Why a folder is held, with the ways out. */
export function HoldNotice({ folder, onReview }: { folder: FolderInfo; onReview(): void }): ReactNode {
  const { id, hold, error, trashDays, disksAway } = folder;
  const answer = useAction();
  if (hold ? hold.type === 'missing' : disksAway.length === 0)
    return <ErrorNotice error={error} tone="warn" />;

  async function goAhead(question: Parameters<typeof confirm>[0]): Promise<void> {
    if (await confirm(question)) answer.run(() => api.call('folder.confirm', { id }));
  }

  const accept = {
    title: hold ? 'Sync this folder instead?' : 'Sync what is there now?',
    description:
      'If its disk is only unplugged, plug it in instead. Otherwise it is merged with the target, and nothing is deleted.',
    action: hold ? 'Use this folder' : 'Go on',
  };
  return (
    <>
      <Notice tone="warn">
        <div className="stack tight">
          <strong>
            {error?.message ??
              `The disk at ${disksAway.join(', ')} is unplugged or has changed. Nothing has been deleted.`}
          </strong>
          <div className="row wrap">
            {hold?.type === 'mass-change' ? (
              <>
                <Button
                  variant="primary"
                  busy={answer.busy}
                  onClick={() => answer.run(() => api.call('folder.undo', { id }))}
                >
                  Bring the files back
                </Button>
                <Button
                  onClick={() =>
                    void goAhead({
                      title: `${hold.overwritten > 0 ? 'Change' : 'Delete'} ${formatCount(hold.deleted + hold.overwritten, 'file')}?`,
                      description:
                        trashDays > 0
                          ? `The trash keeps their present versions for ${formatCount(trashDays, 'day')}.`
                          : 'This folder’s trash is off, so this cannot be undone.',
                      action: 'Go ahead',
                      danger: true,
                    })
                  }
                >
                  Go ahead…
                </Button>
                <Button variant="quiet" onClick={onReview}>
                  See which
                </Button>
              </>
            ) : (
              <Button busy={answer.busy} onClick={() => void goAhead(accept)}>
                {hold ? 'Use this folder…' : 'Go on without it…'}
              </Button>
            )}
          </div>
        </div>
      </Notice>
      <ErrorNotice error={answer.error} />
    </>
  );
}
