// `kube NAME ...` runs the program `kube-NAME`, as git does for a command that it does not know.
import { spawnSync } from "node:child_process";
import { type Context, UsageError } from "../../argparse.ts";

export function external([name, ...words]: string[], { host, help }: Context): void {
  if (name === undefined) {
    host.stdout(help());
    return;
  }
  if (name.startsWith("-")) {
    throw new UsageError(`unknown option '${name.split("=")[0]}'`, { code: "unknown-option" });
  }
  const child = /^[\w-]+$/.test(name) && spawnSync(`kube-${name}`, words, { stdio: "inherit" });
  if (!child || child.error) {
    throw new UsageError(`unknown command '${name}'`, { code: "unknown-command" });
  }
  host.setExitCode(child.status ?? 1);
}
