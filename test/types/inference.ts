// Exact inferred types, and mistakes that must not compile. Only the compiler reads this file.
import {
  type AsyncProvider,
  arg,
  bigint,
  boolean,
  type Command,
  type Context,
  type Converter,
  choice,
  command,
  counter,
  date,
  filePath,
  flag,
  fromClass,
  group,
  type Infer,
  integer,
  invoke,
  json,
  keyValue,
  lazy,
  loadAll,
  mixin,
  oneOf,
  option,
  parse,
  parseAsync,
  passthrough,
  positional,
  resource,
  sourceOf,
  time,
  toArgv,
  unmatched,
  url,
  valueOf as valueIn,
} from "../../argparse.ts";

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** `exactly<T>()(value)` compiles only if the value's type is T, and neither wider, narrower nor
 * `any`. */
declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...proof: Same<Actual, Expected> extends true ? [] : [never]
) => void;
// @ts-expect-error The check itself has to be able to fail.
exactly<string>()("" as string | undefined);

enum Color {
  Red,
  Green,
}
declare const schema: {
  "~standard": {
    version: 1;
    validate(value: unknown): unknown;
    types?: { input: string; output: Date } | undefined;
  };
  parse(text: unknown): number;
};
declare const maybeText: string | undefined;
declare const unknownSwitch: boolean;

const options = {
  flag: flag("-a"),
  on: flag("-b", { default: true }),
  maybe: flag("-c", { default: null }),
  count: counter("-d"),
  text: option("-e"),
  needed: option("-f", { required: true }),
  perhaps: option("-g", { required: unknownSwitch }),
  number: option("-i", { type: integer(), default: 1 }),
  unset: option("-j", { default: maybeText }),
  level: option("-k", { type: choice(["low", "high"]), default: "low" }),
  color: option("-l", { type: choice(Color) }),
  record: option("-m", { type: choice({ one: 1, two: "2" }), required: true }),
  many: option("-n", { multiple: true, default: [] }),
  pair: option("-o", { type: bigint(), arity: 2 }),
  cut: option("-p", { type: date(), split: "," }),
  bare: option("-q", { arity: "0..1", fallback: "x" }),
  map: option("-r", { type: keyValue({ value: integer() }) }),
  own: option("-s", { type: (text) => text.length > 0, required: true }),
  tuple: option("-t", { type: (text): [string, number] => [text, 1], required: true }),
  schema: option("-u", { type: schema }),
  json: option("-v", { type: json() }),
  url: option("-w", { type: url(), required: true }),
  time: option("-x", { type: time(), required: true }),
};
exactly<{
  flag: boolean;
  on: boolean;
  maybe: boolean | null;
  count: number;
  text: string | undefined;
  needed: string;
  perhaps: string | undefined;
  number: number;
  unset: string | undefined;
  level: "low" | "high";
  color: Color | undefined;
  record: 1 | "2";
  many: string[];
  pair: bigint[];
  cut: Date[];
  bare: string | undefined;
  map: Map<string, number>;
  own: boolean;
  tuple: [string, number];
  schema: Date | undefined;
  json: unknown;
  url: URL;
  time: { hours: number; minutes: number; seconds: number };
}>()(parse(command({ args: options })).values);

export const inline = command({
  args: {
    bare: option("-s"),
    one: positional(),
    defaulted: positional({ type: integer(), default: 1 }),
    optional: positional({ required: false }),
    atMostOne: positional({ arity: "0..1" }),
    some: positional({ type: filePath(), arity: "1..*" }),
    any: positional({ multiple: true }),
    first: positional({ index: 0 }),
    span: positional({ index: "1..2" }),
    pairs: positional({ type: keyValue() }),
    rest: passthrough(),
    extra: unmatched(),
    pick: oneOf(
      {
        file: option("--file"),
        login: group({ user: option("--user", { required: true }), n: counter("-n") }),
      },
      { required: true },
    ),
    unused: group({ a: flag("-a") }),
    rounds: oneOf({ b: flag("-b") }, { multiple: true }),
  },
  run(values) {
    exactly<{
      bare: string | undefined;
      one: string;
      defaulted: number;
      optional: string | undefined;
      atMostOne: string | undefined;
      some: string[];
      any: string[];
      first: string;
      span: string[];
      pairs: Map<string, string>;
      rest: string[];
      extra: string[];
      pick: { kind: "file"; value: string } | { kind: "login"; value: { user: string; n: number } };
      unused: { a: boolean } | undefined;
      rounds: { kind: "b"; value: boolean }[];
    }>()(values);
  },
});

