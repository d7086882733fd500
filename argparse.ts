/*! argparse.ts 1.0.0: a typed command-line parser in one file. MIT licence; its text is at the end.
 *
 * Copy this file into your tree and import it. It runs on Node 20.16+, Deno 2 and Bun, and needs TypeScript 5.4+.
 * The manual and newer copies come with the package "argparse-single".
 *
 *   import { command, flag, integer, option, positional, run } from "./argparse.ts";
 *
 *   await run(command({
 *     name: "greet",
 *     args: {
 *       loud: flag("-l, --loud", { description: "Shout" }),
 *       times: option("-n, --times", { type: integer({ min: 1 }), default: 1 }),
 *       name: positional({ description: "Whom to greet" }),
 *     },
 *     run({ loud, times, name }) {
 *       for (let i = 0; i < times; i++) console.log(loud ? `HELLO, ${name}!` : `Hello, ${name}.`);
 *     },
 *   }));
 *
 * Contents. Each section uses only those above it; search for "== Name" to jump.
 *
 *   Messages        Every word that the parser says to a user
 *   Public types    Settings, results and the host
 *   Inference       From settings to the types of values
 *   Errors          The three error classes, quoting and suggestions
 *   Host            The only code that touches Node, Deno or Bun
 *   Converters      Text to values: integer(), choice(), date() and the rest
 *   Spec            The constructors: flag(), option(), command() and the rest
 *   Model           A spec, checked and indexed
 *   Words           argv and @files as one stream
 *   Scanner         Words to tokens
 *   Values          Tokens, the environment, defaults and prompts to a result
 *   Providers       envPrefix() and configFile()
 *   Description     A model as plain data: describeCommand()
 *   Layout          Widths, wrapping, tables and colour
 *   Help            Help and error screens
 *   Entry points    parse(), parseOrExit(), run() and verify()
 *   Traces          scan() and explain()
 *   Completion      complete() and the shell scripts
 *   Manuals         manPage() and markdown()
 *   Way back        toArgv()
 *   Classes         @arg, mixin() and fromClass()
 *
 * Terms: a *word* is an entry of argv or of an @file. An *argument* is what an author declares, and a *slot* is its
 * checked form. A *token* is a word, or a part of one, once the scanner knows what it is.
 */

// == Messages =========================================================================================================
// Every word that the parser says to a user. What the user typed arrives here already quoted and escaped.

const ENGLISH = {
  // Help
  usage: "Usage",
  arguments: "Arguments",
  options: "Options",
  globalOptions: "Global options",
  commands: "Commands",
  examples: "Examples",
  exitCodes: "Exit codes",
  manualName: "Name",
  manualSynopsis: "Synopsis",
  manualDescription: "Description",
  heading: (title: string): string => `${title}:`,
  /** Sees every placeholder in help, such as OPTIONS, COMMAND and PATH. */
  label: (label: string): string => label,
  helpOption: "Show this help and exit",
  versionOption: "Show the version and exit",
  completionOption: "Print the completion script for a shell",
  helpCommand: "Show the help of a command",
  defaultNote: (value: string): string => `[default: ${value}]`,
  choicesNote: (choices: string): string => `[choices: ${choices}]`,
  envNote: (variable: string): string => `[env: ${variable}]`,
  aliasesNote: (aliases: string): string => `[aliases: ${aliases}]`,
  requiredNote: "[required]",
  deprecatedNote: (advice: string): string => `[deprecated${advice && `: ${advice}`}]`,
  defaultCommandNote: "[default]",
  // Faults in a command line
  error: "error:",
  warning: "warning:",
  tip: "tip:",
  seeHelp: (line: string): string => `Run '${line}' for more.`,
  didYouMean: (word: string): string => `did you mean ${word}?`,
  deprecated: (name: string, advice: string): string => `${name} is deprecated${advice && `: ${advice}`}`,
  unknownOption: (name: string): string => `unknown option ${name}`,
  wrongDash: (name: string, dash: string): string => `unknown option ${name}: it starts with the dash ${dash}, not '-'`,
  belongsBefore: (name: string, command: string): string => `${name} goes before ${command}`,
  unknownCommand: (name: string): string => `unknown command ${name}`,
  ambiguous: (word: string, candidates: string): string => `${word} is ambiguous: it could be ${candidates}`,
  missingValue: (name: string, count: number): string => `${name} needs ${count > 1 ? `${count} values` : "a value"}`,
  attachValue: (example: string): string => `to give a value that looks like an option, write ${example}`,
  unexpectedValue: (name: string): string => `${name} takes no value`,
  wrongCount: (name: string, count: number): string => `${name} cannot take ${count} value${count === 1 ? "" : "s"}`,
  invalidValue: (text: string, name: string, reason: string): string => `invalid value ${text} for ${name}: ${reason}`,
  invalidSecret: (name: string): string => `invalid value for ${name} (a secret, so it is not shown)`,
  refused: (name: string, reason: string): string => `invalid value for ${name}: ${reason}`,
  repeatedOption: (name: string): string => `${name} can be given only once`,
  missingRequired: (names: string): string => `missing required ${names}`,
  missingCommand: (names: string): string => `missing command: expected one of ${names}`,
  unexpectedArgument: (word: string): string => `unexpected argument ${word}`,
  conflict: (name: string, other: string): string => `${name} cannot be used with ${other}`,
  envDenied: (option: string): string => `the environment could not be read; run Deno with ${option}`,
  noAnswer: (name: string): string => `the input ended before a value for ${name}`,
  // Faults in files
  cannotRead: (path: string, reason: string): string => `cannot read ${path}: ${reason}`,
  noSuchFile: "no such file or directory",
  notFile: "it is a directory",
  notDirectory: "it is not a directory",
  noPermission: "permission denied",
  escapeAt: "to pass a word that starts with '@', double the '@'",
  badEncoding: (encoding: string): string => `the text is not valid ${encoding}`,
  nulByte: "the text holds a NUL byte, so it may be binary, or UTF-16 with no byte-order mark",
  saveAsUtf8: "save the file as UTF-8; it may be in a code page such as Windows-1252",
  openQuote: (mark: string): string => `the quote ${mark} is not closed on its line`,
  escapedQuote: 'a backslash before " makes the quote literal; write \\\\" to end a path',
  fileCycle: (chain: string): string => `@files include each other: ${chain}`,
  tooDeep: (limit: number): string => `nested more than ${limit} levels deep`,
  tooManyFiles: (limit: number): string => `more than ${limit} @files are read`,
  tooManyBytes: (mebibytes: number): string => `the input is larger than ${mebibytes} MiB`,
  tooManyWords: (limit: number): string => `the input holds more than ${limit} words`,
  badJson: (expected: string): string => `broken JSON: expected ${expected}`,
  jsonValue: "a value",
  jsonKey: "a key in double quotes",
  jsonString: "a string that closes on its line, with each backslash doubled",
  jsonEnd: "the end of the file",
  badProperty: "expected 'key = value' or 'key: value'",
  unicodeEscape: "backslashes are literal here, so a \\u escape is ambiguous; write the character itself",
  unknownEntry: (entry: string): string => `unknown entry ${entry}`,
  ambiguousEntry: (entry: string): string => `the entry ${entry} names more than one argument`,
  repeatedEntry: (entry: string): string => `the entry ${entry} is set twice`,
  badEntry: (entry: string): string => `the entry ${entry} cannot hold this kind of value`,
  // Refusals of converters
  expectedPattern: (pattern: string): string => `expected text that matches ${pattern}`,
  expectedChar: "expected one character, such as x",
  expectedInteger: "expected an integer, such as 42",
  expectedNumber: "expected a number, such as 1.5",
  expectedDecimal: "expected a decimal number, such as 19.99",
  noComma: (expected: string): string => `${expected}, with no comma`,
  atLeast: (min: string): string => `expected at least ${min}`,
  atMost: (max: string): string => `expected at most ${max}`,
  expectedBoolean: "expected true or false (or yes/no, on/off, 1/0)",
  expectedChoice: (choices: string): string => `expected one of ${choices}`,
  expectedDate: "expected an ISO 8601 date that exists, such as 2026-03-04 or 2026-03-04T10:30:00Z",
  expectedTime: "expected a time of day, such as 14:30 or 14:30:15",
  expectedDuration: "expected a duration, such as 1h30m, 250ms or PT1H",
  expectedByteSize: "expected a whole number of bytes, such as 512, 10MB or 4KiB",
  expectedUrl: "expected a URL, such as https://example.com/",
  expectedProtocol: (protocols: string): string => `expected a URL that starts with ${protocols}`,
  expectedRegexp: "expected a regular expression, such as ^a.*z$",
  expectedJson: 'expected JSON, such as {"a": 1}',
  expectedUuid: "expected a UUID, such as 123e4567-e89b-12d3-a456-426614174000",
  expectedIp: "expected an IP address, such as 192.0.2.1 or 2001:db8::1",
  expectedCharset: "expected a character set, such as utf-8",
  expectedPath: "expected a path, such as notes.txt",
  expectedKeyValue: (assignment: string): string => `expected a key and a value, such as name${assignment}value`,
  // Traces
  traceWords: "Words",
  traceValues: "Values",
  traceOption: (name: string): string => `option ${name}`,
  traceValue: (name: string): string => `value of ${name}`,
  traceCommand: "subcommand",
  traceTerminator: "end of options",
  traceSurplus: "positional",
  traceWord: (index: number): string => `argv[${index}]`,
  tracePrompt: "prompt",
  traceDefault: "default",
  traceAbsent: "not given",
};

/** The built-in words, by key. A catalogue in `locales` replaces any of them.
 * @example const french: Partial<Messages> = { usage: "Utilisation", unknownOption: (name) => `option ${name} ?` }; */
export type Messages = typeof ENGLISH;

// == Public types =====================================================================================================
// What an author writes and gets back. No logic.

/** The outside world. An entry point takes any part of it, and uses the real one for the rest.
 * @example parse(app, [], { env: { PORT: "80" } }) */
export interface Host {
  readonly env: Readonly<Record<string, string | undefined>>;
  /** The file's bytes, or its first `maxBytes` if it is longer. Throws if it cannot be read. */
  readFile(path: string, maxBytes: number): Uint8Array;
  /** `undefined` if nothing is there. A pipe or a device counts as a file. */
  fileKind(path: string): "file" | "directory" | undefined;
  /** One line of input, or `undefined` at the end of input. */
  prompt(text: string, settings: { readonly secret: boolean }): string | undefined;
  /** Whether standard input is a terminal, so that a missing value may be asked for. */
  readonly interactive: boolean;
  stdout(text: string): void;
  stderr(text: string): void;
  /** The terminal's width, or 0 if it is unknown. */
  readonly columns: number;
  readonly color: boolean;
  /** Such as "fr-CA" or "fr_CA.UTF-8". */
  readonly locale: string;
  setExitCode(code: number): void;
  exit(code: number): void;
}

/** Where a value or a fault came from. `index` counts words of argv from 0, and `line` counts from 1.
 * @example { from: "file", path: "args.txt", line: 3 } */
export type Source =
  | { readonly from: "argv"; readonly index: number }
  | FileLine
  | { readonly from: "env" | "provider"; readonly name: string }
  | { readonly from: "prompt" | "default" };
type FileLine = { readonly from: "file"; readonly path: string; readonly line: number };

/** The host, and the words of the user's language. Reading `messages` may read the locale, so do it only to refuse. */
type Surroundings = { readonly host: Host; readonly messages: Messages };

/** Turns text into a value, and throws to refuse it. The built-in converters have this same shape.
 * @example const hex: Converter<number> = { parse: (text) => Number(`0x${text}`), format: (n) => n.toString(16) }; */
export interface Converter<T> {
  parse(text: string, context: Surroundings): T;
  /** The inverse of `parse`, for defaults in help and for `toArgv`. `String` if left out. */
  format?(value: T): string;
  /** An option's placeholder in help. */
  readonly label?: string;
  /** The accepted texts, for help and completion. */
  readonly candidates?: readonly string[];
  /** Whether shells complete it as a path. */
  readonly files?: boolean | "directory";
}

/** The part of Standard Schema (zod, valibot, arktype) that is needed here. */
type Schema<T> = {
  readonly "~standard": {
    readonly validate: (text: unknown) => unknown;
    readonly types?: { readonly output: T } | undefined;
  };
};

/** `"~standard"?: never` keeps a schema that also has a `parse` method from being typed as a converter. */
type ValueType<T> = Schema<T> | ((Converter<T> | ((text: string) => T)) & { readonly "~standard"?: never });

/** A count or a place, or a range of them: 2, "0..1", "1..*". */
type Range = number | `${number}` | `${number}..${number | "*"}`;
type Candidate = { value: string; description: string };
/** What `consume` reads from. `push` puts words in front of those that are left. */
type WordReader = { peek(): string | undefined; next(): string | undefined; push(...words: string[]): void };
/** A message to refuse, or nothing to accept. */
// biome-ignore lint/suspicious/noConfusingVoidType: a function with no return statement accepts
type Verdict = string | undefined | void;

/** Settings of every argument. */
interface CommonSettings<Value> {
  description?: string;
  /** The key of the description in `locales`. By default its path and key, such as "remote.add.url". */
  descriptionKey?: string;
  /** Lists it under a heading of its own in help. */
  heading?: string;
  /** Its place in help: lower comes first, and the default is 0. */
  order?: number;
  hidden?: boolean;
  /** Sees the final value, unless that is the default. Returns a message to refuse it. */
  validate?(value: Value): Verdict;
}

/** Settings of every argument that has a row in help. */
interface RowSettings<Value> extends CommonSettings<Value> {
  /** The value's placeholder in help. */
  label?: string;
  /** Stands for the argument in help exactly as written. */
  usage?: string;
  /** Shown in place of the default; `false` hides it. */
  defaultLabel?: string | false;
  /** Warns when it is used. A text says what to use instead. */
  deprecated?: boolean | string;
  row?: RowWriter;
}

interface NamedSettings<Value, Each> extends RowSettings<Value> {
  /** Also works after any subcommand below. */
  global?: boolean;
  /** The environment variable to read when the command line gives no value. */
  env?: string;
  /** Called for each appearance, as it is scanned. May throw an `ExitRequest`. */
  onMatch?(value: Each): void;
}

interface FlagSettings<Default> extends NamedSettings<boolean, boolean> {
  /** `null` tells "not given" from "false". */
  default?: Default;
  required?: boolean;
  /** Each `--x` gains `--no-x`. */
  negatable?: boolean;
}

/** Settings of options and positionals. Each one that changes the value's type has a type parameter. */
interface ValueSettings<T, Default, Needed, Many, Arity, Split> {
  /** A converter, a function that throws to refuse, or a Standard Schema. */
  type?: ValueType<T>;
  /** The value when none is given. Given values replace it. */
  default?: Default;
  required?: Needed;
  /** Gives a list. An option then takes one value each time it appears. */
  multiple?: Many;
  /** Values per appearance: 2, "0..1", "1..3", "1..*". */
  arity?: Arity;
  /** Cuts each value into the items of a list. */
  split?: Split;
  /** The environment variable to read when the command line gives no value. */
  env?: string;
  /** Asks for the value when the option is given bare, or when it is required and missing on a terminal. */
  prompt?: boolean | string;
  /** Turns echo off at the prompt, and keeps the value out of errors, traces and help. */
  secret?: boolean;
  /** Candidates for shell completion. */
  complete?(prefix: string): readonly (string | { value: string; description?: string })[];
}

interface OptionSettings<T> {
  /** Makes the value optional, and is the value when the option is given bare. */
  fallback?: T;
  /** An optional value counts only in the same word: `--color=never`. */
  attached?: boolean;
  /** The value may be any word, even a known option or `--`. */
  hyphenValues?: boolean;
  /** Reads the option's values itself and returns their texts, or `undefined` to let the usual reading go on. */
  consume?(words: WordReader): readonly string[] | undefined;
}

interface GroupSettings<Value, Needed, Many> extends CommonSettings<Value> {
  required?: Needed;
  /** Gives a list of rounds. A new one starts when a one-value member repeats or, in a `oneOf`, at each member. */
  multiple?: Many;
}

/** All the settings at once, as the code sees them when their types have done their work. */
type Settings = NamedSettings<unknown, unknown> &
  ValueSettings<unknown, unknown, boolean, boolean, Range, string | RegExp> &
  OptionSettings<unknown> & { negatable?: boolean; index?: Range };

type Kind = "flag" | "counter" | "option" | "positional" | "passthrough" | "unmatched" | "group" | "oneOf" | "mixin";

/** One argument, from `flag`, `option` or another constructor. `Input` is what `toArgv` takes for it, and `Each` is
 * the value of one appearance. The fields are this file's own business.
 * @example const port: Argument<number> = option("--port", { type: integer(), default: 80 }); */
export interface Argument<Value = unknown, Input = unknown, Each = unknown> {
  readonly kind: Kind;
  readonly names: string;
  readonly settings: object;
  readonly members: Arguments | undefined;
  /** From an annotated class: the argument that this one was made from, and whether a method takes each repeat. */
  readonly origin?: Argument;
  readonly repeats?: boolean;
  /** Only for the compiler. */
  readonly "~types"?: { readonly value: Value; readonly input: Input; readonly each: Each };
}

type Arguments = { readonly [key: string]: Argument };

/** A command, from `command` or `fromClass`. `Input` is what `toArgv` takes. The fields are this file's own business.
 * @example const app: Command<{ all: boolean }> = command({ args: { all: flag("-a") } }); */
export interface Command<Values = unknown, Subcommand = unknown, Input = unknown> {
  readonly settings: object;
  /** Set by `fromClass`: the arguments of a new instance, and the way to fill it. */
  readonly instantiate?: () => Instance;
  /** Only for the compiler. */
  readonly "~types"?: { readonly values: Values; readonly subcommand: Subcommand; readonly input: Input };
}

type Commands = { readonly [name: string]: Command };
type Fields = Record<string, unknown>;
type Instance = { args: Arguments; handler: Handler<unknown> | undefined; fill(values: Fields, given: Given): object };
/** Whether anything gave a value to the argument at a dotted key. */
type Given = (key: string) => boolean;

/** What `parse` returns. `subcommand` has the same shape, and its `name` tells which one it is.
 * @example if (result.subcommand?.name === "add") console.log(result.subcommand.values.files); */
export interface ParseResult<Values = unknown, Subcommand = unknown, Name = string> {
  name: Name;
  values: Values;
  subcommand: Subcommand | undefined;
}

interface AnyResult extends ParseResult<Fields, AnyResult> {}

/** The second parameter of `run`, `before` and `after`.
 * @example run(values, context) { context.host.stdout(context.help()); } */
export interface Context {
  /** The whole result, from the root. */
  readonly result: AnyResult;
  /** The parent command's values. */
  readonly parent: Readonly<Fields> | undefined;
  readonly host: Host;
  /** This command's help, as `--help` would print it. */
  help(): string;
}

type Handler<Values> = (values: Values, context: Context) => unknown;

interface ParserSettings {
  /** Between a name and its value. "=" by default. */
  separator?: string;
  /** Reads `-vfo out` as `-v -f -o out`. On by default. */
  clusters?: boolean;
  /** A unique prefix names a long option or a subcommand. */
  abbreviations?: boolean;
  ignoreCase?: boolean;
  /** A one-value option may repeat, and the last wins. */
  overwrite?: boolean;
  /** POSIX order: from the first positional on, every word is a positional. */
  stopAtPositional?: boolean;
  /** Replaces a word `@path` by the words of that file. Leave it off where argv is not trusted. */
  argFiles?: boolean | { format?: "words" | "lines"; encoding?: string };
}

/** `path` leads from the command that lists the provider to the argument's command. */
type Query = { readonly key: string; readonly names: readonly string[]; readonly path: readonly string[] };
/** The long form says where the texts came from, and with `split: false` that they are items already. */
type Answer = string | readonly string[] | { texts: readonly string[]; name: string; split?: boolean } | undefined;
type LookUp = (query: Query) => Answer;
/** `valueOf` gives an argument's value from the command line, `env`, the providers before this one or its default. */
type LoadContext = Surroundings & { readonly command: Command; valueOf(key: string): unknown };

/** A source of values: a look-up, or a named loader that makes one for each parse.
 * @example const saved: Provider = ({ key }) => preferences.get(key); */
export type Provider = LookUp | { readonly name: string; load(context: LoadContext): LookUp };

type Catalogue = { messages?: Partial<Messages>; descriptions?: Readonly<Record<string, string>> };
type Completion = {
  readonly option: Argument;
  respond(command: Command, shell: string, argv: readonly string[], host: Host): string;
};

interface CommandSettings<Values = unknown, Names = string> {
  /** The program's name; by default the script's. A subcommand is named by its key in `commands`. */
  name?: string;
  aliases?: readonly string[];
  /** Adds `-V, --version`. */
  version?: string | (() => string);
  description?: string;
  descriptionKey?: string;
  hidden?: boolean;
  deprecated?: boolean | string;
  /** The subcommand that takes over at the first word that this command cannot place. */
  defaultCommand?: Names;
  parser?: ParserSettings;
  providers?: readonly Provider[];
  /** Returns a message to refuse a combination of values. */
  validate?(values: Values): Verdict;
  run?: Handler<Values>;
  /** Runs ahead of the handlers, root first. */
  before?: Handler<Values>;
  /** Runs behind the handlers, root last, even after a failure. */
  after?: Handler<Values>;
  /** Whose handlers on the path run. "last" by default. */
  dispatch?: "last" | "first" | "all";
  /** Maps an error to an exit code, or returns nothing to leave it alone. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a function with no return statement maps nothing
  onError?(error: unknown): number | undefined | void;
  /** `false` removes `--help` and the `help` command. */
  help?: HelpSettings | false;
  /** Translations, by language tag. */
  locales?: Readonly<Record<string, Catalogue>>;
  /** `shellCompletion()`, on the root. */
  completion?: Completion;
}

type Heading = "usage" | "arguments" | "options" | "globalOptions" | "commands" | "examples" | "exitCodes";
type Section = Exclude<Heading, "globalOptions"> | "header" | "description" | "footer";
type Role = "heading" | "name" | "label" | "note" | "error" | "warning" | "tip";
type Row = { term: string; text: string };
type RowWriter = (argument: ArgumentInfo, standard: Row, layout: Layout) => Row | string;

/** How help looks. All but its texts pass down to subcommands.
 * @example command({ help: { sort: true, footer: "See also: git(1)", theme: { heading: "bold,green" } } }) */
export interface HelpSettings {
  /** "-h, --help" by default. */
  names?: string;
  /** "-V, --version" by default; "" for none. */
  versionNames?: string;
  header?: string;
  footer?: string;
  examples?: readonly (string | { command: string; description?: string })[];
  exitCodes?: Readonly<Record<number, string>>;
  /** Shown as written. */
  headings?: Readonly<Partial<Record<Heading, string>>>;
  synopsis?: "short" | "detailed" | readonly string[];
  sort?: boolean | ((a: ArgumentInfo, b: ArgumentInfo) => number);
  /** Stands before each required option. */
  requiredMarker?: string;
  showDefaults?: boolean;
  columns?: number;
  /** Styles by role, such as "bold,red". */
  theme?: Readonly<Partial<Record<Role, string>>>;
  /** Rewrites each argument's row, or returns it finished. */
  row?: RowWriter;
  sections?: readonly (Section | ((command: CommandInfo, layout: Layout) => string))[];
}

/** The tools that help is drawn with, for an author's own rows and sections.
 * @example help: { sections: ["usage", (command, layout) => layout.wrap(command.description, 4)] } */
export interface Layout {
  readonly columns: number;
  /** Wraps to the columns, behind `indent` spaces. */
  wrap(text: string, indent?: number): string;
  /** Two aligned columns. A string is a finished row. */
  table(rows: readonly (Row | string)[]): string;
  /** Styles text by a role of the theme, or by styles such as "bold,red". Does nothing without colour. */
  style(role: Role | (string & {}), text: string): string;
}

/** An argument as plain data. A text that it lacks is "".
 * @example describeCommand(app).arguments.map((argument) => argument.term) // ["-w, --wrap <COLS>", ...] */
export interface ArgumentInfo {
  kind: Kind;
  key: string;
  names: string[];
  label: string;
  /** The left column of its row, such as "-w, --wrap <COLS>". */
  term: string;
  description: string;
  /** What follows the description, such as "[default: 76]". */
  notes: string[];
  /** Whether every command line needs it. */
  required: boolean;
  multiple: boolean;
  negatable: boolean;
  /** Values per appearance; `max` is null for any number. */
  arity: { min: number; max: number | null };
  choices: string[];
  /** As help shows it; null if there is none, or if it is hidden. */
  default: string | null;
  env: string;
  heading: string;
  order: number;
  hidden: boolean;
  deprecated: boolean;
  /** Whether it is a global option of a command above. */
  inherited: boolean;
  /** The groups around it, outermost first. */
  groups: { kind: Kind; key: string; description: string; required: boolean; multiple: boolean }[];
}

/** A command and all below it as plain data. A text that it lacks is "".
 * @example describeCommand(app).commands.map((command) => command.name) */
export interface CommandInfo {
  name: string;
  /** Subcommand names, from the root. */
  path: string[];
  /** What a user types to reach it, such as "git remote add". */
  fullName: string;
  aliases: string[];
  version: string;
  description: string;
  /** What follows the description in its parent's help. */
  notes: string[];
  hidden: boolean;
  deprecated: boolean;
  /** The lines of the synopsis. */
  usage: string[];
  header: string;
  footer: string;
  examples: { command: string; description: string }[];
  exitCodes: { code: number; description: string }[];
  arguments: ArgumentInfo[];
  commands: CommandInfo[];
}

/** One event of `scan`. `index` is the word's place in argv, and `offset` the letter's place in a cluster, from 0.
 * @example { kind: "option", key: "wrap", name: "-w", values: ["76"], index: 0, offset: 1 } // of "-dw76" */
export type ScanToken =
  | { kind: "option"; key: string; name: string; values: string[]; index: number; offset: number }
  | { kind: "positional"; text: string; index: number }
  | { kind: "command"; name: string; index: number }
  | { kind: "terminator"; index: number };

// == Inference ========================================================================================================
// From settings to the types of values. Only the compiler reads this section.

/** Makes a hover show `{ a: string }`, not the types that it was built from. */
type Plain<T> = { [K in keyof T]: T[K] } & {};

/** What `keyValue()` gives. The marker tells it from any other pair, since it makes the value a Map. */
type MapEntry<K, V> = [key: K, value: V] & { readonly "~entry"?: never };
type IsEntry<T> = unknown extends T ? false : "~entry" extends keyof T ? true : false;

/** `undefined`, 1 and "0..1" give false; 2 and "1..*" give true. */
type IsWide<Arity> = Arity extends undefined | 1 | "1" | "0..1" | "1..1" ? false : true;
/** An index of 0 gives false; "2..*" gives true. */
type IsSpan<Index> = Index extends `${string}..${string}` ? true : false;
type IsSet<Setting> = Setting extends undefined ? false : true;
type Either<A, B> = A extends true ? true : B;
type ListIf<IsList, T> = IsList extends true ? T[] : T;

/** Whether one appearance gives several items: `arity: 2` or `split: ","`. */
type Several<Arity, Split> = Either<IsWide<Arity>, IsSet<Split>>;

/** `number` gives `number`, or `number[]` for a list; `MapEntry<K, V>` gives `Map<K, V>`. */
type Shape<T, IsList> = IsEntry<T> extends true ? MapOf<T> : ListIf<IsList, T>;
type MapOf<T> = T extends [infer K, infer V] ? Map<K, V> : never;

/** A default may be readonly, since each result gets a copy. */
type DefaultOf<T, IsList> = IsEntry<T> extends true ? Readonly<MapOf<T>> : IsList extends true ? readonly T[] : T;

/** Adds `undefined` to one value that is neither required nor defaulted. A list or a map is empty instead. */
type ValueOf<T, IsList, Default, Needed> =
  | Shape<T, IsList>
  | (Either<IsEntry<T>, Either<IsList, Either<Needed, IsSet<Default>>>> extends true ? never : undefined);

/** What `toArgv` takes: it may be left out unless it is required. */
type InputOf<Value, Needed> = Needed extends true ? Value : Value | undefined;

