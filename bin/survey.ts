// A folder in, the state of each file of its copy out. Changes nothing.
import { join } from "node:path";
import { readText } from "./files.ts";
import { type Fitting, fit } from "./fit.ts";
import { type Extent, FILE_NAMES, type Form, formName, LANGUAGES, type Language } from "./forms.ts";
import { FEATURES, type Packaged, packaged, SOURCE_TEXT, VERSION } from "./package.ts";
import { splitSections, titleOf } from "./sections.ts";
import { digestOf, isNewer, type Origin, originOf, plain, RELEASES } from "./stamp.ts";

const THIS_RELEASE = { version: VERSION, digest: digestOf(SOURCE_TEXT) };

/** What the command line asks for. A part that it leaves open stays as it is in the folder. */
export interface Wish {
  readonly language: Language | undefined;
  readonly core: boolean | undefined;
  readonly fit: boolean | undefined;
  /** The features to add to those that are wanted anyway, and to take from them. */
  readonly added: readonly string[];
  readonly dropped: readonly string[];
}

/** "unstamped" is this release's argparse.ts, copied by hand. A fitted copy is "tight" if it lacks
 * a feature that is used, and "loose" if it only has some too many. */
type CopyState =
  "current" | "unstamped" | "outdated" | "other-form" | "tight" | "loose" | "edited" | "newer";

export type Found =
  | { readonly state: "missing" | "foreign" }
  | { readonly state: CopyState; readonly text: string; readonly origin: Origin };

/** What a copy should be. Only a fitted one has a fitting. */
interface Plan {
  readonly form: Form;
  readonly fitting: Fitting | undefined;
  /** The titles of the features that the copy in the folder has. */
  readonly present: readonly string[];
}

/** A file of the wanted form: what is in its place, and what the package has for it. */
export type Entry = Found & Plan & { readonly path: string; readonly packaged: Packaged };

export function survey(folder: string, wish: Wish): Entry[] {
  const languages = wish.language ? [wish.language] : languagesIn(folder);
  if (languages.length === 0) languages.push("ts");
  return languages.flatMap((language) => {
    // A first copy in this language follows the one in the other.
    const [origin] = [language, ...LANGUAGES].flatMap((each) => originsIn(folder, each));
    const form = formFor(language, wish, origin?.form);
    const fitting = form.extent === "fit" ? fit(folder, form.wanted) : undefined;
    const plan = { form, fitting, present: titlesIn(folder, language) };
    return FILE_NAMES[language].map((name) => examine(folder, name, plan));
  });
}

function formFor(language: Language, wish: Wish, old: Form | undefined): Form {
  const extent = extentFor(wish, old?.extent);
  const named = [...(old?.wanted ?? []), ...wish.added].filter(
    (name) => !wish.dropped.includes(name),
  );
  return { language, extent, wanted: extent === "fit" ? [...new Set(named)].sort() : [] };
}

function extentFor({ core, fit: isFitted, added }: Wish, old: Extent | undefined): Extent {
  if (core) return "core";
  if (isFitted ?? (old === undefined && added.length > 0)) return "fit";
  const isRefused = old === "core" ? core === false : isFitted === false;
  return old === undefined || isRefused ? "whole" : old;
}

/** A section of types alone has no JavaScript, and one of code alone no declarations. */
function titlesIn(folder: string, language: Language): string[] {
  const texts = FILE_NAMES[language].map((name) => plain(readText(join(folder, name)) ?? ""));
  const titles = texts.flatMap((text) => splitSections(text).sections.map(titleOf));
  return FEATURES.map(({ title }) => title).filter((title) => titles.includes(title));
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

function examine(folder: string, name: string, plan: Plan): Entry {
  const path = join(folder, name);
  const wanted = packaged(plan.form, name, [...(plan.fitting?.reasons.keys() ?? [])]);
  return { ...plan, path, packaged: wanted, ...compare(readText(path), name, wanted.text, plan) };
}

function compare(text: string | undefined, name: string, wanted: string, plan: Plan): Found {
  if (text === undefined) return { state: "missing" };
  const origin = identify(text);
  if (!origin) return { state: "foreign" };
  const { form, present } = plan;
  const found = (state: CopyState): Found => ({ state, text, origin });
  if (isNewer(origin.version, VERSION)) return found("newer");
  if (origin.isEdited) return found("edited");
  if (formName(origin.form) !== formName(form)) return found("other-form");
  const digest = digestOf(text);
  if (digest === digestOf(wanted)) return found("current");
  if (form.extent === "fit" && digest === digestOf(packaged(form, name, present).text)) {
    return found(missingFrom(plan).length > 0 ? "tight" : "loose");
  }
  const isSource = form.language === "ts" && digest === THIS_RELEASE.digest;
  return found(isSource ? "unstamped" : "outdated");
}

/** What a fitted copy lacks, each with the reason why it is needed. */
export function missingFrom({ fitting, present }: Plan): string[] {
  return FEATURES.filter(
    ({ title }) => fitting?.reasons.has(title) && !present.includes(title),
  ).map(({ title, name }) => `${name} (${fitting?.reasons.get(title)})`);
}
