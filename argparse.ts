/* argparse.ts 1.0.0: a typed command-line parser in one file. MIT licence; its text is at the end.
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
 *     run: ({ loud, times, name }) => console.log(`${loud ? "HELLO" : "Hello"}, ${name}${"!".repeat(times)}`),
 *   }));
 *
 * Contents. Each section starts by saying what it does, and uses only those above it. Search for "== Name" to jump.
 *
 *   The basics:  Messages, Public types, Inference, Errors, Host
 *   Defining:    Converters, Spec, Model
 *   Parsing:     Words, Tokens, Scanner, Shortcut, Values, Providers
 *   Showing:     Description, Layout, Help
 *   Running:     Entry points
 *   Extras:      Traces, Completion, Manuals, Way back, Classes
 *
 * Terms: a *word* is an entry of argv or of an @file. An *argument* is what an author declares, and a *slot* is its
 * checked form. A *token* is a word, or a part of one, once the scanner knows its *role*.
 */

// == Messages =========================================================================================================
// Every word that the parser says to a user. What the user typed arrives here already quoted and escaped.
const CORE = {
  // Help
  usage: "Usage",
  arguments: "Arguments",
  options: "Options",
  globalOptions: "Global options",
  commands: "Commands",
  examples: "Examples",
  exitCodes: "Exit codes",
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
  badAnswer: "expected a line of UTF-8, of at most 1 MiB",
  // Faults in files
  cannotRead: (path: string, reason: string): string => `cannot read ${path}: ${reason}`,
  noSuchFile: "no such file or directory",
  notFile: "it is a directory",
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
  // Common converters
  expectedInteger: "expected an integer, such as 42",
  expectedNumber: "expected a number, such as 1.5",
  noComma: (expected: string): string => `${expected}, with no comma`,
  atLeast: (min: string): string => `expected at least ${min}`,
  atMost: (max: string): string => `expected at most ${max}`,
  expectedBoolean: "expected true or false (or yes/no, on/off, 1/0)",
  expectedChoice: (choices: string): string => `expected one of ${choices}`,
};

/** Kept apart, so that a bundler drops them from a program that uses none of these features. */
const EXTRA = {
  // Other converters
  expectedPattern: (pattern: string): string => `expected text that matches ${pattern}`,
  expectedChar: "expected one character, such as x",
  expectedDecimal: "expected a decimal number, such as 19.99",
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
  notDirectory: "it is not a directory",
  expectedKeyValue: (assignment: string): string => `expected a key and a value, such as name${assignment}value`,
  // Config files
  otherFormat: "a config file is JSON or .properties, and this is named as another format",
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
  // Manuals and traces
  manualName: "Name",
  manualSynopsis: "Synopsis",
  manualDescription: "Description",
  traceWords: "Words",
  traceValues: "Values",
  traceOption: (name: string): string => `option ${name}`,
  traceValue: (name: string): string => `value of ${name}`,
  traceCommand: "subcommand",
  traceTerminator: "end of options",
  traceDefault: "default",
  traceAbsent: "not given",
};

/** Any of the built-in words, by key, for a catalogue in `locales`. All are optional, so that more can be added.
 * @example const french: Messages = { usage: "Utilisation", unknownOption: (name) => `option ${name} ?` }; */
export type Messages = Partial<Wording>;
type Wording = typeof CORE & typeof EXTRA;
type CoreMessages = typeof CORE;
const allMessages = ({ messages }: { readonly messages: CoreMessages }): Wording => ({ ...EXTRA, ...messages });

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
type Surroundings = { readonly host: Host; readonly messages: CoreMessages };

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
type Schema<T> = { "~standard": { validate: (text: unknown) => unknown; types?: { output: T } | undefined } };
/** `"~standard"?: never` keeps a schema that also has a `parse` method from being typed as a converter. */
type ValueType<T> = Schema<T> | ((Converter<T> | ((text: string) => T)) & { readonly "~standard"?: never });
/** A count or a place, or a range of them: 2, "0..1", "1..*". */
type Range = number | `${number}` | `${number}..${number | "*"}`;
/** What `consume` reads from. `push` puts words in front of those that are left. */
type WordReader = { peek(): string | undefined; next(): string | undefined; push(...words: string[]): void };
// biome-ignore lint/suspicious/noConfusingVoidType: a function with no return statement gives nothing too
type Nothing = undefined | void;
/** `descriptionKey` finds the description in `locales`. By default it is the path and key: "remote.add.url". */
type Described = { description?: string; descriptionKey?: string; hidden?: boolean };

/** Settings of every argument. */
interface CommonSettings<Value> extends Described {
  /** Lists it under a heading of its own in help. */
  heading?: string;
  /** Its place in help: lower comes first, and the default is 0. */
  order?: number;
  /** Sees the final value, unless that is the default. Returns a message to refuse it. */
  validate?(value: Value): string | Nothing;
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

interface NamedSettings<Value, Each = Value> extends RowSettings<Value> {
  /** The environment variable to read when the command line gives no value. */
  env?: string;
  /** Also works after any subcommand below. */
  global?: boolean;
  /** Called for each appearance, as it is scanned. May throw an `ExitRequest`. */
  onMatch?(value: Each): void;
}

/** `default: null` tells "not given" from "false". With `negatable`, each `--x` gains `--no-x`. */
type FlagSettings<Default> = NamedSettings<boolean> & { default?: Default; required?: boolean; negatable?: boolean };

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
  /** Asks for the value when the option is given bare, or when it is required and missing on a terminal. */
  prompt?: boolean | string;
  /** Turns echo off at the prompt, and keeps the value out of errors, traces and help. */
  secret?: boolean;
  /** Candidates for shell completion. */
  complete?(prefix: string): readonly (string | { value: string; description?: string })[];
}

interface OptionSettings<T, Value, Each> extends NamedSettings<Value, Each> {
  /** Makes the value optional, and is the value when the option is given bare. */
  fallback?: [T] extends [never] ? unknown : T;
  /** An optional value counts only in the same word: `--color=never`. */
  attached?: boolean;
  /** The value may be any word, even a known option or `--`. */
  hyphenValues?: boolean;
  /** Reads the option's values itself and returns their texts, or `undefined` to let the usual reading go on. */
  consume?(words: WordReader): readonly string[] | undefined;
}

/** `multiple` gives a list of rounds. One starts when a one-value member repeats or, in a `oneOf`, at each member. */
type GroupSettings<Value, Needed, Many> = CommonSettings<ListIf<Many, Value>> & { required?: Needed; multiple?: Many };
type ListIf<IsList, T> = IsList extends true ? T[] : T;

/** All the settings at once, as the code sees them when their types have done their work. */
type Settings = ValueSettings<unknown, unknown, boolean, boolean, Range, string | RegExp> &
  OptionSettings<unknown, unknown, unknown> & { negatable?: boolean; index?: Range };
type Kind = "flag" | "counter" | "option" | "positional" | "passthrough" | "unmatched" | "group" | "oneOf" | "mixin";

/** One argument, from `flag`, `option` or another constructor. `Input` is what `toArgv` takes for it, and `Each` is
 * the value of one appearance. Its fields are private, and "~types" is for the compiler.
 * @example const port: Argument<number> = option("--port", { type: integer(), default: 80 }); */
export interface Argument<Value = unknown, Input = unknown, Each = unknown> {
  readonly kind: Kind;
  readonly names: string;
  readonly spec: object;
  readonly members: Arguments | undefined;
  /** From an annotated class: the argument that this one was made from, and whether a method takes each repeat. */
  readonly origin?: Argument;
  readonly repeats?: boolean;
  readonly "~types"?: { readonly value: Value; readonly input: Input; readonly each: Each };
}

/** A command, from `command` or `fromClass`. `Input` is what `toArgv` takes. Its fields are private.
 * @example const app: Command<{ all: boolean }> = command({ args: { all: flag("-a") } }); */
export interface Command<Values = unknown, Subcommand = unknown, Input = unknown> {
  readonly spec: object;
  /** Set by `fromClass`: the settings again, with the arguments and the handler of a new instance. */
  readonly instantiate?: () => object;
  readonly "~types"?: { readonly values: Values; readonly subcommand: Subcommand; readonly input: Input };
}

type Arguments = { readonly [key: string]: Argument };
type Commands = { readonly [name: string]: Command };
type Fields = Record<string, unknown>;
/** Stores values in an instance of an annotated class. `isGiven` takes the dotted key of an argument. */
type Fill = (values: Fields, isGiven: (key: string) => boolean) => Fields;

/** What `parse` returns. `subcommand` has the same shape, and its `name` tells which one it is.
 * @example if (result.subcommand?.name === "add") console.log(result.subcommand.values.files); */
export interface ParseResult<Values = unknown, Subcommand = unknown, Name = string> {
  name: Name;
  values: Values;
  subcommand: Subcommand | undefined;
}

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
  argFiles?: boolean | ArgFileSettings;
}

interface AnyResult extends ParseResult<Fields, AnyResult> {}
type Handler<Values> = (values: Values, context: Context) => unknown;
type ArgFileSettings = { format?: "words" | "lines"; encoding?: string };
type Argv = readonly string[];
/** `path` leads from the command that lists the provider to the argument's command. */
type Query = { readonly key: string; readonly names: readonly string[]; readonly path: readonly string[] };
/** The long form says where the texts came from, and with `split: false` that they are items already. */
type LongAnswer = { readonly texts: readonly string[]; readonly name: string; readonly split?: boolean };
type Answer = string | readonly string[] | LongAnswer | undefined;
type LookUp = (query: Query) => Answer;
/** `valueOf` gives an argument's value from the command line, `env`, the providers before this one or its default. */
type LoadContext = Surroundings & { readonly command: Command; valueOf(key: string): unknown };

/** A source of values: a look-up, or a named loader that makes one for each parse.
 * @example const saved: Provider = ({ key }) => preferences.get(key); */
export type Provider = LookUp | { readonly name: string; load(context: LoadContext): LookUp };

type Catalogue = { messages?: Messages; descriptions?: Readonly<Record<string, string>> };
type Completion = { option: Argument; respond(command: Command, shell: string, argv: Argv, host: Host): string };

interface CommandSettings<Values = unknown, Names = string> extends Described {
  /** The program's name; by default the script's. A subcommand is named by its key in `commands`. */
  name?: string;
  aliases?: readonly string[];
  /** Adds `-V, --version`. */
  version?: string | (() => string);
  deprecated?: boolean | string;
  /** The subcommand that takes over at the first word that this command cannot place. */
  defaultCommand?: Names;
  parser?: ParserSettings;
  providers?: readonly Provider[];
  /** Returns a message to refuse a combination of values. */
  validate?(values: Values): string | Nothing;
  run?: Handler<Values>;
  /** Runs ahead of the handlers, root first. */
  before?: Handler<Values>;
  /** Runs behind the handlers, root last, even after a failure. */
  after?: Handler<Values>;
  /** Whose handlers on the path run. "last" by default. */
  dispatch?: "last" | "first" | "all";
  /** Maps an error to an exit code, or returns nothing to leave it alone. */
  onError?(error: unknown): number | Nothing;
  /** `false` removes `--help` and the `help` command. */
  help?: HelpSettings | false;
  /** Translations, by language tag. */
  locales?: Readonly<Record<string, Catalogue>>;
  /** `shellCompletion()`, on the root. */
  completion?: Completion;
}

type Heading = "usage" | "arguments" | "options" | "globalOptions" | "commands" | "examples" | "exitCodes";
type Section = Exclude<Heading, "globalOptions"> | "header" | "description" | "footer";
type ThemeRole = "heading" | "name" | "label" | "note" | "error" | "warning" | "tip";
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
  theme?: Readonly<Partial<Record<ThemeRole, string>>>;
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
  style(role: ThemeRole | (string & {}), text: string): string;
}

/** `notes` follow the description in a list: "[default: 76]", "[aliases: ci]". */
type Listing = { description: string; notes: string[]; hidden: boolean };

/** An argument as plain data. A text that it lacks is "".
 * @example describeCommand(app).arguments.map((argument) => argument.term) // ["-w, --wrap <COLS>", ...] */
export interface ArgumentInfo extends Listing {
  kind: Kind;
  key: string;
  names: string[];
  label: string;
  /** The left column of its row, such as "-w, --wrap <COLS>". */
  term: string;
  /** Whether every command line needs it. */
  required: boolean;
  multiple: boolean;
  choices: string[];
  /** As help shows it; null if there is none, or if it is hidden. */
  default: string | null;
  env: string;
  heading: string;
  order: number;
  /** Whether it is a global option of a command above. */
  inherited: boolean;
  /** The groups around it, outermost first. */
  groups: { kind: Kind; key: string; description: string }[];
}

/** A command and all below it as plain data. A text that it lacks is "".
 * @example describeCommand(app).commands.map((command) => command.name) */
export interface CommandInfo extends Listing {
  name: string;
  /** Subcommand names, from the root. */
  path: string[];
  /** What a user types to reach it, such as "git remote add". */
  fullName: string;
  aliases: string[];
  version: string;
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
type IsSet<Setting> = [Setting] extends [never] ? false : Setting extends undefined ? false : true;
type Either<A, B> = A extends true ? true : B;
/** Whether one appearance gives several items: `arity: 2` or `split: ","`. */
type Several<Arity, Split> = Either<IsWide<Arity>, IsSet<Split>>;
type EachOf<T, Arity, Split> = ListIf<Several<Arity, Split>, ItemOf<T>>;
type Listed<Many, Arity, Split, Index = undefined> = Either<Either<Many, IsSpan<Index>>, Several<Arity, Split>>;
/** `T` is `never` with no `type`, which means text. An arktype schema is also a function that may return its issues. */
type ItemOf<T> = [T] extends [never] ? string : Exclude<T, { issues: readonly unknown[]; summary: string }>;
/** `number` gives `number`, or `number[]` for a list; `MapEntry<K, V>` gives `Map<K, V>`. */
type Shape<T, IsList> = IsEntry<ItemOf<T>> extends true ? MapOf<T> : ListIf<IsList, ItemOf<T>>;
type MapOf<T> = T extends [infer K, infer V] ? Map<K, V> : never;
/** A default may be readonly, since each result gets a copy. */
type DefaultOf<T, IsList> = ([T] extends [never] ? Anything<IsList> : Frozen<Shape<T, IsList>, IsList>) | undefined;
type Anything<IsList> = IsList extends true ? readonly unknown[] : unknown;
type Frozen<Value, IsList> = IsList extends true ? Readonly<Value> : Value;
/** The compiler checks a call once before it looks at `type: (text) => ...`. So while `T` is `never` any default
 * passes, and it is this that demands text where there is no `type` at all. */
type TextUnlessTyped<IsList, More> = { type: unknown } | (More & { default?: NoInfer<DefaultOf<string, IsList>> });
/** Never met, but only from a required key does the compiler infer that a default may be `undefined`. */
type Bait<Default> = { default: Default; type: never };
/** Adds `undefined` to a value that may be absent from a result, or left out for `toArgv`. */
type Unless<IsThere, Value> = IsThere extends true ? Value : Value | undefined;
/** A list or a map is empty instead of absent. */
type IsFilled<T, IsList, Default, Needed> = Either<IsEntry<ItemOf<T>>, Either<IsList, Either<Needed, IsSet<Default>>>>;

/** A positional is required unless a setting says otherwise. With no arity, a list or a map takes any number. */
type Demand<T, Default, Needed, Many, Index, Arity> = Needed extends boolean
  ? Needed
  : Not<Either<IsSet<Default>, MayBeEmpty<Arity, Either<Many, Either<IsSpan<Index>, IsEntry<ItemOf<T>>>>>>>;
type MayBeEmpty<Arity, IsList> = Arity extends undefined ? IsList : Arity extends `0..${string}` ? true : false;
type Not<A> = A extends true ? false : true;

/** The `Argument` of an option or a positional. `Each` is the value of one appearance. */
type ValueArgument<T, IsList, Default, Needed, Each = Shape<T, IsList>> = NoInfer<
  Argument<Unless<IsFilled<T, IsList, Default, Needed>, Shape<T, IsList>>, Unless<Needed, Shape<T, IsList>>, Each>
>;

type Switch = boolean | null | undefined;
type FlagOf<Null> = NoInfer<Argument<boolean | Null, boolean | Null | undefined, boolean>>;
type Optional<Value> = Argument<Value, Value | undefined, Value>;
type TypesOf<A extends { readonly "~types"?: unknown }> = NonNullable<A["~types"]>;
/** `{ all: Argument<boolean> }` gives `{ all: boolean }`. */
type ValuesOf<A extends Arguments> = { -readonly [K in keyof A]: TypesOf<A[K]>["value"] } & {};
/** The same for `toArgv`, which needs only the required keys. */
type InputsOf<A extends Arguments> = Plain<Partial<AllInputs<A>> & Pick<AllInputs<A>, NeededKeys<A>>>;
type AllInputs<A extends Arguments> = { [K in keyof A]: TypesOf<A[K]>["input"] };
type NeededKeys<A extends Arguments> = { [K in keyof A]: undefined extends AllInputs<A>[K] ? never : K }[keyof A];

/** `{ url: Argument<URL | undefined> }` gives `{ kind: "url"; value: URL }`: the chosen member has a value. */
type ChoiceOf<A extends Arguments, Side extends "value" | "input"> = {
  [K in keyof A]: { kind: K; value: Exclude<TypesOf<A[K]>[Side], undefined> };
}[keyof A];

/** A group is a list of rounds with `multiple`, and may be `undefined` without `required`. */
type GroupOf<Value, Input, Needed, Many> = NoInfer<
  Argument<Unless<Either<Many, Needed>, ListIf<Many, Value>>, Unless<Needed, ListIf<Many, Input>>, ListIf<Many, Value>>
>;

/** `{ add: Command<V> }` gives a result whose `name` is "add"; several commands give a union. */
type SubcommandOf<C extends Commands> = {
  [K in keyof C & string]: ParseResult<TypesOf<C[K]>["values"], TypesOf<C[K]>["subcommand"], K>;
}[keyof C & string];

/** The second parameter of `toArgv`. */
type LineOf<Inputs, C extends Commands> = (NoKeys extends Inputs ? { values?: Inputs } : { values: Inputs }) & {
  subcommand?: { [K in keyof C & string]: { name: K } & TypesOf<C[K]>["input"] }[keyof C & string] | undefined;
};

/** A key of `values`, or a dotted way into one of its groups. */
type KeyIn<Values> = (keyof Values & string) | `${keyof Values & string}.${string}`;
type NoKeys = Record<never, never>;

/** The type of `values`, from the `args` or from a command.
 * @example const args = { all: flag("-a") }; function list(values: Infer<typeof args>) {} */
export type Infer<T extends Arguments | Command> = T extends Arguments ? ValuesOf<T> : TypesOf<T & Command>["values"];

/** The runtime's own `URL` type where the project has one, and the essentials where it has not. */
type Url = typeof globalThis extends { URL: { prototype: infer U } } ? U : { href: string; protocol: string };

// == Errors ===========================================================================================================
// The three error classes, and the means to show what a user typed without harm.
/** What kind of fault a `UsageError` reports.
 * @example if (error.code === "unknown-command") runPlugin(); */
export type ErrorCode = WordFault | ValueFault | "missing-required" | "missing-command" | "conflict" | FileFault;
type WordFault = "unknown-option" | "unknown-command" | "ambiguous" | "unexpected-argument" | "repeated-option";
type ValueFault = "missing-value" | "unexpected-value" | "invalid-value";
type FileFault = "bad-file" | "limit";
type Details = { code?: ErrorCode; tip?: string | undefined; source?: Source | undefined };

/** A fault in what the user gave. `run` and `parseOrExit` print it and give exit code 2.
 * @example throw new UsageError("nothing to commit", { tip: "add a file first" }); */
export class UsageError extends Error {
  override readonly name = "UsageError";
  readonly code: ErrorCode;
  readonly tip: string | undefined;
  readonly source: Source | undefined;
  /** Subcommand names, from the root to the command at fault. */
  path: readonly string[] = [];

