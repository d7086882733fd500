#!/usr/bin/env node
// argparse-single: puts a copy of argparse.ts into a folder, upgrades it and checks it.
import { basename, dirname, join } from "node:path";
import { command, ExitRequest, flag, positional, run, sourceOf } from "../argparse.ts";
import { failure, realPath, type Write, writeAll } from "./files.ts";
import { FILE_NAMES, formName, type Language } from "./forms.ts";
import { mergeAdvice } from "./merge.ts";
import { type Entry, languagesIn, originsIn, SOURCE, survey, VERSION } from "./survey.ts";

function describe(entry: Entry): string {
  const { path, form } = entry;
  switch (entry.state) {
    case "missing":
      return `${path} is missing`;
    case "foreign":
      return `${path} is some other file: it has no header of argparse.ts`;
    case "current":
    case "unstamped":
      return `${path} is unedited and current (${VERSION}, ${formName(form)})`;
    case "outdated":
      return `${path} is unedited, but not current: it is ${ageOf(entry.origin.version)}`;
    case "other-form":
      return `${path} is unedited, but ${form.core ? "has" : "lacks"} the extras`;
    case "edited":
      return `${path} is an edited copy of ${entry.origin.version}`;
    case "newer":
      return `${path} is ${entry.origin.version}, which is newer than this package's ${VERSION}`;
  }
}

function ageOf(version: string): string {
  return version === VERSION ? `another build of ${version}` : `${version}, not ${VERSION}`;
}

function verdictOn(entries: readonly Entry[]): string {
  const report = entries.map(describe).join("\n");
  const isFine = entries.every(({ state }) => state === "current" || state === "unstamped");
  if (!isFine) throw new ExitRequest(1, report);
  return report;
}

/** Stops at any file whose replacement would lose something. */
function refuseLosses(entries: readonly Entry[]): void {
  const atRisk = entries.filter(({ state }) => ["edited", "foreign", "newer"].includes(state));
  if (atRisk.length === 0) return;
  const paragraphs = [atRisk.map(describe).join("\nerror: ")];
  if (atRisk.every(({ state }) => state === "edited")) paragraphs.push(mergeAdvice(entries));
  paragraphs.push("Nothing was changed. To overwrite what is there, add --force.");
  throw failure(paragraphs.join("\n\n"));
}

function install(folder: string, entries: readonly Entry[], force: boolean): string {
  if (!force) refuseLosses(entries);
  const due = entries.filter(({ state }) => state !== "current");
  const own = due.find(({ path }) => realPath(path) === realPath(SOURCE));
  if (own) throw failure(`${own.path} is this package's own source: name a folder of your project`);
  const others = languagesIn(folder).filter((language) => !languagesOf(entries).includes(language));
  writeAll(due.map(writeFor));
  return [
    ...entries.map(describeWritten),
    ...languagesOf(due).map(howToUse),
    ...others.map((language) => leftAlone(folder, language)),
  ].join("\n");
}

function languagesOf(entries: readonly Entry[]): Language[] {
  return [...new Set(entries.map(({ form }) => form.language))];
}

/** Keeps CRLF, so that the owner's diff shows only what the release changed. */
function writeFor(entry: Entry): Write {
  const { path, packaged } = entry;
  const isCrlf = "text" in entry && entry.text.includes("\r\n");
  return { path, text: isCrlf ? packaged.text.replaceAll("\n", "\r\n") : packaged.text };
}

function describeWritten(entry: Entry): string {
  if (entry.state === "current") return describe(entry);
  const wrote = `Wrote ${entry.path} (${VERSION}, ${formName(entry.form)})`;
  if (!("origin" in entry)) return wrote;
  const { version, core, isEdited } = entry.origin;
  const old = `${version}, ${formName({ ...entry.form, core })}`;
  return `${wrote} over ${isEdited ? "an edited" : "an unedited"} copy (${old})`;
}

const OTHER_IMPORTS: Record<Language, string> = {
  ts: 'If tsc compiles your project, write "./argparse.js". For CommonJS, take the --js copy.',
  js: 'In CommonJS, write require("./argparse.mjs").',
};

function howToUse(language: Language): string {
  const names = FILE_NAMES[language];
  return `
Import it, from a file in the same folder:
  import { command, flag, option, positional, run } from "./${names[0]}";
${OTHER_IMPORTS[language]}

If you use Prettier, add to .prettierignore:
  ${names.join("\n  ")}`;
}

/** A copy in the other language is never deleted, since imports may still lead to it. */
function leftAlone(folder: string, language: Language): string {
  const paths = FILE_NAMES[language].map((name) => join(folder, name));
  const advice = originsIn(folder, language).some(({ isEdited }) => isEdited)
    ? "with edits that the new copy lacks"
    : "for you to delete once nothing imports it";
  return `\nLeft as it was, ${advice}: ${paths.join(", ")}`;
}

await run(
  command({
    name: "argparse-single",
    version: VERSION,
    description: "Copy argparse.ts into a folder, or upgrade the copy there and keep its form.",
    args: {
      js: flag("--js", {
        negatable: true,
        description: "Write argparse.mjs and argparse.d.mts, not argparse.ts",
      }),
      core: flag("--core", {
        negatable: true,
        description: "Leave out the extras",
      }),
      check: flag("--check", {
        description: "Write nothing, and fail unless the copy is unedited and current",
      }),
      force: flag("--force", { description: "Overwrite an edited or newer copy, or another file" }),
      folder: positional({ label: "DIR", default: ".", description: "Where the copy goes" }),
    },
    validate({ check, force, folder }) {
      if (check && force) return "--check writes nothing, so it cannot go with --force";
      const isFileName = Object.values(FILE_NAMES).flat().includes(basename(folder));
      return isFileName ? `DIR is the copy's folder: write ${dirname(folder)}` : undefined;
    },
    run({ js, core, check, force, folder }, { result, host }) {
      const isGiven = (key: string): boolean => sourceOf(result, key)?.from === "argv";
      const language = js ? "js" : "ts";
      const entries = survey(folder, {
        language: isGiven("js") ? language : undefined,
        core: isGiven("core") ? core : undefined,
      });
      host.stdout(`${check ? verdictOn(entries) : install(folder, entries, force)}\n`);
    },
  }),
);
