import { usageError } from '../api/errors.ts';
import { nameOf, parentOf } from '../api/key-parts.ts';

export function joinKey(...parts: string[]): string {
  let key = '';
  for (const part of parts) key = key && part ? `${key}/${part}` : key || part;
  return key;
}

/** Splits `a/b/c` into `a/b` and `c`. */
export function splitKey(key: string): [directory: string, name: string] {
  return [parentOf(key), nameOf(key)];
}

/** The `s3` of `s3://bucket/key`. A single letter is a Windows drive. */
export function schemeOf(text: string): string | undefined {
  return /^\s*([a-z][a-z\d+.-]+):\/\//i.exec(text)?.[1];
}

/** An address names a bucket or a server of its own, so as a path it would lead to the wrong place. */
export function refuseAddress(typed: string): void {
  const scheme = schemeOf(typed);
  if (!scheme) return;
  throw usageError(
    `An address (${scheme}://…) cannot stand for a place on a target.`,
    'Add that bucket or server as a target, and then name the place as TARGET:PATH.',
  );
}

/** A key or prefix as a user typed it, without stray slashes. */
export function cleanKey(typed: string): string {
  refuseAddress(typed);
  const names = typed.split('/').filter((name) => name !== '' && name !== '.');
  if (names.includes('..')) throw usageError(`“${typed}” may not contain “..”.`);
  return names.join('/');
}

/** Names that any disk or target may take for one another have the same result. */
export function caseless(name: string): string {
  return name.toUpperCase().toLowerCase();
}
