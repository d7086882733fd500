// A real terminal, on a tmux server of its own.
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { output } from "./support.ts";

export function openTerminal(context, folder, command, { columns = 100, env = {} } = {}) {
  const server = ["tmux", "-u", "-f", "/dev/null", "-S", join(folder, "tmux.socket")];
  const tmux = (...args) =>
    output([...server, ...args], { env: { ...env, HOME: folder, SHELL: "/bin/sh" } });
  tmux("new-session", "-d", "-x", String(columns), "-y", "50", "-c", folder, command);
  context.after(() => tmux("kill-server"));
  const screen = (...flags) =>
    tmux("capture-pane", "-p", "-J", ...flags)
      .replace(/ +$/gm, "")
      .trimEnd();
  return {
    screen,
    // tmux takes a ";" at the end of an argument for the end of its own command.
    type: (text) => tmux("send-keys", "-l", "--", text.replace(/;$/, "\\;")),
    press: (...keys) => tmux("send-keys", ...keys),
    async waitFor(pattern) {
      for (const deadline = Date.now() + 30_000; !pattern.test(screen()); await setTimeout(25)) {
        if (Date.now() > deadline)
          throw new Error(`${pattern} never showed. The screen:\n${screen()}`);
      }
      return screen();
    },
  };
}