  constructor(message: string, details: Details = {}) {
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

function fail(code: ErrorCode, message: string, source?: Source, tip?: string): never {
  throw new UsageError(message, { code, source, tip });
}

const isString = (value: unknown): value is string => typeof value === "string";
/** The texts among the parts, each of which may be `condition && text`. */
const present = (...parts: unknown[]): string[] => parts.filter(isString).filter(Boolean);

/** For a runtime function that tells bad input by throwing. */
function attempt<T>(make: () => T): T | undefined {
  try {
    return make();
  } catch {
    return undefined;
  }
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
const hexOf = (char: string, digits: number): string => (char.codePointAt(0) ?? 0).toString(16).padStart(digits, "0");
const escapeChar = (char: string): string => (char > "\xff" ? `\\u${hexOf(char, 4)}` : `\\x${hexOf(char, 2)}`);
const escapeControls = (text: string): string => text.replace(UNPRINTABLE, escapeChar);

/** One safe line of bounded length. */
function printable(text: string, limit: number): string {
  const short = text.length > limit ? `${text.slice(0, limit).replace(/[\ud800-\udbff]$/, "")}...` : text;
  return escapeControls(short).replaceAll("\n", "\\n");
}

const quote = (text: string, limit = MAX_WORD): string => `'${printable(text, limit)}'`;
const quoteAll = (texts: readonly string[]): string => texts.map((text) => quote(text)).join(", ");
const reasonOf = (error: unknown): string => printable(error instanceof Error ? error.message : String(error), 1000);
/** The system's code for an error, such as "ENOENT". */
const codeOf = (error: unknown): string => `${(error as { code?: string } | undefined)?.code}`;
const withoutPrefix = (name: string): string => name.replace(/^[^\w\x80-\uffff]+/, "");

/** A tip that names the candidate nearest to a mistyped word, if one is near enough to be meant. */
function suggest(messages: CoreMessages, typed: string, candidates: Iterable<string>): string | undefined {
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
  const table: number[] = [];
  // The distance of the prefixes that are shorter by i and j letters.
  const back = (i: number, j: number): number => table.at(-i * (b.length + 1) - j) as number;
  for (let i = 0; i <= a.length; i++) {
    for (let j = 0; j <= b.length; j++) {
      const swap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? back(2, 2) : Infinity;
      const same = Number(a[i - 1] === b[j - 1]);
      table.push(i && j ? 1 + Math.min(back(1, 0), back(0, 1), back(1, 1) - same, swap) : i + j);
    }
  }
  return back(0, 1);
}

// == Host =============================================================================================================
// The only code that touches Node, Deno or Bun. Each part is reached on first use, since most of them cost
// milliseconds. Deno's own calls come first: there, `process.env` and `node:fs` cost far more than they do.
type NodeStream = { isTTY?: boolean; columns?: number; writableLength?: number; write(text: string): void };
type NodeStreams = { stdin: { setRawMode(raw: boolean): void }; stdout: NodeStream; stderr: NodeStream };
/** `type` is "browser" in the main process of Electron, unless that runs as plain Node. */
type NodeStart = { argv: string[]; execArgv: string[]; env: Host["env"]; type?: string; defaultApp?: boolean };
type NodeModules = ((name: "fs") => FileSystem) & ((name: "tty") => { isatty(descriptor: number): boolean });
type Reader = { readSync(buffer: Uint8Array): number | null; close?(): void };
type Decoder = { encoding: string; decode(bytes?: Uint8Array, settings?: { stream: boolean }): string };
type Descriptors = { openSync(path: string, flags: string): number; closeSync(descriptor: number): void };
type Transfers = Record<"readSync" | "writeSync", (descriptor: number, buffer: Uint8Array) => number>;
type FileSystem = Descriptors & Transfers & { statSync(path: string): { isDirectory(): boolean } };
type DenoFiles = { openSync(path: string): Reader; statSync(path: string): { isDirectory: boolean } };

interface Runtime {
  process?: NodeStart & NodeStreams & { exitCode?: number; exit(code: number): void; getBuiltinModule: NodeModules };
  Deno?: DenoFiles & {
    args: string[];
    env: { get(name: string): string | undefined };
    permissions: { querySync(query: { name: "env"; variable: string | undefined }): { state: string } };
    stdin: Reader & { isTerminal(): boolean; setRaw(raw: boolean): void };
  };
  console: Record<"log" | "error", (text: string) => void>;
  URL: new (text: string) => Url;
  TextEncoder: new () => { encode(text: string): Uint8Array };
  TextDecoder: new (label: string, settings?: { fatal: boolean }) => Decoder;
}

const runtime = globalThis as unknown as Runtime;
const MEBIBYTE = 1048576;
const readDeno = (_: object, name: unknown): unknown =>
  isString(name) && !isEnvDenied(name) ? runtime.Deno?.env.get(name) : undefined;

const REAL_HOST: Host = {
  get env() {
    return runtime.Deno ? new Proxy({}, { get: readDeno }) : (runtime.process?.env ?? {});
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
  setExitCode: (exitCode) => Object.assign(runtime.process ?? {}, { exitCode }),
  exit: (code) => runtime.process?.exit(code),
};

/** Fills the gaps of a host from another. A proxy leaves the real getters unread, and lets them see the given `env`. */
function fillHost(given: Partial<Host> | undefined, rest: Host = REAL_HOST): Host {
  if (given === undefined) return rest;
  const get = (_: Host, key: keyof Host, host: Host): unknown => {
    const part = given[key];
    return typeof part === "function" ? part.bind(given) : (part ?? Reflect.get(rest, key, host));
  };
  return new Proxy({} as Host, { get });
}

function realArgv(): Argv {
  const { Deno, process } = runtime;
  if (Deno || !process) return Deno?.args ?? [];
  // argv names no script under `node -e`, nor in packaged Electron.
  const evaluates = process.execArgv.some((word) => /^(-e|-pe?|--eval|--print)(=|$)/.test(word));
  return process.argv.slice(evaluates || (process.type === "browser" && !process.defaultApp) ? 1 : 2);
}

const scriptName = (): string => /([^/\\]+?)(\.[cm]?[jt]sx?)?$/.exec(runtime.process?.argv[1] ?? "")?.[1] ?? "program";
const realExitCode = (): number => Number(runtime.process?.exitCode ?? 0);
/** Whether Deno would ask before reading a variable, or with no name, the whole environment. */
const isEnvDenied = (variable?: string): boolean =>
  (runtime.Deno?.permissions.querySync({ name: "env", variable }).state ?? "granted") !== "granted";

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

function fileSystem(): FileSystem {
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
    const isDirectory = runtime.Deno?.statSync(path).isDirectory ?? fileSystem().statSync(path).isDirectory();
    return isDirectory ? "directory" : "file";
  } catch (error) {
    if (/ENOENT|ENOTDIR/.test(codeOf(error))) return undefined;
    throw error;
  }
}

const setRawMode = (raw: boolean): void =>
  runtime.Deno ? runtime.Deno.stdin.setRaw(raw) : runtime.process?.stdin.setRawMode(raw);

/** An answer that is not UTF-8, or has no end. The caller has the words for it. */
class BadLine extends Error {}

function askRealUser(text: string, { secret }: { secret: boolean }): string | undefined {
  const { interactive } = REAL_HOST;
  const raw = interactive && secret;
  // Echo goes off before the question shows, so that the fastest typist is covered too.
  if (raw) setRawMode(true);
  try {
    if (interactive) writeReal("stderr", /\s$/.test(text) ? text : `${text}${/[:?>]$/.test(text) ? "" : ":"} `);
    const line = readRealLine(raw);
    const answer = line && attempt(() => new runtime.TextDecoder("utf-8", { fatal: true }).decode(line));
    if (line && answer === undefined) throw new BadLine();
    return answer?.replace(/\r$/, "");
  } finally {
    if (raw) setRawMode(false);
    if (raw) writeReal("stderr", "\n");
  }
}

const KEYS = { interrupt: 3, endOfInput: 4, backspace: 8, lineFeed: 10, enter: 13, eraseLine: 21, delete: 127 };
/** In UTF-8, every byte of a character but the first looks like 10xxxxxx. */
const lastCharacterAt = (bytes: number[]): number => bytes.reduce((last, byte, i) => (byte >> 6 === 2 ? last : i), 0);

/** Reads byte by byte, to leave what follows the line to the program. In raw mode the editing keys are ours to obey. */
function readRealLine(raw: boolean): Uint8Array | undefined {
  const reader = openReal("/dev/stdin");
  const buffer = new Uint8Array(1);
  const line: number[] = [];
  while (reader.readSync(buffer)) {
    const byte = buffer[0] as number;
    if (byte === KEYS.lineFeed || (raw && byte === KEYS.enter)) return new Uint8Array(line);
    if (line.length >= MEBIBYTE) throw new BadLine();
    if (!raw) line.push(byte);
    else if (byte === KEYS.interrupt) throw new ExitRequest(130);
    else if (byte === KEYS.endOfInput) break;
    else if (byte === KEYS.eraseLine) line.length = 0;
    else if (byte === KEYS.backspace || byte === KEYS.delete) line.length = lastCharacterAt(line);
    else line.push(byte);
  }
  return line.length > 0 ? new Uint8Array(line) : undefined;
}

// == Converters =======================================================================================================
// Text in, a value out. Each accepts exactly one written grammar, and says what it expected when it refuses.
type Parse<T> = Converter<T>["parse"];
type Bounds<T> = { min?: T; max?: T };
type PairSettings<K, V> = { key?: ValueType<K>; value?: ValueType<V>; assignment?: string; fallback?: NoInfer<V> };
type PairConverter<K, V> = Converter<MapEntry<K, V>> & { readonly assignment: string };
type SchemaResult = { value?: unknown; issues?: { message: string }[] };
type Time = { hours: number; minutes: number; seconds: number };
const INTEGER = /^[+-]?\d+$/;
const PREFIXED = /^[+-]?0(x[\da-f]+|o[0-7]+|b[01]+)$/i;
const DECIMAL = /^[+-]?(\d+(\.\d+)?|\.\d+)$/;
const SAFE_INTEGERS = { min: -9007199254740991, max: 9007199254740991 };
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

function refuse(reason: string, tip?: string): never {
  throw new UsageError(reason, { tip });
}

/** "1,5" is one and a half in much of the world, and "1,500" is ambiguous, so the refusal names the comma. */
function refuseNumber(text: string, expected: string, { messages }: Surroundings): never {
  refuse(/\d,\d/.test(text) ? messages.noComma(expected) : expected);
}

/** Refuses in the words of one of the less common converters. */
function expect(context: Surroundings, key: keyof typeof EXTRA & `expected${string}`, detail = ""): never {
  const words = allMessages(context)[key];
  refuse(isString(words) ? words : words(detail));
}

function inBounds<T extends number | bigint>(value: T, { min, max }: Bounds<T>, context: Surroundings): T {
  if (min !== undefined && value < min) refuse(context.messages.atLeast(String(min)));
  if (max !== undefined && value > max) refuse(context.messages.atMost(String(max)));
  return value;
}

/** Any text, or text in which `pattern` is found.
 * @example option("--tag", { type: string({ pattern: /^v\d+$/ }) }) */
export function string({ pattern = /^/ }: { pattern?: RegExp } = {}): Converter<string> {
  // Unlike `test`, `search` carries no position over from one call to the next when the pattern has the "g" flag.
  const fits = (text: string): boolean => text.search(pattern) >= 0;
  return { parse: (text, context) => (fits(text) ? text : expect(context, "expectedPattern", String(pattern))) };
}

/** One code point.
 * @example option("-d", { type: char() }) */
export function char(): Converter<string> {
  return { parse: (text, context) => (/^.$/su.test(text) ? text : expect(context, "expectedChar")) };
}

/** A signed decimal integer that a number holds exactly. `prefixes` adds 0x, 0o and 0b.
 * @example option("--port", { type: integer({ min: 1, max: 65535 }) }) */
export function integer(settings: Bounds<number> & { prefixes?: boolean } = {}): Converter<number> {
  const read: Parse<number> = (text, context) => {
    // Most integers are written as `String` would write them, which is quicker to see than the grammar.
    if (`${Number(text) | 0}` === text) return Number(text);
    const isInteger = INTEGER.test(text) || (settings.prefixes && PREFIXED.test(text));
    if (!isInteger) refuseNumber(text, context.messages.expectedInteger, context);
    const size = Number(text.replace(/^[+-]/, ""));
    return inBounds(text[0] === "-" ? 0 - size : size, SAFE_INTEGERS, context);
  };
  return { parse: (text, context) => inBounds(read(text, context), settings, context) };
}

/** A finite number, with a point and perhaps an exponent.
 * @example option("--ratio", { type: number({ min: 0, max: 1 }) }) */
export function number(bounds: Bounds<number> = {}): Converter<number> {
  const parse: Parse<number> = (text, context) => {
    if (NUMBER.test(text) && Number.isFinite(Number(text))) return inBounds(Number(text), bounds, context);
    return refuseNumber(text, context.messages.expectedNumber, context);
  };
  return { parse, format: (value) => (Object.is(value, -0) ? "-0" : String(value)) };
}

/** A signed decimal integer of any size.
 * @example option("--id", { type: bigint({ min: 0n }) }) */
export function bigint(bounds: Bounds<bigint> = {}): Converter<bigint> {
  const read: Parse<bigint> = (text, context) =>
    INTEGER.test(text) ? BigInt(text) : refuseNumber(text, context.messages.expectedInteger, context);
  return { parse: (text, context) => inBounds(read(text, context), bounds, context) };
}

/** A decimal number kept as its exact digits, for money.
 * @example option("--price", { type: decimal() }) // "19.90" stays "19.90" */
export function decimal(): Converter<string> {
  const decline: Parse<never> = (text, context) => refuseNumber(text, allMessages(context).expectedDecimal, context);
  return { parse: (text, context) => (DECIMAL.test(text) ? text : decline(text, context)) };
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
  if (!candidates.length) throw new SpecError("choice() needs a choice");
  const parse: Parse<unknown> = (text, context) => {
    const exact = candidates.indexOf(text);
    return values[exact < 0 ? candidates.indexOf(looseChoice(candidates, text, context)) : exact];
  };
  return { candidates, parse, format: (value) => candidates[values.indexOf(value)] ?? String(value) };
}

function looseChoice(candidates: readonly string[], text: string, context: Surroundings): string {
  const [match, rival] = candidates.filter((candidate) => candidate.toLowerCase() === text.toLowerCase());
  if (match !== undefined && rival === undefined) return match;
  refuse(context.messages.expectedChoice(quoteAll(candidates)), suggest(context.messages, text, candidates));
}

/** A numeric enum also maps each number back to its name, and users do not type those keys. */
const keysOf = (record: Fields): string[] =>
  Object.keys(record).filter((key) => !isString(record[key]) || record[`${record[key]}`] !== Number(key));
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:[.,](\d+))?)?(?:Z|([+-]\d\d)(?::?(\d\d))?)?)?$/i;

/** An ISO 8601 date, perhaps with a time, to the millisecond. With no offset it is UTC.
 * @example option("--since", { type: date() }) // 2026-03-04 or 2026-03-04T10:30+01:00 */
export function date(): Converter<Date> {
  const parse: Parse<Date> = (text, context) => {
    const [, day, clock = "00:00", seconds = ":00", fraction = "", hours = "+00", minutes] = ISO_DATE.exec(text) ?? [];
    const local = `${day}T${clock}${seconds}.${fraction.padEnd(3, "0").slice(0, 3)}`;
    const value = new Date(`${local}${hours}:${minutes ?? "00"}`);
    // Date rolls 30 February over into March, so see whether the day survives.
    return value.toJSON() && new Date(`${local}Z`).toJSON() === `${local}Z` ? value : expect(context, "expectedDate");
  };
  return { label: "DATE", parse, format: (value) => value.toISOString().replace("T00:00:00.000Z", "") };
}

/** A time of day on the 24-hour clock.
 * @example option("--at", { type: time() }) // 14:30 gives { hours: 14, minutes: 30, seconds: 0 } */
export function time(): Converter<Time> {
  const parse: Parse<Time> = (text, context) => {
    const parts = /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?$/.exec(text) ?? expect(context, "expectedTime");
    return { hours: Number(parts[1]), minutes: Number(parts[2]), seconds: Number(parts[3] ?? 0) };
  };
  const pad = (part: number): string => String(part).padStart(2, "0");
  return { label: "TIME", parse, format: (at) => [at.hours, at.minutes, at.seconds].map(pad).join(":") };
}

/** An amount times its unit. Multiplying whole numbers first keeps 1.1s from becoming 1100.0000000000002. */
function scale(amount: string, unit: number): number {
  const [whole, fraction = ""] = amount.split(".");
  return Number(whole) * unit + (Number(fraction) * unit) / 10 ** fraction.length;
}

/** A value in the largest unit that divides it. The units come largest first. */
function inUnits(value: number, units: Record<string, number>): string {
  const fitting = Object.entries(units).find(([, unit]) => unit === 1 || (value > 0 && value % unit === 0));
  return fitting ? value / fitting[1] + fitting[0] : String(value);
}

const DURATION_UNITS = { w: 604_800_000, d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };
/** In both, each # stands for an amount, and the amounts come in the order of the units above. */
const SHORT_DURATION = "^0$|^(?!$)(?:#w)?(?:#d)?(?:#h)?(?:#m)?(?:#s)?(?:#ms)?$";
const ISO_DURATION = "^P(?!$)(?:#W)?(?:#D)?(?:T(?!$)(?:#H)?(?:#M)?(?:#S)?)?$";

/** Milliseconds, from w, d, h, m, s and ms in that order, or from ISO 8601. Months and years have no fixed length.
 * @example option("--timeout", { type: duration() }) // 1h30m, 250ms or PT1H */
export function duration(): Converter<number> {
  const parse: Parse<number> = (text, context) => {
    const grammar = (text[0] === "P" ? ISO_DURATION : SHORT_DURATION).replaceAll("#", "(\\d+(?:\\.\\d+)?)");
    const amounts = new RegExp(grammar).exec(text)?.slice(1) ?? expect(context, "expectedDuration");
    const total = Object.values(DURATION_UNITS).reduce((sum, unit, i) => sum + scale(amounts[i] ?? "0", unit), 0);
    return total <= SAFE_INTEGERS.max ? total : expect(context, "expectedDuration");
  };
  return { label: "DURATION", parse, format: (value) => inUnits(value, DURATION_UNITS) };
}

/** Bytes. kB, MB and so on are powers of 1000, and KiB, MiB of 1024. A bare "10M" could be either, so it is refused.
 * @example option("--limit", { type: byteSize() }) // 512, 10MB or 4KiB */
export function byteSize(): Converter<number> {
  const names = ["PB", "PiB", "TB", "TiB", "GB", "GiB", "MB", "MiB", "kB", "KiB", "B"];
  const units = Object.fromEntries(names.map((name, i) => [name, (i % 2 ? 1024 : 1000) ** (5 - (i >> 1))]));
  const parse: Parse<number> = (text, context) => {
    const [, amount = "?", typed = "b"] = /^(\d+(?:\.\d+)?)(?: ?([a-z]+))?$/.exec(text.toLowerCase()) ?? [];
    const value = scale(amount, Number(units[names.find((name) => name.toLowerCase() === typed) ?? ""]));
    return Number.isSafeInteger(value) ? value : refuseNumber(text, allMessages(context).expectedByteSize, context);
  };
  return { label: "SIZE", parse, format: (value) => inUnits(value, units) };
}

/** An absolute URL, perhaps only of some protocols.
 * @example option("--proxy", { type: url({ protocols: ["http", "https"] }) }) */
export function url({ protocols }: { protocols?: readonly string[] } = {}): Converter<Url> {
  const allowed = protocols?.map((protocol) => protocol.toLowerCase().replace(/:?$/, ":"));
  const parse: Parse<Url> = (text, context) => {
    const value = attempt(() => new runtime.URL(text));
    // URL would take "localhost" in "localhost:80", and "c" in "C:\dir", for a protocol.
    if (!value || (!allowed && /^(\w:|[^:]+:\d+(\/|$))/.test(text))) expect(context, "expectedUrl");
    return allowed?.includes(value.protocol) === false ? expect(context, "expectedProtocol", quoteAll(allowed)) : value;
  };
  return { label: "URL", parse };
}

/** A regular expression, with no slashes around it and no flags.
 * @example option("--match", { type: regexp() }) */
export function regexp(): Converter<RegExp> {
  const parse: Parse<RegExp> = (text, context) => attempt(() => new RegExp(text)) ?? expect(context, "expectedRegexp");
  return { label: "REGEXP", parse, format: (value) => value.source };
}

function parseJson(text: string, context: Surroundings): unknown {
  const value: unknown = attempt(() => JSON.parse(text));
  return value === undefined ? expect(context, "expectedJson") : value;
}

/** Any JSON value.
 * @example option("--data", { type: json() }) */
export function json(): Converter<unknown> {
  return { label: "JSON", parse: parseJson, format: (value) => JSON.stringify(value) };
}

/** A UUID of any version, as typed.
 * @example option("--customer", { type: uuid() }) */
export function uuid(): Converter<string> {
  const form = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
  return { label: "UUID", parse: (text, context) => (form.test(text) ? text : expect(context, "expectedUuid")) };
}

/** An IPv4 or IPv6 address, as typed. No name is looked up.
 * @example option("--bind", { type: ip() }) */
export function ip(): Converter<string> {
  // Leading zeros are refused, since some tools read them as octal. A URL holds an IPv6 address in brackets.
  const accepts = (text: string): boolean =>
    /^((25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(\.(?!$)|$)){4}$/.test(text) ||
    (/^[\da-f:.]+$/i.test(text) && attempt(() => new runtime.URL(`http://[${text}]`)) !== undefined);
  return { label: "IP", parse: (text, context) => (accepts(text) ? text : expect(context, "expectedIp")) };
}

/** The standard name of an encoding that `TextDecoder` knows.
 * @example option("--encoding", { type: charset() }) // UTF8 gives "utf-8" */
export function charset(): Converter<string> {
  const nameOf = (text: string): string | undefined => attempt(() => new runtime.TextDecoder(text).encoding);
  return { label: "CHARSET", parse: (text, context) => nameOf(text) ?? expect(context, "expectedCharset") };
}

/** A path, which shells complete as one. "-", the usual name of standard input, passes for a file.
 * @example positional({ type: filePath({ mustExist: "file" }) }) */
export function filePath({ mustExist }: { mustExist?: boolean | "file" | "directory" } = {}): Converter<string> {
  const parse: Parse<string> = (text, context) => {
    if (text === "") expect(context, "expectedPath");
    const kind = mustExist && (text === "-" ? "file" : context.host.fileKind(text));
    if (!mustExist || (kind && mustExist === true) || mustExist === kind) return text;
    return refuse(allMessages(context)[kind ? (kind === "file" ? "notDirectory" : "notFile") : "noSuchFile"]);
  };
  return { label: "PATH", files: mustExist === "directory" ? mustExist : true, parse };
}

/** Entries of a Map, cut at the first `assignment`. A bare key gets the `fallback`, or is refused.
 * @example option("-D", { type: keyValue({ value: integer() }) }) // -Da=1 -Db=2 gives a Map<string, number> */
export function keyValue<K = string, V = string>(settings: PairSettings<K, V> = {}): NoInfer<PairConverter<K, V>> {
  const { assignment = "=", fallback } = settings;
  const [keys, values] = [toConverter(settings.key), toConverter(settings.value)];
  if (!assignment || !keys || !values) throw new SpecError("keyValue() has a bad key, value or assignment");
  const parse: Parse<[K, V]> = (text, context) => {
    const cut = text.indexOf(assignment);
    if (!text || !cut || (cut < 0 && fallback === undefined)) expect(context, "expectedKeyValue", assignment);
    const key = keys.parse(cut < 0 ? text : text.slice(0, cut), context);
    return [key, cut < 0 ? fallback : values.parse(text.slice(cut + assignment.length), context)] as [K, V];
  };
  const format = ([key, value]: [K, V]): string => formatWith(keys, key) + assignment + formatWith(values, value);
  return { assignment, label: `KEY${assignment}VALUE`, parse, format };
}

const TEXT: Converter<unknown> = { parse: (text) => text };
const isConverter = (value: unknown): value is Converter<unknown> => !!(value as Converter<unknown>)?.parse;
const outcomeOf = ({ value, issues }: SchemaResult): unknown =>
  issues ? refuse(issues.map((issue) => issue.message).join("; ")) : value;
const formatWith = (type: Converter<unknown>, value: unknown): string => type.format?.(value) ?? String(value);

/** Gives each form of `type` the shape of a converter, or returns `undefined` for what cannot be one. */
function toConverter(type: ValueType<unknown> | undefined): Converter<unknown> | undefined {
  if (type === undefined) return TEXT;
  // A schema comes first: zod's also has `parse`, and arktype's is also a function.
  const schema = type?.["~standard"];
  if (schema) return { parse: (text) => outcomeOf(settled(schema.validate(text)) as SchemaResult) };
  if (typeof type !== "function") return isConverter(type) ? type : undefined;
  // Boolean("false") is true, and Date("2026-03-04") is the time now.
  const misleads = type === Boolean || type === Date;
  return misleads ? undefined : { parse: (text, context) => applyFunction(type, text, context) };
}

function applyFunction(convert: (text: string) => unknown, text: string, context: Surroundings): unknown {
  // Number("") is 0, which nobody meant.
  const value = convert === Number && text.trim() === "" ? Number.NaN : settled(convert(text));
  if (Number.isNaN(value)) refuseNumber(text, context.messages.expectedNumber, context);
  if (!convert.length && isConverter(value)) throw new SpecError(`the type must be called: write ${convert.name}()`);
  return value;
}

function settled(answer: unknown): unknown {
  if (!(answer instanceof Promise)) return answer;
  answer.catch(() => {}); // Or its failure would hide the error below.
  throw new SpecError("the type answers with a promise, but parsing is synchronous");
}

// == Spec =============================================================================================================
// The constructors. They only record what the author wrote, so a command that is never reached costs almost nothing.
// `NoInfer` on each result keeps the surrounding `args` from widening what the settings say.
/** A constructor that returns an object makes that object the `this` of its subclass. */
class Adopter {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: this is the point of the class
    return target;
  }
}

/** Keeps a note on a plain object, where printing, comparing and freezing do not reach it. A WeakMap would do the
 * same, but one entry in it costs as much as a whole parse. */
class Note extends Adopter {
  #note: unknown;

  static attach<Target extends object>(target: Target, note: unknown): Target {
    new Note(target).#note = note;
    return target;
  }