option("-a", {
  type: integer(),
  multiple: true,
  validate: (all) => exactly<number[]>()(all),
  onMatch: (one) => exactly<number>()(one),
});
option("-a", { type: (text) => text.length, fallback: 0, multiple: true, default: [1] });
positional({ type: (text) => new Date(text), default: new Date() });
// @ts-expect-error A default of another type than the function gives.
option("-a", { type: (text) => text.length, default: "x" });
// @ts-expect-error With no type, a fallback is text.
option("-a", { fallback: 1 });
option("-a", { arity: 2, onMatch: (both) => exactly<string[]>()(both) });
option("-a", {
  type: (text) => text.length,
  default: 1,
  validate: (length) => exactly<number>()(length),
});
group({ a: flag("-a") }, { validate: (values) => exactly<{ a: boolean }>()(values) });

const addArgs = { files: positional({ arity: "1..*" }), force: flag("-f") };
const tree = command({
  args: { verbose: flag("-v") },
  commands: {
    add: command({ args: addArgs }),
    remote: command({ commands: { show: command({ args: { n: counter("-n") } }) } }),
  },
  defaultCommand: "add",
});
declare const inferred: [Infer<typeof addArgs>, Infer<typeof tree>];
exactly<[{ files: string[]; force: boolean }, { verbose: boolean }]>()(inferred);
export const annotated: Command<{ verbose: boolean }> = tree;

const result = parse(tree);
exactly<"add" | "remote" | undefined>()(result.subcommand?.name);
if (result.subcommand?.name === "add") exactly<undefined>()(result.subcommand.subcommand);
if (result.subcommand?.name === "remote")
  exactly<{ n: number } | undefined>()(result.subcommand.subcommand?.values);
toArgv(tree, result);
toArgv(tree, { subcommand: { name: "add", values: { files: ["a"] } } });

class Logging {
  @arg(counter("-v")) verbosity = 0;
}
class Tool {
  @arg(option("-a")) text = "";
  @arg(option("-b", { type: integer() })) number?: number;
  @arg(mixin(Logging)) logging!: Logging;
  @arg(option("-c", { multiple: true })) each(_: string): void {}
  @arg(option("-d")) set property(_: string) {}
  // @ts-expect-error A number does not fit a string.
  @arg(option("-e", { type: integer() })) wrong = "";
  // @ts-expect-error A list does not fit one value.
  @arg(option("-f", { multiple: true })) single = "";
  // @ts-expect-error Not every string fits.
  @arg(option("-g")) narrow: "a" | "b" = "a";
  // @ts-expect-error The method gets a string.
  @arg(option("-i")) method(_: number): void {}
}
exactly<Tool>()(parse(fromClass(Tool)).values);
exactly<Tool>()(
  parse(fromClass(() => new Tool(), { validate: (tool) => exactly<Tool>()(tool) })).values,
);

