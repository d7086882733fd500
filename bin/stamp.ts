// The lines at the top of a copy: writing them, and telling from a text what it is a copy of.
import { createHash } from "node:crypto";
import { type Form, formName, formNamed } from "./forms.ts";

/** The releases that may have been copied by hand, and so have no stamp to vouch for them. A line's
 * digest is what `sha256sum argparse.ts | cut -c-16` prints for that release. */
export const RELEASES: readonly Release[] = [
  { version: "1.0.0", digest: "abeefa521302d70e" },
  { version: "1.1.0", digest: "39afdb5270b03b47" },
  { version: "1.2.0", digest: "ebf87cf16695ebe0" },
];

export interface Release {
  readonly version: string;
  readonly digest: string;
}

/** What a text says that it was made from, and whether it still is just that. */
export interface Origin {
  readonly version: string;
  readonly form: Form;
  /** The digests that the text may have had before any edit. */
  readonly digests: readonly string[];
  readonly isEdited: boolean;
}

const STAMP = /^\/\/ argparse-single (\d+\.\d+\.\d+\S*), form (\S+), digest (\w*)/m;
const TITLE = /^\/\* argparse\.ts (\d+\.\d+\.\d+\S*):/m;

// Deno reads its coverage directive on the first line only. ESLint warns of an `eslint-disable`
// that hides nothing, so `max-lines` gives it a thing to hide. Vitest strips types before it
// measures, and with them any comment that lacks `@preserve`.
const DIRECTIVES = `\
// deno-coverage-ignore-file
/* eslint-disable */ /* eslint max-lines: ["warn", 300] */
// biome-ignore-all lint: a copy
// biome-ignore-all assist: a copy
// biome-ignore-all format: a copy
// deno-lint-ignore-file
// deno-fmt-ignore-file
/* istanbul ignore file -- @preserve */
/* v8 ignore start */
/* c8 ignore start */
/* node:coverage disable */
// The lines above ask tools to pass over this copy. The next lets an upgrade notice any edit.
`;

/** Under a directive for the whole file, one for a line is reported as having no effect. */
const LINE_DIRECTIVE = /^ *\/\/ (?:biome-ignore|deno-lint-ignore|\w+lint-disable-next-line) .*\n/gm;

/** Without what git or an editor changes unasked: a byte-order mark and CRLF. */
export function plain(text: string): string {
  return text.replace(/^\ufeff/, "").replaceAll("\r\n", "\n");
}

/** Covers the whole text, with its stamp, except for the digest itself. */
export function digestOf(text: string): string {
  const covered = plain(text).replace(STAMP, (line) => line.replace(/\w*$/, ""));
  return createHash("sha256").update(covered).digest("hex").slice(0, 16);
}

/** The version in the first comment of argparse.ts. */
export function versionOf(text: string): string | undefined {
  return TITLE.exec(plain(text))?.[1];
}

export function stamp(text: string, version: string, form: Form): string {
  const start = `${DIRECTIVES}// argparse-single ${version}, form ${formName(form)}, digest `;
  const rest = `\n\n${text.replace(LINE_DIRECTIVE, "")}`;
  return start + digestOf(start + rest) + rest;
}

/** A stamped text as it was before. */
export function unstamped(text: string): string {
  return text.slice(text.indexOf("\n\n") + 2);
}

/** `undefined` for a text that is no copy of argparse.ts. */
export function originOf(text: string, releases: readonly Release[]): Origin | undefined {
  const [, stamped, form = "", digest = ""] = STAMP.exec(plain(text)) ?? [];
  const version = stamped ?? versionOf(text);
  if (version === undefined) return undefined;
  const released = releases.filter((release) => release.version === version);
  const digests = stamped ? [digest] : released.map((release) => release.digest);
  const isEdited = !digests.includes(digestOf(text));
  return { version, form: formNamed(form), digests, isEdited };
}

/** 1.10.0 is newer than 1.9.0, and 2.0.0 is newer than 2.0.0-rc.1. */
export function isNewer(version: string, other: string): boolean {
  if (other.startsWith(`${version}-`)) return true;
  if (version.startsWith(`${other}-`)) return false;
  return version.localeCompare(other, "en", { numeric: true }) > 0;
}
