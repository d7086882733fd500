// An edited copy in, the commands that carry its edits over to this release out. Runs none of them.
import { lstatSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { type Base, type Copy, findBase, unedited } from "./base.ts";
import { realPath, shellPath } from "./files.ts";
import { VERSION } from "./package.ts";
import { digestOf } from "./stamp.ts";
import type { Entry } from "./survey.ts";

export function mergeAdvice(entries: readonly Entry[]): string {
  const notes: string[] = [];
  const steps: string[] = [];
  for (const entry of entries.filter(isBehind)) {
    if (entry.state !== "edited") {
      steps.push(`cp ${shellPath(packagedPath(entry))} ${shellPath(entry.path)}`);
      continue;
    }
    const base = findBase(entry);
    if (!base) notes.push(missingBaseNote(entry));
    steps.push(...mergeSteps(entry, base));
  }
  if (steps.length === 0) return `The edits were made to ${VERSION}, so there is nothing to merge.`;
  return [
    ...notes,
    `To keep the edits and take ${VERSION}, run these in a POSIX shell (on Windows, Git Bash):`,
    steps.map((step) => `  ${step}`).join("\n"),
    "Then settle any conflicts, which start with <<<<<<<. Commit any .base file along with the\n" +
      "copy: the next merge starts from it.",
  ].join("\n\n");
}

function isBehind(entry: Entry): boolean {
  return !("origin" in entry && entry.origin.digests.includes(digestOf(entry.packaged.text)));
}

/** The package has no file for a fitted copy, so that goes into a folder outside the project. */
function packagedPath({ packaged, path }: Entry): string {
  if (packaged.path) return packaged.path;
  const made = join(mkdtempSync(join(tmpdir(), "argparse-single-")), basename(path));
  writeFileSync(made, packaged.text);
  return made;
}

function mergeSteps(copy: Copy, base: Base | undefined): string[] {
  // `perl -i` would put a file in the place of a link.
  const ours = shellPath(lstatSync(copy.path).isSymbolicLink() ? realPath(copy.path) : copy.path);
  const old = shellPath(`${copy.path}.base`);
  const theirs = shellPath(packagedPath(copy));
  const isCrlf = copy.text.includes("\r\n");
  const steps: string[] = [];
  if (base?.blob) {
    const repository = shellPath(dirname(copy.path));
    steps.push(`git -C ${repository} cat-file blob ${base.blob} > ${old}`);
  }
  // To git, a line with another ending is another line, so all three have to agree.
  if (isCrlf || base?.text.includes("\r\n")) steps.push(`perl -pi -e 's/\\r$//' ${ours} ${old}`);
  steps.push(`git merge-file ${ours} ${old} ${theirs}`, `cp ${theirs} ${old}`);
  if (isCrlf) steps.push(`perl -pi -e 's/\\n/\\r\\n/' ${ours}`);
  return steps;
}

function missingBaseNote(copy: Copy): string {
  return (
    `The merge needs ${unedited(copy)},\n` +
    `and git has none here. First take it from that release, and save it as ${copy.path}.base.`
  );
}
