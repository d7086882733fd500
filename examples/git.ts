// A git-like tree of subcommands. Each handler prints what it would do.
import {
  choice,
  command,
  counter,
  filePath,
  flag,
  oneOf,
  option,
  positional,
  run,
  shellCompletion,
  url,
} from "../argparse.ts";

// A subcommand that lists this very object gets its value, typed, wherever on the line it was
// given.
const directory = option("-C", {
  type: filePath({ mustExist: "directory" }),
  default: ".",
  global: true,
  description: "Run as if started in PATH",
});

const add = command({
  description: "Add files to the index",
  args: {
    directory,
    force: flag("-f, --force", { description: "Also add ignored files" }),
    files: positional({
      type: filePath(),
      arity: "1..*",
      label: "FILE",
      description: "Files to add",
    }),
  },
  run({ directory, files, force }) {
    console.log(`add ${files.join(", ")} in ${directory}${force ? ", by force" : ""}`);
  },
});

const commit = command({
  description: "Record changes",
  aliases: ["ci"],
  args: {
    all: flag("-a, --all", { description: "Stage every changed file first" }),
    verify: flag("--verify", { negatable: true, default: true, description: "Run the hooks" }),
    message: oneOf(
      {
        paragraphs: option("-m, --message", {
          multiple: true,
          label: "TEXT",
          description: "A paragraph; may repeat",
        }),
        file: option("-F, --file", {
          type: filePath(),
          description: "Take the message from a file",
        }),
      },
      { required: true, heading: "Message" },
    ),
  },
  help: {
    examples: [{ command: '{command} -am "Fix the build"', description: "Commit all changes" }],
  },
  run({ all, verify, message }) {
    console.log(`commit ${all ? "all" : "staged"} changes${verify ? "" : " without hooks"}`);
    console.log(
      message.kind === "file" ? `(the text of ${message.value})` : message.value.join("\n\n"),
    );
  },
});

const config = command({
  description: "Read or write a setting",
  args: {
    key: positional({
      type: choice(["user.name", "user.email", "core.editor"]),
      description: "The setting",
    }),
    value: positional({ required: false, description: "Its new value" }),
  },
  run({ key, value }) {
    console.log(value === undefined ? `read ${key}` : `set ${key} to ${value}`);
  },
});

const remote = command({
  description: "Manage other repositories",
  commands: {
    add: command({
      description: "Add a remote",
      args: {
        name: positional({ description: "What to call it" }),
        url: positional({ type: url({ protocols: ["https", "ssh"] }), description: "Where it is" }),
      },
      run({ name, url }) {
        console.log(`add remote ${name} on ${url.host}`);
      },
    }),
  },
});

const git = command({
  name: "git",
  version: "2.0",
  description: "Keep track of changes to @|bold files|@.",
  args: { directory, verbose: counter("-v, --verbose", { description: "Say more; may repeat" }) },
  commands: { add, commit, config, remote },
  completion: shellCompletion(),
  help: { exitCodes: { 0: "Success", 2: "A fault in the command line" } },
  before({ verbose }, { result }) {
    if (verbose > 0) console.error(`running ${result.subcommand?.name}`);
  },
});

await run(git);