/** A positional is required unless a setting says otherwise. */
type PositionalNeeded<Default, Needed, IsList, Arity> = Needed extends boolean
  ? Needed
  : Either<IsSet<Default>, Arity extends `0..${string}` ? true : Arity extends undefined ? IsList : false> extends true
    ? false
    : true;

type PositionalOf<T, IsList, Default, Needed> = Argument<
  ValueOf<T, IsList, Default, Needed>,
  InputOf<Shape<T, IsList>, Needed>,
  Shape<T, IsList>
>;

type TypesOf<A extends { readonly "~types"?: unknown }> = NonNullable<A["~types"]>;

/** `{ all: Argument<boolean> }` gives `{ all: boolean }`. */
type ValuesOf<A extends Arguments> = { -readonly [K in keyof A]: TypesOf<A[K]>["value"] } & {};

/** The same for `toArgv`, which needs only the required keys. */
type InputsOf<A extends Arguments> = Plain<
  { [K in keyof A]?: TypesOf<A[K]>["input"] } & {
    [K in keyof A as undefined extends TypesOf<A[K]>["input"] ? never : K]: TypesOf<A[K]>["input"];
  }
>;

/** `{ url: Argument<URL | undefined> }` gives `{ kind: "url"; value: URL }`: the chosen member has a value. */
type ChoiceOf<A extends Arguments, Side extends "value" | "input"> = {
  [K in keyof A]: { kind: K; value: Exclude<TypesOf<A[K]>[Side], undefined> };
}[keyof A];

/** A group is a list of rounds with `multiple`, and may be `undefined` without `required`. */
type GroupOf<Value, Input, Needed, Many> = Argument<
  ValueOf<Value, Many, undefined, Needed>,
  InputOf<ListIf<Many, Input>, Needed>,
  ListIf<Many, Value>
>;

/** `{ add: Command<V> }` gives a result whose `name` is "add"; several commands give a union. */
type SubcommandOf<C extends Commands> = {
  [K in keyof C & string]: ParseResult<TypesOf<C[K]>["values"], TypesOf<C[K]>["subcommand"], K>;
}[keyof C & string];

/** The second parameter of `toArgv`. */
type LineOf<Inputs, C extends Commands> = (NoKeys extends Inputs ? { values?: Inputs } : { values: Inputs }) & {
  subcommand?: { [K in keyof C & string]: { name: K } & TypesOf<C[K]>["input"] }[keyof C & string] | undefined;
};

type NoKeys = Record<never, never>;

/** The type of `values`, from the `args` or from a command.
 * @example const args = { all: flag("-a") }; function list(values: Infer<typeof args>) {} */
export type Infer<T extends Arguments | Command> = T extends Arguments
  ? ValuesOf<T>
  : T extends Command<infer Values>
    ? Values
    : never;

/** The runtime's own `URL` type where the project has one, and the essentials where it has not. */
type Url = typeof globalThis extends { URL: { prototype: infer U } } ? U : { href: string; protocol: string };

// == Errors ===========================================================================================================
// The three error classes, and the means to show what a user typed without harm.

/** What kind of fault a `UsageError` reports.
 * @example if (error.code === "unknown-command") runPlugin(); */
export type ErrorCode =
  | "unknown-option"
  | "unknown-command"
  | "ambiguous"
  | "missing-value"
  | "unexpected-value"
  | "invalid-value"
  | "repeated-option"
  | "missing-required"
  | "missing-command"
  | "unexpected-argument"
  | "conflict"
  | "bad-file"
  | "limit";

/** A fault in what the user gave. `run` and `parseOrExit` print it and give exit code 2.
 * @example throw new UsageError("nothing to commit", { tip: "add a file first" }); */
export class UsageError extends Error {
  override readonly name = "UsageError";
  readonly code: ErrorCode;
  readonly tip: string | undefined;
  readonly source: Source | undefined;
  /** Subcommand names, from the root to the command at fault. */
  path: readonly string[] = [];

  constructor(
    message: string,
    details: { code?: ErrorCode; tip?: string | undefined; source?: Source | undefined } = {},
  ) {
    const place = details.source && placeOf(details.source);
    super(place ? `${place}: ${message}` : message);
    this.code = details.code ?? "invalid-value";
    this.tip = details.tip;
    this.source = details.source;
  }
}

/** A request to print a text and end, as `--help` makes. The text goes to standard error unless the code is 0.
 * @example flag("--formats", { onMatch() { throw new ExitRequest(0, "json\nyaml\n"); } }) */
export class ExitRequest extends Error {
  override readonly name = "ExitRequest";
  readonly exitCode: number;
  readonly text: string;

  constructor(exitCode: number, text = "") {
    super(`exit with code ${exitCode}`);
    this.exitCode = exitCode;
    this.text = text;
  }
}

/** A mistake of the program's author, not of its user.
 * @example verify(command({ args: { a: flag("-x"), b: flag("-x") } })) // throws a SpecError */
export class SpecError extends Error {
  override readonly name = "SpecError";
}

function fault(code: ErrorCode, message: string, source?: Source, tip?: string): UsageError {
  return new UsageError(message, { code, source, tip });
}

/** "args.txt:3" or "APP_PORT", and "" where the user needs no telling. */
function placeOf(source: Source): string {
  if (source.from === "file") return `${printable(source.path, MAX_PATH)}:${source.line}`;
  return "name" in source ? printable(source.name, MAX_PATH) : "";
}

const MAX_WORD = 60;
const MAX_PATH = 240;
const MASK = "***";
/** What a terminal would obey or not show: control codes, odd spaces, and marks that reverse the text's direction. */
const UNPRINTABLE = /[^\n -~\xa1-\u200a\u200c-\u2027\u202f-\u2065\u206a-\ufefe\uff00-\uffff]/g;

function escapeControls(text: string): string {
  return text.replace(UNPRINTABLE, (char) => {
    const hex = char.charCodeAt(0).toString(16).padStart(2, "0");
    return hex.length === 2 ? `\\x${hex}` : `\\u${hex}`;
  });
}

/** One safe line of bounded length. */
function printable(text: string, limit: number): string {
  const short = text.length > limit ? `${text.slice(0, limit).replace(/[\ud800-\udbff]$/, "")}...` : text;
  return escapeControls(short).replaceAll("\n", "\\n");
}

function quote(text: string, limit = MAX_WORD): string {
  return `'${printable(text, limit)}'`;
}

function quoteAll(texts: readonly string[]): string {
  return texts.map((text) => quote(text)).join(", ");
}

function reasonOf(error: unknown): string {
  return printable(error instanceof Error ? error.message : String(error), 1000);
}

/** The system's code for an error, such as "ENOENT". */
function codeOf(error: unknown): unknown {
  return (error as { code?: unknown } | null | undefined)?.code;
}

function withoutPrefix(name: string): string {
  return name.replace(/^[^\w\x80-\uffff]+/, "");
}

/** A tip that names the candidate nearest to a mistyped word, if one is near enough to be meant. */
function suggest(messages: Messages, typed: string, candidates: Iterable<string>): string | undefined {
  if (typed.length > MAX_WORD) return undefined;
  const word = withoutPrefix(typed).toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.floor(word.length / 3) + 1;
  for (const candidate of candidates) {
    const other = withoutPrefix(candidate).toLowerCase();
    const isStart = word.length > 2 && other !== word && other.startsWith(word);
    const distance = isStart ? 1 : editDistance(word, other);
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best && messages.didYouMean(quote(best));
}

/** Counts insertions, deletions, replacements and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  const width = b.length + 1;
  const table: number[] = [];
  const at = (i: number, j: number): number => table[i * width + j] as number;
  for (let i = 0; i <= a.length; i++) {
    for (let j = 0; j <= b.length; j++) {
      let cost = i + j;
      if (i && j) cost = Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, at(i - 1, j - 1) + Number(a[i - 1] !== b[j - 1]));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) cost = Math.min(cost, at(i - 2, j - 2) + 1);
      table.push(cost);
    }
  }
  return at(a.length, b.length);
}

// == Host =============================================================================================================
// The only code that touches Node, Deno or Bun. Each part is reached on first use, since most of them cost
// milliseconds. Deno's own calls come first: there, `process.env` and `node:fs` cost far more than they do.

type NodeStream = { isTTY?: boolean; columns?: number; writableLength?: number; write(text: string): void };
type Reader = { readSync(buffer: Uint8Array): number | null; close?(): void };

interface NodeModules {
  fs: {
    openSync(path: string, flags: string): number;
    closeSync(descriptor: number): void;
    readSync(descriptor: number, buffer: Uint8Array): number;
    writeSync(descriptor: number, buffer: Uint8Array): number;
    statSync(path: string): { isDirectory(): boolean };
  };
  tty: { isatty(descriptor: number): boolean };
}

interface Runtime {
  process?: Record<"stdout" | "stderr", NodeStream> & {
    argv: string[];
    execArgv: string[];
    env: Host["env"];
    versions: { electron?: string };
    type?: string;
    defaultApp?: boolean;
    exitCode?: number | string | undefined;
    stdin: { setRawMode(raw: boolean): void };
    exit(code: number): void;
    getBuiltinModule<Name extends keyof NodeModules>(name: Name): NodeModules[Name];
  };
  Deno?: {
    args: string[];
    env: { get(name: string): string | undefined };
    permissions: { querySync(query: { name: "env"; variable?: string }): { state: string } };
    stdin: Reader & { isTerminal(): boolean; setRaw(raw: boolean): void };
    openSync(path: string): Reader;
    statSync(path: string): { isDirectory: boolean };
  };
  console: Record<"log" | "error", (text: string) => void>;
  URL: new (text: string) => Url;
  TextEncoder: new () => { encode(text: string): Uint8Array };
  TextDecoder: new (
    label: string,
    settings?: { fatal: boolean },
  ) => { encoding: string; decode(bytes?: Uint8Array, settings?: { stream: boolean }): string };
}

const runtime = globalThis as unknown as Runtime;
const MEBIBYTE = 1048576;

const DENO_ENV: Host["env"] = /* @__PURE__ */ new Proxy({}, { get: (_, name) => readDenoVariable(name) });

const REAL_HOST: Host = {
  get env() {
    return runtime.Deno ? DENO_ENV : (runtime.process?.env ?? {});
  },
  readFile: readRealFile,
  fileKind: realFileKind,
  prompt: askRealUser,
  get interactive() {
    return runtime.Deno?.stdin.isTerminal() ?? runtime.process?.getBuiltinModule("tty").isatty(0) ?? false;
  },
  stdout: (text) => writeReal("stdout", text),
  stderr: (text) => writeReal("stderr", text),
  get columns() {
    return terminalOf(this, "stdout")?.columns ?? 0;
  },
  get color() {
    return wantsColor(this, "stdout");
  },
  get locale() {
    return readVariable(this, "LC_ALL") ?? readVariable(this, "LC_MESSAGES") ?? readVariable(this, "LANG") ?? "en";
  },
  setExitCode(code) {
    if (runtime.process) runtime.process.exitCode = code;
  },
  exit: (code) => runtime.process?.exit(code),
};

/** Fills the gaps of a host from another. A proxy leaves the real getters unread, and lets them see the given `env`. */
function fillHost(given: Partial<Host> | undefined, rest: Host = REAL_HOST): Host {
  if (given === undefined) return rest;
  return new Proxy({} as Host, {
    get(_, key: keyof Host, host: Host) {
      const part = given[key];
      return typeof part === "function" ? part.bind(given) : (part ?? Reflect.get(rest, key, host));
    },
  });
}

function realArgv(): readonly string[] {
  if (runtime.Deno) return runtime.Deno.args;
  const { process } = runtime;
  if (!process) return [];
  // argv names no script under `node -e`, nor in packaged Electron. Electron that runs as plain Node has no `type`.
  const evaluates = process.execArgv.some((word) => /^(-e|-p|-pe|--eval|--print)(=|$)/.test(word));
  const packaged = process.versions.electron && process.type && !process.defaultApp;
  return process.argv.slice(evaluates || packaged ? 1 : 2);
}

function scriptName(): string {
  return /([^/\\]+?)(\.[cm]?[jt]sx?)?$/.exec(runtime.process?.argv[1] ?? "")?.[1] ?? "program";
}

function realExitCode(): number {
  return Number(runtime.process?.exitCode ?? 0);
}

/** Whether Deno would ask before reading a variable, or with no name, the whole environment. */
function isEnvDenied(variable?: string): boolean {
  const query = variable ? { name: "env" as const, variable } : { name: "env" as const };
  return runtime.Deno !== undefined && runtime.Deno.permissions.querySync(query).state !== "granted";
}

function readDenoVariable(name: string | symbol): string | undefined {
  return typeof name !== "string" || isEnvDenied(name) ? undefined : runtime.Deno?.env.get(name);
}

/** An empty variable is unset. So is "constructor", which every record seems to have. */
function readVariable(host: Host, name: string): string | undefined {
  const text = host.env[name];
  return typeof text === "string" && text !== "" ? text : undefined;
}

/** The real stream, if it is a terminal and the host has not replaced it. */
function terminalOf(host: Host, name: "stdout" | "stderr"): NodeStream | undefined {
  const stream = host[name] === REAL_HOST[name] ? runtime.process?.[name] : undefined;
  return stream?.isTTY ? stream : undefined;
}

function wantsColor(host: Host, stream: "stdout" | "stderr"): boolean {
  const forced = readVariable(host, "FORCE_COLOR");
  if (forced) return forced !== "0" && forced !== "false";
  return !readVariable(host, "NO_COLOR") && readVariable(host, "TERM") !== "dumb" && !!terminalOf(host, stream);
}

function fileSystem(): NodeModules["fs"] {
  if (!runtime.process) throw new Error("this runtime has no files; supply a host");
  return runtime.process.getBuiltinModule("fs");
}

/** Repeats a read or a write for as long as a pipe or a terminal is not ready for it. */
function whenReady(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if (codeOf(error) === "EOF") return 0; // How Windows ends a pipe.
      if (codeOf(error) !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

/** Returns only when all is written: a stream would queue what a slow pipe has no room for, and `exit` drops that. */
function writeReal(name: "stdout" | "stderr", text: string): void {
  const stream = runtime.process?.[name];
  if (!stream) runtime.console[name === "stdout" ? "log" : "error"](text.replace(/\n$/, ""));
  // Only the stream can write Unicode to a Windows console, or keep this text behind what it has queued.
  else if (stream.isTTY || stream.writableLength) stream.write(text);
  else {
    const bytes = new runtime.TextEncoder().encode(text);
    for (let done = 0; done < bytes.length; ) {
      done += whenReady(() => fileSystem().writeSync(name === "stdout" ? 1 : 2, bytes.subarray(done)));
    }
  }
}

function openReal(path: string): Reader {
  // Opening "/dev/stdin" by name needs every permission on Deno, and fails on Windows and on a socket.
  const isStdin = path === "/dev/stdin";
  const { Deno } = runtime;
  if (Deno) return isStdin ? { readSync: (buffer) => Deno.stdin.readSync(buffer) } : Deno.openSync(path);
  const fs = fileSystem();
  const descriptor = isStdin ? 0 : fs.openSync(path, "r");
  return {
    readSync: (buffer) => whenReady(() => fs.readSync(descriptor, buffer)),
    close: () => isStdin || fs.closeSync(descriptor),
  };
}

/** Reads in steps, since a pipe has no size and may have no end. */
function readRealFile(path: string, maxBytes: number): Uint8Array {
  const reader = openReal(path);
  try {
    let bytes = new Uint8Array(Math.min(4096, maxBytes));
    let size = 0;
    while (size < maxBytes) {
      if (size === bytes.length) {
        const full = bytes;
        bytes = new Uint8Array(Math.min(size * 4, maxBytes));
        bytes.set(full);
      }
      const count = reader.readSync(bytes.subarray(size));
      if (!count) break;
      size += count;
    }
    return bytes.subarray(0, size);
  } finally {
    reader.close?.();
  }
}

function realFileKind(path: string): "file" | "directory" | undefined {
  try {
    return (runtime.Deno?.statSync(path).isDirectory ?? fileSystem().statSync(path).isDirectory())
      ? "directory"
      : "file";
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return undefined;
    throw error;
  }
}

function setRawMode(raw: boolean): void {
  if (runtime.Deno) runtime.Deno.stdin.setRaw(raw);
  else runtime.process?.stdin.setRawMode(raw);
}

function askRealUser(text: string, { secret }: { secret: boolean }): string | undefined {
  const { interactive } = REAL_HOST;
  const raw = interactive && secret;
  // Echo goes off before the question shows, so that the fastest typist is covered too.
  if (raw) setRawMode(true);
  try {
    if (interactive) writeReal("stderr", /\s$/.test(text) ? text : `${text}${/[:?>]$/.test(text) ? "" : ":"} `);
    const line = readRealLine(raw);
    return line && new runtime.TextDecoder("utf-8", { fatal: true }).decode(line).replace(/\r$/, "");
  } finally {
    if (raw) setRawMode(false);
    if (raw) writeReal("stderr", "\n");
  }
}

const KEYS = { interrupt: 3, endOfInput: 4, backspace: 8, lineFeed: 10, enter: 13, eraseLine: 21, delete: 127 };

/** Reads byte by byte, to leave what follows the line to the program. In raw mode the editing keys are ours to obey. */
function readRealLine(raw: boolean): Uint8Array | undefined {
  const reader = openReal("/dev/stdin");
  const buffer = new Uint8Array(1);
  const line: number[] = [];
  while (reader.readSync(buffer)) {
    const byte = buffer[0] as number;
    if (byte === KEYS.lineFeed || (raw && byte === KEYS.enter)) return new Uint8Array(line);
    if (line.length >= MEBIBYTE) throw new RangeError("the line is too long");
    if (!raw) line.push(byte);
    else if (byte === KEYS.interrupt) throw new ExitRequest(130);
    else if (byte === KEYS.endOfInput) break;
    else if (byte === KEYS.eraseLine) line.length = 0;
    else if (byte === KEYS.backspace || byte === KEYS.delete) eraseCharacter(line);
    else line.push(byte);
  }
  return line.length > 0 ? new Uint8Array(line) : undefined;
}

/** In UTF-8, every byte of a character but the first looks like 10xxxxxx. */
function eraseCharacter(bytes: number[]): void {
  let byte = bytes.pop();
  while (byte !== undefined && byte >> 6 === 2) byte = bytes.pop();
}

// == Converters =======================================================================================================
// Text in, a value out. Each accepts exactly one written grammar, and says what it expected when it refuses.

type Bounds<T> = { min?: T; max?: T };
type Time = { hours: number; minutes: number; seconds: number };

const INTEGER = /^[+-]?\d+$/;
const PREFIXED_INTEGER = /^[+-]?0(x[\da-f]+|o[0-7]+|b[01]+)$/i;
const DECIMAL = /^[+-]?(\d+(\.\d+)?|\.\d+)$/;
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

function refuse(reason: string, tip?: string): never {
  throw new UsageError(reason, { tip });
}

/** "1,5" is one and a half in much of the world, and "1,500" is ambiguous, so the refusal names the comma. */
function refuseNumber(text: string, expected: string, messages: Messages): never {
  refuse(/\d,\d/.test(text) ? messages.noComma(expected) : expected);
}

function inBounds<T extends number | bigint>(value: T, { min, max }: Bounds<T>, context: Surroundings): T {
  if (min !== undefined && value < min) refuse(context.messages.atLeast(String(min)));
  if (max !== undefined && value > max) refuse(context.messages.atMost(String(max)));
  return value;
}

/** For a runtime function that tells bad input by throwing. */
function attempt<T>(make: () => T): T | undefined {
  try {
    return make();
  } catch {
    return undefined;
  }
}

/** A converter that keeps the text, if it has the right form. */
function textLike(accepts: (text: string) => boolean, expected: (messages: Messages) => string): Converter<string> {
  return { parse: (text, context) => (accepts(text) ? text : refuse(expected(context.messages))) };
}

/** Any text, or text in which `pattern` is found.
 * @example option("--tag", { type: string({ pattern: /^v\d+$/ }) }) */
export function string({ pattern }: { pattern?: RegExp } = {}): Converter<string> {
  // Unlike `test`, `search` carries no position over from one call to the next when the pattern has the "g" flag.
  const accepts = (text: string): boolean => !pattern || text.search(pattern) >= 0;
  return textLike(accepts, (messages) => messages.expectedPattern(String(pattern)));
}

/** One code point.
 * @example option("-d", { type: char() }) */
export function char(): Converter<string> {
  const accepts = (text: string): boolean => /^.$/su.test(text);
  return textLike(accepts, (messages) => messages.expectedChar);
}

/** A signed decimal integer that a number holds exactly. `prefixes` adds 0x, 0o and 0b.
 * @example option("--port", { type: integer({ min: 1, max: 65535 }) }) */
export function integer(settings: Bounds<number> & { prefixes?: boolean } = {}): Converter<number> {
  return {
    parse(text, context) {
      let value: number;
      if (INTEGER.test(text)) value = Number(text);
      else if (settings.prefixes && PREFIXED_INTEGER.test(text)) {
        value = Number(text.replace(/^[+-]/, "")) * (text[0] === "-" ? -1 : 1);
      } else refuseNumber(text, context.messages.expectedInteger, context.messages);
      // `|| 0` turns -0 into 0.
      return inBounds(inBounds(value || 0, settings, context), SAFE_INTEGERS, context);
    },
  };
}

const SAFE_INTEGERS = { min: -9007199254740991, max: 9007199254740991 };

/** A finite number, with a point and perhaps an exponent.
 * @example option("--ratio", { type: number({ min: 0, max: 1 }) }) */
export function number(bounds: Bounds<number> = {}): Converter<number> {
  return {
    parse(text, context) {
      const value = NUMBER.test(text) ? Number(text) : Number.NaN;
      if (!Number.isFinite(value)) refuseNumber(text, context.messages.expectedNumber, context.messages);
      return inBounds(value, bounds, context);
    },
    format: (value) => (Object.is(value, -0) ? "-0" : String(value)),
  };
}

/** A signed decimal integer of any size.
 * @example option("--id", { type: bigint({ min: 0n }) }) */
export function bigint(bounds: Bounds<bigint> = {}): Converter<bigint> {
  return {
    parse(text, context) {
      if (!INTEGER.test(text)) refuseNumber(text, context.messages.expectedInteger, context.messages);
      return inBounds(BigInt(text), bounds, context);
    },
  };
}

/** A decimal number kept as its exact digits, for money.
 * @example option("--price", { type: decimal() }) // "19.90" stays "19.90" */
export function decimal(): Converter<string> {
  return {
    parse: (text, context) =>
      DECIMAL.test(text) ? text : refuseNumber(text, context.messages.expectedDecimal, context.messages),
  };
}

function parseBoolean(text: string, context: Surroundings): boolean {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  return /^(false|no|off|0)$/i.test(text) ? false : refuse(context.messages.expectedBoolean);
}

/** true/false, yes/no, on/off or 1/0, in any case.
 * @example option("--cache", { type: boolean() }) */
export function boolean(): Converter<boolean> {
  return { parse: parseBoolean, candidates: ["true", "false"] };
}

/** One of a list, or the value at one key of a record or an enum. Case matters only where it tells two apart.
 * @example option("--level", { type: choice(["debug", "info"]) }) // "debug" | "info" | undefined */
export function choice<const T extends string | number>(choices: readonly T[]): Converter<NoInfer<T>>;
export function choice<const T extends object>(choices: T): Converter<NoInfer<T[keyof T]>>;
export function choice(choices: object): Converter<unknown> {
  const candidates = Array.isArray(choices) ? choices.map(String) : keysOf(choices as Fields);
  const values: unknown[] = Array.isArray(choices) ? choices : candidates.map((key) => (choices as Fields)[key]);
  if (candidates.length === 0) throw new SpecError("choice() needs at least one choice");
  return {
    candidates,
    parse(text, context) {
      const exact = candidates.indexOf(text);
      if (exact >= 0) return values[exact];
      const lower = text.toLowerCase();
      const [match, rival] = candidates.filter((candidate) => candidate.toLowerCase() === lower);
      if (match !== undefined && rival === undefined) return values[candidates.indexOf(match)];
      return refuse(context.messages.expectedChoice(quoteAll(candidates)), suggest(context.messages, text, candidates));
    },
    format: (value) => candidates[values.indexOf(value)] ?? String(value),
  };
}

/** A numeric enum also maps each number back to its name, and users do not type those keys. */
function keysOf(record: Fields): string[] {
  return Object.keys(record).filter((key) => typeof record[key] !== "string" || record[record[key]] !== Number(key));
}

const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:[.,](\d+))?)?(?:Z|([+-]\d\d)(?::?(\d\d))?)?)?$/i;

/** An ISO 8601 date, perhaps with a time, to the millisecond. With no offset it is UTC.
 * @example option("--since", { type: date() }) // 2026-03-04 or 2026-03-04T10:30+01:00 */
export function date(): Converter<Date> {
  return {
    label: "DATE",
    parse(text, context) {
      const [, day, clock = "00:00", seconds = ":00", fraction = "", hours = "+00", minutes = "00"] =
        ISO_DATE.exec(text) ?? [];
      const local = `${day}T${clock}${seconds}.${fraction.padEnd(3, "0").slice(0, 3)}`;
      const value = new Date(`${local}${hours}:${minutes}`);
      // Date rolls 30 February over into March, so see whether the day survives.
      const exists = day && !Number.isNaN(value.getTime()) && new Date(`${local}Z`).toJSON() === `${local}Z`;
      return exists ? value : refuse(context.messages.expectedDate);
    },
    format: (value) => value.toISOString().replace("T00:00:00.000Z", ""),
  };
}

/** A time of day on the 24-hour clock.
 * @example option("--at", { type: time() }) // 14:30 gives { hours: 14, minutes: 30, seconds: 0 } */
export function time(): Converter<Time> {
  return {
    label: "TIME",
    parse(text, context) {
      const [, hours, minutes, seconds = 0] =
        /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?$/.exec(text) ?? refuse(context.messages.expectedTime);
      return { hours: Number(hours), minutes: Number(minutes), seconds: Number(seconds) };
    },
    format: ({ hours, minutes, seconds }) => [hours, minutes, seconds].map((n) => `${n}`.padStart(2, "0")).join(":"),
  };
}

/** An amount times its unit. Multiplying whole numbers first keeps 1.1s from becoming 1100.0000000000002. */
function scale(amount: string, unit: number): number {
  const [whole, fraction = ""] = amount.split(".");
  return Number(whole) * unit + (Number(fraction) * unit) / 10 ** fraction.length;
}

const DURATION_UNITS = { w: 604_800_000, d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };
/** In both, each # stands for an amount, and the amounts come in the order of the units above. */
const SHORT_DURATION = "^(?!$)(?:#w)?(?:#d)?(?:#h)?(?:#m)?(?:#s)?(?:#ms)?$";
const ISO_DURATION = "^P(?!$)(?:#W)?(?:#D)?(?:T(?!$)(?:#H)?(?:#M)?(?:#S)?)?$";

/** Milliseconds, from w, d, h, m, s and ms in that order, or from ISO 8601. Months and years have no fixed length.
 * @example option("--timeout", { type: duration() }) // 1h30m, 250ms or PT1H */
export function duration(): Converter<number> {
  return {
    label: "DURATION",
    parse(text, context) {
      if (text === "0") return 0;
      const grammar = (text[0] === "P" ? ISO_DURATION : SHORT_DURATION).replaceAll("#", "(\\d+(?:\\.\\d+)?)");
      const amounts = new RegExp(grammar).exec(text)?.slice(1) ?? refuse(context.messages.expectedDuration);
      const total = Object.values(DURATION_UNITS).reduce((sum, unit, i) => sum + scale(amounts[i] ?? "0", unit), 0);
      return total <= SAFE_INTEGERS.max ? total : refuse(context.messages.expectedDuration);
    },
    format(value) {
      if (value === 0 || !Number.isInteger(value)) return `${value}ms`;
      let rest = value;
      const parts = Object.entries(DURATION_UNITS).map(([name, unit]) => {
        const count = Math.floor(rest / unit);
        rest %= unit;
        return count ? count + name : "";
      });
      return parts.join("");
    },
  };
}

/** Bytes. kB, MB and so on are powers of 1000, and KiB, MiB of 1024. A bare "10M" could be either, so it is refused.
 * @example option("--limit", { type: byteSize() }) // 512, 10MB or 4KiB */
