// One command in three other layouts, through the settings of `help` alone.
import {
  type ArgumentInfo,
  choice,
  command,
  flag,
  type HelpSettings,
  help,
  integer,
  option,
  parseOrExit,
  positional,
} from "../argparse.ts";

/** "-w COLS, --wrap=COLS" */
function gnuTerm({ names, label }: ArgumentInfo): string {
  return (
    names
      .map((name) => (label ? name + (name.startsWith("--") ? "=" : " ") + label : name))
      .join(", ") || label
  );
}

const layouts = {
  gnu: {
    sort: true,
    row: (argument, { text }, layout) => `  ${gnuTerm(argument)}\n${layout.wrap(text, 6)}`,
  },
  compact: {
    sort: true,
    row: (argument, { text }) => ({ term: gnuTerm(argument), text }),
  },
  detailed: {
    synopsis: "detailed",
    requiredMarker: "*",
    showDefaults: false,
    row: (argument, { term, text }) => ({
      term,
      text: argument.default ? `${text}\n  Default: ${argument.default}` : text,
    }),
  },
} satisfies Record<string, HelpSettings>;

const { values } = parseOrExit(
  command({ name: "layouts", args: { layout: positional({ type: choice(layouts) }) } }),
);

const base64 = command({
  name: "base64",
  version: "1.0",
  description: "Encode or decode FILE.",
  help: values.layout,
  args: {
    wrap: option("-w, --wrap", {
      type: integer(),
      default: 76,
      label: "COLS",
      description: "Wrap lines at COLS",
    }),
    output: option("-o, --output", { required: true, label: "OUT", description: "Write to OUT" }),
    decode: flag("-d, --decode", { description: "Decode instead of encoding" }),
    ignoreGarbage: flag("-i, --ignore-garbage", { description: "Skip what is not base64" }),
    file: positional({ default: "-", description: "File to read" }),
  },
});

process.stdout.write(help(base64));