  static on<T>(target: unknown): T | undefined {
    return typeof target === "object" && target && #note in target ? (target.#note as T) : undefined;
  }
}

/** `Argument<never, ...>` fits every result type, so this is the one place where the types meet the code. */
function declare(kind: Kind, names: string, spec: object = {}, members?: Arguments): Argument<never, never, never> {
  return { kind, names, spec, members };
}

/** An option with no value: true if given. It also takes `=true` and `=false`.
 * @example flag("-f, --force") */
export function flag<D extends Switch = boolean>(names: string, settings?: FlagSettings<D>): FlagOf<Extract<D, null>> {
  return declare("flag", names, settings);
}

/** Counts its appearances; 0 when absent.
 * @example counter("-v, --verbose") // -vv --verbose gives 3 */
export function counter(names: string, settings?: NamedSettings<number>): Optional<number> {
  return declare("counter", names, settings);
}

/** An option with a value: a string unless it has a `type`, and `undefined` when absent unless it has a `default`.
 * @example option("-n, --lines", { type: integer(), default: 10 }) // -n5, -n 5 or --lines=5 gives 5 */
export function option<
  T = never,
  Needed extends boolean = false,
  Many extends boolean = false,
  const Arity extends Range | undefined = undefined,
  Split extends string | RegExp | undefined = undefined,
  const Default extends DefaultOf<T, Listed<Many, Arity, Split>> = never,
>(
  names: string,
  settings?: ValueSettings<T, Default, Needed, Many, Arity, Split> &
    (Bait<Default> | TextUnlessTyped<Listed<Many, Arity, Split>, { fallback?: string }>) &
    OptionSettings<NoInfer<T>, NoInfer<Shape<T, Listed<Many, Arity, Split>>>, NoInfer<EachOf<T, Arity, Split>>>,
): ValueArgument<T, Listed<Many, Arity, Split>, Default, Needed, EachOf<T, Arity, Split>> {
  return declare("option", names, settings);
}

/** A word that is known by its place. Required, unless it has a `default`, `required: false` or a minimum of 0.
 * `index` gives the place outright: 0, "1..2", "2..*".
 * @example { sources: positional({ arity: "1..*" }), target: positional() } */
export function positional<
  T = never,
  Needed extends boolean | undefined = undefined,
  Many extends boolean = false,
  const Arity extends Range | undefined = undefined,
  Split extends string | RegExp | undefined = undefined,
  const At extends Range | undefined = undefined,
  const Default extends DefaultOf<T, Listed<Many, Arity, Split, At>> = never,
>(
  settings?: ValueSettings<T, Default, Needed, Many, Arity, Split> &
    (Bait<Default> | TextUnlessTyped<Listed<Many, Arity, Split, At>, NoKeys>) &
    RowSettings<NoInfer<Shape<T, Listed<Many, Arity, Split, At>>>> & { index?: At; env?: string },
): ValueArgument<T, Listed<Many, Arity, Split, At>, Default, Demand<T, Default, Needed, Many, At, Arity>> {
  return declare("positional", "", settings);
}

/** Exactly one of its members, as `{ kind, value }`; `undefined` if none is given.
 * @example oneOf({ file: option("--file"), url: option("--url") }, { required: true }) */
export function oneOf<A extends Arguments, Needed extends boolean = false, Many extends boolean = false>(
  members: A,
  settings?: GroupSettings<NoInfer<ChoiceOf<A, "value">>, Needed, Many>,
): GroupOf<ChoiceOf<A, "value">, ChoiceOf<A, "input">, Needed, Many> {
  return declare("oneOf", "", settings, members);
}

/** Members that belong together, as one object. Its required members are demanded only once any member is given.
 * @example group({ user: option("--user", { required: true }), realm: option("--realm") }) */
export function group<A extends Arguments, Needed extends boolean = false, Many extends boolean = false>(
  members: A,
  settings?: GroupSettings<NoInfer<ValuesOf<A>>, Needed, Many>,
): GroupOf<ValuesOf<A>, InputsOf<A>, Needed, Many> {
  return declare("group", "", settings, members);
}

/** All the words after `--`, untouched.
 * @example passthrough() // of `app -v -- ls -l` gives ["ls", "-l"] */
export function passthrough(settings?: RowSettings<string[]>): Optional<string[]> {
  return declare("passthrough", "", settings);
}

/** Unknown options and surplus words, in the order typed, instead of an error.
 * @example unmatched() // of `app --fix x` gives ["--fix", "x"] */
export function unmatched(): Optional<string[]> {
  return declare("unmatched", "");
}

/** A program or a subcommand: its arguments, its subcommands and what it does.
 * @example command({ name: "ls", args: { all: flag("-a") }, run({ all }) {} }) */
export function command<A extends Arguments = NoKeys, C extends Commands = NoKeys>(
  settings: { args?: A; commands?: C } & CommandSettings<ValuesOf<NoInfer<A>>, NoInfer<keyof C & string>> = {},
): NoInfer<Command<ValuesOf<A>, SubcommandOf<C>, LineOf<InputsOf<A>, C>>> {
  return Note.attach({ spec: settings }, {});
}

// == Model ============================================================================================================
// A spec in, a checked and indexed model out: once for each command, and only when a command line reaches it.
/** The checked form of an argument. Fields that a constructor sets are `declare`d, or each would be set twice. */
class Slot {
  declare readonly model: Model;
  declare readonly key: string;
  declare readonly argument: Argument;
  declare readonly group: Slot | undefined;
  declare readonly kind: Kind;
  declare readonly spec: Settings;
  /** Its place in the table of a parse. Ids run on from a command to its subcommand. */
  declare id: number;
  members: readonly Slot[] = NONE;
  names: readonly string[] = NONE;
  type: Converter<unknown> = TEXT;
  split: Settings["split"];
  shape: "one" | "list" | "map" = "one";
  /** Values per appearance. */
  min = 0;
  max = 0;
  /** The places among the positional words that it may get: from `first` up to, but not including, `end`. */
  first = 0;
  end = 0;
  /** Whether an option may be given bare, or a positional get no word. */
  optional = true;
  required = false;
  /** Must be set for any setting that needs more than reading and converting: other slots take the fast paths. */
  special = false;
  builtIn = false;
  /** The slot that holds its value: itself, or the same global argument in a command above. */
  owner: Slot = this;
  /** The role of a word that it gets with no name in front. */
  declare readonly role: Role;

  constructor(model: Model, key: string, argument: Argument, group?: Slot) {
    this.model = model;
    this.key = key;
    this.argument = argument;
    this.group = group;
    this.kind = argument.kind;
    this.spec = argument.spec;
    this.id = model.id + model.slots.push(this) - 1;
    this.role = { kind: argument.names ? "value" : "positional", slot: this, text: "", negated: false };
  }
}

/** What a token is. An option's first value is part of the option's token, and "value" is any further one. */
type Role = Readonly<{ kind: ScanToken["kind"] | "value"; slot: Slot | undefined; text: string; negated: boolean }>;
const asValue = (role: Role): Role => ({ ...role, kind: "value" });
const slotless = (kind: Role["kind"]): Role => ({ kind, slot: undefined, text: "", negated: false });
/** The role of a positional word until the words are shared out. */
const WORD = /* @__PURE__ */ slotless("positional");
/** The role of one spelling of an option. `rivals` lists the candidates of an ambiguous abbreviation. */
type Name = Role & { readonly slot: Slot; readonly rivals?: string[] };

/** The checked form of a command. */
class Model {
  declare readonly command: Command;
  declare readonly parent: Model | undefined;
  declare readonly name: string;
  declare readonly spec: CommandSettings & { args?: Arguments; commands?: Commands; fill?: Fill };
  /** The id of its first slot. */
  declare readonly id: number;
  /** The models from the root to this one. */
  declare readonly lineage: readonly Model[];
  declare parser: Readonly<ParserSettings & { separator: string }>;
  /** The slots of `args`; and every slot, with group members and built-in options. */
  top: readonly Slot[] = NONE;
  readonly slots: Slot[] = [];
  /** From the root to here, the slots of `args` that may need more than their tokens: required, special or groups. */
  watched: readonly Slot[] = NONE;
  readonly positionals: Slot[] = [];
  /** How many positional words there is room for, and the role of each, unless that depends on its `index`. */
  room = 0;
  wordRole: Role | undefined;
  passthrough: Slot | undefined;
  unmatched: Slot | undefined;
  /** Every option that works here, and whether one is spelled neither as "-o" nor as "--output". */
  readonly names = new Map<string, Name>();
  hasOddNames = false;
  /** For the shortcut: whether the usual syntax holds, and the short options that are not special, by their letter. */
  allowsShortcut = true;
  readonly letters: (Name | undefined)[] = new Array(128);
  /** From a subcommand's name or alias to its key, and from its key to its model. */
  keys: Map<string, string> | undefined;
  children: Map<string, Model> | undefined;

  constructor(command: Command, key?: string, parent?: Model) {
    this.command = command;
    this.parent = parent;
    this.spec = command.instantiate?.() ?? command.spec;
    this.name = key ?? this.spec.name ?? scriptName();
    this.id = parent ? nextId(parent) : 0;
    this.lineage = parent ? [...parent.lineage, this] : [this];
    this.parser = parent?.parser ?? { separator: "=" };
  }
}

/** A command, and the host whose language it is to speak. */
type View = { readonly model: Model; readonly host: Pick<Host, "locale">; readonly messages: CoreMessages };
const NONE: readonly never[] = [];
const DASH = 45;
/** What "*" means in a range. With Infinity, V8 would keep every count as a float on the heap. */
const ANY = 1e9;
/** Each name is a mark and what follows it, but not a bare "-" or "--". */
const NAME_LIST = /^(?:(?!--?(?:,|$))[^\w\s,][^\s,]*(?:, ?(?!$)|$))+$/;
const HELP = /* @__PURE__ */ declare("flag", "-h, --help");
const VERSION = /* @__PURE__ */ declare("flag", "-V, --version");
const COUNT = /* @__PURE__ */ integer({ min: 0 });

const nextId = (model: Model): number => model.id + model.slots.length;
const pathOf = (model: Model): string[] => model.lineage.slice(1).map(({ name }) => name);
const fullNameOf = (model: Model): string => model.lineage.map(({ name }) => name).join(" ");
const slotsAlong = ({ parent, slots }: Model): readonly Slot[] => (parent ? [...slotsAlong(parent), ...slots] : slots);
const childrenOf = (model: Model): Model[] => Object.keys(model.spec.commands ?? {}).map((key) => childOf(model, key));
const fold = (model: Model, name: string): string => (model.parser.ignoreCase ? name.toLowerCase() : name);
const hasHelp = (model: Model): boolean => (model.spec.help ?? (!model.parent || hasHelp(model.parent))) !== false;
const hasHelpCommand = (model: Model): boolean => model.keys?.has("help") === false && hasHelp(model);
const helpSettingsOf = (model: Model): HelpSettings => model.spec.help || {};
/** A setting of help that passes down: the nearest command that has it decides. */
const lookOf = <Key extends keyof HelpSettings>(model: Model, key: Key): HelpSettings[Key] | undefined =>
  helpSettingsOf(model)[key] ?? (model.parent && lookOf(model.parent, key));

/** The groups around a slot, outermost first. */
const groupsOf = (slot: Slot): Slot[] => (slot.group ? [...groupsOf(slot.group), slot.group] : []);
const leavesOf = (slot: Slot): Slot[] => (slot.members === NONE ? [slot] : slot.members.flatMap(leavesOf));
const dottedKey = (slot: Slot): string => (slot.group ? `${dottedKey(slot.group)}.${slot.key}` : slot.key);
const isHidden = (slot: Slot): boolean => [...groupsOf(slot), slot].some(({ spec }) => spec.hidden);
const isInRounds = (slot: Slot): boolean => groupsOf(slot).some(({ shape }) => shape === "list");
/** Whether a group around it may go unused, so that it is not always demanded. A mixin is always used. */
const isGrouped = (slot: Slot): boolean => groupsOf(slot).some(({ kind }) => kind !== "mixin");
const hasOneValue = ({ shape, kind }: Slot): boolean => shape === "one" && kind !== "counter";
const fewestWords = (slot: Slot): number => (slot.optional ? 0 : slot.min || 1);
const inWordOrder = (slots: readonly Slot[]): Slot[] => [...slots].sort((a, b) => a.first - b.first);
const takersOf = ({ positionals }: Model, place: number): Slot[] =>
  positionals.filter(({ first, end }) => first <= place && place < end);
/** Indexes may overlap. The word is then one positional, and a further value for each other slot. */
const rolesAt = (model: Model, place: number): Role[] =>
  model.wordRole ? [model.wordRole] : takersOf(model, place).map(({ role }, i) => (i ? asValue(role) : role));

/** One character behind its prefix: "-o" or "/o". */
const isShort = (name: string): boolean => name.length < 3 || (name.length === 3 && /^..$/u.test(name));
const longestName = (names: readonly string[]): string => [...names].sort((a, b) => b.length - a.length)[0] ?? "";
const negate = (name: string): string => `--no-${name.slice(2)}`;

function modelOf(command: Command): Model {
  const cache = Note.on<{ model?: Model }>(command) ?? {};
  const model = cache.model ?? buildModel(command);
  // The model of an annotated class belongs to one instance, and each parse gets a new one.
  if (!model.spec.fill) cache.model = model;
  return model;
}

function childOf(parent: Model, key: string): Model {
  parent.children ??= new Map();
  const model = parent.children.get(key) ?? buildModel(parent.spec.commands?.[key] as Command, key, parent);
  if (!model.spec.fill) parent.children.set(key, model);
  return model;
}

function mistake(owner: Model | Slot, problem: string): never {
  const where = "key" in owner ? `${fullNameOf(owner.model)}', argument '${dottedKey(owner)}` : fullNameOf(owner);
  throw new SpecError(`command '${where}': ${problem}`);
}

function buildModel(command: Command, key?: string, parent?: Model): Model {
  if (!command?.spec) throw new SpecError(`'${key ?? "the root"}' is not a command`);
  const model = new Model(command, key, parent);
  const { parser, version, completion } = model.spec;
  if (parser) {
    model.parser = { ...model.parser, ...parser, separator: parser.separator ?? model.parser.separator };
    if (!/^[^\w-]+$/.test(model.parser.separator)) mistake(model, "bad separator");
  }
  model.top = addSlots(model, model.spec.args ?? {});
  const watched = model.top.filter((slot) => slot.required || slot.special || slot.members !== NONE);
  model.watched = parent ? [...parent.watched, ...watched] : watched;
  for (let above = parent; above; above = above.parent) {
    for (const name of above.names.values()) if (name.slot.spec.global) addName(model, name, true);
  }
  if (hasHelp(model)) addBuiltIn(model, "help", HELP, lookOf(model, "names"));
  if (version !== undefined) addBuiltIn(model, "version", VERSION, lookOf(model, "versionNames"));
  if (completion) addBuiltIn(model, "completion", completion.option);
  const { separator, clusters = true, abbreviations, stopAtPositional } = model.parser;
  model.allowsShortcut = separator === "=" && clusters && !abbreviations && !stopAtPositional && !model.hasOddNames;
  measureRoom(model);
  indexCommands(model);
  return model;
}

function addSlots(model: Model, args: Arguments, group?: Slot): Slot[] {
  return Object.keys(args).map((key) => {
    const slot = makeSlot(model, key, args[key] as Argument, group);
    const { kind, argument } = slot;
    if (argument.members) {
      slot.members = addSlots(model, argument.members, slot);
      if (!slot.members.length) mistake(slot, "it has no members");
    } else if (kind === "positional") model.positionals.push(slot);
    else if (kind === "passthrough" || kind === "unmatched") {
      if (model[kind] || isGrouped(slot)) mistake(slot, `only one ${kind} is allowed, outside groups`);
      model[kind] = slot;
    } else {
      if (model.parent && slot.spec.global) shareWithAncestor(slot, model.parent);
      addNames(slot, argument.names);
    }
    return slot;
  });
}

function makeSlot(model: Model, key: string, argument: Argument, group?: Slot): Slot {
  if (!argument?.kind) mistake(model, `'${key}' is not an argument`);
  const slot = new Slot(model, key, argument, group);
  const { kind, spec } = slot;
  slot.special = !!(spec.env || spec.validate || spec.onMatch || spec.deprecated || (group && isInRounds(slot)));
  slot.required = !!spec.required;
  if (spec.multiple || kind === "passthrough" || kind === "unmatched") slot.shape = "list";
  if (kind === "option" || kind === "positional") measureValues(slot);
  else slot.type = kind === "flag" ? { parse: parseBoolean } : kind === "counter" ? COUNT : TEXT;
  if (spec.default !== undefined) {
    if (slot.required) mistake(slot, "required rules out a default");
    if (slot.shape !== "one" && typeof spec.default !== "object") mistake(slot, `its default is not a ${slot.shape}`);
  }
  const isBarred = group && isInRounds(slot) && (kind === "positional" || spec.env || spec.prompt);
  if (isBarred) mistake(slot, "a group with multiple holds no positional, no env and no prompt");
  return slot;
}

function parseRange(slot: Slot, setting: "arity" | "index"): [min: number, max: number] {
  const [, first, last = first] = /^(\d+)(?:\.\.(\d+|\*))?$/.exec(`${slot.spec[setting]}`) ?? [];
  const [min, max] = [Number(first), last === "*" ? ANY : Number(last)];
  return min <= max && (max || setting === "index") ? [min, max] : mistake(slot, `impossible ${setting}`);
}

/** Works out how many words an option or a positional takes, and the shape of its value. */
function measureValues(slot: Slot): void {
  const { spec, kind } = slot;
  const { arity, index, split, fallback, prompt, attached } = spec;
  slot.type = toConverter(spec.type) ?? mistake(slot, "its type is no converter; try boolean() or date()");
  slot.split = split === "" ? mistake(slot, "split is empty") : split;
  if ("assignment" in slot.type) slot.shape = "map";
  const isSpan = isString(index) && index.includes("..");
  const isOpen = kind === "positional" && (slot.shape !== "one" || isSpan);
  slot.min = isOpen ? 0 : 1;
  slot.max = isOpen ? ANY : 1;
  if (arity !== undefined) [slot.min, slot.max] = parseRange(slot, "arity");
  if (slot.shape === "one" && (slot.max > 1 || isSpan || split)) slot.shape = "list";
  slot.special ||= slot.min > 1 || slot.shape === "map" || !!(split || prompt || spec.secret || spec.consume);
  if (prompt && (fallback !== undefined || slot.min > 1)) mistake(slot, "prompt needs one value and no fallback");
  if (kind === "option") {
    const isBareValued = fallback !== undefined || !!prompt;
    if (!isBareValued && (slot.min ? attached : slot.shape === "one")) mistake(slot, "it needs a fallback");
    slot.optional = isBareValued || !slot.min;
    slot.special ||= slot.optional;
    return;
  }
  const [first, last] = index === undefined ? [0, ANY] : parseRange(slot, "index");
  slot.first = first;
  slot.max = Math.min(slot.max, last - first + 1);
  if (slot.min > slot.max) mistake(slot, "its arity exceeds its index");
  slot.required = spec.required ?? (slot.min > 0 && spec.default === undefined);
  slot.optional = !slot.required || isGrouped(slot);
}

/** The very same global argument in a command above is one option with one value, so the two share an id. */
function shareWithAncestor(slot: Slot, parent: Model): void {
  const identityOf = ({ argument }: Slot): Argument => argument.origin ?? argument;
  slot.owner = slotsAlong(parent).find((other) => identityOf(other) === identityOf(slot)) ?? slot;
  slot.id = slot.owner.id;
}

/** Reads "-o, --output" into the table, without `split`, which would be the slowest step of a definition. */
function addNames(slot: Slot, list: string): void {
  const { model, owner } = slot;
  if (!NAME_LIST.test(list)) mistake(slot, `'${list}' cannot be a name: write names as in "-o, --output"`);
  const names: string[] = [];
  for (let start = 0, end = 0; start < list.length; start = end + (list[end + 1] === " " ? 2 : 1)) {
    for (end = start; end < list.length && list[end] !== ","; ) end++;
    const text = list.slice(start, end);
    addName(model, { kind: "option", slot: owner, text, negated: false }, slot.builtIn);
    names.push(text);
  }
  slot.names = names;
  if (!slot.spec.negatable) return;
  const long = names.filter((text) => text.startsWith("--"));
  if (!long.length) mistake(slot, "negatable needs a name with --");
  for (const text of long) addName(model, { kind: "option", slot: owner, text: negate(text), negated: true }, false);
}

/** A built-in or an inherited option `yields`: it goes without a name that is taken. */
function addName(model: Model, name: Name, yields: boolean): void {
  const text = fold(model, name.text);
  const taken = model.names.get(text);
  if (taken && !yields) mistake(name.slot, `the name '${name.text}' is taken by '${dottedKey(taken.slot)}'`);
  if (taken) return;
  if (text.includes(model.parser.separator, 1)) mistake(name.slot, `'${text}' cannot be a name with this separator`);
  model.names.set(text, name);
  if (text[0] !== "-" || (text.length !== 2 && text[1] !== "-")) model.hasOddNames = true;
  else if (text.length === 2 && !name.slot.special) model.letters[text.charCodeAt(1)] = name;
}

function addBuiltIn(model: Model, key: string, argument: Argument, names = argument.names): void {
  const slot = makeSlot(model, key, argument);
  slot.builtIn = true;
  slot.special = true;
  if (names) addNames(slot, names);
}

/** Works out the places that each positional may get. Indexes, where there are any, must leave no gap. */
function measureRoom(model: Model): void {
  const { positionals } = model;
  const isIndexed = positionals.some(({ spec }) => spec.index !== undefined);
  let fewest = 0;
  for (const slot of isIndexed ? inWordOrder(positionals) : positionals) {
    if (isIndexed && slot.spec.index === undefined) mistake(slot, "it needs an index, like the others");
    if (slot.first > model.room) mistake(slot, `no positional has index ${model.room}`);
    slot.end = (isIndexed ? slot.first : model.room) + slot.max;
    model.room = Math.max(model.room, slot.end);
    if (!isIndexed) [slot.first, fewest] = [fewest, fewest + fewestWords(slot)];
  }
  if (!isIndexed) model.wordRole = positionals.length > 1 ? WORD : positionals[0]?.role;
}

/** Indexes the names of subcommands, and nothing of what is in them. */
function indexCommands(model: Model): void {
  const { commands = {}, defaultCommand } = model.spec;
  const isBad = defaultCommand !== undefined && (!Object.hasOwn(commands, defaultCommand) || model.room);
  if (isBad) mistake(model, "defaultCommand must name a subcommand, and rules out positionals");
  for (const key in commands) {
    model.keys ??= new Map();
    for (const name of [key, ...(commandSpec(model, key)?.aliases ?? NONE)]) {
      if (!/^[^\s-]\S*$/.test(name) || model.keys.has(fold(model, name))) mistake(model, `bad or taken name '${name}'`);
      model.keys.set(fold(model, name), key);
    }
  }
}

const slotAt = (model: Model, key: string): Slot =>
  model.slots.find((it) => dottedKey(it) === key && !it.builtIn) ?? mistake(model, `there is no argument '${key}'`);
const commandSpec = (model: Model, key: string): CommandSettings | undefined => model.spec.commands?.[key]?.spec;
const visibleCommands = (model: Model): string[] =>
  [...new Set(model.keys?.values())].filter((key) => !commandSpec(model, key)?.hidden);

/** One part of the catalogues that apply, merged: "fr-CA" outranks "fr", and a subcommand's its parent's. */
function catalogueOf(model: Model, host: View["host"], part: keyof Catalogue): Record<string, string> {
  const toPrefix = (tag: string): string => `${tag.toLowerCase().replace(/[_.@]/g, "-")}-`;
  const all = model.lineage.flatMap(({ spec }) => Object.entries(spec.locales ?? {}));
  const matching = all.filter(([tag]) => toPrefix(host.locale).startsWith(toPrefix(tag)));
  matching.sort(([a], [b]) => a.length - b.length);
  return Object.assign(Object.create(null), ...matching.map(([, catalogue]) => catalogue[part]));
}

function viewOf(model: Model, host: View["host"]): View {
  const isTranslated = model.lineage.some(({ spec }) => spec.locales);
  return { model, host, messages: isTranslated ? { ...CORE, ...catalogueOf(model, host, "messages") } : CORE };
}

/** An author's text in the user's language. It is found by its key if it has one, and otherwise by itself. */
function translate({ model, host }: View, text = "", key = text): string {
  const descriptions = catalogueOf(model, host, "descriptions");
  const translation = descriptions[key] ?? (text && descriptions[text]) ?? text;
  return translation.replaceAll("{command}", () => fullNameOf(model));
}

/** "dryRun" and "dry-run" give "DRY_RUN". */
const upperSnake = (key: string): string => key.replace(/(?<=[a-z\d])(?=[A-Z])|[-. ]/g, "_").toUpperCase();
const labelOf = ({ messages }: View, { kind, spec, type, key }: Slot): string =>
  messages.label(spec.label ?? ((kind === "option" && type.label) || upperSnake(key)));

/** How a message names a slot: '--out', '<FILE>' or ('--file' | '--url'). */
function mention(view: View, slot: Slot): string {
  if (slot.members === NONE) return quote(longestName(slot.names) || `<${labelOf(view, slot)}>`);
  const demanded = slot.members.filter((member) => member.required && slot.kind !== "oneOf");
  const members = (demanded.length ? demanded : slot.members).map((member) => mention(view, member));
  return `(${members.join(demanded.length ? " " : " | ")})`;
}

// == Words ============================================================================================================
// argv and @files in, one stream of words out. Knows files, encodings and quotes, and nothing of options.
const LIMITS = { depth: 32, reads: 10_000, mebibytes: 32, words: 2_000_000 };

/** A word in front of the rest of argv: from an @file, a `consume`, or put back for a default subcommand to read.
 * `files` are those that it is inside of, outermost first; without them it is not expanded. */
type Inserted = { readonly text: string; readonly source: Source | undefined; readonly files?: Argv | null };
/** What files have used of the limits. */
type Usage = { reads: number; bytes: number; words: number };
/** The stream. The next word is the last of `inserted`, or else the one behind `index` in argv. */
type Words = Surroundings & LastWord & { argv: Argv; inserted: Inserted[]; used: Usage | undefined };
/** Its place in argv, or that of the @file that holds it; and if so, its file and line. */
type LastWord = { index: number; source: Source | undefined };
/** A source, where an index in argv goes without an object around it. */
type Place = number | Source;
const placeIn = (words: Words): Place => words.source ?? words.index;
const toSource = (place: Place): Source => (typeof place === "number" ? { from: "argv", index: place } : place);
/** LF, CRLF or CR. Replacing them all by LF first would take 16 bytes of memory for each. */
const endsLine = (text: string, i: number): boolean => text[i] === "\n" || (text[i] === "\r" && text[i + 1] !== "\n");
const peekWord = (words: Words): string | undefined => words.inserted.at(-1)?.text ?? words.argv[words.index + 1];

/** Moves past the word that `peekWord` gave. */
function skipWord(words: Words): void {
  const inserted = words.inserted.pop();
  words.source = inserted?.source;
  if (inserted === undefined) words.index++;
}

/** Replaces @files at the front of the stream by their words, until an ordinary word is there. */
function expandArgFiles(words: Words, settings: ArgFileSettings): void {
  for (let word = peekWord(words); word?.[0] === "@" && word !== "@"; word = peekWord(words)) {
    const outer = words.inserted.length ? words.inserted.at(-1)?.files : NONE;
    if (!outer) return;
    skipWord(words);
    const text = word.slice(1);
    if (text[0] === "@") words.inserted.push({ text, source: words.source });
    else insertArgFile(words, besideFile(outer.at(-1), text), outer, settings);
  }
}

function insertArgFile(words: Words, path: string, outer: readonly string[], settings: ArgFileSettings): void {
  const from = toSource(placeIn(words));
  const files = [...outer, path];
  words.used ??= { reads: 0, bytes: 0, words: 0 };
  const { used } = words;
  const isCycle = outer.map(normalizePath).includes(normalizePath(path));
  if (isCycle) fail("bad-file", words.messages.fileCycle(printable(files.join(" -> "), 2000)), from);
  if (files.length > LIMITS.depth) fail("limit", words.messages.tooDeep(LIMITS.depth), from);
  if (++used.reads > LIMITS.reads) fail("limit", words.messages.tooManyFiles(LIMITS.reads), from);
  const inserted: Inserted[] = [];
  forEachLine(decodeText(words, readBytes(words, path, used, from), path, settings.encoding), path, (line, source) => {
    for (const text of settings.format === "lines" ? [line] : splitWords(words, line, source)) {
      countWord(words, used, source);
      inserted.push({ text, source, files });
    }
  });
  for (const word of inserted.reverse()) words.inserted.push(word);
}

function countWord(context: Surroundings, used: Usage, source: Source): void {
  if (++used.words > LIMITS.words) fail("limit", context.messages.tooManyWords(LIMITS.words), source);
}

/** A nested path is relative to the file that names it. A pipe is in no directory, so its paths stay as they are. */
function besideFile(file: string | undefined, path: string): string {
  if (!file || /^([/\\]|[a-z]:)/i.test(path) || /^\/(dev\/(stdin|fd\/)|proc\/)/.test(file)) return path;
  return (/^.*[/\\]/s.exec(file)?.[0] ?? "") + path.replace(/^\.[/\\]/, "");
}

/** Only for finding cycles: behind a symbolic link, ".." may lead somewhere else. */
function normalizePath(path: string): string {
  const parts: string[] = [];
  for (const part of path.split(/[/\\]+/)) {
    if (part === ".." && (parts.at(-1) || "..") !== "..") parts.pop();
    else if (part !== ".") parts.push(part);
  }
  return parts.join("/");
}

/** `from` is where the @word stands, if one names the file. */
function readBytes(context: Surroundings, path: string, used: Usage, from?: Source): Uint8Array {
  const room = LIMITS.mebibytes * MEBIBYTE - used.bytes;
  const cannotRead = (reason: string): string => context.messages.cannotRead(quote(path, MAX_PATH), reason);
  let bytes: Uint8Array;
  try {
    bytes = context.host.readFile(path, room + 1);
  } catch (error) {
    const { noSuchFile, notFile, noPermission, escapeAt } = context.messages;
    const reason = { ENOENT: noSuchFile, EISDIR: notFile, EACCES: noPermission }[codeOf(error)] ?? reasonOf(error);
    fail("bad-file", cannotRead(reason), from, from && reason === noSuchFile ? escapeAt : undefined);
  }
  if (bytes.length > room) fail("limit", cannotRead(context.messages.tooManyBytes(LIMITS.mebibytes)), from);
  used.bytes += bytes.length;
  return bytes;
}

/** The text of a file. A byte-order mark outranks `encoding`. */
function decodeText(context: Surroundings, bytes: Uint8Array, path: string, encoding = "UTF-8"): string {
  const marks: Record<string, string> = { "255,254": "UTF-16LE", "254,255": "UTF-16BE", "239,187,191": "UTF-8" };
  const label = marks[bytes.subarray(0, 2).join()] ?? marks[bytes.subarray(0, 3).join()] ?? encoding;
  const decode = (fatal: boolean): string => {
    // Unless it streams, Node 20 reads Windows-1252 as Latin-1 and loses the euro sign.
    const decoder = new runtime.TextDecoder(label, { fatal });
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  };
  const strict = attempt(() => decode(true));
  const text = strict ?? attempt(() => decode(false));
  if (text === undefined) throw new SpecError(`unknown encoding '${label}'`);
  const nul = text.indexOf("\0");
  if (strict !== undefined && nul < 0) return text;
  let line = 1;
  for (let i = nul < 0 ? text.indexOf("\ufffd") : nul; i > 0; i--) if (endsLine(text, i - 1)) line++;
  const { nulByte, badEncoding, saveAsUtf8 } = context.messages;
  return fail("bad-file", nul < 0 ? badEncoding(label) : nulByte, { from: "file", path, line }, saveAsUtf8);
}

/** Visits each line that is neither blank nor a comment. `trim` also drops the byte-order marks of joined files. */
function forEachLine(text: string, path: string, visit: (line: string, source: FileLine) => void): void {
  for (let start = 0, end = 0, line = 1; start < text.length; start = ++end, line++) {
    while (end < text.length && !endsLine(text, end)) end++;
    const content = text.slice(start, end).trim();
    if (content && content[0] !== "#") visit(content, { from: "file", path, line });
  }
}

/** The words of one line of the "words" format. */
function* splitWords(context: Surroundings, line: string, source: Source): Generator<string> {
  // What lies between two of these marks is literal. The empty mark is the end of the line.
  const marks = /[ \t\v\f]+|\\+"?|["']|$/g;
  let word = "";
  let open = "";
  for (let start = 0, done = 0; start < line.length && line[start] !== "#"; done = marks.lastIndex) {
    const { 0: mark, index } = marks.exec(line) as RegExpExecArray;
    word += line.slice(done, index);
    if (!open && !mark.trim()) {
      yield word;
      [word, start] = ["", marks.lastIndex];
    } else if (!mark) {
      const { openQuote, escapedQuote } = context.messages;
      fail("bad-file", openQuote(open), source, line.includes('\\"') ? escapedQuote : undefined);
    } else if (mark.endsWith('"') && open !== "'") {
      // The Windows rule: 2n backslashes before a quote give n and a delimiter, and 2n+1 give n and a quote.
      word += "\\".repeat((mark.length - 1) >> 1);
      if (mark.length % 2) open = open ? "" : '"';
      else word += '"';
    } else if (mark === "'" && (open ? open === mark : index === start || line[index - 1] === "=")) {
      open = open ? "" : mark;
    } else word += mark;
  }
}

// == Tokens ===========================================================================================================
// What has been read, and how it becomes values. Text from the environment, a provider or a prompt is a token too.
/** A token is its place in the lists of a scan. As objects, a million would cost more to collect than to parse. */
type Token = number;
/** By the id of a slot: its latest token, and its value so far. Each round of a group has a table of its own. */
type Table = { readonly latest: (Token | undefined)[]; readonly values: unknown[]; readonly tokens?: Token[] };

/** The state of one reading of a command line. */
class Scan implements Words, Table, View {
  declare readonly argv: Argv;
  declare readonly host: Host;
  /** "trace" calls no `onMatch`, fills no class and never prompts. "dry" also skips other sources and `validate`. */
  declare readonly purpose: "parse" | "trace" | "dry";
  /** The deepest command reached, its first token, and how many positional words it has got. */
  declare model: Model;
  start: Token = 0;
  placed = 0;
  index = -1;
  source: Words["source"];
  inserted: Inserted[] = [];
  used: Words["used"];
  readsFiles = true;
  /** The tokens. An option that is given bare has no text. */
  count = 0;
  declare readonly roles: Role[];
  declare readonly texts: (string | undefined)[];
  declare readonly places: Place[];
  readonly converted: unknown[] = [];
  declare readonly latest: Table["latest"];
  declare readonly values: Table["values"];
  /** What has ended the options: "--", or in POSIX order the first positional. */
  endedBy: "terminator" | "positional" | undefined;
  /** Whether the built-in `help` command came, so that only names of subcommands follow. */
  inHelp = false;
  /** The built-in option to answer instead of parsing. */
  request: Slot | undefined;
  /** The leftmost fault, and the first token that is not whole. Until there is a fault, that moves along. */
  fault: UsageError | undefined;
  faultAt: Token = 0;
  /** From a word to the option ahead of it: in `--password hunter2`, no value is taken, yet the word is a secret. */
  strays: Map<string, string> | undefined;
  /** For `scan`: the place in argv where the last step began. */
  began = 0;
  /** For completion: the option that would have taken one more word. */
  waiting: { slot: Slot; needed: boolean } | undefined;

