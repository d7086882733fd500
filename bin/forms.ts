// The forms that a copy can take, and where the package keeps the texts that they are cut from.
import { join } from "node:path";

export type Language = "ts" | "js";

/** All of the file, all but the extras, or only what the project uses. */
export type Extent = "whole" | "core" | "fit";

export interface Form {
  readonly language: Language;
  readonly extent: Extent;
  /** The features that a fitted copy has whether or not the project uses them. */
  readonly wanted: readonly string[];
}

export const LANGUAGES: readonly Language[] = ["ts", "js"];

/** The first of each is the one to import. */
export const FILE_NAMES: Readonly<Record<Language, readonly [string, ...string[]]>> = {
  ts: ["argparse.ts"],
  js: ["argparse.mjs", "argparse.d.mts"],
};

/** "ts", "js-core", "ts-fit" or "ts-fit+prompts+secrets". */
export function formName({ language, extent, wanted }: Form): string {
  return [extent === "whole" ? language : `${language}-${extent}`, ...wanted].join("+");
}

export function formNamed(name: string): Form {
  const [kind = "", ...wanted] = name.split("+");
  const [language, extent] = kind.split("-");
  return {
    language: language === "js" ? "js" : "ts",
    extent: extent === "core" || extent === "fit" ? extent : "whole",
    wanted,
  };
}

/** The folder that the build fills with a form's files. A fitted copy is cut from the whole one. */
export function formFolder(packageRoot: string, { language, extent }: Form): string {
  return join(packageRoot, "dist", "copies", extent === "core" ? `${language}-core` : language);
}