// @ts-expect-error A misspelt setting.
option("-a", { type: integer(), defualt: 1 });
// @ts-expect-error A misspelt setting.
flag("-a", { description: "", negateable: true });
// @ts-expect-error A misspelt setting.
command({ name: "a", parser: { abbreviation: true } });
// @ts-expect-error A misspelt setting.
command({ name: "a", comands: {} });
// @ts-expect-error A default outside the choice.
option("-a", { type: choice(["low", "high"]), default: "mid" });
// @ts-expect-error A default of another type.
option("-a", { default: 1 });
// @ts-expect-error A list needs a list.
option("-a", { multiple: true, default: "x" });
// @ts-expect-error One value cannot have a list.
positional({ default: ["x"] });
// @ts-expect-error A fallback of another type.
option("-a", { type: integer(), fallback: "1" });
// @ts-expect-error No arity.
option("-a", { arity: "many" });
// @ts-expect-error No such subcommand.
command({ commands: { a: command() }, defaultCommand: "b" });
// @ts-expect-error No such message.
command({ locales: { fr: { messages: { usgae: "" } } } });
// @ts-expect-error No such key.
sourceOf(result, "verbos");
// @ts-expect-error The files are required.
toArgv(tree, { subcommand: { name: "add", values: {} } });
// @ts-expect-error A flag is no string.
toArgv(tree, { values: { verbose: "yes" } });

// What may be one of two things is typed as either.
declare const someNumber: number;
declare const someRange: `${number}..${number}`;
const pairs = keyValue();
const loose = {
  arity: option("-a", { arity: someNumber, required: true }),
  stillList: option("-b", { arity: someNumber, multiple: true }),
  range: positional({ arity: someRange }),
  reused: option("-c", { type: { parse: pairs.parse }, required: true }),
  relabelled: option("-d", { type: { ...pairs, label: "NAME=TEXT" } }),
  bareKey: option("-e", { type: keyValue({ fallback: null }) }),
  sameKind: option("-f", { type: keyValue({ value: integer(), fallback: 1 }) }),
  marked: option("-g", { fallback: true, default: false }),
  markedNumber: option("-i", { type: integer(), fallback: true }),
  markedList: option("-j", { fallback: null, multiple: true }),
  defaultMap: option("-k", { type: keyValue(), default: new Map([["a", "b"]]) }),
  flagged: option("-l", { type: boolean(), fallback: true, default: false }),
};
exactly<{
  arity: string | string[];
  stillList: string[];
  range: string | string[] | undefined;
  reused: [key: string, value: string];
  relabelled: Map<string, string>;
  bareKey: Map<string, string | null>;
  sameKind: Map<string, number>;
  marked: string | boolean;
  markedNumber: number | true | undefined;
  markedList: (string | null)[];
  defaultMap: Map<string, string>;
  flagged: boolean;
}>()(parse(command({ args: loose })).values);
const sometimes = {
  split: option("-a", { split: unknownSwitch ? "," : undefined, required: true }),
  arity: option("-b", { arity: unknownSwitch ? 2 : undefined, required: true }),
  index: positional({ index: unknownSwitch ? "1..*" : undefined, required: true }),
  optional: positional({ required: unknownSwitch ? false : undefined }),
  required: positional({ required: unknownSwitch ? true : undefined }),
};
exactly<{
  split: string | string[];
  arity: string | string[];
  index: string | string[];
  optional: string | undefined;
  required: string;
}>()(parse(command({ args: sometimes })).values);
option("-a", { type: keyValue(), onMatch: ([, value]) => exactly<string>()(value) });
// @ts-expect-error With no type, the value would be text.
option("-a", { type: unknownSwitch ? integer() : undefined });
// @ts-expect-error The value would be a Map, and not a pair.
export const plain: Converter<[string, string]> = keyValue();
// @ts-expect-error Without a fallback, this is more likely meant as a flag.
option("-a", { default: false });

// A program may keep converters of any kind together, and wrap a constructor.
export const registry: Record<string, Converter<unknown>> = { n: integer(), map: keyValue() };
function required<T>(names: string, type: Converter<T>) {
  return option(names, { type, required: true });
}
const shared = { description: "Shared", global: true };
const wrapped = { n: required("-n", integer()), s: option("-s", shared), t: option("-t", {}) };
exactly<{ n: number; s: string | undefined; t: string | undefined }>()(
  parse(command({ args: wrapped })).values,
);
option<number>("-a", { type: integer(), fallback: 1 });
option<string>("-a", { description: "Text" });
keyValue<string, number>({ value: integer(), fallback: 1 });

