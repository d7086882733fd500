// The text of a copy in, the same with fewer sections and a contents list to match out. It works on
// the TypeScript, the JavaScript and the declarations alike, since all three have one layout.

const BANNER = /^\/\/ == (.+?) =/;
/** " *   Sources:    Environment, Providers" gives the start of the line and the two titles. */
const CONTENTS_LINE = /^( \* {3}[A-Z][a-z ]+: +)(.+)\n/gm;
/** A blank line ahead of a line that is not indented. */
const BETWEEN_BLOCKS = /\n\n(?=\S)/;
const DECLARATION = /^(?:async )?(?:function\*?|const|let|class|interface|type) (\w+)/gm;
const COMMENT_LINE = /^ *(?:\/\/|\/\*\*|\* ).*/gm;
const EMPTY_SUBSECTION = /^\/\/ -- .*\n(?:\/\/.*\n)*\n*(?=\/\/ -- |(?![\s\S]))/gm;

/** tsc ends the declarations with this, which keeps the other types private. */
const NO_MORE_EXPORTS = "export {};\n";

export function splitSections(text: string): { header: string; sections: string[] } {
  const parts = text.replace(NO_MORE_EXPORTS, "").split(/^(?=\/\/ == )/m);
  return {
    header: parts.find((part) => !BANNER.test(part)) ?? "",
    sections: parts.filter((part) => BANNER.test(part)),
  };
}

export function titleOf(section: string): string {
  return BANNER.exec(section)?.[1] ?? "";
}

/** Whether a section only serves others. */
export function isShared(section: string): boolean {
  return /^.*\n\/\/ Shared:/.test(section);
}

/** A text with other sections in place of its own. The header lists only those that hold code. */
export function withSections(text: string, sections: readonly string[]): string {
  const kept = sections.filter(hasContent);
  const titles = kept.map(titleOf);
  const header = splitSections(text).header.replace(CONTENTS_LINE, (_, start, list: string) => {
    const listed = list.split(", ").filter((title) => titles.includes(title));
    return listed.length > 0 ? `${start}${listed.join(", ")}\n` : "";
  });
  const body = kept.map((section) => `${section.replace(EMPTY_SUBSECTION, "").trimEnd()}\n`);
  return (
    header + [...body, ...(text.endsWith(NO_MORE_EXPORTS) ? [NO_MORE_EXPORTS] : [])].join("\n")
  );
}

/** The line that ends the kernel stays in any case. */
function hasContent(section: string): boolean {
  return /^(?!\/\/)\S/m.test(section) || titleOf(section) === "Features";
}

/** The banner, and each declaration or statement with its comment. */
export function blocksOf(section: string): string[] {
  return section.trimEnd().split(BETWEEN_BLOCKS);
}

/** Drops from the shared sections what no code uses, or `noUnusedLocals` would refuse the copy. */
export function withoutUnused(sections: readonly string[]): string[] {
  const uses = countNames(sections.join(""));
  const isUsed = (block: string): boolean => {
    const own = countNames(block);
    const names = Array.from(block.matchAll(DECLARATION), ([, name = ""]) => name);
    return names.length === 0 || names.some((name) => uses.get(name) !== own.get(name));
  };
  const pruned = sections.map((section) =>
    isShared(section) ? `${blocksOf(section).filter(isUsed).join("\n\n")}\n\n` : section,
  );
  return pruned.every((section, i) => section === sections[i]) ? pruned : withoutUnused(pruned);
}

/** How often each name stands in some code, other than as a property. */
function countNames(code: string): Map<string, number> {
  const counts = new Map<string, number>();
  for (const [name] of code.replace(COMMENT_LINE, "").matchAll(/(?<![^.]\.)\b[A-Za-z_]\w*/g)) {
    counts.set(name, (counts.get(name) ?? 0) + 1);
  }
  return counts;
}
