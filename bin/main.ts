#!/usr/bin/env node
// argparse-single: puts a copy of argparse.ts into a folder, upgrades it and checks it.
import { join } from "node:path";
import { command, ExitRequest, flag, positional, run } from "../argparse.ts";
import { failure, realPath, type Write, writeAll } from "./files.ts";
import { FILE_NAMES, formName, type Language } from "./forms.ts";
import { mergeAdvice } from "./merge.ts";
import { type Entry, languagesIn, SOURCE, survey, VERSION } from "./survey.ts";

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

function check(entries: readonly Entry[]): string {
  const report = entries.map(describe).join("\n");
  const isFine = entries.every(({ state }) => state === "current" || state === "unstamped");
  if (!isFine) throw new ExitRequest(1, report);
  return report;
}

/** Stops at any file that could not be had back from a release as old as this one. */
function refuseLosses(entries: readonly Entry[]): void {
  const atRisk = entries.filter(({ state }) => ["edited", "foreign", "newer"].includes(state));
  if (atRisk.length === 0) return;
  const paragraphs = [atRisk.map(describe).join("\nerror: ")];
  if (atRisk.every(({ state }) => state === "edited")) paragraphs.push(mergeAdvice(entries));
  paragraphs.push("Nothing was changed. To overwrite what is there, add --force.");
  throw failure(paragraphs.join("\n\n"));
}

function install(entries: readonly Entry[]): string {
  const due = entries.filter(({ state }) => state !== "current");
  const own = due.find(({ path }) => realPath(path) === realPath(SOURCE));
  if (own) throw failure(`${own.path} is this package's own source: name a folder of your project`);
  writeAll(due.map(writeFor));
  return entries.map(describeWritten).join("\n");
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

function howToUse(language: Language): string {
  const names = FILE_NAMES[language];
  return `
Import it, from a file in the same folder:
  import { command, flag, option, positional, run } from "./${names[0]}";

If you use Prettier, add to .prettierignore:
  ${names.join("\n  ")}`;
}

/** A copy in the other language is never deleted, since imports may still lead to it. */
function leftAlone(folder: string, language: Language): string {
  const paths = FILE_NAMES[language].map((name) => join(folder, name));
  return `\nLeft as it was, for you to delete once nothing imports it: ${paths.join(", ")}`;
}

await run(
  command({
    name: "argparse-single",
    version: VERSION,
    description: "Copy argparse.ts into a folder, or upgrade the copy there and keep its form.",
    args: {
      js: flag("--js", {
        negatable: true,
        default: undefined,
        description: "Write argparse.mjs and argparse.d.mts instead",
      }),
      core: flag("--core", {
        negatable: true,
        default: undefined,
        description: "Leave out the extras",
      }),
      check: flag("--check", {
        description: "Write nothing, and fail unless the copy is unedited and current",
      }),
      force: flag("--force", { description: "Overwrite an edited or newer copy, or another file" }),
      folder: positional({ label: "DIR", default: ".", description: "Where the copy goes" }),
    },
    validate: ({ check, force }) =>
      check && force ? "--check writes nothing, so it cannot go with --force" : undefined,
    run({ js, core, folder, ...mode }) {
      const language = js === undefined ? undefined : js ? "js" : "ts";
      const entries = survey(folder, { language, core });
      if (mode.check) return console.log(check(entries));
      if (!mode.force) refuseLosses(entries);
      const others = languagesIn(folder).filter((other) => language && other !== language);
      console.log(install(entries));
      const written = entries.filter(({ state }) => state !== "current");
      for (const each of new Set(written.map(({ form }) => form.language)))
        console.log(howToUse(each));
      for (const other of others) console.log(leftAlone(folder, other));
    },
  }),
);
