// The text of argparse.ts in, the same with fewer sections and a contents list to match out.

const BANNER = /^\/\/ == (.+?) =/;
/** " *   Running:    Checks, Entry points" gives the start of the line and the two titles. */
const CONTENTS_LINE = /^( \* {3}[A-Z][a-z ]+: +)(.+)\n/gm;
const EXTRAS_LINE = /^ \* {3}Extras: +(.+)/m;
const CONTENTS_PARAGRAPH = /^ \* Contents\..*\n(?: \* \S.*\n)*/m;

export function splitSections(text: string): { header: string; sections: string[] } {
  const parts = text.split(/^(?=\/\/ == )/m);
  return {
    header: parts.find((part) => !BANNER.test(part)) ?? "",
    sections: parts.filter((part) => BANNER.test(part)),
  };
}

/** Lists in the header only the sections that follow it. */
export function joinSections(header: string, sections: readonly string[]): string {
  const titles = sections.map(titleOf);
  const listed = header.replace(CONTENTS_LINE, (_, start: string, list: string) => {
    const kept = list.split(", ").filter((title) => titles.includes(title));
    return kept.length > 0 ? `${start}${kept.join(", ")}\n` : "";
  });
  return `${listed}${sections.map((section) => `${section.trimEnd()}\n`).join("\n")}`;
}

export function withoutExtras(text: string): string {
  const { header, sections } = splitSections(text);
  const extras = EXTRAS_LINE.exec(header)?.[1]?.split(", ");
  if (!extras) throw new Error('the header of argparse.ts has no line "Extras:"');
  return joinSections(
    header.replace(CONTENTS_PARAGRAPH, withoutSentenceOnExtras),
    sections.filter((section) => !extras.includes(titleOf(section))),
  );
}

function titleOf(section: string): string {
  return BANNER.exec(section)?.[1] ?? "";
}

function withoutSentenceOnExtras(paragraph: string): string {
  const prose = paragraph.replace(/^ \* /gm, "").replaceAll("\n", " ");
  const kept = prose.split(/(?<=\. )/).filter((sentence) => !/\bextras?\b/i.test(sentence));
  return kept.join("").replace(/(.{1,97}) /g, " * $1\n");
}
