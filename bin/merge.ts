// An edited copy in, the commands that carry its edits over to this release out. Runs none of them.
//
// A base is only ever chosen by its digest. With a base that already held some of the edits, such
// as the first commit of the file may be, the merge would take those edits out without a word.
import { spawnSync } from "node:child_process";
import { lstatSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { readText, realPath, shellPath } from "./files.ts";
import { formName } from "./forms.ts";
import { VERSION } from "./package.ts";
import { digestOf, type Origin } from "./stamp.ts";
import type { Entry } from "./survey.ts";

type Copy = Extract<Entry, { origin: Origin }>;

/** The unedited text that a copy started as. `blob` is its name in git, if it comes from there. */
interface Base {
  readonly text: string;
  readonly blob?: string;
}

/** "100644 OLD NEW M\tsrc/argparse.ts", a line of `git diff-tree`, gives NEW. */
const NEW_BLOB = /(?<= )[\da-f]{40,}(?= [AMT]\t)/g;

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

function missingBaseNote({ path, origin }: Copy): string {
  const name = formName(origin.form);
  return (
    `The merge needs the unedited ${basename(path)} ${origin.version}, in the form ${name},\n` +
    `and git has none here. First take it from that release, and save it as ${path}.base.`
  );
}

function findBase({ path, origin }: Copy): Base | undefined {
  const isBase = (text: string): boolean => origin.digests.includes(digestOf(text));
  const kept = readText(`${path}.base`) ?? "";
  if (isBase(kept)) return { text: kept };
  // Any folder of the repository will do, since the copy may have been moved.
  const anywhere = `:(top,glob)**/${basename(path)}*`;
  // Unlike `git log`, these two print the same whatever the user's config says.
  const commits = git(dirname(path), ["rev-list", "--all", "--full-history", "--", anywhere]);
  const diff = ["diff-tree", "--stdin", "--root", "-r", "-m", "--no-renames", "--", anywhere];
  for (const blob of new Set(git(dirname(path), diff, commits).match(NEW_BLOB))) {
    const text = git(dirname(path), ["cat-file", "blob", blob]);
    if (isBase(text)) return { text, blob };
  }
  return undefined;
}

/** Gives "" without git or a repository. */
function git(cwd: string, words: readonly string[], input = ""): string {
  // A partial clone would otherwise go to the network for what it lacks.
  const env = { ...process.env, GIT_NO_LAZY_FETCH: "1" };
  return (
    spawnSync("git", words, { cwd, env, input, encoding: "utf8", maxBuffer: 1 << 26 }).stdout ?? ""
  );
}
