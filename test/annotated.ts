// A program that checks annotated classes, for each runtime that has decorators. See
// classes.test.ts.
import assert from "node:assert/strict";
import {
  arg,
  command,
  counter,
  ExitRequest,
  flag,
  fromClass,
  help,
  integer,
  mixin,
  oneOf,
  option,
  parse,
  positional,
  run,
  SpecError,
  sourceOf,
  toArgv,
} from "../argparse.ts";

class Logging {
  @arg(counter("-v", { global: true })) verbosity = 0;
}

class Base {
  @arg(option("--name")) name = "base";
  @arg(option("--size", { type: integer() })) size = 1;
}

class Tool extends Base {
  calls = [];
  @arg(option("-s", { type: integer() })) size = 2;
  @arg(option("-D", { env: "D" })) define(text) {
    this.calls.push(`D${text}`);
  }
  @arg(option("--secret")) #secret = "none";
  @arg(flag("-x")) mark(on) {
    this.calls.push(`x${on}`);
  }
  @arg(flag("--list")) list() {
    throw new ExitRequest(0, "listed");
  }
  @arg(option("--tags", { split: "," })) set tags(tags) {
    this.calls.push(tags);
  }
  @arg(option("--auto")) accessor auto = "a";
  @arg(mixin(Logging)) logging;
  @arg(oneOf({ a: flag("-a"), b: flag("-b") })) pick;
  @arg(positional({ required: true })) file = "";
  secret() {
    return this.#secret;
  }
}

const tool = fromClass(Tool, { name: "tool" });
const read = (line, env = {}) => parse(tool, line.split(" "), { env }).values;

const plain = read("f");
assert.ok(plain instanceof Tool && plain.logging instanceof Logging);
assert.deepEqual(
  [plain.name, plain.size, plain.secret(), plain.auto, plain.calls, plain.logging.verbosity],
  ["base", 2, "none", "a", [], 0],
);

const full = read("-D1 -x -D2 --tags a,b --tags c --name n -s3 --secret s --auto b -vv -a f");
assert.deepEqual(
  [full.name, full.size, full.secret(), full.auto, full.logging.verbosity, full.pick.kind],
  ["n", 3, "s", "b", 2, "a"],
);
assert.deepEqual(full.calls, ["D1", "xtrue", "D2", ["a", "b", "c"]]);
assert.deepEqual(read("f", { D: "3" }).calls, ["D3"]);
assert.throws(() => read("--size 1 f"), { code: "unknown-option" });
assert.throws(() => read("-x"), { code: "missing-required" });
assert.throws(() => read("--list"), { text: "listed" });
assert.match(
  help(tool),
  /--name <NAME> +\[default: base\]\n.*-s <SIZE> +\[default: 2\]\n.*-D .*\n.*--secret .*\n.*-x\n/,
);
assert.deepEqual(sourceOf(parse(tool, ["f", "-v"]), "logging.verbosity"), {
  from: "argv",
  index: 1,
});
assert.deepEqual(toArgv(tool, { values: read("-v --name n f") }), ["--name=n", "-v", "f"]);

const existing = new Base();
const reused = fromClass(() => existing);
assert.equal(parse(reused, ["--name", "x"]).values, existing);
assert.equal(parse(reused, []).values.name, "base");

class Child {
  @arg(mixin(Logging)) logging;
  constructor(seen) {
    this.seen = seen;
  }
  run({ parent }) {
    this.seen.push(parent.name, parent.logging.verbosity, this.logging.verbosity);
  }
}
class Parent extends Base {
  @arg(mixin(Logging)) logging;
}
const seen = [];
await run(fromClass(Parent, { commands: { go: fromClass(() => new Child(seen)) } }), [
  "--name=p",
  "-v",
  "go",
  "-v",
]);
assert.deepEqual(seen, ["p", 2, 2]);

assert.throws(
  () =>
    class extends Base {
      @arg(flag("-x")) static x = false;
    },
  SpecError,
);
class Git {
  @arg(oneOf({ logging: mixin(Logging), quiet: flag("-q") })) noise;
  @arg(command({ args: { message: option("-m") } })) commit({ message }) {
    seen.push(message, this.noise.value.verbosity);
  }
}
await run(fromClass(Git), ["-vv", "commit", "-m", "done"]);
assert.deepEqual(seen.slice(3), ["done", 2]);

console.log("checked");
