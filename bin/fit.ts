// A folder and the features that are wanted anyway in, those of its fitted copy out.
import { UsageError } from "../argparse.ts";
import { withNeeds } from "./features.ts";
import { FEATURES } from "./package.ts";
import { filesUsing } from "./project.ts";
import { featuresUsed } from "./signs.ts";

export interface Fitting {
  /** By title: why each feature is there. */
  readonly reasons: ReadonlyMap<string, string>;
  /** Whether any file imports the copy. */
  readonly isImported: boolean;
}

export function fit(folder: string, wanted: readonly string[]): Fitting {
  const files = filesUsing(folder);
  const used = featuresUsed(FEATURES, files);
  for (const { title, name } of FEATURES) {
    if (wanted.includes(name) && !used.has(title)) used.set(title, "--with");
  }
  return { reasons: withNeeds(FEATURES, used), isImported: files.length > 0 };
}

/** The name of the feature that has some name, export or setting. */
export function featureNamed(text: string): string {
  const offered = FEATURES.filter(({ isShared }) => !isShared);
  const found =
    offered.find(({ name }) => name === text.toLowerCase().replaceAll(" ", "-")) ??
    offered.find(({ settings }) => settings.includes(text)) ??
    offered.find(({ exports }) => exports.includes(text)) ??
    offered.find(({ signs }) => signs.includes(text));
  if (found) return found.name;
  throw new UsageError("no feature has that name, export or setting", {
    tip: "--list shows them all",
  });
}

/** A row for each section. `present` are the titles in the copy, and `fitting` tells why. */
export function listing(present: readonly string[], { reasons }: Fitting): string {
  const width = Math.max(...FEATURES.map(({ name }) => name.length));
  const row = (name: string, lines: string, state: string, reason: string): string =>
    `${name.padEnd(width)}  ${lines.padStart(5)}  ${state.padEnd(7)}  ${reason}`.trimEnd();
  const rows = FEATURES.map(({ title, name, lines }) => {
    const reason = reasons.get(title);
    if (present.includes(title)) return row(name, `${lines}`, "yes", reason ?? "not used");
    return row(name, `${lines}`, reason ? "missing" : "no", reason ?? "");
  });
  return [row("Feature", "Lines", "In copy", "Why"), ...rows].join("\n");
}
