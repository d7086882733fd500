// A slice of gh: a token that most subcommands need, an async check and a confirmation.
import { realpathSync } from "node:fs";
import * as cli from "../argparse.ts";

/** Stands in for a client of the API. It knows one token. */
async function connect(token: string) {
  if (token !== "demo") throw new cli.UsageError("bad credentials");
  const pulls = [
    { number: 1, state: "merged", title: "Add a README" },
    { number: 2, state: "open", title: "Fix the build" },
  ];
  return { user: "demo-user", pulls, close: () => console.error("disconnected") };
}

const token = cli.option("--token", { global: true, env: "GH_TOKEN", secret: true });

const api = cli.resource({
  open(context) {
    const given = cli.valueOf(context, token);
    if (!given) throw new cli.UsageError("no token: set GH_TOKEN");
    return connect(given);
  },
  close: (client) => client.close(),
});

async function userOf(token: string) {
  const client = await connect(token);
  client.close();
  return client.user;
}

const login = cli.command({
  description: "Check a token",
  args: {
    user: cli.option("--with-token", {
      type: userOf,
      label: "TOKEN",
      prompt: "Token: ",
      secret: true,
      required: true,
    }),
  },
  run: ({ user }) => console.log(`Logged in as ${user}`),
});

const clone = cli.command({
  description: "Clone a repository",
  args: { repo: cli.positional(), folder: cli.positional({ required: false }) },
  async run({ repo, folder }, context) {
    const { user } = await api(context);
    console.log(`Cloned ${repo.includes("/") ? repo : `${user}/${repo}`} into ${folder ?? "."}`);
  },
});

const list = cli.command({
  description: "List pull requests",
  args: {
    state: cli.option("-s, --state", { type: cli.choice(["open", "merged"]), default: "open" }),
  },
  async run({ state }, context) {
    const { pulls } = await api(context);
    for (const pull of pulls) {
      if (pull.state === state) console.log(`#${pull.number} ${pull.title}`);
    }
  },
});

const merge = cli.command({
  description: "Merge a pull request",
  args: {
    number: cli.positional({ type: cli.integer({ min: 1 }) }),
    yes: cli.flag("-y, --yes", { prompt: "Merge it?", description: "Do not ask" }),
  },
  async run({ number, yes }, context) {
    if (!yes) throw new cli.ExitRequest(1, "not merged: confirm, or give --yes");
    const { pulls } = await api(context);
    const pull = pulls.find((each) => each.number === number && each.state === "open");
    if (!pull) throw new cli.ExitRequest(1, `#${number} is not open`);
    console.log(`Merged #${number} ${pull.title}`);
  },
});

export const gh = cli.command({
  name: "gh",
  args: { token },
  commands: {
    auth: cli.command({ description: "Authenticate", commands: { login } }),
    repo: cli.command({ description: "Work with repositories", commands: { clone } }),
    pr: cli.command({ description: "Work with pull requests", commands: { list, merge } }),
  },
});

// A test imports this file without running it.
if (realpathSync(process.argv[1] ?? ".") === import.meta.filename) await cli.run(gh);