const more = command({
  args: {
    any: positional({ arity: "*", onMatch: (word) => exactly<string>()(word) }),
    span: positional({ index: "*", type: integer(), hyphenValues: "unknown" }),
    cut: option("-c", { split: (text) => text.split(" "), default: ["a"] }),
    old: option("-o, --old", { overwrite: true, deprecated: { "--old": "use -o" } }),
    rest: passthrough({ required: true, fromUnknown: true }),
    pick: oneOf({ logging: mixin(Logging), quiet: flag("-q") }, { required: true }),
  },
  formatError: (error) => JSON.stringify(error.toJSON().code),
});
exactly<{
  any: string[];
  span: number[];
  cut: string[];
  old: string | undefined;
  rest: string[];
  pick: { kind: "logging"; value: Logging } | { kind: "quiet"; value: boolean };
}>()(parse(more).values);
// @ts-expect-error The passthrough is required.
toArgv(command({ args: { rest: passthrough({ required: true }) } }), { values: {} });

class Git {
  @arg(command({ args: addArgs })) add(_values: Infer<typeof addArgs>, _context: Context): void {}
  @arg(command()) status(): void {}
  // @ts-expect-error The files are a list.
  @arg(command({ args: addArgs })) wrong(_values: { files: string }): void {}
}
fromClass(Git, { defaultCommand: "status" });

// Settings that may be absent, and keys that look like numbers.
declare const maybe: { default: string } | undefined;
const unsure = parse(
  command({
    args: {
      port: option("--port", { type: integer(), ...(unknownSwitch ? { default: 80 } : {}) }),
      name: option("--name", maybe),
      include: option("-I", { description: "", ...(unknownSwitch ? { multiple: true } : {}) }),
      token: option("--token", { ...(unknownSwitch && { required: true }) }),
      file: positional(maybe),
      family: oneOf({ 4: flag("-4"), 6: flag("-6") }, { required: true }),
      login: group({ a: flag("-a") }, { ...(unknownSwitch && { required: true }) }),
    },
    commands: { 1: command() },
  }),
);
exactly<{
  port: number | undefined;
  name: string | undefined;
  include: string | string[] | undefined;
  token: string | undefined;
  file: string;
  family: { kind: "4"; value: boolean } | { kind: "6"; value: boolean };
  login: { a: boolean } | undefined;
}>()(unsure.values);
exactly<"1" | undefined>()(unsure.subcommand?.name);
// @ts-expect-error The converter is not called.
option("--port", { type: integer });
// @ts-expect-error Nor is this one.
positional({ type: date });

// Async converters give the awaited type.
const length = async (text: string) => text.length;
const remote: AsyncProvider = { name: "remote", load: async () => async () => "1" };
const waiting = command({
  args: {
    one: option("--one", { type: length }),
    many: option("--many", { type: length, multiple: true }),
    preset: option("--preset", { type: length, default: 1 }),
    own: positional({ type: { parse: length } }),
    pairs: option("-D", { type: keyValue({ value: length }) }),
    checked: option("--checked", {
      type: length,
      required: true,
      validate: async (value) => void exactly<number>()(value),
    }),
  },
  providers: [remote],
  version: async () => "1.0",
  validate: async ({ own }) => (own > 1 ? "too long" : undefined),
});
exactly<Promise<ReturnType<typeof parseWaiting>>>()(parseAsync(waiting));
function parseWaiting() {
  return parse(waiting);
}
parseAsync(waiting, [], { prompt: async () => "answer" }).then(({ values }) => {
  exactly<number | undefined>()(values.one);
  exactly<number[]>()(values.many);
  exactly<number>()(values.preset);
  exactly<number>()(values.own);
  exactly<Map<string, number>>()(values.pairs);
  exactly<number>()(values.checked);
});
// @ts-expect-error A default has the awaited type.
option("--n", { type: length, default: Promise.resolve(1) });
// @ts-expect-error Only `run` and `parseAsync` wait for a prompt.
parse(waiting, [], { prompt: async () => "answer" });
// @ts-expect-error Nothing waits for `onError`.
command({ onError: async () => 1 });
// @ts-expect-error Nor for `formatError`.
command({ formatError: async () => "" });

