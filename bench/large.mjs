// A tool the size of aws, beside commander. Each sample is a new process, as each run of such a tool
// is, so no model and no compiled code is left from the sample before.
import { interleave, output, printTable, ratio, writeOut } from "./measure.mjs";

const ROUNDS = 5;

const SHAPE = `
  import assert from "node:assert/strict";
  const numbered = (stem, length) => Array.from({ length }, (_, i) => stem + i);
  const services = numbered("service", 300);
  const actions = numbered("action", 50);
  const options = numbered("option", 15);`;

// Both give the value of --option7, or else all that a user would be told.
const OURS = `
  import { command, option, parse, UsageError, verify } from "../../dist/argparse.js";
  const keyed = (names, make) => Object.fromEntries(names.map((name) => [name, make(name)]));
  const action = () => command({ args: keyed(options, (name) => option("--" + name)) });
  const service = () => command({ commands: keyed(actions, action) });
  const define = () => command({ name: "app", commands: keyed(services, service) });
  function read(app, words) {
    try {
      return parse(app, words).subcommand.subcommand.values.option7;
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      return error.message + " " + error.tip;
    }
  }`;

const COMMANDER = `
  import { Command, CommanderError } from "commander";
  let said = "";
  const keep = (values) => { said = values.option7; };
  function define() {
    const app = new Command("app").exitOverride().configureOutput({ writeErr() {} });
    for (const serviceName of services) {
      const service = app.command(serviceName);
      for (const actionName of actions) {
        const action = service.command(actionName).action(keep);
        for (const name of options) action.option("--" + name + " <value>");
      }
    }
    return app;
  }
  function read(app, words) {
    try {
      app.parse(words, { from: "user" });
      return said;
    } catch (error) {
      if (!(error instanceof CommanderError)) throw error;
      return error.message;
    }
  }`;

// The words, and what both parsers have to make of them.
const LINES = {
  "Define, and parse a sound line": ["service150 action25 --option7 x", /^x$/],
  "Define, and refuse an unknown option at the root": ["--optoin7", /unknown option '--optoin7'/],
  "Define, and refuse an unknown command at the root": [
    "sevrice150",
    /unknown command 'sevrice150'.*service150/s,
  ],
};

/** A measure that runs `work` in a new process. The import of the parser is not timed. */
function measureOf(name, parser, work, check = "") {
  const script = writeOut(
    `large-${name}.mjs`,
    `${SHAPE}${parser}
    const start = performance.now();
    const result = ${work};
    console.log(performance.now() - start);
    ${check}`,
  );
  return () => Number(output(process.execPath, [script]));
}

function compare([step, [line, expected]]) {
  const work = `read(define(), ${JSON.stringify(line.split(" "))})`;
  const check = `assert.match(result, ${expected});`;
  const [ours, theirs] = interleave(ROUNDS, [
    measureOf("ours", OURS, work, check),
    measureOf("commander", COMMANDER, work, check),
  ]);
  return [step, ours.toFixed(0), theirs.toFixed(0), ratio(ours, theirs)];
}

export function large() {
  const rows = Object.entries(LINES).map(compare);
  // It takes seconds, so one sample is steady enough.
  const verifying = measureOf("verify", OURS, "verify(define())")();
  printTable(
    "300 commands of 50 subcommands of 15 options",
    ["Step", "argparse.ts, ms", "commander, ms", "Ratio"],
    [...rows, ["Define, and verify", verifying.toFixed(0), "", ""]],
  );
}
