// examples/gh.ts, tested as its author would. bench/gh.test.ts has the same tests for commander.
import assert from "node:assert/strict";
import { test } from "node:test";
import { invoke } from "../argparse.ts";
import { gh } from "../examples/gh.ts";

const env = { GH_TOKEN: "demo" };

test("gh: a token is needed, but not for help", async () => {
  assert.match((await invoke(gh, "pr list")).stderr, /no token/);
  assert.match((await invoke(gh, "pr list --token wrong")).stderr, /bad credentials/);
  assert.equal((await invoke(gh, "pr list --help")).code, 0);
});

test("gh: auth login asks for the token", async () => {
  const { stdout } = await invoke(gh, "auth login", { answers: ["demo"] });
  assert.equal(stdout, "Logged in as demo-user\n");
});

test("gh: repo clone and pr list", async () => {
  assert.match((await invoke(gh, "repo clone site", { env })).stdout, /demo-user\/site into \./);
  assert.equal((await invoke(gh, "pr list -s merged", { env })).stdout, "#1 Add a README\n");
});

test("gh: pr merge needs a confirmation", async () => {
  assert.match((await invoke(gh, "pr merge 2", { env, answers: ["y"] })).stdout, /Merged #2/);
  assert.equal((await invoke(gh, "pr merge 2", { env, answers: ["n"] })).code, 1);
  assert.equal((await invoke(gh, "pr merge 2", { env })).code, 1);
});

test("gh: a failure still disconnects", async () => {
  const { code, stderr } = await invoke(gh, "pr merge 1 --yes", { env });
  assert.deepEqual([code, stderr], [1, "disconnected\n#1 is not open\n"]);
});
