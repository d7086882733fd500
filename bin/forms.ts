// The forms that a copy can take, and where the package keeps each.
import { join } from "node:path";

export type Language = "ts" | "js";

export interface Form {
  readonly language: Language;
  /** Whether the extras are left out. */
  readonly core: boolean;
}

export const LANGUAGES: readonly Language[] = ["ts", "js"];

/** The first of each is the one to import. */
export const FILE_NAMES: Readonly<Record<Language, readonly [string, ...string[]]>> = {
  ts: ["argparse.ts"],
  js: ["argparse.mjs", "argparse.d.mts"],
};

/** "ts", "ts-core", "js" or "js-core". */
export function formName({ language, core }: Form): string {
  return core ? `${language}-core` : language;
}

/** The folder that the build fills with a form's files, ready to be copied. */
export function formFolder(packageRoot: string, form: Form): string {
  return join(packageRoot, "dist", "copies", formName(form));
}
