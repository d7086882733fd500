#!/usr/bin/env node
// argparse-single: puts a copy of argparse.ts into a folder, upgrades it and checks it.
import { basename, dirname, join } from "node:path";
import { command, ExitRequest, flag, option, positional, run, sourceOf } from "../argparse.ts";
import type { Copy } from "./base.ts";
import { carryAdvice, hasOldLayout } from "./carry.ts";
import { failure, realPath, type Write, writeAll } from "./files.ts";
import { featureNamed, fit, listing } from "./fit.ts";
import { FILE_NAMES, formName, type Language } from "./forms.ts";
import { mergeAdvice } from "./merge.ts";
import { FEATURES, SOURCE, VERSION } from "./package.ts";
import { type Entry, languagesIn, missingFrom, originsIn, survey } from "./survey.ts";

function describe(entry: Entry): string {
  const { path, form } = entry;
  const current = `${path} is unedited and current (${VERSION}, ${formName(form)})`;
  const unedited = `${path} is unedited, but`;
  switch (entry.state) {
    case "missing":
      return `${path} is missing`;
    case "foreign":
      return `${path} is some other file: it has no header of argparse.ts`;
    case "current":
    case "unstamped":
      return current;
    case "outdated":
      return `${unedited} not current: it is ${ageOf(entry.origin.version)}`;
    case "other-form":
      return `${unedited} its form is ${formName(entry.origin.form)}, not ${formName(form)}`;
    case "tight":
      return `${unedited} lacks ${missingFrom(entry).join(", ")}. Refit it with argparse-single`;
    case "loose":
      return `${current}, with features that are no longer used`;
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
  const isFine = entries.every(({ state }) => ["current", "unstamped", "loose"].includes(state));
  if (!isFine) throw new ExitRequest(1, report);
  return report;
}

/** Stops at any file whose replacement would lose something. */
function refuseLosses(entries: readonly Entry[]): void {
  const atRisk = entries.filter(({ state }) => ["edited", "foreign", "newer"].includes(state));
  if (atRisk.length === 0) return;
  const paragraphs = [atRisk.map(describe).join("\nerror: ")];
  if (atRisk.every(({ state }) => state === "edited")) paragraphs.push(adviceOnEdits(entries));
  paragraphs.push("Nothing was changed. To overwrite what is there, add --force.");
  throw failure(paragraphs.join("\n\n"));
}

function adviceOnEdits(entries: readonly Entry[]): string {
  const edited = entries.filter((entry): entry is Copy => entry.state === "edited");
  return edited.some(hasOldLayout) ? carryAdvice(edited) : mergeAdvice(entries);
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
    ...due.slice(0, 1).flatMap(describeFitting),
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
  const { version, form, isEdited } = entry.origin;
  const old = `${version}, ${formName(form)}`;
  return `${wrote} over ${isEdited ? "an edited" : "an unedited"} copy (${old})`;
}

function describeFitting({ fitting, packaged }: Entry): string[] {
  if (!fitting) return [];
  const names = FEATURES.filter(
    ({ title, isShared }) => fitting.reasons.has(title) && !isShared,
  ).map(({ name }) => name);
  const lines = packaged.text.split("\n").length - 1;
  const held = names.length > 0 ? `the kernel, and ${names.join(", ")}` : "just the kernel";
  const advice = fitting.isImported ? "when the project uses more" : "once a file imports the copy";
  return [`Its ${lines} lines hold ${held}.`, `Run this command again ${advice}.`];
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
      fit: flag("--fit", {
        negatable: true,
        description: "Write the kernel and only the features that the project uses",
      }),
      added: option("--with", {
        type: featureNamed,
        split: ",",
        label: "NAME",
        description: "Keep a feature in a fitted copy, by its name, an export or a setting",
      }),
      dropped: option("--without", {
        type: featureNamed,
        split: ",",
        label: "NAME",
        description: "Take back a --with",
      }),
      list: flag("--list", {
        description: "Write nothing, and show each feature and why the copy has it",
      }),
      check: flag("--check", {
        description: "Write nothing, and fail unless the copy is unedited, current and complete",
      }),
      force: flag("--force", { description: "Overwrite an edited or newer copy, or another file" }),
      folder: positional({ label: "DIR", default: ".", description: "Where the copy goes" }),
    },
    validate({ core, fit: isFitted, list, check, force, folder }) {
      if (core && isFitted) return "--core and --fit are two forms, so take one of them";
      if (list && (check || force)) {
        return "--list only shows, so it cannot go with --check or --force";
      }
      if (check && force) return "--check writes nothing, so it cannot go with --force";
      const isFileName = Object.values(FILE_NAMES).flat().includes(basename(folder));
      return isFileName ? `DIR is the copy's folder: write ${dirname(folder)}` : undefined;
    },
    run({ js, core, fit: isFitted, added, dropped, list, check, force, folder }, { result, host }) {
      const isGiven = (key: string): boolean => sourceOf(result, key)?.from === "argv";
      const language = js ? "js" : "ts";
      const entries = survey(folder, {
        language: isGiven("js") ? language : undefined,
        core: isGiven("core") ? core : undefined,
        fit: isGiven("fit") ? isFitted : undefined,
        added,
        dropped,
      });
      const { form, fitting, present } = entries[0] as Entry;
      if (!fitting && added.length + dropped.length > 0) {
        throw failure(
          `--with and --without are for a fitted copy, and this is ${formName(form)}: add --fit`,
        );
      }
      if (list) host.stdout(`${listing(present, fitting ?? fit(folder, []))}\n`);
      else host.stdout(`${check ? verdictOn(entries) : install(folder, entries, force)}\n`);
      for (const { name, title } of FEATURES.filter((each) => dropped.includes(each.name))) {
        const reason = fitting?.reasons.get(title);
        if (reason) host.stdout(`${name} stays: ${reason}\n`);
      }
    },
  }),
);