export function byteSize(): Converter<number> {
  return {
    label: "SIZE",
    parse(text, context) {
      const [, amount, prefix = "", binary] = /^(\d+(?:\.\d+)?)(?: ?(?:([kmgtp])(i)?)?b)?$/i.exec(text) ?? [];
      const power = prefix ? "kmgtp".indexOf(prefix.toLowerCase()) + 1 : 0;
      const value = amount ? scale(amount, (binary ? 1024 : 1000) ** power) : Number.NaN;
      if (!Number.isSafeInteger(value)) refuseNumber(text, context.messages.expectedByteSize, context.messages);
      return value;
    },
    format(value) {
      for (let power = 5; power > 0 && value > 0; power--) {
        if (value % 1000 ** power === 0) return `${value / 1000 ** power}${"kMGTP"[power - 1]}B`;
        if (value % 1024 ** power === 0) return `${value / 1024 ** power}${"KMGTP"[power - 1]}iB`;
      }
      return String(value);
    },
  };
}

/** An absolute URL, perhaps only of some protocols.
 * @example option("--proxy", { type: url({ protocols: ["http", "https"] }) }) */
export function url({ protocols }: { protocols?: readonly string[] } = {}): Converter<Url> {
  const allowed = protocols?.map((protocol) => protocol.toLowerCase().replace(/:?$/, ":"));
  return {
    label: "URL",
    parse(text, context) {
      const value = attempt(() => new runtime.URL(text));
      // URL would take "localhost" in "localhost:80", and "c" in "C:\dir", for a protocol.
      if (!value || (!allowed && /^(\w:|[^:]+:\d+(\/|$))/.test(text))) refuse(context.messages.expectedUrl);
      if (allowed?.includes(value.protocol) === false) refuse(context.messages.expectedProtocol(quoteAll(allowed)));
      return value;
    },
  };
}

/** A regular expression, with no slashes around it and no flags.
 * @example option("--match", { type: regexp() }) */
export function regexp(): Converter<RegExp> {
  return {
    label: "REGEXP",
    parse: (text, context) => attempt(() => new RegExp(text)) ?? refuse(context.messages.expectedRegexp),
    format: (value) => value.source,
  };
}

function parseJson(text: string, context: Surroundings): unknown {
  const value: unknown = attempt(() => JSON.parse(text));
  return value === undefined ? refuse(context.messages.expectedJson) : value;
}

/** Any JSON value.
 * @example option("--data", { type: json() }) */
export function json(): Converter<unknown> {
  return { label: "JSON", parse: parseJson, format: (value) => JSON.stringify(value) };
}

/** A UUID of any version, as typed.
 * @example option("--customer", { type: uuid() }) */
export function uuid(): Converter<string> {
  const accepts = (text: string): boolean => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text);
  return { label: "UUID", ...textLike(accepts, (messages) => messages.expectedUuid) };
}

/** An IPv4 or IPv6 address, as typed. No name is looked up.
 * @example option("--bind", { type: ip() }) */
