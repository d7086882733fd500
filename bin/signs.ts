// A project's files in, the features whose signs they show out. In doubt, a feature is used.
import type { Feature } from "./features.ts";
import type { UserFile } from "./project.ts";

/** The signs that are more than a word. */
const PATTERNS: Record<string, RegExp> = {
  // A handler may be async in any copy.
  ASYNC:
    /(?<!\b(?:run|before|after|open|close):\s*)\basync\b(?!\s+(?:run|before|after|open|close)\s*\()/,
  // A key or an alias that starts with a dash.
  DASHED: /["'`]-[^\s"'`,]+["'`]\]?\s*:|\baliases\b[^\]]*["'`]-/,
};

/** By title: the first sign of each feature that has one, such as "'secret' in src/cli.ts". */
export function featuresUsed(
  features: readonly Feature[],
  files: readonly UserFile[],
): Map<string, string> {
  // The module as a whole may be handed on, and a catalogue may stand in a file of its own.
  const takesAnyExport = files.some(({ importsAll }) => importsAll);
  const hasMessages = files.some(({ text }) => /\bmessages\b/i.test(text));
  const reasons = new Map<string, string>();
  for (const feature of features) {
    const members = [
      ...(takesAnyExport ? feature.exports : []),
      ...(hasMessages ? feature.messages : []),
    ];
    for (const file of files) {
      const sign =
        feature.exports.find((name) => file.imported.includes(name)) ??
        feature.settings.find((name) => isKeyIn(file.text, name)) ??
        members.find((name) => isKeyIn(file.text, name) || isReadIn(file.text, name)) ??
        feature.signs.map((each) => otherSign(file, each)).find(Boolean);
      if (sign && !reasons.has(feature.title)) {
        reasons.set(feature.title, `'${sign}' in ${file.name}`);
      }
    }
  }
  return reasons;
}

/** Whether a name may be a key: `a: 1`, `{ a }`, `a() {}`, `"a"` or `x.a = 1`, but not `x.a`. */
function isKeyIn(text: string, name: string): boolean {
  const written = `(?<![\\w$]|[^.]\\.)${name}(?:\\s*[:,;(<}=?/]|["'\`]|\\s*$)`;
  const assigned = `\\.${name}\\s*(?:\\?\\?|\\|\\||&&)?=(?!=)`;
  return new RegExp(`${written}|${assigned}`, "m").test(text);
}

function isReadIn(text: string, name: string): boolean {
  return new RegExp(`\\.\\s*${name}\\b`).test(text);
}

function otherSign({ text, packages }: UserFile, sign: string): string | undefined {
  if (sign === "IMPORT") return packages[0];
  if (Object.hasOwn(PATTERNS, sign)) return PATTERNS[sign]?.exec(text)?.[0];
  const isThere = /^\w+$/.test(sign)
    ? isKeyIn(text, sign) || isReadIn(text, sign)
    : text.includes(sign);
  return isThere ? sign : undefined;
}
