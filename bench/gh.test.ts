// The tests of test/gh.test.ts, for the commander version.
import assert from "node:assert/strict";
import { mock, test } from "node:test";
import { Command, CommanderError } from "commander";
import { makeGh } from "./gh.ts";

const env = { GH_TOKEN: "demo" };

async function invoke(line: string, world: { env?: typeof env; answers?: string[] } = {}) {
  const result = { code: 0, stdout: "", stderr: "" };
  const writeOut = (text: string) => (result.stdout += text);
  const writeErr = (text: string) => (result.stderr += text);
  const root = new Command().exitOverride().configureOutput({ writeOut, writeErr });
  const gh = makeGh(root, async () => world.answers?.shift() ?? "", Boolean(world.answers));
  const realEnv = process.env;
  process.env = { ...world.env };
  mock.method(console, "log", (text: string) => writeOut(`${text}\n`));
  mock.method(console, "error", (text: string) => writeErr(`${text}\n`));
  try {
    await gh.parseAsync(line.split(" "), { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    result.code = error.exitCode;
  } finally {
    process.env = realEnv;
    mock.restoreAll();
  }
  return result;
}

test("gh: a token is needed, but not for help", async () => {
  assert.match((await invoke("pr list")).stderr, /no token/);
  assert.match((await invoke("pr list --token wrong")).stderr, /bad credentials/);
  assert.equal((await invoke("pr list --help")).code, 0);
});

test("gh: auth login asks for the token", async () => {
  const { stdout } = await invoke("auth login", { answers: ["demo"] });
  assert.equal(stdout, "Logged in as demo-user\n");
});

test("gh: repo clone and pr list", async () => {
  assert.match((await invoke("repo clone site", { env })).stdout, /demo-user\/site into \./);
  assert.equal((await invoke("pr list -s merged", { env })).stdout, "#1 Add a README\n");
});

test("gh: pr merge needs a confirmation", async () => {
  assert.match((await invoke("pr merge 2", { env, answers: ["y"] })).stdout, /Merged #2/);
  assert.equal((await invoke("pr merge 2", { env, answers: ["n"] })).code, 1);
  assert.equal((await invoke("pr merge 2", { env })).code, 1);
});

test("gh: a failure still disconnects", async () => {
  const { code, stderr } = await invoke("pr merge 1 --yes", { env });
  assert.deepEqual([code, stderr], [1, "disconnected\n#1 is not open\n"]);
});