// Resources, and values by their argument.
declare const context: Context;
const zone = option("--zone", { type: choice(["eu", "us"]), default: "eu", global: true });
exactly<"eu" | "us">()(valueIn(context, zone));
exactly<number | undefined>()(valueIn(context, option("-n", { type: length })));
exactly<boolean>()(valueIn(context, flag("-v")));
// @ts-expect-error It takes the argument, not its key.
valueIn(context, "zone");
const connection = resource({
  open: async (inner) => ({ zone: valueIn(inner, zone) }),
  close(value, failure) {
    exactly<{ zone: "eu" | "us" }>()(value);
    exactly<unknown>()(failure);
  },
});
exactly<Promise<{ zone: "eu" | "us" }>>()(connection(context));
exactly<Promise<number>>()(resource({ open: () => Date.now() })(context));
// @ts-expect-error A resource belongs to a run.
connection();

// A lazy command has the types of what it loads.
const pods = command({ args: { all: flag("-a") }, commands: { top: command() } });
const cluster = command({
  commands: {
    direct: lazy({ load: async () => command({ args: { n: positional({ type: integer() }) } }) }),
    module: lazy({ aliases: ["m"], load: async () => ({ default: pods, other: 1 }) }),
  },
  defaultCommand: "module",
});
parseAsync(cluster).then(({ subcommand }) => {
  exactly<"direct" | "module" | undefined>()(subcommand?.name);
  if (subcommand?.name === "direct") exactly<{ n: number }>()(subcommand.values);
  if (subcommand?.name !== "module") return;
  exactly<{ all: boolean }>()(subcommand.values);
  exactly<"top" | undefined>()(subcommand.subcommand?.name);
});
exactly<Promise<typeof cluster>>()(loadAll(cluster));
// @ts-expect-error The module has no default export.
lazy({ load: async () => ({ pods }) });

invoke(cluster, "m -a").then(({ code, stdout, returned }) => {
  exactly<number>()(code);
  exactly<string>()(stdout);
  exactly<unknown>()(returned);
});

// A computed default, a chain and relations.
const source = positional();
const linked = parse(
  command({
    args: {
      source,
      out: option("-o", { defaultFrom: (read) => `${read(source)}.o` }),
      jobs: option("-j", { type: integer(), defaultFrom: (read) => read(source).length }),
      into: positional({ defaultFrom: () => ".", global: true }),
      color: flag("--color", { negatable: "--plain", providers: false }),
      size: option("-s", { arity: 2, label: ["W", "H"], envFile: "S", details: "More." }),
    },
    relations: { color: { conflicts: ["out"], requires: ["size"], implies: { jobs: 1 } } },
    chain: true,
    commands: { pods, inner: command({ chain: true, commands: { pods } }) },
  }),
);
exactly<{
  source: string;
  out: string;
  jobs: number;
  into: string;
  color: boolean;
  size: string[];
}>()(linked.values);
for (const link of linked.subcommands) {
  if (link.name === "pods") exactly<typeof link.values>()(parse(pods).values);
  else exactly<"pods"[]>()(link.subcommands.map(({ name }) => name));
}
// @ts-expect-error Only a chain has a list.
parse(pods).subcommands;
// @ts-expect-error The computed default is of another type.
option("-j", { type: integer(), defaultFrom: () => "1" });
// @ts-expect-error No argument has that key.
command({ args: { a: flag("-a") }, relations: { a: { conflicts: ["b"] } } });
// @ts-expect-error No argument has that key.
command({ args: { a: flag("-a") }, relations: { b: {} } });
// @ts-expect-error The implied value is of another type.
command({ args: { a: flag("-a"), b: flag("-b") }, relations: { a: { implies: { b: 1 } } } });
