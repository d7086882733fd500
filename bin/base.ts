// An edited copy in, the unedited text that it started as out.
//
// A base is only ever chosen by its digest. With a base that already held some of the edits, such
// as the first commit of the file may be, the merge would take those edits out without a word.
import { spawnSync } from "node:child_process";
import { basename, dirname } from "node:path";
import { readText } from "./files.ts";
import { formName } from "./forms.ts";
import { digestOf, type Origin } from "./stamp.ts";
import type { Entry } from "./survey.ts";

export type Copy = Extract<Entry, { origin: Origin }>;

/** The unedited text that a copy started as. `blob` is its name in git, if it comes from there. */
export interface Base {
  readonly text: string;
  readonly blob?: string;
}

/** "100644 OLD NEW M\tsrc/argparse.ts", a line of `git diff-tree`, gives NEW. */
const NEW_BLOB = /(?<= )[\da-f]{40,}(?= [AMT]\t)/g;

/** What to ask the owner for, if no base is found. */
export function unedited({ path, origin }: Copy): string {
  return `the unedited ${basename(path)} ${origin.version}, in the form ${formName(origin.form)}`;
}

export function findBase({ path, origin }: Copy): Base | undefined {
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
export function git(cwd: string, words: readonly string[], input = ""): string {
  // A partial clone would otherwise go to the network for what it lacks.
  const env = { ...process.env, GIT_NO_LAZY_FETCH: "1" };
  return (
    spawnSync("git", words, { cwd, env, input, encoding: "utf8", maxBuffer: 1 << 26 }).stdout ?? ""
  );
}
