// Reading files, naming them, and replacing several so that either all change or none does.
import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { dirname, sep } from "node:path";
import { getSystemErrorMap } from "node:util";
import { ExitRequest } from "../argparse.ts";

export interface Write {
  readonly path: string;
  readonly text: string;
}

/** A write whose text is on the disk, beside the file that it is to replace. */
interface Staged {
  readonly target: string;
  readonly fresh: string;
  /** Holds the file's present content, if there is a file. */
  readonly backup: string;
}

export function failure(message: string): ExitRequest {
  return new ExitRequest(1, `error: ${message}`);
}

/** `undefined` if nothing is there. */
export function readText(path: string): string | undefined {
  return attempt(`read ${path}`, () => {
    if (!fs.lstatSync(path, { throwIfNoEntry: false })) return undefined;
    if (!fs.existsSync(path)) throw new Error("it is a link that leads nowhere");
    if (!fs.statSync(path).isFile()) throw new Error("it is not a file");
    return fs.readFileSync(path, "utf8");
  });
}

/** The file behind any links, so that writing keeps a link a link. */
export function realPath(path: string): string {
  return fs.existsSync(path) ? fs.realpathSync(path) : path;
}

/** All that needs room on the disk comes first. What is left is renaming, which can be undone. */
export function writeAll(writes: readonly Write[]): void {
  const staged: Staged[] = [];
  const replaced: Staged[] = [];
  try {
    for (const { path, text } of writes) {
      const target = realPath(path);
      const stem = `${target}.${randomUUID()}`;
      const file = { target, fresh: `${stem}.new`, backup: `${stem}.old` };
      staged.push(file);
      attempt(`write ${path}`, () => stage(file, text));
    }
    for (const file of staged) {
      attempt(`replace ${file.target}`, () => fs.renameSync(file.fresh, file.target));
      replaced.push(file);
    }
  } catch (error) {
    // If this fails too, the backups stay, and its message names one.
    for (const file of replaced) undo(file);
    discard(staged);
    throw error;
  }
  discard(staged);
}

function stage({ target, fresh, backup }: Staged, text: string): void {
  fs.mkdirSync(dirname(target), { recursive: true });
  fs.writeFileSync(fresh, text, { flush: true });
  if (!fs.existsSync(target)) return;
  fs.chmodSync(fresh, fs.statSync(target).mode);
  fs.copyFileSync(target, backup);
}

function undo({ target, backup }: Staged): void {
  if (fs.existsSync(backup)) {
    attempt(`move ${backup} back to ${target}`, () => fs.renameSync(backup, target));
  } else {
    attempt(`remove ${target} again`, () => fs.unlinkSync(target));
  }
}

function discard(staged: readonly Staged[]): void {
  const paths = staged.flatMap(({ fresh, backup }) => [fresh, backup]);
  for (const path of paths.filter(fs.existsSync)) {
    attempt(`remove ${path}`, () => fs.unlinkSync(path));
  }
}

/** Words a failure as "cannot write src/argparse.ts: permission denied". */
export function attempt<T>(deed: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    throw failure(`cannot ${deed}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`);
  }
}

/** A path as one word of a POSIX shell, which no program takes for an option. */
export function shellPath(path: string, separator: string = sep): string {
  const word = path.replaceAll(separator, "/").replace(/^-/, "./-");
  return /^[\w./:@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
