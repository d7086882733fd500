// What this package holds: its source, its version, and the text of each file of each form.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Feature, featuresIn, without } from "./features.ts";
import { type Form, formFolder } from "./forms.ts";
import { plain, stamp, unstamped, versionOf } from "./stamp.ts";

// This runs compiled, from dist/bin.
const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export const SOURCE: string = join(ROOT, "argparse.ts");
export const SOURCE_TEXT: string = plain(readFileSync(SOURCE, "utf8"));
export const VERSION: string = versionOf(SOURCE_TEXT) ?? "";
export const FEATURES: readonly Feature[] = featuresIn(SOURCE_TEXT);

/** One file of a copy. A fitted one is made on demand, so the package has no path for it. */
export interface Packaged {
  readonly text: string;
  readonly path?: string;
}

/** `titles` are those of the features of a fitted copy. */
export function packaged(form: Form, name: string, titles: readonly string[]): Packaged {
  const path = join(formFolder(ROOT, form), name);
  const text = readFileSync(path, "utf8");
  if (form.extent !== "fit") return { text, path };
  const all = FEATURES.map(({ title }) => title);
  const cut = without(
    unstamped(text),
    all.filter((title) => !titles.includes(title)),
  );
  return { text: stamp(cut, VERSION, form) };
}
