import type { Ability, KindInfo } from '../api/commands/targets.ts';
import type { LonghaulError } from '../api/errors.ts';
import type { Topic } from '../api/events.ts';
import type { Logger } from '../support/log.ts';
import type { Store } from '../support/store.ts';
import type { Target } from './contract.ts';
import type { Transforms } from './vs-deploy/frame.ts';

/** Checked against the kind's fields and trimmed, with defaults, secrets and `env:` values filled in. */
export type Settings = Record<string, string | undefined>;

export interface TargetContext {
  /** This target's own corner of the journal. */
  store: Store;
  /** The corner of the journal that all targets of this kind share. */
  kindStore: Store;
  /** Longhaul's home directory. */
  home: string;
  log: Logger;
  changed(topic: Topic): void;
  /** A plugin's encoders for the vs-deploy protocol. */
  transforms?(plugin: string): Transforms;
}

export interface SignIn {
  url: string;
  /** The settings that signing in yields. */
  settings: Promise<Record<string, string>>;
}

/** A kind of target. Its file loads at every start, so `open` imports the rest. */
export interface TargetKind extends KindInfo {
  /** Puts what was pasted into one setting, such as a whole address, into the settings that follow from it. */
  understand?(typed: Record<string, string>): Record<string, string>;
  /** Throws a usage error for what the fields alone cannot rule out. */
  check?(settings: Settings): void;
  /** Runs when the user adds or changes the target, for what must not happen by itself later. It may give what the first use will meet. */
  prepare?(settings: Settings, context: TargetContext): Promise<LonghaulError | void>;
  /** Where it points, from settings that are not secret. */
  location(settings: Settings): string;
  /** Where `location` cannot say it: what tells one place from another. It is never shown. */
  identity?(settings: Settings): string;
  /** The service and the path in it, with `/`, by which two targets that reach one place are recognised. */
  address?(settings: Settings): string | undefined;
  /** Which of its `abilities` it has with these settings, where that varies. It is given no secrets. */
  abilitiesWith?(settings: Settings): Ability[];
  /** Connects to nothing: it must work offline. */
  open(settings: Settings, context: TargetContext): Promise<Target>;
  /** The values that the account offers for the field marked `listed`, which `settings` may lack. */
  listChoices?(settings: Settings, signal: AbortSignal): Promise<string[]>;
  signIn?(settings: Settings, signal: AbortSignal): Promise<SignIn>;
}