export function ip(): Converter<string> {
  // Leading zeros are refused, since some tools read them as octal. A URL holds an IPv6 address in brackets.
  const accepts = (text: string): boolean =>
    /^((25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(\.(?!$)|$)){4}$/.test(text) ||
    (/^[\da-f:.]+$/i.test(text) && attempt(() => new runtime.URL(`http://[${text}]`)) !== undefined);
  return { label: "IP", ...textLike(accepts, (messages) => messages.expectedIp) };
}

/** The standard name of an encoding that `TextDecoder` knows.
 * @example option("--encoding", { type: charset() }) // UTF8 gives "utf-8" */
export function charset(): Converter<string> {
  return {
    label: "CHARSET",
    parse: (text, context) =>
      attempt(() => new runtime.TextDecoder(text).encoding) ?? refuse(context.messages.expectedCharset),
  };
}

/** A path, which shells complete as one. "-", the usual name of standard input, passes for a file.
 * @example positional({ type: filePath({ mustExist: "file" }) }) */
export function filePath({ mustExist }: { mustExist?: boolean | "file" | "directory" } = {}): Converter<string> {
  return {
    label: "PATH",
    files: mustExist === "directory" ? mustExist : true,
    parse(text, context) {
      if (text === "") refuse(context.messages.expectedPath);
      if (!mustExist) return text;
      const kind = text === "-" ? "file" : (context.host.fileKind(text) ?? refuse(context.messages.noSuchFile));
      if (mustExist === true || mustExist === kind) return text;
      return refuse(kind === "file" ? context.messages.notDirectory : context.messages.notFile);
    },
  };
}

/** Entries of a Map, cut at the first `assignment`. A bare key gets the `fallback`, or is refused.
 * @example option("-D", { type: keyValue({ value: integer() }) }) // -Da=1 -Db=2 gives a Map<string, number> */
export function keyValue<K = string, V = string>(
  settings: { key?: ValueType<K>; value?: ValueType<V>; assignment?: string; fallback?: NoInfer<V> } = {},
): Converter<MapEntry<NoInfer<K>, NoInfer<V>>> & { readonly assignment: string } {
  const { assignment = "=", fallback } = settings;
  const keys = toConverter(settings.key);
  const values = toConverter(settings.value);
  if (!assignment || !keys || !values) throw new SpecError("keyValue() has a bad key, value or assignment");
  return {
    assignment,
    label: `KEY${assignment}VALUE`,
    parse(text, context) {
      const cut = text.indexOf(assignment);
      const key = cut < 0 ? text : text.slice(0, cut);
      if (key === "" || (cut < 0 && fallback === undefined)) refuse(context.messages.expectedKeyValue(assignment));
      const value = cut < 0 ? fallback : values.parse(text.slice(cut + assignment.length), context);
      return [keys.parse(key, context) as K, value as V];
    },
    format: ([key, value]) => formatWith(keys, key) + assignment + formatWith(values, value),
  };
}

const TEXT: Converter<unknown> = { parse: (text) => text };

function formatWith(converter: Converter<unknown>, value: unknown): string {
  return converter.format ? converter.format(value) : String(value);
}

/** Gives each form of `type` the shape of a converter, or returns `undefined` for what cannot be one. */
function toConverter(type: ValueType<unknown> | undefined): Converter<unknown> | undefined {
  if (type === undefined) return TEXT;
  // A schema comes first: zod's also has `parse`, and arktype's is also a function.
  const schema = type?.["~standard"];
  if (schema) return { parse: (text) => applySchema(schema, text) };
  if (typeof type !== "function")
    return typeof (type as Converter<unknown>)?.parse === "function" ? (type as never) : undefined;
  // Boolean("false") is true, and Date("2026-03-04") is the time now.
  if ((type as unknown) === Boolean || (type as unknown) === Date) return undefined;
  return { parse: (text, context) => applyFunction(type, text, context) };
}

function applyFunction(convert: (text: string) => unknown, text: string, context: Surroundings): unknown {
  // Number("") is 0, which nobody meant.
  const value = convert === Number && text.trim() === "" ? Number.NaN : convert(text);
  if (Number.isNaN(value)) refuseNumber(text, context.messages.expectedNumber, context.messages);
  if (convert.length === 0 && typeof (value as Partial<Converter<unknown>> | undefined)?.parse === "function") {
    throw new SpecError(`the type must be called: write ${convert.name}()`);
  }
  return value;
}

function applySchema(schema: Schema<unknown>["~standard"], text: string): unknown {
  const outcome = schema.validate(text) as { value?: unknown; issues?: readonly { message: string }[] };
  if (outcome instanceof Promise) {
    outcome.catch(() => {}); // Or its failure would hide the error below.
    throw new SpecError("the schema answers with a promise, but parsing is synchronous");
  }
  return outcome.issues ? refuse(outcome.issues.map((issue) => issue.message).join("; ")) : outcome.value;
}

// == Spec =============================================================================================================
// The constructors. They only record what the author wrote, so a command that is never reached costs almost nothing.
// `NoInfer` on each result keeps the surrounding `args` from widening what the settings say.

/** `Argument<never, ...>` fits every result type, so this is the one place where the types meet the code. */
function declare(kind: Kind, names: string, settings: object = {}, members?: Arguments): Argument<never, never, never> {
  return { kind, names, settings, members };
}

/** An option with no value: true if given. It also takes `=true` and `=false`.
 * @example flag("-f, --force") */
export function flag<Default extends boolean | null | undefined = boolean>(
  names: string,
  settings?: FlagSettings<Default>,
): NoInfer<Argument<boolean | Extract<Default, null>, boolean | Extract<Default, null> | undefined, boolean>> {
  return declare("flag", names, settings);
}

/** Counts its appearances; 0 when absent.
 * @example counter("-v, --verbose") // -vv --verbose gives 3 */
export function counter(
  names: string,
  settings?: NamedSettings<number, number>,
): Argument<number, number | undefined, number> {
  return declare("counter", names, settings);
}

/** An option with a value: a string unless it has a `type`, and `undefined` when absent unless it has a `default`.
 * @example option("-n, --lines", { type: integer(), default: 10 }) // -n5, -n 5 or --lines=5 gives 5 */
export function option<
  T = string,
  Needed extends boolean = false,
  Many extends boolean = false,
  const Arity extends Range | undefined = undefined,
  Split extends string | RegExp | undefined = undefined,
  Default extends DefaultOf<T, Either<Many, Several<Arity, Split>>> | undefined = undefined,
>(
  names: string,
  settings?: ValueSettings<T, Default, Needed, Many, Arity, Split> &
    OptionSettings<NoInfer<T>> &
    NamedSettings<NoInfer<Shape<T, Either<Many, Several<Arity, Split>>>>, NoInfer<ListIf<Several<Arity, Split>, T>>>,
): NoInfer<
  Argument<
    ValueOf<T, Either<Many, Several<Arity, Split>>, Default, Needed>,
    InputOf<Shape<T, Either<Many, Several<Arity, Split>>>, Needed>,
    ListIf<Several<Arity, Split>, T>
  >
> {
  return declare("option", names, settings);
}

/** A word that is known by its place. Required, unless it has a `default`, `required: false` or a minimum of 0.
 * @example { sources: positional({ arity: "1..*" }), target: positional() } */
export function positional<
  T = string,
  Needed extends boolean | undefined = undefined,
  Many extends boolean = false,
  const Arity extends Range | undefined = undefined,
  Split extends string | RegExp | undefined = undefined,
  const Index extends Range | undefined = undefined,
  Default extends DefaultOf<T, Either<Many, Either<IsSpan<Index>, Several<Arity, Split>>>> | undefined = undefined,
>(
  settings?: ValueSettings<T, Default, Needed, Many, Arity, Split> &
    RowSettings<NoInfer<Shape<T, Either<Many, Either<IsSpan<Index>, Several<Arity, Split>>>>>> & {
      /** Its place among the positional words: 0, "1..2", "2..*". */
      index?: Index;
    },
): NoInfer<
  PositionalOf<
    T,
    Either<Many, Either<IsSpan<Index>, Several<Arity, Split>>>,
    Default,
    PositionalNeeded<Default, Needed, Either<Many, Either<IsSpan<Index>, IsEntry<T>>>, Arity>
  >
> {
  return declare("positional", "", settings);
}

/** Exactly one of its members, as `{ kind, value }`; `undefined` if none is given.
 * @example oneOf({ file: option("--file"), url: option("--url") }, { required: true }) */
export function oneOf<A extends Arguments, Needed extends boolean = false, Many extends boolean = false>(
  members: A,
  settings?: GroupSettings<NoInfer<ListIf<Many, ChoiceOf<A, "value">>>, Needed, Many>,
): NoInfer<GroupOf<ChoiceOf<A, "value">, ChoiceOf<A, "input">, Needed, Many>> {
  return declare("oneOf", "", settings, members);
}

/** Members that belong together, as one object. Its required members are demanded only once any member is given.
 * @example group({ user: option("--user", { required: true }), realm: option("--realm") }) */
export function group<A extends Arguments, Needed extends boolean = false, Many extends boolean = false>(
  members: A,
  settings?: GroupSettings<NoInfer<ListIf<Many, ValuesOf<A>>>, Needed, Many>,
): NoInfer<GroupOf<ValuesOf<A>, InputsOf<A>, Needed, Many>> {
  return declare("group", "", settings, members);
}

/** All the words after `--`, untouched.
 * @example passthrough() // of `app -v -- ls -l` gives ["ls", "-l"] */
export function passthrough(settings?: RowSettings<string[]>): Argument<string[], string[] | undefined, string[]> {
  return declare("passthrough", "", settings);
}

/** Unknown options and surplus words, in the order typed, instead of an error.
 * @example unmatched() // of `app --fix x` gives ["--fix", "x"] */
export function unmatched(): Argument<string[], string[] | undefined, string[]> {
  return declare("unmatched", "");
}

/** A program or a subcommand: its arguments, its subcommands and what it does.
 * @example command({ name: "ls", args: { all: flag("-a") }, run({ all }) {} }) */
export function command<A extends Arguments = NoKeys, C extends Commands = NoKeys>(
  settings: { args?: A; commands?: C } & CommandSettings<ValuesOf<NoInfer<A>>, NoInfer<keyof C & string>> = {},
): NoInfer<Command<ValuesOf<A>, SubcommandOf<C>, LineOf<InputsOf<A>, C>>> {
  return { settings };
}

// == Model ============================================================================================================
// A spec in, a checked and indexed model out: once for each command, and only when a command line reaches it.

/** The checked form of an argument. It repeats the settings that each parse reads, since `settings` has no fixed
 * shape and is slow to read. */
class Slot {
  readonly model: Model;
  readonly key: string;
  readonly argument: Argument;
  readonly group: Slot | undefined;
  readonly kind: Kind;
  readonly settings: Settings;
  /** Its place in the table of a parse. Ids run on from a command to its subcommand. */
  id: number;
  members: readonly Slot[] = NONE;
  names: readonly string[] = NONE;
  converter: Converter<unknown> = TEXT;
  split: string | RegExp | undefined;
  shape: "one" | "list" | "map" = "one";
  /** Values per appearance. */
  min = 0;
  max = 0;
  /** Whether an option may be given bare, or a positional get no word. */
  optional = true;
  required = false;
  /** Whether a group around it has `multiple`. */
  inRounds = false;
  /** Whether it has a setting that most arguments lack, such as `env` or `onMatch`. If not, a parse asks no further. */
  special = false;
  /** Whether it is --help, --version or --completion. */
  builtIn = false;
  /** The same global argument in a command above, which holds the one value. */
  original: Slot | undefined;

  constructor(model: Model, key: string, argument: Argument, group: Slot | undefined) {
    this.model = model;
    this.key = key;
    this.argument = argument;
    this.group = group;
    this.kind = argument.kind;
    this.settings = argument.settings;
    this.id = nextId(model);
  }
}

/** One spelling of an option. `rivals` lists the candidates of an ambiguous abbreviation. */
type Name = { readonly text: string; readonly slot: Slot; readonly negated: boolean; readonly rivals?: string[] };

interface Model {
  readonly command: Command;
  readonly settings: CommandSettings & { args?: Arguments; commands?: Commands };
  readonly instance: Instance | undefined;
  readonly args: Arguments;
  readonly name: string;
  readonly parent: Model | undefined;
  readonly path: readonly string[];
  parser: Readonly<Required<ParserSettings>>;
  /** Its own first, then those from above. */
  providers: readonly { readonly provider: Provider; readonly owner: Model }[];
  /** The id under which a parse keeps this command's positional words. Its slots have the next ones. */
  readonly id: number;
  /** The slots of `args`, and every slot with group members and built-in options. */
  top: readonly Slot[];
  readonly slots: Slot[];
  readonly positionals: Slot[];
  /** How many positional words there is room for. */
  room: number;
  passthrough: Slot | undefined;
  unmatched: Slot | undefined;
  /** Every option that works here, by name, and the short ones again by letter, for clusters. */
  readonly names: Map<string, Name>;
  readonly letters: Map<number, Name>;
  /** Whether some name starts with something other than "-". */
  otherPrefixes: boolean;
  /** From a subcommand's name or alias to its key. */
  commandKeys: Map<string, string> | undefined;
  children: Map<string, Model> | undefined;
}

const NONE: readonly never[] = [];
const DASH = 45;
const HELP = /* @__PURE__ */ declare("flag", "-h, --help");
const VERSION = /* @__PURE__ */ declare("flag", "-V, --version");

const DEFAULT_PARSER: Model["parser"] = {
  separator: "=",
  clusters: true,
  abbreviations: false,
  ignoreCase: false,
  overwrite: false,
  stopAtPositional: false,
  argFiles: false,
};

/** Types catch a misspelt setting, but Node and Bun run TypeScript unchecked. */
const COMMON_SETTINGS = "default description descriptionKey heading order hidden validate";
const ROW_SETTINGS = "label usage defaultLabel deprecated row";
const VALUE_SETTINGS = "type required multiple arity split env prompt secret complete";
const KNOWN_SETTINGS = {
  flag: [COMMON_SETTINGS, ROW_SETTINGS, "global env onMatch required negatable"],
  counter: [COMMON_SETTINGS, ROW_SETTINGS, "global env onMatch"],
  option: [COMMON_SETTINGS, ROW_SETTINGS, VALUE_SETTINGS, "global onMatch fallback attached hyphenValues consume"],
  positional: [COMMON_SETTINGS, ROW_SETTINGS, VALUE_SETTINGS, "index"],
  passthrough: [COMMON_SETTINGS, ROW_SETTINGS],
  unmatched: [COMMON_SETTINGS],
  group: [COMMON_SETTINGS, "required multiple"],
  oneOf: [COMMON_SETTINGS, "required multiple"],
  mixin: [COMMON_SETTINGS],
  command: [
    "name aliases version description descriptionKey hidden deprecated args commands defaultCommand parser providers",
    "validate run before after dispatch onError help locales completion",
  ],
};
const knownSettings: { [Owner in keyof typeof KNOWN_SETTINGS]?: Set<string> } = {};
const SPECIAL_SETTING = /^(env|validate|onMatch|consume|prompt|fallback|attached|hyphenValues|deprecated)$/;

const rootModels = new WeakMap<Command, Model>();

function modelOf(command: Command): Model {
  let model = rootModels.get(command);
  if (model === undefined) {
    model = buildModel(command, undefined, undefined);
    // The model of an annotated class belongs to one instance, and each parse gets a new one.
    if (!model.instance) rootModels.set(command, model);
  }
  return model;
}

function childOf(parent: Model, key: string): Model {
  const model = parent.children?.get(key) ?? buildModel(parent.settings.commands?.[key] as Command, key, parent);
  if (!model.instance) parent.children?.set(key, model);
  return model;
}

function childrenOf(model: Model): Model[] {
  return Object.keys(model.settings.commands ?? {}).map((key) => childOf(model, key));
}

/** The model and those above it, root first. */
function lineage(model: Model): Model[] {
  return model.parent ? [...lineage(model.parent), model] : [model];
}

function fullNameOf(model: Model): string {
  return model.parent ? `${fullNameOf(model.parent)} ${model.name}` : model.name;
}

/** The groups around a slot, outermost first. */
function groupsOf(slot: Slot): Slot[] {
  return slot.group ? [...groupsOf(slot.group), slot.group] : [];
}

/** Whether a group around it may go unused, so that the slot is not always demanded. A mixin is always used. */
function isGrouped(slot: Slot): boolean {
  return slot.group !== undefined && (slot.group.kind !== "mixin" || isGrouped(slot.group));
}

function leavesOf(slot: Slot): Slot[] {
  return slot.argument.members ? slot.members.flatMap(leavesOf) : [slot];
}

/** "auth.user", for a member of a group. */
function dottedKey(slot: Slot): string {
  return slot.group ? `${dottedKey(slot.group)}.${slot.key}` : slot.key;
}

/** One character behind its prefix: "-o" or "/o". */
function isShort(name: string): boolean {
  return name.length <= 2 || (name.length === 3 && (name.codePointAt(1) as number) > 0xffff);
}

function fold(model: Model, name: string): string {
  return model.parser.ignoreCase ? name.toLowerCase() : name;
}

function hasHelp(model: Model): boolean {
  const { help } = model.settings;
  return help === undefined ? !model.parent || hasHelp(model.parent) : help !== false;
}

/** A setting of help that passes down: the nearest command that has it decides. */
function lookOf<Key extends keyof HelpSettings>(model: Model, key: Key): HelpSettings[Key] | undefined {
  return (model.settings.help || undefined)?.[key] ?? (model.parent && lookOf(model.parent, key));
}

function mistake(owner: Model | Slot, problem: string): SpecError {
  const where = "key" in owner ? `${fullNameOf(owner.model)}', argument '${dottedKey(owner)}` : fullNameOf(owner);
  return new SpecError(`command '${where}': ${problem}`);
}

function checkSettings(owner: Model | Slot, kind: keyof typeof KNOWN_SETTINGS): void {
  knownSettings[kind] ??= new Set(KNOWN_SETTINGS[kind].join(" ").split(" "));
  const known = knownSettings[kind];
  for (const setting in owner.settings) {
    if (!known.has(setting)) throw unknownSetting(owner, kind, setting, known);
    if ("key" in owner && SPECIAL_SETTING.test(setting)) owner.special = true;
  }
}

function unknownSetting(owner: Model | Slot, kind: string, setting: string, known: Iterable<string>): SpecError {
  const tip = suggest(ENGLISH, setting, known);
  return mistake(owner, `${kind} has no setting '${setting}'${tip ? `; ${tip}` : ""}`);
}

function buildModel(command: Command, key: string | undefined, parent: Model | undefined): Model {
  const settings = command?.settings as Model["settings"];
  if (!settings) throw new SpecError(`'${key ?? "the program"}' is not a command: make it with command()`);
  const instance = command.instantiate?.();
  const model: Model = {
    command,
    settings,
    instance,
    args: instance?.args ?? settings.args ?? {},
    name: key ?? settings.name ?? scriptName(),
    parent,
    path: parent ? [...parent.path, key as string] : NONE,
    parser: parent?.parser ?? DEFAULT_PARSER,
    providers: parent?.providers ?? NONE,
    id: parent ? nextId(parent) : 0,
    top: NONE,
    slots: [],
    positionals: [],
    room: 0,
    passthrough: undefined,
    unmatched: undefined,
    names: new Map(),
    letters: new Map(),
    otherPrefixes: false,
    commandKeys: undefined,
    children: undefined,
  };
  checkSettings(model, "command");
  if (settings.parser) model.parser = mergeParser(model, settings.parser);
  if (settings.providers) {
    model.providers = [...settings.providers.map((provider) => ({ provider, owner: model })), ...model.providers];
  }
  model.top = addSlots(model, model.args, undefined);
  inheritGlobals(model);
  if (hasHelp(model)) addBuiltIn(model, "help", HELP, lookOf(model, "names"));
  if (settings.version !== undefined) addBuiltIn(model, "version", VERSION, lookOf(model, "versionNames"));
  if (settings.completion) addBuiltIn(model, "completion", settings.completion.option, undefined);
  model.room = countRoom(model.positionals);
  indexCommands(model);
  return model;
}

function nextId(model: Model): number {
  return model.id + 1 + model.slots.length;
}

function mergeParser(model: Model, settings: ParserSettings): Model["parser"] {
  const parser = { ...model.parser };
  for (const [setting, value] of Object.entries(settings)) {
    if (!Object.hasOwn(parser, setting)) throw unknownSetting(model, "parser", setting, Object.keys(parser));
    if (value !== undefined) (parser as Fields)[setting] = value;
  }
  if (!/^[^\w-]+$/.test(parser.separator)) throw mistake(model, `'${parser.separator}' cannot be the separator`);
  return parser;
}

function addSlots(model: Model, args: Arguments, group: Slot | undefined): Slot[] {
  return Object.keys(args).map((key) => {
    const slot = makeSlot(model, key, args[key] as Argument, group);
    const { kind, settings, argument } = slot;
    checkSettings(slot, kind);
    checkCombinations(slot);
    if (argument.members) {
      slot.members = addSlots(model, argument.members, slot);
      if (slot.members.length === 0) throw mistake(slot, "it has no members");
    } else if (kind === "positional") model.positionals.push(slot);
    else if (kind === "passthrough" || kind === "unmatched") {
      if (model[kind] || isGrouped(slot)) throw mistake(slot, `a command has one ${kind}() at most, outside groups`);
      model[kind] = slot;
    } else {
      if (settings.global) shareWithAncestor(slot);
      addNames(slot, argument.names);
    }
    return slot;
  });
}

function makeSlot(model: Model, key: string, argument: Argument, group: Slot | undefined): Slot {
  if (!argument?.kind) throw mistake(model, `'${key}' is not an argument: make it with option() or the like`);
  const slot = new Slot(model, key, argument, group);
  const { kind, settings } = slot;
  const converter = kind === "flag" ? FLAG_VALUE : kind === "counter" ? COUNT : toConverter(settings.type);
  if (!converter) throw mistake(slot, "its type cannot convert text; use boolean() for Boolean and date() for Date");
  slot.converter = converter;
  slot.split = settings.split;
  slot.required = settings.required === true;
  slot.inRounds = group !== undefined && (group.inRounds || group.shape === "list");
  if (settings.multiple || kind === "passthrough" || kind === "unmatched") slot.shape = "list";
  if (kind === "option" || kind === "positional") measure(slot);
  model.slots.push(slot);
  return slot;
}

const FLAG_VALUE = /* @__PURE__ */ boolean();
const COUNT = /* @__PURE__ */ integer({ min: 0 });

function parseRange(slot: Slot, setting: "arity" | "index"): [min: number, max: number] {
  const [, first, last = first] = /^(\d+)(?:\.\.(\d+|\*))?$/.exec(String(slot.settings[setting])) ?? [];
  const [min, max] = [Number(first), last === "*" ? Infinity : Number(last)];
  if (min <= max && (max > 0 || setting === "index")) return [min, max];
  throw mistake(slot, `the ${setting} '${slot.settings[setting]}' is impossible`);
}

/** Works out how many words an option or a positional takes, and the shape of its value. */
function measure(slot: Slot): void {
  const { settings, kind } = slot;
  if ("assignment" in slot.converter) slot.shape = "map";
  const isSpan = kind === "positional" && typeof settings.index === "string" && settings.index.includes("..");
  const isOpen = kind === "positional" && (slot.shape !== "one" || isSpan);
  slot.min = isOpen ? 0 : 1;
  slot.max = isOpen ? Infinity : 1;
  if (settings.arity !== undefined) [slot.min, slot.max] = parseRange(slot, "arity");
  if (slot.shape === "one" && (slot.max > 1 || isSpan || slot.split !== undefined)) slot.shape = "list";
  if (kind === "option") {
    slot.optional = slot.min === 0 || settings.fallback !== undefined || !!settings.prompt;
    return;
  }
  if (settings.index !== undefined) {
    const [first, last] = parseRange(slot, "index");
    slot.max = Math.min(slot.max, last - first + 1);
    if (slot.min > slot.max) throw mistake(slot, "its arity needs more words than its index has room for");
  }
  slot.required = settings.required ?? (slot.min > 0 && settings.default === undefined);
  slot.optional = !slot.required || isGrouped(slot);
}

function checkCombinations(slot: Slot): void {
  const { settings, kind } = slot;
  if (slot.required && settings.default !== undefined) throw mistake(slot, "it is required, so it can have no default");
  if (slot.split === "") throw mistake(slot, "split cannot be empty");
  if (slot.inRounds && (kind === "positional" || settings.env || settings.prompt)) {
    throw mistake(slot, "a group with multiple holds no positional, no env and no prompt");
  }
  if (kind !== "option") return;
  if (slot.min === 0 && slot.shape === "one" && settings.fallback === undefined && !settings.prompt) {
    throw mistake(slot, "an optional value needs a fallback");
  }
  if (slot.special && settings.attached && !slot.optional) throw mistake(slot, "attached needs a fallback");
  if (slot.special && settings.prompt && settings.fallback !== undefined) {
    throw mistake(slot, "given bare, it cannot both prompt and use a fallback");
  }
}

/** The very same global argument in a command above is one option with one value, so the two share an id. */
function shareWithAncestor(slot: Slot): void {
  const identity = slot.argument.origin ?? slot.argument;
  for (let above = slot.model.parent; above; above = above.parent) {
    slot.original = above.slots.find(({ argument }) => (argument.origin ?? argument) === identity) ?? slot.original;
  }
  slot.id = slot.original?.id ?? slot.id;
}

const OPTION_NAME = /^(?!--?$)[!-/:-@[-^`{-~]\S*$/;

/** Reads "-o, --output" into the tables. A built-in option goes without a name that is taken. */
function addNames(slot: Slot, list: string): void {
  const { model } = slot;
  if (typeof list !== "string") throw mistake(slot, 'its names come first, as in "-o, --output"');
  const names = list.split(",").map((name) => name.trim());
  slot.names = names;
  for (const text of names) {
    if (!OPTION_NAME.test(text) || text.includes(model.parser.separator, 1)) {
      throw mistake(slot, `'${text}' cannot be a name: write names as in "-o, --output"`);
    }
    addName(model, { text, slot: slot.original ?? slot, negated: false }, slot.builtIn);
  }
  if (slot.kind !== "flag" || !slot.settings.negatable) return;
  const long = names.filter((text) => text.startsWith("--"));
  if (long.length === 0) throw mistake(slot, "negatable needs a name that starts with --");
  for (const text of long) addName(model, { text: negate(text), slot: slot.original ?? slot, negated: true }, false);
}

function negate(name: string): string {
  return `--no-${name.slice(2)}`;
}

function addName(model: Model, name: Name, yields: boolean): void {
  const text = fold(model, name.text);
  const taken = model.names.get(text);
  if (taken && !yields) throw mistake(name.slot, `the name '${name.text}' is taken by '${dottedKey(taken.slot)}'`);
  if (taken) return;
  model.names.set(text, name);
  if (text.charCodeAt(0) !== DASH) model.otherPrefixes = true;
  else if (isShort(text)) model.letters.set(text.codePointAt(1) as number, name);
}

function inheritGlobals(model: Model): void {
  for (let above = model.parent; above; above = above.parent) {
    for (const name of above.names.values()) if (name.slot.settings.global) addName(model, name, true);
  }
}

function addBuiltIn(model: Model, key: string, argument: Argument, names: string | undefined): void {
  if (names === "") return;
  const slot = makeSlot(model, key, argument, undefined);
  slot.builtIn = true;
  addNames(slot, names ?? argument.names);
}

/** How many words the positionals take in all. Indexes, where there are any, must cover every place up to there. */
function countRoom(positionals: readonly Slot[]): number {
  if (positionals.every((slot) => slot.settings.index === undefined)) {
    return positionals.reduce((room, slot) => room + slot.max, 0);
  }
  const plain = positionals.find((slot) => slot.settings.index === undefined);
  if (plain) throw mistake(plain, "it needs an index, since another positional has one");
  let room = 0;
  for (const slot of inWordOrder(positionals)) {
    if (firstPlace(slot) > room) throw mistake(slot, `no positional takes the word at index ${room}`);
    room = Math.max(room, firstPlace(slot) + slot.max);
  }
  return room;
}

function firstPlace(slot: Slot): number {
  return Number.parseInt(String(slot.settings.index ?? 0), 10);
}

function inWordOrder(positionals: readonly Slot[]): Slot[] {
  return [...positionals].sort((a, b) => firstPlace(a) - firstPlace(b));
}

/** Indexes the names of subcommands, and nothing of what is in them. */
function indexCommands(model: Model): void {
  const { commands, defaultCommand } = model.settings;
  if (defaultCommand !== undefined && (!Object.hasOwn(commands ?? {}, defaultCommand) || model.room > 0)) {
    throw mistake(model, `defaultCommand '${defaultCommand}' must name a subcommand, and rules out positionals`);
  }
  for (const key in commands) {
    model.children ??= new Map();
    model.commandKeys ??= new Map();
    for (const name of [key, ...((commands[key]?.settings as CommandSettings | undefined)?.aliases ?? NONE)]) {
      if (!/^[^\s-]\S*$/.test(name)) throw mistake(model, `'${name}' cannot name a subcommand`);
      if (model.commandKeys.has(fold(model, name))) throw mistake(model, `two subcommands have the name '${name}'`);
      model.commandKeys.set(fold(model, name), key);
    }
  }
}

/** Whether the word "help" is the built-in subcommand here. */
function hasHelpCommand(model: Model): boolean {
  return model.commandKeys?.has("help") === false && hasHelp(model);
}

/** The keys of the subcommands that are not hidden. */
function visibleCommands(model: Model): string[] {
  const entries = Object.entries(model.settings.commands ?? {});
  return entries.filter(([, child]) => !(child?.settings as CommandSettings)?.hidden).map(([key]) => key);
}

/** The catalogues that apply, weakest first: "fr" before "fr-CA", and a command's before its subcommand's. */
function cataloguesOf(model: Model, host: Pick<Host, "locale">): Catalogue[] {
  const all = lineage(model).flatMap(({ settings }) => Object.entries(settings.locales ?? {}));
  if (all.length === 0) return [];
  const toPrefix = (tag: string): string =>
    `${tag
      .replace(/[.@].*/, "")
      .replaceAll("_", "-")
      .toLowerCase()}-`;
  const wanted = toPrefix(host.locale);
  const matching = all.filter(([tag]) => wanted.startsWith(toPrefix(tag)));
  return matching.sort(([a], [b]) => a.length - b.length).map(([, catalogue]) => catalogue);
}

function messagesOf(model: Model, host: Pick<Host, "locale">): Messages {
  return Object.assign({}, ENGLISH, ...cataloguesOf(model, host).map((catalogue) => catalogue.messages));
}

/** An author's text in the user's language. It is found by its key if it has one, and otherwise by itself. */
function translate(catalogues: readonly Catalogue[], text = "", key = text): string {
  const descriptions = new Map(catalogues.flatMap((catalogue) => Object.entries(catalogue.descriptions ?? {})));
  return descriptions.get(key) ?? (text && descriptions.get(text)) ?? text;
}

/** "dryRun" gives "DRY_RUN". */
function upperSnake(key: string): string {
  const words = key.replace(/([a-z\d])([A-Z])/g, "$1_$2");
  return words.replace(/[-. ]/g, "_").toUpperCase();
}

function labelOf(slot: Slot, messages: Messages): string {
  const typeLabel = slot.kind === "option" ? slot.converter.label : undefined;
  return messages.label(slot.settings.label ?? typeLabel ?? upperSnake(slot.key));
}

function longestName(names: readonly string[]): string {
  return names.reduce((best, name) => (name.length > best.length ? name : best), "");
}

/** How a message names a slot: '--out', '<FILE>' or ('--file' | '--url'). */
function mention(slot: Slot, messages: Messages): string {
  if (!slot.argument.members) return quote(longestName(slot.names) || `<${labelOf(slot, messages)}>`);
  const demanded = slot.kind === "oneOf" ? [] : slot.members.filter((member) => member.required);
  const members = (demanded.length > 0 ? demanded : slot.members).map((member) => mention(member, messages));
  return members.length > 1 ? `(${members.join(demanded.length > 0 ? " " : " | ")})` : members.join("");
}

// == Words ============================================================================================================
// argv and @files in, one stream of words out. Knows files, encodings and quotes, and nothing of options.

const LIMITS = { depth: 32, reads: 10_000, mebibytes: 32, words: 2_000_000 };

/** A word that an @file or a `consume` put in front of the rest of argv. */
type Inserted = {
  readonly text: string;
  readonly source: Source | undefined;
  /** The files that it is inside of, outermost first; `undefined` for a word that is not to be expanded. */
  readonly files: readonly string[] | undefined;
};

interface Words {
  readonly argv: readonly string[];
  /** The next word of argv. */
  position: number;
  /** The next word is the last. */
  inserted: Inserted[] | undefined;
  /** Of the word taken last: its place in argv, or that of the @file that holds it; and if so, its file and line. */
  index: number;
  source: Source | undefined;
  /** What @files have used of the limits. */
  used: { reads: number; bytes: number; words: number } | undefined;
}

function peekWord(words: Words): string | undefined {
  return words.inserted?.at(-1)?.text ?? words.argv[words.position];
}

function takeWord(words: Words): string | undefined {
  const inserted = words.inserted?.pop();
  words.source = inserted?.source;
  if (inserted) return inserted.text;
  if (words.position === words.argv.length) return undefined;
  words.index = words.position++;
  return words.argv[words.index];
}

function insertWords(words: Words, inserted: readonly Inserted[]): void {
  words.inserted ??= [];
  for (let i = inserted.length - 1; i >= 0; i--) words.inserted.push(inserted[i] as Inserted);
}

function whereIs(place: { index: number; source: Source | undefined }): Source {
  return place.source ?? { from: "argv", index: place.index };
}

/** Replaces @files at the front of the stream by their words, until an ordinary word is there. */
function expandArgFiles(words: Words, settings: ParserSettings["argFiles"], context: Surroundings): void {
  const { format, encoding } = typeof settings === "object" ? settings : {};
  for (let word = peekWord(words); word?.[0] === "@" && word !== "@"; word = peekWord(words)) {
    const outer = words.inserted?.length ? words.inserted.at(-1)?.files : NONE;
    if (!outer) return;
    takeWord(words);
    if (word[1] === "@") insertWords(words, [{ text: word.slice(1), source: words.source, files: undefined }]);
    else {
      const files = [...outer, besideFile(outer.at(-1), word.slice(1))];
      insertWords(words, readArgFile(words, files, format === "lines", encoding, context));
    }
  }
}

/** Reads the last of a chain of files that include each other. */
function readArgFile(
  words: Words,
  files: readonly string[],
  isLines: boolean,
  encoding: string | undefined,
  { host, messages }: Surroundings,
): Inserted[] {
  const path = files.at(-1) as string;
  const from = whereIs(words);
  words.used ??= { reads: 0, bytes: 0, words: 0 };
  const { used } = words;
  if (files.findIndex((file) => normalizePath(file) === normalizePath(path)) < files.length - 1) {
    throw fault("bad-file", messages.fileCycle(files.map((file) => printable(file, MAX_PATH)).join(" -> ")), from);
  }
  if (files.length > LIMITS.depth) throw fault("limit", messages.tooDeep(LIMITS.depth), from);
  if (++used.reads > LIMITS.reads) throw fault("limit", messages.tooManyFiles(LIMITS.reads), from);
  const bytes = readBytes(path, used, from, { host, messages }, messages.escapeAt);
  const inserted: Inserted[] = [];
  forEachLine(decodeText(bytes, path, encoding, messages), path, (line, source) => {
    for (const text of isLines ? [line] : splitWords(line, source, messages)) {
      if (++used.words > LIMITS.words) throw fault("limit", messages.tooManyWords(LIMITS.words), source);
      inserted.push({ text, source, files });
    }
  });
  return inserted;
}

/** A nested path is relative to the file that names it. A pipe is in no directory, so its paths stay as they are. */
function besideFile(file: string | undefined, path: string): string {
  if (file === undefined || /^([/\\]|[a-z]:)/i.test(path) || /^\/(dev\/(stdin|fd\/)|proc\/)/.test(file)) return path;
  const directory = file.slice(0, Math.max(file.lastIndexOf("/"), file.lastIndexOf("\\")) + 1);
  return directory + path.replace(/^\.[/\\]/, "");
}

/** Only for finding cycles: behind a symbolic link, ".." may lead somewhere else. */
function normalizePath(path: string): string {
  const parts: string[] = [];
  for (const part of path.split(/[/\\]+/)) {
    if (part === ".." && parts.at(-1) && parts.at(-1) !== "..") parts.pop();
    else if (part !== ".") parts.push(part);
  }
  return parts.join("/");
}

function readBytes(
  path: string,
  used: { bytes: number },
  from: Source | undefined,
  { host, messages }: Surroundings,
  tipIfMissing?: string,
): Uint8Array {
  const room = LIMITS.mebibytes * MEBIBYTE - used.bytes;
  const cannotRead = (reason: string): string => messages.cannotRead(quote(path, MAX_PATH), reason);
  let bytes: Uint8Array;
  try {
    bytes = host.readFile(path, room + 1);
  } catch (error) {
    if (codeOf(error) === "ENOENT") throw fault("bad-file", cannotRead(messages.noSuchFile), from, tipIfMissing);
    const known: Fields = { EISDIR: messages.notFile, EACCES: messages.noPermission };
    throw fault("bad-file", cannotRead(String(known[String(codeOf(error))] ?? reasonOf(error))), from);
  }
  if (bytes.length > room) throw fault("limit", cannotRead(messages.tooManyBytes(LIMITS.mebibytes)), from);
  used.bytes += bytes.length;
  return bytes;
}

/** The text of a file, with "\n" for every line end. A byte-order mark outranks `encoding`. */
function decodeText(bytes: Uint8Array, path: string, encoding: string | undefined, messages: Messages): string {
  const marks: Record<string, string> = { "255,254": "utf-16le", "254,255": "utf-16be", "239,187,191": "utf-8" };
  const label = marks[bytes.subarray(0, 2).join()] ?? marks[bytes.subarray(0, 3).join()] ?? encoding ?? "utf-8";
  if (!attempt(() => new runtime.TextDecoder(label))) throw new SpecError(`unknown encoding '${label}'`);
  const decode = (fatal: boolean): string => {
    // Unless it streams, Node 20 reads Windows-1252 as Latin-1 and loses the euro sign.
    const decoder = new runtime.TextDecoder(label, { fatal });
    return (decoder.decode(bytes, { stream: true }) + decoder.decode()).replace(/\r\n?/g, "\n");
  };
  const strict = attempt(() => decode(true));
  const text = strict ?? decode(false);
  const nul = text.indexOf("\0");
  if (strict !== undefined && nul < 0) return text;
  const source = lineAt(text, nul < 0 ? text.indexOf("\ufffd") : nul, path);
  if (nul >= 0) throw fault("bad-file", messages.nulByte, source);
  throw fault("bad-file", messages.badEncoding(label.toUpperCase()), source, messages.saveAsUtf8);
}

function lineAt(text: string, position: number, path: string): Source {
  let line = 1;
  for (let i = 0; i < position; i++) if (text[i] === "\n") line++;
  return { from: "file", path, line };
}

/** Visits each line that is neither blank nor a comment, trimmed. Trimming also drops the byte-order marks that
 * joining files leaves behind. */
function forEachLine(text: string, path: string, visit: (line: string, source: FileLine) => void): void {
  for (let start = 0, line = 1; start < text.length; line++) {
    const end = text.indexOf("\n", start) + 1 || text.length;
    const content = text.slice(start, end).trim();
    if (content !== "" && content[0] !== "#") visit(content, { from: "file", path, line });
    start = end;
  }
}

/** The words of one line of the "words" format. */
function* splitWords(line: string, source: Source, messages: Messages): Generator<string> {
  // What lies between two of these marks is literal.
  const marks = /[ \t\v\f]+|\\+"?|["']|$/g;
  let word: string | undefined;
  let openQuote = "";
  for (let done = 0; ; done = marks.lastIndex) {
    const { 0: mark, index } = marks.exec(line) as RegExpExecArray;
    if (word === undefined && line[done] === "#") return;
    if (index > done) word = (word ?? "") + line.slice(done, index);
    if (mark.trim() === "" && !openQuote) {
      if (word !== undefined) yield word;
      word = undefined;
      if (mark === "") return;
    } else if (mark === "") {
      const tip = line.includes('\\"') ? messages.escapedQuote : undefined;
      throw fault("bad-file", messages.openQuote(openQuote), source, tip);
    } else if (mark.endsWith('"') && openQuote !== "'") {
      // The Windows rule: 2n backslashes before a quote give n and a delimiter, and 2n+1 give n and a quote.
      const count = mark.length - 1;
      word = (word ?? "") + "\\".repeat(count >> 1) + (count % 2 ? '"' : "");
      if (count % 2 === 0) openQuote = openQuote ? "" : '"';
    } else if (mark === "'" && (openQuote ? openQuote === "'" : word === undefined || line[index - 1] === "=")) {
      word ??= "";
      openQuote = openQuote ? "" : "'";
    } else word = (word ?? "") + mark;
  }
}

// == Scanner ==========================================================================================================
// Words in, tokens out, in one pass. It goes on past a fault, so that a later --help still wins.

/** An option with its first value, a further value, a positional word, a subcommand or "--". */
interface Token {
  readonly kind: "option" | "value" | "positional" | "command" | "terminator";
  /** A positional word has none until the words are shared out. */
  slot: Slot | undefined;
  readonly name: Name | undefined;
  /** `undefined` for an option that is given bare. */
  text: string | undefined;
  /** The converted text, once it is converted. With `split`, a list of items. */
  value: unknown;
  /** The command that it stands behind. */
  readonly model: Model;
  readonly index: number;
  readonly offset: number;
  source: Source | undefined;
}

/** Tokens in the order typed, and again by the id of their slot. */
type Table = { readonly tokens: Token[]; readonly given: (Token[] | undefined)[] };

/** The state of one reading of a command line. */
class Scan implements Words, Table {
  readonly argv: readonly string[];
  readonly host: Host;
  /** "parse" has every side effect. "trace" calls no `onMatch` and never prompts. "dry" also reads no @file and asks
   * no provider. */
  readonly purpose: "parse" | "trace" | "dry";
  model: Model;
  position = 0;
  inserted: Words["inserted"];
  index = 0;
  source: Source | undefined;
  used: Words["used"];
  readonly tokens: Token[] = [];
  readonly given: Table["given"];
  context: Surroundings | undefined;
  /** What has ended the options: "--", or in POSIX order the first positional. */
  endedBy: "terminator" | "positional" | undefined;
  /** Whether the built-in `help` command came, so that only names of subcommands follow. */
  inHelpCommand = false;
  /** The built-in option to answer instead of parsing. */
  request: Token | undefined;
  /** The leftmost fault, and how many tokens were whole before it. */
  fault: UsageError | undefined;
  sound = 0;
  /** For completion: the option that would have taken one more word. */
  waiting: { slot: Slot; needed: boolean } | undefined;

  constructor(command: Command, argv: readonly string[], host: Host, purpose: Scan["purpose"]) {
    if (!Array.isArray(argv) || !argv.every(isString)) throw new TypeError("argv must be an array of strings");
    this.argv = argv;
    this.host = host;
    this.purpose = purpose;
    this.model = modelOf(command);
    this.given = new Array(nextId(this.model));
  }
}

function isString(value: unknown): value is string {
  return typeof value === "string";
}

function wording(scan: Scan): Messages {
  return contextOf(scan).messages;
}

function contextOf(scan: Scan): Surroundings {
  scan.context ??= surround(scan.model, scan.host);
  return scan.context;
}

function surround(model: Model, host: Host): Surroundings {
  let above: Model | undefined = model;
  while (above && !above.settings.locales) above = above.parent;
  if (!above) return { host, messages: ENGLISH };
  let messages: Messages | undefined;
  return {
    host,
    get messages() {
      messages ??= messagesOf(model, host);
      return messages;
    },
  };
}

/** Keeps the leftmost fault. */
function noteFault(scan: Scan, error: unknown): void {
  if (!(error instanceof UsageError)) throw error;
  if (!scan.fault) scan.fault = blame(scan.model, error);
}

function blame(model: Model, error: UsageError): UsageError {
  if (error.path.length === 0) error.path = model.path;
  return error;
}

/** Notes a fault at the word taken last. The words are put together only for the first, as they may be costly. */
function complain(scan: Scan, code: ErrorCode, say: (messages: Messages) => [string, (string | undefined)?]): void {
  if (scan.fault) return;
  const [message, tip] = say(wording(scan));
  noteFault(scan, fault(code, message, whereIs(scan), tip));
}

function makeToken(scan: Scan, kind: Token["kind"], slot?: Slot, text?: string, name?: Name, offset = 0): Token {
  const { model, index, source } = scan;
  return { kind, slot, name, text, value: undefined, model, index, offset, source };
}

function record(table: Table, id: number, token: Token): Token {
  table.tokens.push(token);
  const earlier = table.given[id];
  if (earlier) earlier.push(token);
  else table.given[id] = [token];
  return token;
}

/** The next word, with @files expanded if it may be one. */
function peek(scan: Scan, expands: boolean): string | undefined {
  const { argFiles } = scan.model.parser;
  // After a fault in a file no more are read, so that a limit ends the work.
  if (argFiles && expands && scan.purpose !== "dry" && scan.used?.reads !== Infinity) {
    try {
      expandArgFiles(scan, argFiles, contextOf(scan));
    } catch (error) {
      noteFault(scan, error);
      if (scan.used) scan.used.reads = Infinity;
    }
  }
  return peekWord(scan);
}

/** Reads one word and the values that it takes. Returns false at the end. */
function step(scan: Scan): boolean {
  const word = peek(scan, scan.endedBy === undefined);
  if (word === undefined) return false;
  takeWord(scan);
  readWord(scan, word);
  if (!scan.fault) scan.sound = scan.tokens.length;
  return true;
}

/** At the end of the line the default subcommand takes over, unless the parent's help is asked for. */
function finishScan(scan: Scan): void {
  scan.index = scan.argv.length;
  while (!scan.request && !scan.inHelpCommand && enterDefault(scan));
  if (!scan.fault) scan.sound = scan.tokens.length;
}

function readWord(scan: Scan, word: string): void {
  if (scan.endedBy) placePositional(scan, word);
  else if (word === "--") {
    while (!scan.model.passthrough && enterDefault(scan));
    scan.endedBy = "terminator";
    scan.tokens.push(makeToken(scan, "terminator", undefined, word));
  } else if (readOption(scan, word) || readCommand(scan, word)) return;
  else if (!scan.inHelpCommand && enterDefault(scan)) readWord(scan, word);
  else if (looksLikeOption(scan.model, word)) rejectOption(scan, word, undefined);
  else placePositional(scan, word);
}

function mayBeOption(model: Model, word: string): boolean {
  return word.charCodeAt(0) === DASH || model.otherPrefixes;
}

function readOption(scan: Scan, word: string): boolean {
  const { model } = scan;
  if (!mayBeOption(model, word)) return false;
  const { separator } = model.parser;
  const cut = word.indexOf(separator, 1);
  const head = cut < 0 ? word : word.slice(0, cut);
  const name = findName(model, head);
  if (!name) return startsCluster(model, word) && readCluster(scan, word);
  if (name.rivals) complainOfRivals(scan, head, name.rivals);
  else if (cut < 0) takeOption(scan, name, undefined, 0);
  else if (isShort(name.text)) takeOption(scan, name, afterLetter(name, word.slice(cut), separator), 0);
  else takeOption(scan, name, word.slice(cut + separator.length), 0);
  return true;
}

function complainOfRivals(scan: Scan, word: string, rivals: readonly string[]): void {
  complain(scan, "ambiguous", (messages) => [messages.ambiguous(quote(word), quoteAll(rivals))]);
}

/** "-o=x" and "-ox" give "x", but a lone "-d=" gives "=", as users of `cut` expect. */
function afterLetter(name: Name, rest: string, separator: string): string {
  const isValue = !rest.startsWith(separator) || (rest === separator && name.slot.max > 0);
  return isValue ? rest : rest.slice(separator.length);
}

function findName(model: Model, word: string): Name | undefined {
  const folded = fold(model, word);
  const exact = model.names.get(folded);
  if (exact || !model.parser.abbreviations || withoutPrefix(word) === "") return exact;
  const all = [...model.names].filter(([text]) => text.startsWith(folded)).map(([, name]) => name);
  const authors = all.filter((name) => !name.slot.builtIn);
  const found = authors.length > 0 ? authors : all;
  const [first] = found;
  const isUnique = found.every((name) => name.slot === first?.slot && name.negated === first.negated);
  return isUnique || !first ? first : { ...first, rivals: found.map((name) => name.text) };
}

function letterAt(model: Model, word: string, position: number): Name | undefined {
  const code = word.codePointAt(position) as number;
  return model.letters.get(
    model.parser.ignoreCase ? (fold(model, String.fromCodePoint(code)).codePointAt(0) as number) : code,
  );
}

function startsCluster(model: Model, word: string): boolean {
  return model.parser.clusters && word.charCodeAt(0) === DASH && word.length > 2 && !!letterAt(model, word, 1);
}

/** Reads "-vfo=out". A command that can pass the word on takes no letter unless it knows them all. */
function readCluster(scan: Scan, word: string): boolean {
  const { model } = scan;
  const canPassOn = model.unmatched !== undefined || model.settings.defaultCommand !== undefined;
  if (canPassOn && walkCluster(model, word, undefined) !== undefined) return false;
  const unknown = walkCluster(model, word, scan);
  if (unknown !== undefined) rejectOption(scan, word, `-${unknown}`);
  return true;
}

/** Returns the first unknown letter. With a scan, it also takes the options before that. */
function walkCluster(model: Model, word: string, scan: Scan | undefined): string | undefined {
  const { separator } = model.parser;
  for (let position = 1, offset = 0; position < word.length; offset++) {
    const name = letterAt(model, word, position);
    if (!name) return String.fromCodePoint(word.codePointAt(position) as number);
    position += name.text.length - 1;
    const takesRest = position < word.length && (name.slot.max > 0 || word.startsWith(separator, position));
    if (scan)
      takeOption(scan, name, takesRest ? afterLetter(name, word.slice(position), separator) : undefined, offset);
    if (takesRest) break;
  }
  return undefined;
}

const NEGATIVE_NUMBER = /^-(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
/** Hyphens, en and em dashes and the minus sign, which word processors put in place of "-" and "--". */
const PASTED_DASH = /^[\u2010-\u2015\u2212][-\u2010-\u2015\u2212]?/;

function namePart(model: Model, word: string): string {
  const cut = word.indexOf(model.parser.separator, 1);
  return cut < 0 ? word : word.slice(0, cut);
}

/** The known option that a word with a pasted dash was meant to be. */
function pastedName(model: Model, word: string): Name | undefined {
  if (!PASTED_DASH.test(word)) return undefined;
  const bare = fold(model, namePart(model, word).replace(PASTED_DASH, ""));
  return model.names.get(`--${bare}`) ?? model.names.get(`-${bare}`);
}

function looksLikeOption(model: Model, word: string): boolean {
  const first = word.charCodeAt(0);
  return first === DASH ? word !== "-" && !NEGATIVE_NUMBER.test(word) : first > 0xff && !!pastedName(model, word);
}

function rejectOption(scan: Scan, word: string, letter: string | undefined): void {
  const { model } = scan;
  if (model.unmatched) {
    record(scan, model.unmatched.id, makeToken(scan, "positional", model.unmatched, word));
    return;
  }
  complain(scan, "unknown-option", (messages) => {
    const typed = namePart(model, word);
    const pasted = pastedName(model, word);
    if (pasted)
      return [messages.wrongDash(quote(typed), quote(word[0] as string)), messages.didYouMean(quote(pasted.text))];
    const owner = lineage(model).find((above) => above.parent?.names.has(fold(above.parent, letter ?? typed)));
    if (owner)
      return [
        messages.unknownOption(quote(letter ?? typed)),
        messages.belongsBefore(quote(letter ?? typed), quote(owner.name)),
      ];
    const known = [...model.names.values()].filter((name) => !isHidden(name.slot)).map((name) => name.text);
    const tip = suggest(messages, typed, letter ? known.filter((name) => !isShort(name)) : known);
    // The rest of "-pSECRET" may be a value, so it is shown only where it resembles a name.
    const short = model.parser.clusters ? /^-[^-]/u.exec(typed)?.[0] : undefined;
    const hasOneDashNames = known.some((name) => /^-[^-]./u.test(name));
    return [messages.unknownOption(quote(tip ? typed : (letter ?? (hasOneDashNames ? typed : (short ?? typed))))), tip];
  });
}

function isHidden(slot: Slot): boolean {
  return !!slot.settings.hidden || (slot.group !== undefined && isHidden(slot.group));
}

/** The keys of the subcommands that a word may name: one, none, or several for an ambiguous abbreviation. */
function findCommands(model: Model, word: string): readonly string[] {
  if (!model.commandKeys) return NONE;
  const folded = fold(model, word);
  const exact = model.commandKeys.get(folded) ?? (folded === "help" && hasHelpCommand(model) ? folded : undefined);
  if (exact !== undefined) return [exact];
  if (!model.parser.abbreviations || word === "") return NONE;
  const keys = new Set([...model.commandKeys].filter(([name]) => name.startsWith(folded)).map(([, key]) => key));
  return keys.size === 0 && "help".startsWith(folded) && hasHelpCommand(model) ? ["help"] : [...keys];
}

function readCommand(scan: Scan, word: string): boolean {
  const keys = findCommands(scan.model, word);
  const key = keys[0];
  if (key === undefined) return false;
  if (keys.length > 1) complainOfRivals(scan, word, keys);
  else enterCommand(scan, key);
  return true;
}

function enterCommand(scan: Scan, key: string): void {
  if (key === "help" && hasHelpCommand(scan.model)) scan.inHelpCommand = true;
  else scan.model = childOf(scan.model, key);
  scan.context = undefined;
  scan.tokens.push(makeToken(scan, "command", undefined, key));
}

function enterDefault(scan: Scan): boolean {
  const key = scan.model.commandKeys && scan.model.settings.defaultCommand;
  if (key !== undefined) enterCommand(scan, key);
  return key !== undefined;
}

function placePositional(scan: Scan, word: string): void {
  const { model } = scan;
  const isPassed = scan.endedBy === "terminator" && model.passthrough;
  if (scan.inHelpCommand) {
    // `help nonsense` is a mistake in the request itself, so the request does not win over it.
    scan.inHelpCommand = !model.commandKeys;
    if (model.commandKeys) rejectWord(scan, word, true);
  } else if (!isPassed && (scan.given[model.id]?.length ?? 0) < model.room) {
    record(scan, model.id, makeToken(scan, "positional", undefined, word));
  } else {
    const slot = isPassed || (model.parser.stopAtPositional && model.passthrough) || model.unmatched;
    if (slot) record(scan, slot.id, makeToken(scan, "positional", slot, word));
    else rejectWord(scan, word, !!model.commandKeys && model.room === 0 && !scan.endedBy);
  }
  if (model.parser.stopAtPositional && !scan.fault) scan.endedBy ??= "positional";
}

function rejectWord(scan: Scan, word: string, isCommand: boolean): void {
  complain(scan, isCommand ? "unknown-command" : "unexpected-argument", (messages) => {
    const say = isCommand ? messages.unknownCommand : messages.unexpectedArgument;
    const last = scan.tokens.at(-1);
    if (!isBareSecret(last)) return [say(quote(word)), suggest(messages, word, visibleCommands(scan.model))];
    return [say(quote(MASK)), messages.didYouMean(quote(`${last?.name?.text}${scan.model.parser.separator}${MASK}`))];
  });
}

/** In `--password hunter2` the option takes no value and asks for one, but the next word is the secret all the same. */
function isBareSecret(token: Token | undefined): boolean {
  return token?.kind === "option" && token.text === undefined && !!token.slot?.settings.secret;
}

function takeOption(scan: Scan, name: Name, attached: string | undefined, offset: number): void {
  const { slot } = name;
  const start = scan.tokens.length;
  const previous = scan.given[slot.id];
  const token = makeToken(scan, "option", slot, attached, name, offset);
  if (previous?.at(-1)?.model === scan.model && !mayRepeat(scan, slot)) {
    complain(scan, "repeated-option", (messages) => [messages.repeatedOption(quote(name.text))]);
  }
  record(scan, slot.id, token);
  if (slot.max > 0) {
    if (!(slot.special && consumeValues(scan, slot, token))) takeValues(scan, slot, token);
  } else if (attached !== undefined && (name.negated || slot.kind === "counter" || slot.builtIn)) {
    complain(scan, "unexpected-value", (messages) => [messages.unexpectedValue(quote(name.text))]);
    return;
  }
  if (scan.fault === undefined) scan.sound = scan.tokens.length;
  // Help outranks the other requests, wherever it stands.
  if (slot.builtIn) scan.request = scan.request?.slot?.argument === HELP ? scan.request : token;
  else if (slot.special && slot.settings.onMatch) notify(scan, slot, scan.tokens.slice(start));
}

function mayRepeat(scan: Scan, slot: Slot): boolean {
  return (
    slot.shape !== "one" || slot.max === 0 || slot.inRounds || scan.model.parser.overwrite || !!slot.argument.repeats
  );
}

/** The first value lives in the option's own token, and each further one in a token of its own. */
function addValue(scan: Scan, slot: Slot, token: Token, text: string): void {
  if (token.text !== undefined) record(scan, slot.id, makeToken(scan, "value", slot, text));
  else {
    token.text = text;
    token.source = scan.source ?? token.source;
  }
}

function takeValues(scan: Scan, slot: Slot, token: Token): void {
  let count = token.text === undefined ? 0 : 1;
  if (count === 0 && slot.special && (slot.settings.attached || slot.settings.prompt)) return;
  for (; count < slot.max; count++) {
    const needed = count === 0 ? !slot.optional : count < slot.min;
    // `--pkg @acme/ui` is a value, so only an option that takes several expands @files.
    const word = peek(scan, slot.max > 1);
    if (word === undefined) scan.waiting = { slot, needed };
    if (word === undefined || !canBeValue(scan.model, slot, word, needed)) {
      if (needed) rejectMissingValue(scan, slot, token, count === 0 ? word : undefined);
      return;
    }
    addValue(scan, slot, token, takeWord(scan) as string);
  }
}

/** A needed value is any word but a known option. One that may be left out also stops at what else a word may be. */
function canBeValue(model: Model, slot: Slot, word: string, needed: boolean): boolean {
  if (slot.special && slot.settings.hyphenValues) return true;
  if (
    mayBeOption(model, word) &&
    (word === "--" || findName(model, namePart(model, word)) || startsCluster(model, word))
  ) {
    return false;
  }
  return needed || !(looksLikeOption(model, word) || findCommands(model, word).length > 0);
}

function rejectMissingValue(scan: Scan, slot: Slot, token: Token, next: string | undefined): void {
  if (scan.fault) return;
  const messages = wording(scan);
  const name = token.name?.text as string;
  // The next word is echoed only if it is a bare name: "--token=abc" holds another option's value.
  const isName = next !== undefined && !slot.settings.secret && (next === "--" || findName(scan.model, next));
  const example = name + scan.model.parser.separator + (isName ? next : `<${labelOf(slot, messages)}>`);
  const tip = next === undefined ? undefined : messages.attachValue(quote(example));
  noteFault(scan, fault("missing-value", messages.missingValue(quote(name), slot.min), whereIs(token), tip));
}

/** Lets the author's `consume` read the values. An attached value is the first word that it sees. */
function consumeValues(scan: Scan, slot: Slot, token: Token): boolean {
  if (!slot.settings.consume) return false;
  const reader: WordReader = {
    peek: () => token.text ?? peek(scan, slot.max > 1),
    next() {
      const word = reader.peek();
      if (token.text === undefined) takeWord(scan);
      token.text = undefined;
      return word;
    },
    push(...texts) {
      insertWords(
        scan,
        texts.map((text) => ({ text, source: scan.source, files: undefined })),
      );
    },
  };
  try {
    const texts = slot.settings.consume(reader);
    if (texts === undefined) return false;
    if (token.text !== undefined || (slot.shape === "one" && texts.length > 1)) {
      const count = texts.length + Number(token.text !== undefined);
      complain(scan, "unexpected-value", (messages) => [messages.wrongCount(mention(slot, messages), count)]);
    } else if (texts.length === 0 && !slot.optional) rejectMissingValue(scan, slot, token, undefined);
    for (const text of texts) addValue(scan, slot, token, text);
  } catch (error) {
    noteFault(scan, error);
  }
  return true;
}

/** Calls `onMatch` with the tokens of one appearance. A line that is already lost to a fault or to help calls none. */
function notify(scan: Scan, slot: Slot, tokens: readonly Token[]): void {
  const isPrompted = slot.settings.prompt && tokens[0]?.text === undefined;
  if (scan.purpose !== "parse" || scan.fault || scan.request || isPrompted) return;
  // A value that does not convert is reported later, with its kind.
  const items = attempt(() => itemsOf(scan, slot, tokens));
  if (!items) return;
  const values = slot.kind === "counter" ? [scan.given[slot.id]?.length] : takesSeveral(slot) ? [items] : items;
  try {
    for (const value of values) slot.settings.onMatch?.(value);
  } catch (error) {
    noteFault(scan, error);
  }
}

function takesSeveral(slot: Slot): boolean {
  return slot.max > 1 || slot.split !== undefined;
}

/** The converted values of some tokens of one slot, flat. */
function itemsOf(scan: Scan, slot: Slot, tokens: readonly Token[]): unknown[] {
  const items: unknown[] = [];
  for (const token of tokens) {
    const value = convertToken(scan, slot, token);
    if (token.text === undefined) {
      if (value !== undefined) items.push(value);
    } else if (slot.split === undefined) items.push(value);
    else for (const item of value as unknown[]) items.push(item);
  }
  return items;
}

function convertToken(scan: Scan, slot: Slot, token: Token): unknown {
  if (token.value !== undefined) return token.value;
  const { text } = token;
  if (text === undefined) token.value = slot.max === 0 ? !token.name?.negated : slot.settings.fallback;
  else if (slot.split === undefined) token.value = convertText(scan, slot, token, text);
  else token.value = text === "" ? [] : text.split(slot.split).map((piece) => convertText(scan, slot, token, piece));
  return token.value;
}

function convertText(scan: Scan, slot: Slot, token: Token, text: string): unknown {
  if (slot.converter === TEXT) return text;
  try {
    return slot.converter.parse(text, contextOf(scan));
  } catch (error) {
    if (error instanceof SpecError) throw mistake(slot, error.message);
    if (error instanceof ExitRequest) throw error;
    const messages = wording(scan);
    const name = token.name ? quote(token.name.text) : mention(slot, messages);
    // A converter's own words may quote the text, so none of them is shown for a secret.
    const isSecret = isSecretToken(scan, token);
    const message = isSecret ? messages.invalidSecret(name) : messages.invalidValue(quote(text), name, reasonOf(error));
    const tip = !isSecret && error instanceof UsageError ? error.tip : undefined;
    throw blame(token.model, fault("invalid-value", message, whereIs(token), tip));
  }
}

function isSecretToken(scan: Scan, token: Token, position = scan.tokens.indexOf(token)): boolean {
  return !!token.slot?.settings.secret || (token.kind === "positional" && isBareSecret(scan.tokens[position - 1]));
}

// == Values ===========================================================================================================
// Tokens in, a result out. Faults come in a fixed order: conversion, conflict, missing, then prompts and `validate`.

/** What `env` or a provider gave. Rank 0 is the command line, 1 is `env`, and the providers follow. */
type Found = { readonly tokens: Token[]; readonly rank: number };

/** The state of working out the values. Each list stays `undefined` until it has an entry. */
class Resolution {
  readonly scan: Scan;
  lookUps: Map<Provider, LookUp> | undefined;
  found: Map<Slot, Found | undefined> | undefined;
  conflict: UsageError | undefined;
  missing: Slot[] | undefined;
  questions: Token[] | undefined;
  checks: { slot: Slot; value: unknown; token: Token | undefined }[] | undefined;

  constructor(scan: Scan) {
    this.scan = scan;
  }
}

/** `toRun` says that a handler is to run, so that a command with only subcommands will not do. */
function resolveScan(state: Resolution, toRun: boolean): AnyResult {
  const { scan } = state;
  for (let model: Model | undefined = scan.model; model; model = model.parent) sharePositionals(scan, model);
  for (const token of scan.tokens) if (token.slot) convertToken(scan, token.slot, token);
  if (scan.model.providers.length > 0 && scan.purpose !== "dry") loadProviders(state);
  let result = resolveCommands(state, scan.model, undefined);
  if (state.conflict) throw state.conflict;
  if (state.missing) throw missingRequired(scan, state.missing);
  if (toRun && scan.model.commandKeys && !handlerOf(scan.model)) {
    const message = wording(scan).missingCommand(quoteAll(visibleCommands(scan.model)));
    throw blame(scan.model, fault("missing-command", message));
  }
  if (scan.purpose === "parse" && state.questions) {
    for (const token of state.questions) ask(scan, token);
    state.checks = undefined;
    result = resolveCommands(state, scan.model, undefined);
  }
  if (scan.purpose !== "dry" && !(scan.purpose === "trace" && state.questions)) {
    for (const { slot, value, token } of state.checks ?? NONE) validateArgument(state, slot, value, token);
    finishCommands(state, scan.model, result);
  }
  return result;
}

function handlerOf(model: Model): Handler<unknown> | undefined {
  return model.instance?.handler ?? model.settings.run;
}

/** Each positional takes all that it can while leaving the later ones their minimum, or takes what its index says. */
function sharePositionals(scan: Scan, model: Model): void {
  const words = scan.given[model.id];
  if (!words) return;
  let reserved = model.positionals.reduce((sum, slot) => sum + fewestWords(slot), 0);
  let next = 0;
  for (const slot of model.positionals) {
    reserved -= fewestWords(slot);
    const isIndexed = slot.settings.index !== undefined;
    const start = isIndexed ? firstPlace(slot) : next;
    next =
      start + (isIndexed ? slot.max : Math.min(slot.max, Math.max(fewestWords(slot), words.length - start - reserved)));
    // Indexes may overlap, and each slot converts a word in its own way.
    const share = words.slice(start, next).map((token) => (token.slot ? { ...token } : token));
    for (const token of share) token.slot = slot;
    if (share.length > 0) scan.given[slot.id] = share;
  }
}

function fewestWords(slot: Slot): number {
  return slot.optional ? 0 : Math.max(slot.min, 1);
}

/** Builds the result of a command around that of its subcommand, and returns the root's. */
function resolveCommands(state: Resolution, model: Model, subcommand: AnyResult | undefined): AnyResult {
  const result: AnyResult = { name: model.name, values: NO_FIELDS, subcommand };
  const root = model.parent ? resolveCommands(state, model.parent, result) : result;
  result.values = resolveMembers(state, model.top, model.args, state.scan);
  new Provenance(result, state, model);
  return root;
}

const NO_FIELDS: Fields = {};

function resolveMembers(state: Resolution, slots: readonly Slot[], args: Arguments, table: Table): Fields {
  // A copy of `args` has every key in place, so that even "__proto__" is an ordinary one.
  const values: Fields = { ...args };
  for (const slot of slots) values[slot.key] = resolveSlot(state, slot, table);
  return values;
}

function resolveSlot(state: Resolution, slot: Slot, table: Table): unknown {
  const isGroup = slot.members !== NONE;
  if (isGroup && slot.kind !== "mixin" && rankOf(state, slot, table) === Infinity) return resolveAbsent(state, slot);
  const tokens = isGroup ? NONE : tokensOf(state, slot, table);
  if (!tokens) return resolveAbsent(state, slot);
  const value = isGroup ? resolveGroup(state, slot, table) : combine(state, slot, tokens);
  const isLacking = slot.kind === "positional" && table.given[slot.id] && tokens.length < slot.min;
  if (isLacking || (slot.required && rankOf(state, slot, table) === Infinity)) noteMissing(state, slot);
  if (slot.special && slot.settings.validate && !slot.original) {
    state.checks ??= [];
    state.checks.push({ slot, value, token: leadingToken(state, slot, table) });
  }
  return value;
}

function resolveAbsent(state: Resolution, slot: Slot): unknown {
  const { scan } = state;
  if (slot.required && slot.settings.prompt && scan.purpose !== "dry" && scan.host.interactive) {
    // On a terminal, a missing value is asked for as if its option had been given bare.
    scan.given[slot.id] = [makeToken(scan, "option", slot.original ?? slot)];
    return resolveSlot(state, slot, scan);
  }
  if (slot.required) noteMissing(state, slot);
  return absentValue(slot);
}

function absentValue(slot: Slot): unknown {
  const value = slot.settings.default;
  if (slot.shape === "map") return new Map(value as Iterable<[unknown, unknown]> | undefined);
  if (slot.shape === "list") return value === undefined ? [] : [...(value as unknown[])];
  if (value !== undefined) return value;
  return slot.kind === "flag" ? false : slot.kind === "counter" ? 0 : undefined;
}

function noteMissing(state: Resolution, slot: Slot): void {
  state.missing ??= [];
  if (!state.missing.includes(slot)) state.missing.push(slot);
}

/** Lists all that one command lacks. */
function missingRequired(scan: Scan, missing: readonly Slot[]): UsageError {
  const messages = wording(scan);
  const { model } = missing[0] as Slot;
  const slots = missing.filter((slot) => slot.model === model);
  const isRealEnv = (): boolean => scan.host.env === DENO_ENV;
  const denied = slots.flatMap(leavesOf).flatMap(({ settings: { env } }) => (env && isEnvDenied(env) ? [env] : []));
  const needsEnv = (denied.length > 0 || (model.providers.length > 0 && isEnvDenied())) && isRealEnv();
  const tip = needsEnv ? messages.envDenied(`--allow-env${denied.length > 0 ? `=${denied.join()}` : ""}`) : undefined;
  const names = slots.map((slot) => mention(slot, messages)).join(", ");
  return blame(model, fault("missing-required", messages.missingRequired(names), undefined, tip));
}

/** The value of a slot that was given. */
function combine(state: Resolution, slot: Slot, tokens: readonly Token[]): unknown {
  const { scan } = state;
  const last = tokens[tokens.length - 1] as Token;
  if (slot.special && slot.settings.prompt && !slot.original) {
    const bare = (slot.shape === "one" ? [last] : tokens).filter((token) => token.text === undefined);
    if (bare.length > 0) state.questions = [...(state.questions ?? NONE), ...bare];
  }
  if (slot.shape === "list") return itemsOf(scan, slot, tokens);
  if (slot.shape === "map") return new Map(itemsOf(scan, slot, tokens) as [unknown, unknown][]);
  return slot.kind === "counter" && last.text === undefined ? tokens.length : convertToken(scan, slot, last);
}

function tokensOf(state: Resolution, slot: Slot, table: Table): Token[] | undefined {
  return table.given[slot.id] ?? findElsewhere(state, slot.original ?? slot)?.tokens;
}

/** The token that stands for a value: the first of a list or a group, and otherwise the one that won. */
function leadingToken(state: Resolution, slot: Slot, table: Table): Token | undefined {
  if (slot.members === NONE) return tokensOf(state, slot, table)?.at(slot.shape === "one" ? -1 : 0);
  const [member] = strongestMembers(state, slot, table);
  return member && leadingToken(state, member, table);
}

/** The rank of the strongest source that uses a slot, or Infinity. A false flag from elsewhere does not use it. */
function rankOf(state: Resolution, slot: Slot, table: Table): number {
  if (isTyped(slot, table)) return 0;
  if (slot.members !== NONE) return Math.min(...slot.members.map((member) => rankOf(state, member, table)));
  const found = findElsewhere(state, slot.original ?? slot);
  const token = found?.tokens[0];
  return found && token && (slot.max > 0 || convertToken(state.scan, slot, token)) ? found.rank : Infinity;
}

function isTyped(slot: Slot, table: Table): boolean {
  return table.given[slot.id] !== undefined || slot.members.some((member) => isTyped(member, table));
}

function strongestMembers(state: Resolution, group: Slot, table: Table): Slot[] {
  const rank = rankOf(state, group, table);
  const hasRank = (slot: Slot): boolean => (rank === 0 ? isTyped(slot, table) : rankOf(state, slot, table) === rank);
  return rank === Infinity ? [] : group.members.filter(hasRank);
}

function resolveGroup(state: Resolution, group: Slot, table: Table): unknown {
  if (group.shape === "one") return resolveRound(state, group, table);
  return splitRounds(group, table).map((round) => resolveRound(state, group, round));
}

function resolveRound(state: Resolution, group: Slot, table: Table): unknown {
  if (group.kind !== "oneOf") return resolveMembers(state, group.members, group.argument.members as Arguments, table);
  const [member, rival] = strongestMembers(state, group, table) as [Slot, Slot?];
  if (rival && !state.conflict) {
    const tokens = [member, rival].map((slot) => leadingToken(state, slot, table) as Token);
    const [first, second] = tokens.sort((a, b) => a.index - b.index) as [Token, Token];
    const messages = wording(state.scan);
    const place = placeOf(whereIs(first));
    const other = mention(first.slot as Slot, messages) + (place && ` (${place})`);
    const message = messages.conflict(mention(second.slot as Slot, messages), other);
    state.conflict = blame(group.model, fault("conflict", message, whereIs(second)));
  }
  return { kind: member.key, value: resolveSlot(state, member, table) };
}

function splitRounds(group: Slot, table: Table): Table[] {
  const leaves = new Map(leavesOf(group).map((leaf) => [leaf.id, leaf]));
  const rounds: Table[] = [];
  for (const token of table.tokens) {
    const leaf = token.slot && leaves.get(token.slot.id);
    if (!leaf) continue;
    const round = rounds.at(-1);
    if (!round || (token.kind === "option" && startsRound(group, leaf, round))) rounds.push({ tokens: [], given: [] });
    record(rounds.at(-1) as Table, leaf.id, token);
  }
  return rounds;
}

function startsRound(group: Slot, leaf: Slot, round: Table): boolean {
  const around = groupsOf(leaf);
  const between = around.slice(around.indexOf(group) + 1);
  if (group.kind === "oneOf" && !(between[0] && isTyped(between[0], round))) return true;
  // A repeat inside an inner group with `multiple` starts a round of that one instead.
  const hasOneValue = leaf.kind !== "counter" && [...between, leaf].every((slot) => slot.shape === "one");
  return hasOneValue && isTyped(leaf, round);
}

function takesProvided(slot: Slot): boolean {
  return (slot.names !== NONE || slot.kind === "positional") && !slot.inRounds && !slot.builtIn;
}

/** Asks `env` and then the providers, once for each slot. */
function findElsewhere(state: Resolution, slot: Slot): Found | undefined {
  if (!state.lookUps && !slot.special) return undefined;
  state.found ??= new Map();
  if (!state.found.has(slot)) state.found.set(slot, askSources(state, slot));
  return state.found.get(slot);
}

function askSources(state: Resolution, slot: Slot): Found | undefined {
  const { scan, lookUps } = state;
  const { env } = slot.settings;
  const text = env && readVariable(scan.host, env);
  if (text) return { tokens: toTokens(scan, slot, [text], { from: "env", name: env }, true), rank: 1 };
  if (!takesProvided(slot)) return undefined;
  for (const [place, { provider, owner }] of slot.model.providers.entries()) {
    const path = slot.model.path.slice(owner.path.length);
    const answer = lookUps?.get(provider)?.({ key: slot.key, names: slot.names, path });
    if (answer === undefined || answer === null) continue;
    const isLong = typeof answer === "object" && "texts" in answer;
    const { texts, name = provider.name || "provider", split = true } = isLong ? answer : { texts: [answer].flat() };
    return { tokens: toTokens(scan, slot, texts.map(String), { from: "provider", name }, split), rank: 2 + place };
  }
  return undefined;
}

/** Texts from outside the command line become tokens too, so that all values are converted in one way. */
function toTokens(scan: Scan, slot: Slot, texts: readonly string[], source: Source, splits: boolean): Token[] {
  const tokens = texts.map((text) => ({ ...makeToken(scan, "value", slot, text), model: slot.model, source }));
  if (!splits && slot.split !== undefined) {
    for (const token of tokens) token.value = [convertText(scan, slot, token, token.text as string)];
  }
  const { split } = slot;
  const count = split && slot.min > 1 ? texts.flatMap((text) => text.split(split)).length : texts.length;
  // An option may repeat, so its items only have to make whole appearances.
  const appearances = slot.kind === "option" || split ? Math.ceil(count / slot.max) || 1 : 1;
  const fits = slot.shape === "one" ? count === 1 : count >= appearances * slot.min && count <= appearances * slot.max;
  if (fits || (count === 0 && slot.shape !== "one")) return tokens;
  const messages = wording(scan);
  throw blame(slot.model, fault("invalid-value", messages.wrongCount(mention(slot, messages), count), source));
}

function loadProviders(state: Resolution): void {
  const { scan } = state;
  const slots = lineage(scan.model).flatMap((model) => model.slots);
  const valueOf = (key: string): unknown => {
    const slot = slots.filter((slot) => slot.key === key && takesProvided(slot)).at(-1);
    if (!slot) return undefined;
    // A state of its own keeps this early answer, which the later providers have no part in, out of the result.
    const early = { ...state, found: undefined };
    const tokens = tokensOf(early, slot, scan);
    return tokens ? combine(early, slot, tokens) : absentValue(slot);
  };
  state.lookUps = new Map();
  for (const { provider, owner } of scan.model.providers) {
    const context = Object.assign(surround(scan.model, scan.host), { command: owner.command, valueOf });
    if (!state.lookUps.has(provider))
      state.lookUps.set(provider, "load" in provider ? provider.load(context) : provider);
  }
}

function ask(scan: Scan, token: Token): void {
  const slot = token.slot as Slot;
  const { prompt, secret = false } = slot.settings;
  const messages = wording(scan);
  const name = mention(slot, messages);
  const catalogues = cataloguesOf(slot.model, scan.host);
  token.source = { from: "prompt" };
  try {
    const question = isString(prompt) ? translate(catalogues, prompt) : `${labelOf(slot, messages)}: `;
    token.text = scan.host.prompt(question, { secret });
  } catch (error) {
    if (error instanceof ExitRequest) throw error;
    throw blame(slot.model, fault("invalid-value", messages.refused(name, reasonOf(error)), token.source));
  }
  if (token.text === undefined) throw blame(slot.model, fault("missing-value", messages.noAnswer(name), token.source));
  convertToken(scan, slot, token);
}

function validateArgument(state: Resolution, slot: Slot, value: unknown, token: Token | undefined): void {
  const reason = refusalOf(state, slot.model, slot.settings, value);
  if (reason === undefined) return;
  const messages = wording(state.scan);
  const message = messages.refused(mention(slot, messages), reason);
  throw blame(slot.model, fault("invalid-value", message, token && whereIs(token)));
}

/** Root first: fills the instance of an annotated class, and lets each command refuse its values. */
function finishCommands(state: Resolution, model: Model, root: AnyResult): AnyResult {
  const result = model.parent ? (finishCommands(state, model.parent, root).subcommand as AnyResult) : root;
  if (model.instance) {
    const given = (key: string): boolean => model.slots.some((slot) => dottedKey(slot) === key && isGiven(state, slot));
    result.values = model.instance.fill(result.values, given) as Fields;
  }
  const reason = model.settings.validate && refusalOf(state, model, model.settings, result.values);
  if (reason !== undefined) throw blame(model, fault("invalid-value", reason));
  return result;
}

/** What a `validate` has against a value, with any secret that it quotes masked. */
function refusalOf(
  state: Resolution,
  model: Model,
  owner: CommonSettings<unknown>,
  value: unknown,
): string | undefined {
  const verdict: unknown = owner.validate?.(value);
  if (verdict === undefined || verdict === null || verdict === "") return undefined;
  if (!isString(verdict)) throw mistake(model, "validate must return a message or nothing, and cannot be async");
  return escapeControls(maskSecrets(state, verdict));
}

function maskSecrets({ scan, found }: Resolution, text: string): string {
  const tokens = [...scan.given, ...[...(found?.values() ?? NONE)].map((entry) => entry?.tokens)].flat();
  const secrets = tokens.flatMap((token) => (token?.slot?.settings.secret ? [token.text, token.value].flat(2) : []));
  const texts = secrets.filter((secret) => secret !== undefined && secret !== "").map(String);
  return texts.sort((a, b) => b.length - a.length).reduce((rest, secret) => rest.replaceAll(secret, MASK), text);
}

/** A constructor that returns an object makes that object the `this` of its subclass. */
class Adopter {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: this is the point of the class
    return target;
  }
}

/** Puts private fields on a plain result, where printing and comparing do not see them. A WeakMap would do the same,
 * but one entry in it costs a good part of a whole parse. */
class Provenance extends Adopter {
  #state: Resolution;
  #model: Model;

  constructor(result: object, state: Resolution, model: Model) {
    super(result);
    this.#state = state;
    this.#model = model;
  }

  static of(result: object): [Resolution, Model] {
    if (#state in result) return [result.#state, result.#model];
    throw new TypeError("sourceOf needs a result of parse, or one of its subcommands, and not a copy");
  }
}

/** Where a value came from, or `undefined` if nothing gave one. A member of a group is "group.member".
 * @example sourceOf(parse(app), "port") // { from: "env", name: "PORT" } */
export function sourceOf<Values>(
  result: { name: string; values: Values },
  key: (keyof Values & string) | `${keyof Values & string}.${string}`,
): Source | undefined {
  const [state, model] = Provenance.of(result);
  const slot = model.slots.find((slot) => dottedKey(slot) === key && !slot.builtIn);
  if (!slot) throw mistake(model, `there is no argument '${key}'`);
  return sourceOfSlot(state, slot);
}

function isGiven(state: Resolution, slot: Slot): boolean {
  return (sourceOfSlot(state, slot)?.from ?? "default") !== "default";
}

function sourceOfSlot(state: Resolution, slot: Slot): Source | undefined {
  const { scan } = state;
  for (let member = slot; member.group; member = member.group) {
    const strongest = strongestMembers(state, member.group, scan);
    const isLeftOut = member.group.kind === "oneOf" ? !strongest.includes(member) : strongest.length === 0;
    if (isLeftOut && member.group.kind !== "mixin") return undefined;
  }
  const token = leadingToken(state, slot, scan);
  if (token) return whereIs(token);
  return slot.settings.default === undefined ? undefined : { from: "default" };
}

// == Providers ========================================================================================================
// The built-in sources of values besides `env`. Each has the shape that an author's own provider has.

/** What an argument may be called outside the command line: its key, or a long name. */
function spellingsOf({ key, names }: Pick<Query, "key" | "names">): string[] {
  return [key, ...names.filter((name) => !isShort(name)).map(withoutPrefix)];
}

/** Reads each argument from a variable: the prefix, its subcommands, and its key or a long name.
 * @example command({ providers: [envPrefix("APP")] }) // APP_DRY_RUN, APP_REMOTE_ADD_URL */
export function envPrefix(prefix: string): Provider {
  const lookUp = (host: Host, query: Query): Answer => {
    for (const spelling of spellingsOf(query)) {
      const name = prefix.replace(/[^_]$/, "$&_") + [...query.path, spelling].map(upperSnake).join("_");
      const text = readVariable(host, name);
      if (text) return { texts: [text], name };
    }
    return undefined;
  };
  return { name: `${prefix}_*`, load: (context) => (query) => lookUp(context.host, query) };
}

/** A value in a config file. A scalar has no `parts`, and its `text` is the value; otherwise `text` is its JSON. */
type Entry = { key: string; line: number; kind: "scalar" | "null" | "array" | "object"; text: string; parts: Entry[] };
type Config = { path: string; messages: Messages; ignoreUnknown: boolean; answers: Map<string, Answer & object> };

/** Reads JSON or .properties: the file that the argument with the key `option` names, or else `path` if it exists.
 * @example command({ providers: [configFile({ path: "app.json", option: "config" })] }) */
export function configFile(settings: {
  path?: string;
  option?: string;
  ignoreUnknown?: boolean;
  encoding?: string;
}): Provider {
  const { option, ignoreUnknown = false, encoding } = settings;
  const load = ({ host, messages, command, valueOf }: LoadContext): LookUp => {
    const model = modelOf(command);
    if (option === undefined ? !settings.path : !hasArgument(model, option)) {
      throw mistake(model, "configFile needs a path, or the key of an argument as its option");
    }
    const named = option && valueOf(option);
    if (named !== undefined && !isString(named)) throw mistake(model, `configFile needs '${option}' to give one path`);
    // Only a file that is known to be absent is skipped. Any other trouble shows when it is read.
    const path =
      named ??
      (settings.path && attempt(() => host.fileKind(settings.path as string) ?? "") !== "" ? settings.path : undefined);
    if (path === undefined) return () => undefined;
    const text = decodeText(readBytes(path, { bytes: 0 }, undefined, { host, messages }), path, encoding, messages);
    const isJson = /\.json$/i.test(path) || (!/\.properties$/i.test(path) && /^\s*[{[]/.test(text));
    const config: Config = { path, messages, ignoreUnknown, answers: new Map() };
    for (const entry of isJson ? readJson(text, config) : readProperties(text, config))
      fileEntry(config, model, entry, "");
    return (query) => config.answers.get(identify(query));
  };
  return { name: "config", load };
}

function hasArgument(model: Model, key: string): boolean {
  return model.slots.some((slot) => slot.key === key) || childrenOf(model).some((child) => hasArgument(child, key));
}

function identify({ key, names, path }: Query): string {
  return JSON.stringify([path, key, names]);
}

/** "dryRun", "dry-run" and "DRY_RUN" are one key. */
function looseKey(key: string): string {
  return key.replace(/[-_ ]/g, "").toLowerCase();
}

function badEntry({ path }: Config, { line }: { line: number }, message: string, tip?: string): UsageError {
  return fault("bad-file", message, { from: "file", path, line }, tip);
}

/** What a key can name inside a command or a group, each with its spellings. */
function targetsOf(scope: Model | Slot): [Model | Slot | string, string[]][] {
  const slots = "key" in scope ? scope.model.slots.filter((slot) => groupsOf(slot).includes(scope)) : scope.slots;
  const usable = slots.filter((slot) => !slot.original && leavesOf(slot).some(takesProvided));
  const commands = "key" in scope ? [] : Object.keys(scope.settings.commands ?? {});
  return [
    ...usable.map((slot): [Slot, string[]] => [slot, spellingsOf(slot)]),
    ...commands.map((key): [string, string[]] => [key, [key]]),
  ];
}

/** Files an entry under the argument that it names. A dotted key is read as the nested objects that it stands for. */
function fileEntry(config: Config, scope: Model | Slot, entry: Entry, prefix: string): void {
  const { messages } = config;
  const name = prefix + entry.key;
  const targets = targetsOf(scope);
  const named = (key: string, same: (text: string) => string): typeof targets =>
    targets.filter(([, spellings]) => spellings.some((spelling) => same(spelling) === same(key)));
  let found = [named(entry.key, String), named(entry.key, looseKey)].find((matches) => matches.length > 0) ?? [];
  const cut = entry.key.indexOf(".");
  if (found.length === 0 && cut > 0 && named(entry.key.slice(0, cut), looseKey).length > 0) {
    const parts = [{ ...entry, key: entry.key.slice(cut + 1) }];
    fileEntry(config, scope, { ...entry, key: entry.key.slice(0, cut), kind: "object", text: "", parts }, prefix);
    return;
  }
  // Where an option and a subcommand share a name, an object means the subcommand.
  if (found.length > 1) found = found.filter(([target]) => isString(target) === (entry.kind === "object"));
  if (found.length > 1) throw badEntry(config, entry, messages.ambiguousEntry(quote(name)));
  const [target] = found[0] ?? [];
  if (target === undefined) {
    if (config.ignoreUnknown || name === "$schema") return;
    const tip = suggest(
      messages,
      entry.key.split(".")[0] as string,
      targets.flatMap(([, spellings]) => spellings),
    );
    throw badEntry(config, entry, messages.unknownEntry(quote(name)), tip);
  }
  if (entry.kind === "null") return;
  const inner = isString(target) ? childOf(scope as Model, target) : target;
  if ("key" in inner && inner.members === NONE) storeEntry(config, inner, entry, name);
  else if (entry.kind !== "object") throw badEntry(config, entry, messages.badEntry(quote(name)));
  else for (const part of entry.parts) fileEntry(config, inner, part, `${name}.`);
}

function storeEntry(config: Config, slot: Slot, entry: Entry, name: string): void {
  const { messages, answers } = config;
  const { assignment, parse } = slot.converter as Converter<unknown> & { assignment?: string };
  const isPairs = entry.kind === "object" && assignment !== undefined;
  const parts = isPairs || (entry.kind === "array" && slot.shape !== "one") ? entry.parts : [entry];
  const texts = parts.map((part) => {
    const fits = part.kind === "scalar" || (parse === parseJson && part.text !== "");
    if (!fits || (isPairs && part.key.includes(assignment)))
      throw badEntry(config, part, messages.badEntry(quote(name)));
    return isPairs ? part.key + assignment + part.text : part.text;
  });
  const id = identify({ key: slot.key, names: slot.names, path: slot.model.path });
  const earlier = answers.get(id) as { texts: string[] } | undefined;
  if (earlier && slot.shape === "one") throw badEntry(config, entry, messages.repeatedEntry(quote(name)));
  if (earlier) for (const text of texts) earlier.texts.push(text);
  else answers.set(id, { texts, name: `${config.path}:${entry.line} (${name})`, split: !isPairs });
}

/** Backslashes are literal, for the sake of Windows paths. */
function readProperties(text: string, config: Config): Entry[] {
  const { path, messages } = config;
  const entries: Entry[] = [];
  forEachLine(text, path, (content, source) => {
    if (content[0] === "!") return;
    const cut = content.search(/[=:]/);
    if (cut < 1) throw badEntry(config, source, messages.badProperty);
    if (/\\u[\da-fA-F]{4}/.test(content)) throw badEntry(config, source, messages.unicodeEscape);
    if (entries.length >= LIMITS.words) throw fault("limit", messages.tooManyWords(LIMITS.words), source);
    const [key, value] = [content.slice(0, cut).trim(), content.slice(cut + 1).trim()];
    entries.push({ key, line: source.line, kind: "scalar", text: value, parts: NONE as never });
  });
  return entries;
}

/** JSON.parse would round 9007199254740993 and 19.90, drop a repeated key, and name no line. */
type JsonReader = { readonly text: string; readonly config: Config; position: number; line: number; values: number };

function readJson(text: string, config: Config): Entry[] {
  const reader: JsonReader = { text, config, position: 0, line: 1, values: 0 };
  if (takeJson(reader, /$/y) !== undefined) return [];
  if (takeJson(reader, /(?={)/y) === undefined) throw badJson(reader, "'{'");
  const { parts } = readJsonValue(reader, "", 0);
  if (takeJson(reader, /$/y) === undefined) throw badJson(reader, config.messages.jsonEnd);
  return parts;
}

function badJson(reader: JsonReader, expected: string): UsageError {
  return badEntry(reader.config, reader, reader.config.messages.badJson(expected));
}

/** Skips white space, then takes what a sticky pattern matches. */
function takeJson(reader: JsonReader, pattern: RegExp): string | undefined {
  const { text } = reader;
  while (/\s/.test(text[reader.position] ?? "")) if (text[reader.position++] === "\n") reader.line++;
  pattern.lastIndex = reader.position;
  const match = pattern.exec(text)?.[0];
  reader.position += match?.length ?? 0;
  return match;
}

function readJsonString(reader: JsonReader): string | undefined {
  if (!takeJson(reader, /"/y)) return undefined;
  const { text, position: start } = reader;
  while (reader.position < text.length && text[reader.position] !== '"')
    reader.position += text[reader.position] === "\\" ? 2 : 1;
  const value: unknown = attempt(() => JSON.parse(text.slice(start - 1, ++reader.position)));
  if (!isString(value)) throw badJson(reader, reader.config.messages.jsonString);
  return value;
}

function readJsonValue(reader: JsonReader, key: string, depth: number): Entry {
  const { path, messages } = reader.config;
  const opener = takeJson(reader, /[{[]/y);
  const { line, position } = reader;
  if (depth > LIMITS.depth) throw fault("limit", messages.tooDeep(LIMITS.depth), { from: "file", path, line });
  if (++reader.values > LIMITS.words)
    throw fault("limit", messages.tooManyWords(LIMITS.words), { from: "file", path, line });
  if (opener) {
    const parts = readJsonParts(reader, opener === "{", depth + 1);
    return {
      key,
      line,
      kind: opener === "{" ? "object" : "array",
      text: reader.text.slice(position - 1, reader.position),
      parts,
    };
  }
  const literal = takeJson(reader, /true|false|null|-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y);
  const text = literal ?? readJsonString(reader);
  if (text === undefined) throw badJson(reader, messages.jsonValue);
  return { key, line, kind: literal === "null" ? "null" : "scalar", text, parts: NONE as never };
}

function readJsonParts(reader: JsonReader, isObject: boolean, depth: number): Entry[] {
  const closer = isObject ? /}/y : /]/y;
  const parts: Entry[] = [];
  while (!takeJson(reader, closer)) {
    if (parts.length > 0 && !takeJson(reader, /,/y)) throw badJson(reader, `',' / '${closer.source}'`);
    const key = isObject ? readJsonString(reader) : "";
    if (key === undefined) throw badJson(reader, reader.config.messages.jsonKey);
    if (isObject && !takeJson(reader, /:/y)) throw badJson(reader, "':'");
    parts.push(readJsonValue(reader, key, depth));
  }
  return parts;
}

// == Description ======================================================================================================
// A model in, plain translated data out. Help and both manuals are drawn from this and nothing else.

/** A command, and the language to describe it in. */
type View = {
  readonly model: Model;
  readonly messages: Messages;
  readonly catalogues: readonly Catalogue[];
  readonly locale: string;
};

function viewOf(model: Model, host: Pick<Host, "locale">): View {
  const catalogues = cataloguesOf(model, host);
  return {
    model,
    messages: messagesOf(model, host),
    catalogues,
    get locale() {
      return host.locale;
    },
  };
}

/** The whole tree as plain, JSON-ready data.
 * @example JSON.stringify(describeCommand(app, { locale: "fr" })) */
export function describeCommand(command: Command, { locale = "en" }: { locale?: string } = {}): CommandInfo {
  return describeModel(viewOf(modelOf(command), { locale }));
}

function describeModel(view: View): CommandInfo {
  const { model, messages, catalogues } = view;
  const { aliases = [], hidden = false, deprecated = false, description, descriptionKey } = model.settings;
  const { header, footer, examples = [], exitCodes = {} } = model.settings.help || {};
  const say = (text?: string, key?: string): string =>
    translate(catalogues, text, key).replaceAll("{command}", () => fullNameOf(model));
  return {
    name: model.name,
    path: [...model.path],
    fullName: fullNameOf(model),
    aliases: [...aliases],
    version: versionOf(model) ?? "",
    description: say(description, descriptionKey ?? (model.path.join(".") || model.name)),
    notes: present(
      aliases.length > 0 && messages.aliasesNote(aliases.join(", ")),
      model.parent?.settings.defaultCommand === model.name && messages.defaultCommandNote,
      deprecated && messages.deprecatedNote(adviceOf(view, deprecated)),
    ),
    hidden,
    deprecated: !!deprecated,
    usage: usageOf(view),
    header: say(header),
    footer: say(footer),
    examples: examples
      .map((example) => (isString(example) ? { command: example } : example))
      .map((example) => ({ command: say(example.command), description: say(example.description) })),
    exitCodes: Object.entries(exitCodes).map(([code, text]) => ({ code: Number(code), description: say(text) })),
    arguments: listedSlots(model).map((slot) => describeSlot(view, slot)),
    commands: childrenOf(model).map((child) => describeModel(viewOf(child, view))),
  };
}

/** The texts among the parts, each of which may be `condition && text`. */
function present(...parts: unknown[]): string[] {
  return parts.filter((part): part is string => isString(part) && part !== "");
}

function versionOf({ settings: { version } }: Model): string | undefined {
  return typeof version === "function" ? version() : version;
}

function adviceOf(view: View, deprecated: boolean | string): string {
  return isString(deprecated) ? translate(view.catalogues, deprecated) : "";
}

/** The names of an option that work in a command: it may have lost some to the command's own. */
function namesIn(model: Model, slot: Slot): string[] {
  return slot.names.filter((name) => model.names.get(fold(model, name))?.slot === slot);
}

/** What has a row in a command's help: its positionals and its passthrough, its options, then those from above. */
function listedSlots(model: Model): Slot[] {
  const options = lineage(model)
    .reverse()
    .flatMap(({ slots }) => slots);
  const passed = model.passthrough ? [model.passthrough] : [];
  return [...inWordOrder(model.positionals), ...passed, ...options.filter((slot) => namesIn(model, slot).length > 0)];
}

function describeSlot(view: View, slot: Slot): ArgumentInfo {
  const { model, messages } = view;
  const { settings, kind } = slot;
  const { deprecated = false, env = "" } = settings;
  const choices = settings.secret ? [] : [...(slot.converter.candidates ?? [])].filter(() => slot.max > 0);
  const shown = shownDefault(view, slot);
  const fallback =
    settings.fallback === undefined || settings.secret ? "" : formatWith(slot.converter, settings.fallback);
  const fills: Fields = { default: shown ?? "", fallback, choices: choices.join(", "), command: fullNameOf(model) };
  const written = descriptionOf(view, slot);
  const nearest = [slot, ...groupsOf(slot).reverse()];
  const heading = nearest.find((around) => around.settings.heading)?.settings.heading;
  const required = slot.required && !isGrouped(slot);
  const standardHeading = slot.names === NONE ? "arguments" : slot.model === model ? "options" : "globalOptions";
  return {
    kind,
    key: slot.key,
    names: namesIn(model, slot),
    label: slot.max > 0 || kind === "passthrough" ? labelOf(slot, messages) : "",
    term: settings.usage ?? termOf(view, slot, namesIn(model, slot), false),
    description: written.replace(/{(default|fallback|choices|command)}/g, (_, name) => String(fills[name])),
    notes: present(
      choices.length > 0 && !written.includes("{choices}") && messages.choicesNote(choices.join(", ")),
      shown !== null &&
        lookOf(model, "showDefaults") !== false &&
        !written.includes("{default}") &&
        messages.defaultNote(shown),
      env && messages.envNote(env),
      required && slot.names !== NONE && !lookOf(model, "requiredMarker") && messages.requiredNote,
      deprecated && messages.deprecatedNote(adviceOf(view, deprecated)),
    ),
    required,
    multiple: slot.shape !== "one" || kind === "counter",
    negatable: !!settings.negatable,
    arity: {
      min: kind === "option" && slot.optional ? 0 : slot.min,
      max: slot.max < Infinity && kind !== "passthrough" ? slot.max : null,
    },
    choices,
    default: shown,
    env,
    heading: heading ? messages.heading(translate(view.catalogues, heading)) : headingOf(view, standardHeading),
    order: nearest.find((around) => around.settings.order !== undefined)?.settings.order ?? 0,
    hidden: isHidden(slot),
    deprecated: !!deprecated,
    inherited: slot.model !== model,
    groups: groupsOf(slot).map((group) => {
      const { kind, key, required } = group;
      return { kind, key, description: descriptionOf(view, group), required, multiple: group.shape === "list" };
    }),
  };
}

function descriptionOf({ messages, catalogues }: View, slot: Slot): string {
  if (slot.builtIn) return messages[`${slot.key as "help" | "version" | "completion"}Option`];
  const key = slot.settings.descriptionKey ?? [...slot.model.path, dottedKey(slot)].join(".");
  return translate(catalogues, slot.settings.description, key);
}

function headingOf({ model, messages, catalogues }: View, section: Heading): string {
  const own = lineage(model)
    .reverse()
    .map(({ settings }) => (settings.help || undefined)?.headings?.[section])
    .find(isString);
  return own === undefined ? messages.heading(messages[section]) : translate(catalogues, own);
}

function shownDefault(view: View, slot: Slot): string | null {
  const { default: value, defaultLabel, secret } = slot.settings;
  if (defaultLabel !== undefined) return defaultLabel === false ? null : translate(view.catalogues, defaultLabel);
  // A flag that is off and a counter at 0 go without saying.
  if (secret || value === undefined || (slot.max === 0 && !value)) return null;
  const items = slot.shape === "one" ? [value] : [...(value as Iterable<unknown>)];
  return items.map((item) => escapeControls(formatWith(slot.converter, item)) || '""').join(", ") || null;
}

/** "<X>", "<X> <X> [<X>]" or "<X>...": the values of one appearance. */
function placeholders(label: string, min: number, max: number): string {
  const needed = Array(Math.min(Math.max(min, 1), 3))
    .fill(`<${label}>`)
    .join(" ");
  return max > 3 ? `${needed}...` : needed + ` [<${label}>]`.repeat(max - Math.max(min, 1));
}

/** An argument by the given names, with its values. With `joins`, the separator leads to them in place of a space. */
function termOf({ model, messages }: View, slot: Slot, names: readonly string[], joins: boolean): string {
  const { settings, min, max } = slot;
  const label = labelOf(slot, messages);
  if (slot.kind === "passthrough") return `[-- ${label}...]`;
  if (slot.kind === "positional") {
    return slot.required ? placeholders(label, min, max) : `[${label}]${max > 1 ? "..." : ""}`;
  }
  const spelled = names.map((name) => (settings.negatable ? name.replace(/^--/, "--[no-]") : name)).join(", ");
  if (max === 0) return spelled;
  const values = placeholders(label, min, max) + (isString(slot.split) && max === 1 ? `[${slot.split}...]` : "");
  const { separator } = model.parser;
  if (!slot.optional) return spelled + (joins ? separator : " ") + values;
  return spelled + (joins || settings.attached || settings.prompt ? `[${separator}${values}]` : ` [${values}]`);
}

function usageOf(view: View): string[] {
  const { model, messages, catalogues } = view;
  const name = fullNameOf(model);
  const own = (model.settings.help || undefined)?.synopsis;
  if (typeof own === "object")
    return own.map((line) => translate(catalogues, line).replaceAll("{command}", () => name));
  const isDetailed = lookOf(model, "synopsis") === "detailed";
  const listed = listedSlots(model).filter((slot) => !isHidden(slot));
  // Each argument is stood for by its outermost group, if it is in one.
  const units = [...new Set(listed.map((slot) => groupsOf(slot).find((group) => group.kind !== "mixin") ?? slot))];
  const hasPlace = (slot: Slot): boolean => leavesOf(slot).some((leaf) => leaf.names === NONE);
  const options = units.filter((slot) => !hasPlace(slot));
  const letterOf = (slot: Slot): string | undefined =>
    namesIn(model, slot)
      .find((name) => /^-.$/u.test(name))
      ?.slice(1);
  const clustered = options.filter(
    (slot) =>
      isDetailed && model.parser.clusters && slot.max === 0 && !slot.required && !slot.settings.usage && letterOf(slot),
  );
  const letters = clustered
    .map((slot) => letterOf(slot) as string)
    .sort(compareNames)
    .join("");
  const spelled = options.filter((slot) =>
    isDetailed ? !clustered.includes(slot) : slot.required || slot.members !== NONE,
  );
  const commandLabel = messages.label("COMMAND");
  const isCommandOptional = handlerOf(model) !== undefined || model.settings.defaultCommand !== undefined;
  const parts = present(
    isDetailed ? letters && `[-${letters}]` : spelled.length < options.length && `[${messages.label("OPTIONS")}]`,
    ...[...spelled, ...units.filter(hasPlace)].map((slot) => synopsisOf(view, slot, isDetailed, slot.required)),
    model.commandKeys && (isCommandOptional ? `[${commandLabel}]` : `<${commandLabel}>`),
  );
  return [[name, ...parts].join(" ")];
}

/** One argument or group in a synopsis, in brackets unless it is `needed`. */
function synopsisOf(view: View, slot: Slot, isDetailed: boolean, needed: boolean): string {
  if (slot.settings.usage) return slot.settings.usage;
  if (slot.members !== NONE) {
    const isChoice = slot.kind === "oneOf";
    const members = slot.members.filter((member) => !isHidden(member));
    const inner = members
      .map((member) => synopsisOf(view, member, isDetailed, isChoice || member.required))
      .join(isChoice ? " | " : " ");
    return (needed ? `(${inner})` : `[${inner}]`) + (slot.shape === "list" ? "..." : "");
  }
  if (slot.names === NONE) return termOf(view, { ...slot, required: needed }, NONE, false);
  const names = namesIn(view.model, slot.original ?? slot);
  const term = termOf(view, slot, [(isDetailed && names.find(isShort)) || longestName(names)], isDetailed);
  return (needed ? term : `[${term}]`) + (slot.settings.multiple || slot.shape === "map" ? "..." : "");
}

/** By letters whatever their case, and then lower case first. */
function compareNames(a: string, b: string): number {
  const [x, y] = [withoutPrefix(a).toLowerCase(), withoutPrefix(b).toLowerCase()];
  return x === y ? Number(a < b) - Number(a > b) : Number(x > y) - Number(x < y);
}

// == Layout ===========================================================================================================
// Text in, lines that fit a terminal out. Knows cells and colours, and nothing of commands.

const THEME: Record<string, string> = {
  heading: "bold,underline",
  name: "bold,cyan",
  label: "cyan",
  note: "dim",
  error: "bold,red",
  warning: "bold,yellow",
  tip: "green",
};
const EFFECTS = ["reset", "bold", "dim", "italic", "underline", "blink", "", "inverse", "", "strikethrough"];
const COLORS = ["black", "red", "green", "yellow", "blue", "magenta", "cyan", "white"];
const RESET = "\x1b[0m";
const MARKUP = /@\|([\w,-]+) (.*?)\|@/gs;
/** Styles, and the two ends of a hyperlink. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: terminal codes start with ESC
const ANSI = /\x1b\[[\d;:]*m|\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)/g;
/** East Asian characters take two cells, and a line may break between them. */
const WIDE =
  /[\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\ua960-\ua97f\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe19\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]/u;

/** "bold,red" or "bg-blue". */
function paint(styles: string, text: string): string {
  const codes = present(...styles.split(",")).map((style) => {
    const color = COLORS.indexOf(style.trim().replace(/^bg-/, ""));
    const code = color < 0 ? EFFECTS.indexOf(style.trim()) : color + (style.includes("bg-") ? 40 : 30);
    if (code < 0) throw new SpecError(`unknown style '${style}'`);
    return code;
  });
  return codes.length > 0 && text ? `\x1b[${codes.join(";")}m${text}${RESET}` : text;
}

function plainText(text: string): string {
  return text.replace(MARKUP, "$2").replace(ANSI, "");
}

/** Made on first use: a segmenter costs 20 ms, and a \p{...} literal costs time even if it never runs. */
let unicode: { segmenter: Intl.Segmenter; emoji: RegExp; unseen: RegExp } | undefined;

/** How many cells of a terminal a text takes. */
function widthOf(text: string): number {
  const plain = text.replace(ANSI, "");
  if (/^[ -~\xae-\u02ff]*$/.test(plain)) return plain.length;
  const [emoji, unseen] = ["\\p{Emoji_Presentation}|\\p{Emoji}\\ufe0f", "^[\\p{Mn}\\p{Me}\\p{Cf}\\p{Cc}]"];
  unicode ??= { segmenter: new Intl.Segmenter(), emoji: new RegExp(emoji, "u"), unseen: new RegExp(unseen, "u") };
  let width = 0;
  for (const { segment } of unicode.segmenter.segment(plain)) {
    if (WIDE.test(segment) || unicode.emoji.test(segment)) width += 2;
    else width += [...segment].filter((char) => !unicode?.unseen.test(char)).length;
  }
  return width;
}

/** Keeps the author's lines and their indentation. A word that is too long, such as a URL, stays whole. */
function wrapLines(text: string, columns: number): string[] {
  // Before spaces, and between wide characters unless the second is a closing mark or an accent.
  const breaks = new RegExp(
    `(?<! )(?= )|(?<=${WIDE.source})(?=${WIDE.source})(?![\u3001\u3002\u300d\u3099\u309a\uff09\uff0c])`,
    "u",
  );
  const lines = text
    .replaceAll("\t", "    ")
    .split(/\r?\n/)
    .flatMap((paragraph) => {
      const indent = /^ */.exec(paragraph)?.[0] as string;
      const [first, ...words] = paragraph.replace(/ +$/, "").split(breaks);
      const wrapped = [first ?? ""];
      for (const word of words) {
        if (widthOf(wrapped.at(-1) + word) <= columns) wrapped[wrapped.length - 1] += word;
        else wrapped.push(indent + word.replace(/^ +/, ""));
      }
      return wrapped;
    });
  // A style that runs over a line's end is closed there and opened again, or it would also mark the margin.
  let open = "";
  return lines.map((line) => {
    const reopened = open + line;
    for (const [code] of line.matchAll(ANSI)) if (code[1] === "[") open = /^.\[0?m/.test(code) ? "" : open + code;
    return open ? reopened + RESET : reopened;
  });
}

function indentLines(lines: readonly string[], indent: number): string {
  return lines.map((line) => line && " ".repeat(indent) + line).join("\n");
}

function drawTable(rows: readonly (Row | string)[], columns: number): string {
  const widths = rows.map((row) => (isString(row) ? 0 : widthOf(row.term)));
  // A term that would take half of the line does not widen the column, but has its text on the next line.
  const beside = Math.max(0, ...widths.filter((width) => width + 4 <= Math.max(columns / 2, 30))) + 4;
  const isNarrow = columns - beside < 24 || beside === 4;
  const margin = isNarrow ? 8 : beside;
  const drawRow = (row: Row | string, i: number): string => {
    if (isString(row)) return row;
    const text = indentLines(wrapLines(row.text, columns - margin), margin);
    const end = 2 + (widths[i] as number);
    if (row.text && !isNarrow && end + 2 <= margin) return `  ${row.term}${text.slice(text[0] === " " ? end : 0)}`;
    return present(indentLines(wrapLines(row.term, columns - 2), 2), text).join("\n");
  };
  return rows.map(drawRow).join("\n");
}

function makeLayout(
  columns: number,
  color: boolean,
  theme: Readonly<Fields>,
): Layout & { markup(text: string): string } {
  const style = (role: string, text: string): string => {
    const painted = paint(String(theme[role] ?? THEME[role] ?? role), text);
    return color ? painted : text;
  };
  const markup = (text: string): string =>
    color ? text.replace(MARKUP, (_, styles, inner) => style(styles, inner)) : plainText(text);
  const markupRow = (row: Row | string): Row | string =>
    isString(row) ? markup(row) : { term: markup(row.term), text: markup(row.text) };
  return {
    columns,
    style,
    markup,
    wrap: (text, indent = 0) => indentLines(wrapLines(markup(text), columns - indent), indent),
    table: (rows) => drawTable(rows.map(markupRow), columns),
  };
}

// == Help =============================================================================================================
// A description in, the help screen or an error screen out.

const SECTIONS: readonly Section[] = [
  "header",
  "description",
  "usage",
  "arguments",
  "options",
  "commands",
  "examples",
  "exitCodes",
  "footer",
];

/** A heading and its rows. Help and the manuals draw the same lists, each in its own way. */
type List = { heading: string; intro: string; rows: (Row & { argument?: ArgumentInfo; notes: string[] })[] };

function listsOf(view: View, info: CommandInfo, section: Section): List[] {
  if (section === "arguments" || section === "options") return argumentLists(view, info, section === "options");
  const rows: List["rows"] = [];
  if (section === "exitCodes")
    rows.push(...info.exitCodes.map((exit) => ({ term: `${exit.code}`, text: exit.description, notes: [] })));
  if (section === "commands") {
    const commands = info.commands.filter((child) => !child.hidden);
    rows.push(
      ...commands.map(({ name, description, notes }) => ({
        term: name,
        text: description.split("\n")[0] as string,
        notes,
      })),
    );
    if (lookOf(view.model, "sort")) rows.sort((a, b) => compareNames(a.term, b.term));
    if (hasHelpCommand(view.model)) rows.push({ term: "help", text: view.messages.helpCommand, notes: [] });
  }
  return rows.length > 0 ? [{ heading: headingOf(view, section as Heading), intro: "", rows }] : [];
}

function argumentLists(view: View, info: CommandInfo, areOptions: boolean): List[] {
  const sort = lookOf(view.model, "sort");
  const byName = (a: ArgumentInfo, b: ArgumentInfo): number => compareNames(a.names[0] ?? "", b.names[0] ?? "");
  const compare = typeof sort === "function" ? sort : sort ? byName : () => 0;
  // A positional that shares a heading with options is listed with them.
  const optionHeadings = info.arguments.filter(({ names }) => names.length > 0).map(({ heading }) => heading);
  const listed = info.arguments.filter(
    ({ hidden, heading }) => !hidden && optionHeadings.includes(heading) === areOptions,
  );
  listed.sort((a, b) => a.order - b.order || (areOptions ? compare(a, b) : 0));
  const rank = (heading: string): number =>
    Number(heading === headingOf(view, "globalOptions")) - Number(heading === headingOf(view, "options"));
  const headings = [...new Set(listed.map(({ heading }) => heading))].sort((a, b) => rank(a) - rank(b));
  return headings.map((heading) => {
    const members = listed.filter((argument) => argument.heading === heading);
    const intros = new Set(members.flatMap(({ groups }) => groups.map((group) => group.description)));
    const rows = members.map((argument) => ({
      term: argument.term,
      text: argument.description,
      notes: argument.notes,
      argument,
    }));
    return { heading, intro: present(...intros).join("\n"), rows };
  });
}

function layoutFor(model: Model, columns: number, color: boolean): ReturnType<typeof makeLayout> {
  const theme = Object.assign({}, ...lineage(model).map(({ settings }) => settings.help && settings.help.theme));
  return makeLayout(columns, color, theme);
}

function columnsFor(model: Model, terminal: number | undefined): number {
  return lookOf(model, "columns") || Math.min(terminal || 80, 100);
}

function drawHelp(view: View, columns: number, color: boolean): string {
  const layout = layoutFor(view.model, columns, color);
  const info = describeModel(view);
  const blocks = (lookOf(view.model, "sections") ?? SECTIONS).flatMap((section) => {
    if (typeof section === "function") return layout.markup(section(info, layout) ?? "");
    if (!SECTIONS.includes(section)) throw mistake(view.model, `help has no section '${section}'`);
    if (section === "header" || section === "description" || section === "footer") return layout.wrap(info[section]);
    if (section === "usage") return drawUsage(view, info.usage, layout);
    if (section === "examples") return drawExamples(view, info, layout);
    return listsOf(view, info, section).map((list) => drawList(view, info, list, layout));
  });
  return `${present(...blocks.map((block) => block.trimEnd())).join("\n\n")}\n`;
}

/** Styles the names and the placeholders in a term or a synopsis. */
function styleTerm(term: string, layout: Layout): string {
  if (term.includes("@|")) return term;
  const parts = /(<[^>]*>|\[[^-\]<=]+\](?!\w))|(?:--\[no-\])?[^\s,<[\]()|=.]+/g;
  return term.replace(parts, (part, label) => layout.style(label ? "label" : "name", part));
}

function drawUsage(view: View, lines: readonly string[], layout: ReturnType<typeof makeLayout>): string {
  const heading = layout.markup(headingOf(view, "usage"));
  const margin = heading ? widthOf(heading) + 1 : 0;
  // A no-break space keeps each option on one line with its value.
  const glued = lines.map((line) => layout.markup(styleTerm(line.replace(/(?<=[^\]>)|.]) (?=<)/g, "\xa0"), layout)));
  const text = indentLines(
    glued.flatMap((line) => wrapLines(line, layout.columns - margin)),
    margin,
  );
  return layout.style("heading", heading) + text.slice(widthOf(heading)).replaceAll("\xa0", " ");
}

/** A command is never wrapped, so that it can be copied. */
function drawExamples(view: View, { examples }: CommandInfo, layout: ReturnType<typeof makeLayout>): string {
  const entries = examples.map(({ command, description }) =>
    present(
      layout.wrap(description, 2),
      indentLines(layout.markup(layout.style("name", command)).split("\n"), description ? 4 : 2),
    ).join("\n"),
  );
  return entries.length > 0
    ? present(layout.markup(layout.style("heading", headingOf(view, "examples"))), ...entries).join("\n")
    : "";
}

function drawList({ model }: View, info: CommandInfo, list: List, layout: Layout): string {
  const slots = listedSlots(model);
  const hasShort = list.rows.some(({ argument }) => argument && isShort(argument.names[0] ?? "none"));
  const marker = list.rows.some(({ argument }) => argument?.required && argument.names.length > 0)
    ? (lookOf(model, "requiredMarker") ?? "")
    : "";
  const rows = list.rows.map(({ term, text, notes, argument }) => {
    const standard = {
      term: styleTerm(term, layout),
      text: present(text, ...notes.map((note) => layout.style("note", note))).join(" "),
    };
    if (!argument) return standard;
    // Long names line up under each other, behind the room for a short one.
    if (hasShort && term.startsWith("--")) standard.term = `    ${standard.term}`;
    if (marker)
      standard.term = `${argument.required ? marker : " ".repeat(widthOf(plainText(marker)))} ${standard.term}`;
    const write = slots[info.arguments.indexOf(argument)]?.settings.row ?? lookOf(model, "row");
    return write?.(argument, standard, layout) ?? standard;
  });
  return present(
    layout.wrap(layout.style("heading", list.heading)),
    layout.wrap(list.intro, 2),
    layout.table(rows),
  ).join("\n");
}

/** The help text: plain, 80 columns wide and in English unless `settings` say otherwise.
 * @example help(app, { path: ["remote", "add"], columns: 60 }) */
export function help(
  command: Command,
  settings: { path?: readonly string[]; columns?: number; color?: boolean; locale?: string } = {},
): string {
  const { path = [], columns, color = false, locale = "en" } = settings;
  const model = path.reduce((parent, name) => {
    const key = parent.commandKeys?.get(fold(parent, name));
    if (key !== undefined) return childOf(parent, key);
    throw blame(parent, fault("unknown-command", messagesOf(parent, { locale }).unknownCommand(quote(name))));
  }, modelOf(command));
  return drawHelp(viewOf(model, { locale }), columns || columnsFor(model, undefined), color);
}

function helpFor(model: Model, host: Host): string {
  return drawHelp(viewOf(model, host), columnsFor(model, host.columns), host.color);
}

/** The layout for standard error, which may be a terminal when standard output is not. */
function errorLayout(model: Model, host: Host, given: Partial<Host> | undefined): ReturnType<typeof makeLayout> {
  const columns = columnsFor(model, given?.columns ?? terminalOf(host, "stderr")?.columns);
  return layoutFor(model, columns, given?.color ?? wantsColor(host, "stderr"));
}

/** The message holds what a user typed, so it is neither wrapped nor searched for markup. */
function drawError(view: View, error: UsageError, layout: ReturnType<typeof makeLayout>): string {
  const { model, messages } = view;
  const helpSlot = model.slots.find((slot) => slot.argument === HELP);
  const helpName = helpSlot && longestName(namesIn(model, helpSlot));
  const lines = present(
    `${layout.style("error", messages.error)} ${escapeControls(error.message)}`,
    error.tip && `  ${layout.style("tip", messages.tip)} ${escapeControls(error.tip)}`,
    `\n${drawUsage(view, usageOf(view), layout)}`,
    helpName && messages.seeHelp(`${fullNameOf(model)} ${helpName}`),
  );
  return `${lines.join("\n")}\n`;
}

// == Entry points =====================================================================================================
// A command and argv in; a result, or the handlers run and an exit code, out.

function scanAll(scan: Scan): Scan {
  while (step(scan));
  finishScan(scan);
  return scan;
}

/** What a request for help, the version or completion prints, or `undefined` if the line makes none. */
function answerOf(scan: Scan): string | undefined {
  const { request, host, model } = scan;
  if (scan.inHelpCommand || request?.slot?.argument === HELP) return helpFor(model, host);
  if (!request?.slot) return undefined;
  const owner = request.slot.model;
  if (request.slot.argument === VERSION) {
    const versioned = lineage(model)
      .filter(({ settings }) => settings.version !== undefined)
      .at(-1) as Model;
    return `${fullNameOf(versioned)} ${versionOf(versioned)}\n`;
  }
  if (request.text === undefined) return undefined;
  return owner.settings.completion?.respond(
    owner.command,
    convertToken(scan, request.slot, request) as string,
    scan.argv,
    host,
  );
}

function parseScan(scan: Scan, toRun: boolean): AnyResult {
  const answer = answerOf(scanAll(scan));
  if (answer !== undefined) throw new ExitRequest(0, answer);
  if (scan.fault) throw scan.fault;
  return resolveScan(new Resolution(scan), toRun);
}

/** Reads a command line, by default the process's. Never prints or exits: it throws a `UsageError` for a fault, and
 * an `ExitRequest` for help or the version.
 * @example const { values, subcommand } = parse(app, ["-v", "add", "a.txt"]); */
export function parse<Values, Subcommand>(
  command: Command<Values, Subcommand>,
  argv: readonly string[] = realArgv(),
  host?: Partial<Host>,
): ParseResult<Values, Subcommand> {
  // The model was built from the same settings that these types were inferred from.
  return parseScan(new Scan(command, argv, fillHost(host), "parse"), false) as ParseResult<Values, Subcommand>;
}

/** Like `parse`, for scripts: on a fault or a request for help it prints and exits.
 * @example const { values } = parseOrExit(command({ args: { all: flag("-a") } })); */
export function parseOrExit<Values, Subcommand>(
  command: Command<Values, Subcommand>,
  argv: readonly string[] = realArgv(),
  host?: Partial<Host>,
): ParseResult<Values, Subcommand> {
  const scan = new Scan(command, argv, fillHost(host), "parse");
  try {
    return parseAndWarn(scan, host, false) as ParseResult<Values, Subcommand>;
  } catch (error) {
    scan.host.exit(report(scan, host, error));
    throw error; // A supplied `exit` may return, and there is no result to go on with.
  }
}

function parseAndWarn(scan: Scan, given: Partial<Host> | undefined, toRun: boolean): AnyResult {
  const result = parseScan(scan, toRun);
  const [state] = Provenance.of(result);
  for (const model of lineage(scan.model)) {
    const slots = model.slots.filter((slot) => slot.special && slot.settings.deprecated && !slot.original);
    for (const used of [model, ...slots.filter((slot) => isGiven(state, slot))]) {
      if (!used.settings.deprecated) continue;
      const view = viewOf(model, scan.host);
      const name = "key" in used ? mention(used, view.messages) : quote(used.name);
      const message = view.messages.deprecated(name, adviceOf(view, used.settings.deprecated));
      scan.host.stderr(
        `${errorLayout(model, scan.host, given).style("warning", view.messages.warning)} ${plainText(message)}\n`,
      );
    }
  }
  return result;
}

/** Prints what there is to say of an error and returns the exit code, or throws it on if nobody knows it. */
function report(scan: Scan, given: Partial<Host> | undefined, error: unknown): number {
  const { host } = scan;
  if (error instanceof ExitRequest) {
    if (error.text) print(host, error.exitCode === 0 ? "stdout" : "stderr", error.text.replace(/[^\n]$/, "$&\n"));
    return error.exitCode;
  }
  const path = lineage(scan.model);
  if (error instanceof UsageError) {
    const model = path[error.path.length] ?? scan.model;
    print(host, "stderr", drawError(viewOf(model, host), error, errorLayout(model, host, given)));
  }
  for (const { settings } of path.reverse()) {
    const code = settings.onError?.(error);
    if (typeof code === "number") return code;
  }
  if (error instanceof UsageError) return 2;
  if (codeOf(error) === "EPIPE") return 0;
  throw error;
}

/** A reader that has closed the pipe, as `head` does, wants no more. */
function print(host: Host, stream: "stdout" | "stderr", text: string): void {
  try {
    host[stream](text);
  } catch (error) {
    if (codeOf(error) !== "EPIPE") throw error;
  }
}

/** Parses, awaits the handlers, sets the exit code and resolves to it. Never ends the process.
 * @example await run(command({ args: { name: positional() }, run: ({ name }) => console.log(name) })); */
export async function run(
  command: Command,
  argv: readonly string[] = realArgv(),
  host?: Partial<Host>,
): Promise<number> {
  const scan = new Scan(command, argv, fillHost(host), "parse");
  let code: number | undefined;
  const setExitCode = (own: number): void => {
    code = own;
    scan.host.setExitCode(own);
  };
  // A handler may also set the process's code directly. Starting from 0 tells that from what an earlier run left.
  if (!host?.setExitCode) REAL_HOST.setExitCode(0);
  const before = realExitCode();
  try {
    const result = parseAndWarn(scan, host, true);
    await runHandlers(lineage(scan.model), result, fillHost({ setExitCode }, scan.host));
    if (realExitCode() !== before) code = realExitCode();
  } catch (error) {
    code = report(scan, host, error);
  }
  setExitCode(code ?? 0);
  return code ?? 0;
}

async function runHandlers(path: readonly Model[], result: AnyResult, host: Host): Promise<void> {
  const results = [result];
  for (let below = result.subcommand; below; below = below.subcommand) results.push(below);
  const call = async (model: Model, handler: Handler<unknown> | undefined): Promise<void> => {
    const depth = model.path.length;
    try {
      await handler?.(results[depth]?.values, {
        result,
        parent: results[depth - 1]?.values,
        host,
        help: () => helpFor(model, host),
      });
    } catch (error) {
      throw error instanceof UsageError ? blame(model, error) : error;
    }
  };
  const dispatch = path.find(({ settings }) => settings.dispatch)?.settings.dispatch;
  const able = path.filter(handlerOf);
  const chosen = dispatch === "all" ? able : dispatch === "first" ? able.slice(0, 1) : able.slice(-1);
  const failures: unknown[] = [];
  try {
    for (const model of path) await call(model, model.settings.before);
    for (const model of chosen) await call(model, handlerOf(model));
  } catch (error) {
    failures.push(error);
  }
  for (const model of [...path].reverse())
    await call(model, model.settings.after).catch((error) => failures.push(error));
  // The first failure is the cause; what an `after` throws behind it is likely its effect.
  if (failures.length > 0) throw failures[0];
}

/** Checks every command in the tree and its help, where a parse checks only those that it reaches.
 * @example test("the spec is sound", () => verify(app)); // throws a SpecError if not */
export function verify(command: Command): void {
  verifyModel(modelOf(command));
}

function verifyModel(model: Model): void {
  drawHelp(viewOf(model, { locale: "en" }), 80, true);
  for (const child of childrenOf(model)) verifyModel(child);
}

// == Traces ===========================================================================================================
// The scanner's tokens, for a program to act on or for a person to read.

/** The tokens of a command line in the order typed. It is lazy, and throws on reaching a fault, not before.
 * @example for (const token of scan(app)) if (token.kind === "option") console.log(token.key, token.values); */
export function* scan(
  command: Command,
  argv: readonly string[] = realArgv(),
  host?: Partial<Host>,
): Generator<ScanToken, void> {
  const state = new Scan(command, argv, fillHost(host), "trace");
  for (let more = true, next = 0; more; ) {
    more = step(state);
    if (!more) finishScan(state);
    while (next < state.sound) {
      const { kind, slot, name, text, index, offset } = state.tokens[next++] as Token;
      const values = text === undefined ? [] : [text];
      while (state.tokens[next]?.kind === "value") values.push(state.tokens[next++]?.text as string);
      if (slot && name) yield { kind: "option", key: slot.key, name: name.text, values, index, offset };
      else if (kind === "terminator") yield { kind, index };
      else
        yield kind === "command"
          ? { kind, name: text as string, index }
          : { kind: "positional", text: text as string, index };
    }
    if (state.fault) throw state.fault;
  }
}

/** How each word was read and where each value came from, also for a line that fails. It never prompts.
 * @example console.error(explain(app, ["@args.txt", "-v"])); */
export function explain(command: Command, argv: readonly string[] = realArgv(), host?: Partial<Host>): string {
  const scan = scanAll(new Scan(command, argv, fillHost(host), "trace"));
  const state = new Resolution(scan);
  const messages = wording(scan);
  const tryTo = <T>(work: () => T): T | undefined => {
    try {
      return work();
    } catch (error) {
      noteFault(scan, error);
      return undefined;
    }
  };
  const isScanned = !scan.fault;
  if (isScanned) tryTo(() => resolveScan(state, false));
  // What follows a fault is left out: it may be the value of a mistyped --password.
  const words = scan.tokens.slice(0, scan.sound).map((token, position) => {
    const text = present(token.name?.text, token.text !== undefined && showText(scan, token, position)).join(" ");
    return { term: `${showSource(whereIs(token), messages)}  ${text}`, text: readingOf(token, messages) };
  });
  const slots = isScanned ? lineage(scan.model).flatMap((model) => model.slots) : [];
  const values = slots
    .filter((slot) => slot.members === NONE && !slot.builtIn && !slot.original)
    .map((slot) => {
      const source = tryTo(() => sourceOfSlot(state, slot));
      const tokens = source && tryTo(() => tokensOf(state, slot, scan));
      const texts = (slot.shape === "one" ? tokens?.slice(-1) : tokens?.slice(0, 10))?.map((token) =>
        showText(scan, token),
      );
      const value = texts
        ? texts.join(", ") + (slot.shape !== "one" && (tokens?.length ?? 0) > 10 ? ", ..." : "")
        : source && shownDefault(viewOf(slot.model, scan.host), slot);
      const key = [...slot.model.path, dottedKey(slot)].join(".");
      return {
        term: value ? `${key} = ${value}` : key,
        text: source ? showSource(source, messages) : messages.traceAbsent,
      };
    });
  const blocks = present(
    words.length > 0 && `${messages.heading(messages.traceWords)}\n${drawTable(words, 200)}`,
    values.length > 0 && `${messages.heading(messages.traceValues)}\n${drawTable(values, 200)}`,
    scan.fault && `${messages.error} ${scan.fault.message}`,
  );
  return `${blocks.join("\n\n")}\n`;
}

function showText(scan: Scan, token: Token, position?: number): string {
  if (token.text === undefined) return token.name?.text ?? "";
  return isSecretToken(scan, token, position) ? MASK : quote(token.text);
}

function showSource(source: Source, messages: Messages): string {
  if (source.from === "argv") return messages.traceWord(source.index);
  return placeOf(source) || (source.from === "prompt" ? messages.tracePrompt : messages.traceDefault);
}

function readingOf({ kind, slot }: Token, messages: Messages): string {
  if (slot) return kind === "option" ? messages.traceOption(dottedKey(slot)) : messages.traceValue(dottedKey(slot));
  return kind === "command"
    ? messages.traceCommand
    : kind === "terminator"
      ? messages.traceTerminator
      : messages.traceSurplus;
}

// == Completion =======================================================================================================
// A line that is being typed in, what may come next out. The shell scripts only carry the one here and the other back.

/** `prefix` is the part of the word ahead of the value, such as "--out=". */
type Offer = { candidates: Candidate[]; files: boolean | "directory"; prefix: string };

/** What fits in place of the last word, and whether paths do. It runs no handler, reads no file and never throws for
 * what was typed.
 * @example complete(app, ["--level", "d"]) // { candidates: [{ value: "debug", description: "" }], files: false } */
export function complete(command: Command, words: readonly string[], host?: Partial<Host>): Omit<Offer, "prefix"> {
  const { candidates, files } = offerFor(command, words, fillHost(host));
  return { candidates, files };
}

function offerFor(command: Command, words: readonly string[], host: Host): Offer {
  const scan = new Scan(command, words.slice(0, -1), host, "dry");
  while (step(scan));
  const word = words.at(-1) ?? "";
  const { model, waiting } = scan;
  if (model.parser.argFiles && word[0] === "@" && !scan.endedBy && waiting?.slot.max !== 1) {
    return { candidates: [], files: true, prefix: "@" };
  }
  if (waiting?.needed) return offerValues([waiting.slot], word, "");
  const commands = scan.endedBy ? [] : offerCommands(scan, word);
  if (scan.inHelpCommand) return { candidates: commands, files: false, prefix: "" };
  // The default subcommand would take whatever its parent cannot place.
  const models = [model];
  while (!scan.endedBy && enterDefault(scan)) models.push(scan.model);
  const head = namePart(model, word);
  const attached = scan.endedBy || head === word ? undefined : models.map((each) => findName(each, head)).find(Boolean);
  if (attached) {
    const prefix = head + model.parser.separator;
    return offerValues(
      attached.rivals || attached.negated || attached.slot.kind === "counter" ? [] : [attached.slot],
      word.slice(prefix.length),
      prefix,
    );
  }
  const offer = offerValues(waiting ? [waiting.slot] : nextPositionals(scan), word, "");
  offer.candidates.unshift(...commands);
  if (scan.endedBy) return offer;
  // Options would crowd out what is more likely, so on an empty word they come only when nothing else fits.
  if (word !== "" || (offer.candidates.length === 0 && !offer.files))
    offer.candidates.push(...offerOptions(scan, models, word));
  if (word[0] === "-") offer.files = false;
  return offer;
}

function candidateOf(value: string, description = ""): Candidate {
  return { value, description: plainText(description).split("\n")[0] as string };
}

function offerCommands({ model, host, inHelpCommand }: Scan, word: string): Candidate[] {
  const describe = (key: string): string => describeModel(viewOf(childOf(model, key), host)).description;
  const fits = (name: string): boolean => fold(model, name).startsWith(fold(model, word));
  const candidates = visibleCommands(model)
    .filter(fits)
    .map((key) => candidateOf(key, describe(key)));
  if (!inHelpCommand && hasHelpCommand(model) && fits("help"))
    candidates.push(candidateOf("help", messagesOf(model, host).helpCommand));
  return candidates;
}

function offerOptions(scan: Scan, models: readonly Model[], word: string): Candidate[] {
  const candidates = new Map<string, Candidate>();
  for (const model of models) {
    const view = viewOf(model, scan.host);
    for (const [folded, { text, slot }] of model.names) {
      if (!folded.startsWith(fold(model, word)) || candidates.has(text) || !isStillAllowed(scan, slot)) continue;
      candidates.set(text, candidateOf(text, describeSlot(view, slot).description));
    }
  }
  return [...candidates.values()];
}

function isStillAllowed(scan: Scan, slot: Slot): boolean {
  const repeats = slot.shape !== "one" || slot.kind === "counter" || slot.inRounds || slot.argument.repeats;
  if (isHidden(slot) || (isTyped(slot, scan) && !repeats)) return false;
  const isExcluded = (member: Slot): boolean =>
    member.group?.kind === "oneOf" && !member.inRounds && isTyped(member.group, scan) && !isTyped(member, scan);
  return ![...groupsOf(slot), slot].some(isExcluded);
}

/** The positionals that the next word may go to, depending on how many more follow it. */
function nextPositionals(scan: Scan): Slot[] {
  const { model } = scan;
  if (scan.endedBy === "terminator" && model.passthrough) return [];
  const place = scan.given[model.id]?.length ?? 0;
  let [earliest, latest] = [0, 0];
  return model.positionals.filter((slot) => {
    const isIndexed = slot.settings.index !== undefined;
    const first = isIndexed ? firstPlace(slot) : earliest;
    earliest += fewestWords(slot);
    latest = (isIndexed ? first : latest) + slot.max;
    return first <= place && place < latest && isStillAllowed(scan, slot);
  });
}

function offerValues(slots: readonly Slot[], typed: string, prefix: string): Offer {
  const offer: Offer = { candidates: [], files: false, prefix };
  for (const { converter, settings, split } of slots.filter((slot) => !slot.settings.secret)) {
    const item = split ? (typed.split(split).at(-1) ?? "") : typed;
    const lead = prefix + typed.slice(0, typed.length - item.length);
    const all = settings.complete ? attempt(() => [...(settings.complete?.(item) ?? [])]) : converter.candidates;
    for (const each of all ?? NONE) {
      const { value, description } = isString(each) ? { value: each, description: "" } : each;
      if (value.startsWith(item)) offer.candidates.push(candidateOf(lead + value, description));
    }
    offer.files ||= converter.files ?? false;
  }
  return offer;
}

/** Each script sends the line up to the cursor, and reads back a line that says whether paths fit, a line with the
 * part of the word ahead of the path, and one candidate a line. NAME and FUNCTION are filled in. */
const SCRIPTS: Record<string, string> = {
  bash: `FUNCTION() {
  local line files ahead
  COMPREPLY=()
  { read -r files; read -r ahead; while IFS= read -r line; do COMPREPLY+=("$line"); done; } < <(
    "\${1/#\\~/$HOME}" --completion bash -- "\${COMP_LINE:0:COMP_POINT}" "$2" 2>/dev/null </dev/null)
  case $files in true) compopt -o default ;; directory) compopt -o dirnames ;; esac
}
complete -F FUNCTION NAME`,
  zsh: `#compdef NAME
FUNCTION() {
  local -a lines values shown
  local line before=$compstate[nmatches]
  lines=("\${(@f)$("\${\${(Q)words[1]}/#\\~/$HOME}" --completion zsh -- \\
    "\${(j: :)words[1,CURRENT-1]} $QIPREFIX$PREFIX" 2>/dev/null </dev/null)}")
  for line in "\${(@)lines[3,-1]}"; do values+=("\${line%%$'\\t'*}"); shown+=("\${line/$'\\t'/  -- }"); done
  compadd -l -d shown -a values
  compset -p \${#lines[2]}
  case $lines[1] in true) _files ;; directory) _files -/ ;; esac
  (( compstate[nmatches] > before ))
}
if (( $zsh_eval_context[(I)loadautofunc] )); then FUNCTION "$@"; else compdef FUNCTION NAME; fi`,
  fish: `function FUNCTION
  set -l program (string replace -r '^~' $HOME -- (commandline -opc)[1])
  set -l lines ($program --completion fish -- (commandline -pc | string collect -N) 2>/dev/null </dev/null)
  string join -- \\n $lines[3..-1]
  contains -- "$lines[1]" true directory; or return
  set -l rest (string sub -s (math (string length -- "$lines[2]") + 1) -- (commandline -tc))
  for path in (complete -C "FUNCTION_paths $rest")
    test $lines[1] = true; or string match -q -- '*/' $path; and printf '%s\\n' "$lines[2]$path"
  end
end
complete -c NAME -f -a '(FUNCTION)'`,
};

/** Adds `--completion <bash|zsh|fish>`, which prints a script that asks the program itself what fits.
 * @example command({ name: "app", completion: shellCompletion() }) // then: source <(app --completion bash) */
export function shellCompletion(): Completion {
  return { option: option("--completion", { type: choice(Object.keys(SCRIPTS)), label: "SHELL" }), respond };
}

function respond(command: Command, shell: string, argv: readonly string[], host: Host): string {
  const [line, replaced = ""] = argv.includes("--") ? argv.slice(argv.indexOf("--") + 1) : [];
  if (line === undefined) {
    const model = modelOf(command);
    if (!/^\w[\w.+-]*$/.test(model.name)) throw mistake(model, "shell completion needs a name that a shell can run");
    const fills: Fields = { NAME: model.name, FUNCTION: `_${model.name.replace(/\W/g, "_")}_complete` };
    return `${SCRIPTS[shell]?.replace(/NAME|FUNCTION/g, (name) => String(fills[name]))}\n`;
  }
  const { words, openQuote } = splitShellLine(shell === "fish" ? line.replace(/\n$/, "") : line, shell);
  const { candidates, files, prefix } = offerFor(command, words.slice(1), host);
  // Bash replaces only what follows the last "=", ":" or open quote, and inserts a reply as it is.
  const kept = splitShellLine(line.slice(0, line.length - replaced.length), shell).words.at(-1) ?? "";
  const replies = candidates
    .filter(({ value }) => printable(value, Infinity) === value)
    .map(({ value, description }) =>
      shell === "bash"
        ? escapeForBash(value.slice(kept.length), openQuote)
        : present(value, printable(description, 100)).join("\t"),
    );
  return `${[files, prefix, ...replies].join("\n")}\n`;
}

/** Undoes a shell's quoting, and expands nothing. */
function splitShellLine(line: string, shell: string): { words: string[]; openQuote: string } {
  const words: string[] = [];
  let word: string | undefined;
  let openQuote = "";
  for (let i = 0; i < line.length; i++) {
    const char = line[i] as string;
    const escapable = openQuote === '"' ? /["\\$`]/ : openQuote ? shell === "fish" && /['\\]/ : /.?/;
    if (!openQuote && /[ \t\n]/.test(char)) {
      if (word !== undefined) words.push(word);
      word = undefined;
      continue;
    }
    word ??= "";
    if (char === "\\" && escapable && escapable.test(line[i + 1] ?? "")) word += line[++i] ?? "";
    else if (openQuote ? char === openQuote : /["']/.test(char)) openQuote = openQuote ? "" : char;
    else word += char;
  }
  return { words: [...words, word ?? ""], openQuote };
}

function escapeForBash(text: string, openQuote: string): string {
  if (!openQuote) return text.replace(/[^\w,./:=@%+\x80-\uffff-]/g, "\\$&");
  const escaped =
    openQuote === "'" ? text.replaceAll("'", "'\\''") : text.replace(/["\\$`]/g, "\\$&").replaceAll("!", '"\\!"');
  // Bash closes the quote itself, unless the reply seems to have done so.
  return escaped.endsWith(openQuote) ? escaped + openQuote : escaped;
}

// == Manuals ==========================================================================================================
// A description in, roff or Markdown out. Whatever an author wrote stays text in both.

/** How one format writes each kind of block. */
interface ManualFormat {
  title(text: string, depth: number): string;
  heading(text: string, depth: number): string;
  paragraphs(text: string): string;
  code(lines: string): string;
  rows(rows: readonly Row[]): string;
}

function manualBlocks(view: View, info: CommandInfo, format: ManualFormat): string[] {
  const depth = info.path.length;
  const paragraphs = (text: string): string => text.trim() && format.paragraphs(plainText(text).trimEnd());
  const heading = (text: string): string => format.heading(plainText(text).replace(/\s*[:\uff1a]$/, ""), depth);
  const lists = (section: Section): string[] =>
    listsOf(view, info, section).flatMap((list) => [
      heading(list.heading),
      paragraphs(list.intro),
      format.rows(
        list.rows.map((row) => ({
          term: plainText(row.term),
          text: plainText(present(row.text, ...row.notes).join(" ")),
        })),
      ),
    ]);
  const models = childrenOf(view.model);
  return present(
    format.title(info.fullName, depth),
    depth === 0 && heading(view.messages.manualSynopsis),
    format.code(plainText(info.usage.join("\n"))),
    depth === 0 && (info.header || info.description) && heading(view.messages.manualDescription),
    ...[info.header, info.description, info.notes.join(" ")].map(paragraphs),
    ...(["arguments", "options", "commands"] as const).flatMap(lists),
    info.examples.length > 0 && heading(headingOf(view, "examples")),
    ...info.examples.flatMap((example) => [paragraphs(example.description), format.code(plainText(example.command))]),
    ...lists("exitCodes"),
    paragraphs(info.footer),
    ...info.commands.flatMap((child, i) =>
      child.hidden ? [] : manualBlocks(viewOf(models[i] as Model, view), child, format),
    ),
  );
}

function escapeRoff(text: string): string {
  const named: Fields = {
    "\\": "\\e",
    "-": "\\-",
    "'": "\\(aq",
    '"': "\\(dq",
    "`": "\\(ga",
    "~": "\\(ti",
    "^": "\\(ha",
  };
  const unicode = (char: string): string => `\\[u${char.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}]`;
  const escaped = escapeControls(text.replaceAll("\t", "    ")).replace(/[\\\-'"`~^]|[^\n -~]/gu, (char) =>
    String(named[char] ?? unicode(char)),
  );
  return escaped.replace(/^\./gm, "\\&.").replace(/ +$/gm, "");
}

/** Keeps the author's lines. A line that starts with a space breaks by itself. */
function roffLines(text: string): string {
  return escapeRoff(text)
    .replace(/^\n+|\n+$/g, "")
    .replace(/\n+ ?/g, (gap) =>
      gap.startsWith("\n\n") ? `\n.sp\n${gap.replaceAll("\n", "")}` : gap === "\n" ? "\n.br\n" : gap,
    );
}

const ROFF: ManualFormat = {
  title: (text, depth) => (depth === 0 ? "" : `.SH "${escapeRoff(text.toUpperCase())}"`),
  heading: (text, depth) =>
    text && (depth === 0 ? `.SH "${escapeRoff(text.toUpperCase())}"` : `.SS "${escapeRoff(text)}"`),
  paragraphs: (text) => `.PP\n${roffLines(text)}`,
  code: (lines) => `.PP\n.nf\n${escapeRoff(lines)}\n.fi`,
  rows: (rows) =>
    rows.flatMap((row) => present(".TP", `\\fB${escapeRoff(row.term)}\\fR`, roffLines(row.text))).join("\n"),
};

/** A man page of the whole tree. `date` is YYYY-MM-DD, today by default.
 * @example writeFileSync("app.1", manPage(app, { date: "2026-03-04" })); */
export function manPage(command: Command, settings: { date?: string; section?: number; locale?: string } = {}): string {
  const { date = new Date().toISOString().slice(0, 10), section = 1, locale = "en" } = settings;
  const view = viewOf(modelOf(command), { locale });
  const info = describeModel(view);
  const source = escapeRoff(`${info.name} ${info.version.split("\n")[0]}`);
  const blocks = [
    `.TH "${escapeRoff(info.name.toUpperCase())}" ${section} "${date}" "${source}"`,
    ROFF.heading(view.messages.manualName, 0),
    `${escapeRoff(info.name)} \\- ${escapeRoff(plainText(info.description).split("\n")[0] || info.name)}`,
    ...manualBlocks(view, info, ROFF),
  ];
  // A heading starts a paragraph by itself, and mandoc warns of a second start.
  return `${blocks.join("\n").replace(/^(\.S[HS] .*\n)\.PP\n/gm, "$1")}\n`;
}

function escapeMarkdown(text: string): string {
  const inline = escapeControls(text.replaceAll("\t", "    ")).replace(/[\\`*_[\]<>|&~#$]/g, "\\$&");
  // At the start of a line these would make a list, an underline or a block of code.
  return inline.replace(/^(\d*)([-+=.)])/gm, "$1\\$2").replace(/^ +/gm, (spaces) => "&nbsp;".repeat(spaces.length));
}

/** A fence is longer than any run of backticks inside it. */
function fenceFor(text: string, shortest: number): string {
  return "`".repeat(Math.max(shortest, ...(text.match(/`+/g) ?? []).map((run) => run.length + 1)));
}

const MARKDOWN: ManualFormat = {
  title: (text, depth) => `${depth === 0 ? "#" : "##"} ${escapeMarkdown(text)}`,
  heading: (text, depth) => text && `${depth === 0 ? "##" : "###"} ${escapeMarkdown(text)}`,
  paragraphs: (text) => escapeMarkdown(text).replace(/(?<=.)\n(?=.)/g, "\\\n"),
  code: (lines) => `${fenceFor(lines, 3)}text\n${lines}\n${fenceFor(lines, 3)}`,
  rows: (rows) => rows.map(markdownRow).join("\n"),
};

function markdownRow({ term, text }: Row): string {
  const fence = fenceFor(term, 1);
  const code = fence.length > 1 ? `${fence} ${term} ${fence}` : fence + term + fence;
  return `- ${present(code, MARKDOWN.paragraphs(text))
    .join(": ")
    .replace(/\n(?=.)/g, "\n  ")}`;
}

/** A Markdown manual of the whole tree.
 * @example writeFileSync("USAGE.md", markdown(app)); */
export function markdown(command: Command, { locale = "en" }: { locale?: string } = {}): string {
  const view = viewOf(modelOf(command), { locale });
  return `${manualBlocks(view, describeModel(view), MARKDOWN).join("\n\n")}\n`;
}

// == Way back =========================================================================================================
// Values in, argv out. It writes the words in a few orders and returns the first that parses back to the same values,
// so the scanner stays the only judge of what a line means.

type Line = { values?: Fields; subcommand?: Line & { name: string } };
/** The words of one command, by where they may stand. `done` has the ids of the options that are written. */
type Draft = { model: Model; options: string[]; given: Map<Slot, string[]>; done: Set<number> };

/** The inverse of `parse`. Optional keys may be left out, and defaults are. Throws a `RangeError` for values that no
 * command line gives.
 * @example toArgv(app, { values: { wrap: 0, file: "-x" } }) // ["--wrap=0", "--", "-x"] */
export function toArgv<Input>(command: Command<unknown, unknown, Input>, line: NoInfer<Input>): string[] {
  const root = modelOf(command);
  let problem: string | undefined;
  for (const argv of spellLine(root, line as Line, new Set())) {
    try {
      const scan = scanAll(new Scan(command, argv, fillHost({ env: {} }), "dry"));
      if (scan.fault) throw scan.fault;
      const result = resolveScan(new Resolution(scan), false);
      const difference =
        scan.request || scan.inHelpCommand ? "a word would ask for help" : differenceOf(root, line as Line, result);
      if (difference === undefined) return argv;
      problem ??= difference;
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      problem ??= error.message;
    }
  }
  throw new RangeError(`no command line of '${root.name}' gives these values: ${problem}`);
}

function* spellLine(model: Model, { values = {}, subcommand }: Line, done: Set<number>): Generator<string[]> {
  const draft: Draft = { model, options: [], given: new Map(), done };
  const stray = model.instance ? undefined : Object.keys(values).find((key) => !Object.hasOwn(model.args, key));
  if (stray !== undefined) throw new RangeError(`'${fullNameOf(model)}' has no argument '${stray}'`);
  if (subcommand && !Object.hasOwn(model.settings.commands ?? {}, subcommand.name)) {
    throw new RangeError(`'${fullNameOf(model)}' has no subcommand '${subcommand.name}'`);
  }
  for (const slot of model.top) writeSlot(draft, slot, fieldOf(values, slot), false);
  for (const words of arrangements(draft)) {
    if (!subcommand) yield words;
    else
      for (const rest of spellLine(childOf(model, subcommand.name), subcommand, new Set(done)))
        yield [...words, subcommand.name, ...rest];
  }
}

/** A method or a setter of an annotated class keeps no value to read. */
function fieldOf(values: Fields, slot: Slot): unknown {
  return Object.hasOwn(values, slot.key) || slot.model.instance
    ? slot.argument.repeats
      ? undefined
      : values[slot.key]
    : undefined;
}

function* arrangements({ model, options, given }: Draft): Generator<string[]> {
  const wordsOf = (slot: Slot | undefined): string[] => (slot && given.get(slot)) ?? [];
  const [extra, passed] = [wordsOf(model.unmatched), wordsOf(model.passthrough)];
  const tail = passed.length > 0 ? ["--", ...passed] : [];
  // A positional's default is left out at first, but a later word may need it as a filler.
  const changed = model.positionals.filter(
    (slot) => !given.has(slot) || !isSame(wordsOf(slot), textsOf(slot, slot.settings.default)),
  );
  for (const slots of changed.length < model.positionals.length ? [changed, model.positionals] : [changed]) {
    const places: string[] = [];
    for (const slot of slots) {
      const first = slot.settings.index === undefined ? places.length : firstPlace(slot);
      for (const [i, text] of wordsOf(slot).entries()) places[first + i] = text;
    }
    const words = places.flat();
    const free = (texts: readonly string[]): string[] =>
      texts.map((text, i) => (model.parser.stopAtPositional && i > 0 ? text : escapeAt(model, text)));
    yield [...options, ...free([...words, ...extra]), ...tail];
    if (words.length + extra.length === 0) continue;
    yield [...free([...words, ...extra]), ...options, ...tail];
    if (model.parser.stopAtPositional) yield [...free(extra), ...options, ...free(words), ...passed];
    if (model.passthrough) continue;
    // Unknown options have to come before "--", and surplus words behind the positionals.
    const surplus = extra.findIndex((word) => !looksLikeOption(model, word));
    for (const cut of new Set([surplus < 0 ? extra.length : surplus, 0]))
      yield [...extra.slice(0, cut), ...options, "--", ...words, ...extra.slice(cut)];
  }
}

function escapeAt(model: Model, word: string): string {
  return model.parser.argFiles && /^@./s.test(word) ? `@${word}` : word;
}

/** `force` writes even a default, as a group needs one member on the line to be there at all. */
function writeSlot(draft: Draft, slot: Slot, value: unknown, force: boolean): void {
  if (value === undefined || (draft.done.has(slot.id) && slot.original)) return;
  if (slot.members !== NONE) {
    for (const round of slot.shape === "list" ? (value as Fields[]) : [value as Fields]) writeRound(draft, slot, round);
  } else if (slot.names === NONE) draft.given.set(slot, textsOf(slot, value));
  else if (force || slot.required || !isSame(value, absentValue(slot))) {
    for (const word of optionWords(draft.model, slot, value)) draft.options.push(word);
    draft.done.add(slot.id);
  }
}

function writeRound(draft: Draft, group: Slot, round: Fields): void {
  const valueOf = (member: Slot): unknown =>
    group.kind !== "oneOf" ? fieldOf(round, member) : member.key === round["kind"] ? round["value"] : undefined;
  const count = (): number => draft.options.length + draft.given.size;
  const start = count();
  // Only a repeated one-value member starts a new round, so those come first, and are written even at their default.
  const leads = (member: Slot): boolean =>
    group.shape === "list" && member.shape === "one" && member.kind !== "counter";
  const members = [...group.members].sort(
    (a, b) => Number(leads(b)) - Number(leads(a)) || Number(b.required) - Number(a.required),
  );
  for (const member of members) writeSlot(draft, member, valueOf(member), leads(member) && count() === start);
  for (const member of members)
    if (count() === start && group.kind !== "mixin") writeSlot(draft, member, valueOf(member), true);
}

/** The texts of a value. With `split`, its items are joined in one. */
function textsOf(slot: Slot, value: unknown): string[] {
  if (value === undefined) return [];
  const items = slot.shape === "one" ? [value] : [...(value as Iterable<unknown>)];
  const texts = items.map((item) => formatWith(slot.converter, item));
  const { split } = slot;
  if (split === undefined || (texts.length === 0 && slot.kind === "positional" && slot.min === 0)) return texts;
  const joiner = isString(split)
    ? split
    : [",", " ", ";", ":", "|", "/"].find((mark) => `a${mark}b`.split(split).length === 2);
  // An empty value gives no items, so it fills up an arity.
  return joiner === undefined ? texts : [texts.join(joiner), ...Array(Math.max(slot.min - 1, 0)).fill("")];
}

function optionWords(model: Model, slot: Slot, value: unknown): string[] {
  const name = longestName(slot.names);
  const { separator } = model.parser;
  if (slot.kind === "counter")
    return Array(Math.max(Math.trunc(value as number) || 0, 0)).fill(slot.names.find(isShort) ?? name);
  if (slot.kind === "flag")
    return value === null
      ? []
      : [value ? name : slot.settings.negatable && name.startsWith("--") ? negate(name) : `${name}${separator}false`];
  const texts = textsOf(slot, value);
  if (slot.settings.consume && slot.max > 1) return [name, ...texts.map((text) => escapeAt(model, text))];
  if (texts.length === 0) return slot.min === 0 && slot.settings.fallback === undefined ? [name] : [];
  const fallback =
    slot.settings.fallback === undefined ? undefined : formatWith(slot.converter, slot.settings.fallback);
  return appearancesOf(model, slot, texts).flatMap(([first = "", ...more]) => {
    const rest = more.map((text) => escapeAt(model, text));
    // The fallback may be a value that cannot be typed, and "-o=" is not an empty value.
    const isTypable =
      (first !== "" || !isShort(name)) && attempt(() => [slot.converter.parse(first, surround(model, REAL_HOST))]);
    if (first === fallback && rest.length === 0 && !isTypable) return [name];
    return first === "" && isShort(name) ? [name, first, ...rest] : [name + separator + first, ...rest];
  });
}

/** Cuts texts into appearances that the arity allows, so that each text that looks like an option is attached. */
function appearancesOf(model: Model, slot: Slot, texts: readonly string[]): string[][] {
  const least = Math.max(slot.min, 1);
  // From the end: the size of an appearance at each place that leaves the rest writable too.
  const sizes = new Map([[texts.length, 0]]);
  for (let start = texts.length - 1; start >= 0; start--) {
    for (let size = 1; size <= Math.min(slot.max, 2 * least - 1, texts.length - start) && !sizes.has(start); size++) {
      if (size > 1 && !canBeValue(model, slot, texts[start + size - 1] as string, size <= least)) break;
      if (size >= least && sizes.has(start + size)) sizes.set(start, size);
    }
  }
  const appearances: string[][] = [];
  for (let start = 0; start < texts.length; start += appearances.at(-1)?.length as number) {
    appearances.push(texts.slice(start, start + (sizes.get(start) ?? texts.length)));
  }
  return appearances;
}

function differenceOf(model: Model, { values = {}, subcommand }: Line, result: AnyResult): string | undefined {
  const slot = model.top.find(
    (slot) => !isSame(fieldOf(values, slot) ?? result.values[slot.key], result.values[slot.key]),
  );
  if (slot) return `${mention(slot, ENGLISH)} would be read back as another value`;
  const name = result.subcommand?.name;
  if (name !== (subcommand?.name ?? model.settings.defaultCommand))
    return `a word would be read as another command than it is`;
  return subcommand && differenceOf(childOf(model, subcommand.name), subcommand, result.subcommand as AnyResult);
}

/** Whether a parsed value has all that the wanted one has. A key that is left out matches anything. */
function isSame(wanted: unknown, parsed: unknown): boolean {
  if (typeof wanted !== "object" || typeof parsed !== "object" || !wanted || !parsed) return wanted === parsed;
  if (Symbol.iterator in wanted && Symbol.iterator in parsed) {
    const [left, right] = [[...(wanted as unknown[])], [...(parsed as unknown[])]];
    return left.length === right.length && left.every((item, i) => isSame(item, right[i]));
  }
  // A date, a URL and a RegExp keep their content out of their keys.
  if (wanted instanceof Date) return parsed instanceof Date && wanted.getTime() === parsed.getTime();
  if (wanted instanceof RegExp || wanted instanceof runtime.URL) return String(wanted) === String(parsed);
  return Object.entries(wanted).every(([key, item]) => item === undefined || isSame(item, (parsed as Fields)[key]));
}

// == Classes ==========================================================================================================
// Annotated classes in, ordinary arguments out. `@arg` only keeps a list for each instance.

type Binding = {
  readonly argument: Argument;
  readonly order: number;
  readonly kind: "field" | "accessor" | "setter" | "method";
  readonly access: { get?(target: object): unknown; set?(target: object, value: unknown): void };
  /** A field's first value. It is kept, since a factory may return the same object again. */
  initial?: { value: unknown };
};

/** What the compiler passes for a member that can hold a `Value`, or for a method that can take an `Each`. */
type Member<Value, Each> =
  | {
      kind: "field" | "accessor" | "setter";
      access: { set: (target: never, value: Exclude<Value, undefined>) => void };
    }
  | { kind: "method"; access: { get: (target: never) => (value: Each) => unknown } };
type Maker<T> = (new () => T) | (() => T);

const bindings = /* @__PURE__ */ new WeakMap<object, Map<string, Binding>>();
const mixins = /* @__PURE__ */ new WeakMap<Argument, Maker<object>>();
/** Methods register before fields, so the order of the source is kept by counting. */
let decorated = 0;

/** Binds an argument to a field, a setter or a method of a class. A method is called at each appearance.
 * @example class Tool { @arg(option("-n", { type: integer() })) count = 1; } */
export function arg<Value, Each>(
  argument: Argument<Value, unknown, Each>,
): (target: unknown, member: NoInfer<Member<Value, Each>>) => void {
  const order = decorated++;
  return (_, member) => {
    if (typeof member !== "object")
      throw new SpecError("@arg is a standard decorator: turn experimentalDecorators off");
    const context = member as unknown as ClassFieldDecoratorContext<object>;
    if (context.static || !isString(context.name))
      throw new SpecError("@arg needs a member that has a name and is not static");
    const register = (instance: object, more?: Pick<Binding, "initial">): void => {
      const own = bindings.get(instance) ?? new Map<string, Binding>();
      bindings.set(
        instance,
        own.set(String(context.name).replace(/^#/, ""), { argument, order, ...member, ...more } as Binding),
      );
    };
    if (member.kind !== "field")
      return context.addInitializer(function () {
        register(this);
      });
    // Deno cannot read a #private field through `access`, so its value is caught on the way in.
    return function (this: object, value: unknown) {
      register(this, context.private ? { initial: { value } } : {});
      return value;
    };
  };
}

/** The arguments of another annotated class, with an instance of it as the value.
 * @example class Tool { @arg(mixin(Logging)) logging!: Logging; } */
export function mixin<T extends object>(maker: Maker<T>): Argument<T, Partial<T> | undefined, T> {
  const argument = declare("mixin", "", {}, {});
  mixins.set(argument, maker);
  return argument;
}

/** A command whose `values` is a new instance of an annotated class. Its method `run(context)` is the handler.
 * @example await run(fromClass(() => new Tool(database), { name: "tool" })); */
export function fromClass<T extends object, C extends Commands = NoKeys>(
  maker: Maker<T>,
  settings: { commands?: C } & CommandSettings<NoInfer<T>, NoInfer<keyof C & string>> = {},
): NoInfer<Command<T, SubcommandOf<C>, LineOf<Partial<T>, C>>> {
  return { settings, instantiate: () => instantiate(maker) };
}

function instantiate(maker: Maker<object>): Instance {
  // An arrow function has no prototype, and `new` on any other factory gives what it returns.
  const target: Fields = maker.prototype ? new (maker as new () => Fields)() : (maker as () => Fields)();
  const members = [...(bindings.get(target) ?? [])].sort(([, a], [, b]) => a.order - b.order);
  const bound = members.map(([key, binding]) => ({ key, ...bindMember(target, binding) }));
  const { run } = target;
  return {
    args: Object.fromEntries(bound.map(({ key, argument }) => [key, argument])),
    handler: typeof run === "function" ? (_, context) => run.call(target, context) : undefined,
    fill(values, isGiven) {
      for (const { key, store } of bound) store(values[key], (inner) => isGiven(inner ? `${key}.${inner}` : key));
      return target;
    },
  };
}

/** The argument for one member of one instance, and the way to store its value there. */
function bindMember(
  target: object,
  binding: Binding,
): { argument: Argument; store(value: unknown, given: Given): void } {
  const { argument, kind, access } = binding;
  const settings = argument.settings as Settings;
  const put = (value: unknown): void =>
    kind === "method"
      ? (access.get?.(target) as (value: unknown) => void).call(target, value)
      : access.set?.(target, value);
  const maker = mixins.get(argument);
  if (maker) {
    const inner = instantiate(maker);
    return {
      argument: { ...argument, members: inner.args },
      store: (values, given) => put(inner.fill(values as Fields, given)),
    };
  }
  if (kind === "field" || kind === "accessor") {
    binding.initial ??= { value: access.get?.(target) };
    const keepsOwn = settings.required || settings.default !== undefined;
    const withDefault = keepsOwn ? settings : { ...settings, default: binding.initial.value };
    return { argument: { ...argument, origin: argument, settings: withDefault }, store: put };
  }
  // A setter, or a method that the command line did not call, still gets a value from elsewhere or a default.
  let isCalled = false;
  const onMatch = (value: unknown): void => {
    isCalled = true;
    settings.onMatch?.(value);
    put(value);
  };
  const repeats = kind === "method" && argument.names !== "";
  const store = (value: unknown, given: Given): void => {
    if (isCalled || (!given("") && settings.default === undefined)) return;
    const isOneByOne = repeats && !settings.split && !settings.arity && (settings.multiple || value instanceof Map);
    for (const each of isOneByOne ? (value as Iterable<unknown>) : [value]) put(each);
  };
  return {
    argument: { ...argument, origin: argument, repeats, settings: repeats ? { ...settings, onMatch } : settings },
    store,
  };
}

/* MIT License. Copyright (c) 2026 The argparse.ts authors
 *
 * Permission is hereby granted, free of charge, to any person obtaining a copy of this software and associated
 * documentation files (the "Software"), to deal in the Software without restriction, including without limitation the
 * rights to use, copy, modify, merge, publish, distribute, sublicense, and/or sell copies of the Software, and to
 * permit persons to whom the Software is furnished to do so, subject to the following conditions:
 *
 * The above copyright notice and this permission notice shall be included in all copies or substantial portions of the
 * Software.
 *
 * THE SOFTWARE IS PROVIDED "AS IS", WITHOUT WARRANTY OF ANY KIND, EXPRESS OR IMPLIED, INCLUDING BUT NOT LIMITED TO THE
 * WARRANTIES OF MERCHANTABILITY, FITNESS FOR A PARTICULAR PURPOSE AND NONINFRINGEMENT. IN NO EVENT SHALL THE AUTHORS OR
 * COPYRIGHT HOLDERS BE LIABLE FOR ANY CLAIM, DAMAGES OR OTHER LIABILITY, WHETHER IN AN ACTION OF CONTRACT, TORT OR
 * OTHERWISE, ARISING FROM, OUT OF OR IN CONNECTION WITH THE SOFTWARE OR THE USE OR OTHER DEALINGS IN THE SOFTWARE. */
