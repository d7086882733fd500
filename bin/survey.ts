// A folder in, the state of each file of its copy out. Changes nothing.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { readText } from "./files.ts";
import { FILE_NAMES, type Form, formFolder, LANGUAGES, type Language } from "./forms.ts";
import { digestOf, isNewer, type Origin, originOf, RELEASES, versionOf } from "./stamp.ts";

// This runs compiled, from dist/bin.
const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export const SOURCE: string = join(ROOT, "argparse.ts");
const SOURCE_TEXT = readFileSync(SOURCE, "utf8");
export const VERSION: string = versionOf(SOURCE_TEXT) ?? "";
const THIS_RELEASE = { version: VERSION, digest: digestOf(SOURCE_TEXT) };

/** What the command line asks for. A part that it leaves open stays as it is in the folder. */
export interface Wish {
  readonly language: Language | undefined;
  readonly core: boolean | undefined;
}

/** "unstamped" is this release's argparse.ts, copied by hand. "other-form" has the extras when
 * they are not wanted, or the reverse. */
type CopyState = "current" | "unstamped" | "outdated" | "other-form" | "edited" | "newer";

export type Found =
  | { readonly state: "missing" | "foreign" }
  | { readonly state: CopyState; readonly text: string; readonly origin: Origin };

/** A file of the wanted form: what is in its place, and what the package has for it. */
export type Entry = Found & {
  readonly path: string;
  readonly form: Form;
  readonly packaged: { readonly path: string; readonly text: string };
};

export function survey(folder: string, wish: Wish): Entry[] {
  const languages = wish.language ? [wish.language] : languagesIn(folder);
  if (languages.length === 0) languages.push("ts");
  return languages.flatMap((language) => {
    // A first copy in this language follows the one in the other.
    const origins = [language, ...LANGUAGES].flatMap((each) => originsIn(folder, each));
    const core = wish.core ?? origins[0]?.core ?? false;
    return FILE_NAMES[language].map((name) => examine(folder, name, { language, core }));
  });
}

/** The languages in which a folder holds a copy, or a part of one. */
export function languagesIn(folder: string): Language[] {
  return LANGUAGES.filter((language) => originsIn(folder, language).length > 0);
}

export function originsIn(folder: string, language: Language): Origin[] {
  return FILE_NAMES[language].flatMap((name) => identify(readText(join(folder, name)) ?? "") ?? []);
}

function identify(text: string): Origin | undefined {
  return originOf(text, [...RELEASES, THIS_RELEASE]);
}

function examine(folder: string, name: string, form: Form): Entry {
  const path = join(folder, name);
  const from = join(formFolder(ROOT, form), name);
  const packaged = { path: from, text: readFileSync(from, "utf8") };
  return { path, form, packaged, ...compare(readText(path), packaged.text, form) };
}

function compare(text: string | undefined, wanted: string, form: Form): Found {
  if (text === undefined) return { state: "missing" };
  const origin = identify(text);
  if (!origin) return { state: "foreign" };
  const found = (state: CopyState): Found => ({ state, text, origin });
  if (isNewer(origin.version, VERSION)) return found("newer");
  if (origin.isEdited) return found("edited");
  if (origin.core !== form.core) return found("other-form");
  const digest = digestOf(text);
  if (digest === digestOf(wanted)) return found("current");
  const isSource = form.language === "ts" && digest === THIS_RELEASE.digest;
  return found(isSource ? "unstamped" : "outdated");
}
