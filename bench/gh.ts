// examples/gh.ts, written with commander.
import { realpathSync } from "node:fs";
import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { Command, InvalidArgumentError, Option } from "commander";

/** Stands in for a client of the API. It knows one token. */
async function connect(token: string) {
  if (token !== "demo") throw new Error("bad credentials");
  const pulls = [
    { number: 1, state: "merged", title: "Add a README" },
    { number: 2, state: "open", title: "Fix the build" },
  ];
  return { user: "demo-user", pulls, close: () => console.error("disconnected") };
}

type Client = Awaited<ReturnType<typeof connect>>;

async function askUser(question: string, isSecret = false): Promise<string> {
  const terminal = process.stdin.isTTY;
  const output = isSecret ? new Writable({ write: (_, __, done) => done() }) : process.stderr;
  if (isSecret && terminal) process.stderr.write(question);
  const lines = createInterface({ input: process.stdin, output, terminal, prompt: question });
  lines.prompt();
  const { value = "" } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  return value;
}

function positive(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Expected a positive integer.");
  return Number(text);
}

/** A program keeps the values of its last parse, so each test makes a new one. */
export function makeGh(gh = new Command(), ask = askUser, isTerminal = process.stdin.isTTY) {
  gh.name("gh").addOption(new Option("--token <token>").env("GH_TOKEN"));

  async function withApi(work: (client: Client) => void, token = gh.opts().token) {
    if (!token) gh.error("no token: set GH_TOKEN");
    const client = await connect(token).catch((error) => gh.error(error.message));
    try {
      work(client);
    } finally {
      client.close();
    }
  }

  const auth = gh.command("auth").description("Authenticate");
  const repo = gh.command("repo").description("Work with repositories");
  const pr = gh.command("pr").description("Work with pull requests");

  auth
    .command("login")
    .description("Check a token")
    .option("--with-token")
    .action(async ({ withToken }: { withToken?: true }) => {
      if (!withToken && !isTerminal) gh.error("missing --with-token");
      await withApi(({ user }) => console.log(`Logged in as ${user}`), await ask("Token: ", true));
    });

  repo
    .command("clone <repo> [folder]")
    .description("Clone a repository")
    .action((repo: string, folder?: string) =>
      withApi(({ user }) => {
        console.log(
          `Cloned ${repo.includes("/") ? repo : `${user}/${repo}`} into ${folder ?? "."}`,
        );
      }),
    );

  pr.command("list")
    .description("List pull requests")
    .addOption(new Option("-s, --state <state>").choices(["open", "merged"]).default("open"))
    .action(({ state }: { state: string }) =>
      withApi(({ pulls }) => {
        for (const pull of pulls)
          if (pull.state === state) console.log(`#${pull.number} ${pull.title}`);
      }),
    );

  pr.command("merge")
    .description("Merge a pull request")
    .argument("<number>", "", positive)
    .option("-y, --yes", "Do not ask")
    .action(async (number: number, { yes }: { yes?: true }) => {
      const isSure = yes || (isTerminal && /^y/i.test(await ask("Merge it? [y/N] ")));
      if (!isSure) gh.error("not merged: confirm, or give --yes");
      // `gh.error` exits at once, so it has to wait until the client is closed.
      await withApi(({ pulls }) => {
        const pull = pulls.find((each) => each.number === number && each.state === "open");
        if (!pull) throw new Error(`#${number} is not open`);
        console.log(`Merged #${number} ${pull.title}`);
      }).catch((error) => gh.error(error.message));
    });

  return gh;
}

// A test imports this file without running it.
if (realpathSync(process.argv[1] ?? ".") === import.meta.filename) await makeGh().parseAsync();
