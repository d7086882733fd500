// The text of argparse.ts in, what each feature's section says of itself out, and a copy with only
// some of them. No list of features is kept beside the file, so none can fall behind it.
import {
  blocksOf,
  isShared,
  splitSections,
  titleOf,
  withoutUnused,
  withSections,
} from "./sections.ts";

export interface Feature {
  readonly title: string;
  /** What `--with` calls it, such as "default-command". */
  readonly name: string;
  readonly lines: number;
  readonly isShared: boolean;
  /** The titles of the sections that it cannot do without. */
  readonly needs: readonly string[];
  readonly exports: readonly string[];
  readonly settings: readonly string[];
  readonly messages: readonly string[];
  /** The other signs of its use. "IMPORT" stands for an import of any package. */
  readonly signs: readonly string[];
}

/** What `--core` leaves out. The list is as it was released, so a new feature is no extra. */
const EXTRAS = [
  "Classes",
  "Name index",
  "Prefixed variables",

  "Config files",
  "Traces",
  "Completion",
  "Shell completion",
  "Manuals",
  "Way back",
  "Config schema",
];

const MESSAGE_TABLE =
  /^(?:declare )?const \w+_MESSAGES\b|^interface (?:MessageTables|Translatable)\b/m;

export function featuresIn(source: string): Feature[] {
  const { sections } = splitSections(source);
  return sections.slice(sections.map(titleOf).indexOf("Features") + 1).map(describe);
}

function describe(section: string): Feature {
  const [banner = "", ...blocks] = blocksOf(section);
  const title = titleOf(section);
  const settings = /^(?: {2}|addFeature\(\{ )settings: \{(.*?)\}/ms.exec(section)?.[1] ?? "";
  const tables = blocks.filter((block) => /^const \w+_MESSAGES\b/m.test(block)).join("\n");
  const needs = /^\/\/ Needs: ([^.]+)\./m.exec(banner)?.[1];
  return {
    title,
    name: title.toLowerCase().replaceAll(" ", "-"),
    lines: section.split("\n").length - 1,
    isShared: isShared(section),
    needs: needs?.split(/,\s+(?:\/\/ )?/) ?? [],
    // Any program may name the host, which several sections add to.
    exports: captures(section, /^export (?:async )?\S+ (\w+)/gm).filter((name) => name !== "Host"),
    settings: captures(settings, /(\w+):\s+"/g),
    messages: captures(tables, /^ {2}(\w+):/gm),
    signs: /^\/\/ Signs: (.+)/m.exec(banner)?.[1]?.split(" ") ?? [],
  };
}

function captures(text: string, pattern: RegExp): string[] {
  return [...new Set(Array.from(text.matchAll(pattern), ([, name = ""]) => name))];
}

/** By title: why each is in a copy. Adds those that the given ones need. */
export function withNeeds(
  features: readonly Feature[],
  reasons: ReadonlyMap<string, string>,
): Map<string, string> {
  const all = new Map(reasons);
  // A section needs only those above it, so one pass upwards finds all.
  for (const { title, name, needs } of [...features].reverse()) {
    for (const needed of all.has(title) ? needs : []) {
      if (!all.has(needed)) all.set(needed, `needed by ${name}`);
    }
  }
  return all;
}

/** A whole copy, in any language, without the sections that have some titles. */
export function without(text: string, titles: readonly string[]): string {
  const kept = splitSections(text).sections.filter((each) => !titles.includes(titleOf(each)));
  return withSections(text, withoutUnused(kept));
}

/** The extras' messages stay, since a whole translation has to compile against such a copy too. */
export function withoutExtras(text: string): string {
  const { sections } = splitSections(text);
  const tables = sections
    .filter((section) => EXTRAS.includes(titleOf(section)))
    .flatMap(blocksOf)
    .filter((block) => MESSAGE_TABLE.test(block));
  const moved = sections.map((section) =>
    titleOf(section) === "Translations"
      ? `${[section.trimEnd(), ...tables].join("\n\n")}\n\n`
      : section,
  );
  return without(withSections(text, moved), EXTRAS);
}
