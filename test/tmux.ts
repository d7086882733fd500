// A real terminal, on a tmux server of its own.
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { output } from "./support.ts";

/** Polls until `look` gives something that fits. The deadline only ends a hang. */
async function poll(look, pattern) {
  const deadline = Date.now() + 120_000;
  for (;;) {
    // Each look starts a process, and one taken at once would seldom find anything.
    await setTimeout(50);
    const text = look();
    if (pattern.test(text)) return text;
    if (Date.now() > deadline) throw new Error(`${pattern} never showed in:\n${text}`);
  }
}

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
    waitFor: (pattern) => poll(screen, pattern),
  };
}
