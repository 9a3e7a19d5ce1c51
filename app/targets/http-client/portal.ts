import { randomUUID } from 'node:crypto';
import type { Reply } from './reply.ts';

const PAGE_LIMIT = 4 * 1024 * 1024;
const DOCUMENT = /<(!doctype|html|head|body|form|meta|script)[\s>]/i;
/** Some portals and filters give their page one of these statuses. */
const REFUSALS = [401, 403, 404];
const INVITATION = /<form[\s>]|\b(sign|log)[ -]?[io]n\b/i;
/** A portal that serves a static page refuses every method but GET and HEAD with one of these. */
const NO_SUCH_METHOD = [405, 501];
/** A server at the right address knows these methods. Others are also sent to learn what a server can do. */
const NEEDED_METHODS = ['POST', 'PUT', 'PROPFIND'];

/** Small portals leave out the type of their page. */
function mayBeUntypedPage(reply: Reply): boolean {
  return reply.status === 200 && !reply.header('content-type') && reply.header('content-length') !== '0';
}

/** A server that wants a password says by which scheme, and a portal does not. */
function isRefusingPage(reply: Reply): boolean {
  return REFUSALS.includes(reply.status) && reply.isWebPage && !reply.header('www-authenticate');
}

/** What stays the same when a portal shows its page for another address. Other answers have no shape. */
async function shapeOf(reply: Reply): Promise<string | undefined> {
  const { status } = reply;
  const isPage = reply.mayBePortal || (mayBeUntypedPage(reply) && DOCUMENT.test(await reply.opening()));
  if (!isPage || (status >= 400 && !isRefusingPage(reply))) return undefined;
  if (status >= 300 && status < 400) return reply.header('location')?.split(/[?#]/)[0];
  const page = await reply.text(PAGE_LIMIT);
  // A server's own "not found" is the same for every address too, but it invites nobody to sign in.
  if (!DOCUMENT.test(page) || (status === 404 && !INVITATION.test(page))) return undefined;
  return `${reply.ok || status}${page.match(/<\/?[\w!]+/g)?.join('')}`;
}

/**
 * Tells a network's sign-in page from a web page or a redirect of the server's own. A portal answers every
 * address alike, so an address that cannot exist is asked for too, without credentials.
 */
export class PortalCheck {
  #ownShape: string | undefined;
  #foundPortal = false;

  /** Whether the answer to this request needs `assertOwn`. Most do not, and that costs no promise. */
  doubts({ method, headers }: { method: string; headers?: Record<string, unknown> }, reply: Reply): boolean {
    if (method === 'HEAD') return false;
    if (!NO_SUCH_METHOD.includes(reply.status)) return reply.mayBePortal || mayBeUntypedPage(reply);
    // Many a sound server refuses OPTIONS, so that counts only as a sign that a portal is still there.
    const isNeeded = NEEDED_METHODS.includes(method) && !headers?.['content-range'];
    return reply.isWebPage && (isNeeded || (method === 'OPTIONS' && this.#foundPortal));
  }

  async assertOwn(reply: Reply, ask: (path: string) => Promise<Reply>): Promise<void> {
    const refusesMethod = NO_SUCH_METHOD.includes(reply.status);
    const shape = await shapeOf(reply);
    if (!refusesMethod && (shape === undefined || shape === this.#ownShape)) return;
    const control = await ask(`/longhaul-${randomUUID()}`);
    const controlShape = await shapeOf(control);
    await control.discard();
    this.#foundPortal = controlShape !== undefined && (refusesMethod || controlShape === shape);
    if (this.#foundPortal) throw reply.intercepted();
    this.#ownShape = shape ?? this.#ownShape;
  }
}
