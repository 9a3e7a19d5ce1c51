import { LonghaulError } from '../api/errors.ts';
import { pathWithin } from '../disk/paths.ts';
import { examineFileSystem, type FileSystem } from '../targets/folder/file-system.ts';
import { foldName } from '../targets/folder/names.ts';

/** Gives each name in a folder that is fetched into to one remote name, and none of Longhaul's own state to any. */
export class NameClaims {
  readonly #fileSystem: FileSystem;
  /** The start of every name in Longhaul's home, if that lies in the folder. */
  readonly #home: string | undefined;
  readonly #holders = new Map<string, string>();

  constructor(fileSystem: FileSystem, home?: string) {
    this.#fileSystem = fileSystem;
    this.#home = home && foldName(`${home}/`, fileSystem);
  }

  static async in(directory: string, home: string): Promise<NameClaims> {
    return new NameClaims(await examineFileSystem(directory), pathWithin(directory, home));
  }

  /** Throws if the name cannot have its place, as on a disk that takes two spellings for one. */
  claim(name: string): void {
    const fold = foldName(name, this.#fileSystem);
    const refuse = (message: string): LonghaulError =>
      new LonghaulError('rejected', message, { remedy: 'Get it by itself, into another folder.' });
    if (this.#home !== undefined && fold.startsWith(this.#home))
      throw refuse(`“${name}” would lie in Longhaul’s own state.`);
    if (!this.#fileSystem.foldsCase && !this.#fileSystem.foldsUnicode) return;
    const holder = this.#holders.get(fold) ?? name;
    if (holder !== name) throw refuse(`This disk cannot tell “${name}” from “${holder}”.`);
    this.#holders.set(fold, name);
  }
}
