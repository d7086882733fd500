// A working base64, with the options and the output of the GNU coreutils tool.
import { createReadStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import {
  command,
  ExitRequest,
  filePath,
  flag,
  integer,
  option,
  positional,
  run,
} from "../argparse.ts";

type Chunks = AsyncIterable<Buffer>;

/** Three bytes make four letters, so each chunk leaves its odd bytes to the next. */
async function* encode(input: Chunks): AsyncGenerator<string> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of input) {
    const bytes = Buffer.concat([rest, chunk]);
    const whole = bytes.length - (bytes.length % 3);
    yield bytes.toString("base64", 0, whole);
    rest = bytes.subarray(whole);
  }
  yield rest.toString("base64");
}

async function* wrapAt(columns: number, input: AsyncIterable<string>): AsyncGenerator<string> {
  let rest = "";
  for await (const text of input) {
    const lines: string[] = [];
    for (rest += text; rest.length >= columns; rest = rest.slice(columns)) {
      lines.push(`${rest.slice(0, columns)}\n`);
    }
    yield lines.join("");
  }
  if (rest) yield `${rest}\n`;
}

/** Buffer.from skips what it cannot read, so each group of four letters is checked first. */
async function* decode(input: Chunks, ignoreGarbage: boolean): AsyncGenerator<Buffer> {
  const invalid = new ExitRequest(1, "base64: invalid input");
  let rest = "";
  for await (const chunk of input) {
    const text =
      rest + chunk.toString("latin1").replace(ignoreGarbage ? /[^A-Za-z\d+/=]/g : /\n/g, "");
    const groups = text.match(/.{4}/gs) ?? [];
    const bad = groups.findIndex(
      (group) => !/^[A-Za-z\d+/]{2}([A-Za-z\d+/][A-Za-z\d+/=]|==)$/.test(group),
    );
    yield Buffer.concat(
      groups.slice(0, bad < 0 ? undefined : bad).map((group) => Buffer.from(group, "base64")),
    );
    if (bad >= 0) throw invalid;
    rest = text.slice(groups.length * 4);
  }
  if (rest) throw invalid;
}

await run(
  command({
    name: "base64",
    version: "1.0",
    description: "Encode or decode FILE to standard output.",
    args: {
      decode: flag("-d, --decode", { description: "Decode instead of encoding" }),
      ignoreGarbage: flag("-i, --ignore-garbage", {
        description: "When decoding, skip what is not base64",
      }),
      wrap: option("-w, --wrap", {
        type: integer({ min: 0 }),
        default: 76,
        label: "COLS",
        description: "Wrap lines at COLS; 0 for one line",
      }),
      file: positional({
        type: filePath({ mustExist: "file" }),
        default: "-",
        description: "File to read",
      }),
    },
    async run(values) {
      const input = values.file === "-" ? process.stdin : createReadStream(values.file);
      if (values.decode) {
        await pipeline(decode(input, values.ignoreGarbage), process.stdout, { end: false });
      } else {
        await pipeline(
          values.wrap ? wrapAt(values.wrap, encode(input)) : encode(input),
          process.stdout,
        );
      }
    },
  }),
);
