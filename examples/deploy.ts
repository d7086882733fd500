// Layers a config file, the environment, @files and a password, and says where each value came
// from.
import {
  command,
  configFile,
  duration,
  envPrefix,
  filePath,
  flag,
  integer,
  option,
  parseOrExit,
  sourceOf,
} from "../argparse.ts";

const deploy = command({
  name: "deploy",
  description:
    "Deploy to a server. Settings come from the command line, then DEPLOY_* variables, then deploy.json.",
  parser: { argFiles: true },
  providers: [envPrefix("DEPLOY"), configFile({ path: "deploy.json", option: "config" })],
  args: {
    config: option("-c, --config", {
      type: filePath(),
      description: "A JSON or .properties file of settings",
    }),
    host: option("--host", { required: true, description: "The server" }),
    port: option("--port", {
      type: integer({ min: 1, max: 65535 }),
      default: 22,
      description: "Its port",
    }),
    timeout: option("--timeout", {
      type: duration(),
      default: 30_000,
      description: "When to give up",
    }),
    tags: option("-t, --tag", { split: ",", label: "TAG", description: "What to deploy" }),
    dryRun: flag("-n, --dry-run", { description: "Change nothing" }),
    password: option("-p, --password", {
      required: true,
      prompt: "Password",
      secret: true,
      description: "Asked for",
    }),
  },
});

const result = parseOrExit(deploy);
for (const key of ["host", "port", "timeout", "tags", "dryRun"] as const) {
  console.log(
    `${key} = ${JSON.stringify(result.values[key])}, from ${JSON.stringify(sourceOf(result, key) ?? null)}`,
  );
}
console.log(`password has ${[...result.values.password].length} characters`);
