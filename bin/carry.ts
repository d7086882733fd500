// An edited copy that no merge can upgrade in, its owner's edits as a diff out.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Copy, findBase, git, unedited } from "./base.ts";
import { shellPath } from "./files.ts";
import { VERSION } from "./package.ts";
import { splitSections, titleOf } from "./sections.ts";
import { isNewer, plain } from "./stamp.ts";

const LAST_WITHOUT_KERNEL = "1.1.0";

/** The text alone would not do, since an owner may cut a later copy at the end of its kernel. */
export function hasOldLayout({ origin, text }: Copy): boolean {
  const titles = splitSections(plain(text)).sections.map(titleOf);
  return !isNewer(origin.version, LAST_WITHOUT_KERNEL) && !titles.includes("Features");
}

/** `copies` are all the edited ones, since --force overwrites them all. */
export function carryAdvice(copies: readonly Copy[]): string {
  return [
    `The file has a new layout in ${VERSION}, so your edits will not merge.`,
    ...copies.map(showEdits),
    "To carry the edits over, save them first. Then run this again with --force, commit the new\n" +
      "copy, and make each edit in it by hand. Later releases will merge from that commit.",
  ].join("\n\n");
}

function showEdits(copy: Copy): string {
  const { path, text, origin } = copy;
  const base = findBase(copy);
  if (!base) {
    return (
      `To show your edits, this needs ${unedited(copy)},\n` +
      `and git has none here. Take it from that release, save it as ${path}.base,\n` +
      "and run this again."
    );
  }
  const hunks = hunksBetween(plain(base.text), plain(text));
  if (!hunks) {
    const files = `${shellPath(`${path}.base`)} ${shellPath(path)}`;
    return `Git could not compare the files. To see your edits, run:\n  diff -u ${files}`;
  }
  const heading = `--- ${path}\t${origin.version}\n+++ ${path}\tyours`;
  return `These are your edits to ${path}:\n\n${heading}\n${hunks}`;
}

/** Compares outside the project, so that neither its attributes nor its line ends take part. */
function hunksBetween(before: string, after: string): string | undefined {
  const folder = mkdtempSync(join(tmpdir(), "argparse-single-"));
  try {
    writeFileSync(join(folder, "before"), before);
    writeFileSync(join(folder, "after"), after);
    const unconfigured = ["--no-color", "--no-ext-diff", "--no-textconv", "--text", "--unified=3"];
    const diff = git(folder, ["diff", "--no-index", ...unconfigured, "before", "after"]);
    return /^@@ .*(?=\n)/ms.exec(diff)?.[0];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