  constructor(command: Command, argv: Argv, host: Partial<Host> | undefined, purpose: Scan["purpose"]) {
    if (!argv.every?.(isString)) throw new TypeError("argv must be an array of strings");
    this.argv = argv;
    this.host = fillHost(host);
    this.purpose = purpose;
    this.model = modelOf(command);
    this.roles = new Array(argv.length);
    this.texts = new Array(argv.length);
    this.places = new Array(argv.length);
    this.latest = new Array(nextId(this.model));
    this.values = new Array(nextId(this.model));
  }

  get messages(): CoreMessages {
    return viewOf(this.model, this.host).messages;
  }
}

const roleOf = (scan: Scan, token: Token): Role => scan.roles[token] as Role;
const sourceAt = (scan: Scan, token: Token): Source => toSource(scan.places[token] as Place);
const tokensFrom = ({ count }: Scan, first: Token): Token[] => [...Array(count - first)].map((_, i) => first + i);
const tokensOf = (scan: Scan, { id }: Slot, table: Table = scan): Token[] =>
  (table.tokens ?? tokensFrom(scan, 0)).filter((token) => roleOf(scan, token).slot?.id === id);

function record(scan: Scan, role: Role, text: string | undefined, place: Place = placeIn(scan)): Token {
  const token = scan.count++;
  scan.roles[token] = role;
  scan.texts[token] = text;
  scan.places[token] = place;
  if (role.slot !== undefined) scan.latest[role.slot.id] = token;
  return token;
}

/** Makes a token part of its slot's value: its text or, bare, a fallback, a count or a flag. A map is still a list. */
function store(scan: Scan, values: Table["values"], slot: Slot, token: Token): void {
  const { id, kind, shape, split } = slot;
  const text = scan.texts[token];
  let value: unknown;
  if (text !== undefined) value = convertToken(scan, slot, token, text);
  else if (kind === "option") value = slot.spec.fallback;
  else value = kind === "counter" ? Number(values[id] ?? 0) + 1 : !roleOf(scan, token).negated;
  if (shape === "one") values[id] = value;
  else {
    values[id] ??= [];
    const items = values[id] as unknown[];
    if (text !== undefined && split !== undefined) for (const item of value as unknown[]) items.push(item);
    else if (text !== undefined || value !== undefined) items.push(value);
  }
}

/** The value that some tokens give by themselves. */
function valueFrom(scan: Scan, slot: Slot, tokens: readonly Token[]): unknown {
  const values: unknown[] = [];
  for (const token of tokens) store(scan, values, slot, token);
  return slot.shape === "one" ? values[slot.id] : (values[slot.id] ?? []);
}

/** With `split`, the value is a list of items. A special slot's token may be stored again, so it is kept. */
function convertToken(scan: Scan, slot: Slot, token: Token, text: string): unknown {
  if (!slot.special) return slot.type === TEXT ? text : convert(scan, slot, token, text);
  scan.converted[token] ??= (slot.split ? convertPieces : convert)(scan, slot, token, text);
  return scan.converted[token];
}

const convertPieces = (scan: Scan, slot: Slot, token: Token, text: string): unknown[] =>
  text ? text.split(slot.split as string).map((piece) => convert(scan, slot, token, piece)) : [];

function convert(scan: Scan, slot: Slot, token: Token, text: string): unknown {
  try {
    return slot.type.parse(text, scan);
  } catch (error) {
    if (error instanceof SpecError) mistake(slot, error.message);
    if (error instanceof ExitRequest) throw error;
    const typed = roleOf(scan, token).text;
    const name = typed ? quote(typed) : mention(scan, slot);
    const source = sourceAt(scan, token);
    // A converter's own words may quote the text, so none of them is shown for a secret.
    if (secretsIn(scan).has(scan.texts[token] as string)) failAt(slot, scan.messages.invalidSecret(name), source);
    const message = scan.messages.invalidValue(quote(text), name, reasonOf(error));
    return failAt(slot, message, source, error instanceof UsageError ? error.tip : undefined);
  }
}

/** The texts that must not be shown, with what they were converted to and the defaults that they replace. */
function secretsIn(scan: Scan): Set<string> {
  const slots = slotsAlong(scan.model).filter(({ spec }) => spec.secret);
  const given = slots.flatMap((slot) => tokensOf(scan, slot)).map((it) => [scan.texts[it], scan.converted[it]]);
  const all = [given, slots.map(({ spec }) => spec.default), [...(scan.strays?.keys() ?? NONE)]].flat(4);
  return new Set(all.map((secret) => attempt(() => `${secret ?? ""}`) ?? "").filter(Boolean));
}

function failIn(model: Model, code: ErrorCode, message: string, source?: Source, tip?: string): never {
  throw blame(model, new UsageError(message, { code, tip, source }));
}

function failAt(slot: Slot, message: string, source?: Source, tip?: string): never {
  failIn(slot.model, "invalid-value", message, source, tip);
}

/** Says which command a fault is in, unless that is known. */
function blame<Thrown>(model: Model, error: Thrown): Thrown {
  if (error instanceof UsageError && !error.path.length) error.path = pathOf(model);
  return error;
}

// == Scanner ==========================================================================================================
// Words in, tokens out, in one pass. A fault ends the reading of its word only, so that a later --help still wins.
/** Ends the reading of a word. Only the first fault is reported, so a later one is not worth a new error. */
function reject(scan: Scan, code: ErrorCode, message: string, tip?: string, token: Token = -1): never {
  throw scan.fault ?? fail(code, message, toSource(scan.places[token] ?? placeIn(scan)), tip);
}

/** Runs some work, and keeps the first fault instead of throwing it. After one in a file, no more files are read. */
function keepingFault<Result>(scan: Scan, work: (scan: Scan) => Result): Result | undefined {
  try {
    return work(scan);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    if (error.code === "bad-file" || error.code === "limit") scan.readsFiles = false;
    scan.fault ??= blame(scan.model, error);
    return undefined;
  }
}

/** The next word, with @files expanded if it may be one. */
function peek(scan: Scan, expands: boolean): string | undefined {
  const { argFiles } = scan.model.parser;
  if (expands && argFiles && scan.readsFiles) expandArgFiles(scan, argFiles === true ? {} : argFiles);
  return peekWord(scan);
}

/** Reads one word and the values that it takes. Returns false at the end. */
function readNext(scan: Scan): boolean {
  if (!scan.fault) scan.faultAt = scan.count;
  const word = peek(scan, !scan.endedBy);
  if (word === undefined) return false;
  skipWord(scan);
  scan.began = scan.index;
  readWord(scan, word);
  return true;
}

const mayBeOption = (model: Model, word: string): boolean => word.charCodeAt(0) === DASH || model.hasOddNames;
const enterDefault = (scan: Scan): boolean =>
  !!scan.model.keys && !scan.inHelp && enterCommand(scan, scan.model.spec.defaultCommand);
const step = (scan: Scan): boolean => keepingFault(scan, readNext) ?? true;

function readWord(scan: Scan, word: string): void {
  const { model, source } = scan;
  if (scan.endedBy) placeWord(scan, word);
  else if (word === "--") {
    while (!scan.model.passthrough && enterDefault(scan));
    scan.endedBy = "terminator";
    record(scan, slotless("terminator"), word);
  } else if (readOption(scan, word) || enterCommand(scan, findCommand(scan, word))) return;
  else if (enterDefault(scan)) scan.inserted.push({ text: word, source, files: model.parser.argFiles ? null : NONE });
  else if (!looksLikeOption(model, word)) placeWord(scan, word);
  else if (model.unmatched) record(scan, model.unmatched.role, word);
  else rejectOption(scan, word);
}

/** A word up to its separator. */
function namePart(model: Model, word: string): string {
  const cut = word.indexOf(model.parser.separator, 1);
  return cut < 0 ? word : word.slice(0, cut);
}

function readOption(scan: Scan, word: string): boolean {
  const { model } = scan;
  if (!mayBeOption(model, word)) return false;
  const head = namePart(model, word);
  const name = findName(model, head);
  if (!name) return readCluster(scan, word);
  if (name.rivals) reject(scan, "ambiguous", scan.messages.ambiguous(quote(head), quoteAll(name.rivals)));
  takeOption(scan, name, head.length < word.length ? attachedValue(model, name, word, head.length) : undefined);
  return true;
}

/** "-o=x" and "-ox" give "x", and "--out=" gives "". But a lone "-d=" gives "=", as users of `cut` expect. */
function attachedValue({ parser: { separator } }: Model, name: Name, word: string, start: number): string {
  const end = start + separator.length;
  const isLone = end === word.length && name.slot.max > 0 && isShort(name.text);
  return word.slice(word.startsWith(separator, start) && !isLone ? end : start);
}

function findName(model: Model, word: string): Name | undefined {
  const exact = model.names.get(fold(model, word));
  return exact || !model.parser.abbreviations || !withoutPrefix(word) ? exact : findAbbreviated(model, word);
}

/** The built-in options count only where none of the author's fits. */
function findAbbreviated(model: Model, word: string): Name | undefined {
  const all = startingWith(model, model.names, word);
  const found = all.filter(({ slot }) => !slot.builtIn || all.every((name) => name.slot.builtIn));
  const [first] = found;
  const isUnique = found.every(({ slot, negated }) => slot === first?.slot && negated === first.negated);
  return isUnique ? first : first && { ...first, rivals: found.map(({ text }) => text) };
}

function startingWith<T>(model: Model, table: ReadonlyMap<string, T>, word: string): T[] {
  const prefix = fold(model, word);
  return [...new Set([...table].filter(([name]) => name.startsWith(prefix)).map(([, entry]) => entry))];
}

/** The options of a cluster, up to the first letter that is unknown or takes a value. */
function clusterOf(model: Model, word: string): Name[] {
  const names: Name[] = [];
  for (const letter of model.parser.clusters !== false && word[0] === "-" ? word.slice(1) : "") {
    const name = model.names.get(fold(model, `-${letter}`));
    if (name) names.push(name);
    if (!name || name.slot.max) break;
  }
  return names;
}

/** Reads "-vfo=out". A command that can pass the word on takes no letter unless it knows them all. */
function readCluster(scan: Scan, word: string): boolean {
  const { model } = scan;
  const names = clusterOf(model, word);
  const end = names.reduce((length, { text }) => length + text.length - 1, 1);
  const last = names.pop();
  const [next] = word.slice(end);
  const isUnknown = next && !last?.slot.max && !word.startsWith(model.parser.separator, end);
  if (!last || (isUnknown && (model.unmatched || model.spec.defaultCommand))) return false;
  for (const name of names) takeOption(scan, name, undefined);
  takeOption(scan, last, next && !isUnknown ? attachedValue(model, last, word, end) : undefined);
  if (isUnknown) rejectOption(scan, word, `-${next}`);
  return true;
}

/** The known option that was meant by a word in which a word processor has put a long dash for "-" or "--". */
function pastedName(model: Model, word: string): Name | undefined {
  const bare = /^[\u2010-\u2015\u2212][-\u2010-\u2015]?(.+)/.exec(fold(model, namePart(model, word)))?.[1];
  return bare === undefined ? bare : (model.names.get(`--${bare}`) ?? model.names.get(`-${bare}`));
}

function looksLikeOption(model: Model, word: string): boolean {
  const first = word.charCodeAt(0);
  return first === DASH ? word !== "-" && !NUMBER.test(word) : first > 0xff && !!pastedName(model, word);
}

function rejectOption(scan: Scan, word: string, letter?: string): void {
  if (scan.fault) return;
  const { model, messages } = scan;
  const typed = namePart(model, word);
  const known = [...model.names.values()].filter(({ slot }) => !isHidden(slot)).map(({ text }) => text);
  const tooSoon = model.lineage.find(({ parent }) => parent?.names.has(letter ?? typed));
  const near = suggest(messages, typed, letter ? known.filter((name) => !isShort(name)) : known);
  // The rest of "-pSECRET" may be a value, so it is shown only where it may be a name.
  const mayBeName = model.parser.clusters === false || known.some((name) => /^-[^-]./u.test(name));
  const part = letter ?? (mayBeName ? typed : typed.replace(/^(-[^-]).*/su, "$1"));
  const name = quote(near ? typed : scan.strays?.has(word) ? MASK : part);
  const message = pastedName(model, word) ? messages.wrongDash(name, quote(word[0] as string)) : undefined;
  const tip = tooSoon ? messages.belongsBefore(name, quote(tooSoon.name)) : near;
  reject(scan, "unknown-option", message ?? messages.unknownOption(name), tip);
}

/** The keys of the subcommands that a word may name: one, none, or several for an ambiguous abbreviation. */
function findCommands(model: Model, word: string): readonly string[] {
  if (!model.keys || !word) return NONE;
  const folded = fold(model, word);
  const isHelp = hasHelpCommand(model) && (model.parser.abbreviations ? "help".startsWith(folded) : folded === "help");
  const exact = model.keys.get(folded) ?? (isHelp && folded === "help" && folded);
  const found = exact ? [exact] : model.parser.abbreviations ? startingWith(model, model.keys, word) : NONE;
  return isHelp && !found.length ? ["help"] : found;
}

function findCommand(scan: Scan, word: string): string | undefined {
  const keys = findCommands(scan.model, word);
  return keys[1] ? reject(scan, "ambiguous", scan.messages.ambiguous(quote(word), quoteAll(keys))) : keys[0];
}

function enterCommand(scan: Scan, key: string | undefined): boolean {
  if (key === undefined) return false;
  sharePositionals(scan);
  if (key === "help" && hasHelpCommand(scan.model)) scan.inHelp = true;
  else scan.model = childOf(scan.model, key);
  scan.start = record(scan, slotless("command"), key);
  scan.placed = 0;
  return true;
}

function placeWord(scan: Scan, word: string): void {
  const { model } = scan;
  const { stopAtPositional } = model.parser;
  const hasRoom = scan.placed < model.room;
  if (scan.inHelp) {
    // `help nonsense` is a mistake in the request itself, so the request does not win over it.
    scan.inHelp = !model.keys;
    if (model.keys) rejectWord(scan, word, true);
  } else if (model.passthrough && (scan.endedBy === "terminator" || (stopAtPositional && !hasRoom))) {
    record(scan, model.passthrough.role, word);
  } else if (hasRoom) for (const role of rolesAt(model, scan.placed++)) record(scan, role, word);
  else if (model.unmatched) record(scan, model.unmatched.role, word);
  else rejectWord(scan, word, !!model.keys && !model.room && !scan.endedBy);
  if (stopAtPositional) scan.endedBy ??= "positional";
}

/** When a command's words end, each positional takes all that it can while leaving the later ones their minimum. */
function sharePositionals(scan: Scan): void {
  if (scan.model.wordRole !== WORD) return;
  let spare = scan.model.positionals.reduce((left, slot) => left - fewestWords(slot), scan.placed);
  let token = scan.roles.indexOf(WORD, scan.start);
  for (const slot of scan.model.positionals) {
    const share = Math.min(slot.max, fewestWords(slot) + Math.max(spare, 0));
    spare -= share - fewestWords(slot);
    for (let taken = 0; taken < share && token >= 0; taken++, token = scan.roles.indexOf(WORD, token)) {
      scan.roles[token] = slot.role;
      scan.latest[slot.id] = token;
    }
  }
}

function rejectWord(scan: Scan, word: string, isCommand: boolean): void {
  if (scan.fault) return;
  const { model, messages } = scan;
  const attached = scan.strays?.has(word) && scan.strays.get(word) + model.parser.separator + MASK;
  const message = messages[isCommand ? "unknownCommand" : "unexpectedArgument"](quote(attached ? MASK : word));
  const tip = attached ? messages.didYouMean(quote(attached)) : suggest(messages, word, visibleCommands(model));
  reject(scan, isCommand ? "unknown-command" : "unexpected-argument", message, tip);
}

function takeOption(scan: Scan, name: Name, attached: string | undefined): void {
  const { slot } = name;
  const previous = scan.latest[slot.id] ?? -1;
  const token = record(scan, name, attached);
  if (slot.max > 0) {
    if (!(slot.spec.consume && consumeValues(scan, slot, token))) takeValues(scan, slot, token);
    // A global option that came before this subcommand is overridden, not repeated.
    const isAgain = previous >= scan.start && slot.shape === "one";
    const isRepeat = isAgain && !(scan.model.parser.overwrite || slot.argument.repeats || isInRounds(slot));
    if (isRepeat) reject(scan, "repeated-option", scan.messages.repeatedOption(quote(name.text)), undefined, token);
  } else if (attached !== undefined && (name.negated || slot.kind === "counter" || slot.builtIn)) {
    reject(scan, "unexpected-value", scan.messages.unexpectedValue(quote(name.text)));
  }
  if (!scan.fault) scan.faultAt = scan.count;
  // Help outranks the other requests, wherever it stands.
  if (slot.builtIn && scan.request?.argument !== HELP) scan.request = slot;
  const next = slot.spec.secret && scan.texts[token] === undefined && peek(scan, true);
  const isStray = next && canBeValue(scan.model, slot, next, next[0] === "-");
  if (isStray) scan.strays = (scan.strays ?? new Map()).set(next, name.text);
  if (slot.spec.onMatch) notify(scan, slot, token, previous);
}

/** The first value lives in the option's own token, and each further one in a token of its own. */
function addValue(scan: Scan, slot: Slot, token: Token, text: string): void {
  if (scan.texts[token] !== undefined) record(scan, slot.role, text);
  else [scan.texts[token], scan.places[token]] = [text, scan.source ?? (scan.places[token] as Place)];
}

function takeValues(scan: Scan, slot: Slot, token: Token): void {
  const isBare = scan.texts[token] === undefined;
  if (isBare && (slot.spec.attached || slot.spec.prompt)) return;
  for (let count = isBare ? 0 : 1; count < slot.max; count++) {
    const needed = count ? count < slot.min : !slot.optional;
    // `--pkg @acme/ui` is a value, so only an option that takes several expands @files.
    const word = peek(scan, slot.max > 1);
    if (word === undefined) scan.waiting = { slot, needed };
    if (word === undefined || !canBeValue(scan.model, slot, word, needed)) {
      if (needed) rejectMissingValue(scan, slot, token, count ? undefined : word);
      return;
    }
    skipWord(scan);
    addValue(scan, slot, token, word);
  }
}

/** A needed value is any word but a known option. One that may be left out also stops at what else a word may be. */
function canBeValue(model: Model, slot: Slot, word: string, needed: boolean): boolean {
  if (slot.spec.hyphenValues) return true;
  const isKnown = mayBeOption(model, word) && (findName(model, namePart(model, word)) || clusterOf(model, word)[0]);
  return !isKnown && word !== "--" && (needed || !(looksLikeOption(model, word) || findCommands(model, word).length));
}

function rejectMissingValue(scan: Scan, slot: Slot, token: Token, next?: string): never {
  const { model, messages } = scan;
  const name = roleOf(scan, token).text;
  // The next word is echoed only if it is a bare name: "--token=abc" holds another option's value.
  const value = next && model.names.has(next) && !slot.spec.secret ? next : `<${labelOf(scan, slot)}>`;
  const tip = next && messages.attachValue(quote(name + model.parser.separator + value));
  reject(scan, "missing-value", messages.missingValue(quote(name), slot.min), tip, token);
}

/** Lets the author's `consume` read the values. An attached value is the first word that it sees. */
function consumeValues(scan: Scan, slot: Slot, token: Token): boolean {
  const peekValue = (): string | undefined => scan.texts[token] ?? peek(scan, slot.max > 1);
  const next = (): string | undefined => {
    const word = peekValue();
    if (word !== undefined && scan.texts[token] === undefined) skipWord(scan);
    scan.texts[token] = undefined;
    return word;
  };
  const toInserted = (text: string): Inserted => ({ text, source: scan.source });
  const push = (...texts: string[]): unknown => scan.inserted.push(...texts.map(toInserted).reverse());
  const texts = slot.spec.consume?.({ peek: peekValue, next, push });
  if (!texts) return false;
  const isSurplus = scan.texts[token] !== undefined || (texts.length > slot.max && (hasOneValue(slot) || slot.max > 1));
  if (isSurplus) reject(scan, "unexpected-value", scan.messages.wrongCount(mention(scan, slot), texts.length || 1));
  if (texts.length ? texts.length < slot.min : !slot.optional) rejectMissingValue(scan, slot, token);
  for (const text of texts) addValue(scan, slot, token, text);
  return true;
}

/** Calls `onMatch` for the appearance that starts at a token, unless the line is already lost to a fault or to help. */
function notify(scan: Scan, slot: Slot, first: Token, previous: Token): void {
  const isPrompted = slot.spec.prompt && scan.texts[first] === undefined;
  if (scan.purpose !== "parse" || scan.fault || scan.request || scan.inHelp || isPrompted) return;
  // A counter keeps its tally in `converted`. A value that does not convert is reported later, with its kind.
  if (slot.kind === "counter") scan.converted[first] = Number(scan.converted[previous] ?? 0) + 1;
  const boxed = attempt(() => [scan.converted[first] ?? valueFrom(scan, slot, tokensFrom(scan, first))]) ?? NONE;
  const isOneByOne = slot.shape !== "one" && slot.max === 1 && !slot.split;
  for (const value of isOneByOne ? boxed.flat() : boxed) slot.spec.onMatch?.(value);
}

// == Shortcut =========================================================================================================
// A whole line in, its tokens out. The commonest words are read here, at a fraction of the cost of a `step` and with
// the same outcome. Any word that a rule or a setting may make something else of is left to the scanner.
/** Reads the rest of the line. At its end the default subcommand takes over, unless the parent's help is asked for. */
function scanAll(scan: Scan): Scan {
  do readPlainWords(scan);
  while ((scan.index + 1 < scan.argv.length || scan.inserted.length > 0) && step(scan));
  scan.index = scan.argv.length;
  scan.source = undefined;
  while (!scan.request && enterDefault(scan));
  sharePositionals(scan);
  return scan;
}

function readPlainWords(scan: Scan): void {
  const { argv, model } = scan;
  if (!model.allowsShortcut || scan.endedBy || scan.inHelp || scan.inserted.length) return;
  for (let at = scan.index + 1; at < argv.length; at = ++scan.index + 1) {
    const word = argv[at] as string;
    const first = word.charCodeAt(0);
    if (first === DASH && word.length > 1 && readPlainOption(scan, word, at)) continue;
    if (!isPlainStart(first) || model.wordRole === undefined || model.keys || scan.placed >= model.room) return;
    record(scan, model.wordRole, word, at);
    scan.placed++;
  }
}

/** Whether a word's first character is neither "@" nor any kind of dash. */
const isPlainStart = (code: number): boolean => code !== DASH && code !== 0x40 && code < 0x2010;

/** "-a", "--all", "-o x", "--out x" or "--out=x". */
function readPlainOption(scan: Scan, word: string, at: number): boolean {
  const { names, letters } = scan.model;
  const isLong = word.charCodeAt(1) === DASH;
  if (!isLong && word.length > 2) return readPlainFlags(scan, word, at);
  const exact = isLong ? names.get(word) : letters[word.charCodeAt(1)];
  const equals = exact === undefined ? word.indexOf("=") : -1;
  const name = equals < 0 ? exact : names.get(word.slice(0, equals));
  if (name === undefined || name.slot.special) return false;
  const { id, max, shape } = name.slot;
  const text = equals < 0 ? scan.argv[at + 1] : word.slice(equals + 1);
  const isRepeat = shape === "one" && scan.latest[id] !== undefined;
  const takesText = max === 1 && !isRepeat && text !== undefined && (equals > 0 || isPlainStart(text.charCodeAt(0)));
  if (!takesText && (max > 0 || equals > 0)) return false;
  record(scan, name, takesText ? text : undefined, at);
  if (takesText && equals < 0) scan.index++;
  return true;
}

/** "-vf". */
function readPlainFlags(scan: Scan, word: string, at: number): boolean {
  const { letters } = scan.model;
  for (let i = 1; i < word.length; i++) if (letters[word.charCodeAt(i)]?.slot.max !== 0) return false;
  for (let i = 1; i < word.length; i++) record(scan, letters[word.charCodeAt(i)] as Name, undefined, at);
  return true;
}

// == Values ===========================================================================================================
// Tokens in, a result out. Faults come in a fixed order: conversion, conflict, missing, then prompts and `validate`.
/** `toRun` says that a handler is to run, so that a command with only subcommands will not do. */
function resolveScan(scan: Scan, toRun?: boolean): AnyResult {
  const { model, purpose } = scan;
  for (let token = 0; token < scan.count; token++) {
    const { slot } = roleOf(scan, token);
    if (slot !== undefined) store(scan, scan.values, slot, token);
  }
  if (purpose !== "dry") askSources(scan);
  const gaps: Slot[] = [];
  for (const slot of model.watched) findGaps(scan, slot, scan, gaps);
  if (gaps.length > 0) requireAskable(scan, gaps);
  const lacked = toRun && model.keys && !model.spec.run && visibleCommands(model);
  if (lacked) failIn(model, "missing-command", scan.messages.missingCommand(quoteAll(lacked)));
  if (purpose === "parse") for (const slot of gaps) askUser(scan, slot);
  const isTraceable = purpose === "trace" && !gaps.length && !model.lineage.some(({ spec }) => spec.fill);
  return buildResult(scan, 0, purpose === "parse" || isTraceable);
}

/** Fills what the command line left open: from `env`, and then from each provider, the nearest command's first. */
function askSources(scan: Scan): void {
  for (const slot of scan.model.watched.length ? openSlots(scan, (each) => each.special && each.spec.env) : NONE) {
    const name = slot.spec.env as string;
    const text = readVariable(scan.host, name);
    if (text) supply(scan, slot, { texts: [text], name }, "env");
  }
  for (let owner: Model | undefined = scan.model; owner; owner = owner.parent) {
    if (owner.spec.providers) for (const provider of owner.spec.providers) askProvider(scan, owner, provider);
  }
}

/** The slots that the next source may fill. In a oneOf, a member from a stronger source shuts out the others. */
function openSlots(scan: Scan, isWanted: (slot: Slot) => unknown): Slot[] {
  const slots = slotsAlong(scan.model);
  const hasLost = ({ id }: Slot): boolean => slots.some((shared) => shared.id === id && isShutOut(scan, shared));
  return slots.filter((slot) => isWanted(slot) && takesProvided(slot) && !hasValue(scan, slot) && !hasLost(slot));
}

const hasValue = ({ latest, values }: Table, { id }: Slot): boolean => (latest[id] ?? values[id]) !== undefined;
const usedMembers = (scan: Scan, group: Slot, table: Table): Slot[] =>
  group.members.filter((member) => isUsed(scan, member, table));
const takesProvided = (slot: Slot): boolean =>
  (slot.names !== NONE || slot.max > 0) && slot.owner === slot && !slot.builtIn && !isInRounds(slot);

function askProvider(scan: Scan, owner: Model, provider: Provider): void {
  const valueAt = (key: string): unknown => {
    const slots = slotsAlong(scan.model).filter((slot) => slot.key === key && takesProvided(slot));
    const slot = slots.filter((each) => hasValue(scan, each)).at(-1) ?? slots.at(-1);
    return slot && buildValue(scan, slot, scan, false);
  };
  const context = { host: scan.host, messages: scan.messages, command: owner.command, valueOf: valueAt };
  const lookUp = "load" in provider ? provider.load(context) : provider;
  for (const slot of openSlots(scan, ({ id }) => id >= owner.id)) {
    const answer = lookUp({ key: slot.key, names: slot.names, path: pathOf(slot.model).slice(pathOf(owner).length) });
    if (answer === undefined || answer === null) continue;
    const isLong = typeof answer === "object" && "texts" in answer;
    const name = provider.name || "provider";
    supply(scan, slot, isLong ? answer : { texts: [answer].flat().map(String), name }, "provider");
  }
}

/** Gives a slot texts from outside the command line. An empty list replaces the default, but has no token. */
function supply(scan: Scan, slot: Slot, { texts, name, split }: LongAnswer, from: "env" | "provider"): void {
  const source: Source = { from, name };
  const tokens = texts.map((text) => record(scan, slot.role, text, source));
  const uncut = split === false && slot.split ? tokens : NONE;
  for (const token of uncut) scan.converted[token] = [convert(scan, slot, token, scan.texts[token] as string)];
  const count = slot.min > 1 ? (valueFrom(scan, slot, tokens) as unknown[]).length : texts.length;
  // An option may repeat, so its items only have to make whole appearances.
  const appearances = slot.kind === "option" || slot.split ? Math.ceil(count / slot.max) || 1 : 1;
  const fits = slot.shape === "one" ? count === 1 : count >= appearances * slot.min && count <= appearances * slot.max;
  if (!fits && count) failAt(slot, scan.messages.wrongCount(mention(scan, slot), count), source);
  scan.values[slot.id] = valueFrom(scan, slot, tokens);
}

/** A supplied token, of the kind "value", does not count if it turns a flag off or sets a counter to 0. */
function isUsed(scan: Scan, slot: Slot, table: Table = scan): boolean {
  if (slot.members !== NONE) return slot.members.some((member) => isUsed(scan, member, table));
  const token = table.latest[slot.id];
  return token !== undefined && (slot.max > 0 || roleOf(scan, token).kind !== "value" || !!table.values[slot.id]);
}

/** Whether a oneOf around a slot has gone to another member. */
function isShutOut(scan: Scan, slot: Slot): boolean {
  const { group } = slot;
  return !!group && ((group.kind === "oneOf" && isUsed(scan, group) && !isUsed(scan, slot)) || isShutOut(scan, group));
}

/** The token that stands for a value: the first of a list or a group, and otherwise the one that won. */
function leaderOf(scan: Scan, slot: Slot, table: Table): Token | undefined {
  const leaders = usedMembers(scan, slot, table).map((member) => leaderOf(scan, member, table) as Token);
  if (leaders.length) return Math.min(...leaders);
  return slot.shape === "one" ? table.latest[slot.id] : tokensOf(scan, slot, table)[0];
}

/** Collects the slots that still lack a value, and stops at the first conflict. */
function findGaps(scan: Scan, slot: Slot, table: Table, gaps: Slot[]): void {
  const used = isUsed(scan, slot, table);
  const isPartial = used && slot.special && (lacksTypedWords(scan, slot) || unansweredTokens(scan, slot).length > 0);
  if ((isPartial || (slot.required && !used)) && !gaps.includes(slot)) gaps.push(slot);
  if (slot.members === NONE || !(used || slot.kind === "mixin")) return;
  for (const round of roundsOf(scan, slot, table)) {
    const members = slot.kind === "oneOf" ? usedMembers(scan, slot, round) : slot.members;
    if (slot.kind === "oneOf" && members.length > 1) rejectConflict(scan, members, round);
    for (const member of members) findGaps(scan, member, round, gaps);
  }
}

function lacksTypedWords(scan: Scan, slot: Slot): boolean {
  const words = slot.min > 1 && slot.kind === "positional" && tokensOf(scan, slot);
  return words && words.length < slot.min && words.some((token) => !("name" in sourceAt(scan, token)));
}

/** Where an option with `prompt` is given bare, and no later appearance overwrites that. */
function unansweredTokens(scan: Scan, slot: Slot): readonly Token[] {
  const tokens = slot.spec.prompt ? tokensOf(scan, slot).slice(slot.shape === "one" ? -1 : 0) : NONE;
  return tokens.filter((token) => scan.texts[token] === undefined);
}

function rejectConflict(scan: Scan, members: readonly Slot[], table: Table): never {
  const tokens = members.map((member) => leaderOf(scan, member, table));
  const [first, second] = (tokens as Token[]).sort((a, b) => a - b) as [Token, Token];
  const [rival, slot] = [roleOf(scan, first).slot, roleOf(scan, second).slot] as [Slot, Slot];
  const place = placeOf(sourceAt(scan, first));
  const message = scan.messages.conflict(mention(scan, slot), mention(scan, rival) + (place && ` (${place})`));
  failIn(slot.model, "conflict", message, sourceAt(scan, second));
}

/** Unless the user can be asked for every gap, fails with all that one command lacks. */
function requireAskable(scan: Scan, gaps: readonly Slot[]): void {
  const isAskable = (slot: Slot): boolean => (isUsed(scan, slot) ? slot.kind === "option" : scan.host.interactive);
  const missing = gaps.filter((slot) => !(slot.spec.prompt && isAskable(slot)));
  const model = missing[0]?.model;
  if (!model) return;
  const slots = missing.filter((slot) => slot.model === model);
  const variables = slots.flatMap(leavesOf).flatMap(({ spec }) => spec.env ?? []);
  const denied = variables.filter((name) => isEnvDenied(name)).join();
  const isDenied = denied || (model.lineage.some(({ spec }) => spec.providers) && isEnvDenied());
  const tip = isDenied ? scan.messages.envDenied(`--allow-env${denied && `=${denied}`}`) : undefined;
  const names = slots.map((slot) => mention(scan, slot)).join(", ");
  failIn(model, "missing-required", scan.messages.missingRequired(names), undefined, tip);
}

/** A table for each round of a group with `multiple`. Any other group has one round. */
function roundsOf(scan: Scan, group: Slot, table: Table): Table[] {
  if (group.shape === "one") return [table];
  const leaves = new Map(leavesOf(group).map((leaf) => [leaf.id, leaf]));
  const rounds: Required<Table>[] = [];
  for (const token of table.tokens ?? tokensFrom(scan, 0)) {
    const { kind, slot } = roleOf(scan, token);
    const leaf = slot && leaves.get(slot.id);
    if (!leaf) continue;
    const last = rounds.at(-1);
    const goesOn = last && !(kind === "option" && startsRound(scan, group, leaf, last));
    const round = goesOn ? last : { latest: [], values: [], tokens: [] };
    if (!goesOn) rounds.push(round);
    round.tokens.push(token);
    round.latest[leaf.id] = token;
    store(scan, round.values, leaf, token);
  }
  return rounds;
}

function startsRound(scan: Scan, group: Slot, leaf: Slot, round: Table): boolean {
  const between = groupsOf(leaf).slice(groupsOf(group).length + 1);
  if (group.kind === "oneOf" && !(between[0] && isUsed(scan, between[0], round))) return true;
  // A repeat inside an inner group with `multiple` starts a round of that one instead.
  return round.latest[leaf.id] !== undefined && [...between, leaf].every(hasOneValue);
}

/** A missing value is asked for as if its option had been given bare. */
function askUser(scan: Scan, slot: Slot): void {
  if (!isUsed(scan, slot)) record(scan, slot.role, undefined);
  for (const token of unansweredTokens(scan, slot)) {
    scan.places[token] = { from: "prompt" };
    scan.texts[token] = readAnswer(scan, slot, sourceAt(scan, token));
    convertToken(scan, slot, token, scan.texts[token] as string); // A wrong answer is refused before the next question.
  }
  scan.values[slot.id] = valueFrom(scan, slot, tokensOf(scan, slot));
}

function readAnswer(scan: Scan, slot: Slot, source: Source): string {
  const question = isString(slot.spec.prompt) ? translate(scan, slot.spec.prompt) : `${labelOf(scan, slot)}: `;
  try {
    const answer = scan.host.prompt(question, { secret: !!slot.spec.secret });
    return answer ?? failIn(slot.model, "missing-value", scan.messages.noAnswer(mention(scan, slot)), source);
  } catch (error) {
    if (!(error instanceof BadLine)) throw error;
    return failAt(slot, scan.messages.refused(mention(scan, slot), scan.messages.badAnswer), source);
  }
}

/** The result of the command at a depth, and of those below it. `validates` fills classes and runs the checks. */
function buildResult(scan: Scan, depth: number, validates: boolean): AnyResult {
  const model = scan.model.lineage[depth] as Model;
  const { args = {}, fill } = model.spec;
  let values = buildMembers(scan, model.top, args, scan, validates);
  if (validates && fill) values = fill(values, (key) => leaderOf(scan, slotAt(model, key), scan) !== undefined);
  if (validates && model.spec.validate) validate(scan, model, values);
  const subcommand = model === scan.model ? undefined : buildResult(scan, depth + 1, validates);
  return Note.attach({ name: model.name, values, subcommand }, { scan, model });
}

function buildMembers(scan: Scan, slots: readonly Slot[], args: Arguments, table: Table, validates: boolean): Fields {
  // A copy of `args` has every key in place, so that even "__proto__" is an ordinary one.
  const values: Fields = { ...args };
  for (const slot of slots) {
    const value = table.values[slot.id];
    values[slot.key] = value === undefined || slot.special ? buildValue(scan, slot, table, validates) : value;
  }
  return values;
}

function buildValue(scan: Scan, slot: Slot, table: Table, validates: boolean): unknown {
  const isGroup = slot.members !== NONE;
  if (isGroup ? slot.kind !== "mixin" && !isUsed(scan, slot, table) : !hasValue(table, slot)) return absentValue(slot);
  let value = isGroup ? buildGroup(scan, slot, table, validates) : table.values[slot.id];
  if (slot.shape === "map") value = new Map(value as [unknown, unknown][]);
  const isChecked = validates && slot.special && slot.spec.validate && slot.owner === slot;
  if (isChecked) validate(scan, slot, value, leaderOf(scan, slot, table));
  return value;
}

function buildGroup(scan: Scan, group: Slot, table: Table, validates: boolean): unknown {
  const rounds = roundsOf(scan, group, table).map((round) => {
    const [member] = group.kind === "oneOf" ? usedMembers(scan, group, round) : NONE;
    if (member) return { kind: member.key, value: buildValue(scan, member, round, validates) };
    return buildMembers(scan, group.members, group.argument.members as Arguments, round, validates);
  });
  return group.shape === "one" ? rounds[0] : rounds;
}

function absentValue({ kind, shape, spec: { default: value } }: Slot): unknown {
  if (shape === "map") return new Map(value as Iterable<[unknown, unknown]>);
  if (shape === "list") return [...((value as unknown[]) ?? NONE)];
  return value !== undefined ? value : kind === "flag" ? false : kind === "counter" ? 0 : value;
}

/** Runs the `validate` of an argument or a command. Any secret that its message quotes is masked. */
function validate(scan: Scan, owner: Slot | Model, value: unknown, token?: Token): void {
  const verdict: unknown = owner.spec.validate?.(value);
  if (verdict === undefined || verdict === null || verdict === "") return;
  if (!isString(verdict)) mistake(owner, "validate must return a message or nothing");
  const longestFirst = [...secretsIn(scan)].sort((a, b) => b.length - a.length);
  const reason = escapeControls(longestFirst.reduce((text, secret) => text.replaceAll(secret, MASK), verdict));
  const source = token === undefined ? token : sourceAt(scan, token);
  if ("key" in owner) failAt(owner, scan.messages.refused(mention(scan, owner), reason), source);
  failIn(owner, "invalid-value", reason);
}

/** Where a value came from, or `undefined` if nothing gave one. A member of a group is "group.member".
 * @example sourceOf(parse(app), "port") // { from: "env", name: "PORT" } */
export function sourceOf<Values>(result: { values: Values }, key: KeyIn<Values>): Source | undefined {
  const note = Note.on<{ scan: Scan; model: Model }>(result);
  if (!note) throw new TypeError("sourceOf needs a result of parse, or one of its subcommands, and not a copy");
  return sourceOfSlot(note.scan, slotAt(note.model, key));
}

function sourceOfSlot(scan: Scan, slot: Slot): Source | undefined {
  const isIdle = groupsOf(slot).some((group) => group.kind !== "mixin" && !isUsed(scan, group));
  if (isIdle || isShutOut(scan, slot)) return undefined;
  const token = leaderOf(scan, slot, scan);
  if (token !== undefined) return sourceAt(scan, token);
  return slot.spec.default === undefined || hasValue(scan, slot) ? undefined : { from: "default" };
}

// == Providers ========================================================================================================
// The built-in sources of values besides `env`. Each has the shape that an author's own provider has.
/** What an argument may be called outside the command line: its key, or a long name. */
const spellingsOf = ({ key, names }: Slot | Query): string[] =>
  [key].concat(names.filter((name) => !isShort(name)).map(withoutPrefix));

/** Reads each argument from a variable: the prefix, its subcommands, and its key or a long name.
 * @example command({ providers: [envPrefix("APP")] }) // APP_DRY_RUN, APP_REMOTE_ADD_URL */
export function envPrefix(prefix: string): Provider {
  const lookUp = (host: Host, query: Query): Answer => {
    const lead = prefix.replace(/[^_]$/, "$&_");
    const names = spellingsOf(query).map((spelling) => lead + [...query.path, spelling].map(upperSnake).join("_"));
    const name = names.find((name) => readVariable(host, name));
    return name && { texts: present(readVariable(host, name)), name };
  };
  return { name: `${prefix}_*`, load: (context) => (query) => lookUp(context.host, query) };
}

/** A value in a config file. `text` is a scalar's value, and the JSON of anything else. */
type Entry = { key: string; line: number; kind: "scalar" | "null" | "[" | "{"; text: string; parts?: Entry[] };
type ConfigSettings = { path?: string; option?: string; ignoreUnknown?: boolean; encoding?: string };
/** One reading of a file: its settings, how far it has come, and the texts found for each argument. */
type Config = ConfigSettings & Surroundings & { messages: Wording; path: string; text: string } & Cursor;
type Cursor = Usage & { position: number; line: number; answers: Map<string, LongAnswer & { texts: string[] }> };

/** Reads JSON or .properties: the file that the argument with the key `option` names, or else `path` if it exists.
 * @example command({ providers: [configFile({ path: "app.json", option: "config" })] }) */
export function configFile(settings: ConfigSettings): Provider {
  return { name: "config", load: (context) => loadConfig(settings, context) };
}

function loadConfig(settings: ConfigSettings, context: LoadContext): LookUp {
  const { host, command } = context;
  const model = modelOf(command);
  const { option, path: usual = "" } = settings;
  const named = option && context.valueOf(option);
  const isBad = option ? !hasArgument(model, option) || !isString(named ?? "") : !usual;
  if (isBad) mistake(model, "configFile needs a path, or as its option the key of an argument that gives one");
  // Only a file that is known to be absent is skipped. A supplied `readFile` may know more than the real `fileKind`.
  const isAbsent = (): unknown => attempt(() => !host.fileKind(usual)) && !attempt(() => host.readFile(usual, 0));
  if (!isString(named) && (!usual || isAbsent())) return () => undefined;
  const path = isString(named) ? named : usual;
  const cursor: Cursor = { reads: 1, bytes: 0, words: 0, position: 0, line: 1, answers: new Map() };
  const text = decodeText(context, readBytes(context, path, cursor), path, settings.encoding);
  const config: Config = { ...settings, ...cursor, host, messages: allMessages(context), path, text };
  // Read as properties, these would keep their quotes and comments in the values.
  if (/\.(ya?ml|toml|ini)$/i.test(path)) rejectEntry(config, config, config.messages.otherFormat);
  const isJson = /\.json$/i.test(path) || (!/\.properties$/i.test(path) && /^\s*[{[]/.test(text));
  for (const entry of isJson ? readJson(config) : readProperties(config)) fileEntry(config, model, entry, "");
  return (query) => config.answers.get(identify(query));
}

const hasArgument = (model: Model, key: string): boolean =>
  model.slots.some((slot) => slot.key === key) || childrenOf(model).some((child) => hasArgument(child, key));
const identify = ({ key, names, path }: Query): string => JSON.stringify([path, key, names]);
/** "dryRun", "dry-run" and "DRY_RUN" are one key. */
const looseKey = (key: string): string => key.replace(/[-_ ]/g, "").toLowerCase();

function rejectEntry({ path }: Config, { line }: { line: number }, message: string, tip?: string): never {
  fail("bad-file", message, { from: "file", path, line }, tip);
}

/** What a key can name inside a command or a group: an argument, a group, or with no slot a subcommand. */
function targetsOf(scope: Model | Slot): { slot?: Slot; spellings: string[] }[] {
  const slots = "key" in scope ? scope.model.slots.filter((slot) => groupsOf(slot).includes(scope)) : scope.slots;
  const usable = slots.filter((slot) => leavesOf(slot).some(takesProvided));
  const commands = Object.keys(("key" in scope ? {} : scope.spec.commands) ?? {}).map((key) => ({ spellings: [key] }));
  return [...usable.map((slot) => ({ slot, spellings: spellingsOf(slot) })), ...commands];
}

/** Files an entry under the argument that it names. A dotted key is read as the nested objects that it stands for. */
function fileEntry(config: Config, scope: Model | Slot, written: Entry, prefix: string): void {
  const targets = targetsOf(scope);
  const named = (key: string): typeof targets => {
    const exact = targets.filter(({ spellings }) => spellings.includes(key));
    return exact.length ? exact : targets.filter(({ spellings }) => spellings.map(looseKey).includes(looseKey(key)));
  };
  const [, key, rest] = (!named(written.key).length && /^([^.]+)\.(.*)/s.exec(written.key)) || [];
  const parts = [{ ...written, key: rest ?? "" }];
  const entry: Entry = key ? { key, line: written.line, kind: "{", text: "", parts } : written;
  const name = quote(prefix + written.key);
  // Where an option and a subcommand share a name, an object means the subcommand.
  const isMeant = ({ slot }: { slot?: Slot }): number => Number(!slot === (entry.kind === "{"));
  const [target, rival] = named(entry.key).sort((a, b) => isMeant(b) - isMeant(a));
  if (!target) {
    if (config.ignoreUnknown || entry.key === "$schema") return;
    const known = targets.flatMap(({ spellings }) => spellings);
    rejectEntry(config, entry, config.messages.unknownEntry(name), suggest(config.messages, entry.key, known));
  }
  if (rival && !rival.slot === !target.slot) rejectEntry(config, entry, config.messages.ambiguousEntry(name));
  const inner = target.slot ?? childOf(scope as Model, target.spellings[0] as string);
  if (entry.kind === "null") return;
  if (target.slot?.members === NONE) storeEntry(config, target.slot, entry, prefix + entry.key);
  else if (entry.kind !== "{") rejectEntry(config, entry, config.messages.badEntry(name));
  else for (const part of entry.parts ?? NONE) fileEntry(config, inner, part, `${prefix + entry.key}.`);
}

function storeEntry(config: Config, slot: Slot, entry: Entry, name: string): void {
  const { assignment, parse } = slot.type as Converter<unknown> & { assignment?: string };
  const isPairs = entry.kind === "{" && assignment !== undefined;
  const id = identify({ key: slot.key, names: slot.names, path: pathOf(slot.model) });
  const { repeatedEntry, badEntry } = config.messages;
  if (config.answers.has(id) && slot.shape === "one") rejectEntry(config, entry, repeatedEntry(quote(name)));
  const answer = config.answers.get(id) ?? { texts: [], name: `${config.path}:${entry.line} (${name})` };
  for (const part of isPairs || (entry.kind === "[" && slot.shape !== "one") ? (entry.parts ?? NONE) : [entry]) {
    const fits = part.kind === "scalar" || (parse === parseJson && part.text);
    if (!fits || (isPairs && part.key.includes(assignment))) rejectEntry(config, part, badEntry(quote(name)));
    answer.texts.push(isPairs ? part.key + assignment + part.text : part.text);
  }
  config.answers.set(id, { ...answer, split: !isPairs });
}

/** Backslashes are literal, for the sake of Windows paths. */
function readProperties(config: Config): Entry[] {
  const entries: Entry[] = [];
  forEachLine(config.text, config.path, (content, source) => {
    if (content[0] === "!") return;
    const cut = content.search(/[=:]/);
    if (cut < 1) rejectEntry(config, source, config.messages.badProperty);
    if (/\\u[\da-fA-F]{4}/.test(content)) rejectEntry(config, source, config.messages.unicodeEscape);
    countWord(config, config, source);
    const [key, text] = [content.slice(0, cut).trim(), content.slice(cut + 1).trim()];
    entries.push({ key, line: source.line, kind: "scalar", text });
  });
  return entries;
}

/** JSON.parse would round 9007199254740993 and 19.90, drop a repeated key, and name no line. */
function readJson(config: Config): Entry[] {
  if (!config.text.trim()) return [];
  takeJson(config, /(?={)/y, "'{'");
  const { parts = [] } = readJsonValue(config, "", 0);
  takeJson(config, /$/y, config.messages.jsonEnd);
  return parts;
}

/** Skips white space, then takes what a sticky pattern matches. It has to match if it is `expected`. */
function takeJson(config: Config, pattern: RegExp, expected?: string): string | undefined {
  while (/\s/.test(config.text[config.position] ?? "")) if (endsLine(config.text, config.position++)) config.line++;
  pattern.lastIndex = config.position;
  const match = pattern.exec(config.text)?.[0];
  if (match === undefined && expected) rejectEntry(config, config, config.messages.badJson(expected));
  config.position += match?.length ?? 0;
  return match;
}

function readJsonString(config: Config, expected: string): string {
  takeJson(config, /(?=")/y, expected);
  const text = attempt((): string => JSON.parse(takeJson(config, /"[^"\\]*(?:\\.[^"\\]*)*"/y) ?? ""));
  return text ?? rejectEntry(config, config, config.messages.badJson(config.messages.jsonString));
}

function readJsonValue(config: Config, key: string, depth: number): Entry {
  const token = takeJson(config, /[{[]|true|false|null|-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y);
  const { path, line, position, messages } = config;
  countWord(config, config, { from: "file", path, line });
  if (depth > LIMITS.depth) fail("limit", messages.tooDeep(LIMITS.depth), { from: "file", path, line });
  const text = token ?? readJsonString(config, messages.jsonValue);
  if (token !== "{" && token !== "[") return { key, line, kind: token === "null" ? token : "scalar", text };
  const closer = token === "{" ? /}/y : /]/y;
  const parts: Entry[] = [];
  while (!takeJson(config, closer)) {
    if (parts.length) takeJson(config, /,/y, `',' / '${closer.source}'`);
    const inner = token === "{" ? readJsonString(config, messages.jsonKey) : "";
    if (token === "{") takeJson(config, /:/y, "':'");
    parts.push(readJsonValue(config, inner, depth + 1));
  }
  return { key, line, kind: token, text: config.text.slice(position - 1, config.position), parts };
}

// == Description ======================================================================================================
// A model in, plain translated data out. Help and both manuals take their texts from this.
/** The whole tree as plain, JSON-ready data.
 * @example JSON.stringify(describeCommand(app, { locale: "fr" })) */
export function describeCommand(command: Command, { locale = "en" }: { locale?: string } = {}): CommandInfo {
  return describeModel(viewOf(modelOf(command), { locale }));
}

function describeModel(view: View): CommandInfo {
  const { model, messages } = view;
  const { aliases = [], hidden = false, deprecated, description, descriptionKey } = model.spec;
  const { header, footer, examples = [], exitCodes = {} } = helpSettingsOf(model);
  const say = (text?: string, key?: string): string => translate(view, text, key);
  const isDefault = model.parent?.spec.defaultCommand === model.name;
  const notes = [aliases.length && messages.aliasesNote(aliases.join(", ")), isDefault && messages.defaultCommandNote];
  const written = examples.map((example) => (isString(example) ? { command: example } : example));
  const naming = { path: pathOf(model), fullName: fullNameOf(model), aliases: [...aliases] };
  const texts = { version: versionOf(model), usage: usageOf(view), header: say(header), footer: say(footer) };
  return {
    name: model.name,
    ...naming,
    ...texts,
    description: say(description, descriptionKey ?? (pathOf(model).join(".") || model.name)),
    notes: present(...notes, deprecated && messages.deprecatedNote(adviceOf(view, deprecated))),
    hidden,
    examples: written.map((example) => ({ command: say(example.command), description: say(example.description) })),
    exitCodes: Object.entries(exitCodes).map(([code, text]) => ({ code: Number(code), description: say(text) })),
    arguments: listedSlots(model).map((slot) => describeSlot(view, slot)),
    commands: childrenOf(model).map((child) => describeModel(viewOf(child, view.host))),
  };
}

const isDetailed = (model: Model): boolean => lookOf(model, "synopsis") === "detailed";
const formatItems = (slot: Slot, value: unknown): string[] =>
  (slot.shape === "one" ? [value] : [...(value as unknown[])]).map((item) => formatWith(slot.type, item));
/** A setting of help that is a record, merged from the root down. */
const mergedLook = (model: Model, key: "headings" | "theme"): Record<string, string> =>
  Object.assign({}, ...model.lineage.map((each) => helpSettingsOf(each)[key]));
const versionOf = ({ spec: { version = "" } }: Model): string => (isString(version) ? version : version());
const adviceOf = (view: View, advice: boolean | string): string => (isString(advice) ? translate(view, advice) : "");
/** The names of an option that work in a command: it may have lost some to the command's own. */
const namesIn = (model: Model, slot: Slot): string[] =>
  slot.names.filter((name) => model.names.get(fold(model, name))?.slot === slot);

/** What has a row in a command's help: its positionals and its passthrough, its options, then those from above. */
function listedSlots(model: Model): Slot[] {
  const options = [...new Set([...model.names.values()].map(({ slot }) => slot))];
  options.sort((a, b) => b.model.lineage.length - a.model.lineage.length || a.id - b.id);
  return [...inWordOrder(model.positionals), ...(model.passthrough ? [model.passthrough] : []), ...options];
}

function describeSlot(view: View, slot: Slot): ArgumentInfo {
  const { model, messages } = view;
  const { spec, kind, key, max } = slot;
  const names = namesIn(model, slot);
  const choices = spec.secret ? [] : [...(slot.type.candidates ?? NONE)];
  const shown = shownDefault(view, slot);
  const fallback = spec.fallback === undefined || spec.secret ? "" : formatWith(slot.type, spec.fallback);
  const fills: Record<string, string> = { default: shown ?? "", fallback, choices: choices.join(", ") };
  const text = descriptionOf(view, slot);
  // The nearest of the argument and its groups that has a heading or an order decides.
  const { heading, order = 0 }: Settings = Object.assign({}, ...[...groupsOf(slot), slot].map((each) => each.spec));
  const required = slot.required && !isGrouped(slot);
  const inherited = slot.model !== model;
  const section = names.length ? (inherited ? "globalOptions" : "options") : "arguments";
  const showsDefault = lookOf(model, "showDefaults") !== false && !text.includes("{default}");
  const label = max || !names.length ? labelOf(view, slot) : "";
  const naming = { names, label, term: spec.usage ?? termOf(view, slot, names, slot.required) };
  const rules = { required, multiple: !hasOneValue(slot), choices, default: shown, env: spec.env ?? "" };
  const title = heading ? messages.heading(translate(view, heading)) : headingOf(view, section);
  const groups = groupsOf(slot).map((it) => ({ kind: it.kind, key: it.key, description: descriptionOf(view, it) }));
  const placing = { heading: title, order, hidden: isHidden(slot), inherited, groups };
  const description = text.replace(/{(default|fallback|choices)}/g, (_, name) => fills[name] as string);
  const notes = present(
    choices.length && !text.includes("{choices}") && messages.choicesNote(choices.join(", ")),
    shown && showsDefault && messages.defaultNote(shown),
    spec.env && messages.envNote(spec.env),
    required && names.length && !lookOf(model, "requiredMarker") && messages.requiredNote,
    spec.deprecated && messages.deprecatedNote(adviceOf(view, spec.deprecated)),
  );
  return { kind, key, ...naming, description, notes, ...rules, ...placing };
}

function descriptionOf(view: View, slot: Slot): string {
  if (slot.builtIn) return view.messages[`${slot.key as "help" | "version" | "completion"}Option`];
  const { description, descriptionKey = [...pathOf(slot.model), dottedKey(slot)].join(".") } = slot.spec;
  return translate(view, description, descriptionKey);
}

function headingOf(view: View, section: Heading): string {
  const own = mergedLook(view.model, "headings")[section];
  return own === undefined ? view.messages.heading(view.messages[section]) : translate(view, own);
}

function shownDefault(view: View, slot: Slot): string | null {
  const { default: value, defaultLabel, secret } = slot.spec;
  if (defaultLabel !== undefined) return defaultLabel ? translate(view, defaultLabel) : null;
  // A flag that is off and a counter at 0 go without saying, and a member of a oneOf is there only if it is given.
  if (secret || value === undefined || !(slot.max || value) || slot.group?.kind === "oneOf") return null;
  const texts = formatItems(slot, value).map((text) => printable(text, MAX_PATH) || '""');
  return texts.join(", ") || null;
}

/** An argument by the given names, with its values. With `joins`, the separator leads to them in place of a space. */
function termOf(view: View, slot: Slot, names: readonly string[], needed: boolean, joins?: boolean): string {
  const { spec, max, split } = slot;
  const label = labelOf(view, slot);
  const least = Math.min(slot.min || 1, 3);
  const more = max > 3 ? "..." : ` [<${label}>]`.repeat(Math.max(max - least, 0));
  const values = `<${label}> `.repeat(least).trim() + (more || (isString(split) ? `[${split}...]` : ""));
  if (slot.kind === "passthrough") return `[-- ${label}...]`;
  if (slot.kind === "positional") return needed ? values : `[${label}]${max > 1 ? "..." : ""}`;
  const spelled = names.map((name) => (spec.negatable ? name.replace(/^--/, "--[no-]") : name)).join(", ");
  const lead = joins || spec.attached || spec.prompt ? view.model.parser.separator : "";
  return max ? spelled + (lead ? "" : " ") + (slot.optional ? `[${lead}${values}]` : lead + values) : spelled;
}

function usageOf(view: View): string[] {
  const { model, messages } = view;
  const { synopsis } = helpSettingsOf(model);
  if (typeof synopsis === "object") return synopsis.map((line) => translate(view, line));
  const listed = listedSlots(model).filter((slot) => !isHidden(slot));
  // Each argument is stood for by its outermost group, if it is in one.
  const units = [...new Set(listed.map((slot) => groupsOf(slot).find(({ kind }) => kind !== "mixin") ?? slot))];
  const placed = units.filter((slot) => leavesOf(slot).some(({ names }) => names === NONE));
  const options = units.filter((slot) => !placed.includes(slot));
  // A plain optional option is summed up: in [OPTIONS] or, if it is a short flag in a detailed synopsis, in [-abc].
  const letterOf = (slot: Slot): string | undefined => namesIn(model, slot).find((name) => /^-.$/u.test(name));
  const isClustered = (slot: Slot): unknown => model.parser.clusters !== false && !slot.max && letterOf(slot);
  const isPlain = (slot: Slot): boolean => !slot.required && slot.members === NONE;
  const summed = options.filter((slot) => isPlain(slot) && (!isDetailed(model) || isClustered(slot)));
  const letters = summed.map((slot) => letterOf(slot)?.slice(1) ?? "").sort(compareNames);
  const spelled = [...options.filter((slot) => !summed.includes(slot)), ...placed];
  const label = messages.label("COMMAND");
  const parts = present(
    summed.length && `[${isDetailed(model) ? `-${letters.join("")}` : messages.label("OPTIONS")}]`,
    ...spelled.map((slot) => synopsisOf(view, slot, slot.required)),
    model.keys && (model.spec.run || model.spec.defaultCommand ? `[${label}]` : `<${label}>`),
  );
  return [[fullNameOf(model), ...parts].join(" ")];
}

/** One argument or group in a synopsis, in brackets unless it is `needed`. */
function synopsisOf(view: View, slot: Slot, needed: boolean): string {
  if (slot.spec.usage) return slot.spec.usage;
  const dots = slot.spec.multiple || slot.shape === "map" ? "..." : "";
  if (slot.members !== NONE) {
    const isChoice = slot.kind === "oneOf";
    const members = slot.members.filter((member) => !isHidden(member));
    const inner = members.map((each) => synopsisOf(view, each, isChoice || each.required)).join(isChoice ? " | " : " ");
    return (needed ? `(${inner})` : `[${inner}]`) + dots;
  }
  const names = namesIn(view.model, slot.owner);
  const name = (isDetailed(view.model) && names.find(isShort)) || longestName(names);
  const term = termOf(view, slot, [name], needed, isDetailed(view.model));
  return name ? (needed ? term : `[${term}]`) + dots : term;
}

/** By letters whatever their case, and then lower case first. */
function compareNames(a = "", b = ""): number {
  const [x, y] = [withoutPrefix(a).toLowerCase(), withoutPrefix(b).toLowerCase()];
  return Number(x > y) - Number(x < y) || Number(a < b) - Number(a > b);
}

// == Layout ===========================================================================================================
// Text in, lines that fit a terminal out. Knows cells and colours, and nothing of commands.
const HELP_THEME = { heading: "bold,underline", name: "bold,cyan", label: "cyan", note: "dim" };
const ERROR_THEME = { error: "bold,red", warning: "bold,yellow", tip: "green" };
/** Each stands at its terminal code, or for colours at the code's last digit. */
const EFFECTS = ["reset", "bold", "dim", "italic", "underline", "blink", "", "inverse", "", "strikethrough"];
const COLORS = ["black", "red", "green", "yellow", "blue", "magenta", "cyan", "white"];
/** Made on first use: it costs 20 ms. */
let segmenter: Intl.Segmenter | undefined;
const RESET = "\x1b[0m";
const MARKUP = /@\|([\w,-]+) (.*?)\|@/gs;
// biome-ignore lint/suspicious/noControlCharactersInRegex: styles, and the two ends of a hyperlink, start with ESC
const ANSI = /\x1b\[[\d;:]*m|\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)/g;
const plainText = (text: string): string => text.replace(MARKUP, "$2").replace(ANSI, "");
/** East Asian characters take two cells, and a line may break between them. */
const WIDE =
  "[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]";

/** "bold,red" or "bg-blue". */
function paint(styles: string, text: string): string {
  const codes = present(...styles.split(/, */)).map((style) => {
    const color = COLORS.indexOf(style.replace("bg-", ""));
    return color < 0 ? EFFECTS.indexOf(style) : color + (style.startsWith("bg-") ? 40 : 30);
  });
  if (codes.includes(-1)) throw new SpecError(`unknown style in '${styles}'`);
  return codes.length && text ? `\x1b[${codes.join(";")}m${text}${RESET}` : text;
}

/** How many cells of a terminal a text takes. */
function widthOf(text: string): number {
  const plain = plainText(text);
  if (/^[ -~\xae-\u02ff]*$/.test(plain)) return plain.length;
  // As literals, patterns with \p would cost time at each start, even if they never ran.
  const wide = new RegExp(`${WIDE}|\\p{Emoji_Presentation}|\\p{Emoji}\ufe0f`, "u");
  const seen = new RegExp(`[^${"\\p{Mn}\\p{Me}\\p{Cf}"}]`, "gu");
  segmenter ??= new Intl.Segmenter();
  const cells = (segment: string): number => (wide.test(segment) ? 2 : (segment.match(seen)?.length ?? 0));
  return [...segmenter.segment(plain)].reduce((width, each) => width + cells(each.segment), 0);
}

/** A line may break before a space, except in "[default: 1]" and "--out <FILE>"; and between two wide characters,
 * unless the second is a closing mark or an accent. */
const BREAKS = `(?= )(?<! |\\[\\S+:|\\B-\\S+(?= <))|(?<=${WIDE})(?=${WIDE})(?![\u3001\u3002\u300d\u3099\uff09\uff0c])`;

/** Keeps the author's lines and their indentation. A word that is too long, such as a URL, stays whole. */
function wrapText(text: string, columns: number, margin: number): string {
  const lines: string[] = [];
  for (const paragraph of text.replaceAll("\t", "    ").split(/\r?\n/)) {
    const indent = /^ */.exec(paragraph)?.[0];
    for (const [i, word] of paragraph.trimEnd().split(new RegExp(BREAKS, "u")).entries()) {
      if (i && margin + widthOf(lines.at(-1) + word) <= columns) lines[lines.length - 1] += word;
      else lines.push(word && indent + word.replace(/^ +/, ""));
    }
  }
  // A style that runs over a line's end is closed there and opened again, or it would also mark the margin.
  let open = "";
  const closed = lines.map((line) => {
    const start = " ".repeat(margin) + open;
    for (const [code] of line.matchAll(ANSI)) if (code[1] === "[") open = /^.\[0?m/.test(code) ? "" : open + code;
    return line && start + line + (open && RESET);
  });
  return closed.join("\n");
}

function drawTable(rows: readonly (Row | string)[], columns: number): string {
  const ends = rows.map((row) => (isString(row) ? 0 : 2 + widthOf(row.term)));
  // A term that would take half of the line does not widen the column, but has its text on the next line.
  const widest = ends.reduce((most, end) => (end < Math.max(columns / 2, 30) ? Math.max(most, end) : most), 0);
  const isNarrow = columns - widest < 26 || !widest;
  const drawRow = (row: Row | string, i: number): string => {
    if (isString(row)) return row;
    const text = wrapText(row.text.replace(/^\n+/, ""), columns, isNarrow ? 8 : widest + 2);
    const isBeside = !isNarrow && (ends[i] as number) <= widest;
    return isBeside ? `  ${row.term}${text.slice(ends[i])}` : present(wrapText(row.term, columns, 2), text).join("\n");
  };
  return rows.map(drawRow).join("\n");
}

/** `markup` turns "@|bold text|@" into terminal codes, or without colour removes both. */
type Pen = Layout & { markup(text: string): string };

function makePen(columns: number, color: boolean, own: Record<string, string>): Pen {
  const theme: Record<string, string> = { ...HELP_THEME, ...ERROR_THEME, ...own };
  const style = (role: string, text: string): string => (color ? paint(theme[role] ?? role, text) : text);
  const styleMarkup = (_: string, styles: string, inner: string): string => style(styles, inner);
  const markup = (text: string): string => (color ? text.replace(MARKUP, styleMarkup) : plainText(text));
  const markupRow = (row: Row | string): Row | string =>
    isString(row) ? markup(row) : { term: markup(row.term), text: markup(row.text) };
  const wrap = (text: string, indent = 0): string => wrapText(markup(text), columns, indent);
  return { columns, style, markup, wrap, table: (rows) => drawTable(rows.map(markupRow), columns) };
}

// == Help =============================================================================================================
// A description in, the help screen or an error screen out.
const SECTIONS = "header description usage arguments options commands examples exitCodes footer";
/** A heading and its rows. Help and the manuals draw the same lists, each in its own way. */
type List = { heading: string; intro?: string; items: Item[] };
type Item = { term: string; description: string; notes?: string[] } | ArgumentInfo;

function listsOf(view: View, info: CommandInfo, section: string): List[] {
  const { model, messages } = view;
  if (section === "arguments" || section === "options") return argumentLists(view, info, section === "options");
  let items: Item[] = info.exitCodes.map(({ code, description }) => ({ term: `${code}`, description }));
  if (section === "commands") {
    const commands = info.commands.filter(({ hidden }) => !hidden);
    items = commands.map((each) => ({ term: each.name, description: firstLine(each.description), notes: each.notes }));
    if (lookOf(model, "sort")) items.sort((a, b) => compareNames(a.term, b.term));
    if (hasHelpCommand(model)) items.push({ term: "help", description: messages.helpCommand });
  } else if (section !== "exitCodes") mistake(model, `help has no section '${section}'`);
  return items.length ? [{ heading: headingOf(view, section as Heading), items }] : [];
}

function argumentLists(view: View, info: CommandInfo, areOptions: boolean): List[] {
  const sort = areOptions && lookOf(view.model, "sort");
  const byName = (a: ArgumentInfo, b: ArgumentInfo): number => (sort ? compareNames(a.names[0], b.names[0]) : 0);
  const compare = typeof sort === "function" ? sort : byName;
  const shown = info.arguments.filter(({ hidden }) => !hidden).sort((a, b) => a.order - b.order || compare(a, b));
  const [first, last] = [headingOf(view, "options"), headingOf(view, "globalOptions")];
  const headings = new Set([first, ...shown.map(({ heading }) => heading).filter((each) => each !== last), last]);
  return [...headings].flatMap((heading) => {
    const items = shown.filter((argument) => argument.heading === heading);
    const intros = new Set(items.flatMap(({ groups }) => groups.map(({ description }) => description)));
    // A positional that shares a heading with options is listed with them.
    const belongs = items.length && items.some(({ names }) => names.length) === areOptions;
    return belongs ? { heading, intro: present(...intros).join("\n"), items } : [];
  });
}

const firstLine = (text: string): string => text.split("\n")[0] as string;
const columnsFor = (model: Model, width?: number): number => lookOf(model, "columns") || Math.min(width || 80, 100);

function drawHelp(view: View, columns: number, color: boolean): string {
  const pen = makePen(columns, color, mergedLook(view.model, "theme"));
  const info = describeModel(view);
  const blocks = (lookOf(view.model, "sections") ?? SECTIONS.split(" ")).flatMap((section) => {
    if (!isString(section)) return pen.markup(section(info, pen) ?? "");
    if (section === "header" || section === "description" || section === "footer") return pen.wrap(info[section]);
    if (section === "usage") return drawUsage(view, info.usage, pen);
    if (section === "examples") return drawExamples(view, info, pen);
    return listsOf(view, info, section).map((list) => drawList(view, info, list, pen));
  });
  return `${present(...blocks.map((block) => block.trimEnd())).join("\n\n")}\n`;
}

/** Styles the names and the placeholders in a term or a synopsis, unless the author has. */
function styleTerm(term: string, pen: Pen): string {
  const parts = /(<[^>]*>|\[[^-\]<=,]+\](?!\w))|(?:--\[no-\])?[^\s,<[\]()|=.]+/g;
  return term.includes("@|") ? term : term.replace(parts, (part, label) => pen.style(label ? "label" : "name", part));
}

/** Styles go on after wrapping, which has to see the brackets and dashes. */
function drawUsage(view: View, lines: readonly string[], pen: Pen): string {
  const heading = headingOf(view, "usage");
  const text = wrapText(lines.join("\n"), pen.columns, heading ? widthOf(heading) + 1 : 0).slice(widthOf(heading));
  return pen.markup(pen.style("heading", heading) + styleTerm(text, pen));
}

/** A command is never wrapped, so that it can be copied. */
function drawExamples(view: View, { examples }: CommandInfo, pen: Pen): string {
  const lines = examples.flatMap(({ command, description }) => [
    pen.wrap(description, 2),
    wrapText(pen.markup(pen.style("name", command)), Infinity, description ? 4 : 2),
  ]);
  return present(lines.length && pen.wrap(pen.style("heading", headingOf(view, "examples"))), ...lines).join("\n");
}

function drawList({ model }: View, info: CommandInfo, { heading, intro = "", items }: List, pen: Pen): string {
  const slots = listedSlots(model);
  const options = items.filter((item): item is ArgumentInfo => "names" in item && item.names.length > 0);
  const hasShort = options.some(({ names }) => isShort(names[0] as string));
  const marker = options.some(({ required }) => required) && lookOf(model, "requiredMarker");
  const rows = items.map((item) => {
    const notes = (item.notes ?? NONE).map((note) => pen.style("note", note));
    const row = { term: styleTerm(item.term, pen), text: present(item.description, ...notes).join(" ") };
    if (!("names" in item)) return row;
    // Long names line up under each other, behind the room for a short one.
    if (hasShort && item.term.startsWith("--")) row.term = `    ${row.term}`;
    if (marker) row.term = `${item.required ? marker : " ".repeat(widthOf(marker))} ${row.term}`;
    return (slots[info.arguments.indexOf(item)]?.spec.row ?? lookOf(model, "row"))?.(item, row, pen) ?? row;
  });
  return present(pen.wrap(pen.style("heading", heading)), pen.wrap(intro, 2), pen.table(rows)).join("\n");
}

/** The help text: plain, 80 columns wide and in English unless `settings` say otherwise.
 * @example help(app, { path: ["remote", "add"], columns: 60 }) */
export function help(command: Command, settings: HelpRequest = {}): string {
  const { path = [], columns, color = false, locale = "en" } = settings;
  let view = viewOf(modelOf(command), { locale });
  for (const name of path) {
    const key = view.model.keys?.get(fold(view.model, name));
    if (!key) failIn(view.model, "unknown-command", view.messages.unknownCommand(quote(name)));
    view = viewOf(childOf(view.model, key), view.host);
  }
  return drawHelp(view, columns || columnsFor(view.model), color);
}

type HelpRequest = { path?: readonly string[]; columns?: number; color?: boolean; locale?: string };
const helpFor = (model: Model, host: Host): string =>
  drawHelp(viewOf(model, host), columnsFor(model, host.columns), host.color);

/** Standard error may be a terminal when standard output is not, so it has a pen of its own. */
function errorPen({ model, host }: Scan, given?: Partial<Host>): Pen {
  const columns = columnsFor(model, given?.columns ?? terminalOf(host, "stderr")?.columns);
  return makePen(columns, given?.color ?? wantsColor(host, "stderr"), mergedLook(model, "theme"));
}

/** The message holds what a user typed, so it is neither wrapped nor searched for markup. */
function drawError(view: View, { message, tip }: UsageError, pen: Pen): string {
  const { model, messages } = view;
  const helpName = longestName(model.slots.flatMap((slot) => (slot.argument === HELP ? namesIn(model, slot) : [])));
  const lines = present(
    `${pen.style("error", messages.error)} ${escapeControls(message)}`,
    tip && `  ${pen.style("tip", messages.tip)} ${escapeControls(tip)}`,
    `\n${drawUsage(view, usageOf(view), pen)}`,
    helpName && messages.seeHelp(`${fullNameOf(model)} ${helpName}`),
  );
  return `${lines.join("\n")}\n`;
}

// == Entry points =====================================================================================================
// A command and argv in; a result, or the handlers run and an exit code, out.
function parseScan(scan: Scan, toRun?: boolean): AnyResult {
  const { request, model, host, argv } = scanAll(scan);
  if (scan.inHelp || request?.argument === HELP) throw new ExitRequest(0, helpFor(model, host));
  if (request?.argument === VERSION) {
    const owner = [...model.lineage].reverse().find(({ spec }) => spec.version !== undefined) as Model;
    throw new ExitRequest(0, `${fullNameOf(owner)} ${versionOf(owner)}\n`);
  }
  const shell = request && (valueFrom(scan, request, tokensOf(scan, request)) as string | undefined);
  if (shell) throw new ExitRequest(0, request.model.spec.completion?.respond(request.model.command, shell, argv, host));
  if (scan.fault) throw scan.fault;
  return resolveScan(scan, toRun);
}

/** Reads a command line, by default the process's. Never prints or exits: it throws a `UsageError` for a fault, and
 * an `ExitRequest` for help or the version.
 * @example const { values, subcommand } = parse(app, ["-v", "add", "a.txt"]); */
export function parse<V, S>(command: Command<V, S>, argv: Argv = realArgv(), host?: Partial<Host>): ParseResult<V, S> {
  // The model was built from the same settings that these types were inferred from.
  return parseScan(new Scan(command, argv, host, "parse")) as ParseResult<V, S>;
}

/** Like `parse`, for scripts: on a fault or a request for help it prints and exits.
 * @example const { values } = parseOrExit(command({ args: { all: flag("-a") } })); */
export function parseOrExit<V, S>(command: Command<V, S>, argv?: Argv, host?: Partial<Host>): ParseResult<V, S> {
  const scan = new Scan(command, argv ?? realArgv(), host, "parse");
  try {
    return parseAndWarn(scan, host, false) as ParseResult<V, S>;
  } catch (error) {
    scan.host.exit(report(scan, host, error));
    throw error; // A supplied `exit` may return, and there is no result to go on with.
  }
}

function parseAndWarn(scan: Scan, given: Partial<Host> | undefined, toRun: boolean): AnyResult {
  const result = parseScan(scan, toRun);
  const used = slotsAlong(scan.model).filter((slot) => slot.special && slot.owner === slot && hasValue(scan, slot));
  for (const each of [...used, ...scan.model.lineage]) {
    if (!each.spec.deprecated) continue;
    const { warning, deprecated } = scan.messages;
    const name = "key" in each ? mention(scan, each) : quote(each.name);
    const text = deprecated(name, adviceOf(scan, each.spec.deprecated));
    print(scan.host, "stderr", `${errorPen(scan, given).style("warning", warning)} ${plainText(text)}\n`);
  }
  return result;
}

/** Prints what there is to say of an error and returns the exit code, or throws it on if nobody knows it. */
function report(scan: Scan, given: Partial<Host> | undefined, error: unknown): number {
  const { host, model } = scan;
  if (error instanceof ExitRequest) {
    if (error.text) print(host, error.exitCode ? "stderr" : "stdout", error.text.replace(/[^\n]$/, "$&\n"));
    return error.exitCode;
  }
  if (error instanceof UsageError) {
    const view = viewOf(model.lineage[error.path.length] ?? model, host);
    print(host, "stderr", drawError(view, error, errorPen(scan, given)));
  }
  for (const { spec } of [...model.lineage].reverse()) {
    const code = spec.onError?.(error);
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
export async function run(command: Command, argv: Argv = realArgv(), host?: Partial<Host>): Promise<number> {
  const scan = new Scan(command, argv, host, "parse");
  let code = 0;
  const setExitCode = (own: number): void => {
    code = own;
    scan.host.setExitCode(own);
  };
  // A handler may also set the process's code directly. Starting from 0 tells that from what an earlier run left.
  if (!host?.setExitCode) REAL_HOST.setExitCode(0);
  const before = realExitCode();
  try {
    const result = parseAndWarn(scan, host, true);
    await runHandlers(result, scan.model.lineage, fillHost({ setExitCode }, scan.host));
    setExitCode(realExitCode() === before ? code : realExitCode());
  } catch (error) {
    setExitCode(report(scan, host, error));
  }
  return code;
}

async function runHandlers(result: AnyResult, path: readonly Model[], host: Host): Promise<void> {
  const values: Fields[] = [];
  for (let each: AnyResult | undefined = result; each; each = each.subcommand) values.push(each.values);
  const failures: unknown[] = [];
  const call = async (model: Model, handler: Handler<unknown> | undefined): Promise<void> => {
    const depth = path.indexOf(model);
    try {
      await handler?.(values[depth], { result, parent: values[depth - 1], host, help: () => helpFor(model, host) });
    } catch (error) {
      failures.push(blame(model, error));
    }
  };
  const dispatch = path.find(({ spec }) => spec.dispatch)?.spec.dispatch;
  const able = path.filter(({ spec }) => spec.run);
  const chosen = dispatch === "all" ? able : dispatch === "first" ? able.slice(0, 1) : able.slice(-1);
  for (const model of path) if (!failures.length) await call(model, model.spec.before);
  for (const model of chosen) if (!failures.length) await call(model, model.spec.run);
  for (const model of [...path].reverse()) await call(model, model.spec.after);
  // The first failure is the cause; what an `after` throws behind it is likely its effect.
  if (failures.length) throw failures[0];
}

/** Checks every command in the tree and its help, where a parse checks only those that it reaches.
 * @example test("the spec is sound", () => verify(app)); // throws a SpecError if not */
export function verify(command: Command): void {
  const models = [modelOf(command)];
  for (const model of models) {
    drawHelp(viewOf(model, { locale: "en" }), 80, true);
    models.push(...childrenOf(model));
  }
}

// == Traces ===========================================================================================================
// The scanner's tokens, for a program to act on or for a person to read.
/** The tokens of a command line in the order typed. It is lazy, and throws on reaching a fault, not before.
 * @example for (const token of scan(app)) if (token.kind === "option") console.log(token.key, token.values); */
export function* scan(command: Command, argv: Argv = realArgv(), host?: Partial<Host>): Generator<ScanToken, void> {
  const state = new Scan(command, argv, host, "trace");
  for (let more = true, token = 0; more; ) {
    more = step(state);
    if (!more) scanAll(state); // Only default subcommands are left.
    const [index, end] = [more ? state.began : argv.length, state.fault ? state.faultAt : state.count];
    // The options of one step are the letters of one cluster.
    for (let offset = 0; token < end; ) {
      const { kind, slot, text: name } = roleOf(state, token);
      const start = token++;
      while (state.roles[token]?.kind === "value") token++;
      const values = state.texts.slice(start, token).filter(isString);
      const [text = ""] = values;
      if (kind === "option") yield { kind, key: (slot as Slot).key, name, values, index, offset: offset++ };
      else if (kind === "command") yield { kind, name: text, index };
      else yield kind === "terminator" ? { kind, index } : { kind: "positional", text, index };
    }
    if (state.fault) throw state.fault;
  }
}

/** How each word was read and where each value came from, also for a line that fails. It never prompts.
 * @example console.error(explain(app, ["@args.txt", "-v"])); */
export function explain(command: Command, argv: Argv = realArgv(), host?: Partial<Host>): string {
  const scan = scanAll(new Scan(command, argv, host, "trace"));
  const slots = scan.fault ? [] : slotsAlong(scan.model).filter((slot) => slot.owner === slot && !slot.builtIn);
  // What follows a fault is left out: it may be the value of a mistyped --password.
  const typed = scan.fault ? scan.faultAt : scan.count;
  if (!scan.fault) keepingFault(scan, resolveScan);
  const messages = allMessages(scan);
  const { heading, traceWords, traceValues, error } = messages;
  // After a fault, a source that was not reached might still have filled what looks empty.
  const isSettled = (slot: Slot): boolean => slot.members === NONE && (!scan.fault || hasValue(scan, slot));
  const secrets = secretsIn(scan);
  const shown = scan.texts.map((text) => (text === undefined ? text : secrets.has(text) ? MASK : quote(text)));
  const words = shown.slice(0, typed).map((text, token) => explainToken(scan, messages, token, text));
  const values = slots.filter(isSettled).map((slot) => explainSlot(scan, slot, shown));
  const table = (title: string, rows: Row[]): unknown => rows.length && `${heading(title)}\n${drawTable(rows, 400)}`;
  const fault = scan.fault && `${error} ${scan.fault.message}`;
  return `${present(table(traceWords, words), table(traceValues, values), fault).join("\n\n")}\n`;
}

function showSource(scan: Scan, source: Source | undefined): string {
  if (source?.from === "argv") return `argv[${source.index}]`;
  return source ? placeOf(source) || allMessages(scan).traceDefault : allMessages(scan).traceAbsent;
}

function explainToken(scan: Scan, say: Wording, token: Token, shown: string | undefined): Row {
  const role = roleOf(scan, token);
  const key = role.slot ? dottedKey(role.slot) : "?";
  const readings = { option: say.traceOption(key), command: say.traceCommand, terminator: say.traceTerminator };
  const text = (readings as Record<string, string>)[role.kind] ?? say.traceValue(key);
  return { term: `${showSource(scan, sourceAt(scan, token))}  ${present(role.text, shown).join(" ")}`, text };
}

function explainSlot(scan: Scan, slot: Slot, shown: readonly (string | undefined)[]): Row {
  const source = sourceOfSlot(scan, slot);
  const tokens = tokensOf(scan, slot).slice(hasOneValue(slot) ? -1 : 0);
  const texts = tokens.slice(0, 10).map((token) => shown[token] ?? roleOf(scan, token).text);
  const given = present(...texts, tokens.length > 10 && "...").join(", ");
  const value = source?.from === "default" ? shownDefault(scan, slot) : source && given;
  const key = [...pathOf(slot.model), dottedKey(slot)].join(".");
  return { term: present(key, value).join(" = "), text: showSource(scan, source) };
}

// == Completion =======================================================================================================
// A line that is being typed in, what may come next out. The shell scripts only carry the one here and the other back.
type Candidate = { value: string; description: string };
/** `prefix` is the part of the word ahead of the value, such as "--out=". */
type Offer = { candidates: Candidate[]; files: boolean | "directory"; prefix: string };
const candidateOf = (value: string, text = ""): Candidate => ({ value, description: firstLine(plainText(text)) });
/** The positionals that the next word may go to, depending on how many more follow it. */
const nextPositionals = ({ model, endedBy, placed }: Scan): Slot[] =>
  endedBy === "terminator" && model.passthrough ? [] : takersOf(model, placed);
/** A dry scan has no user to ask, and reads no @file: that may be a pipe, and what is in it is not on the line. */
const HANDS_OFF: Partial<Host> = { interactive: false, readFile: () => refuse("it would be an @file") };
const dryScan = (command: Command, argv: Argv, host?: Partial<Host>): Scan =>
  new Scan(command, argv, fillHost(HANDS_OFF, fillHost(host)), "dry");

/** What fits in place of the last word, and whether paths do. It runs no handler, and no word makes it throw.
 * @example complete(app, ["--level", "d"]) // { candidates: [{ value: "debug", description: "" }], files: false } */
export function complete(command: Command, words: Argv, host?: Partial<Host>): Plain<Omit<Offer, "prefix">> {
  const { candidates, files } = offerFor(dryScan(command, words.slice(0, -1), host), words.at(-1) ?? "");
  return { candidates, files };
}

function offerFor(scan: Scan, word: string): Offer {
  while (step(scan));
  const { model, waiting, endedBy } = scan;
  const isArgFile = model.parser.argFiles && word[0] === "@" && !endedBy && waiting?.slot.max !== 1;
  if (isArgFile) return { candidates: [], files: true, prefix: "@" };
  if (waiting?.needed) return offerValues([waiting.slot], word, "");
  const positionals = (): Slot[] => nextPositionals(scan).filter((slot) => isStillAllowed(scan, slot));
  if (endedBy) return offerValues(positionals(), word, "");
  const commands = offerCommands(scan, word);
  if (scan.inHelp) return { candidates: commands, files: false, prefix: "" };
  // The default subcommand would take whatever its parent cannot place.
  while (enterDefault(scan));
  const models = scan.model.lineage.slice(model.lineage.length - 1);
  const head = namePart(model, word);
  const name = head !== word && models.map((each) => findName(each, head)).find(Boolean);
  if (name) return offerValues(name.rivals ? [] : [name.slot], word, head + model.parser.separator);
  const { candidates, files } = offerValues(waiting ? [waiting.slot] : positionals(), word, "");
  // Options would crowd out what is more likely, so on an empty word they come only when nothing else fits.
  const options = word || !(commands.length || candidates.length || files) ? offerOptions(scan, models, word) : [];
  return { candidates: [...commands, ...candidates, ...options], files: word[0] !== "-" && files, prefix: "" };
}

function offerCommands(scan: Scan, word: string): Candidate[] {
  const { model, host } = scan;
  const keys = [...visibleCommands(model), ...present(!scan.inHelp && hasHelpCommand(model) && "help")];
  const describe = (key: string): string =>
    commandSpec(model, key) ? describeModel(viewOf(childOf(model, key), host)).description : scan.messages.helpCommand;
  const fitting = keys.filter((key) => fold(model, key).startsWith(fold(model, word)));
  return fitting.map((key) => candidateOf(key, describe(key)));
}

function offerOptions(scan: Scan, models: readonly Model[], word: string): Candidate[] {
  const names = models.flatMap((model) => startingWith(model, model.names, word));
  const firsts = names.filter((name) => names.find(({ text }) => text === name.text) === name);
  const allowed = firsts.filter(({ slot }) => isStillAllowed(scan, slot));
  return allowed.map(({ text, slot }) => candidateOf(text, describeSlot(scan, slot).description));
}

function isStillAllowed(scan: Scan, slot: Slot): boolean {
  const isUsedUp = isUsed(scan, slot) && hasOneValue(slot) && !slot.argument.repeats;
  return !isHidden(slot) && (isInRounds(slot) || !(isUsedUp || isShutOut(scan, slot)));
}

function offerValues(slots: readonly Slot[], word: string, prefix: string): Offer {
  const offer: Offer = { candidates: [], files: false, prefix };
  for (const { type, spec, split } of slots.filter((slot) => !slot.spec.secret)) {
    const typed = word.slice(prefix.length);
    const item = (split && typed.split(split).at(-1)) ?? typed;
    for (const each of attempt(() => [...(spec.complete?.(item) ?? type.candidates ?? NONE)]) ?? NONE) {
      const { value, description } = isString(each) ? candidateOf(each) : each;
      if (value.startsWith(item)) offer.candidates.push(candidateOf(word + value.slice(item.length), description));
    }
    offer.files ||= type.files ?? false;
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
  case $files$ahead in
    true@) compopt -o filenames; while IFS= read -r line; do COMPREPLY+=("@$line"); done < <(compgen -f -- "\${2#@}") ;;
    true*) compopt -o default ;;
    directory*) compopt -o dirnames ;;
  esac
}
complete -F FUNCTION NAME`,
  zsh: `#compdef NAME
FUNCTION() {
  local -a lines values shown
  local line before=$compstate[nmatches]
  lines=("\${(@f)$("\${\${(Q)words[1]}/#\\~/$HOME}" --completion zsh -- \\
    "\${(j: :)words[1,CURRENT-1]} $QIPREFIX$PREFIX" 2>/dev/null </dev/null)}")
  for line in "\${(@)lines[3,-1]}"; do values+=("\${line%%$'\\t'*}"); shown+=("\${\${line%$'\\t'}/$'\\t'/  -- }"); done
  compadd -l -d shown -a values
  compset -p \${#lines[2]}
  case $lines[1] in true) _files ;; directory) _files -/ ;; esac
  (( compstate[nmatches] > before ))
}
compdef FUNCTION NAME
if (( $zsh_eval_context[(I)loadautofunc] )); then FUNCTION "$@"; fi`,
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

function respond(command: Command, shell: string, argv: Argv, host: Host): string {
  const [line, replaced = ""] = argv.includes("--") ? argv.slice(argv.indexOf("--") + 1) : [];
  const model = modelOf(command);
  if (!/^\w[\w.+-]*$/.test(model.name)) mistake(model, "shell completion needs a name that a shell can run");
  const fill = (mark: string): string => (mark === "NAME" ? model.name : `_${model.name.replace(/\W/g, "_")}_complete`);
  if (line === undefined) return `${SCRIPTS[shell]?.replace(/NAME|FUNCTION/g, fill)}\n`;
  const { words, last, open } = splitShellLine(shell === "fish" ? line.replace(/\n$/, "") : line, shell);
  const { candidates, files, prefix } = offerFor(dryScan(command, words.slice(1), host), last);
  // Bash replaces only what follows the last "=", ":" or open quote, and inserts a reply as it is.
  const kept = splitShellLine(line.slice(0, line.length - replaced.length), shell).last;
  const reply = ({ value, description }: Candidate): string =>
    shell === "bash" ? escapeForBash(value.slice(kept.length), open) : `${value}\t${printable(description, 100)}`;
  const safe = candidates.filter(({ value }) => printable(value, Infinity) === value);
  return `${[files, prefix, ...safe.map(reply)].join("\n")}\n`;
}

/** Undoes a shell's quoting, and expands nothing. `open` is the quote that the last word has not closed. */
function splitShellLine(line: string, shell: string): { words: string[]; last: string; open: string } {
  const words: string[] = [];
  let [word, start, open] = ["", 0, ""];
  for (let i = 0; i < line.length; i++) {
    const char = line[i] as string;
    const escapable = open === '"' ? '"\\$`' : open && shell === "fish" ? "'\\" : "";
    if (!open && /[ \t\n]/.test(char)) {
      if (i > start) words.push(word);
      [word, start] = ["", i + 1];
    } else if (char === "\\" && (!open || escapable.includes(line[i + 1] ?? "end"))) word += line[++i] ?? "";
    else if (open ? char === open : /["']/.test(char)) open = open ? "" : char;
    else word += char;
  }
  return { words, last: word, open };
}

function escapeForBash(text: string, open: string): string {
  if (!open) return text.replace(/[^\w,./:=@%+\x80-\uffff-]/g, "\\$&");
  const quoted = open === "'" ? text.replace(/'/g, "'\\''") : text.replace(/["\\$`]/g, "\\$&").replace(/!/g, '"\\!"');
  // Bash closes the quote itself, unless the reply seems to have done so.
  return quoted.endsWith(open) ? quoted + open : quoted;
}

// == Manuals ==========================================================================================================
// A description in, roff or Markdown out. Whatever an author wrote stays text in both.
/** How one format writes each kind of block. A heading of level 1 is the program's name. */
interface Format {
  heading(text: string, level: number): string;
  paragraphs(text: string): string;
  code(lines: string): string;
  item(term: string, text: string): string;
}

function manualBlocks(view: View, info: CommandInfo, format: Format): string[] {
  const isRoot = !view.model.parent;
  const { manualSynopsis, manualDescription } = allMessages(view);
  const paragraphs = (text = ""): string => text.trim() && format.paragraphs(plainText(text).trimEnd());
  const heading = (text = ""): string => text && format.heading(plainText(text).replace(/\s*:$/, ""), isRoot ? 2 : 3);
  const item = ({ term, description, notes = [] }: Item): string =>
    format.item(plainText(term), plainText(present(description, ...notes).join(" ")));
  const list = (it: List): string[] => [heading(it.heading), paragraphs(it.intro), it.items.map(item).join("\n")];
  const lists = (section: string): string[] => listsOf(view, info, section).flatMap(list);
  const below = childrenOf(view.model).map((child) => viewOf(child, view.host));
  return present(
    format.heading(info.fullName, isRoot ? 1 : 2),
    isRoot && heading(manualSynopsis),
    format.code(plainText(info.usage.join("\n"))),
    isRoot && (info.header || info.description) && heading(manualDescription),
    ...[info.header, info.description, info.notes.join(" ")].map(paragraphs),
    ...["arguments", "options", "commands"].flatMap(lists),
    info.examples.length && heading(headingOf(view, "examples")),
    ...info.examples.flatMap(({ command, description }) => [paragraphs(description), format.code(plainText(command))]),
    ...lists("exitCodes"),
    paragraphs(info.footer),
    ...info.commands.flatMap((part, i) => (part.hidden ? [] : manualBlocks(below[i] as View, part, format))),
  );
}

/** Roff reads these as its own syntax, or prints them as typographic marks that no shell accepts. */
const ROFF_NAMES: Fields = { "\\": "e", "-": "-", "'": "(aq", '"': "(dq", "`": "(ga", "~": "(ti", "^": "(ha" };

function escapeRoff(text: string): string {
  const code = (char: string): string => `[u${hexOf(char, 4).toUpperCase()}]`;
  const visible = escapeControls(text.replaceAll("\t", "    ")).replace(/ +$/gm, "");
  const escaped = visible.replace(/[\\\-'"`~^]|[^\n -~]/gu, (char) => `\\${ROFF_NAMES[char] ?? code(char)}`);
  return escaped.replace(/^\./gm, "\\&.");
}

/** Keeps the author's lines. One that starts with a space breaks by itself. */
function roffLines(text: string): string {
  const lines = escapeRoff(text).replace(/^\n+|\n+$/g, "");
  return lines.replace(/(?<!\n)\n(?![\n ])/g, "\n.br\n").replace(/\n\n+/g, "\n.sp\n");
}

const ROFF: Format = {
  heading: (text, level) => (level > 1 ? `.S${level > 2 ? "S" : "H"} "${escapeRoff(text.toUpperCase())}"` : ""),
  paragraphs: (text) => `.PP\n${roffLines(text)}`,
  code: (lines) => `.PP\n.nf\n${escapeRoff(lines)}\n.fi`,
  item: (term, text) => present(".TP", `\\fB${escapeRoff(term)}\\fR`, roffLines(text)).join("\n"),
};

/** A man page of the whole tree. `date` is YYYY-MM-DD, today by default.
 * @example writeFileSync("app.1", manPage(app, { date: "2026-03-04" })); */
export function manPage(command: Command, settings: { date?: string; section?: number; locale?: string } = {}): string {
  const { date = new Date().toISOString().slice(0, 10), section = 1, locale = "en" } = settings;
  const view = viewOf(modelOf(command), { locale });
  const info = describeModel(view);
  const texts = [info.name.toUpperCase(), `${info.name} ${info.version}`, info.name, info.description || info.name];
  const [title, source, name, summary] = texts.map((text) => escapeRoff(firstLine(plainText(text))));
  const head = [`.TH "${title}" ${section} "${date}" "${source}"`, ROFF.heading(allMessages(view).manualName, 2)];
  const page = [...head, `${name} \\- ${summary}`, ...manualBlocks(view, info, ROFF), ""].join("\n");
  // A heading starts a paragraph by itself, and mandoc warns of a second start.
  return page.replace(/^(\.S[HS] .*\n)\.PP\n/gm, "$1");
}

function escapeMarkdown(text: string): string {
  const inline = escapeControls(text.replaceAll("\t", "    ")).replace(/[\\`*_[\]<>|&~#$]/g, "\\$&");
  // At the start of a line these would make a list, an underline or a block of code.
  return inline.replace(/^(\d*)([-+=.)])/gm, "$1\\$2").replace(/^ +/gm, (spaces) => "&nbsp;".repeat(spaces.length));
}

/** A fence is longer than any run of backticks inside it. */
const fenceFor = (text: string, shortest: number): string =>
  "`".repeat(Math.max(shortest, ...(text.match(/`+/g) ?? []).map((run) => run.length + 1)));

const MARKDOWN: Format = {
  heading: (text, level) => `${"#".repeat(level)} ${escapeMarkdown(text)}`,
  paragraphs: (text) => escapeMarkdown(text).replace(/(?<=.)\n(?=.)/g, "\\\n"),
  code: (lines) => `${fenceFor(lines, 3)}text\n${lines}\n${fenceFor(lines, 3)}`,
  item(term, text) {
    const code = fenceFor(term, 1) + (term.includes("`") ? ` ${term} ` : term) + fenceFor(term, 1);
    return present(`- ${code}`, MARKDOWN.paragraphs(text).replace(/\n(?=.)/g, "\n  ")).join(": ");
  },
};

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
type Round = Fields & { kind?: string; value?: unknown };
/** The words of one command: its options', and by slot the others. `done` has the ids of the options written. */
type Draft = { model: Model; options: string[]; placed: Map<Slot | undefined, string[]>; done: Set<number> };

/** The inverse of `parse`. Optional keys may be left out, and defaults are. Throws a `RangeError` for values that no
 * command line gives.
 * @example toArgv(app, { values: { wrap: 0, file: "-x" } }) // ["--wrap=0", "--", "-x"] */
export function toArgv<Input>(command: Command<unknown, unknown, Input>, line: NoInfer<Input>): string[] {
  const root = modelOf(command);
  let problem: string | undefined;
  for (const argv of spellLine(root, line as Line, new Set())) {
    const scan = scanAll(dryScan(command, argv));
    if (scan.request || scan.inHelp) scan.fault ??= new UsageError("a word would ask for help");
    if (!scan.fault) keepingFault(scan, () => checkSame(root, line as Line, resolveScan(scan)));
    if (!scan.fault) return argv;
    problem ??= scan.fault.message;
  }
  throw new RangeError(`no command line of '${root.name}' gives these values: ${problem}`);
}

function* spellLine(model: Model, { values = {}, subcommand }: Line, done: Set<number>): Generator<string[]> {
  const draft: Draft = { model, options: [], placed: new Map(), done };
  const stray = Object.keys(values).find((key) => !model.spec.fill && !Object.hasOwn(model.spec.args ?? {}, key));
  const unknown = stray ?? (subcommand && !commandSpec(model, subcommand.name) ? subcommand.name : undefined);
  if (unknown !== undefined) throw new RangeError(`'${fullNameOf(model)}' has nothing called '${unknown}'`);
  for (const slot of model.top) writeSlot(draft, slot, fieldOf(values, slot), false);
  for (const words of arrangements(draft)) {
    const tails = subcommand ? spellLine(childOf(model, subcommand.name), subcommand, new Set(done)) : [[]];
    for (const tail of tails) yield [...words, ...present(subcommand?.name), ...tail];
    // No name can follow a passthrough, but the default subcommand needs none.
    if (subcommand && subcommand.name === model.spec.defaultCommand) yield words;
  }
}

const escapeAt = ({ parser }: Model, word: string): string => (parser.argFiles ? word.replace(/^@./s, "@$&") : word);
/** What an object inherits is no value, and neither is a method of an annotated class. */
const fieldOf = (values: Fields, { key, model }: Slot): unknown =>
  Object.hasOwn(values, key) || (model.spec.fill && typeof values[key] !== "function") ? values[key] : undefined;

function* arrangements({ model, options, placed }: Draft): Generator<string[]> {
  const [extra = [], passed = []] = [placed.get(model.unmatched), placed.get(model.passthrough)];
  const tail = passed.length ? ["--", ...passed] : [];
  const { stopAtPositional } = model.parser;
  const free = (all: Argv): Argv => all.map((text, i) => (stopAtPositional && i ? text : escapeAt(model, text)));
  // Unknown options have to come before "--", and surplus words behind the positionals.
  const surplus = [...extra, ""].findIndex((word) => !looksLikeOption(model, word));
  for (const words of positionalWords(model, placed)) {
    yield [...options, ...free([...words, ...extra]), ...tail];
    if (!words.length && !extra.length) continue;
    yield [...free([...words, ...extra]), ...options, ...tail];
    for (const cut of new Set([surplus, 0])) {
      const ahead = [...extra.slice(0, cut), ...options];
      const behind = [...words, ...extra.slice(cut)];
      if (stopAtPositional) yield [...ahead, ...free(behind), ...passed];
      if (!model.passthrough) yield [...ahead, "--", ...behind];
    }
  }
}

/** Defaults are left out at first. A later word may need them as fillers, so they come back one by one. */
function* positionalWords({ positionals }: Model, placed: Draft["placed"]): Generator<string[]> {
  const defaults = positionals.filter((slot) => isSame(placed.get(slot) ?? [], textsOf(slot, slot.spec.default)));
  for (let fillers = 0; fillers <= defaults.length; fillers++) {
    const words: string[] = [];
    for (const slot of positionals.filter((slot) => defaults.indexOf(slot) < fillers)) {
      const first = slot.spec.index === undefined ? words.length : slot.first;
      for (const [i, text] of (placed.get(slot) ?? []).entries()) words[first + i] = text;
    }
    yield words.flat();
  }
}

/** `force` writes even a default, as a group needs one member on the line to be there at all. */
function writeSlot(draft: Draft, slot: Slot, value: unknown, force: boolean): void {
  if (value === undefined && slot.kind === "positional") draft.placed.set(slot, textsOf(slot, slot.spec.default));
  if (value === undefined || (draft.done.has(slot.id) && slot.owner !== slot)) return;
  const rounds = slot.members === NONE ? undefined : ([value].flat() as Round[]);
  if (rounds) for (const [i, round] of rounds.entries()) writeRound(draft, slot, round, [rounds[i - 1], rounds[i + 1]]);
  else if (slot.names === NONE) draft.placed.set(slot, textsOf(slot, value));
  else if (force || slot.required || !isSame(value, absentValue(slot))) {
    for (const word of optionWords(draft.model, slot, value)) draft.options.push(word);
    draft.done.add(slot.id);
  }
}

/** Only a one-value member that repeats starts a new round, so a round has to share one with each neighbour. */
function writeRound(draft: Draft, group: Slot, round: Round, neighbours: (Round | undefined)[]): void {
  const values = group.kind === "oneOf" ? { [`${round.kind}`]: round.value } : round;
  const count = (): number => [...draft.placed.values()].reduce((sum, it) => sum + it.length, draft.options.length);
  const start = count();
  const [lead, link] = neighbours.map((other = {}) => sharedMember(group, [round, other]));
  const members = new Set([lead ?? link ?? NONE, group.members].flat());
  for (const each of members) writeSlot(draft, each, fieldOf(values, each), each === lead || each === link);
  if (group.kind === "mixin") return;
  for (const each of members) if (count() === start) writeSlot(draft, each, fieldOf(values, each), true);
}

function sharedMember({ members }: Slot, rounds: Round[]): Slot | undefined {
  const isIn = (slot: Slot, unless: unknown): boolean => rounds.every((it) => (fieldOf(it, slot) ?? unless) !== unless);
  const shared = members.filter((slot) => leavesOf(slot).some(hasOneValue) && isIn(slot, null));
  return shared.find((slot) => isIn(slot, absentValue(slot))) ?? shared[0];
}

/** The texts of a value. With `split`, its items are joined in one; an empty text gives none, so it fills an arity. */
function textsOf(slot: Slot, value: unknown): string[] {
  const { split, kind, shape, min, max } = slot;
  const texts = value === undefined ? [] : formatItems(slot, value);
  // A map with too few entries for its arity says one again, which changes nothing.
  while (shape === "map" && !split && texts.length < Math.ceil(texts.length / max) * min) texts.push(`${texts[0]}`);
  const joiner = isString(split) ? split : split && [...", ;:|/"].find((mark) => `a${mark}b`.split(split).length === 2);
  if (!joiner || value === undefined || (!texts.length && kind === "positional" && !min)) return texts;
  return [texts.join(joiner), ...Array(Math.max(min - 1, 0)).fill("")];
}

function optionWords(model: Model, slot: Slot, value: unknown): string[] {
  const { spec, names, type } = slot;
  const name = longestName(names);
  const attach = (text: string): string => name + model.parser.separator + text;
  if (slot.kind === "flag" && value === null) return [];
  if (slot.kind === "counter") return Array.from({ length: value as number }, () => names.find(isShort) ?? name);
  if (slot.kind === "flag") return [value ? name : spec.negatable && name[1] === "-" ? negate(name) : attach("false")];
  const texts = textsOf(slot, value);
  if (spec.consume && slot.max > 1) return [name, ...texts.map((text) => escapeAt(model, text))];
  if (!texts.length) return slot.min || spec.fallback !== undefined ? [] : [name];
  const fallback = spec.fallback === undefined ? undefined : formatWith(type, spec.fallback);
  return appearancesOf(model, slot, texts).flatMap(([first = "", ...more]) => {
    // "-o=" is not an empty value, and the fallback may be one that cannot be typed.
    const attaches = first !== "" || !isShort(name);
    const readBack = (): unknown => [type.parse(first, { host: REAL_HOST, messages: CORE })];
    if (first === fallback && !more.length && !(attaches && attempt(readBack))) return [name];
    return [...(attaches ? [attach(first)] : [name, first]), ...more.map((text) => escapeAt(model, text))];
  });
}

/** Cuts texts into appearances that the arity allows, so that each text that looks like an option is attached. */
function appearancesOf(model: Model, slot: Slot, texts: readonly string[]): string[][] {
  // In a oneOf with `multiple`, a second appearance would be a second round.
  if (slot.group?.kind === "oneOf" && slot.group.shape === "list") return [[...texts]];
  const least = slot.min || 1;
  // From the last text back: where an appearance that starts at each can end, and leave the rest writable too.
  const ends = new Map([[texts.length, texts.length]]);
  for (let start = texts.length - 1; start >= 0; start--) {
    for (let size = 1; size <= Math.min(slot.max, 2 * least - 1) && !ends.has(start); size++) {
      if (size > 1 && !canBeValue(model, slot, texts[start + size - 1] ?? "", size <= least)) break;
      if (size >= least && ends.has(start + size)) ends.set(start, start + size);
    }
  }
  const starts: number[] = [];
  for (let start = 0; start < texts.length; start = ends.get(start) ?? texts.length) starts.push(start);
  return starts.map((start) => texts.slice(start, ends.get(start)));
}

function checkSame(model: Model, { values = {}, subcommand }: Line, result: AnyResult): void {
  for (const slot of model.top) {
    const [wanted, parsed] = [fieldOf(values, slot), result.values[slot.key]];
    // Left out, it should be as if not given; but a shared global may have been given in another command.
    const isShared = leavesOf(slot).some(({ spec }) => spec.global);
    if (wanted === undefined && (isShared || slot.kind === "mixin")) continue;
    const fits = isSame(wanted === undefined ? absentValue(slot) : wanted, parsed);
    if (!fits) refuse(`${mention(viewOf(model, { locale: "en" }), slot)} would be read back as another value`);
  }
  const name = subcommand?.name ?? model.spec.defaultCommand;
  if (result.subcommand?.name !== name) refuse("another subcommand would be chosen");
  if (name && result.subcommand) checkSame(childOf(model, name), subcommand ?? {}, result.subcommand);
}

/** Whether a parsed value has all that the wanted one has. A key that is left out matches anything. */
function isSame(wanted: unknown, parsed: unknown): boolean {
  if (typeof wanted !== "object" || typeof parsed !== "object" || !wanted || !parsed) return wanted === parsed;
  if (Symbol.iterator in wanted && Symbol.iterator in parsed) {
    const [left, right] = [[...(wanted as unknown[])], [...(parsed as unknown[])]];
    return left.length === right.length && left.every((item, i) => isSame(item, right[i]));
  }
  // These keep their content out of their keys.
  if (wanted instanceof Date) return wanted.getTime() === Number(parsed);
  if (wanted instanceof RegExp || wanted instanceof runtime.URL) return String(wanted) === String(parsed);
  return Object.entries(wanted).every(([key, item]) => item === undefined || isSame(item, (parsed as Fields)[key]));
}

// == Classes ==========================================================================================================
// Annotated classes in, ordinary arguments out. `@arg` only keeps a list for each instance.
/** `initial` is a field's first value. It is kept, since a factory may return the same object again. */
type Binding = { argument: Argument; order: number; kind: string; access: Access; initial?: [unknown] };
type Access = { get(target: object): unknown; set(target: object, value: unknown): void };
type Bound = { argument: Argument; store(value: unknown, isGiven: (key: string) => boolean): void };
type Maker<T> = (new () => T) | (() => T);
/** What the compiler passes for a member that can hold a `Value`, or for a method that can take an `Each`. */
type Member<Value, Each> = Holder<Exclude<Value, undefined>> | { kind: "method"; access: { get: Getter<Each> } };
type Holder<Value> = { kind: "field" | "accessor" | "setter"; access: { set: (target: never, value: Value) => void } };
type Getter<Each> = (target: never) => (value: Each) => unknown;
const bindings = /* @__PURE__ */ new WeakMap<object, Map<string, Binding>>();
/** Methods register before fields, so the order of the source is kept by counting. */
let decorated = 0;

/** Binds an argument to a field, a setter or a method of a class. A method is called at each appearance.
 * @example class Tool { @arg(option("-n", { type: integer() })) count = 1; } */
export function arg<V, E>(argument: Argument<V, unknown, E>): (target: unknown, member: NoInfer<Member<V, E>>) => void {
  const order = decorated++;
  return (_, member) => {
    if (!member?.kind) throw new SpecError("@arg is a standard decorator: turn experimentalDecorators off");
    const context = member as unknown as ClassFieldDecoratorContext<object>;
    if (context.static || !isString(context.name)) throw new SpecError("@arg needs a named member that is not static");
    const key = context.name.replace(/^#/, "");
    const binding = { argument, order, kind: member.kind, access: context.access };
    function register(this: object, value?: unknown): unknown {
      bindings.set(this, (bindings.get(this) ?? new Map()).set(key, { ...binding }));
      return value;
    }
    // Deno may never run what a field passes to `addInitializer`, so a field registers as it gets its first value.
    return member.kind === "field" ? register : void context.addInitializer(register);
  };
}

/** The arguments of another annotated class, with an instance of it as the value.
 * @example class Tool { @arg(mixin(Logging)) logging!: Logging; } */
export function mixin<T extends object>(maker: Maker<T>): Argument<T, Partial<T> | undefined, T> {
  return Note.attach(declare("mixin", "", {}, {}), maker);
}

/** A command whose `values` is a new instance of an annotated class. Its method `run(context)` is the handler.
 * @example await run(fromClass(() => new Tool(database), { name: "tool" })); */
export function fromClass<T extends object, C extends Commands = NoKeys>(
  maker: Maker<T>,
  settings: { commands?: C } & CommandSettings<NoInfer<T>, NoInfer<keyof C & string>> = {},
): NoInfer<Command<T, SubcommandOf<C>, LineOf<Partial<T>, C>>> {
  return { spec: settings, instantiate: () => ({ ...settings, ...instantiate(maker) }) };
}

function instantiate(maker: Maker<object>): { args: Arguments; fill: Fill; run?: Handler<unknown> } {
  // An arrow function has no prototype, and `new` on any other factory gives what it returns.
  const target: Fields = maker.prototype ? new (maker as new () => Fields)() : (maker as () => Fields)();
  const members = [...(bindings.get(target) ?? NONE)].sort(([, a], [, b]) => a.order - b.order);
  const bound = members.map(([key, binding]) => ({ key, ...bindMember(target, binding) }));
  const args = Object.fromEntries(bound.map(({ key, argument }) => [key, argument]));
  const fill: Fill = (values, isGiven) => {
    for (const { key, store } of bound) store(values[key], (inner) => isGiven(present(key, inner).join(".")));
    return target;
  };
  const { run } = target;
  return typeof run === "function" ? { args, fill, run: (_, context) => run.call(target, context) } : { args, fill };
}

/** The argument for one member of one instance, and the way to store its value there. */
function bindMember(target: object, binding: Binding): Bound {
  const { argument: origin, kind, access } = binding;
  const spec: Settings = origin.spec;
  // For a #private member, Deno's `access` wants the instance as `this`, and not as the first parameter.
  const get = (): unknown => access.get.call(target, target);
  const set = (value: unknown): void => Reflect.apply(access.set, target, [target, value].slice(-access.set.length));
  const put = kind === "method" ? (value: unknown): void => Reflect.apply(get() as () => void, target, [value]) : set;
  if (origin.kind === "mixin") {
    const { args, fill } = instantiate(Note.on(origin) as Maker<object>);
    return { argument: { ...origin, members: args }, store: (values, given) => put(fill(values as Fields, given)) };
  }
  if (kind === "setter" || kind === "method") return bindCall(origin, put, kind === "method" && origin.names !== "");
  binding.initial ??= [get()];
  const initial = spec.required || spec.default !== undefined ? spec.default : binding.initial[0];
  return { argument: { ...origin, origin, spec: { ...spec, default: initial } }, store: put };
}

/** With `repeats`, each appearance is a call. If there is none, a value from elsewhere or a default still makes one. */
function bindCall(origin: Argument, call: (value: unknown) => void, repeats: boolean): Bound {
  const spec: Settings = origin.spec;
  let isCalled = false;
  const onMatch = (value: unknown): void => {
    isCalled = true;
    spec.onMatch?.(value);
    call(value);
  };
  const store: Bound["store"] = (value, isGiven) => {
    if (isCalled || (!isGiven("") && spec.default === undefined)) return;
    const isOneByOne = repeats && !spec.split && !spec.arity && (spec.multiple || value instanceof Map);
    for (const each of isOneByOne ? (value as unknown[]) : [value]) call(each);
  };
  return { argument: { ...origin, origin, repeats, spec: repeats ? { ...spec, onMatch } : spec }, store };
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
