/* argparse.ts 1.1.0: a typed command-line parser in one file, under the MIT licence below.
 *
 * Copy this file into your tree and import it. It runs on Node 20.16+, Deno 2 and Bun, and needs
 * TypeScript 5.4+. It comes from the repository of the package "argparse-single", which is on no
 * registry. That has the manual, and a command that upgrades a copy or merges your edits into it.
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
 *       console.log(`${loud ? "HELLO" : "Hello"}, ${name}${"!".repeat(times)}`);
 *     },
 *   }));
 *
 * Contents. Each section starts by saying what it does, and uses only those above it. Search for
 * "== Name" to jump. Any of the extras can be deleted, with no other edit.
 *
 *   The basics: Messages, Public types, Inference, Helpers, Shown text, Errors, Host, Paths
 *   Defining:   Converters, Spec, Model, Slots, Commands, Language
 *   Reading:    Files, Words, Meanings, Tokens, Conversion, Groups, Sharing, Refusals, Scanner
 *   Resolving:  Sources, Secrets, Values
 *   Showing:    Description, Layout, Help
 *   Running:    Checks, Entry points
 *   Extras:     Providers, Traces, Completion, Manuals, Way back, Classes, Schemas
 *
 * Terms: a *word* is an entry of argv or of an @file. An *argument* is what an author declares,
 * and a *slot* is its checked form. A *token* is a word, or a part of one, once the scanner knows
 * its *role*. A *round* is one use of a group. A *fault* is the user's error, and a *mistake* is
 * the author's.
 */

/* MIT License. Copyright (c) 2026 The argparse.ts authors
 *
 * Permission is hereby granted, free of charge, to any person obtaining a copy of this software and
 * associated documentation files (the "Software"), to deal in the Software without restriction,
 * including without limitation the rights to use, copy, modify, merge, publish, distribute,
 * sublicense, and/or sell copies of the Software, and to permit persons to whom the Software is
 * furnished to do so, subject to the following conditions:
 *
 * The above copyright notice and this permission notice shall be included in all copies or
 * substantial portions of the Software.
 *
 * THE SOFTWARE IS PROVIDED "AS IS", WITHOUT WARRANTY OF ANY KIND, EXPRESS OR IMPLIED, INCLUDING BUT
 * NOT LIMITED TO THE WARRANTIES OF MERCHANTABILITY, FITNESS FOR A PARTICULAR PURPOSE AND
 * NONINFRINGEMENT. IN NO EVENT SHALL THE AUTHORS OR COPYRIGHT HOLDERS BE LIABLE FOR ANY CLAIM,
 * DAMAGES OR OTHER LIABILITY, WHETHER IN AN ACTION OF CONTRACT, TORT OR OTHERWISE, ARISING FROM,
 * OUT OF OR IN CONNECTION WITH THE SOFTWARE OR THE USE OR OTHER DEALINGS IN THE SOFTWARE.
 */

/// <reference lib="es2022" />

// == Messages =====================================================================================
// Every word that the parser says to a user. What the user typed arrives here already quoted and
// made safe. The tables behind the first are apart so that a bundler can drop the unused ones.

const CORE_MESSAGES = {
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
  argFileArgument: "Read more arguments from this file",
  defaultOptions: (name: string): string => `Options of the default command, ${name}`,
  defaultNote: (value: string): string => `[default: ${value}]`,
  choicesNote: (choices: string): string => `[choices: ${choices}]`,
  envNote: (variable: string): string => `[env: ${variable}]`,
  aliasesNote: (aliases: string): string => `[aliases: ${aliases}]`,
  requiredNote: "[required]",
  deprecatedNote: (advice: string): string => (advice ? `[deprecated: ${advice}]` : "[deprecated]"),
  defaultCommandNote: "[default]",

  // Faults in a command line
  error: "error:",
  warning: "warning:",
  tip: "tip:",
  seeHelp: (line: string): string => `Run '${line}' for more.`,
  didYouMean: (word: string): string => `did you mean ${word}?`,
  deprecated: (name: string, advice: string): string =>
    advice ? `${name} is deprecated: ${advice}` : `${name} is deprecated`,
  unknownOption: (name: string): string => `unknown option ${name}`,
  wrongDash: (name: string, dash: string): string =>
    `unknown option ${name}: it starts with the dash ${dash}, not '-'`,
  belongsBefore: (name: string, subcommand: string): string => `${name} goes before ${subcommand}`,
  invisibleStart: (name: string, code: string): string =>
    `unknown option ${name}: it starts with the invisible character ${code}`,
  belongsAfter: (name: string, subcommand: string): string => `${name} goes after ${subcommand}`,
  leadingTerminator: "the '--' at the start ends all options and commands; leave it out",
  passOn: (word: string): string => `to pass ${word} on, put '--' before it`,
  setVariable: (name: string, variable: string): string => `${name} can also be set by ${variable}`,
  unknownCommand: (name: string): string => `unknown command ${name}`,
  ambiguous: (word: string, candidates: string): string =>
    `${word} is ambiguous: it could be ${candidates}`,
  missingValue: (name: string, count: number): string =>
    `${name} needs ${count > 1 ? `${count} values` : "a value"}`,
  attachValue: (example: string): string =>
    `to give a value that looks like an option, write ${example}`,
  unexpectedValue: (name: string): string => `${name} takes no value`,
  wrongCount: (name: string, count: number): string =>
    `${name} cannot take ${count} value${count === 1 ? "" : "s"}`,
  invalidValue: (text: string, name: string, reason: string): string =>
    `invalid value ${text} for ${name}: ${reason}`,
  invalidSecret: (name: string): string =>
    `invalid value for ${name} (a secret, so it is not shown)`,
  refused: (name: string, reason: string): string => `invalid value for ${name}: ${reason}`,
  repeatedOption: (name: string): string => `${name} can be given only once`,
  missingRequired: (names: string): string => `missing required ${names}`,
  missingCommand: (names: string): string => `missing command: expected one of ${names}`,
  unexpectedArgument: (word: string): string => `unexpected argument ${word}`,
  conflict: (name: string, other: string): string => `${name} cannot be used with ${other}`,
  envDenied: (permission: string): string =>
    `the environment could not be read; run Deno with ${permission}`,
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
  loneBackslash: "the line ends in a lone backslash, but lines are not continued here",
  dropBackslash: 'remove it, or write "\\\\" for a word that is one backslash',
  curlyQuote: (mark: string): string => `the curly quote ${mark} does not hold words together`,
  useStraightQuotes: 'write " in its place, or put the whole text in straight quotes',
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

const CONVERTER_MESSAGES = {
  expectedPattern: (pattern: string): string => `expected text that matches ${pattern}`,
  expectedChar: "expected one character, such as x",
  expectedDecimal: "expected a decimal number, such as 19.99",
  expectedDate: "expected an ISO 8601 date that exists, such as 2026-03-04 or 2026-03-04T10:30:00Z",
  expectedTime: "expected a time of day, such as 14:30 or 14:30:15",
  expectedDuration: "expected a duration, such as 1h30m, 250ms or PT1H",
  addUnit: (examples: string): string => `add a unit, as in ${examples}`,
  inexactJson: "it holds a number that is too large to keep exactly; write that as a string",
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
  expectedKeyValue: (assignment: string): string =>
    `expected a key and a value, such as name${assignment}value`,
};

const CONFIG_MESSAGES = {
  otherFormat: "write it as JSON, .properties or .env",
  looksLike: (format: string): string => `this looks like ${format}, which is not read here`,
  notEntries: "expected named entries at the top of the file",
  noSection: (section: string): string => `there is no section ${section}`,
  continuedLine: "the line ends in a backslash, but lines of this file are not continued",
  badEscape: "a \\u escape needs four hexadecimal digits",
  badVariable: "expected NAME=value",
  behindQuote: (mark: string): string =>
    `there is more behind the closing ${mark}, which a backslash does not escape`,
  jsonComment: "the end of the comment",
  entryBelongs: (entry: string): string =>
    `its place is ${entry}, counted from the top of the file`,
  badJson: (expected: string): string => `broken JSON: expected ${expected}`,
  jsonValue: "a value",
  jsonKey: "a key in double quotes",
  jsonString: "a string that closes on its line, with each backslash doubled",
  jsonEnd: "the end of the file",
  badProperty: "expected 'key = value' or 'key: value'",
  unicodeEscape:
    "backslashes are literal here, so a \\u escape is ambiguous; write the character itself",
  unknownEntry: (entry: string): string => `unknown entry ${entry}`,
  ambiguousEntry: (entry: string): string => `the entry ${entry} names more than one argument`,
  repeatedEntry: (entry: string): string => `the entry ${entry} is set twice`,
  roundedEntry: (entry: string): string =>
    `the entry ${entry} holds a number that is too large to keep exactly; write that as a string`,
  badEntry: (entry: string): string => `the entry ${entry} cannot hold this kind of value`,
};

const REPORT_MESSAGES = {
  manualName: "Name",
  manualSynopsis: "Synopsis",
  manualDescription: "Description",
  traceWords: "Words",
  traceValues: "Values",
  traceFiles: "Config files",
  traceRead: "read",
  traceNoFile: "not there",
  traceNoSection: "without the section",
  traceOption: (name: string): string => `option ${name}`,
  traceValue: (name: string): string => `value of ${name}`,
  traceCommand: "subcommand",
  traceTerminator: "end of options",
  traceDefault: "default",
  traceAbsent: "not given",
};

type CoreMessages = typeof CORE_MESSAGES;

/** Any of the built-in words, by key, for a catalogue in `locales`. All are optional, so that more
 * can be added.
 * @example const french: Messages = { usage: "Utilisation", tip: "conseil :" }; */
export type Messages = Partial<
  CoreMessages & typeof CONVERTER_MESSAGES & typeof CONFIG_MESSAGES & typeof REPORT_MESSAGES
>;

/** One of the other tables in the user's language, since `messages` holds all of a catalogue. */
function withMessages<Table>(table: Table, messages: CoreMessages): Table & CoreMessages {
  return { ...table, ...messages };
}

// == Public types =================================================================================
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
  /** An absolute path. */
  workingFolder?(): string;
  /** The user's, if there is one. */
  homeFolder?(): string | undefined;
}

/** Where a value or a fault came from. `index` counts words of argv from 0, and `line` counts from
 * 1.
 * @example { from: "file", path: "args.txt", line: 3 } */
export type Source =
  | { readonly from: "argv"; readonly index: number }
  | { readonly from: "file"; readonly path: string; readonly line: number }
  | { readonly from: "env" | "provider"; readonly name: string }
  | { readonly from: "prompt" | "default" };

/** The host, and the words of the user's language. Reading `messages` may read the locale, so do it
 * only to refuse. */
interface Surroundings {
  readonly host: Host;
  readonly messages: CoreMessages;
  /** For a text from a config file: that file's folder. */
  readonly folder?: string;
}

/** Turns text into a value, and throws to refuse it. The built-in converters have this same shape.
 * @example const hex: Converter<number> = { parse: (text) => Number(`0x${text}`) }; */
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
  /** The JSON Schema of its value in a config file. If that is an object or an array, `parse` gets
   * its JSON. */
  readonly schema?: object;
  /** Only `keyValue()` has one. Its values make a Map, so it must not pass for a plain
   * converter. */
  readonly assignment?: string & NoInfer<T>;
}

/** What `keyValue()` returns. "~map" is for the compiler, which infers `Pairs` from it. */
interface PairConverter<Entry, Pairs = true> extends Omit<Converter<Entry>, "assignment"> {
  readonly assignment: string;
  readonly "~map"?: Pairs;
}

/** The part of Standard Schema (zod, valibot, arktype) that is needed here. */
type Schema<T> = {
  "~standard": { validate: (text: unknown) => unknown; types?: { output: T } | undefined };
};

/** `"~standard"?: never` keeps a schema that also has a `parse` method from being typed as a
 * converter. */
type ValueType<T, Pairs = true> =
  | Schema<T>
  | ((Converter<T> | PairConverter<T, Pairs> | ((text: string) => T)) & {
      readonly "~standard"?: never;
    });

/** A count or a place, or a range of them: 2, "0..1", "1..*", or "*" for "0..*". */
type Range = number | "*" | `${number}` | `${number}..${number | "*"}`;

/** What cuts a text into items. */
type Splitter = string | RegExp | ((text: string) => readonly string[]);

/** What `consume` reads from. `push` puts words in front of those that are left. */
type WordReader = {
  peek(): string | undefined;
  next(): string | undefined;
  push(...words: string[]): void;
};

// biome-ignore lint/suspicious/noConfusingVoidType: a function with no `return` gives void
type Nothing = undefined | void;

/** `descriptionKey` finds the description in `locales`. By default it is the path and key:
 * "remote.add.url". */
type Described = { description?: string; descriptionKey?: string; hidden?: boolean };

type Suggestions = readonly (string | { value: string; description?: string })[];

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
  /** Warns when it is used. A text says what to use instead, and a record does so for some of an
   * option's names: `{ "--old": "use --new" }`. */
  deprecated?: boolean | string | Readonly<Record<string, string | true>>;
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
type FlagSettings<Default> = NamedSettings<boolean> & {
  default?: Default;
  required?: boolean;
  negatable?: boolean;
};

/** Settings of options and positionals. Each one that changes the value's type has a type
 * parameter. */
interface ValueSettings<T, Pairs, Default, Needed, Many, Arity, Split> {
  /** A converter, a function that throws to refuse, or a Standard Schema. */
  type?: ValueType<T, Pairs>;
  /** The value when none is given. Given values replace it. */
  default?: Default;
  required?: Needed;
  /** Gives a list. An option then takes one value each time it appears. */
  multiple?: Many;
  /** Values per appearance: 2, "0..1", "1..3", "1..*". */
  arity?: Arity;
  /** Cuts each value into the items of a list. */
  split?: Split | ((text: string) => readonly string[]);
  /** Asks for the value when the option is given bare, or when it is required and missing on a
   * terminal. */
  prompt?: boolean | string;
  /** Turns echo off at the prompt, and keeps the value out of errors, traces and help. */
  secret?: boolean;
  /** Candidates for shell completion. `valueOf` gives another argument's value so far. Only `run`
   * awaits a promise. */
  complete?(
    prefix: string,
    line: { valueOf(key: string): unknown },
  ): Suggestions | PromiseLike<Suggestions>;
}

/** What stands for "given bare" or "not given" beside values of any type. */
type Marker = boolean | null;

interface OptionSettings<Fallback, Value, Each> extends NamedSettings<Value, Each> {
  /** Makes the value optional, and is the value when the option is given bare. */
  fallback?: Fallback;
  /** An optional value counts only in the same word: `--color=never`. */
  attached?: boolean;
  /** The value may be any word. With "unknown", it may be any but a known option or `--`. */
  hyphenValues?: boolean | "unknown";
  /** Whether it may repeat, so that the last wins. By default the parser's setting decides. */
  overwrite?: boolean;
  /** Reads the option's values itself and returns their texts, or `undefined` to let the usual
   * reading go on. */
  consume?(words: WordReader): readonly string[] | undefined;
}

interface PositionalSettings<Index, Value, Each> extends RowSettings<Value> {
  /** Its place among the positional words: 0, "1..2", "2..*". */
  index?: Index;
  /** The environment variable to read when the command line gives no value. */
  env?: string;
  /** Takes a dashed word, unless it is a known option or `--`. */
  hyphenValues?: "unknown";
  /** Called for each word, as it is scanned. May throw an `ExitRequest`. */
  onMatch?(value: Each): void;
}

interface PassthroughSettings<Needed> extends RowSettings<string[]> {
  /** Needs no `--`: it also starts at the first word that the command cannot place. */
  fromUnknown?: boolean;
  required?: Needed;
}

/** `multiple` gives a list of rounds. One starts when a one-value member repeats or, in a `oneOf`,
 * at each member. */
type GroupSettings<Value, Needed, Many> = CommonSettings<Many extends true ? Value[] : Value> & {
  required?: Needed;
  multiple?: Many;
};

type AnyValueSettings = ValueSettings<unknown, true, unknown, boolean, boolean, Range, Splitter>;

type AllOfOption = AnyValueSettings & OptionSettings<unknown, unknown, unknown>;

type AllOfPositional = AnyValueSettings & PositionalSettings<Range, unknown, unknown>;

/** All the settings at once, as the code sees them when their types have done their work. A new
 * setting goes in one of the interfaces above, and is then `slot.spec.name` everywhere below. */
type Settings = AllOfOption &
  Pick<AllOfPositional, "index"> &
  Pick<PassthroughSettings<boolean>, "fromUnknown"> & { negatable?: boolean };

type Kind =
  | "flag"
  | "counter"
  | "option"
  | "positional"
  | "passthrough"
  | "unmatched"
  | "group"
  | "oneOf"
  | "mixin";

/** One argument, from `flag`, `option` or another constructor. `Input` is what `toArgv` takes for
 * it, and `Each` is the value of one appearance. Its fields are private, and "~types" is for the
 * compiler.
 * @example const port: Argument<number> = option("--port", { type: integer(), default: 80 }); */
export interface Argument<Value = unknown, Input = unknown, Each = unknown> {
  readonly kind: Kind;
  readonly names: string;
  readonly spec: object;
  readonly members: Arguments | undefined;
  /** From an annotated class: the argument that this one was made from, and whether a method takes
   * each repeat. */
  readonly origin?: Argument;
  readonly repeats?: boolean;
  /** Set by `mixin`: the argument again with its class's members, and how they become an
   * instance. */
  readonly expand?: () => Argument;
  readonly fill?: Fill;
  readonly "~types"?: { readonly value: Value; readonly input: Input; readonly each: Each };
}

/** A command, from `command` or `fromClass`. `Input` is what `toArgv` takes. Its fields are
 * private.
 * @example const app: Command<{ all: boolean }> = command({ args: { all: flag("-a") } }); */
export interface Command<Values = unknown, Subcommand = unknown, Input = unknown> {
  readonly spec: object;
  /** Set by `fromClass`: the settings again, with the arguments and the handler of a new
   * instance. */
  readonly instantiate?: () => object;
  readonly "~types"?: {
    readonly values: Values;
    readonly subcommand: Subcommand;
    readonly input: Input;
  };
}

type Arguments = { readonly [key: string]: Argument };

type Commands = { readonly [name: string]: Command };

type Fields = Record<string, unknown>;

/** Stores values in an instance of an annotated class. `given` is a `Given`, which stands below. */
type Fill = (values: Fields, given: object) => Fields;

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

/** What kind of fault a `UsageError` reports.
 * @example if (error.code === "unknown-command") runPlugin(); */
export type ErrorCode =
  | "unknown-option"
  | "unknown-command"
  | "ambiguous"
  | "unexpected-argument"
  | "repeated-option"
  | "missing-value"
  | "unexpected-value"
  | "invalid-value"
  | "missing-required"
  | "missing-command"
  | "conflict"
  | "bad-file"
  | "limit";

/** What a `UsageError` says. */
interface ErrorData {
  readonly code: ErrorCode;
  readonly message: string;
  readonly tip: string | undefined;
  readonly path: readonly string[];
  readonly source: Source | undefined;
}

/** A `UsageError`, whose class stands below. */
type AnyUsageError = Error & ErrorData & { readonly name: "UsageError"; toJSON(): ErrorData };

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

type AnyResult = { name: string; values: Fields; subcommand: AnyResult | undefined };

type Handler<Values> = (values: Values, context: Context) => unknown;

type ArgFileSettings = { format?: "words" | "lines"; encoding?: string };

type Argv = readonly string[];

/** `path` leads from the command that lists the provider to the argument's command. */
type Query = {
  readonly key: string;
  readonly names: readonly string[];
  readonly path: readonly string[];
};

/** The long form says where the texts came from, and with `split: false` that they are items
 * already. */
type LongAnswer = {
  readonly texts: readonly string[];
  readonly name: string;
  readonly split?: boolean;
  /** Where a relative path among the texts starts. */
  readonly folder?: string | undefined;
};

type Answer = string | readonly string[] | LongAnswer | undefined;

type LookUp = (query: Query) => Answer;

/** `valueOf` gives an argument's value from the command line, `env`, the providers before this one
 * or its default. */
type LoadContext = Surroundings & { readonly command: Command; valueOf(key: string): unknown };

/** A source of values: a look-up, or a named loader that makes one for each parse.
 * @example const saved: Provider = ({ key }) => preferences.get(key); */
export type Provider = LookUp | { readonly name: string; load(context: LoadContext): LookUp };

type Catalogue = { messages?: Messages; descriptions?: Readonly<Record<string, string>> };

type Completion = {
  option: Argument;
  /** The script or the answer, and the whole answer if a `complete` has made a promise. */
  respond(
    definition: Command,
    shell: string,
    argv: Argv,
    host: Host,
  ): { text: string; later?: Promise<string> };
};

interface CommandSettings<Values = unknown, Names = string> extends Described {
  /** The program's name; by default the script's. A subcommand is named by its key in
   * `commands`. */
  name?: string;
  aliases?: readonly string[];
  /** Adds `-V, --version`. */
  version?: string | (() => string);
  deprecated?: boolean | string;
  /** Lists it under a heading of its own in its parent's help. */
  heading?: string;
  /** Its place in that list: lower comes first, and the default is 0. */
  order?: number;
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
  /** Returns the text to print for a usage error, in place of the `standard` one. Passes down. */
  formatError?(error: AnyUsageError, standard: string): string | Nothing;
  /** `false` removes `--help` and the `help` command. */
  help?: HelpSettings | false;
  /** Translations, by language tag. */
  locales?: Readonly<Record<string, Catalogue>>;
  /** `shellCompletion()`, on the root. */
  completion?: Completion;
}

type Heading =
  "usage" | "arguments" | "options" | "globalOptions" | "commands" | "examples" | "exitCodes";

type Section = Exclude<Heading, "globalOptions"> | "header" | "description" | "footer";

type ThemeRole = "heading" | "name" | "label" | "note" | "error" | "warning" | "tip";

type Row = { term: string; text: string };

type RowWriter = (argument: ArgumentInfo, standard: Row, layout: Layout) => Row | string;

/** How help looks. All but its texts pass down to subcommands.
 * @example command({ help: { sort: true, theme: { heading: "bold,green" } } }) */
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
  sections?: readonly (Section | ((info: CommandInfo, layout: Layout) => string))[];
}

/** The tools that help is drawn with, for an author's own rows and sections.
 * @example help: { sections: [(command, layout) => layout.wrap(command.description, 4)] } */
export interface Layout {
  readonly columns: number;
  /** Wraps to the columns, behind `indent` spaces. */
  wrap(text: string, indent?: number): string;
  /** Two aligned columns. A string is a finished row. */
  table(rows: readonly (Row | string)[]): string;
  /** Styles text by a role of the theme, or by styles such as "bold,red". Does nothing without
   * colour. */
  style(role: ThemeRole | (string & NonNullable<unknown>), text: string): string;
}

/** An argument as plain data. A text that it lacks is "".
 * @example
 * describeCommand(app).arguments.map((argument) => argument.term) // ["-w, --wrap <COLS>", ...] */
export interface ArgumentInfo {
  kind: Kind;
  key: string;
  description: string;
  /** What follows the description in a list, such as "[default: 76]". */
  notes: string[];
  hidden: boolean;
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
  /** Its `env`, or else its variable under an `envPrefix`. */
  env: string;
  /** Its converter's `schema`, if that has one. Of a secret's, only the `type`. */
  schema?: object;
  heading: string;
  order: number;
  /** Whether it is a global option of a command above. */
  inherited: boolean;
  /** The groups around it, outermost first. */
  groups: { kind: Kind; key: string; description: string }[];
}

/** A command and all below it as plain data. A text that it lacks is "".
 * @example describeCommand(app).commands.map((command) => command.name) */
export interface CommandInfo {
  name: string;
  description: string;
  /** What follows the description in a list, such as "[aliases: ci]". */
  notes: string[];
  hidden: boolean;
  /** Subcommand names, from the root. */
  path: string[];
  /** What a user types to reach it, such as "git remote add". */
  fullName: string;
  aliases: string[];
  /** Its own heading in its parent's list, as help shows it, and its place there. */
  heading?: string;
  order?: number;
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

/** One event of `scan`. `index` is the word's place in argv, and `offset` the letter's place in a
 * cluster, from 0.
 * @example { kind: "option", key: "wrap", name: "-w", values: ["76"], index: 0, offset: 1 } */
export type ScanToken =
  | { kind: "option"; key: string; name: string; values: string[]; index: number; offset: number }
  | { kind: "positional"; text: string; index: number }
  | { kind: "command"; name: string; index: number }
  | { kind: "terminator"; index: number };

// == Inference ====================================================================================
// From settings to the types of values. Only the compiler reads this section.

/** Makes a hover show `{ a: string }`, not the types that it was built from. */
type Plain<T> = { [K in keyof T]: T[K] } & NonNullable<unknown>;

type Either<A, B> = A extends true ? true : B;

type Not<A> = A extends true ? false : true;

type ListIf<IsList, T> = IsList extends true ? T[] : T;

/** Adds `undefined` to a value that may be absent from a result, or left out for `toArgv`. */
type Unless<IsThere, Value> = IsThere extends true ? Value : Value | undefined;

/** A setting that is left out is `never`: without `strict`, `undefined` would become `any`. */
type IsSet<Setting> = [Setting] extends [never] ? false : Setting extends undefined ? false : true;

// -- The shape of a value -------------------------------------------------------------------------

type OneValue = 1 | "1" | "0..1" | "1..1";

/** 1 and "0..1" give false; 2 and "1..*" give true; `number` may be either, and gives `boolean`. */
type IsWide<Arity> = [Arity] extends [never]
  ? false
  : Arity extends OneValue | undefined
    ? false
    : MayBe<Arity, OneValue> extends true
      ? boolean
      : true;

/** Whether a type that is no literal, such as `number`, takes in one of some literals. */
type MayBe<Wide, Literals> = [Extract<Literals, Wide>] extends [never] ? false : true;

/** An index of 0 gives false; "2..*" gives true. */
type IsSpan<Index> = [Index] extends [never]
  ? false
  : Index extends "*" | `${string}..${string}`
    ? true
    : false;

/** Whether one appearance gives several items: `arity: 2` or `split: ","`. */
type Several<Arity, Split> = Either<IsWide<Arity>, IsSet<Split>>;

type Listed<Many, Arity, Split, Index = never> = Either<
  Either<Many, IsSpan<Index>>,
  Several<Arity, Split>
>;

/** `T` is `never` with no `type`, which means text. An arktype schema is also a function that may
 * return its issues. */
type ItemOf<T> = [T] extends [never]
  ? string
  : Exclude<T, { issues: readonly unknown[]; summary: string }>;

/** With `fallback: true`, an item may also be that. */
type ItemOr<T, Fallback> = ItemOf<T> | Extract<Fallback, Marker>;

/** `Pairs` is `true` for `keyValue()`, and `never` for any other type. */
type IsMap<Pairs> = [Pairs] extends [never] ? false : true;

/** `number` gives `number`, or `number[]` for a list; with `Pairs`, `[K, V]` gives `Map<K, V>`. */
type Shape<Item, Pairs, IsList> = IsMap<Pairs> extends true ? MapOf<Item> : ListIf<IsList, Item>;

type MapOf<Item> = Item extends [infer K, infer V] ? Map<K, V> : unknown;

// -- What a default and a fallback may be ---------------------------------------------------------

/** Tells the compiler which settings are written. It checks a call once before it looks into `type:
 * (text) => ...`, so `T` alone cannot say whether there is a `type`. */
type Written<Keys extends string> = { [Key in Keys]?: unknown };

/** No value has this type. It is here to be read in the compiler's error. */
interface Hint<Text> {
  readonly "~hint": Text;
}

/** `Known` is right if `T` is known, and `Text` if there is no `type`. In between, anything is. */
type OfType<T, Keys, Known, Text> = [T] extends [never]
  ? "type" extends Keys
    ? unknown
    : Text | Hint<"add a type such as integer() for a value that is not text">
  : Known;

/** A list may be readonly, since each result gets a copy. Beside a fallback, a marker will do. */
type DefaultOf<T, Pairs, IsList, Keys> = OfType<
  T,
  Keys,
  | (IsMap<Pairs> extends true ? MapOf<T> : ReadonlyIf<IsList, ItemOf<T>>)
  | OtherDefault<Either<IsMap<Pairs>, IsList>, Keys>,
  ReadonlyIf<IsList, string> | OtherDefault<IsList, Keys>
>;

/** Until the compiler has looked into `split: (text) => ...`, a list may be right too. */
type MaySplit<Split, Keys> = [Split] extends [never]
  ? "split" extends Keys
    ? boolean
    : false
  : false;

type OtherDefault<IsMany, Keys> =
  undefined | (IsMany extends true ? never : "fallback" extends Keys ? Marker : never);

type ReadonlyIf<IsList, Item> = IsList extends true ? readonly Item[] : Item;

/** What the compiler infers from, beyond the settings as they are documented. */
type Clues<T, Keys extends string> = Written<Keys> &
  // A type that may be `undefined` would give text at times.
  ([T] extends [never] ? unknown : "type" extends Keys ? { type: NonNullable<unknown> } : unknown);

/** Only from a required key does the compiler infer that a setting may be `undefined`. */
type Exactly<Inferred> = Inferred | NoKeys;

// -- Whether a value is there ---------------------------------------------------------------------

/** A positional is required unless a setting says otherwise. With no arity, a list or a map takes
 * any number. */
type Demand<Default, Needed, Arity, IsOpen> = OrElse<
  Needed,
  Not<Either<IsSet<Default>, MayBeEmpty<Arity, IsOpen>>>
>;

type OrElse<Setting, Usual> = [Setting] extends [never]
  ? Usual
  : Setting extends undefined
    ? Usual
    : Setting;

type MayBeEmpty<Arity, IsOpen> = [Arity] extends [never]
  ? IsOpen
  : Arity extends undefined
    ? IsOpen
    : Arity extends "*" | `0..${string}`
      ? true
      : MayBe<Arity, "0..1"> extends true
        ? boolean
        : false;

/** The `Argument` of an option or a positional. A list or a map is empty instead of absent. */
type ValueArgument<Value, IsMany, Default, Needed, Each = Value> = NoInfer<
  Argument<
    Unless<Either<IsMany, Either<Needed, IsSet<Default>>>, Value | Extract<Default, Marker>>,
    Unless<Needed, Value | Extract<Default, Marker>>,
    Each
  >
>;

// -- Arguments and commands -----------------------------------------------------------------------

type Switch = boolean | null | undefined;

type FlagOf<Null> = NoInfer<Argument<boolean | Null, boolean | Null | undefined, boolean>>;

type Optional<Value> = Argument<Value, Value | undefined, Value>;

type TypesOf<A extends { readonly "~types"?: unknown }> = NonNullable<A["~types"]>;

/** `{ all: Argument<boolean> }` gives `{ all: boolean }`. */
type ValuesOf<A extends Arguments> = {
  -readonly [K in keyof A]: TypesOf<A[K]>["value"];
} & NonNullable<unknown>;

/** The same for `toArgv`, which needs only the required keys. */
type InputsOf<A extends Arguments> = Plain<
  Partial<AllInputs<A>> & Pick<AllInputs<A>, NeededKeys<A>>
>;

type AllInputs<A extends Arguments> = { [K in keyof A]: TypesOf<A[K]>["input"] };

type NeededKeys<A extends Arguments> = {
  [K in keyof A]: undefined extends AllInputs<A>[K] ? never : K;
}[keyof A];

/** `{ url: Argument<URL | undefined> }` gives `{ kind: "url"; value: URL }`: the chosen member has
 * a value. */
type ChoiceOf<A extends Arguments, Side extends "value" | "input"> = {
  [K in keyof A]: { kind: K; value: Exclude<TypesOf<A[K]>[Side], undefined> };
}[keyof A];

/** A group is a list of rounds with `multiple`, and may be `undefined` without `required`. */
type GroupOf<Value, Input, Needed, Many> = NoInfer<
  Argument<
    Unless<Either<Many, Needed>, ListIf<Many, Value>>,
    Unless<Needed, ListIf<Many, Input>>,
    ListIf<Many, Value>
  >
>;

/** `{ add: Command<V> }` gives a result whose `name` is "add"; several commands give a union. */
type SubcommandOf<C extends Commands> = {
  [K in keyof C & string]: ParseResult<TypesOf<C[K]>["values"], TypesOf<C[K]>["subcommand"], K>;
}[keyof C & string];

/** The second parameter of `toArgv`. */
type LineOf<Inputs, C extends Commands> = (NoKeys extends Inputs
  ? { values?: Inputs }
  : { values: Inputs }) & {
  subcommand?:
    | { [K in keyof C & string]: { name: K } & TypesOf<C[K]>["input"] }[keyof C & string]
    | undefined;
};

/** A key of `values`, or a dotted way into one of its groups. */
type KeyIn<Values> = (keyof Values & string) | `${keyof Values & string}.${string}`;

type NoKeys = Record<never, never>;

/** The type of `values`, from the `args` or from a command.
 * @example const args = { all: flag("-a") }; function list(values: Infer<typeof args>) {} */
export type Infer<T extends Arguments | Command> = T extends Arguments
  ? ValuesOf<T>
  : TypesOf<T & Command>["values"];

/** The runtime's own `URL` type where the project has one, and the essentials where it has not. */
type Url = typeof globalThis extends { URL: { prototype: infer U } }
  ? U
  : { href: string; protocol: string };

// == Helpers ======================================================================================
// Small tools that know nothing of command lines.

/** Without `strict`, `[]` is a list of `undefined`, hence the two steps. */
const NONE = [] as unknown as readonly never[];

function isString(value: unknown): value is string {
  return typeof value === "string";
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

/** The texts among the parts, each of which may be `condition && text`. */
function present(...parts: unknown[]): string[] {
  return parts.filter(isString).filter(Boolean);
}

function lastOf<T>(items: readonly T[]): T | undefined {
  return items.length > 0 ? items[items.length - 1] : undefined;
}

function addTo<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/** For a function that tells bad input by throwing. */
function attempt<T>(make: () => T): T | undefined {
  try {
    return make();
  } catch {
    return undefined;
  }
}

/** Parsing is synchronous. Any realm's promise counts, so this looks for `then`. */
function isPromise(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof (value as PromiseLike<unknown>).then === "function";
}

/** The system's code for an error, such as "ENOENT". */
function codeOf(error: unknown): string {
  return String((error as { code?: string } | undefined)?.code);
}

function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

function firstLine(text: string): string {
  return text.split("\n", 1).join("");
}

function hexOf(character: string, digits: number): string {
  return (character.codePointAt(0) ?? 0).toString(16).padStart(digits, "0");
}

/** "--out" and "/out" give "out". */
function withoutPrefix(name: string): string {
  return name.replace(/^[^\w\x80-\uffff]+/, "");
}

/** "dryRun" and "dry-run" give "DRY_RUN". */
function upperSnake(key: string): string {
  return key.replace(/(?<=[a-z\d])(?=[A-Z])|[-. ]/g, "_").toUpperCase();
}

function escapePattern(text: string): string {
  return text.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&");
}

/** The candidate nearest to a mistyped word, if one is near enough to be meant. */
function nearest(typed: string, candidates: Iterable<string>): string | undefined {
  // No name is this long, and the comparison costs the product of the lengths.
  if (typed.length > 60) return undefined;
  const word = withoutPrefix(typed).toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.floor(word.length / 3) + 1;
  for (const candidate of candidates) {
    const other = withoutPrefix(candidate).toLowerCase();
    const isStart = word.length > 2 && other !== word && other.startsWith(word);
    const distance = isStart ? 1 : editDistance(word, other);
    if (distance < bestDistance) {
      best = candidate;
      bestDistance = distance;
    }
  }
  return best;
}

/** Counts insertions, deletions, replacements and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  const table: number[] = [];
  const between = (i: number, j: number): number => table[i * (b.length + 1) + j] as number;
  for (let i = 0; i <= a.length; i++) {
    for (let j = 0; j <= b.length; j++) {
      if (i === 0 || j === 0) {
        table.push(i + j);
        continue;
      }
      const replaced = between(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const swapped = isSwap ? between(i - 2, j - 2) + 1 : Infinity;
      table.push(Math.min(between(i - 1, j) + 1, between(i, j - 1) + 1, replaced, swapped));
    }
  }
  return between(a.length, b.length);
}

/** A constructor that returns an object makes that object the `this` of its subclass. */
class Adopter {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: this is the point of the class
    return target;
  }
}

/** Keeps a note on a plain object, where printing, comparing and freezing do not reach it. A
 * WeakMap would do the same, but one entry in it costs as much as a whole parse. */
class Note extends Adopter {
  #note: unknown;

  static attach<Target extends object>(target: Target, note: unknown): Target {
    new Note(target).#note = note;
    return target;
  }

  static on<T>(target: unknown): T | undefined {
    return isObject(target) && #note in target ? (target.#note as T) : undefined;
  }
}

// == Shown text ===================================================================================
// The one gate. Every typed word and every value goes through `show` on its way to an error, a
// warning, a trace or help.

/** The texts that must not be shown, and the lengths among them, longest first. */
type Secrets = { readonly texts: ReadonlySet<string>; readonly lengths: readonly number[] };

/** All that it takes to word something for the user. */
type Voice = { readonly messages: CoreMessages; readonly secrets: Secrets };

/** How much room a text gets. */
type Fit = { readonly length: number; readonly keepsLines: boolean };

const AS_WORD: Fit = { length: 60, keepsLines: false };
const AS_PATH: Fit = { length: 240, keepsLines: false };
const AS_REASON: Fit = { length: 2000, keepsLines: false };
const AS_PROSE: Fit = { length: Infinity, keepsLines: true };

const NO_SECRETS: Secrets = { texts: /* @__PURE__ */ new Set(), lengths: NONE };
const MASK = "***";

/** What a terminal would obey: the control codes, but for the line feed. */
const CONTROLS = "[^\\n -~\\xa1-\\u{10ffff}]";

/** What it would not show: spaces with no width, marks of direction and tag characters. */
const UNSEEN = "[\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ufeff\u{e0000}-\u{e007f}]";

const UNPRINTABLE = /* @__PURE__ */ new RegExp(`${CONTROLS}|${UNSEEN}`, "gu");

/** Masks, shortens and escapes. Masking is first, or a cut or an escape would disguise a secret. */
function show(text: string, secrets: Secrets, fit: Fit = AS_WORD): string {
  const masked = mask(text, secrets, fit.length);
  const escaped = shorten(masked, fit.length).replace(UNPRINTABLE, escapeChar);
  return fit.keepsLines ? escaped : escaped.replaceAll("\n", "\\n");
}

/** Gives secrets that overlap one mask. Stops once it has more than is `wanted`. */
function mask(text: string, secrets: Secrets, wanted: number): string {
  if (secrets.texts.size === 0) return text;
  let masked = "";
  let hiddenUntil = 0;
  for (let i = 0; i < text.length && masked.length <= wanted; i++) {
    const length = matchAt(text, i, secrets);
    if (i >= hiddenUntil) masked += length > 0 ? MASK : text[i];
    hiddenUntil = Math.max(hiddenUntil, i + length);
  }
  return masked;
}

/** The length of the longest of some texts that stands at an index, or 0. */
function matchAt(text: string, index: number, { texts, lengths }: Secrets): number {
  const fits = (length: number): boolean =>
    index + length <= text.length && texts.has(text.slice(index, index + length));
  return lengths.find(fits) ?? 0;
}

function toSecrets(all: readonly string[]): Secrets {
  const texts = new Set(all.filter(Boolean));
  const lengths = new Set([...texts].map(({ length }) => length));
  return { texts, lengths: [...lengths].sort((a, b) => b - a) };
}

function shorten(text: string, length: number): string {
  if (text.length <= length) return text;
  const withoutHalfCharacter = text.slice(0, length).replace(/[\ud800-\udbff]$/, "");
  return `${withoutHalfCharacter}...`;
}

function escapeChar(character: string): string {
  if (character.length > 1) return `\\u{${hexOf(character, 5)}}`;
  return character > "\xff" ? `\\u${hexOf(character, 4)}` : `\\x${hexOf(character, 2)}`;
}

/** Quotes what came from the user. */
function quote(voice: Voice, text: string, fit: Fit = AS_WORD): string {
  return `'${show(text, voice.secrets, fit)}'`;
}

/** Quotes what the author wrote, such as a name or a choice, which is no secret. */
function quoteName(name: string): string {
  return `'${show(name, NO_SECRETS)}'`;
}

function quoteNames(names: readonly string[]): string {
  return names.map(quoteName).join(", ");
}

/** A tip that names the candidate nearest to a mistyped word. */
function suggest(
  messages: CoreMessages,
  typed: string,
  candidates: Iterable<string>,
): string | undefined {
  const best = nearest(typed, candidates);
  return best ? messages.didYouMean(quoteName(best)) : undefined;
}

/** "args.txt:3" or "APP_PORT", and "" where the user needs no telling. */
function placeOf(source: Source): string {
  if (source.from === "file") return `${show(source.path, NO_SECRETS, AS_PATH)}:${source.line}`;
  return "name" in source ? show(source.name, NO_SECRETS, AS_PATH) : "";
}

// == Errors =======================================================================================
// The three public error classes, and the form that a fault has until it may be worded.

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

  /** So that `JSON.stringify(error)` is one line for a script to read. */
  toJSON(): ErrorData {
    const { code, message, tip, path, source } = this;
    return { code, message, tip, path, source };
  }
}

/** A request to print a text and end, as `--help` makes. The text goes to standard error unless the
 * code is 0.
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

/** Puts a fault into words: a message, or a message and a tip. */
type Wording = (voice: Voice) => string | [message: string, tip: string | undefined];

/** A `UsageError` that has no words yet. It gets them as it leaves the parser: only then are all
 * secrets known, since one may stand later in the line, or in the environment. */
class Fault extends Error {
  readonly code: ErrorCode;
  readonly source: Source | undefined;
  readonly wording: Wording;
  path: readonly string[] | undefined;

  constructor(code: ErrorCode, source: Source | undefined, wording: Wording) {
    super(code);
    this.code = code;
    this.source = source;
    this.wording = wording;
  }
}

/** A `UsageError` comes from the author's code, such as an `onMatch`. */
function isFault(error: unknown): error is Fault | UsageError {
  return error instanceof Fault || error instanceof UsageError;
}

/** The errors whose message needs no masking: it has been through the gate, or is built in. */
const worded = /* @__PURE__ */ new WeakSet<UsageError>();

/** The form in which a fault leaves the parser. */
function toUsageError(fault: Fault | UsageError, voice: Voice): UsageError {
  const error = fault instanceof Fault ? wordFault(fault, voice) : fault;
  if (fault === error && !worded.has(error)) maskError(error, voice.secrets);
  worded.add(error);
  return error;
}

function wordFault({ code, source, wording, path = [] }: Fault, voice: Voice): UsageError {
  const [message, tip] = wordsIn(wording, voice);
  return Object.assign(new UsageError(message, { code, tip, source }), { path });
}

function wordsIn(wording: Wording, voice: Voice): [message: string, tip: string | undefined] {
  const words = wording(voice);
  return isString(words) ? [words, undefined] : words;
}

/** The author's own error stays the same object, since it may be of a subclass. */
function maskError(error: UsageError, secrets: Secrets): void {
  for (const key of ["message", "tip", "stack"] as const) {
    const text = error[key];
    if (text) Reflect.set(error, key, mask(text, secrets, Infinity));
  }
}

/** What the author's code answered, which must not be a promise. */
function settled<T>(answer: T, who: string): T {
  if (!isPromise(answer)) return answer;
  answer.then(undefined, () => {}); // Or its failure would hide the error below.
  throw new SpecError(`${who} answers with a promise, but parsing is synchronous`);
}

// == Host =========================================================================================
// The only code that touches Node, Deno or Bun. Each part is reached on first use, since most of
// them cost milliseconds. Deno's own calls come first: there, `process.env` and `node:fs` cost far
// more than they do.

type StreamName = "stdout" | "stderr";

interface NodeStream {
  /** A Worker's streams have none. */
  fd?: number;
  isTTY?: boolean;
  columns?: number;
  writableLength?: number;
  write(text: string, done?: () => void): void;
  /** Not documented, but Node, Deno and Bun all have it. */
  _writableState?: { errorEmitted?: boolean };
}

interface NodeTerminal {
  setRawMode(raw: boolean): void;
}

interface NodeFiles {
  openSync(path: string, flags: string): number;
  closeSync(descriptor: number): void;
  readSync(descriptor: number, buffer: Uint8Array): number;
  writeSync(descriptor: number, buffer: Uint8Array): number;
  statSync(path: string): { isDirectory(): boolean };
  fstatSync(descriptor: number): { ino: number };
}

/** A bundler's stand-in for `process` may lack any part. */
interface NodeProcess {
  argv?: string[];
  execArgv?: string[];
  execPath?: string;
  platform?: string;
  versions?: { bun?: string };
  env?: Host["env"];
  /** "browser" in the main process of Electron, unless that runs as plain Node. */
  type?: string;
  defaultApp?: boolean;
  /** A Worker's is no terminal. */
  stdin?: Partial<NodeTerminal>;
  stdout?: NodeStream;
  stderr?: NodeStream;
  exitCode?: number;
  exit?(code: number): void;
  cwd?(): string;
  getBuiltinModule?<Name extends keyof NodeModules>(name: Name): NodeModules[Name];
}

interface NodeModules {
  fs: NodeFiles;
  os: { homedir(): string };
  tty: {
    isatty(descriptor: number): boolean;
    ReadStream: new (descriptor: number) => NodeTerminal;
  };
  worker_threads: { isMainThread: boolean };
  child_process: {
    spawnSync(program: string, args: string[], settings: object): { stdout: Uint8Array | null };
  };
  "node:sea": { isSea(): boolean } | undefined;
}

interface Reader {
  readSync(buffer: Uint8Array): number | null;
  close?(): void;
}

interface DenoGlobal {
  noColor: boolean;
  args: string[];
  env: { get(name: string): string | undefined };
  permissions: {
    querySync(query: { name: "env"; variable: string | undefined }): { state: string };
  };
  stdin: Reader & { isTerminal(): boolean; setRaw(raw: boolean): void };
  openSync(path: string): Reader;
  statSync(path: string): { isDirectory: boolean };
}

interface Decoder {
  encoding: string;
  decode(bytes?: Uint8Array, settings?: { stream: boolean }): string;
}

/** Declared here, so that the file compiles with any runtime's types or with none. */
interface Runtime {
  process?: NodeProcess;
  Deno?: DenoGlobal;
  console: Record<"log" | "error", (text: string) => void>;
  URL: new (text: string) => Url;
  TextEncoder: new () => { encode(text: string): Uint8Array };
  TextDecoder: new (label: string, settings?: { fatal: boolean }) => Decoder;
}

const runtime = globalThis as unknown as Runtime;
const MEBIBYTE = 1048576;
const STDIN = "/dev/stdin";

const DENO_ENV: Host["env"] = /* @__PURE__ */ new Proxy({}, { get: readDenoVariable });

const REAL_HOST: Host = {
  get env() {
    return runtime.Deno ? DENO_ENV : (runtime.process?.env ?? {});
  },
  readFile: readRealFile,
  fileKind: realFileKind,
  prompt: askRealUser,
  get interactive() {
    if (runtime.Deno) return runtime.Deno.stdin.isTerminal();
    return runtime.process?.getBuiltinModule?.("tty").isatty(0) ?? false;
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
    return (
      readVariable(this, "LC_ALL") ??
      readVariable(this, "LC_MESSAGES") ??
      readVariable(this, "LANG") ??
      "en"
    );
  },
  setExitCode(code) {
    if (runtime.process) runtime.process.exitCode = code;
  },
  exit: (code) => runtime.process?.exit?.(toExitCode(code)),
  workingFolder: () => runtime.process?.cwd?.() ?? "/",
  homeFolder() {
    // On Windows, HOME is set only by some shells, and then perhaps in their own notation.
    const names = isWindows() ? ["USERPROFILE", "HOME"] : ["HOME", "USERPROFILE"];
    const named = names.map((name) => readVariable(this, name)).find(Boolean);
    return (
      named ??
      (isEnvDenied("HOME")
        ? undefined
        : attempt(() => runtime.process?.getBuiltinModule?.("os").homedir()))
    );
  },
};

/** Fills the gaps of a host from another. A proxy leaves the real getters unread, and has their
 * keys, so that it can be spread. */
function fillHost(given: Partial<Host> | undefined, rest: Host = REAL_HOST): Host {
  if (given === undefined) return rest;
  return new Proxy(REAL_HOST, {
    get(_, key: keyof Host, host: Host): unknown {
      const part = given[key];
      if (typeof part === "function") return part.bind(given);
      // The real getters have to see the given `env`. Any other host has seen its own.
      return part ?? (rest === REAL_HOST ? Reflect.get(rest, key, host) : rest[key]);
    },
  });
}

// -- The process ----------------------------------------------------------------------------------

function isWindows(): boolean {
  return runtime.process?.platform === "win32";
}

function realArgv(): Argv {
  if (runtime.Deno) return runtime.Deno.args;
  return runtime.process?.argv?.slice(hasScript() ? 2 : 1) ?? NONE;
}

/** Under `node -e` and in packaged Electron, argv names no script. A Worker inherits the "-e", but
 * has a script. */
function hasScript(): boolean {
  const { process } = runtime;
  const evaluates = process?.execArgv?.some((word) => /^(-e|-pe?|--eval|--print)(=|$)/.test(word));
  if (evaluates) return process?.getBuiltinModule?.("worker_threads").isMainThread === false;
  return process?.type !== "browser" || Boolean(process.defaultApp);
}

function scriptName(): string {
  const script = (hasScript() && runtime.process?.argv?.[1]) || "";
  return /([^/\\]+?)(\.[cm]?[jt]sx?)?$/.exec(script)?.[1] ?? "program";
}

function realExitCode(): number {
  return Number(runtime.process?.exitCode ?? 0);
}

/** The system keeps only the low bits of a code, so that 256 would be success. */
function toExitCode(code: number): number {
  const wanted = Number(code ?? 0);
  const size = isWindows() ? 2 ** 32 : 256;
  return wanted === 0 || (Number.isInteger(wanted) && wanted % size !== 0) ? wanted : 1;
}

/** Whether Deno would ask before reading a variable, or with no name, the whole environment. */
function isEnvDenied(variable?: string): boolean {
  if (!runtime.Deno) return false;
  return runtime.Deno.permissions.querySync({ name: "env", variable }).state !== "granted";
}

function readDenoVariable(_: object, name: unknown): string | undefined {
  return isString(name) && !isEnvDenied(name) ? runtime.Deno?.env.get(name) : undefined;
}

/** An empty variable is unset. So is "constructor", which every record seems to have. */
function readVariable(host: Host, name: string): string | undefined {
  const text = host.env[name];
  return isString(text) && text !== "" ? text : undefined;
}

// -- Output ---------------------------------------------------------------------------------------

/** The real stream, if it is a terminal and the host has not replaced it. */
function terminalOf(host: Host, name: StreamName): NodeStream | undefined {
  if (host[name] !== REAL_HOST[name]) return undefined;
  const stream = runtime.process?.[name];
  return stream?.isTTY ? stream : undefined;
}

function wantsColor(host: Host, name: StreamName): boolean {
  const forced = readVariable(host, "FORCE_COLOR");
  if (forced) return forced !== "0" && forced !== "false";
  const isRefused = readVariable(host, "NO_COLOR") || readVariable(host, "NODE_DISABLE_COLORS");
  if (isRefused || readVariable(host, "TERM") === "dumb") return false;
  // Deno tells of NO_COLOR even where the variable may not be read.
  const isRefusedByDeno = host.env === DENO_ENV && runtime.Deno?.noColor;
  return terminalOf(host, name) !== undefined && !isRefusedByDeno;
}

function writeReal(name: StreamName, text: string): void {
  const stream = runtime.process?.[name];
  if (!stream) {
    runtime.console[name === "stdout" ? "log" : "error"](text.replace(/\n$/, ""));
  } else if (stream.isTTY || stream.writableLength || stream.fd === undefined) {
    // Only the stream can write Unicode to a Windows console, stay behind what it has queued, or
    // reach a Worker's parent.
    stream.write(text);
  } else if (name === "stdout") {
    writeWhole(1, text);
  } else {
    writeRemark(text);
  }
}

/** The work goes on when only the reader of standard error has gone, or it would end as a success
 * with its output lost. Behind `2>&1`, that is the reader of both. */
function writeRemark(text: string): void {
  try {
    writeWhole(2, text);
  } catch (error) {
    if (codeOf(error) !== "EPIPE") throw error;
    const files = nodeFiles();
    if (files.fstatSync(1).ino === files.fstatSync(2).ino) throw error;
  }
}

/** A stream would queue what a slow pipe has no room for, and `exit` drops that. */
function writeWhole(descriptor: number, text: string): void {
  const bytes = new runtime.TextEncoder().encode(text);
  let done = 0;
  while (done < bytes.length) {
    done += whenReady(() => nodeFiles().writeSync(descriptor, bytes.subarray(done)));
  }
}

/** Whether a real stream has reported an error, as it does when its reader is gone. A listener
 * would tell the same, but would create the streams at every start. */
function hasOutputFailed(): boolean {
  const { stdout, stderr } = runtime.process ?? {};
  return [stdout, stderr].some((stream) => stream?._writableState?.errorEmitted);
}

/** Waits for what the real streams have queued, which an uncaught error would drop. */
async function drainOutput(): Promise<void> {
  const { stdout, stderr } = runtime.process ?? {};
  for (const stream of [stdout, stderr]) {
    if (stream?.writableLength) await new Promise<void>((resolve) => stream.write("", resolve));
  }
}

// -- Files ----------------------------------------------------------------------------------------

function nodeFiles(): NodeFiles {
  const files = runtime.process?.getBuiltinModule?.("fs");
  if (!files) throw new Error("this runtime has no files; supply a host");
  return files;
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

function openReal(path: string): Reader {
  // Opening it by name needs every permission on Deno, and fails on Windows and on a socket.
  if (path === STDIN) return openStdin();
  if (runtime.Deno) return runtime.Deno.openSync(path);
  const files = nodeFiles();
  const descriptor = files.openSync(path, "r");
  return {
    readSync: (buffer) => whenReady(() => files.readSync(descriptor, buffer)),
    close: () => files.closeSync(descriptor),
  };
}

function openStdin(): Reader {
  const { Deno } = runtime;
  if (Deno) return { readSync: (buffer) => Deno.stdin.readSync(buffer) };
  return { readSync: (buffer) => whenReady(() => nodeFiles().readSync(0, buffer)) };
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
    const isDirectory =
      runtime.Deno?.statSync(path).isDirectory ?? nodeFiles().statSync(path).isDirectory();
    return isDirectory ? "directory" : "file";
  } catch (error) {
    if (/ENOENT|ENOTDIR/.test(codeOf(error))) return undefined;
    throw error;
  }
}

// -- Prompts --------------------------------------------------------------------------------------

/** An answer that is not UTF-8, or has no end. The caller has the words for it. */
class BadLine extends Error {}

const KEYS = { interrupt: 3, endOfInput: 4, lineFeed: 10, enter: 13 };

function askRealUser(text: string, { secret }: { secret: boolean }): string | undefined {
  const { interactive } = REAL_HOST;
  const raw = interactive && secret;
  // Echo goes off before the question shows, so that the fastest typist is covered too.
  if (raw) setRawMode(true);
  try {
    const line = readRealLine(interactive ? openTerminal(asQuestion(text), raw) : openStdin(), raw);
    if (!line) return undefined;
    const answer = attempt(() => new runtime.TextDecoder("utf-8", { fatal: true }).decode(line));
    if (answer === undefined) throw new BadLine();
    return raw ? afterEditing(answer) : answer.replace(/\r$/, "");
  } finally {
    if (raw) {
      setRawMode(false);
      writeQuestion("\n");
    }
  }
}

/** A Worker's stream would hold the text back while the thread waits for the answer. */
function writeQuestion(text: string): void {
  const stream = runtime.process?.stderr;
  if (stream && stream.fd === undefined) writeWhole(2, text);
  else writeReal("stderr", text);
}

/** "Name" gives "Name: ", and "Sure?" gives "Sure? ". */
function asQuestion(text: string): string {
  if (/\s$/.test(text)) return text;
  return /[:?>]$/.test(text) ? `${text} ` : `${text}: `;
}

/** The terminal as a Worker reaches it. Only the stream that turned echo off can turn it on. */
let workerTerminal: NodeTerminal | undefined;

function setRawMode(raw: boolean): void {
  const { process, Deno } = runtime;
  if (Deno) {
    Deno.stdin.setRaw(raw);
  } else if (process?.stdin?.setRawMode) {
    process.stdin.setRawMode(raw);
  } else if (process?.getBuiltinModule) {
    workerTerminal ??= new (process.getBuiltinModule("tty").ReadStream)(0);
    workerTerminal.setRawMode(raw);
  }
}

/** Reads byte by byte, to leave what follows the line to the program. */
function readRealLine(reader: Reader, raw: boolean): Uint8Array | undefined {
  const buffer = new Uint8Array(1);
  const line: number[] = [];
  while (reader.readSync(buffer)) {
    const byte = buffer[0] as number;
    if (byte === KEYS.lineFeed || (raw && byte === KEYS.enter)) return new Uint8Array(line);
    if (raw && byte === KEYS.interrupt) throw new ExitRequest(130);
    if (raw && byte === KEYS.endOfInput) break;
    if (line.length >= MEBIBYTE) throw new BadLine();
    line.push(byte);
  }
  return line.length > 0 ? new Uint8Array(line) : undefined;
}

/** One key: an escape sequence, as an arrow, a function key or Alt with a letter sends, or one
 * character. */
const KEY = "\x1b(?:\\[\\[.|\\[[0-?]*[ -/]*[@-~]|O.|[ -~])|.";
const CTRL_U = "\x15";
const CTRL_W = "\x17";

/** In raw mode the editing keys are ours to obey. Any other key that is no text is dropped. */
function afterEditing(typed: string): string {
  let text = "";
  for (const [key] of typed.matchAll(new RegExp(KEY, "gsu"))) {
    if (key === "\b" || key === "\x7f") {
      text = text.replace(/.$/su, "");
    } else if (key === CTRL_U) {
      text = "";
    } else if (key === CTRL_W) {
      text = text.slice(0, text.trimEnd().lastIndexOf(" ") + 1);
    } else if (/^[ -~\xa0-\uffff]/.test(key)) {
      text += key;
    }
  }
  return text;
}

/** From a Windows console, Node's `readSync` gives the bytes of a code page, which lacks most
 * characters. A single executable would start itself and not Node. */
function needsConsoleReader(): boolean {
  const { process, Deno } = runtime;
  if (!isWindows() || Deno || process?.versions?.bun) return false;
  return !process?.getBuiltinModule?.("node:sea")?.isSea();
}

/** Asks, and passes on what is typed up to a key that ends a line. It gets `raw` and the
 * question. */
const CONSOLE_SCRIPT = `process.stdin.setRawMode(process.argv[1] === "true");
process.stderr.write(process.argv[2]);
process.stdin.on("data", (bytes) => {
  fs.writeSync(1, bytes);
  if (bytes.some((byte) => [3, 4, 10, 13].includes(byte))) process.exit();
});`;

/** What the console gave and no prompt has taken yet, as when two lines are pasted. The next byte
 * is the last. */
let typedAhead: number[] = [];

/** Shows the question, and gives the reader of its answer. */
function openTerminal(question: string, raw: boolean): Reader {
  const usesChild = needsConsoleReader();
  if (usesChild && typedAhead.length === 0) typedAhead = askByChild(question, raw);
  else writeQuestion(question);
  if (!usesChild) return openStdin();
  return {
    readSync(buffer) {
      if (typedAhead.length === 0) typedAhead = askByChild("", raw);
      const byte = typedAhead.pop();
      buffer[0] = byte ?? 0;
      return byte === undefined ? 0 : 1;
    },
  };
}

/** Only `process.stdin` reads the console as Unicode, and only a child process can wait for
 * that. */
function askByChild(question: string, raw: boolean): number[] {
  const { process } = runtime;
  const env = { ...process?.env, NODE_OPTIONS: "", ELECTRON_RUN_AS_NODE: "1" };
  const child = process
    ?.getBuiltinModule?.("child_process")
    .spawnSync(process.execPath ?? "node", ["-e", CONSOLE_SCRIPT, `${raw}`, question], {
      stdio: ["inherit", "pipe", "inherit"],
      env,
    });
  // Enter is CR where input is hidden and CRLF where it is not, and the next prompt may be either.
  const bytes = [...(child?.stdout ?? NONE)];
  const ends = bytes.filter((byte, i) => byte !== KEYS.lineFeed || bytes[i - 1] !== KEYS.enter);
  return ends.map((byte) => (byte === KEYS.enter ? KEYS.lineFeed : byte)).reverse();
}

// == Paths ========================================================================================
// Paths in, paths out, for POSIX and for Windows. Nothing here looks at a disk.

/** A drive such as "C:", or a share such as "\\host\share". */
const WINDOWS_ROOT = /^(?:[a-z]:|\\\\[^\\]+\\[^\\]+)/i;

function isRooted(path: string): boolean {
  return /^([/\\]|[a-z]:)/i.test(path);
}

/** What stands ahead of a file's name, such as "dir/" or "C:". A pipe is in no folder. */
function folderOf(file: string): string {
  if (/^\/(dev\/(stdin|fd\/)|proc\/)/.test(file)) return "";
  return (
    /^.*[/\\]/s.exec(file)?.[0] ?? (isWindows() ? /^[a-z]:/i.exec(file)?.[0] : undefined) ?? ""
  );
}

/** A path as seen from the folder of the file that names it. */
function besideFile(file: string | undefined, path: string): string {
  const folder = file === undefined || isRooted(path) ? "" : folderOf(file);
  return folder ? folder + path.replace(/^\.[/\\]/, "") : path;
}

/** Follows "." and ".." as text. Behind a symbolic link, ".." may really lead somewhere else. */
function withoutDots(parts: readonly string[]): string[] {
  const kept: string[] = [];
  for (const part of parts) {
    const last = lastOf(kept);
    if (part === ".." && last && last !== "..") kept.pop();
    else if (part !== ".") kept.push(part);
  }
  return kept;
}

/** Makes a path absolute from an absolute folder, whose form tells which system's rules hold. */
function resolvePath(folder: string, path: string): string {
  const root = WINDOWS_ROOT.exec(folder)?.[0];
  if (root === undefined) return fromRoot("", "/", path[0] === "/" ? path : `${folder}/${path}`);
  const written = path.replaceAll("/", "\\");
  const ownRoot = WINDOWS_ROOT.exec(written)?.[0] ?? root;
  const rest = written.replace(WINDOWS_ROOT, "");
  const isRelative = rest[0] !== "\\" && ownRoot.toLowerCase() === root.toLowerCase();
  const start = isRelative ? folder.slice(root.length).replaceAll("/", "\\") : "";
  return fromRoot(ownRoot, "\\", `${start}\\${rest}`);
}

function fromRoot(root: string, separator: string, path: string): string {
  const parts = withoutDots(path.split(separator).filter(Boolean));
  // The root is its own parent.
  return root + separator + parts.filter((part) => part !== "..").join(separator);
}

/** Puts the home folder for a leading "~". With no home, the path stays as it is. */
function expandHome(host: Host, path: string): string {
  const home = /^~([/\\]|$)/.test(path) ? host.homeFolder?.() : undefined;
  return home ? resolvePath(home, `./${path.slice(2)}`) : path;
}

function workingFolder(host: Host): string {
  return host.workingFolder?.() ?? "/";
}

// == Converters ===================================================================================
// Text in, a value out. Each accepts exactly one written grammar, and says what it expected when it
// refuses.

type Bounds<T> = { min?: T; max?: T };

const INTEGER = /^[+-]?\d+$/;
const PREFIXED = /^[+-]?0(x[\da-f]+|o[0-7]+|b[01]+)$/i;
const DECIMAL = /^[+-]?(\d+(\.\d+)?|\.\d+)$/;
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const SAFE_INTEGERS = { min: -9007199254740991, max: 9007199254740991 };

/** What `verify` finds on a built-in converter or provider: who made it, and from what. Each maker
 * has a line in `RECIPES`. */
type Recipe = { readonly maker: string; readonly settings: object };

const NO_SETTINGS = {};

function madeBy<Made extends object>(maker: string, settings: object, made: NoInfer<Made>): Made {
  if (!isObject(settings)) {
    throw new SpecError(`${maker} got a text: call it, as ${maker}() or ${maker}({ ... })`);
  }
  return Note.attach(made, { maker, settings } satisfies Recipe);
}

/** A built-in reason never quotes the text. Masking its bounds or choices would tell a secret. */
function refuse(reason: string, tip?: string): never {
  const error = new UsageError(reason, { tip });
  worded.add(error);
  throw error;
}

/** "1,5" is one and a half in much of the world, and "1,500" is ambiguous, so the refusal names the
 * comma. */
function refuseNumber(text: string, expected: string, { messages }: Surroundings): never {
  refuse(/\d,\d/.test(text) ? messages.noComma(expected) : expected);
}

/** The schema of text that matches a pattern, which has to hold with no flag but "u". */
function textSchema(pattern: string): object {
  return { type: "string", pattern };
}

function integerSchema({ min, max }: Bounds<number | bigint>): object {
  return {
    type: "integer",
    minimum: Math.max(Number(min ?? -Infinity), SAFE_INTEGERS.min),
    maximum: Math.min(Number(max ?? Infinity), SAFE_INTEGERS.max),
  };
}

function reasons({ messages }: Surroundings): typeof CONVERTER_MESSAGES & CoreMessages {
  return withMessages(CONVERTER_MESSAGES, messages);
}

function inBounds<T extends number | bigint>(
  value: T,
  { min, max }: Bounds<T>,
  context: Surroundings,
): T {
  if (min !== undefined && value < min) refuse(context.messages.atLeast(String(min)));
  if (max !== undefined && value > max) refuse(context.messages.atMost(String(max)));
  return value;
}

/** Any text, or text in which `pattern` is found.
 * @example option("--tag", { type: string({ pattern: /^v\d+$/ }) }) */
export function string(settings: { pattern?: RegExp } = {}): Converter<string> {
  const { pattern } = settings;
  return madeBy("string", settings, {
    schema: pattern && isPortable(pattern) ? textSchema(pattern.source) : { type: "string" },
    parse(text, context) {
      // Unlike `test`, `search` carries no position over to the next call with the "g" flag.
      if (pattern && text.search(pattern) < 0) {
        refuse(reasons(context).expectedPattern(String(pattern)));
      }
      return text;
    },
  });
}

/** Whether a pattern means the same in a JSON Schema. */
function isPortable({ source, flags }: RegExp): boolean {
  return !/[imsvy]/.test(flags) && attempt(() => new RegExp(source, "u")) !== undefined;
}

/** One code point.
 * @example option("-d", { type: char() }) */
export function char(): Converter<string> {
  return madeBy("char", NO_SETTINGS, {
    schema: { type: "string", minLength: 1, maxLength: 1 },
    parse(text, context) {
      if (!/^.$/su.test(text)) refuse(reasons(context).expectedChar);
      return text;
    },
  });
}

/** A signed decimal integer that a number holds exactly. `prefixes` adds 0x, 0o and 0b.
 * @example option("--port", { type: integer({ min: 1, max: 65535 }) }) */
export function integer(settings: Bounds<number> & { prefixes?: boolean } = {}): Converter<number> {
  return madeBy("integer", settings, {
    schema: integerSchema(settings),
    parse: (text, context) =>
      inBounds(readInteger(text, settings.prefixes, context), settings, context),
  });
}

function readInteger(text: string, prefixes: boolean | undefined, context: Surroundings): number {
  // Most integers are written as `String` would write them, which is quicker to see.
  const small = Number(text) | 0;
  if (`${small}` === text) return small;
  const isInteger = INTEGER.test(text) || (prefixes && PREFIXED.test(text));
  if (!isInteger) refuseNumber(text, context.messages.expectedInteger, context);
  const size = Number(text.replace(/^[+-]/, ""));
  return inBounds(text[0] === "-" ? 0 - size : size, SAFE_INTEGERS, context);
}

/** A finite number, with a point and perhaps an exponent.
 * @example option("--ratio", { type: number({ min: 0, max: 1 }) }) */
export function number(bounds: Bounds<number> = {}): Converter<number> {
  return madeBy("number", bounds, {
    schema: {
      type: "number",
      ...(Number.isFinite(bounds.min) && { minimum: bounds.min }),
      ...(Number.isFinite(bounds.max) && { maximum: bounds.max }),
    },
    parse(text, context) {
      const isNumber = NUMBER.test(text) && Number.isFinite(Number(text));
      if (!isNumber) refuseNumber(text, context.messages.expectedNumber, context);
      return inBounds(Number(text), bounds, context);
    },
    format: (value) => (Object.is(value, -0) ? "-0" : String(value)),
  });
}

/** A signed decimal integer of any size.
 * @example option("--id", { type: bigint({ min: 0n }) }) */
export function bigint(bounds: Bounds<bigint> = {}): Converter<bigint> {
  return madeBy("bigint", bounds, {
    schema: integerSchema(bounds),
    parse(text, context) {
      if (!INTEGER.test(text)) refuseNumber(text, context.messages.expectedInteger, context);
      return inBounds(BigInt(text), bounds, context);
    },
  });
}

/** A decimal number kept as its exact digits, for money.
 * @example option("--price", { type: decimal() }) // "19.90" stays "19.90" */
export function decimal(): Converter<string> {
  return madeBy("decimal", NO_SETTINGS, {
    schema: textSchema(DECIMAL.source),
    parse(text, context) {
      if (!DECIMAL.test(text)) refuseNumber(text, reasons(context).expectedDecimal, context);
      return text;
    },
  });
}

/** true/false, yes/no, on/off or 1/0, in any case.
 * @example option("--cache", { type: boolean() }) */
export function boolean(): Converter<boolean> {
  return madeBy("boolean", NO_SETTINGS, {
    schema: { type: "boolean" },
    parse: parseBoolean,
    candidates: ["true", "false"],
  });
}

function parseBoolean(text: string, context: Surroundings): boolean {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  if (/^(false|no|off|0)$/i.test(text)) return false;
  refuse(context.messages.expectedBoolean);
}

/** One of a list, or the value at one key of a record or an enum. Case matters only where it tells
 * two apart.
 * @example
 * option("--level", { type: choice(["debug", "info"]) }) // "debug" | "info" | undefined */
export function choice<const T extends string | number>(
  choices: readonly T[],
): Converter<NoInfer<T>>;
export function choice<const T extends object>(choices: T): Converter<NoInfer<T[keyof T]>>;
export function choice(choices: object): Converter<unknown> {
  if (!isObject(choices)) throw new SpecError('choice() takes a list: write choice(["a", "b"])');
  const record = choices as Fields;
  const candidates = Array.isArray(choices) ? choices.map(String) : typedKeys(record);
  const values: unknown[] = Array.isArray(choices) ? choices : candidates.map((key) => record[key]);
  if (candidates.length === 0) throw new SpecError("choice() needs a choice");
  return madeBy("choice", NO_SETTINGS, {
    schema: { enum: Array.isArray(choices) ? choices : candidates },
    candidates,
    parse: (text, context) => values[indexOfChoice(candidates, text, context)],
    format: (value) => candidates[values.indexOf(value)] ?? String(value),
  });
}

/** A numeric enum also maps each number back to its name, and users do not type those keys. */
function typedKeys(record: Fields): string[] {
  return Object.keys(record).filter((key) => {
    const value = record[key];
    return !isString(value) || record[value] !== Number(key);
  });
}

function indexOfChoice(candidates: readonly string[], text: string, context: Surroundings): number {
  const exact = candidates.indexOf(text);
  if (exact >= 0) return exact;
  const [match, rival] = candidates.filter((each) => each.toLowerCase() === text.toLowerCase());
  if (match !== undefined && rival === undefined) return candidates.indexOf(match);
  const { messages } = context;
  refuse(messages.expectedChoice(quoteNames(candidates)), suggest(messages, text, candidates));
}

const ISO_DAY = "(\\d{4}-\\d\\d-\\d\\d)";
const ISO_CLOCK = "(\\d\\d:\\d\\d)(?:(:\\d\\d)(?:[.,](\\d+))?)?";
const ISO_ZONE = "Z|([+-]\\d\\d)(?::?(\\d\\d))?";

// For a schema, which cannot ask `Date` whether a moment exists.
const EVERY_YEAR = "(?!02-29|02-30|(0[2469]|11)-31)(0[1-9]|1[0-2])-(0[1-9]|[12]\\d|3[01])";
const LEAP_DAY = "(\\d\\d(?!00)([02468][048]|[13579][26])|([02468][048]|[13579][26])00)-02-29";
const REAL_CLOCK =
  "([01]\\d|2[0-3]):[0-5]\\d(:[0-5]\\d(\\.\\d+)?)?(Z|[+-]([01]\\d|2[0-3]):[0-5]\\d)?";

/** An ISO 8601 date, perhaps with a time, to the millisecond. With no offset it is UTC.
 * @example option("--since", { type: date() }) // 2026-03-04 or 2026-03-04T10:30+01:00 */
export function date(): Converter<Date> {
  return madeBy("date", NO_SETTINGS, {
    schema: textSchema(`^(\\d{4}-${EVERY_YEAR}|${LEAP_DAY})([T ]${REAL_CLOCK})?$`),
    label: "DATE",
    parse: parseDate,
    format: (value) => value.toISOString().replace("T00:00:00.000Z", ""),
  });
}

function parseDate(text: string, context: Surroundings): Date {
  const match = new RegExp(`^${ISO_DAY}(?:[T ]${ISO_CLOCK}(?:${ISO_ZONE})?)?$`, "i").exec(text);
  const [, day, clock = "00:00", seconds = ":00", fraction = "", hours, minutes] = match ?? [];
  const local = `${day}T${clock}${seconds}.${fraction.padEnd(3, "0").slice(0, 3)}`;
  const value = new Date(`${local}${hours ?? "+00"}:${minutes ?? "00"}`);
  // Date rolls 30 February over into March, so see whether the day survives.
  const exists = new Date(`${local}Z`).toJSON() === `${local}Z`;
  if (!exists || Number.isNaN(value.getTime())) refuse(reasons(context).expectedDate);
  return value;
}

const TIME = /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?$/;

/** A time of day on the 24-hour clock.
 * @example
 * option("--at", { type: time() }) // 14:30 gives { hours: 14, minutes: 30, seconds: 0 } */
export function time(): Converter<{ hours: number; minutes: number; seconds: number }> {
  return madeBy("time", NO_SETTINGS, {
    schema: textSchema(TIME.source),
    label: "TIME",
    parse(text, context) {
      const parts = TIME.exec(text);
      if (!parts) refuse(reasons(context).expectedTime);
      return {
        hours: Number(parts[1]),
        minutes: Number(parts[2]),
        seconds: Number(parts[3] ?? 0),
      };
    },
    format: ({ hours, minutes, seconds }) =>
      [hours, minutes, seconds].map((part) => String(part).padStart(2, "0")).join(":"),
  });
}

/** An amount times its unit. Multiplying whole numbers first keeps 1.1s from becoming
 * 1100.0000000000002. */
function scale(amount: string, unit: number): number {
  const [whole, fraction = ""] = amount.split(".");
  return Number(whole) * unit + (Number(fraction) * unit) / 10 ** fraction.length;
}

/** A value in the largest unit that divides it. The units come largest first. */
function inUnits(value: number, units: Record<string, number>): string {
  for (const [name, size] of Object.entries(units)) {
    if (size === 1 || (value > 0 && value % size === 0)) return `${value / size}${name}`;
  }
  return String(value);
}

const DURATION_UNITS = { w: 604_800_000, d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };

/** In both, each # stands for an amount, and the amounts come in the order of the units above. */
const SHORT_DURATION = "^0$|^(?!$)(?:#w)?(?:#d)?(?:#h)?(?:#m)?(?:#s)?(?:#ms)?$";
const ISO_DURATION = "^P(?!$)(?:#W)?(?:#D)?(?:T(?!$)(?:#H)?(?:#M)?(?:#S)?)?$";

/** Milliseconds, from w, d, h, m, s and ms in that order, or from ISO 8601. Months and years have
 * no fixed length.
 * @example option("--timeout", { type: duration() }) // 1h30m, 250ms or PT1H */
export function duration(): Converter<number> {
  return madeBy("duration", NO_SETTINGS, {
    schema: textSchema(withAmounts(`${SHORT_DURATION}|${ISO_DURATION}`)),
    label: "DURATION",
    parse: parseDuration,
    format: (value) => inUnits(value, DURATION_UNITS),
  });
}

function withAmounts(grammar: string): string {
  return grammar.replaceAll("#", "(\\d+(?:\\.\\d+)?)");
}

function parseDuration(text: string, context: Surroundings): number {
  const grammar = text[0] === "P" ? ISO_DURATION : SHORT_DURATION;
  const match = new RegExp(withAmounts(grammar)).exec(text);
  const parts = Object.values(DURATION_UNITS).map((unit, i) => scale(match?.[i + 1] ?? "0", unit));
  const total = parts.reduce((sum, part) => sum + part);
  if (match && total <= SAFE_INTEGERS.max) return total;
  const { expectedDuration, addUnit } = reasons(context);
  refuse(
    expectedDuration,
    /^\d{1,9}$/.test(text) ? addUnit(`${text}s, ${text}m, ${text}h`) : undefined,
  );
}

const BYTE_UNITS = {
  PB: 1e15,
  PiB: 1_125_899_906_842_624,
  TB: 1e12,
  TiB: 1_099_511_627_776,
  GB: 1e9,
  GiB: 1_073_741_824,
  MB: 1e6,
  MiB: 1_048_576,
  kB: 1000,
  KiB: 1024,
  B: 1,
};

/** For a schema: the usual spellings that surely give a whole number. */
const WHOLE_BYTES = "^\\d+( ?B|(\\.\\d{1,3})? ?[kMGTP]B|(\\.(5|25|75))? ?[KMGTP]iB)?$";

/** Bytes. kB, MB and so on are powers of 1000, and KiB, MiB of 1024. A bare "10M" could be either,
 * so it is refused.
 * @example option("--limit", { type: byteSize() }) // 512, 10MB or 4KiB */
export function byteSize(): Converter<number> {
  return madeBy("byteSize", NO_SETTINGS, {
    schema: { anyOf: [integerSchema({ min: 0 }), textSchema(WHOLE_BYTES)] },
    label: "SIZE",
    parse: parseByteSize,
    format: (value) => inUnits(value, BYTE_UNITS),
  });
}

function parseByteSize(text: string, context: Surroundings): number {
  const [, amount, typed = "b"] = /^(\d+(?:\.\d+)?)(?: ?([a-z]+))?$/.exec(text.toLowerCase()) ?? [];
  const unit = Object.entries(BYTE_UNITS).find(([name]) => name.toLowerCase() === typed);
  const value = amount && unit ? scale(amount, unit[1]) : Number.NaN;
  if (!Number.isSafeInteger(value)) refuseNumber(text, reasons(context).expectedByteSize, context);
  return value;
}

/** An absolute URL, perhaps only of some protocols.
 * @example option("--proxy", { type: url({ protocols: ["http", "https"] }) }) */
export function url(settings: { protocols?: readonly string[] } = {}): Converter<Url> {
  const allowed = settings.protocols?.map((protocol) => protocol.toLowerCase().replace(/:?$/, ":"));
  return madeBy("url", settings, {
    schema: textSchema(
      allowed ? `^(${allowed.map(escapePattern).join("|")})` : "^[a-zA-Z][a-zA-Z\\d+.-]+:",
    ),
    label: "URL",
    parse(text, context) {
      const value = attempt(() => new runtime.URL(text));
      // URL would take "localhost" in "localhost:80", and "c" in "C:\dir", for a protocol.
      const isMisread = !allowed && /^(\w:|[^:]+:\d+(\/|$))/.test(text);
      if (!value || isMisread) refuse(reasons(context).expectedUrl);
      if (allowed && !allowed.includes(value.protocol)) {
        refuse(reasons(context).expectedProtocol(quoteNames(allowed)));
      }
      return value;
    },
  });
}

/** A regular expression, with no slashes around it and no flags.
 * @example option("--match", { type: regexp() }) */
export function regexp(): Converter<RegExp> {
  return madeBy("regexp", NO_SETTINGS, {
    label: "REGEXP",
    parse: (text, context) =>
      attempt(() => new RegExp(text)) ?? refuse(reasons(context).expectedRegexp),
    format: (value) => value.source,
  });
}

/** Any JSON value.
 * @example option("--data", { type: json() }) */
export function json(): Converter<unknown> {
  // A string in a config file is taken for JSON text, so the schema has none.
  return {
    schema: { not: { type: "string" } },
    label: "JSON",
    parse: parseJson,
    format: formatJson,
  };
}

/** A string or a number. The strings are matched so that the digits in them are not. */
const JSON_SCALAR = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

function parseJson(text: string, context: Surroundings): unknown {
  const value: unknown = attempt(() => JSON.parse(text));
  if (value === undefined) refuse(reasons(context).expectedJson);
  if (text.match(JSON_SCALAR)?.some(isInexact)) refuse(reasons(context).inexactJson);
  return value;
}

/** JSON.stringify pads a large number with zeros, which would read as an integer that is
 * rounded. */
function formatJson(value: unknown): string {
  const text = String(JSON.stringify(value));
  return text.replace(JSON_SCALAR, (scalar) =>
    isInexact(scalar) ? Number(scalar).toExponential() : scalar,
  );
}

/** Whether a scalar is a number that overflows, or an integer that would be rounded. */
function isInexact(scalar: string): boolean {
  if (scalar[0] === '"') return false;
  if (!Number.isFinite(Number(scalar))) return true;
  const digits = /^(-?\d+)(\.0+)?$/.exec(scalar)?.[1];
  return digits !== undefined && BigInt(digits) !== BigInt(Number(digits));
}

const UUID = /^[\da-fA-F]{8}(-[\da-fA-F]{4}){3}-[\da-fA-F]{12}$/;

/** A UUID of any version, as typed.
 * @example option("--customer", { type: uuid() }) */
export function uuid(): Converter<string> {
  return madeBy("uuid", NO_SETTINGS, {
    schema: textSchema(UUID.source),
    label: "UUID",
    parse(text, context) {
      if (!UUID.test(text)) refuse(reasons(context).expectedUuid);
      return text;
    },
  });
}

/** With no leading zeros, since some tools read them as octal. */
const IPV4 = /^((25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(\.(?!$)|$)){4}$/;

/** For a schema: eight groups, or fewer around "::". Each # stands for a group. */
const IPV6 = "^(#:){7}#$|^(?!(:*#\\b){8})(#(:#)*)?::(#(:#)*)?$";

/** An IPv4 or IPv6 address, as typed. No name is looked up.
 * @example option("--bind", { type: ip() }) */
export function ip(): Converter<string> {
  return madeBy("ip", NO_SETTINGS, {
    schema: textSchema(`${IPV4.source}|${IPV6.replaceAll("#", "[\\da-fA-F]{1,4}")}`),
    label: "IP",
    parse(text, context) {
      if (!IPV4.test(text) && !isIpv6(text)) refuse(reasons(context).expectedIp);
      return text;
    },
  });
}

/** A URL holds such an address in brackets, so the runtime knows the grammar. */
function isIpv6(text: string): boolean {
  if (!/^[\da-f:.]+$/i.test(text)) return false;
  return attempt(() => new runtime.URL(`http://[${text}]`)) !== undefined;
}

/** The standard name of an encoding that `TextDecoder` knows.
 * @example option("--encoding", { type: charset() }) // UTF8 gives "utf-8" */
export function charset(): Converter<string> {
  return madeBy("charset", NO_SETTINGS, {
    label: "CHARSET",
    parse(text, context) {
      const decoder = attempt(() => new runtime.TextDecoder(text));
      if (!decoder) refuse(reasons(context).expectedCharset);
      return decoder.encoding;
    },
  });
}

type PathSettings = { mustExist?: boolean | "file" | "directory"; resolve?: boolean };

/** A path, which shells complete as one. "-", the usual name of standard input, passes for a file.
 * `resolve` makes it absolute, from "~", from its config file or else from the working folder.
 * @example positional({ type: filePath({ mustExist: "file" }) }) */
export function filePath(settings: PathSettings = {}): Converter<string> {
  const { mustExist, resolve } = settings;
  return madeBy("filePath", settings, {
    schema: { type: "string", minLength: 1 },
    label: "PATH",
    files: mustExist === "directory" ? "directory" : true,
    parse(text, context) {
      if (text === "") refuse(reasons(context).expectedPath);
      const path = resolve && text !== "-" ? absolutePath(text, context) : text;
      if (mustExist) requireFile(path, mustExist, context);
      return path;
    },
  });
}

function absolutePath(text: string, { host, folder = "" }: Surroundings): string {
  return resolvePath(resolvePath(workingFolder(host), folder), expandHome(host, text));
}

function requireFile(
  path: string,
  wanted: true | "file" | "directory",
  context: Surroundings,
): void {
  const kind = path === "-" ? "file" : context.host.fileKind(path);
  if (!kind) refuse(context.messages.noSuchFile);
  if (wanted === true || wanted === kind) return;
  refuse(kind === "file" ? reasons(context).notDirectory : context.messages.notFile);
}

function isMarker(value: unknown): value is Marker {
  return value === null || typeof value === "boolean";
}

type PairSettings<K, V, Bare> = {
  key?: ValueType<K>;
  value?: ValueType<V>;
  assignment?: string;
  fallback?: Bare;
};

/** Entries of a Map, cut at the first `assignment`. A bare key gets the `fallback`, or is refused.
 * @example
 * option("-D", { type: keyValue({ value: integer() }) })
 * // -Da=1 -Db=2 gives a Map<string, number> */
export function keyValue<K = string, V = string, const Bare extends V | Marker | undefined = V>(
  settings: PairSettings<K, V, Bare> = {},
): NoInfer<PairConverter<[key: K, value: V | Extract<Bare, Marker>]>> {
  const { assignment = "=", fallback } = settings;
  const keys = toConverter(settings.key);
  const values = toConverter(settings.value);
  if (!assignment || !keys || !values) {
    throw new SpecError("keyValue() has a bad key, value or assignment");
  }
  return madeBy("keyValue", settings, {
    schema: {
      type: "object",
      propertyNames: keySchema(keys, assignment),
      additionalProperties: values.schema ?? { type: "string" },
    },
    assignment,
    label: `KEY${assignment}VALUE`,
    parse(text, context) {
      const cut = text.indexOf(assignment);
      const isBare = cut < 0;
      const key = isBare ? text : text.slice(0, cut);
      if (key === "" || (isBare && fallback === undefined)) {
        refuse(reasons(context).expectedKeyValue(assignment));
      }
      const rest = text.slice(cut + assignment.length);
      return [
        parseWith(keys, key, context),
        isBare ? fallback : parseWith(values, rest, context),
      ] as [K, V];
    },
    format([key, value]) {
      const isBare = isMarker(value) && value === fallback;
      return formatWith(keys, key) + (isBare ? "" : assignment + formatWith(values, value));
    },
  });
}

/** A key is always text, and ends at the first assignment. */
function keySchema({ schema }: Converter<unknown>, assignment: string): object {
  const { type, enum: choices } = (schema ?? {}) as { type?: string; enum?: unknown[] };
  if (choices) return { enum: choices.map(String) };
  if (type === "integer") return textSchema(INTEGER.source);
  return {
    ...(type === "string" && schema),
    type: "string",
    minLength: 1,
    not: { pattern: escapePattern(assignment) },
  };
}

// -- The forms of a type --------------------------------------------------------------------------

/** The type of an argument that has none. */
const TEXT: Converter<unknown> = /* @__PURE__ */ madeBy("string", NO_SETTINGS, {
  parse: (text) => text,
});

/** Gives each form of `type` the shape of a converter, or returns `undefined` for what cannot be
 * one. */
function toConverter(type: ValueType<unknown> | undefined): Converter<unknown> | undefined {
  if (type === undefined) return TEXT;
  // A schema comes first: zod's also has `parse`, and arktype's is also a function.
  const schema = type?.["~standard"];
  if (schema) {
    return Note.attach(
      { parse: (text: string) => applySchema(schema, text) },
      { standard: schema },
    );
  }
  if (typeof type !== "function") return isConverter(type) ? type : undefined;
  // Boolean("false") is true, and Date("2026-03-04") is the time now.
  if (type === Boolean || type === Date) return undefined;
  return { parse: (text, context) => applyFunction(type, text, context) };
}

function isConverter(value: unknown): value is Converter<unknown> {
  return Boolean((value as Converter<unknown> | undefined)?.parse);
}

function parseWith(type: Converter<unknown>, text: string, context: Surroundings): unknown {
  return settled(type.parse(text, context), "the type");
}

function formatWith(type: Converter<unknown>, value: unknown): string {
  return type.format?.(value) ?? String(value);
}

type Issue = { message: string; path?: readonly (PropertyKey | { key: PropertyKey })[] };

function applySchema(schema: Schema<unknown>["~standard"], text: string): unknown {
  const outcome = settled(schema.validate(text), "the schema") as {
    value?: unknown;
    issues?: Issue[];
  };
  if (outcome.issues) throw new UsageError(Array.from(outcome.issues, issueText).join("; "));
  return outcome.value;
}

/** "db.port: Required". */
function issueText({ message, path = [] }: Issue): string {
  const keys = Array.from(path, (step) => String(isObject(step) ? step.key : step));
  return present(keys.join("."), message).join(": ");
}

type JsonSchemaMaker = { jsonSchema?: { input(settings: { target: string }): Fields } };

/** A converter's schema, or the one that a Standard JSON Schema makes. That takes time, so no sound
 * parse asks. */
function schemaOf(type: { readonly schema?: object | undefined }): object | undefined {
  // An author's converter may have a field of this name for a purpose of its own.
  if (isObject(type.schema)) return "~standard" in type.schema ? undefined : type.schema;
  const standard = Note.on<{ standard?: JsonSchemaMaker }>(type)?.standard;
  const made = attempt(() => standard?.jsonSchema?.input({ target: "draft-2020-12" }));
  if (!made) return undefined;
  const { type: kind } = made;
  // It gets text, and most that make a list of that would cut the JSON of one at its commas.
  if (kind === "array") return { type: "string" };
  return Object.fromEntries(Object.entries(made).filter(([key]) => key !== "$schema"));
}

/** The texts of a schema's `enum`, also where that is written as alternatives. */
function enumOf(schema: object | undefined): string[] | undefined {
  const {
    enum: listed,
    const: only,
    anyOf,
  } = (schema ?? {}) as { enum?: unknown[]; const?: unknown; anyOf?: object[] };
  const parts = anyOf?.map(enumOf);
  if (parts) return parts.every(Boolean) ? (parts.flat() as string[]) : undefined;
  return (listed ?? (only === undefined ? undefined : [only]))
    ?.filter((each) => each !== null)
    .map(String);
}

function applyFunction(
  type: (text: string) => unknown,
  text: string,
  context: Surroundings,
): unknown {
  // Number("") is 0, which nobody meant.
  const value = type === Number && text.trim() === "" ? Number.NaN : type(text);
  if (Number.isNaN(value)) refuseNumber(text, context.messages.expectedNumber, context);
  if (type.length === 0 && isConverter(value)) {
    throw new SpecError(`the type must be called: write ${type.name}()`);
  }
  return value;
}

// == Spec =========================================================================================
// The constructors. They only record what the author wrote, so a command that is never reached
// costs almost nothing. `NoInfer` on each result keeps the surrounding `args` from widening what
// the settings say.

/** `Argument<never, ...>` fits every result type, so this is the one place where the types meet the
 * code. */
function declare(
  kind: Kind,
  names: string,
  spec: object = {},
  members?: Arguments,
): Argument<never, never, never> {
  return { kind, names, spec, members };
}

/** An option with no value: true if given. It also takes `=true` and `=false`.
 * @example flag("-f, --force") */
export function flag<D extends Switch = boolean>(
  names: string,
  settings?: FlagSettings<D>,
): FlagOf<Extract<D, null>> {
  return declare("flag", names, settings);
}

/** Counts its appearances; 0 when absent.
 * @example counter("-v, --verbose") // -vv --verbose gives 3 */
export function counter(names: string, settings?: NamedSettings<number>): Optional<number> {
  return declare("counter", names, settings);
}

/** An option with a value: a string unless it has a `type`, and `undefined` when absent unless it
 * has a `default`.
 * @example option("-n, --lines", { type: integer(), default: 10 }) // -n5 or --lines=5 gives 5 */
export function option<
  T = never,
  Needed extends boolean = false,
  Many extends boolean = false,
  const Arity extends Range | undefined = never,
  Split extends Splitter | undefined = never,
  const Default extends DefaultOf<
    T,
    Pairs,
    Either<Listed<Many, Arity, Split>, MaySplit<Split, Keys>>,
    Keys
  > = never,
  const Fallback extends OfType<T, Keys, ItemOf<T>, string> | T | Marker | undefined = T,
  Pairs = never,
  Keys extends keyof AllOfOption = never,
>(
  names: string,
  settings?: ValueSettings<T, Pairs, Default, Needed, Many, Arity, Split> &
    OptionSettings<
      Fallback,
      NoInfer<Shape<ItemOr<T, Fallback>, Pairs, Listed<Many, Arity, Split>>>,
      NoInfer<ListIf<Several<Arity, Split>, ItemOr<T, Fallback>>>
    > &
    Clues<T, Keys> &
    Exactly<{ default: Default; required: Needed; multiple: Many; arity: Arity; split: Split }>,
): ValueArgument<
  Shape<ItemOr<T, Fallback>, Pairs, Listed<Many, Arity, Split>>,
  Either<IsMap<Pairs>, Listed<Many, Arity, Split>>,
  Default,
  Needed,
  ListIf<Several<Arity, Split>, ItemOr<T, Fallback>>
> {
  return declare("option", names, settings);
}

/** A word that is known by its place. Required, unless it has a `default`, `required: false` or a
 * minimum of 0. `index` gives the place outright: 0, "1..2", "2..*".
 * @example { sources: positional({ arity: "1..*" }), target: positional() } */
export function positional<
  T = never,
  Needed extends boolean | undefined = never,
  Many extends boolean = false,
  const Arity extends Range | undefined = never,
  Split extends Splitter | undefined = never,
  const At extends Range | undefined = never,
  const Default extends DefaultOf<
    T,
    Pairs,
    Either<Listed<Many, Arity, Split, At>, MaySplit<Split, Keys>>,
    Keys
  > = never,
  Pairs = never,
  Keys extends keyof AllOfPositional = never,
>(
  settings?: ValueSettings<T, Pairs, Default, Needed, Many, Arity, Split> &
    PositionalSettings<
      At,
      NoInfer<Shape<ItemOf<T>, Pairs, Listed<Many, Arity, Split, At>>>,
      NoInfer<ListIf<IsSet<Split>, ItemOf<T>>>
    > &
    Clues<T, Keys> &
    Exactly<{ default: Default; required: Needed; multiple: Many; arity: Arity; split: Split }> &
    Exactly<{ index: At }>,
): ValueArgument<
  Shape<ItemOf<T>, Pairs, Listed<Many, Arity, Split, At>>,
  Either<IsMap<Pairs>, Listed<Many, Arity, Split, At>>,
  Default,
  Demand<Default, Needed, Arity, Either<Many, Either<IsSpan<At>, IsMap<Pairs>>>>
> {
  return declare("positional", "", settings);
}

/** Exactly one of its members, as `{ kind, value }`; `undefined` if none is given.
 * @example oneOf({ file: option("--file"), url: option("--url") }, { required: true }) */
export function oneOf<
  A extends Arguments,
  Needed extends boolean = false,
  Many extends boolean = false,
>(
  members: A,
  settings?: GroupSettings<NoInfer<ChoiceOf<A, "value">>, Needed, Many> &
    Exactly<{ required: Needed; multiple: Many }>,
): GroupOf<ChoiceOf<A, "value">, ChoiceOf<A, "input">, Needed, Many> {
  return declare("oneOf", "", settings, members);
}

/** Members that belong together, as one object. Its required members are demanded only once any
 * member is given.
 * @example group({ user: option("--user", { required: true }), realm: option("--realm") }) */
export function group<
  A extends Arguments,
  Needed extends boolean = false,
  Many extends boolean = false,
>(
  members: A,
  settings?: GroupSettings<NoInfer<ValuesOf<A>>, Needed, Many> &
    Exactly<{ required: Needed; multiple: Many }>,
): GroupOf<ValuesOf<A>, InputsOf<A>, Needed, Many> {
  return declare("group", "", settings, members);
}

/** All the words after `--`, untouched. With `fromUnknown`, also all from the first word that the
 * command cannot place.
 * @example passthrough() // of `app -v -- ls -l` gives ["ls", "-l"] */
export function passthrough<Needed extends boolean = false>(
  settings?: PassthroughSettings<Needed>,
): NoInfer<Argument<string[], Unless<Needed, string[]>, string[]>> {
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
  settings: { args?: A; commands?: C } & CommandSettings<
    ValuesOf<NoInfer<A>>,
    NoInfer<keyof C & string>
  > = {},
): NoInfer<Command<ValuesOf<A>, SubcommandOf<C>, LineOf<InputsOf<A>, C>>> {
  return Note.attach({ spec: settings }, {});
}

// == Model ========================================================================================
// The checked forms of a command and its arguments, which all that follows reads in place of the
// spec. The next two sections build them.

/** Where an argument is declared. */
interface Site {
  readonly model: Model;
  readonly key: string;
  readonly group: GroupSlot | undefined;
}

/** What follows from an argument's settings and from the groups around it. See `factsOf`. Specs
 * come in every shape, which makes them slow to read, so what is asked for each word is here
 * too. */
interface Facts {
  /** It is hidden, or a group around it is. */
  readonly isHidden: boolean;
  /** A group around it has `multiple`. */
  readonly isInRounds: boolean;
  /** A group around it may go unused, so that it is not always demanded. */
  readonly isConditional: boolean;
  /** A value counts only in the same word as the option's name. */
  readonly takesOnlyAttached: boolean;
  readonly takesHyphens: boolean | "unknown";
  readonly consumes: boolean;
  readonly splits: boolean;
  /** Each text is a value as it stands. */
  readonly isVerbatim: boolean;
  readonly notifies: boolean;
  readonly validates: boolean;
  /** The value of a token may be needed twice, so it is kept. */
  readonly isRevisited: boolean;
}

interface SlotBase extends Site {
  readonly argument: Argument;
  readonly spec: Settings;
  /** Ids run on from a command to its subcommand. Slots that share a value share an id. */
  readonly id: number;
  readonly shape: "one" | "list" | "map";
  readonly required: boolean;
  readonly facts: Facts;
}

/** How many values one appearance takes. */
type Arity = { readonly min: number; readonly max: number };

/** A flag, a counter or an option with values. */
interface OptionSlot extends SlotBase {
  readonly kind: "option";
  readonly names: readonly string[];
  readonly type: Converter<unknown>;
  readonly arity: Arity;
  readonly mayBeBare: boolean;
  readonly isBuiltIn: boolean;
  /** The very same global argument in a command above, which holds the one value of both. */
  readonly original: OptionSlot | undefined;
  /** A global above that this one declares again, so that it gets what was typed for that, and its
   * secrecy. In all else, such as `env` and `required`, the two stay apart. */
  readonly twin: OptionSlot | undefined;
}

/** A positional, or one of the two lists of other words: `passthrough` and `unmatched`. */
interface PositionalSlot extends SlotBase {
  readonly kind: "positional";
  readonly type: Converter<unknown>;
  readonly arity: Arity;
  /** Its first place among the positional words, if the author gave one. */
  readonly index: number | undefined;
  /** With `multiple` and an arity: that arity, which its words have to be whole repeats of. */
  readonly unit: Arity | undefined;
}

/** A `group`, a `oneOf` or a `mixin`. */
interface GroupSlot extends SlotBase {
  readonly kind: "group";
  readonly members: Slot[];
  /** From the id of a slot at any depth inside to the member that holds it. */
  readonly memberOf: Map<number, Slot>;
}

type Leaf = OptionSlot | PositionalSlot;

/** The checked form of an argument. `argument.kind` tells which constructor made it. */
type Slot = Leaf | GroupSlot;

/** One spelling of an option. */
interface Name {
  readonly kind: "option";
  readonly slot: OptionSlot;
  readonly text: string;
  readonly negated: boolean;
  /** It works, but is not offered: it is deprecated, or a "--no-no-" form. */
  readonly isRetired: boolean;
  /** On a token that a slot has from its `twin`: the token that was typed. */
  readonly copyOf?: number;
}

/** What a token is, and which slot it gives a value. */
type Role =
  // An option's name. The token's text is its first value, if it has one.
  | Name
  // A further value of the option before it.
  | { readonly kind: "value"; readonly slot: OptionSlot; readonly copyOf?: number }
  // A positional word. Where indexes overlap, each other slot gets an "overlap" of it.
  | { readonly kind: "positional" | "overlap"; readonly slot: PositionalSlot }
  // From outside the line: a text, one that `split` leaves whole, or the mark of an empty list.
  | {
      readonly kind: "supplied" | "item" | "emptied";
      readonly slot: Leaf;
      readonly folder?: string | undefined;
    }
  // A copy from a twin, which what was typed in the subcommand has overruled.
  | {
      readonly kind: "overruled";
      readonly slot: undefined;
      readonly former: Leaf;
      readonly copyOf: number;
    }
  // A word that gives no value. An "unplaced" one is a positional whose slot is not yet known.
  | { readonly kind: "command" | "terminator" | "unplaced" | "refused"; readonly slot: undefined };

/** The positional words from the end of the last stretch up to `end` get one role. */
interface Stretch {
  readonly end: number;
  readonly role: Role;
  /** The roles of further slots that get the same words. */
  readonly overlaps: readonly Role[];
}

/** Where a command's positional words go. */
interface Placing {
  /** The positionals, in the order of their words. */
  readonly slots: readonly PositionalSlot[];
  readonly stretches: readonly Stretch[];
  /** Those that get their words only once all are read, as in `SRC... DEST`. */
  readonly undecided: readonly PositionalSlot[];
}

type CommandSpec = CommandSettings & { args?: Arguments; commands?: Commands; fill?: Fill };

/** A command by its own settings alone, which is enough to list it in its parent's help. */
interface Outline {
  readonly name: string;
  readonly spec: CommandSpec;
  readonly parent: Model | undefined;
}

/** The checked form of a command. It is complete once `buildModel` returns. */
interface Model extends Outline {
  readonly command: Command;
  readonly parser: Readonly<ParserSettings & { separator: string }>;
  /** How many commands are above it. */
  readonly depth: number;
  /** The id of its first slot. */
  readonly firstId: number;
  /** The slots of `args`. */
  readonly top: Slot[];
  /** Every slot, with group members and built-in options. */
  readonly slots: Slot[];
  /** From the root to here: the slots of `args` that a line can leave incomplete. */
  watched: readonly Slot[];
  /** Whether a command from the root to here takes values from outside the line. */
  hasSources: boolean;
  placing: Placing;
  passthrough: PositionalSlot | undefined;
  unmatched: PositionalSlot | undefined;
  /** Every option that works here, by its folded name. */
  readonly names: Map<string, Name>;
  /** The options that can be in a cluster, by the code of their letter. */
  readonly letters: (Name | undefined)[];
  /** Whether a name starts with another mark than "-". */
  hasOddPrefix: boolean;
  /** From a subcommand's folded name or alias to its key. */
  commandKeys: Map<string, string> | undefined;
  readonly cache: ModelCache;
}

/** What is worked out on first use, since most lines do without it. */
interface ModelCache {
  children?: Map<string, Model>;
  slotsByKey?: Map<string, Slot>;
  namesByPrefix?: Map<string, Name[]>;
  commandsByPrefix?: Map<string, string[]>;
}

/** What "*" means in a range. With Infinity, V8 would keep every count as a float on the heap. */
const ANY = 1e9;

/** The commands from the root to this one. */
function lineageOf<Last extends Outline>(last: Last): (Model | Last)[] {
  return last.parent ? [...lineageOf(last.parent), last] : [last];
}

function pathOf(outline: Outline): string[] {
  return outline.parent ? [...pathOf(outline.parent), outline.name] : [];
}

function fullNameOf({ parent, name }: Outline): string {
  return parent ? `${fullNameOf(parent)} ${name}` : name;
}

function slotsAlong(model: Model): Slot[] {
  return lineageOf(model).flatMap(({ slots }) => slots);
}

function nextId(model: Model): number {
  return model.firstId + model.slots.length;
}

function fold(model: Model, name: string): string {
  return model.parser.ignoreCase ? name.toLowerCase() : name;
}

function helpSettingsOf({ spec }: Outline): HelpSettings {
  return spec.help || {};
}

/** A setting of help that passes down: the nearest command that has it decides. */
function lookOf<Key extends keyof HelpSettings>(
  model: Model,
  key: Key,
): HelpSettings[Key] | undefined {
  return helpSettingsOf(model)[key] ?? (model.parent && lookOf(model.parent, key));
}

function hasHelp({ spec, parent }: Model): boolean {
  if (spec.help !== undefined) return spec.help !== false;
  return !parent || hasHelp(parent);
}

function hasHelpCommand(model: Model): boolean {
  return model.commandKeys?.has("help") === false && hasHelp(model);
}

/** The subcommands that are not hidden. */
function visibleCommands(model: Model): Outline[] {
  return Object.entries(model.spec.commands ?? {})
    .map(([name, { spec }]): Outline => ({ name, spec, parent: model }))
    .filter(({ spec }) => !spec.hidden);
}

/** The groups around a slot, outermost first. */
function groupsOf({ group: groupSlot }: Site): GroupSlot[] {
  return groupSlot ? [...groupsOf(groupSlot), groupSlot] : [];
}

function leavesOf(slot: Slot): Leaf[] {
  return slot.kind === "group" ? slot.members.flatMap(leavesOf) : [slot];
}

/** Whether it is a positional, or has one inside. */
function takesWords(slot: Slot): boolean {
  return leavesOf(slot).some(({ kind }) => kind === "positional");
}

function dottedKey({ group: groupSlot, key }: Site): string {
  return groupSlot ? `${dottedKey(groupSlot)}.${key}` : key;
}

function namesOf(slot: Slot): readonly string[] {
  return slot.kind === "option" ? slot.names : NONE;
}

/** Whether its value is that of a slot in a command above. */
function isShared(slot: Slot): boolean {
  return slot.kind === "option" && slot.original !== undefined;
}

function isChoice(groupSlot: GroupSlot): boolean {
  return groupSlot.argument.kind === "oneOf";
}

/** The other members of each oneOf that a slot is inside. */
function rivalsOf(slot: Slot): Slot[] {
  if (!slot.group) return [];
  const others = isChoice(slot.group) ? slot.group.members.filter((each) => each !== slot) : NONE;
  return [...others, ...rivalsOf(slot.group)];
}

/** A mixin is there even if none of its members is given. */
function isAlwaysUsed(groupSlot: GroupSlot): boolean {
  return groupSlot.argument.kind === "mixin";
}

/** Whether a second appearance would replace the first, and not add to it. */
function hasOneValue({ shape, argument }: Slot): boolean {
  return shape === "one" && argument.kind !== "counter";
}

/** The words that a positional needs on every line. */
function fewestWords({ required, facts, arity }: PositionalSlot): number {
  return required && !facts.isConditional ? arity.min || 1 : 0;
}

/** Whether a command has a place for an option that it does not know. */
function takesUnknown({ unmatched: others, passthrough: passed, placing }: Model): boolean {
  return Boolean(others || passed?.spec.fromUnknown) || placing.slots.some(takesUnknownWords);
}

function takesUnknownWords(slot: Leaf | undefined): boolean {
  return slot?.facts.takesHyphens === "unknown";
}

/** A global that is declared again stays a secret. */
function isSecret(slot: Slot): boolean {
  return (
    Boolean(slot.spec.secret) ||
    (slot.kind === "option" && slot.twin !== undefined && isSecret(slot.twin))
  );
}

/** What a spec says of a slot's values. */
interface PublicValues {
  readonly default?: unknown;
  readonly fallback?: unknown;
  readonly choices?: readonly string[] | undefined;
  readonly schema: object | undefined;
}

/** As much of that as may be shown. Of a secret, it is only the kind. */
function publicValuesOf(slot: Leaf): PublicValues {
  const { spec, type } = slot;
  const schema = schemaOf(type);
  const choices = type.candidates ?? enumOf(schema);
  if (!isSecret(slot)) return { default: spec.default, fallback: spec.fallback, choices, schema };
  return { schema: schema && "type" in schema ? { type: schema.type } : undefined };
}

function choicesOf(slot: Leaf): string[] {
  return [...(publicValuesOf(slot).choices ?? NONE)];
}

/** One character behind its prefix: "-o" or "/o". */
function isShort(name: string): boolean {
  return name.length < 3 || (name.length === 3 && /^..$/u.test(name));
}

function longestName(names: readonly string[]): string {
  return names.reduce((longest, name) => (name.length > longest.length ? name : longest), "");
}

/** "--color" and "--no-color" give each other. */
function negate(name: string): string {
  return name.startsWith("--no-") ? `--${name.slice(5)}` : `--no-${name.slice(2)}`;
}

/** Whether it is the "--color" of a negatable "--no-color". It yields to any declared name. */
function isGained({ negated, text }: Name): boolean {
  return negated && !text.startsWith("--no-");
}

/** The advice for one of an option's names, if that name alone is deprecated. */
function adviceForName({ spec: { deprecated } }: Slot, name: string): string | true | undefined {
  return isObject(deprecated) ? deprecated[name] : undefined;
}

/** The deprecation of a whole argument. */
function adviceForSlot({ spec: { deprecated } }: Slot): string | boolean | undefined {
  return isObject(deprecated) ? undefined : deprecated;
}

/** The name to write or to show for an option. */
function mainName(slot: OptionSlot): string {
  return longestName(currentNames(slot));
}

function currentNames(slot: OptionSlot): string[] {
  return slot.names.filter((name) => adviceForName(slot, name) === undefined);
}

function mistakeIn(outline: Outline, problem: string): never {
  throw new SpecError(`command '${fullNameOf(outline)}': ${problem}`);
}

function mistakeAt(site: Site, problem: string): never {
  throw new SpecError(
    `command '${fullNameOf(site.model)}', argument '${dottedKey(site)}': ${problem}`,
  );
}

/** A fault that is the user's in one command, which need not be the deepest that was reached. */
function failIn(
  model: Model,
  code: ErrorCode,
  source: Source | undefined,
  wording: Wording,
): never {
  throw blame(model, new Fault(code, source, wording));
}

/** Says which command a fault is in, unless that is known. */
function blame<Thrown>(model: Model, error: Thrown): Thrown {
  if (isFault(error) && !error.path?.length) error.path = pathOf(model);
  return error;
}

// == Slots ========================================================================================
// One argument in, its slot out. Settings that cannot work together are refused here.

const NO_VALUE: Arity = { min: 0, max: 0 };
const ONE_VALUE: Arity = { min: 1, max: 1 };
const ANY_NUMBER: Arity = { min: 0, max: ANY };

const FLAG_TYPE: Converter<boolean> = /* @__PURE__ */ madeBy("boolean", NO_SETTINGS, {
  schema: { type: "boolean" },
  parse: parseBoolean,
});
const COUNTER_TYPE: Converter<number> = /* @__PURE__ */ integer({ min: 0 });

/** Each name is a mark and what follows it, but not a bare "-" or "--". */
const NAME_LIST = /^(?:(?!--?(?:,|$))[^\w\s,][^\s,]*(?:, ?(?!$)|$))+$/;

function makeSlot(site: Site, argument: Argument): Slot {
  if (!argument?.kind) mistakeIn(site.model, `'${site.key}' is not an argument`);
  if (!isObject(argument.spec)) {
    mistakeAt(site, `its settings are no object: write ${rightForm(argument)}`);
  }
  const slot = slotOfKind(site, argument);
  checkSettings(slot);
  return slot;
}

/** What was meant by `option("-p", "--port")` or `positional("file")`. */
function rightForm({ kind, names, spec, members }: Argument): string {
  const text = String(spec);
  if (names && text[0] === "-") return `${kind}("${names}, ${text}")`;
  if (names) return `${kind}("${names}", { description: "${text}" })`;
  return members ? `${kind}({ ... }, { heading: "${text}" })` : `${kind}({ label: "${text}" })`;
}

function slotOfKind(site: Site, argument: Argument): Slot {
  switch (argument.kind) {
    case "flag":
    case "counter":
    case "option":
      return makeOptionSlot(site, argument, argument.names, false);
    case "positional":
    case "passthrough":
    case "unmatched":
      return makePositionalSlot(site, argument);
    case "group":
    case "oneOf":
    case "mixin":
      return makeGroupSlot(site, argument);
  }
}

// Each of these three lists the common fields again: a spread would double the cost of a model.

function makeOptionSlot(
  site: Site,
  argument: Argument,
  names: string,
  isBuiltIn: boolean,
): OptionSlot {
  const { model, key, group } = site;
  const spec: Settings = argument.spec;
  const type = typeOf(site, argument);
  const arity = argument.kind === "option" ? arityOf(site, spec.arity, ONE_VALUE) : NO_VALUE;
  const list = splitNames(site, names);
  const original = spec.global ? findOriginal(model, argument, list) : undefined;
  return {
    kind: "option",
    model,
    key,
    group,
    argument,
    spec,
    id: original?.id ?? nextId(model),
    shape: shapeOf(spec, type, arity.max > 1),
    required: Boolean(spec.required),
    facts: factsOf(site, spec, type),
    type,
    arity,
    names: list,
    mayBeBare: arity.min === 0 || spec.fallback !== undefined || Boolean(spec.prompt),
    isBuiltIn,
    original,
    twin:
      model.parent && !original && !isBuiltIn ? findTwin(site, argument, list, arity) : undefined,
  };
}

function makePositionalSlot(site: Site, argument: Argument): PositionalSlot {
  const { model, key, group } = site;
  const spec: Settings = argument.spec;
  const type = typeOf(site, argument);
  const isSpan = isString(spec.index) && /\.\.|\*/.test(spec.index);
  const isOpen = argument.kind !== "positional" || spec.multiple || isSpan || isPairType(type);
  const written = arityOf(site, spec.arity, isOpen ? ANY_NUMBER : ONE_VALUE);
  const places = spec.index === undefined ? undefined : rangeOf(site, spec.index, "index");
  const unit = spec.multiple && spec.arity !== undefined ? written : undefined;
  const repeated = unit ? { min: unit.min, max: ANY } : written;
  const arity = places ? withinPlaces(repeated, places) : repeated;
  if (arity.min > arity.max) mistakeAt(site, "its arity exceeds its index");
  return {
    kind: "positional",
    model,
    key,
    group,
    argument,
    spec,
    id: nextId(model),
    shape: shapeOf(spec, type, written.max > 1 || isSpan),
    required: spec.required ?? (arity.min > 0 && spec.default === undefined),
    facts: factsOf(site, spec, type),
    type,
    arity,
    index: places?.min,
    unit,
  };
}

function makeGroupSlot(site: Site, argument: Argument): GroupSlot {
  const { model, key, group } = site;
  const spec: Settings = argument.spec;
  return {
    kind: "group",
    model,
    key,
    group,
    argument,
    spec,
    id: nextId(model),
    shape: spec.multiple ? "list" : "one",
    required: Boolean(spec.required),
    facts: factsOf(site, spec),
    members: [],
    memberOf: new Map(),
  };
}

function factsOf({ group: groupSlot }: Site, spec: Settings, type?: Converter<unknown>): Facts {
  const isInRounds =
    groupSlot !== undefined && (groupSlot.facts.isInRounds || groupSlot.shape === "list");
  return {
    isHidden: Boolean(spec.hidden || groupSlot?.facts.isHidden),
    isInRounds,
    isConditional:
      groupSlot !== undefined && (groupSlot.facts.isConditional || !isAlwaysUsed(groupSlot)),
    takesOnlyAttached: Boolean(spec.attached || spec.prompt),
    takesHyphens: spec.hyphenValues === "unknown" ? "unknown" : Boolean(spec.hyphenValues),
    consumes: Boolean(spec.consume),
    splits: Boolean(spec.split),
    isVerbatim: type === TEXT && !spec.split,
    notifies: Boolean(spec.onMatch),
    validates: Boolean(spec.validate),
    isRevisited: isInRounds || Boolean(spec.onMatch || spec.prompt || spec.secret),
  };
}

function typeOf(site: Site, { kind, spec }: Argument): Converter<unknown> {
  if (kind === "flag") return FLAG_TYPE;
  if (kind === "counter") return COUNTER_TYPE;
  const type = toConverter((spec as Settings).type);
  return type ?? mistakeAt(site, "its type is no converter; try boolean() or date()");
}

function isPairType(type: Converter<unknown>): type is PairConverter<unknown> {
  return "assignment" in type;
}

function shapeOf(spec: Settings, type: Converter<unknown>, isWide: boolean): Slot["shape"] {
  if (isPairType(type)) return "map";
  return isWide || spec.multiple || spec.split ? "list" : "one";
}

/** 2 gives 2 to 2, and "1..*" gives 1 to ANY. */
function parseRange(range: Range): Arity | undefined {
  if (range === "*") return ANY_NUMBER;
  const [, first, last = first] = /^(\d+)(?:\.\.(\d+|\*))?$/.exec(`${range}`) ?? [];
  const min = Number(first);
  const max = last === "*" ? ANY : Number(last);
  return min <= max ? { min, max } : undefined;
}

function rangeOf(site: Site, range: Range, setting: "arity" | "index"): Arity {
  return parseRange(range) ?? mistakeAt(site, `impossible ${setting}`);
}

function arityOf(site: Site, range: Range | undefined, usual: Arity): Arity {
  const arity = range === undefined ? usual : rangeOf(site, range, "arity");
  if (arity.max === 0) mistakeAt(site, "impossible arity");
  return arity;
}

function withinPlaces(arity: Arity, places: Arity): Arity {
  return { min: arity.min, max: Math.min(arity.max, places.max - places.min + 1) };
}

/** Whether some number of appearances gives a slot exactly this many values. */
function fitsRepeats(slot: Leaf, count: number): boolean {
  const { min, max } = unitOf(slot);
  return count >= Math.ceil(count / max) * min;
}

function unitOf(slot: Leaf): Arity {
  return (slot.kind === "positional" && slot.unit) || slot.arity;
}

/** Reads "-o, --output" without `split`, which would be the slowest step of a definition. */
function splitNames(site: Site, list: string): string[] {
  if (!isString(list) || !NAME_LIST.test(list)) {
    mistakeAt(site, `'${list}' cannot be a name: write names as in "-o, --output"`);
  }
  const names: string[] = [];
  let start = 0;
  for (let comma = list.indexOf(","); comma >= 0; comma = list.indexOf(",", start)) {
    names.push(list.slice(start, comma));
    start = list[comma + 1] === " " ? comma + 2 : comma + 1;
  }
  names.push(list.slice(start));
  return names;
}

/** The very same global argument in a command above is one option with one value. */
function findOriginal(
  model: Model,
  argument: Argument,
  names: readonly string[],
): OptionSlot | undefined {
  const identity = argument.origin ?? argument;
  return namesakesAbove(model, names).find(
    (slot) => (slot.argument.origin ?? slot.argument) === identity,
  );
}

function findTwin(
  { model, key }: Site,
  argument: Argument,
  names: readonly string[],
  arity: Arity,
): OptionSlot | undefined {
  return namesakesAbove(model, names).find((slot) => {
    const isGlobal = slot.spec.global || slot.twin;
    const hasSameNames =
      slot.names.length === names.length && names.every((name) => slot.names.includes(name));
    const readsAlike =
      slot.argument.kind === argument.kind &&
      slot.arity.min === arity.min &&
      slot.arity.max === arity.max;
    return isGlobal && slot.key === key && hasSameNames && readsAlike;
  });
}

/** The options above a command that have the first of some names, nearest first. */
function namesakesAbove({ parent }: Model, names: readonly string[]): OptionSlot[] {
  if (!parent) return [];
  const slot = parent.names.get(fold(parent, names[0] as string))?.slot;
  const further = namesakesAbove(parent, names);
  return slot ? [slot, ...further] : further;
}

function checkSettings(slot: Slot): void {
  const { spec, shape } = slot;
  if (spec.default !== undefined) {
    if (spec.required) mistakeAt(slot, "required rules out a default");
    if (shape !== "one" && typeof spec.default !== "object") {
      mistakeAt(slot, `its default is not a ${shape}`);
    }
  }
  if (slot.facts.isInRounds && (slot.argument.kind === "positional" || spec.env || spec.prompt)) {
    mistakeAt(slot, "a group with multiple holds no positional, no env and no prompt");
  }
  if (isObject(spec.deprecated)) checkDeprecatedNames(slot, Object.keys(spec.deprecated));
  if (slot.kind !== "group" && slot.arity.max > 0) checkValueSettings(slot);
}

function checkDeprecatedNames(slot: Slot, deprecated: readonly string[]): void {
  const stray = deprecated.find((name) => !namesOf(slot).includes(name));
  if (stray !== undefined) mistakeAt(slot, `'${stray}' is deprecated, but is none of its names`);
  if (deprecated.length === namesOf(slot).length) {
    mistakeAt(slot, 'all its names are deprecated: write deprecated: "advice"');
  }
}

function checkValueSettings(slot: Leaf): void {
  const { spec, shape, arity } = slot;
  if (spec.split === "") mistakeAt(slot, "split is empty");
  if (spec.overwrite !== undefined && shape !== "one") {
    mistakeAt(slot, `a ${shape} is added to, so it has no overwrite`);
  }
  if (spec.prompt && (spec.fallback !== undefined || arity.min > 1)) {
    mistakeAt(slot, "prompt needs one value and no fallback");
  }
  if (slot.kind === "option" && spec.fallback === undefined && !spec.prompt) {
    // A list that is given bare just gains no item.
    const needsFallback = arity.min === 0 ? shape === "one" : spec.attached;
    if (needsFallback) mistakeAt(slot, "it needs a fallback");
  }
}

// == Commands =====================================================================================
// A command in, its model out: once for each command, and only when a command line reaches it.

const DEFAULT_PARSER: Model["parser"] = {
  separator: "=",
  clusters: true,
  abbreviations: false,
  ignoreCase: false,
  overwrite: false,
  stopAtPositional: false,
  argFiles: false,
};

const HELP = /* @__PURE__ */ declare("flag", "-h, --help");
const VERSION = /* @__PURE__ */ declare("flag", "-V, --version");
const UNPLACED: Role = { kind: "unplaced", slot: undefined };
const NO_PLACES: Placing = { slots: NONE, stretches: NONE, undecided: NONE };

function modelOf(definition: Command): Model {
  const cache = Note.on<{ model?: Model }>(definition) ?? {};
  if (cache.model) return cache.model;
  const model = buildModel(definition, undefined, undefined);
  if (isReusable(model)) cache.model = model;
  return model;
}

function childOf(parent: Model, key: string): Model {
  parent.cache.children ??= new Map();
  const known = parent.cache.children.get(key);
  if (known) return known;
  const model = buildModel(parent.spec.commands?.[key] as Command, key, parent);
  if (isReusable(model)) parent.cache.children.set(key, model);
  return model;
}

function childrenOf(model: Model): Model[] {
  return Object.keys(model.spec.commands ?? {}).map((key) => childOf(model, key));
}

/** Nearest first. It leaves out a command with a mistake, which is reported once it is reached. */
function descendantsOf(model: Model): Model[] {
  const found = [model];
  for (const parent of found) {
    for (const [key, command] of Object.entries(parent.spec.commands ?? {})) {
      const isLoop = lineageOf(parent).some((above) => above.command === command);
      const child = isLoop ? undefined : attempt(() => childOf(parent, key));
      if (child) found.push(child);
    }
  }
  return found.slice(1);
}

/** The default subcommand, its own default, and so on. */
function defaultsOf(model: Model): Model[] {
  const key = model.commandKeys && model.spec.defaultCommand;
  if (key === undefined) return [];
  const child = childOf(model, key);
  return [child, ...defaultsOf(child)];
}

/** The model of an annotated class belongs to one instance, and each parse gets a new one. */
function isReusable(model: Model): boolean {
  return model.spec.fill === undefined;
}

/** The slot with a key such as "port" or "login.user". */
function slotAt(model: Model, key: string): Slot {
  model.cache.slotsByKey ??= new Map(
    model.slots.filter((slot) => !isBuiltIn(slot)).map((slot) => [dottedKey(slot), slot]),
  );
  return model.cache.slotsByKey.get(key) ?? mistakeIn(model, `there is no argument '${key}'`);
}

function isBuiltIn(slot: Slot): boolean {
  return slot.kind === "option" && slot.isBuiltIn;
}

function buildModel(
  definition: Command,
  key: string | undefined,
  parent: Model | undefined,
): Model {
  if (!definition?.spec) throw new SpecError(`'${key ?? "the root"}' is not a command`);
  if (!isObject(definition.spec)) {
    throw new SpecError(
      `a command's settings are an object: write command({ name: "${definition.spec}" })`,
    );
  }
  const model = emptyModel(definition, key, parent);
  if (model.spec.parser && !/^[^\w-]+$/.test(model.parser.separator)) {
    mistakeIn(model, "bad separator");
  }
  addSlots(model, model.spec.args ?? {}, undefined);
  inheritGlobals(model, (name) => !isGained(name));
  for (const slot of model.slots) {
    if (slot.argument.kind === "flag" && slot.spec.negatable) addPositiveNames(slot as OptionSlot);
  }
  inheritGlobals(model, isGained);
  addBuiltIns(model);
  model.watched = model.watched.concat(model.top.filter(mayBeIncomplete));
  model.placing = placingOf(model.slots.filter(isPositional));
  indexCommands(model);
  checkOtherWords(model);
  return model;
}

function checkOtherWords({ placing, passthrough: passed, unmatched: others, spec }: Model): void {
  const notified = placing.undecided.find(({ facts }) => facts.notifies);
  if (notified) {
    mistakeAt(
      notified,
      "onMatch cannot be called, since its words are not known until the line ends",
    );
  }
  if (passed?.spec.fromUnknown && (others || spec.defaultCommand !== undefined)) {
    mistakeAt(passed, "fromUnknown takes the words that unmatched() or a defaultCommand would");
  }
}

function emptyModel(
  definition: Command,
  key: string | undefined,
  parent: Model | undefined,
): Model {
  const spec: CommandSpec = definition.instantiate?.() ?? definition.spec;
  return {
    name: key ?? spec.name ?? scriptName(),
    spec,
    parent,
    command: definition,
    parser: parserOf(spec.parser, parent?.parser ?? DEFAULT_PARSER),
    depth: parent ? parent.depth + 1 : 0,
    firstId: parent ? nextId(parent) : 0,
    top: [],
    slots: [],
    watched: parent?.watched ?? NONE,
    hasSources: parent?.hasSources || spec.providers !== undefined,
    placing: NO_PLACES,
    passthrough: undefined,
    unmatched: undefined,
    names: new Map(),
    letters: Array(128),
    hasOddPrefix: false,
    commandKeys: undefined,
    cache: {},
  };
}

function parserOf(own: ParserSettings | undefined, inherited: Model["parser"]): Model["parser"] {
  if (!own) return inherited;
  return { ...inherited, ...own, separator: own.separator ?? inherited.separator };
}

function isPositional(slot: Slot): slot is PositionalSlot {
  return slot.argument.kind === "positional";
}

function mayBeIncomplete(slot: Slot): boolean {
  if (slot.required || slot.kind === "group" || slot.spec.prompt) return true;
  return slot.kind === "positional" && slot.arity.min > 1;
}

function addSlots(model: Model, args: Arguments, groupSlot: GroupSlot | undefined): void {
  for (const key of Object.keys(args)) {
    const argument = args[key] as Argument;
    const slot = makeSlot({ model, key, group: groupSlot }, argument?.expand?.() ?? argument);
    model.slots.push(slot);
    (groupSlot?.members ?? model.top).push(slot);
    if (slot.spec.env) model.hasSources = true;
    if (slot.kind === "option") addNames(slot);
    else if (slot.kind === "group") addMembers(slot);
    else addOtherWords(slot);
  }
}

function addMembers(groupSlot: GroupSlot): void {
  addSlots(groupSlot.model, groupSlot.argument.members ?? {}, groupSlot);
  if (groupSlot.members.length === 0) mistakeAt(groupSlot, "it has no members");
  for (const member of groupSlot.members) {
    for (const leaf of leavesOf(member)) groupSlot.memberOf.set(leaf.id, member);
  }
}

function addOtherWords(slot: PositionalSlot): void {
  const { kind } = slot.argument;
  if (kind !== "passthrough" && kind !== "unmatched") return;
  if (slot.model[kind] || slot.facts.isConditional) {
    mistakeAt(slot, `only one ${kind} is allowed, outside groups`);
  }
  slot.model[kind] = slot;
}

// -- Names of options -----------------------------------------------------------------------------

function addNames(declared: OptionSlot): void {
  const { model, names, spec } = declared;
  const slot = declared.original ?? declared;
  const add = declared.isBuiltIn ? offerName : claimName;
  for (const text of names) {
    const isRetired = adviceForName(declared, text) !== undefined;
    add(model, { kind: "option", slot, text, negated: false, isRetired });
  }
  if (spec.negatable) addNegatedNames(declared, slot);
}

function addNegatedNames(declared: OptionSlot, slot: OptionSlot): void {
  const long = declared.names.filter((text) => text.startsWith("--"));
  if (long.length === 0) mistakeAt(declared, "negatable needs a name with --");
  for (const name of long) {
    const isRetired = adviceForName(declared, name) !== undefined || name.startsWith("--no-");
    claimName(declared.model, {
      kind: "option",
      slot,
      text: `--no-${name.slice(2)}`,
      negated: true,
      isRetired,
    });
  }
}

/** A negatable "--no-color" gains "--color", once it is known that no argument has that name. */
function addPositiveNames(slot: OptionSlot): void {
  for (const name of slot.names.filter((text) => text.startsWith("--no-"))) {
    const isRetired = adviceForName(slot, name) !== undefined;
    offerName(slot.model, {
      kind: "option",
      slot: slot.original ?? slot,
      text: negate(name),
      negated: true,
      isRetired,
    });
  }
}

/** Adds one of the author's names, which has to be free. */
function claimName(model: Model, name: Name): void {
  const taken = offerName(model, name);
  if (taken) mistakeAt(name.slot, `the name '${name.text}' is taken by '${dottedKey(taken.slot)}'`);
}

/** Adds a name if it is free, and otherwise returns the one that has its place. */
function offerName(model: Model, name: Name): Name | undefined {
  const text = fold(model, name.text);
  const taken = model.names.get(text);
  if (taken) return taken;
  if (text.includes(model.parser.separator, 1)) {
    mistakeAt(name.slot, `'${text}' cannot be a name with this separator`);
  }
  model.names.set(text, name);
  if (text[0] !== "-") model.hasOddPrefix = true;
  else if (isShort(text)) model.letters[text.codePointAt(1) as number] = name;
  return undefined;
}

function inheritGlobals(model: Model, accepts: (name: Name) => boolean): void {
  for (let above = model.parent; above; above = above.parent) {
    for (const name of above.names.values()) {
      if (name.slot.spec.global && accepts(name)) offerName(model, name);
    }
  }
}

function addBuiltIns(model: Model): void {
  const { version, completion } = model.spec;
  if (hasHelp(model)) addBuiltIn(model, "help", HELP, lookOf(model, "names"));
  if (version !== undefined) addBuiltIn(model, "version", VERSION, lookOf(model, "versionNames"));
  if (completion) addBuiltIn(model, "completion", completion.option);
}

function addBuiltIn(model: Model, key: string, argument: Argument, names = argument.names): void {
  if (names === "") return;
  const slot = makeOptionSlot({ model, key, group: undefined }, argument, names, true);
  model.slots.push(slot);
  addNames(slot);
}

// -- Places of positionals ------------------------------------------------------------------------

function placingOf(slots: readonly PositionalSlot[]): Placing {
  const isIndexed = slots.some(({ index }) => index !== undefined);
  return isIndexed ? placeByIndex(slots) : placeInOrder(slots);
}

/** Each positional takes all that it can. From the first that may have to leave words to a later
 * one, that is decided at the end of the line. */
function placeInOrder(slots: readonly PositionalSlot[]): Placing {
  const claims = slots.map((slot) => slot.required || slot.facts.isConditional);
  const lastClaim = claims.lastIndexOf(true);
  const stretches: Stretch[] = [];
  let end = 0;
  for (const [i, slot] of slots.entries()) {
    const isFixed = fewestWords(slot) === slot.arity.max;
    const takesAllItCan =
      i >= lastClaim && !slot.facts.isConditional && !(slot.unit && slot.unit.min > 1);
    if (!isFixed && !takesAllItCan && i < slots.length - 1) {
      const undecided = slots.slice(i);
      const room = undecided.reduce((sum, { arity }) => sum + arity.max, end);
      return {
        slots,
        stretches: [...stretches, { end: room, role: UNPLACED, overlaps: NONE }],
        undecided,
      };
    }
    end += slot.arity.max;
    stretches.push({ end, role: { kind: "positional", slot }, overlaps: NONE });
  }
  return { slots, stretches, undecided: NONE };
}

/** Indexes may overlap, and must leave no gap. */
function placeByIndex(declared: readonly PositionalSlot[]): Placing {
  const startOf = (slot: PositionalSlot): number =>
    slot.index ?? mistakeAt(slot, "it needs an index, like the others");
  const endOf = (slot: PositionalSlot): number => startOf(slot) + slot.arity.max;
  const slots = [...declared].sort((a, b) => startOf(a) - startOf(b));
  const starting = new Map<number, PositionalSlot[]>();
  for (const slot of slots) addTo(starting, startOf(slot), slot);
  const ends = new Set([...starting.keys(), ...slots.map(endOf)].sort((a, b) => a - b));
  ends.delete(0);
  const stretches: Stretch[] = [];
  let takers: PositionalSlot[] = [];
  let start = 0;
  for (const end of ends) {
    takers = takers.filter((slot) => endOf(slot) > start).concat(starting.get(start) ?? NONE);
    const [first, ...others] = takers.sort((a, b) => a.id - b.id);
    if (!first) mistakeAt(starting.get(end)?.[0] as Slot, `no positional has index ${start}`);
    const overlaps = others.map((slot): Role => ({ kind: "overlap", slot }));
    stretches.push({ end, role: { kind: "positional", slot: first }, overlaps });
    start = end;
  }
  return { slots, stretches, undecided: NONE };
}

// -- Names of subcommands -------------------------------------------------------------------------

/** Looks at the names of subcommands, and at nothing of what is in them. */
function indexCommands(model: Model): void {
  const { commands = {}, defaultCommand } = model.spec;
  const mayBeDefault =
    Object.hasOwn(commands, defaultCommand ?? "") && model.placing.slots.length === 0;
  if (defaultCommand !== undefined && !mayBeDefault) {
    mistakeIn(model, "defaultCommand must name a subcommand, and rules out positionals");
  }
  for (const key of Object.keys(commands)) {
    const spec: CommandSettings | undefined = commands[key]?.spec;
    if (!spec) mistakeIn(model, `'${key}' is not a command`);
    model.commandKeys ??= new Map();
    for (const name of [key, ...(spec.aliases ?? NONE)]) {
      const isTaken = model.commandKeys.has(fold(model, name));
      if (isTaken || !/^[^\s-]\S*$/.test(name)) mistakeIn(model, `bad or taken name '${name}'`);
      model.commandKeys.set(fold(model, name), key);
    }
  }
}

// == Language =====================================================================================
// A command and a locale in, the texts of that language out.

/** A command, and the host whose language it speaks. The locale is read only when a text is needed,
 * which on most lines is never. */
class View<Of extends Outline = Model> implements Surroundings {
  // With `declare`, a field is not first set to `undefined`.
  declare readonly model: Of;
  declare readonly host: Host;
  #messages: CoreMessages | undefined;

  constructor(model: Of, host: Host) {
    this.model = model;
    this.host = host;
  }

  get messages(): CoreMessages {
    this.#messages ??= messagesOf(cataloguesOf(this));
    return this.#messages;
  }
}

/** For texts that do not depend on the machine that they are made on. */
function viewIn(model: Model, locale: string): View {
  return new View(model, fillHost({ locale }));
}

/** The catalogues that apply, weakest first: "fr-CA" outranks "fr", and a subcommand's its
 * parent's. */
function cataloguesOf({ model, host }: View<Outline>): Catalogue[] {
  return lineageOf(model)
    .flatMap(({ spec }) => Object.entries(spec.locales ?? {}))
    .filter(([tag]) => asTagPrefix(host.locale).startsWith(asTagPrefix(tag)))
    .sort(([a], [b]) => a.length - b.length)
    .map(([, catalogue]) => catalogue);
}

function messagesOf(catalogues: readonly Catalogue[]): CoreMessages {
  if (catalogues.length === 0) return CORE_MESSAGES;
  return Object.assign({}, CORE_MESSAGES, ...catalogues.map(({ messages }) => messages));
}

/** "fr_CA.UTF-8" gives "fr-ca-utf-8-". The last dash keeps "fr" from matching "fry". */
function asTagPrefix(tag: string): string {
  return `${tag.toLowerCase().replace(/[_.@]/g, "-")}-`;
}

/** An author's text in the user's language. It is found by its key if it has one, and otherwise by
 * itself. */
function translate(view: View<Outline>, text = "", key = text): string {
  const tables = cataloguesOf(view)
    .map(({ descriptions }) => descriptions ?? {})
    .reverse();
  const find = (wanted: string): string | undefined =>
    tables.find((table) => Object.hasOwn(table, wanted))?.[wanted];
  const translation = find(key) ?? (text && find(text)) ?? text;
  return translation.replaceAll("{command}", () => fullNameOf(view.model));
}

function labelOf(messages: CoreMessages, { kind, spec, type, key }: Leaf): string {
  const typeLabel = kind === "option" ? type.label : undefined;
  return messages.label(spec.label ?? (typeLabel || upperSnake(key.replace(/^#+/, ""))));
}

/** How a message names a slot: '--out', '<FILE>' or ('--file' | '--url'). A hidden option goes by
 * its variable or its label. */
function mention(messages: CoreMessages, slot: Slot): string {
  if (slot.kind === "group") return mentionGroup(messages, slot);
  if (slot.kind === "option" && !slot.facts.isHidden) return quoteName(mainName(slot));
  const variable = slot.kind === "option" ? slot.spec.env : undefined;
  return quoteName(variable ?? `<${labelOf(messages, slot)}>`);
}

function mentionGroup(messages: CoreMessages, groupSlot: GroupSlot): string {
  const visible = groupSlot.members.filter((member) =>
    leavesOf(member).some(({ facts }) => !facts.isHidden),
  );
  const members = visible.length > 0 ? visible : groupSlot.members;
  const demanded = isChoice(groupSlot) ? NONE : members.filter(({ required }) => required);
  const names = (demanded.length > 0 ? demanded : members).map((member) =>
    mention(messages, member),
  );
  return `(${names.join(demanded.length > 0 ? " " : " | ")})`;
}

// == Files ========================================================================================
// A path in, checked text out, for @files and config files alike. Knows encodings, lines and
// limits.

const LIMITS = { depth: 32, reads: 10_000, mebibytes: 32, words: 2_000_000 };

const BYTE_ORDER_MARKS: Record<string, string> = {
  "255,254": "UTF-16LE",
  "254,255": "UTF-16BE",
  "239,187,191": "UTF-8",
};

type FileLine = Extract<Source, { from: "file" }>;

/** What files have used of the limits. */
type Usage = { reads: number; bytes: number; words: number };

function failInFile(source: Source | undefined, wording: Wording): never {
  throw new Fault("bad-file", source, wording);
}

function failAtLimit(source: Source | undefined, wording: Wording): never {
  throw new Fault("limit", source, wording);
}

function countWord(used: Usage, source: Source): void {
  used.words++;
  if (used.words > LIMITS.words) {
    failAtLimit(source, ({ messages }) => messages.tooManyWords(LIMITS.words));
  }
}

function checkDepth(depth: number, source: Source): void {
  if (depth > LIMITS.depth) failAtLimit(source, ({ messages }) => messages.tooDeep(LIMITS.depth));
}

/** `from` is where the @word stands, if one names the file. */
function readBytes(host: Host, path: string, used: Usage, from?: Source): Uint8Array {
  const room = LIMITS.mebibytes * MEBIBYTE - used.bytes;
  const cannotRead = (voice: Voice, reason: string): string =>
    voice.messages.cannotRead(quote(voice, path, AS_PATH), reason);
  let bytes: Uint8Array;
  try {
    bytes = host.readFile(path, room + 1);
  } catch (error) {
    failInFile(from, (voice) => {
      const mayBeNoFile = from && codeOf(error) === "ENOENT";
      return [
        cannotRead(voice, whyUnreadable(voice, error)),
        mayBeNoFile ? voice.messages.escapeAt : undefined,
      ];
    });
  }
  if (!ArrayBuffer.isView(bytes)) throw new SpecError("readFile must return a Uint8Array");
  if (bytes.length > room) {
    failAtLimit(from, (voice) => cannotRead(voice, voice.messages.tooManyBytes(LIMITS.mebibytes)));
  }
  used.bytes += bytes.length;
  return bytes;
}

function whyUnreadable({ messages, secrets }: Voice, error: unknown): string {
  const known = {
    ENOENT: messages.noSuchFile,
    EISDIR: messages.notFile,
    EACCES: messages.noPermission,
  };
  return known[codeOf(error) as keyof typeof known] ?? show(messageOf(error), secrets, AS_REASON);
}

/** The text of a file. A byte-order mark outranks `encoding`. */
function decodeText(bytes: Uint8Array, path: string, encoding = "UTF-8"): string {
  const markOf = (length: number): string | undefined =>
    BYTE_ORDER_MARKS[bytes.subarray(0, length).join()];
  const label = markOf(2) ?? markOf(3) ?? encoding;
  const strict = attempt(() => decode(bytes, label, true));
  const text = strict ?? attempt(() => decode(bytes, label, false));
  if (text === undefined) throw new SpecError(`unknown encoding '${label}'`);
  const nul = text.indexOf("\0");
  if (strict !== undefined && nul < 0) return text;
  const line = lineAt(text, nul < 0 ? text.indexOf("\ufffd") : nul);
  failInFile({ from: "file", path, line }, ({ messages }) => [
    nul < 0 ? messages.badEncoding(label) : messages.nulByte,
    messages.saveAsUtf8,
  ]);
}

function decode(bytes: Uint8Array, label: string, fatal: boolean): string {
  const decoder = new runtime.TextDecoder(label, { fatal });
  // Unless it streams, Node 20 reads Windows-1252 as Latin-1 and loses the euro sign.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** LF, CRLF or CR. Replacing them all by LF first would take 16 bytes of memory for each. */
function endsLine(text: string, i: number): boolean {
  return text[i] === "\n" || (text[i] === "\r" && text[i + 1] !== "\n");
}

/** The number of the line that holds a position, from 1. */
function lineAt(text: string, position: number): number {
  let line = 1;
  for (let i = 0; i < position; i++) {
    if (endsLine(text, i)) line++;
  }
  return line;
}

/** Visits each line that is neither blank nor a comment. `trim` also drops the byte-order marks of
 * joined files. */
function forEachLine(
  text: string,
  path: string,
  visit: (content: string, source: FileLine, whole: string) => void,
): void {
  let start = 0;
  for (let line = 1; start < text.length; line++) {
    let end = start;
    while (end < text.length && !endsLine(text, end)) end++;
    const whole = text.slice(start, end);
    const content = whole.trim();
    if (content && content[0] !== "#") visit(content, { from: "file", path, line }, whole);
    start = end + 1;
  }
}

// == Words ========================================================================================
// argv and @files in, one stream of words out. Knows quotes, and nothing of options.

/** A word in front of the rest of argv: from an @file, from a `consume`, or put back for a default
 * subcommand to read. */
interface Inserted {
  readonly text: string;
  readonly place: Place;
  /** The @files that it is inside of, outermost first. With no list, it is never expanded. */
  readonly files?: readonly string[] | undefined;
}

/** The stream. The next word is the last of `inserted`, or else the one behind `index` in argv. */
interface Words {
  readonly argv: Argv;
  readonly inserted: Inserted[];
  /** The place in argv of the word that was read last, or of the @file that holds it. */
  index: number;
  /** Where that word stands: the same index, or its file and line. */
  place: Place;
  used: Usage | undefined;
  /** False behind a fault in a file, so that a wrong line costs no more reads. */
  readsFiles: boolean;
}

/** A source, where an index in argv goes without an object around it. */
type Place = number | Source;

function wordsOf(argv: Argv): Words {
  if (!isStringArray(argv)) throw new TypeError("argv must be an array of strings");
  return { argv, inserted: [], index: -1, place: -1, used: undefined, readsFiles: true };
}

function isStringArray(value: unknown): boolean {
  if (!Array.isArray(value)) return false;
  for (let i = 0; i < value.length; i++) {
    if (typeof value[i] !== "string") return false;
  }
  return true;
}

function toSource(place: Place): Source {
  return typeof place === "number" ? { from: "argv", index: place } : place;
}

function peekWord({ inserted, argv, index }: Words): string | undefined {
  return inserted.length > 0 ? lastOf(inserted)?.text : argv[index + 1];
}

/** Moves past the next word, and returns it. */
function takeWord(words: Words): string | undefined {
  if (words.inserted.length > 0) {
    const { text, place } = words.inserted.pop() as Inserted;
    words.place = place;
    return text;
  }
  words.index++;
  words.place = words.index;
  return words.argv[words.index];
}

/** Puts words in front of those that are left. They stand where the last word did. */
function pushWords(words: Words, texts: readonly string[], mayExpand: boolean): void {
  const files = mayExpand ? NONE : undefined;
  for (const text of [...texts].reverse()) words.inserted.push({ text, place: words.place, files });
}

/** The next word, if it is an "@path" or an "@@word" that has yet to be expanded. */
function peekArgFile(words: Words): string | undefined {
  const word = peekWord(words);
  if (word?.[0] !== "@" || word === "@" || !words.readsFiles) return undefined;
  return words.inserted.length === 0 || lastOf(words.inserted)?.files ? word : undefined;
}

/** Replaces the word that `peekArgFile` gave by what it stands for. */
function expandArgFile(words: Words, host: Host, word: string, settings: ArgFileSettings): void {
  const outer = lastOf(words.inserted)?.files ?? NONE;
  takeWord(words);
  const rest = word.slice(1);
  if (rest[0] === "@") {
    pushWords(words, [rest], false);
    return;
  }
  words.used ??= { reads: 0, bytes: 0, words: 0 };
  const files = [...outer, besideFile(lastOf(outer), rest)];
  const inserted = readArgFile(host, files, toSource(words.place), words.used, settings);
  for (const each of inserted.reverse()) words.inserted.push(each);
}

/** The words of the last of `files`, which the others include. */
function readArgFile(
  host: Host,
  files: readonly string[],
  from: Source,
  used: Usage,
  settings: ArgFileSettings,
): Inserted[] {
  const path = lastOf(files) as string;
  if (files.slice(0, -1).map(identityOf).includes(identityOf(path))) {
    failInFile(from, ({ messages, secrets }) =>
      messages.fileCycle(show(files.join(" -> "), secrets, AS_REASON)),
    );
  }
  checkDepth(files.length, from);
  used.reads++;
  if (used.reads > LIMITS.reads) {
    failAtLimit(from, ({ messages }) => messages.tooManyFiles(LIMITS.reads));
  }
  const content = decodeText(readBytes(host, path, used, from), path, settings.encoding);
  const inserted: Inserted[] = [];
  forEachLine(content, path, (line, source) => {
    for (const text of settings.format === "lines" ? [line] : splitWords(line, source, content)) {
      countWord(used, source);
      inserted.push({ text, place: source, files });
    }
  });
  return inserted;
}

/** Makes two spellings of one path alike, to find cycles. */
function identityOf(path: string): string {
  return withoutDots(path.split(/[/\\]+/)).join("/");
}

/** The words of one line of a file in the "words" format. */
function* splitWords(line: string, source: FileLine, file: string): Generator<string> {
  let start = 0;
  while (start < line.length && line[start] !== "#") {
    if (start === line.length - 1 && line[start] === "\\") checkLoneBackslash(line, source, file);
    const { word, next } = readQuotedWord(line, start, source);
    yield word;
    start = next;
  }
}

/** A shell would continue the line. Only as an option's value at the very end is it surely a
 * word. */
function checkLoneBackslash(line: string, source: FileLine, file: string): void {
  const isValue = /^-[^=]+$/.test(lastOf(line.slice(0, -1).trim().split(/\s/)) ?? "");
  if (isValue && source.line === lineAt(file, file.trimEnd().length)) return;
  failInFile(source, ({ messages }) => [messages.loneBackslash, messages.dropBackslash]);
}

/** From an opening curly quote to the next curly quote of any kind. */
const CURLY_QUOTED = /[\u201c\u201e][^\u201c-\u201e]*[\u201c\u201d]|\u2018[^\u2018\u2019]*\u2019/y;

/** Around one word they are text. Around several, a word processor has put them for quotes. */
function checkCurlyQuote(line: string, index: number, source: Source): void {
  CURLY_QUOTED.lastIndex = index;
  const quoted = CURLY_QUOTED.exec(line)?.[0] ?? "";
  if (!/[ \t]/.test(quoted)) return;
  failInFile(source, ({ messages }) => [
    messages.curlyQuote(quoted[0] as string),
    messages.useStraightQuotes,
  ]);
}

/** What lies between two of these marks is literal. The empty mark is the end of the line. */
const WORD_MARKS = /[ \t\v\f]+|\\+"?|["'\u2018\u201c\u201e]|$/g;

/** The word at `start` without its quotes, and where the next one starts. */
function readQuotedWord(
  line: string,
  start: number,
  source: Source,
): { word: string; next: number } {
  let word = "";
  let open = "";
  let next = start;
  for (;;) {
    WORD_MARKS.lastIndex = next;
    const { 0: mark, index } = WORD_MARKS.exec(line) as RegExpExecArray;
    word += line.slice(next, index);
    next = index + mark.length;
    if (!open && mark.trim() === "") return { word, next };
    if (mark === "") refuseOpenQuote(line, open, source);
    // So that O'Brien is literal.
    const mayOpenSingle = !open && (index === start || line[index - 1] === "=");
    if (mark.endsWith('"') && open !== "'") {
      // As on Windows: before a quote, 2n backslashes give n, and one more makes the quote literal.
      const backslashes = mark.length - 1;
      word += "\\".repeat(backslashes >> 1);
      if (backslashes % 2 === 1) word += '"';
      else open = open ? "" : '"';
    } else if (mark === "'" && (open === mark || mayOpenSingle)) {
      open = open ? "" : mark;
    } else {
      if (!open && mark > "~") checkCurlyQuote(line, index, source);
      word += mark;
    }
  }
}

function refuseOpenQuote(line: string, mark: string, source: Source): never {
  failInFile(source, ({ messages }) => [
    messages.openQuote(mark),
    line.includes('\\"') ? messages.escapedQuote : undefined,
  ]);
}

// == Meanings =====================================================================================
// One word in, what it means to a command out. This is the syntax: it decides, and changes nothing.

/** The letters from index 1 up to `end` are options. If it is whole, any rest is the last one's
 * value; if not, the rest starts with an unknown letter. Only the last letter takes a value:
 * `takeLetters`, `bareOptionBefore` and `attachedToSecret` rely on that. */
type Cluster = { readonly kind: "cluster"; readonly end: number; readonly isWhole: boolean };

type Meaning =
  | { readonly kind: "terminator" }
  | Name
  | { readonly kind: "attached"; readonly name: Name; readonly value: string }
  | { readonly kind: "ambiguous"; readonly typed: string; readonly names: readonly Name[] }
  | Cluster
  // The exact name of an option of the default subcommand.
  | { readonly kind: "deferred" }
  | { readonly kind: "unknown" }
  // Several keys make an ambiguous abbreviation.
  | { readonly kind: "command"; readonly keys: readonly string[] }
  | { readonly kind: "positional" };

const TERMINATOR: Meaning = { kind: "terminator" };
const DEFERRED: Meaning = { kind: "deferred" };
const UNKNOWN: Meaning = { kind: "unknown" };
const POSITIONAL: Meaning = { kind: "positional" };
const DASH = 0x2d;

/** The last printable character of ASCII. One behind it may be a pasted dash or space. */
const TILDE = 0x7e;

/** The first of eight rules that fits. The manual's page on syntax has them by the same numbers. */
function classify(model: Model, word: string): Meaning {
  const first = word.charCodeAt(0);
  if (first === DASH || first > TILDE || model.hasOddPrefix) {
    // 1. The end of options.
    if (word === "--") return TERMINATOR;

    // 2. An option's exact name.
    const exact = exactName(model, word);
    if (exact) return yieldsToDefault(model, exact, word) ? DEFERRED : exact;

    // 3. A name, the separator and a value. With `ignoreCase`, also a name in another case.
    const head = namePart(model, word);
    const named = findName(model, head);
    if (named && yieldsToDefault(model, named, word)) return DEFERRED;
    if (named) return withValue(model, named, word, head.length);

    // 4. A prefix of a name.
    const abbreviated = model.parser.abbreviations ? findAbbreviated(model, word, head) : undefined;
    if (abbreviated) return isNameOfDefault(model, word) ? DEFERRED : abbreviated;

    // 5. A cluster.
    const cluster = findCluster(model, word);
    if (cluster) return isNameOfDefault(model, word) ? DEFERRED : cluster;

    // 6. An unknown option.
    if (looksLikeOption(model, word)) return UNKNOWN;
  }

  // 7. A subcommand.
  const keys = model.commandKeys ? findCommands(model, model.commandKeys, word) : NONE;
  if (keys.length > 0) return { kind: "command", keys };

  // 8. A positional.
  return POSITIONAL;
}

/** A needed value is any word but `--` and a known option. One that may be left out also stops at
 * an unknown option and at a subcommand. */
function canBeValue(model: Model, slot: OptionSlot, word: string, isNeeded: boolean): boolean {
  const { takesHyphens } = slot.facts;
  if (takesHyphens === true) return true;
  const meaning = classify(model, word);
  switch (meaning.kind) {
    case "positional":
      return true;
    case "command":
      return isNeeded;
    case "unknown":
      return isNeeded || (takesHyphens === "unknown" && word[0] === "-");
    case "cluster":
      return takesHyphens === "unknown" && !meaning.isWhole;
    default:
      return false;
  }
}

function exactName(model: Model, word: string): Name | undefined {
  const isLetter = word.length === 2 && word.charCodeAt(0) === DASH;
  return isLetter ? model.letters[word.charCodeAt(1)] : model.names.get(word);
}

/** Most words are in lower case already, and folding costs more than a look-up. */
function findName(model: Model, word: string): Name | undefined {
  const name = exactName(model, word);
  return name || !model.parser.ignoreCase ? name : exactName(model, word.toLowerCase());
}

/** The name that means the opposite of one of a flag's, unless another option has it. */
function oppositeOf(model: Model, slot: OptionSlot, name: string): Name | undefined {
  const opposite = slot.spec.negatable ? findName(model, negate(name)) : undefined;
  return opposite?.slot.id === slot.id && !yieldsToDefault(model, opposite, opposite.text)
    ? opposite
    : undefined;
}

function yieldsToDefault(model: Model, name: Name, word: string): boolean {
  if (!isGained(name)) return false;
  return defaultsOf(model).some((child) => {
    const rival = findName(child, namePart(child, word));
    return rival !== undefined && !isGained(rival);
  });
}

function isNameOfDefault(model: Model, word: string): boolean {
  const key = model.commandKeys && model.spec.defaultCommand;
  if (key === undefined) return false;
  const child = childOf(model, key);
  return hasName(child, word) || isNameOfDefault(child, word);
}

/** Whether a word is a whole name, perhaps with a value. */
function hasName(model: Model, word: string): boolean {
  return findName(model, namePart(model, word)) !== undefined;
}

/** A word up to its separator. */
function namePart(model: Model, word: string): string {
  const cut = word.indexOf(model.parser.separator, 1);
  return cut < 0 ? word : word.slice(0, cut);
}

/** The option that a word names, with the value behind `end` if there is one. */
function withValue(model: Model, name: Name, word: string, end: number): Meaning {
  const value = attachedValue(model, name, word, end);
  return value === undefined ? name : { kind: "attached", name, value };
}

/** "-o=x" and "-ox" give "x", and "--out=" gives "". But a lone "-d=" gives "=", as users of `cut`
 * expect. */
function attachedValue(model: Model, name: Name, word: string, start: number): string | undefined {
  if (start >= word.length) return undefined;
  const { separator } = model.parser;
  const end = start + separator.length;
  const isLone = end === word.length && name.slot.arity.max > 0 && isShort(name.text);
  return word.slice(word.startsWith(separator, start) && !isLone ? end : start);
}

/** Built-in options and gained names count only where none of the author's fits. */
function findAbbreviated(model: Model, word: string, head: string): Meaning | undefined {
  model.cache.namesByPrefix ??= indexPrefixes(model.names);
  const all = model.cache.namesByPrefix.get(fold(model, head));
  if (!all || withoutPrefix(head) === "") return undefined;
  const own = all.filter((name) => !name.slot.isBuiltIn && !isGained(name));
  const found = own.length > 0 ? own : all;
  const first = found.find(({ isRetired }) => !isRetired) ?? (found[0] as Name);
  const isUnique = found.every(
    ({ slot, negated }) => slot === first.slot && negated === first.negated,
  );
  if (isUnique) return withValue(model, first, word, head.length);
  return { kind: "ambiguous", typed: head, names: found };
}

/** From each prefix of each name to the entries that start with it. */
function indexPrefixes<Entry>(table: ReadonlyMap<string, Entry>): Map<string, Entry[]> {
  const index = new Map<string, Entry[]>();
  for (const [name, entry] of table) {
    for (let length = 1; length <= name.length; length++) {
      addTo(index, name.slice(0, length), entry);
    }
  }
  return index;
}

/** The letters end behind an option that takes a value, at the separator, or at one that is
 * unknown. */
function findCluster(model: Model, word: string): Cluster | undefined {
  if (model.parser.clusters === false || word.charCodeAt(0) !== DASH) return undefined;
  let end = 1;
  while (end < word.length) {
    const name = letterAt(model, word, end);
    if (!name) break;
    end = behindLetter(name, end);
    if (name.slot.arity.max > 0) return { kind: "cluster", end, isWhole: true };
  }
  if (end === 1) return undefined;
  const isWhole = end >= word.length || word.startsWith(model.parser.separator, end);
  return { kind: "cluster", end, isWhole };
}

function letterAt(model: Model, word: string, index: number): Name | undefined {
  const code = word.codePointAt(index) as number;
  return model.letters[code] ?? findName(model, `-${String.fromCodePoint(code)}`);
}

/** A letter outside the basic plane takes two places in a word. */
function behindLetter(name: Name, index: number): number {
  return index + name.text.length - 1;
}

function looksLikeOption(model: Model, word: string): boolean {
  const first = word.charCodeAt(0);
  if (first === DASH) return word !== "-" && !NUMBER.test(word);
  return first > TILDE && isPastedOption(model, word);
}

/** What a word processor or a web page puts in front of an option: odd spaces, or none that
 * show. */
const INVISIBLE = /^[\s\xad\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u2069]+/;

/** Whether a word is a known option behind an invisible character, or with a long dash for "-" or
 * "--". */
function isPastedOption(model: Model, word: string): boolean {
  const visible = word.replace(INVISIBLE, "");
  const bare = /^[\u2010-\u2015\u2212][-\u2010-\u2015]?(.+)/.exec(visible)?.[1];
  if (bare !== undefined) return hasName(model, `--${bare}`) || hasName(model, `-${bare}`);
  if (visible === word) return false;
  const meaning = classify(model, visible);
  return meaning.kind === "cluster"
    ? meaning.isWhole
    : /option|attached|terminator/.test(meaning.kind);
}

/** The keys of the subcommands that a word may name. The built-in `help` counts only where none of
 * the author's fits. */
function findCommands(
  model: Model,
  keys: ReadonlyMap<string, string>,
  word: string,
): readonly string[] {
  const folded = fold(model, word);
  const exact = keys.get(folded);
  if (exact) return [exact];
  if (folded === "help" && hasHelpCommand(model)) return ["help"];
  if (!model.parser.abbreviations || word === "") return NONE;
  model.cache.commandsByPrefix ??= indexPrefixes(keys);
  const found = model.cache.commandsByPrefix.get(folded);
  if (found) return [...new Set(found)];
  return "help".startsWith(folded) && hasHelpCommand(model) ? ["help"] : NONE;
}

// == Tokens =======================================================================================
// What has been read. Text from the environment, a provider or a prompt is a token too.

/** A token is its place in the lists below. As objects, a million would cost more to collect than
 * to parse. */
type Token = number;

interface Tokens {
  count: number;
  readonly roles: Role[];
  /** An option that is given bare has no text. */
  readonly texts: (string | undefined)[];
  /** Where each came from. */
  readonly places: Place[];
  /** By the id of a slot: its last token. */
  readonly latest: (Token | undefined)[];
  /** By the id of a slot: all its tokens. Most lines do without, so `tokensOf` makes it. */
  bySlot: Map<number, Token[]> | undefined;
}

function emptyTokens(words: number, slots: number): Tokens {
  return {
    count: 0,
    roles: Array(words),
    texts: Array(words),
    places: Array(words),
    latest: Array(slots),
    bySlot: undefined,
  };
}

function record(tokens: Tokens, role: Role, text: string | undefined, place: Place): Token {
  const token = tokens.count++;
  tokens.texts[token] = text;
  tokens.places[token] = place;
  assign(tokens, token, role);
  return token;
}

function assign(tokens: Tokens, token: Token, role: Role): void {
  tokens.roles[token] = role;
  if (role.slot === undefined) return;
  tokens.latest[role.slot.id] = token;
  if (tokens.bySlot) addTo(tokens.bySlot, role.slot.id, token);
}

/** Takes some copies from their slots. */
function overrule(tokens: Tokens, copies: readonly Token[]): void {
  for (const token of copies) {
    const { slot: former, copyOf } = roleOf(tokens, token) as Role & { slot: Leaf; copyOf: Token };
    tokens.roles[token] = { kind: "overruled", slot: undefined, former, copyOf };
  }
  tokens.latest.fill(undefined);
  tokens.bySlot = undefined;
  for (let token = 0; token < tokens.count; token++) assign(tokens, token, roleOf(tokens, token));
}

function roleOf(tokens: Tokens, token: Token): Role {
  return tokens.roles[token] as Role;
}

function sourceAt(tokens: Tokens, token: Token): Source {
  return toSource(tokens.places[token] as Place);
}

/** The tokens of a slot, in order. Those of a group are all of its members'. */
function tokensOf(tokens: Tokens, slot: Slot): readonly Token[] {
  tokens.bySlot ??= indexTokens(tokens);
  const { bySlot } = tokens;
  if (slot.kind !== "group") return bySlot.get(slot.id) ?? NONE;
  const all = [...slot.memberOf.keys()].flatMap((id): Token[] => bySlot.get(id) ?? []);
  return all.sort((a, b) => a - b);
}

function indexTokens(tokens: Tokens): Map<number, Token[]> {
  const bySlot = new Map<number, Token[]>();
  for (let token = 0; token < tokens.count; token++) {
    const { slot } = roleOf(tokens, token);
    if (slot) addTo(bySlot, slot.id, token);
  }
  return bySlot;
}

function hasTokens(tokens: Tokens, slot: Slot): boolean {
  return slot.kind === "group"
    ? tokensOf(tokens, slot).length > 0
    : tokens.latest[slot.id] !== undefined;
}

/** How a message names the slot of a token: an option as it was typed. */
function mentionAt(messages: CoreMessages, tokens: Tokens, token: Token): string {
  let first = token;
  while (roleOf(tokens, first).kind === "value") first--;
  const role = roleOf(tokens, first);
  return role.kind === "option" ? quoteName(role.text) : mention(messages, role.slot as Slot);
}

/** The token that was typed, if this one is a copy of it for a subcommand. */
function originalOf(tokens: Tokens, token: Token): Token | undefined {
  const role = roleOf(tokens, token);
  return "copyOf" in role ? role.copyOf : undefined;
}

/** Whether a slot has a token that is no such copy. */
function hasOwnTokens(tokens: Tokens, slot: Slot): boolean {
  return tokensOf(tokens, slot).some((token) => originalOf(tokens, token) === undefined);
}

/** Whether a token is a word that no option has taken. */
function isLoose(tokens: Tokens, token: Token): boolean {
  const { kind } = roleOf(tokens, token);
  return kind === "positional" || kind === "unplaced" || kind === "refused";
}

/** The option that was given bare just ahead of a word, as in `--password hunter2`. */
function bareOptionBefore(tokens: Tokens, token: Token): Name | undefined {
  const before = tokenBefore(tokens, token);
  const role = tokens.roles[before];
  if (role?.kind !== "option" || role.slot.arity.max === 0) return undefined;
  const isBare = tokens.texts[before] === undefined || sourceAt(tokens, before).from === "prompt";
  return isBare ? role : undefined;
}

/** The token of the word ahead, or -1. A default subcommand may take over between the two, with
 * tokens but no word of its own. */
function tokenBefore(tokens: Tokens, token: Token): Token {
  let before = token - 1;
  while (before >= 0 && isWordless(tokens, before, token)) before--;
  return before;
}

function isWordless(tokens: Tokens, token: Token, next: Token): boolean {
  if (originalOf(tokens, token) !== undefined) return true;
  return roleOf(tokens, token).kind === "command" && tokens.places[token] === tokens.places[next];
}

// == Conversion ===================================================================================
// Tokens in, the value of each slot out.

interface Table {
  /** By the id of a slot: its value so far. A map is still a list of entries. */
  readonly values: unknown[];
  /** What a token's text was converted to, for the slots that need that twice. */
  converted: Map<Token, unknown> | undefined;
  /** The providers that have been loaded, by the command that lists them. */
  lookUps: Map<Model, Map<Provider, LookUp>> | undefined;
  /** For a trace: where config files were sought, and what was there. */
  tried?: Map<string, "traceRead" | "traceNoFile" | "traceNoSection">;
}

/** A line, as far as it has been read. This is all that the stages behind the scanner get. */
interface Reading {
  /** The deepest command reached. */
  view: View;
  readonly tokens: Tokens;
  readonly table: Table;
}

/** Adds the tokens from `first` on to the table, in the order typed. */
function storeTokens(reading: Reading, first: Token): void {
  const { tokens, table } = reading;
  for (let token = first; token < tokens.count; token++) {
    const { slot } = tokens.roles[token] as Role;
    if (slot !== undefined) {
      table.values[slot.id] = withToken(reading, slot, table.values[slot.id], token);
    }
  }
}

/** The value that some of a slot's tokens give by themselves, in the form of the table. */
function valueFrom(reading: Reading, slot: Leaf, own: readonly Token[]): unknown {
  return own.reduce((value: unknown, token) => withToken(reading, slot, value, token), undefined);
}

/** A slot's value with one more token: that replaces it, counts it up or adds to it. */
function withToken(reading: Reading, slot: Leaf, soFar: unknown, token: Token): unknown {
  const text = reading.tokens.texts[token];
  if (text === undefined) return withBareToken(roleOf(reading.tokens, token), slot, soFar);
  const value = slot.facts.isVerbatim ? text : convertOnce(reading, slot, token, text);
  if (slot.shape === "one") return value;
  if (slot.facts.splits) return (value as unknown[]).reduce(withItem, soFar ?? []);
  return withItem(soFar, value);
}

function withItem(list: unknown, item: unknown): unknown {
  if (list === undefined) return [item];
  (list as unknown[]).push(item);
  return list;
}

function withBareToken(role: Role, slot: Leaf, soFar: unknown): unknown {
  if (role.kind === "option" && slot.arity.max === 0) {
    return slot.argument.kind === "counter" ? Number(soFar ?? 0) + 1 : !role.negated;
  }
  const fallback = role.kind === "option" ? slot.spec.fallback : undefined;
  if (slot.shape === "one") return fallback;
  return fallback === undefined ? (soFar ?? []) : withItem(soFar, fallback);
}

/** A converter sees each text once. With `split`, the result is a list of items. */
function convertOnce(reading: Reading, slot: Leaf, token: Token, text: string): unknown {
  const { table } = reading;
  if (table.converted?.has(token)) return table.converted.get(token);
  const value = slot.facts.splits
    ? convertItems(reading, slot, token, text)
    : convert(reading, slot, token, text);
  if (slot.facts.isRevisited) {
    table.converted ??= new Map();
    table.converted.set(token, value);
  }
  return value;
}

function convertItems(reading: Reading, slot: Leaf, token: Token, text: string): unknown[] {
  let pieces = [text];
  try {
    if (roleOf(reading.tokens, token).kind !== "item") pieces = splitText(slot, text);
  } catch (error) {
    refuseText(reading.tokens, slot, token, text, error);
  }
  return pieces.map((piece) => convert(reading, slot, token, piece));
}

/** The items in a text. */
function splitText({ spec: { split } }: Leaf, text: string): string[] {
  if (!split) return [text];
  if (text === "") return [];
  if (isString(split)) return text.split(split);
  if (typeof split === "function") return splitBy(split, text);
  // Behind each item, `split` puts what each group of the pattern has captured.
  const stride = new RegExp(`${split.source}|`, split.flags).exec("")?.length ?? 1;
  return text.split(split).filter((_, i) => i % stride === 0);
}

function splitBy(split: (text: string) => readonly string[], text: string): string[] {
  const items = settled(split(text), "split");
  if (!isStringArray(items)) throw new SpecError("split has to return a list of texts");
  return [...items];
}

/** The text of each item of a value. A `null` that a field starts as has none. */
function formatItems(slot: Leaf, value: unknown): string[] {
  if (value === undefined || (value === null && slot.spec.default === null)) return [];
  const items = slot.shape === "one" ? [value] : [...(value as Iterable<unknown>)];
  return items.map((item) => formatWith(slot.type, item));
}

function convert(reading: Reading, slot: Leaf, token: Token, text: string): unknown {
  try {
    return parseWith(slot.type, text, surroundingsOf(reading, token));
  } catch (error) {
    refuseText(reading.tokens, slot, token, text, error);
  }
}

function surroundingsOf({ view, tokens }: Reading, token: Token): Surroundings {
  const role = roleOf(tokens, token);
  const folder = role.kind === "supplied" || role.kind === "item" ? role.folder : undefined;
  return folder ? { host: view.host, messages: view.messages, folder } : view;
}

/** For what a converter or a `split` has thrown. */
function refuseText(tokens: Tokens, slot: Leaf, token: Token, text: string, error: unknown): never {
  if (error instanceof SpecError) mistakeAt(slot, error.message);
  if (error instanceof ExitRequest) throw error;
  failIn(slot.model, "invalid-value", sourceAt(tokens, token), (voice) => {
    const { messages, secrets } = voice;
    const name = mentionAt(messages, tokens, token);
    // A converter's own words may quote the text in any form, so none are shown for a secret.
    if (secrets.texts.has(tokens.texts[token] as string)) return messages.invalidSecret(name);
    const reason = show(
      messageOf(error),
      worded.has(error as UsageError) ? NO_SECRETS : secrets,
      AS_REASON,
    );
    const tip =
      error instanceof UsageError && error.tip ? show(error.tip, secrets, AS_PROSE) : undefined;
    return [messages.invalidValue(quote(voice, text), name, reason), tip];
  });
}

/** The value of a slot that is not given. Each result gets a list or a map of its own. */
function absentValue(slot: Slot): unknown {
  const { argument, shape, spec } = slot;
  // Two classes may start a shared global differently, and it has one value.
  if (slot.kind === "option" && slot.original?.spec.default !== undefined) {
    return absentValue(slot.original);
  }
  if (shape === "map") return new Map(spec.default as Iterable<[unknown, unknown]> | undefined);
  if (shape === "list") return [...((spec.default as unknown[] | undefined) ?? NONE)];
  if (spec.default !== undefined) return spec.default;
  if (argument.kind === "flag") return false;
  return argument.kind === "counter" ? 0 : undefined;
}

/** A slot's value from the table, in the form of a result. */
function storedValue({ tokens, table }: Reading, slot: Leaf): unknown {
  return tokens.latest[slot.id] === undefined
    ? absentValue(slot)
    : inShape(slot, table.values[slot.id]);
}

function inShape(slot: Leaf, value: unknown): unknown {
  return slot.shape === "map" ? new Map(value as [unknown, unknown][]) : value;
}

// == Groups =======================================================================================
// Tokens in; which groups are used, and the rounds of those that repeat, out.

/** One use of a group: the tokens of each member that has any. */
type Round = Map<Slot, Token[]>;

/** Whether some tokens use their slot. A source does not, if it only turns a flag off, sets a
 * counter to 0 or empties a list. */
function isUsed(reading: Reading, own: readonly Token[]): boolean {
  return own.some((token) => {
    const role = roleOf(reading.tokens, token);
    if (role.kind !== "supplied" && role.kind !== "item") return role.kind !== "emptied";
    return role.slot.arity.max > 0 || Boolean(reading.table.values[role.slot.id]);
  });
}

function isSlotUsed(reading: Reading, slot: Slot): boolean {
  return isUsed(reading, tokensOf(reading.tokens, slot));
}

function usedMembers(reading: Reading, round: Round): [Slot, Token[]][] {
  return [...round].filter(([, own]) => isUsed(reading, own));
}

/** The slots that a oneOf has shut out by going to another member, with all that is inside them. */
function shutOutSlots(reading: Reading, slots: readonly Slot[]): Set<Slot> {
  const shutOut = new Set<Slot>();
  // A group stands before its members, so it is judged first.
  for (const group of slots) {
    if (group.kind !== "group") continue;
    const isDecided = isChoice(group) && isSlotUsed(reading, group);
    for (const member of group.members) {
      if (shutOut.has(group) || (isDecided && !isSlotUsed(reading, member))) shutOut.add(member);
    }
  }
  return shutOut;
}

/** Cuts a group's tokens into rounds. Without `multiple`, they all make one. */
function roundsOf(tokens: Tokens, groupSlot: GroupSlot, own: readonly Token[]): Round[] {
  if (groupSlot.shape === "one") return [roundOf(tokens, groupSlot, own)];
  const runs: Token[][] = [];
  let seen = new Set<Slot>();
  for (const token of own) {
    const role = roleOf(tokens, token);
    const way = wayDown(groupSlot, role.slot as Leaf);
    if (runs.length === 0 || (role.kind === "option" && startsRound(groupSlot, way, seen))) {
      runs.push([]);
      seen = new Set();
    }
    lastOf(runs)?.push(token);
    for (const slot of way) seen.add(slot);
  }
  return runs.map((part) => roundOf(tokens, groupSlot, part));
}

function roundOf(tokens: Tokens, groupSlot: GroupSlot, own: readonly Token[]): Round {
  const round: Round = new Map();
  for (const token of own) {
    addTo(round, memberFor(groupSlot, roleOf(tokens, token).slot as Leaf), token);
  }
  return round;
}

function memberFor(groupSlot: GroupSlot, leaf: Leaf): Slot {
  return groupSlot.memberOf.get(leaf.id) as Slot;
}

/** The slots from a member of a group down to one of its leaves. */
function wayDown(groupSlot: GroupSlot, leaf: Leaf): Slot[] {
  const member = memberFor(groupSlot, leaf);
  return member.kind === "group" ? [member, ...wayDown(member, leaf)] : [member];
}

/** Whether an option has no room in the round that has `seen` these slots. */
function startsRound(groupSlot: GroupSlot, way: readonly Slot[], seen: ReadonlySet<Slot>): boolean {
  const member = way[0] as Slot;
  if (isChoice(groupSlot) && !(member.kind === "group" && seen.has(member))) return true;
  for (const slot of way) {
    // Another member of a oneOf that has been chosen.
    if (!seen.has(slot)) return isChoice(slot.group as GroupSlot);
    // An inner group with `multiple` starts a round of its own instead.
    if (!hasOneValue(slot)) return false;
  }
  return true;
}

/** The token that stands for a value: the first of a list or a group, and otherwise the one that
 * won. */
function leaderOf(reading: Reading, slot: Slot, own: readonly Token[]): Token | undefined {
  if (slot.kind !== "group") {
    const token = slot.shape === "one" ? lastOf(own) : own[0];
    return token === undefined || roleOf(reading.tokens, token).kind === "emptied"
      ? undefined
      : token;
  }
  const members = usedMembers(reading, roundOf(reading.tokens, slot, own));
  return members.map((member) => leaderOf(reading, ...member) as Token).sort((a, b) => a - b)[0];
}

// == Sharing ======================================================================================
// The positional words that a command could not place one by one in, their slots out.

/** What decides how many words each positional claims. */
interface Sharing {
  readonly reading: Reading;
  /** The groups that are in use because they have got a word. */
  readonly entered: ReadonlySet<Slot>;
  /** By positional: the words that it should get. One that is not listed is shut out. */
  readonly claims: Map<Slot, number>;
}

/** Each positional takes all that it can while leaving the later ones their minimum. */
function shareWords(reading: Reading, words: readonly Token[]): void {
  const sharesWith = (entered: ReadonlySet<Slot>): Map<PositionalSlot, number> =>
    sharesFor({ reading, entered, claims: new Map() }, words.length);
  let shares = sharesWith(new Set());
  // A group that gets a word is in use, and then its other members have a minimum too.
  const entered = new Set(
    [...shares].flatMap(([slot, share]) => (share > 0 ? groupsOf(slot) : [])),
  );
  if (entered.size > 0) shares = sharesWith(entered);
  let taken = 0;
  for (const [slot, share] of shares) {
    const role: Role = { kind: "positional", slot };
    for (const token of words.slice(taken, taken + share)) assign(reading.tokens, token, role);
    taken += share;
  }
}

function sharesFor(sharing: Sharing, count: number): Map<PositionalSlot, number> {
  const { claims, reading } = sharing;
  const { model } = reading.view;
  for (const slot of model.top) addClaims(sharing, slot, slot.required);
  return sharesOf(model.placing.undecided, count, [
    fewestWords,
    (slot) => claims.get(slot) ?? 0,
    (slot, most) => (claims.has(slot) ? inWholeRepeats(slot, most) : 0),
    // Words that only a shut-out slot or half a repeat has room for are reported later.
    (_, most) => most,
  ]);
}

function addClaims(sharing: Sharing, slot: Slot, isRequired: boolean): void {
  const { reading, entered, claims } = sharing;
  if (slot.kind === "positional") claims.set(slot, isRequired ? slot.arity.min || 1 : 0);
  if (slot.kind !== "group") return;
  const used = slot.members.find((member) => isSlotUsed(reading, member));
  const isSet = isSetByVariable(reading.view, slot);
  const needsWord = isRequired && !used && !isSet;
  const firstTaker = slot.members.find(takesWords);
  if (isChoice(slot)) {
    const member = used ?? firstTaker;
    if (member) addClaims(sharing, member, needsWord);
    return;
  }
  const isThere =
    used !== undefined || needsWord || isSet || isAlwaysUsed(slot) || entered.has(slot);
  const needsAnyOne = needsWord && !slot.members.some(({ required }) => required);
  for (const member of slot.members) {
    addClaims(sharing, member, needsAnyOne ? member === firstTaker : isThere && member.required);
  }
}

/** Whether `env` sets an option in a group. Providers cannot count here: they need the placed
 * words, to know which file to read. */
function isSetByVariable(view: View, slot: Slot): boolean {
  if (slot.kind === "group") return slot.members.some((member) => isSetByVariable(view, member));
  const text = slot.kind === "option" && slot.spec.env && readVariable(view.host, slot.spec.env);
  if (!text) return false;
  const isOff = slot.arity.max === 0 && attempt(() => !slot.type.parse(text, view));
  return !isOff;
}

/** How many words a slot should have after one pass, given the most that it could. */
type Pass = (slot: PositionalSlot, most: number) => number;

/** Deals out a count in passes. Each goes through the slots in order, and takes nothing back. */
function sharesOf(
  slots: readonly PositionalSlot[],
  count: number,
  passes: readonly Pass[],
): Map<PositionalSlot, number> {
  const shares = new Map(slots.map((slot) => [slot, 0]));
  let left = count;
  for (const wanted of passes) {
    for (const [slot, share] of shares) {
      const most = Math.min(share + left, slot.arity.max);
      const raised = Math.max(share, Math.min(wanted(slot, most), most));
      shares.set(slot, raised);
      left -= raised - share;
    }
  }
  return shares;
}

function inWholeRepeats(slot: PositionalSlot, most: number): number {
  let count = most;
  while (slot.unit && !fitsRepeats(slot, count)) count--;
  return count;
}

// == Refusals =====================================================================================
// A word or a line that fails in, the message and the tip out. None of it runs for a sound line.

/** `letter` is the one at fault, if the word is a cluster. */
function unknownOption(model: Model, argv: Argv, word: string, letter?: string): Wording {
  return (voice) => {
    const { messages } = voice;
    const typed = namePart(model, word);
    const known = visibleNames(model);
    const near = suggest(messages, typed, letter ? known.filter((name) => !isShort(name)) : known);
    const part = near ? typed : (letter ?? safeName(model, typed, known));
    const name = quote(voice, voice.secrets.texts.has(word) ? word : part);
    const tip =
      misplacedTip(messages, model, argv, letter ?? typed, name) ??
      near ??
      passOnTip(messages, model, name);
    if (letter || word.charCodeAt(0) <= TILDE) return [messages.unknownOption(name), tip];
    if (!INVISIBLE.test(word)) return [messages.wrongDash(name, quoteName(word[0] as string)), tip];
    return [messages.invisibleStart(name, `U+${hexOf(word, 4).toUpperCase()}`), tip];
  };
}

function visibleNames(model: Model): string[] {
  return visibleTexts([...model.names.values()]);
}

function visibleTexts(names: readonly Name[]): string[] {
  return names.filter(isVisible).map(({ text }) => text);
}

function isVisible(name: Name | undefined): name is Name {
  return name !== undefined && !name.isRetired && !name.slot.facts.isHidden;
}

/** The rest of "-pSECRET" may be a value, so it is shown only where it may be a name. */
function safeName(model: Model, typed: string, known: readonly string[]): string {
  const mayBeName = model.parser.clusters === false || known.some((name) => /^-[^-]./u.test(name));
  return mayBeName ? typed : typed.replace(/^(-[^-]).*/su, "$1");
}

/** For an option of another command. `shown` is its name as the message has it. */
function misplacedTip(
  messages: CoreMessages,
  model: Model,
  argv: Argv,
  name: string,
  shown: string,
): string | undefined {
  const behind = lineageOf(model).find(({ parent }) => parent && isVisible(findName(parent, name)));
  if (behind) return messages.belongsBefore(shown, quoteName(behind.name));
  const owners = visibleDescendants(model).filter((each) => isVisible(findName(each, name)));
  const owner = owners.find((each) => argv.includes(each.name)) ?? owners[0];
  return owner && messages.belongsAfter(shown, quoteName(wayFrom(model, owner)));
}

function visibleDescendants(model: Model): Model[] {
  return descendantsOf(model).filter(
    (each) =>
      !lineageOf(each)
        .slice(model.depth + 1)
        .some(({ spec }) => spec.hidden),
  );
}

/** What a user types in one command to reach another below it. */
function wayFrom(model: Model, below: Model): string {
  return pathOf(below).slice(model.depth).join(" ");
}

function passOnTip(messages: CoreMessages, model: Model, shown: string): string | undefined {
  const needsTerminator = model.passthrough && !model.passthrough.facts.isHidden;
  return needsTerminator ? messages.passOn(shown) : undefined;
}

/** A word that is neither a subcommand nor has room as a positional. */
function strayWord(model: Model, word: string, isCommand: boolean): Wording {
  return (voice) => {
    const { messages } = voice;
    const shown = quote(voice, word);
    const message = isCommand ? messages.unknownCommand(shown) : messages.unexpectedArgument(shown);
    return [message, commandTip(messages, model, word) ?? passOnTip(messages, model, shown)];
  };
}

/** For a word that is a command further down, or near to one here. */
function commandTip(messages: CoreMessages, model: Model, word: string): string | undefined {
  const below = visibleDescendants(model).find(
    ({ name, spec }) => name === word || spec.aliases?.includes(word),
  );
  if (below && below.parent !== model) return messages.didYouMean(quoteName(wayFrom(model, below)));
  return below ? undefined : suggest(messages, word, commandNames(model));
}

function commandNames(model: Model): string[] {
  return visibleCommands(model).map(({ name }) => name);
}

/** `names` are those of the candidates that are not hidden. */
function ambiguousWord(typed: string, names: readonly string[]): Wording {
  const listed = present(quoteNames(names), names.length < 2 && "...").join(", ");
  return (voice) => voice.messages.ambiguous(quote(voice, typed), listed);
}

function repeatedOption({ text }: Name): Wording {
  return ({ messages }) => messages.repeatedOption(quoteName(text));
}

function unexpectedValue({ text }: Name): Wording {
  return ({ messages }) => messages.unexpectedValue(quoteName(text));
}

/** `next` is the word that stands where the first value should. */
function missingValue(model: Model, { slot, text }: Name, next: string | undefined): Wording {
  return ({ messages }) => {
    // Not `choicesOf`, which may ask a Standard Schema.
    const choices = isSecret(slot) ? NONE : (slot.type.candidates ?? NONE);
    const message = present(
      messages.missingValue(quoteName(text), slot.arity.min),
      choices.length > 0 && messages.expectedChoice(quoteNames(choices)),
    ).join(": ");
    if (!next) return message;
    // The next word is echoed only if it is a bare name: "--token=abc" holds another's value.
    const value = model.names.has(next) && !isSecret(slot) ? next : `<${labelOf(messages, slot)}>`;
    return [message, messages.attachValue(quoteName(text + model.parser.separator + value))];
  };
}

// -- Slips that show at another word --------------------------------------------------------------

/** A line that has failed with a code. */
type FailedLine = Reading & { readonly argv: Argv; readonly code: ErrorCode };

/** These find the likely cause of a fault, so the first that has a tip outranks the fault's own. */
const SLIPS = [leadingTerminator, singleDash, detachedValue, typoBesideDefault];

function withLineTip(fault: Fault, { view, tokens, table }: Reading, argv: Argv): Fault {
  const { wording, code } = fault;
  const line: FailedLine = { view, tokens, table, argv, code };
  const better = new Fault(code, fault.source, (voice) => {
    const [message, tip] = wordsIn(wording, voice);
    return [message, SLIPS.map((slip) => slip(line, voice)).find(Boolean) ?? tip];
  });
  better.path = fault.path;
  return better;
}

/** `pnpm run app -- show` hands the "--" on. */
function leadingTerminator({ view, argv }: FailedLine, { messages }: Voice): string | undefined {
  const [first, second] = argv;
  if (first !== "--" || second === undefined) return undefined;
  const isMeaningful = (model: Model): boolean =>
    !/positional|unknown|terminator/.test(classify(model, second).kind);
  return lineageOf(view.model).some(isMeaningful) ? messages.leadingTerminator : undefined;
}

/** `-output json` is read as `-o utput json`. */
function singleDash({ view, tokens, argv }: FailedLine, { messages }: Voice): string | undefined {
  for (let token = 0; token < tokens.count; token++) {
    const role = roleOf(tokens, token);
    const place = tokens.places[token];
    if (role.kind !== "option" || typeof place !== "number") continue;
    const typed = namePart(view.model, argv[place] ?? "");
    const meant = findName(view.model, `-${typed}`) ?? findName(role.slot.model, `-${typed}`);
    if (isShort(role.text) && !isShort(typed) && isVisible(meant)) {
      return messages.didYouMean(quoteName(meant.text));
    }
  }
  return undefined;
}

/** In `--dry-run server`, an option that takes only an attached value leaves a word over. */
function detachedValue({ view, tokens, code }: FailedLine, voice: Voice): string | undefined {
  if (code !== "unexpected-argument" && code !== "unknown-command") return undefined;
  for (let token = tokens.count - 1; token >= 0; token--) {
    const name = isLoose(tokens, token) ? bareOptionBefore(tokens, token) : undefined;
    if (!name?.slot.facts.takesOnlyAttached) continue;
    const value = show(tokens.texts[token] as string, voice.secrets);
    return voice.messages.didYouMean(`'${name.text}${view.model.parser.separator}${value}'`);
  }
  return undefined;
}

/** `app biuld` goes to the default subcommand, which knows nothing of its neighbours. */
function typoBesideDefault({ view, tokens }: FailedLine, { messages }: Voice): string | undefined {
  let model = lineageOf(view.model)[0] as Model;
  for (let token = 0; token + 1 < tokens.count; token++) {
    if (roleOf(tokens, token).kind !== "command") continue;
    const word = tokens.texts[token + 1] as string;
    const tookOver =
      tokens.places[token] === tokens.places[token + 1] && isLoose(tokens, token + 1);
    const tip =
      tookOver && model.spec.defaultCommand && word[0] !== "-" && commandTip(messages, model, word);
    if (tip) return tip;
    model = lineageOf(view.model)[model.depth + 1] ?? model;
  }
  return undefined;
}

// == Scanner ======================================================================================
// Words in, tokens out, in one pass. A fault ends the reading of its word only, so that a later
// --help still wins.

/** The state of the pass. What it leaves for the later stages is the `Reading`. */
interface Scanner extends Reading {
  readonly words: Words;
  /** Whether `onMatch` is called, as it is in a parse and in no other use of the scanner. */
  readonly notifies: boolean;
  /** The current command's first token. */
  start: Token;
  /** How many positional words it has got, and the stretch of its placing that the next is in. */
  placed: number;
  stretch: number;
  /** Whether it has tokens from a `twin`. */
  hasCopies: boolean;
  /** The unplaced words that only a positional with `hyphenValues` may get. */
  dashed: Token[] | undefined;
  /** What has ended the options: "--" or the start of a passthrough, or in POSIX order the first
   * positional. */
  endedBy: "terminator" | "positional" | undefined;
  /** Whether the built-in `help` command came, so that only names of subcommands follow. */
  inHelp: boolean;
  /** The built-in option to answer instead of parsing. */
  request: OptionSlot | undefined;
  /** The leftmost fault, and how many whole tokens are ahead of it. */
  fault: Fault | UsageError | undefined;
  sound: number;
}

const COMMAND_ROLE: Role = { kind: "command", slot: undefined };
const TERMINATOR_ROLE: Role = { kind: "terminator", slot: undefined };
const REFUSED_ROLE: Role = { kind: "refused", slot: undefined };

function startScanner(
  definition: Command,
  argv: Argv,
  host: Partial<Host> | undefined,
  notifies: boolean,
): Scanner {
  const words = wordsOf(argv);
  const model = modelOf(definition);
  return {
    view: new View(model, fillHost(host)),
    tokens: emptyTokens(argv.length, nextId(model)),
    table: { values: Array(nextId(model)), converted: undefined, lookUps: undefined },
    words,
    notifies,
    start: 0,
    placed: 0,
    stretch: 0,
    hasCopies: false,
    dashed: undefined,
    endedBy: undefined,
    inHelp: false,
    request: undefined,
    fault: undefined,
    sound: 0,
  };
}

function scanAll(scanner: Scanner): void {
  let hasMore = true;
  while (hasMore) hasMore = step(scanner);
  endLine(scanner);
}

/** Reads one word and the values that it takes. Returns false at the end. */
function step(scanner: Scanner): boolean {
  if (scanner.view.model.parser.argFiles && !scanner.endedBy) expandArgFiles(scanner);
  const word = takeWord(scanner.words);
  if (word === undefined) return false;
  readWord(scanner, word);
  return true;
}

/** At the end of the line the default subcommand takes over, unless its parent's help is asked
 * for. */
function endLine(scanner: Scanner): void {
  while (!scanner.request && hasDefault(scanner)) enterDefault(scanner);
  leaveCommand(scanner);
}

function readWord(scanner: Scanner, word: string): void {
  const meaning = scanner.endedBy ? POSITIONAL : classify(scanner.view.model, word);
  switch (meaning.kind) {
    case "terminator":
      endOptions(scanner);
      break;
    case "option":
      takeOption(scanner, meaning, undefined);
      break;
    case "attached":
      takeOption(scanner, meaning.name, meaning.value);
      break;
    case "ambiguous":
      refuseWord(
        scanner,
        word,
        "ambiguous",
        ambiguousWord(meaning.typed, visibleTexts(meaning.names)),
      );
      break;
    case "cluster":
      readCluster(scanner, word, meaning);
      break;
    case "deferred":
    case "unknown":
      readUnknown(scanner, word);
      break;
    case "command":
      readCommand(scanner, word, meaning.keys);
      break;
    case "positional":
      readPositional(scanner, word);
      break;
  }
}

/** Expands @files until the next word is an ordinary one. `option` is the token that waits for it
 * as a value. */
function expandArgFiles(scanner: Scanner, waiting?: Token): void {
  const { words, view } = scanner;
  const { argFiles } = view.model.parser;
  if (!argFiles) return;
  for (let word = peekArgFile(words); word !== undefined; word = peekArgFile(words)) {
    try {
      expandArgFile(words, view.host, word, argFiles === true ? {} : argFiles);
    } catch (error) {
      const token = recordWord(scanner, REFUSED_ROLE, word);
      keepFault(scanner, error, waiting ?? token);
      words.readsFiles = false;
    }
  }
}

function recordWord(scanner: Scanner, role: Role, text: string | undefined): Token {
  return record(scanner.tokens, role, text, scanner.words.place);
}

// -- Faults ---------------------------------------------------------------------------------------

/** Keeps the first fault, and throws on what is none. The tokens from `token` on are not whole. */
function keepFault(scanner: Scanner, error: unknown, token: Token): void {
  if (!isFault(error)) throw error;
  if (scanner.fault) return;
  scanner.fault = blame(scanner.view.model, error);
  scanner.sound = token;
}

function refuseToken(scanner: Scanner, token: Token, code: ErrorCode, wording: Wording): void {
  // Only the first fault is reported, so a later one is not worth an error.
  if (!scanner.fault) {
    keepFault(scanner, new Fault(code, sourceAt(scanner.tokens, token), wording), token);
  }
}

function refuseWord(scanner: Scanner, word: string, code: ErrorCode, wording: Wording): void {
  refuseToken(scanner, recordWord(scanner, REFUSED_ROLE, word), code, wording);
}

// -- Subcommands ----------------------------------------------------------------------------------

function readCommand(scanner: Scanner, word: string, keys: readonly string[]): void {
  if (keys.length === 1) {
    enterCommand(scanner, keys[0] as string);
    return;
  }
  const visible = new Set(commandNames(scanner.view.model));
  refuseWord(
    scanner,
    word,
    "ambiguous",
    ambiguousWord(
      word,
      keys.filter((key) => visible.has(key)),
    ),
  );
}

function enterCommand(scanner: Scanner, key: string): void {
  const { model, host } = scanner.view;
  leaveCommand(scanner);
  if (key === "help" && hasHelpCommand(model)) {
    scanner.inHelp = true;
  } else {
    scanner.view = new View(childOf(model, key), host);
    for (const slot of scanner.view.model.slots) {
      if (slot.kind === "option" && slot.twin) copyTokens(scanner, slot.twin, slot);
    }
  }
  scanner.start = recordWord(scanner, COMMAND_ROLE, key);
  scanner.placed = 0;
  scanner.stretch = 0;
}

/** Gives a global that is declared again what was typed for it so far. */
function copyTokens(scanner: Scanner, from: OptionSlot, slot: OptionSlot): void {
  const { tokens } = scanner;
  for (const token of tokensOf(tokens, from)) {
    const text = tokens.texts[token];
    if (text === undefined && !slot.mayBeBare) continue;
    const role = { ...roleOf(tokens, token), slot, copyOf: token } as Role;
    record(tokens, role, text, tokens.places[token] as Place);
    scanner.hasCopies = true;
  }
}

/** A copy yields to what the subcommand itself gets: a value in its place, or a rival in a
 * oneOf. */
function overruleCopies(scanner: Scanner): void {
  const { tokens, view } = scanner;
  const isTyped = (slot: Slot): boolean => hasOwnTokens(tokens, slot);
  const losers = view.model.slots.filter((slot) => {
    if (slot.kind !== "option" || !slot.twin || slot.facts.isInRounds) return false;
    return (hasOneValue(slot) && isTyped(slot)) || rivalsOf(slot).some(isTyped);
  });
  const lost = losers.flatMap((slot) => tokensOf(tokens, slot));
  overrule(
    tokens,
    lost.filter((token) => originalOf(tokens, token) !== undefined),
  );
  scanner.hasCopies = false;
}

function leaveCommand(scanner: Scanner): void {
  if (scanner.hasCopies) overruleCopies(scanner);
  if (scanner.view.model.placing.undecided.length > 0) placeUndecided(scanner);
}

function placeUndecided(scanner: Scanner): void {
  const { tokens, view, words, dashed = [] } = scanner;
  const unplaced: Token[] = [];
  for (let token = scanner.start; token < tokens.count; token++) {
    if (tokens.roles[token] === UNPLACED) unplaced.push(token);
  }
  shareWords(scanner, unplaced);
  for (const token of dashed.filter((each) => !takesUnknownWords(roleOf(tokens, each).slot))) {
    assign(tokens, token, REFUSED_ROLE);
    const wording = unknownOption(view.model, words.argv, tokens.texts[token] as string);
    refuseToken(scanner, token, "unknown-option", wording);
  }
  scanner.dashed = undefined;
}

function hasDefault({ view, inHelp }: Scanner): boolean {
  return (
    view.model.commandKeys !== undefined && view.model.spec.defaultCommand !== undefined && !inHelp
  );
}

function enterDefault(scanner: Scanner): void {
  enterCommand(scanner, scanner.view.model.spec.defaultCommand as string);
}

/** Puts a word back for the default subcommand, which reads it by its own settings. */
function leaveToDefault(scanner: Scanner, word: string): void {
  const isExpanded = Boolean(scanner.view.model.parser.argFiles);
  enterDefault(scanner);
  pushWords(scanner.words, [word], !isExpanded);
}

// -- Positionals and other words ------------------------------------------------------------------

function endOptions(scanner: Scanner): void {
  while (!scanner.view.model.passthrough && hasDefault(scanner)) enterDefault(scanner);
  scanner.endedBy = "terminator";
  recordWord(scanner, TERMINATOR_ROLE, "--");
}

function readUnknown(scanner: Scanner, word: string): void {
  const taker = takerOfUnknown(scanner, word);
  if (hasDefault(scanner)) {
    leaveToDefault(scanner, word);
  } else if (taker === "positional") {
    placeDashed(scanner, word);
  } else if (taker === "passthrough") {
    startPassthrough(scanner, word);
  } else if (taker === "unmatched") {
    collect(scanner, scanner.view.model.unmatched as PositionalSlot, word);
  } else {
    refuseUnknownOption(scanner, word);
  }
}

function refuseUnknownOption(scanner: Scanner, word: string, letter?: string): void {
  refuseWord(
    scanner,
    word,
    "unknown-option",
    unknownOption(scanner.view.model, scanner.words.argv, word, letter),
  );
}

/** What takes an option that the command does not know, if anything does. */
function takerOfUnknown(
  { view: { model }, stretch, inHelp }: Scanner,
  word: string,
): "positional" | "passthrough" | "unmatched" | undefined {
  const role = word[0] === "-" && !inHelp ? model.placing.stretches[stretch]?.role : undefined;
  const takers = role === UNPLACED ? model.placing.undecided : [role?.slot];
  if (takers.some(takesUnknownWords)) return "positional";
  if (model.passthrough?.spec.fromUnknown && !inHelp) return "passthrough";
  return model.unmatched ? "unmatched" : undefined;
}

/** A positional word that looks like an option. */
function placeDashed(scanner: Scanner, word: string): void {
  const token = scanner.tokens.count;
  readPositional(scanner, word);
  if (roleOf(scanner.tokens, token) !== UNPLACED) return;
  scanner.dashed ??= [];
  scanner.dashed.push(token);
}

/** From this word on, all go to the passthrough. */
function startPassthrough(scanner: Scanner, word: string): void {
  scanner.endedBy = "terminator";
  readSurplus(scanner, word);
}

function readPositional(scanner: Scanner, word: string): void {
  const { placing, parser, passthrough } = scanner.view.model;
  const stretch = placing.stretches[scanner.stretch];
  const isPassed = passthrough !== undefined && scanner.endedBy === "terminator";
  if (stretch === undefined || isPassed || scanner.inHelp || goesElsewhere(scanner, stretch)) {
    readSurplus(scanner, word);
    return;
  }
  placeWord(scanner, stretch.role, word);
  if (stretch.overlaps.length > 0) placeOverlaps(scanner, stretch, word);
  scanner.placed++;
  if (scanner.placed === stretch.end) scanner.stretch++;
  if (parser.stopAtPositional) scanner.endedBy ??= "positional";
}

/** A positional whose oneOf has gone to an option leaves its word to a list of other words. With no
 * such list it takes the word, since the conflict is the clearer fault. */
function goesElsewhere(scanner: Scanner, { role }: Stretch): boolean {
  const { unmatched: others, passthrough: passed, parser, placing } = scanner.view.model;
  if (!others && !passed) return false;
  if (!others && !passed?.spec.fromUnknown && !parser.stopAtPositional) return false;
  const takers = role.slot ? [role.slot] : placing.undecided;
  return takers.every((slot) => rivalsOf(slot).some((rival) => hasTokens(scanner.tokens, rival)));
}

function placeWord(scanner: Scanner, role: Role, word: string): void {
  const token = record(scanner.tokens, role, word, scanner.words.place);
  if (role.slot?.facts.notifies) notify(scanner, role.slot, token);
}

function placeOverlaps(scanner: Scanner, { overlaps }: Stretch, word: string): void {
  for (const role of overlaps) placeWord(scanner, role, word);
}

/** A word that is no option, and that no positional takes. */
function readSurplus(scanner: Scanner, word: string): void {
  if (!scanner.endedBy && hasDefault(scanner)) {
    leaveToDefault(scanner, word);
    return;
  }
  const { parser, passthrough, unmatched } = scanner.view.model;
  const { fault, endedBy, inHelp } = scanner;
  const isPassed = endedBy === "terminator" || parser.stopAtPositional;
  if (inHelp) readHelpTopic(scanner, word);
  else if (passthrough && isPassed) collect(scanner, passthrough, word);
  else if (passthrough?.spec.fromUnknown) startPassthrough(scanner, word);
  else if (unmatched) collect(scanner, unmatched, word);
  else refuseStray(scanner, word, mayBeCommand(scanner));
  // The line's first fault ends nothing, so that `app typo --help` still gives help.
  if (parser.stopAtPositional && scanner.fault === fault) scanner.endedBy ??= "positional";
}

function collect(scanner: Scanner, slot: PositionalSlot, word: string): void {
  recordWord(scanner, { kind: "positional", slot }, word);
}

/** `help nonsense` is a fault in the request itself, so the request does not win over it. */
function readHelpTopic(scanner: Scanner, word: string): void {
  if (!scanner.view.model.commandKeys) return;
  scanner.inHelp = false;
  refuseStray(scanner, word, true);
}

function mayBeCommand({ view: { model }, endedBy }: Scanner): boolean {
  return model.commandKeys !== undefined && model.placing.slots.length === 0 && !endedBy;
}

function refuseStray(scanner: Scanner, word: string, isCommand: boolean): void {
  const code = isCommand ? "unknown-command" : "unexpected-argument";
  refuseWord(scanner, word, code, strayWord(scanner.view.model, word, isCommand));
}

// -- Options --------------------------------------------------------------------------------------

function readCluster(scanner: Scanner, word: string, cluster: Cluster): void {
  if (cluster.isWhole) takeLetters(scanner, word, cluster);
  else readBrokenCluster(scanner, word, cluster);
}

function takeLetters(scanner: Scanner, word: string, { end, isWhole }: Cluster): void {
  const { model } = scanner.view;
  let index = 1;
  while (index < end) {
    const name = letterAt(model, word, index) as Name;
    index = behindLetter(name, index);
    const isLast = isWhole && index >= end;
    takeOption(scanner, name, isLast ? attachedValue(model, name, word, end) : undefined);
  }
}

/** A cluster with a letter that the command does not know. */
function readBrokenCluster(scanner: Scanner, word: string, cluster: Cluster): void {
  const defaults = hasDefault(scanner) ? defaultsOf(scanner.view.model) : NONE;
  const isAbbreviation = defaults.some((child) =>
    /option|attached/.test(classify(child, word).kind),
  );
  if (!isAbbreviation && defaults.some((child) => letterAt(child, word, cluster.end))) {
    takeLetters(scanner, word, cluster);
    enterDefault(scanner);
    readWord(scanner, `-${word.slice(cluster.end)}`);
  } else if (
    takerOfUnknown(scanner, word) ||
    defaults.some((child) => takesUnknown(child) || classify(child, word) !== UNKNOWN)
  ) {
    readUnknown(scanner, word);
  } else {
    refuseCluster(scanner, word, cluster);
  }
}

function refuseCluster(scanner: Scanner, word: string, cluster: Cluster): void {
  const { request } = scanner;
  const isLikelyValue = expectsValue(scanner);
  takeLetters(scanner, word, cluster);
  if (isLikelyValue) scanner.request = request;
  const [letter] = word.slice(cluster.end);
  refuseUnknownOption(scanner, word, `-${letter}`);
}

/** Whether "-hK9abc" is more likely meant as a value here than as a request for help: behind an
 * option that is bare or unknown, and where a positional is due. */
function expectsValue({ view, tokens, placed }: Scanner): boolean {
  const last = tokens.count - 1;
  const isBehindUnknown = tokens.roles[last] === REFUSED_ROLE && tokens.texts[last]?.[0] === "-";
  const due = view.model.placing.slots.reduce((sum, slot) => sum + fewestWords(slot), 0);
  return isBehindUnknown || bareOptionBefore(tokens, tokens.count) !== undefined || placed < due;
}

function takeOption(scanner: Scanner, name: Name, attached: string | undefined): void {
  const { slot } = name;
  const previous = scanner.tokens.latest[slot.id] ?? -1;
  const token = recordWord(scanner, name, attached);
  if (slot.arity.max > 0) {
    const isWhole = slot.facts.consumes
      ? consumeValues(scanner, name, token)
      : readValues(scanner, name, token);
    if (!isWhole) return;
    // A global option that came before this subcommand is overridden, not repeated.
    if (slot.shape === "one" && previous >= scanner.start && !mayRepeat(scanner.view.model, slot)) {
      refuseToken(scanner, token, "repeated-option", repeatedOption(name));
      return;
    }
  } else if (attached !== undefined && !takesBoolean(name)) {
    refuseToken(scanner, token, "unexpected-value", unexpectedValue(name));
    return;
  }
  // Help outranks the other requests, wherever it stands.
  if (slot.isBuiltIn && scanner.request?.argument !== HELP) scanner.request = slot;
  if (slot.facts.notifies) notify(scanner, slot, token);
}

function takesBoolean({ slot, negated }: Name): boolean {
  return slot.argument.kind === "flag" && !negated && !slot.isBuiltIn;
}

function mayRepeat(model: Model, { spec, argument, facts }: OptionSlot): boolean {
  return (
    facts.isInRounds || (spec.overwrite ?? Boolean(model.parser.overwrite || argument.repeats))
  );
}

/** Reads the values of the option at a token. Returns false if it refused the option. */
function readValues(scanner: Scanner, name: Name, token: Token): boolean {
  const { slot } = name;
  let count = scanner.tokens.texts[token] === undefined ? 0 : 1;
  if (count === 0 && slot.facts.takesOnlyAttached) return true;
  for (; count < slot.arity.max; count++) {
    const isNeeded = needsValue(slot, count);
    const word = peekValue(scanner, slot, token);
    if (word === undefined || !canBeValue(scanner.view.model, slot, word, isNeeded)) {
      if (isNeeded) refuseMissingValue(scanner, name, token, word);
      return !isNeeded;
    }
    takeWord(scanner.words);
    addValue(scanner, slot, token, word);
  }
  return true;
}

/** Whether an appearance that has some values has to get another. */
function needsValue(slot: OptionSlot, count: number): boolean {
  return count === 0 ? !slot.mayBeBare : count < slot.arity.min;
}

/** `--pkg @acme/ui` is a value, so only an option that takes several expands @files. */
function peekValue(scanner: Scanner, slot: OptionSlot, token: Token): string | undefined {
  if (slot.arity.max > 1) expandArgFiles(scanner, token);
  return peekWord(scanner.words);
}

/** The first value lives in the option's own token, and each further one in a token of its own. */
function addValue(scanner: Scanner, slot: OptionSlot, token: Token, text: string): void {
  const { tokens, words } = scanner;
  if (tokens.texts[token] !== undefined) {
    recordWord(scanner, { kind: "value", slot }, text);
    return;
  }
  tokens.texts[token] = text;
  // A value in an @file is where a fault in it has to be mended.
  if (typeof words.place !== "number") tokens.places[token] = words.place;
}

/** `next` is the word that stands where a value should. */
function refuseMissingValue(
  scanner: Scanner,
  name: Name,
  token: Token,
  next: string | undefined,
): void {
  const { model } = scanner.view;
  const isFirst = scanner.tokens.texts[token] === undefined;
  refuseToken(
    scanner,
    token,
    "missing-value",
    missingValue(model, name, isFirst ? next : undefined),
  );
  // It may be the value all the same, so "-hK9abc" must not go on to ask for help.
  if (next !== undefined && next !== "--" && !hasName(model, next)) {
    recordWord(scanner, REFUSED_ROLE, takeWord(scanner.words));
  }
}

// -- The author's own reading ---------------------------------------------------------------------

/** Like `readValues`, through `consume`. */
function consumeValues(scanner: Scanner, name: Name, token: Token): boolean {
  try {
    const texts = settled(
      name.slot.spec.consume?.(readerFor(scanner, name.slot, token)),
      "consume",
    );
    return texts ? takeConsumed(scanner, name, token, texts) : readValues(scanner, name, token);
  } catch (error) {
    keepFault(scanner, error, token);
    return false;
  }
}

/** What the author's `consume` reads from. An attached value is the first word that it sees. */
function readerFor(scanner: Scanner, slot: OptionSlot, token: Token): WordReader {
  const { tokens, words } = scanner;
  return {
    peek: () => tokens.texts[token] ?? peekValue(scanner, slot, token),
    next() {
      const attached = tokens.texts[token];
      tokens.texts[token] = undefined;
      if (attached !== undefined) return attached;
      const word = peekValue(scanner, slot, token);
      if (word !== undefined) takeWord(words);
      return word;
    },
    push: (...texts) => pushWords(words, texts, false),
  };
}

/** Checks what `consume` returned against the arity. Returns false if it refused the option. */
function takeConsumed(
  scanner: Scanner,
  name: Name,
  token: Token,
  texts: readonly string[],
): boolean {
  const { slot } = name;
  // A list with no arity of its own takes as many as `consume` finds.
  const isBounded = hasOneValue(slot) || slot.arity.max > 1;
  const leftAttached = scanner.tokens.texts[token] !== undefined;
  if (leftAttached || (isBounded && texts.length > slot.arity.max)) {
    refuseToken(scanner, token, "unexpected-value", ({ messages }) =>
      messages.wrongCount(quoteName(name.text), texts.length || 1),
    );
    return false;
  }
  if (needsValue(slot, texts.length)) {
    refuseMissingValue(scanner, name, token, undefined);
    return false;
  }
  for (const text of texts) addValue(scanner, slot, token, text);
  return true;
}

/** Calls `onMatch` for the appearance that starts at a token, unless the line is already lost to a
 * fault or to help. */
function notify(scanner: Scanner, slot: Leaf, first: Token): void {
  const isPrompted = slot.spec.prompt && scanner.tokens.texts[first] === undefined;
  if (!scanner.notifies || scanner.fault || scanner.request || scanner.inHelp || isPrompted) return;
  // A value that does not convert is reported later, in its turn among the faults.
  const values = attempt(() => valuesOfAppearance(scanner, slot, first));
  try {
    for (const value of values ?? NONE) slot.spec.onMatch?.(value);
  } catch (error) {
    keepFault(scanner, error, scanner.tokens.count);
  }
}

/** A counter gives its count so far. */
function valuesOfAppearance(reading: Reading, slot: Leaf, first: Token): unknown[] {
  const all = tokensOf(reading.tokens, slot);
  if (slot.argument.kind === "counter") return [all.length];
  return asMatches(slot, valueFrom(reading, slot, all.slice(all.lastIndexOf(first))));
}

/** An appearance that can give several items gives one list, and any other list goes item by
 * item. */
function asMatches(slot: Leaf, value: unknown): unknown[] {
  const isWordByWord = slot.kind === "positional" || slot.arity.max === 1;
  const isOneByOne = slot.shape !== "one" && isWordByWord && !slot.facts.splits;
  return isOneByOne ? (value as unknown[]) : [value];
}

// == Sources ======================================================================================
// A line with open slots in, tokens from the environment and from providers out. A new source of
// values is a `Provider`, and needs no change here.

/** What the built-in providers know beside their context: the line, and who lists them. */
type Inside = { readonly reading: Reading; readonly owner: Model };

/** Fills what the command line left open: from `env`, and then from each provider, the nearest
 * command's first. */
function askSources(reading: Reading): void {
  const { model, host } = reading.view;
  if (!model.hasSources) return;
  for (const slot of openSlots(reading)) {
    const name = slot.spec.env;
    const text = name && readVariable(host, name);
    if (text) supply(reading, slot, { texts: [text], name }, "env");
  }
  for (const listed of providersOf(model)) askProvider(reading, listed);
}

/** A provider, and the command that lists it. */
type Listing = { readonly owner: Model; readonly provider: Provider };

/** The providers that apply in a command, strongest first. */
function providersOf(model: Model): Listing[] {
  return lineageOf(model)
    .reverse()
    .flatMap((owner) => (owner.spec.providers ?? NONE).map((provider) => ({ owner, provider })));
}

/** A command's providers are asked for its own slots, those below it, and the globals above it. */
function isInReach(owner: Model, slot: Leaf): boolean {
  return (
    slot.id >= owner.firstId || namesOf(slot).some((name) => findName(owner, name)?.slot === slot)
  );
}

function takesProvided(slot: Slot): slot is Leaf {
  if (slot.facts.isInRounds) return false;
  return slot.kind === "option" ? !slot.isBuiltIn && !slot.original : isPositional(slot);
}

/** The slots that the next source may fill. In a oneOf, a member from a stronger source shuts out
 * the others. */
function openSlots(reading: Reading): Leaf[] {
  const slots = slotsAlong(reading.view.model);
  const lost = new Set([...shutOutSlots(reading, slots)].map(({ id }) => id));
  return slots
    .filter(takesProvided)
    .filter((slot) => !lost.has(slot.id) && !hasTokens(reading.tokens, slot));
}

function askProvider(reading: Reading, listed: Listing): void {
  // A broken config file is a fault even if the line leaves nothing open.
  loaded(reading, listed);
  for (const slot of openSlots(reading)) {
    const answer = providedFor(reading, listed, slot);
    if (answer) supply(reading, slot, answer, "provider");
  }
}

function providedFor(reading: Reading, listed: Listing, slot: Leaf): LongAnswer | undefined {
  const { owner, provider } = listed;
  if (!takesProvided(slot) || !isInReach(owner, slot)) return undefined;
  return toLongAnswer(loaded(reading, listed)(queryFor(owner, slot)), provider);
}

/** A provider is loaded once for each parse. */
function loaded(reading: Reading, { owner, provider }: Listing): LookUp {
  settled(provider, "a provider");
  if (!("load" in provider)) return provider;
  reading.table.lookUps ??= new Map();
  const own = reading.table.lookUps.get(owner) ?? new Map<Provider, LookUp>();
  reading.table.lookUps.set(owner, own);
  if (!own.has(provider)) {
    // One that fails has no answers, and is not loaded again to word its own fault.
    own.set(provider, () => undefined);
    own.set(provider, settled(provider.load(loadContext(reading, owner)), "a provider"));
  }
  return own.get(provider) as LookUp;
}

function loadContext(reading: Reading, owner: Model): LoadContext {
  const { model, host, messages } = reading.view;
  const byKey = new Map<string, Leaf[]>();
  for (const slot of slotsAlong(model).filter(takesProvided)) addTo(byKey, slot.key, slot);
  const context: LoadContext = {
    host,
    messages,
    command: owner.command,
    valueOf: (key) => deepestValue(reading, byKey.get(key) ?? NONE),
  };
  return Note.attach(context, { reading, owner } satisfies Inside);
}

/** The value of the last of some slots that is given, or else the default of the last. */
function deepestValue(reading: Reading, slots: readonly Leaf[]): unknown {
  const { tokens, table } = reading;
  const slot = lastOf(slots.filter((each) => hasTokens(tokens, each))) ?? lastOf(slots);
  if (!slot) return undefined;
  // A line that failed early has tokens that never reached the table.
  const own = table.values[slot.id] === undefined ? tokensOf(tokens, slot) : NONE;
  return own.length > 0 ? inShape(slot, valueFrom(reading, slot, own)) : storedValue(reading, slot);
}

/** The note is for the built-in providers, which also go by the slot's groups. */
function queryFor(owner: Model, slot: Leaf): Query {
  return Note.attach(
    { key: slot.key, names: namesOf(slot), path: pathOf(slot.model).slice(owner.depth) },
    slot,
  );
}

function toLongAnswer(answer: Answer, provider: Provider): LongAnswer | undefined {
  if (answer === undefined || answer === null) return undefined;
  const long =
    isObject(answer) && "texts" in answer
      ? answer
      : { texts: answer, name: provider.name || "provider" };
  return { ...long, texts: [long.texts].flat().map((text) => String(settled(text, "a provider"))) };
}

/** Gives a slot texts from outside the command line. */
function supply(reading: Reading, slot: Leaf, answer: LongAnswer, from: "env" | "provider"): void {
  const { tokens, table } = reading;
  const { texts, name, split = true, folder } = answer;
  const source: Source = { from, name };
  const first = tokens.count;
  const role: Role = { kind: split ? "supplied" : "item", slot, folder };
  for (const text of texts) record(tokens, role, text, source);
  if (texts.length === 0 && slot.shape !== "one") {
    record(tokens, { kind: "emptied", slot }, undefined, source);
  }
  if (slot.arity.min <= 1) checkCount(slot, texts.length, source);
  storeTokens(reading, first);
  // One text may hold several items, so a wide arity counts those.
  if (slot.arity.min > 1) checkCount(slot, (table.values[slot.id] as unknown[]).length, source);
}

function checkCount(slot: Leaf, count: number, source: Source): void {
  // An option may repeat, so its items only have to make whole appearances.
  const repeats = slot.kind === "option" || slot.facts.splits;
  const fitsList = fitsRepeats(slot, count) && (repeats || count <= slot.arity.max);
  if (slot.shape === "one" ? count <= 1 : fitsList) return;
  failIn(slot.model, "invalid-value", source, ({ messages }) =>
    messages.wrongCount(mention(messages, slot), count),
  );
}

/** The note on a provider that reads variables, so that help and errors can name them. */
type VariableNamer = { readonly variableOf?: (query: Query) => string | undefined };

/** The variables that can set a slot in a command, strongest first. */
function variablesOf(model: Model, slot: Leaf): string[] {
  if (!model.hasSources || !takesProvided(slot)) return present(slot.spec.env);
  const prefixed = providersOf(model)
    .filter(({ owner }) => isInReach(owner, slot))
    .map(({ owner, provider }) =>
      Note.on<VariableNamer>(provider)?.variableOf?.(queryFor(owner, slot)),
    );
  return [...new Set(present(slot.spec.env, ...prefixed))];
}

// == Secrets ======================================================================================
// A reading in, every text that the gate has to mask out. This is the one list of what is secret.

/** `more` are secrets that the caller knows of. */
function voiceOf(reading: Reading, more: readonly string[] = NONE): Voice {
  const { view, tokens } = reading;
  const slots = slotsAlong(view.model).filter(
    (slot): slot is Leaf => slot.kind !== "group" && isSecret(slot),
  );
  const names = toSecrets(slots.flatMap(namesOf).map((name) => fold(view.model, name)));
  const line: SecretLine = {
    model: view.model,
    tokens,
    names,
    hasSecretPositional: slots.some(isPositional),
  };
  const texts = [
    ...more,
    ...slots.flatMap((slot) => secretsOfSlot(reading, slot)),
    ...secretsOfProviders(reading, slots),
    ...Array.from({ length: tokens.count }, (_, token) => secretsInWord(line, token)).flat(),
  ];
  return { messages: view.messages, secrets: toSecrets(texts) };
}

/** What was given for a secret, what that became, and what it replaces. */
function secretsOfSlot({ view, tokens, table }: Reading, slot: Leaf): string[] {
  const { spec, type } = slot;
  const given = tokensOf(tokens, slot).flatMap((token) => [
    tokens.texts[token],
    table.converted?.get(token),
  ]);
  const variable = spec.env ? readVariable(view.host, spec.env) : undefined;
  const defaults = attempt(() => formatItems(slot, spec.default)) ?? NONE;
  const fallback =
    spec.fallback === undefined ? undefined : attempt(() => formatWith(type, spec.fallback));
  return textsInside([
    given,
    variable && attempt(() => splitText(slot, variable)),
    variable,
    spec.default,
    defaults,
    spec.fallback,
    fallback,
  ]);
}

/** A provider's secret is one even where a stronger source has won, or the line failed first. */
function secretsOfProviders(reading: Reading, slots: readonly Leaf[]): string[] {
  return providersOf(reading.view.model).flatMap((listed) =>
    slots.flatMap((slot) => attempt(() => providedFor(reading, listed, slot))?.texts ?? NONE),
  );
}

/** Each text in a value, at any depth. The keys of a map or an object are no secret. */
function textsInside(value: unknown): string[] {
  // A set is also walked over what is added to it, and takes each part of a cycle once.
  const parts = new Set([value]);
  const texts: string[] = [];
  for (const part of parts) {
    if (part === undefined || part === null || typeof part === "boolean") continue;
    if (!Array.isArray(part)) texts.push(attempt(() => String(part)) ?? "");
    // A message may quote it as JSON.
    if (isString(part)) texts.push(JSON.stringify(part).slice(1, -1));
    if (!isObject(part) || ArrayBuffer.isView(part)) continue;
    const isCollection = part instanceof Map || part instanceof Set;
    for (const inner of isCollection ? part.values() : Object.values(part)) parts.add(inner);
  }
  return texts;
}

// -- Words that went elsewhere --------------------------------------------------------------------

/** Any prefix, a name, and from the first delimiter on what may be its value. */
const OPTION_WITH_VALUE = /^[!-/:-?[-^{-~\xa0\u2000-\u2212]+\w[\w.-]*([\s:=].+)/s;

interface SecretLine {
  readonly model: Model;
  readonly tokens: Tokens;
  /** The folded names of the secret options. */
  readonly names: Secrets;
  readonly hasSecretPositional: boolean;
}

/** What may be a secret in a token that no secret slot has got. */
function secretsInWord(line: SecretLine, token: Token): string[] {
  const { tokens, model } = line;
  const word = tokens.texts[token];
  if (word === undefined) return [];
  const role = roleOf(tokens, token);
  const isRefused = role.kind === "refused";
  const wasSecret = role.kind === "overruled" && isSecret(role.former);
  const isWhole =
    wasSecret || (isRefused && line.hasSecretPositional) || followsSecretName(line, token);
  const mayBeOption =
    isRefused ||
    (isLoose(tokens, token) &&
      role.slot !== model.passthrough &&
      (word[0] === "-" || model.hasOddPrefix));
  const { slot } = role;
  const passwords = passwordsIn(word, slot?.type.label === "URL");
  // A refusal shows one item, which may end in the middle of a password.
  const pieces = slot
    ? passwords.flatMap((text) => attempt(() => splitText(slot, text)) ?? [])
    : NONE;
  const inWord = present(
    isWhole && word,
    // An @file that cannot be read is named by its path.
    isWhole && word[0] === "@" && word.slice(1),
    attachedToSecret(line, word),
    mayBeOption && OPTION_WITH_VALUE.exec(word)?.[1],
  );
  return [...inWord, ...passwords, ...pieces];
}

/** In `--password hunter2` the option may take no value, or not be read as an option at all. */
function followsSecretName({ model, tokens, names }: SecretLine, token: Token): boolean {
  if (!isLoose(tokens, token)) return false;
  const previous = fold(model, tokens.texts[tokenBefore(tokens, token)] ?? "");
  const bare = bareOptionBefore(tokens, token);
  return names.texts.has(previous) || (bare !== undefined && isSecret(bare.slot));
}

/** The value in "--token=abc", "-vtabc" or "--token abc", where that was not read as an option. */
function attachedToSecret({ model, names }: SecretLine, word: string): string | undefined {
  if (names.texts.size === 0) return undefined;
  const meaning = classify(model, word);
  if (meaning.kind === "attached" && isSecret(meaning.name.slot)) return meaning.value;
  const letter = meaning.kind === "cluster" ? `-${word[meaning.end - 1]}` : "";
  const end =
    meaning.kind === "cluster" && names.texts.has(fold(model, letter))
      ? meaning.end
      : matchAt(fold(model, word), 0, names);
  const rest = word.slice(end);
  // "--tokens" is a typo, and masking every "s" would help nobody.
  if (end === 0 || (end > 2 && !letter && /^\w{1,2}$/.test(rest))) return undefined;
  return rest.replace(/^[\s:=]+/, "");
}

/** The password of a URL, as it was typed and as `URL` would write it. It may be why the URL was
 * refused, so this takes all up to the last "@". */
function passwordsIn(word: string, isUrl: boolean): string[] {
  const scheme = word.indexOf("://");
  if (scheme < 0 && !isUrl) return [];
  const colon = word.indexOf(":", scheme < 0 ? 0 : scheme + 3);
  const at = word.lastIndexOf("@");
  const inQuery = Array.from(
    word.matchAll(/[?&;](?:password|pwd)=([^&;#]+)/gi),
    ([, text = ""]) => text,
  );
  if (colon < 0 || at < colon) return inQuery;
  const url = attempt(() => new runtime.URL(word)) as { password?: string } | undefined;
  return [...inQuery, word.slice(colon + 1, at), url?.password ?? ""];
}

// == Values =======================================================================================
// Tokens in, a result out. Faults come in a fixed order: conversion, conflict, missing, then
// prompts and `validate`.

/** What `sourceOf` finds on a result. */
type Origin = { readonly reading: Reading; readonly model: Model; unused?: Set<Slot> };

/** What a class is told beside its values: the slots of its members, and how they were given. */
type Given = { readonly reading: Reading; readonly slots: readonly Slot[]; readonly round?: Round };

// -- What is missing ------------------------------------------------------------------------------

/** Fails at a conflict, and at what is missing and cannot be asked for. Returns what can. */
function checkComplete(reading: Reading): readonly Leaf[] {
  const { watched } = reading.view.model;
  if (watched.length === 0) return NONE;
  const gaps = new Set<Slot>();
  for (const slot of watched) findGaps(reading, slot, tokensOf(reading.tokens, slot), gaps);
  const missing = [...gaps].filter((slot) => !isAskable(reading, slot));
  if (missing.length > 0) refuseMissing(reading.view.model, missing);
  return [...gaps] as Leaf[];
}

function findGaps(reading: Reading, slot: Slot, own: readonly Token[], gaps: Set<Slot>): void {
  const used = isUsed(reading, own);
  if (used ? isPartial(reading.tokens, slot, own) : slot.required) gaps.add(slot);
  if (slot.kind !== "group" || !(used || isAlwaysUsed(slot))) return;
  for (const round of roundsOf(reading.tokens, slot, own)) {
    const members = isChoice(slot) ? [chosenMember(reading, round)] : slot.members;
    for (const member of members) findGaps(reading, member, round.get(member) ?? NONE, gaps);
  }
}

/** Whether a slot that is given still lacks something: an answer, or a positional's last words. */
function isPartial(tokens: Tokens, slot: Slot, own: readonly Token[]): boolean {
  if (slot.spec.prompt) return unanswered(tokens, slot, own).length > 0;
  if (slot.kind !== "positional" || fitsRepeats(slot, own.length)) return false;
  // What a source supplied has been counted in items.
  return /positional|overlap/.test(roleOf(tokens, own[0] as Token).kind);
}

/** Where an option with `prompt` is given bare, and no later appearance overwrites that. */
function unanswered(tokens: Tokens, slot: Slot, own: readonly Token[]): Token[] {
  const counted = slot.shape === "one" ? own.slice(-1) : own;
  return counted.filter(
    (token) => tokens.texts[token] === undefined && roleOf(tokens, token).kind !== "emptied",
  );
}

/** The one member that a round of a oneOf uses. Two are a conflict. */
function chosenMember(reading: Reading, round: Round): Slot {
  const used = usedMembers(reading, round);
  if (used.length > 1) {
    const leaders = used.map((member) => leaderOf(reading, ...member) as Token);
    const [first, second] = leaders.sort((a, b) => a - b) as [Token, Token];
    refuseConflict(reading.tokens, first, second);
  }
  return used[0]?.[0] as Slot;
}

function refuseConflict(tokens: Tokens, first: Token, second: Token): never {
  const slot = roleOf(tokens, second).slot as Slot;
  failIn(slot.model, "conflict", sourceAt(tokens, second), ({ messages }) => {
    const place = placeOf(sourceAt(tokens, first));
    return messages.conflict(
      mentionAt(messages, tokens, second),
      mentionAt(messages, tokens, first) + (place && ` (${place})`),
    );
  });
}

/** A bare option asks wherever its input is, and a missing one only on a terminal. */
function isAskable(reading: Reading, slot: Slot): boolean {
  if (!slot.spec.prompt || slot.kind === "group") return false;
  return isSlotUsed(reading, slot) ? slot.kind === "option" : reading.view.host.interactive;
}

/** Fails with all that one command lacks. */
function refuseMissing(deepest: Model, missing: readonly Slot[]): never {
  const model = missing[0]?.model ?? deepest;
  const slots = missing.filter((slot) => slot.model === model);
  failIn(model, "missing-required", undefined, ({ messages }) => {
    const names = slots.map((slot) => mention(messages, slot)).join(", ");
    const permission = lackedPermission(model, slots);
    const tip = permission ? messages.envDenied(permission) : missingTip(messages, deepest, slots);
    return [messages.missingRequired(names), tip];
  });
}

function missingTip(
  messages: CoreMessages,
  model: Model,
  slots: readonly Slot[],
): string | undefined {
  const visible = slots.flatMap(leavesOf).filter(({ facts }) => !facts.isHidden);
  const tips = visible.map((slot) => {
    const [variable] = variablesOf(model, slot);
    const name = mention(messages, slot);
    if (slot.kind === "positional" && slot.arity.min > 1) {
      return messages.missingValue(name, slot.arity.min);
    }
    return variable && messages.setVariable(name, variable);
  });
  return tips.filter(Boolean).join("; ") || undefined;
}

/** The option that Deno needs, if a variable that it may not read could have given a value. */
function lackedPermission(model: Model, slots: readonly Slot[]): string | undefined {
  const variables = slots.flatMap(leavesOf).flatMap(({ spec }) => spec.env ?? []);
  const denied = variables.filter((name) => isEnvDenied(name));
  if (denied.length > 0) return `--allow-env=${denied.join()}`;
  const hasProviders = lineageOf(model).some(({ spec }) => spec.providers);
  return hasProviders && isEnvDenied() ? "--allow-env" : undefined;
}

// -- Prompts --------------------------------------------------------------------------------------

/** A missing value is asked for as if its option had been given bare. */
function askUser(reading: Reading, slot: Leaf): void {
  const { tokens } = reading;
  const source: Source = { from: "prompt" };
  if (!isSlotUsed(reading, slot)) record(tokens, { kind: "supplied", slot }, undefined, source);
  for (const token of unanswered(tokens, slot, tokensOf(tokens, slot))) {
    tokens.places[token] = source;
    const answer =
      tokens.texts[originalOf(tokens, token) ?? token] ?? readAnswer(reading, slot, token);
    tokens.texts[token] = answer;
    // A wrong answer is refused before the next question.
    convertOnce(reading, slot, token, answer);
  }
  reading.table.values[slot.id] = valueFrom(reading, slot, tokensOf(tokens, slot));
}

function readAnswer({ view, tokens }: Reading, slot: Leaf, token: Token): string {
  const { prompt } = slot.spec;
  const question = isString(prompt) ? translate(view, prompt) : `${labelOf(view.messages, slot)}: `;
  const source = sourceAt(tokens, token);
  try {
    const answer = settled(view.host.prompt(question, { secret: isSecret(slot) }), "the prompt");
    if (isString(answer)) return answer;
  } catch (error) {
    if (!(error instanceof BadLine)) throw error;
    failIn(slot.model, "invalid-value", source, ({ messages }) =>
      messages.refused(mentionAt(messages, tokens, token), messages.badAnswer),
    );
  }
  failIn(slot.model, "missing-value", source, ({ messages }) =>
    messages.noAnswer(mentionAt(messages, tokens, token)),
  );
}

// -- The result -----------------------------------------------------------------------------------

/** The result from the root down. Only a final one runs `validate` and fills classes. */
function buildResult(reading: Reading, isFinal: boolean, depth = 0): AnyResult {
  let { model } = reading.view;
  while (model.parent && model.depth > depth) model = model.parent;
  const values = commandValues(reading, model, isFinal);
  const subcommand =
    model === reading.view.model ? undefined : buildResult(reading, isFinal, depth + 1);
  return Note.attach({ name: model.name, values, subcommand }, { reading, model } satisfies Origin);
}

function commandValues(reading: Reading, model: Model, isFinal: boolean): Fields {
  const { args, fill, validate } = model.spec;
  // A copy of `args` has every key in place, so that even "__proto__" is an ordinary one.
  let values: Fields = { ...args };
  for (const slot of model.top) {
    // Groups and `validate` need the tokens. For the rest, the table has the answer.
    values[slot.key] =
      slot.kind === "group" || slot.facts.validates
        ? slotValue(reading, slot, tokensOf(reading.tokens, slot), isFinal)
        : storedValue(reading, slot);
  }
  if (isFinal && fill) values = fill(values, { reading, slots: model.top } satisfies Given);
  if (isFinal && validate) validateCommand(model, values);
  return values;
}

function slotValue(reading: Reading, slot: Slot, own: readonly Token[], isFinal: boolean): unknown {
  const isGiven =
    slot.kind === "group" ? isAlwaysUsed(slot) || isUsed(reading, own) : own.length > 0;
  if (!isGiven) return absentValue(slot);
  const value =
    slot.kind === "group" ? groupValue(reading, slot, own, isFinal) : leafValue(reading, slot, own);
  if (isFinal && slot.facts.validates && !isShared(slot)) validateSlot(reading, slot, own, value);
  return value;
}

/** The table has the value of the whole line, which is not that of one round. */
function leafValue(reading: Reading, slot: Leaf, own: readonly Token[]): unknown {
  return slot.facts.isInRounds
    ? inShape(slot, valueFrom(reading, slot, own))
    : storedValue(reading, slot);
}

function groupValue(
  reading: Reading,
  groupSlot: GroupSlot,
  own: readonly Token[],
  isFinal: boolean,
): unknown {
  const rounds = roundsOf(reading.tokens, groupSlot, own).map((round) =>
    roundValue(reading, groupSlot, round, isFinal),
  );
  return groupSlot.shape === "one" ? rounds[0] : rounds;
}

function roundValue(
  reading: Reading,
  groupSlot: GroupSlot,
  round: Round,
  isFinal: boolean,
): unknown {
  const valueOfMember = (member: Slot): unknown =>
    slotValue(reading, member, round.get(member) ?? NONE, isFinal);
  if (isChoice(groupSlot)) {
    const member = chosenMember(reading, round);
    return { kind: member.key, value: valueOfMember(member) };
  }
  const {
    members,
    argument: { fill },
  } = groupSlot;
  const values = Object.fromEntries(members.map((member) => [member.key, valueOfMember(member)]));
  return isFinal && fill
    ? fill(values, { reading, slots: members, round } satisfies Given)
    : values;
}

function validateSlot(reading: Reading, slot: Slot, own: readonly Token[], value: unknown): void {
  const verdict = settled(slot.spec.validate?.(value), "validate");
  if (!isRefusal(verdict)) return;
  if (!isString(verdict)) mistakeAt(slot, "validate must return a message or nothing");
  const { tokens } = reading;
  const token = leaderOf(reading, slot, own);
  const source = token === undefined ? undefined : sourceAt(tokens, token);
  failIn(slot.model, "invalid-value", source, ({ messages, secrets }) => {
    const isTyped = token !== undefined && slot.kind !== "group";
    const name = isTyped ? mentionAt(messages, tokens, token) : mention(messages, slot);
    return messages.refused(name, show(verdict, secrets, AS_PROSE));
  });
}

function validateCommand(model: Model, values: Fields): void {
  const verdict = settled(model.spec.validate?.(values), "validate");
  if (!isRefusal(verdict)) return;
  if (!isString(verdict)) mistakeIn(model, "validate must return a message or nothing");
  failIn(model, "invalid-value", undefined, ({ secrets }) => show(verdict, secrets, AS_PROSE));
}

function isRefusal(verdict: unknown): boolean {
  return verdict !== undefined && verdict !== null && verdict !== "";
}

// -- Where a value came from ----------------------------------------------------------------------

/** Where a value came from, or `undefined` if nothing gave one. A member of a group is
 * "group.member".
 * @example sourceOf(parse(app), "port") // { from: "env", name: "PORT" } */
export function sourceOf<Values>(
  result: { values: Values },
  key: KeyIn<Values>,
): Source | undefined {
  const origin = Note.on<Origin>(result);
  if (!origin) {
    throw new TypeError(
      "sourceOf needs a result of parse, or one of its subcommands, and not a copy",
    );
  }
  const slot = slotAt(origin.model, key);
  origin.unused ??= unusedSlots(origin.reading, origin.model.slots);
  return origin.unused.has(slot) ? undefined : sourceOfSlot(origin.reading, slot);
}

/** The slots that are in no result: the members of unused groups, and those that are shut out. */
function unusedSlots(reading: Reading, slots: readonly Slot[]): Set<Slot> {
  const unused = shutOutSlots(reading, slots);
  for (const group of slots) {
    if (group.kind !== "group") continue;
    const isThere = !unused.has(group) && (isAlwaysUsed(group) || isSlotUsed(reading, group));
    for (const member of isThere ? NONE : group.members) unused.add(member);
  }
  return unused;
}

function sourceOfSlot(reading: Reading, slot: Slot): Source | undefined {
  const own = tokensOf(reading.tokens, slot);
  const token = leaderOf(reading, slot, own);
  if (token !== undefined) return sourceAt(reading.tokens, token);
  return slot.spec.default !== undefined && own.length === 0 ? { from: "default" } : undefined;
}

// == Description ==================================================================================
// A model in, plain translated data out. Help and both manuals take their texts from this.

/** One command, without those below it. */
type Page = Omit<CommandInfo, "commands">;

/** The whole tree as plain, JSON-ready data.
 * @example JSON.stringify(describeCommand(app, { locale: "fr" })) */
export function describeCommand(
  app: Command,
  { locale = "en" }: { locale?: string } = {},
): CommandInfo {
  return describeTree(viewIn(modelOf(app), locale));
}

function describeTree(view: View): CommandInfo {
  const page = describePage(view);
  return { ...page, arguments: page.arguments.map(asPlainData), commands: describeChildren(view) };
}

function asPlainData(info: ArgumentInfo): ArgumentInfo {
  return {
    ...info,
    description: withoutGuards(info.description),
    notes: info.notes.map(withoutGuards),
    default: info.default && withoutGuards(info.default),
  };
}

function describeChildren({ model, host }: View): CommandInfo[] {
  return childrenOf(model).map((child) => describeTree(new View(child, host)));
}

function describePage(view: View): Page {
  const { model } = view;
  const { header, footer, examples = [], exitCodes = {} } = helpSettingsOf(model);
  return {
    name: model.name,
    path: pathOf(model),
    fullName: fullNameOf(model),
    aliases: [...(model.spec.aliases ?? NONE)],
    heading: commandHeading(view),
    order: model.spec.order ?? 0,
    version: versionOf(model),
    usage: usageOf(view),
    header: translate(view, header),
    footer: translate(view, footer),
    description: commandDescription(view),
    notes: commandNotes(view),
    hidden: model.spec.hidden ?? false,
    examples: examples.map((example) => {
      const { command, description = "" } = isString(example) ? { command: example } : example;
      return { command: translate(view, command), description: translate(view, description) };
    }),
    exitCodes: Object.entries(exitCodes).map(([code, text]) => ({
      code: Number(code),
      description: translate(view, text),
    })),
    arguments: listedSlots(model).map((slot) => describeSlot(view, slot)),
  };
}

function commandDescription(view: View<Outline>): string {
  const { spec, name } = view.model;
  return translate(
    view,
    spec.description,
    spec.descriptionKey ?? (pathOf(view.model).join(".") || name),
  );
}

/** The one line that stands for a command in a list. */
function commandSummary(view: View<Outline>): string {
  return firstLine(commandDescription(view) || translate(view, helpSettingsOf(view.model).header));
}

function commandHeading(view: View<Outline>): string {
  const { heading } = view.model.spec;
  return heading ? view.messages.heading(translate(view, heading)) : "";
}

function commandNotes(view: View<Outline>): string[] {
  const { model, messages } = view;
  const { aliases = [], deprecated } = model.spec;
  return present(
    aliases.length > 0 && messages.aliasesNote(aliases.join(", ")),
    model.parent?.spec.defaultCommand === model.name && messages.defaultCommandNote,
    deprecated && messages.deprecatedNote(adviceOf(view, deprecated)),
  );
}

function versionOf({ spec: { version = "" } }: Model): string {
  return isString(version) ? version : version();
}

function adviceOf(view: View<Outline>, advice: boolean | string): string {
  return isString(advice) ? translate(view, advice) : "";
}

/** A setting of help that is a record, merged from the root down. */
function mergedLook(model: Model, key: "headings" | "theme"): Record<string, string> {
  return Object.assign({}, ...lineageOf(model).map((each) => helpSettingsOf(each)[key]));
}

function headingOf(view: View, section: Heading): string {
  const own = mergedLook(view.model, "headings")[section];
  return own === undefined ? view.messages.heading(view.messages[section]) : translate(view, own);
}

// -- Arguments ------------------------------------------------------------------------------------

/** What has a row in a command's help: its positionals and its passthrough, its options, then those
 * from above. */
function listedSlots(model: Model): Leaf[] {
  const current = [...model.names.values()].filter(
    ({ isRetired, negated }) => !isRetired && !negated,
  );
  const options = [...new Set(current.map(({ slot }) => slot))];
  options.sort((a, b) => b.model.depth - a.model.depth || a.id - b.id);
  return [...model.placing.slots, ...(model.passthrough ? [model.passthrough] : NONE), ...options];
}

/** The current names of an option that work in a command: it may have lost some to the command's
 * own. */
function namesIn(model: Model, slot: Leaf): string[] {
  if (slot.kind !== "option") return [];
  return currentNames(slot).filter((name) => findName(model, name)?.slot.id === slot.id);
}

function describeSlot(view: View, slot: Leaf): ArgumentInfo {
  const { model, messages } = view;
  const { spec, key } = slot;
  const names = namesIn(model, slot);
  const text = descriptionOf(view, slot);
  const { schema } = publicValuesOf(slot);
  // The nearest of the argument and its groups that has a heading or an order decides.
  const { heading, order = 0 }: Settings = Object.assign(
    {},
    ...[...groupsOf(slot), slot].map((each) => each.spec),
  );
  const info: ArgumentInfo = {
    kind: slot.argument.kind,
    key,
    names,
    label: slot.arity.max > 0 ? labelOf(messages, slot) : "",
    term: spec.usage ?? termOf(view, slot, names),
    description: fillPlaceholders(view, slot, text),
    notes: [],
    required: slot.required && !slot.facts.isConditional,
    multiple: !hasOneValue(slot),
    choices: choicesOf(slot),
    default: shownDefault(view, slot),
    env: variablesOf(model, slot)[0] ?? "",
    ...(schema && { schema }),
    heading: heading
      ? messages.heading(translate(view, heading))
      : headingOf(view, listedUnder(model, slot)),
    order,
    hidden: slot.facts.isHidden,
    inherited: slot.model !== model,
    groups: groupsOf(slot).map((groupSlot) => ({
      kind: groupSlot.argument.kind,
      key: groupSlot.key,
      description: descriptionOf(view, groupSlot),
    })),
  };
  info.notes = slotNotes(view, slot, info, text);
  return info;
}

function listedUnder(model: Model, slot: Leaf): Heading {
  if (slot.kind === "positional") return "arguments";
  return slot.model === model ? "options" : "globalOptions";
}

/** A placeholder in the author's `text` replaces the matching note. */
function slotNotes(view: View, slot: Leaf, info: ArgumentInfo, text: string): string[] {
  const { model, messages } = view;
  const deprecated = adviceForSlot(slot);
  const showsDefault = lookOf(model, "showDefaults") !== false && !text.includes("{default}");
  const showsRequired = slot.kind === "option" && !lookOf(model, "requiredMarker");
  return present(
    info.choices.length > 0 &&
      !text.includes("{choices}") &&
      messages.choicesNote(showChoices(slot)),
    info.default && showsDefault && messages.defaultNote(info.default),
    info.env && messages.envNote(variablesOf(model, slot).join(", ")),
    info.required && showsRequired && messages.requiredNote,
    deprecated && messages.deprecatedNote(adviceOf(view, deprecated)),
  );
}

function descriptionOf(view: View, slot: Slot): string {
  if (isBuiltIn(slot)) {
    return view.messages[`${slot.key as "help" | "version" | "completion"}Option`];
  }
  const { description, descriptionKey = [...pathOf(slot.model), dottedKey(slot)].join(".") } =
    slot.spec;
  return translate(view, description, descriptionKey);
}

function fillPlaceholders(view: View, slot: Leaf, text: string): string {
  return text.replace(/\{(default|fallback|choices)\}/g, (_, name) => {
    if (name === "default") return shownDefault(view, slot) ?? "";
    if (name === "choices") return showChoices(slot);
    const { fallback } = publicValuesOf(slot);
    if (fallback === undefined || fallback === "") return "";
    return showItems(slot, slot.shape === "one" ? fallback : [fallback]);
  });
}

/** Splits each "@|" and "|@" in a value until help is drawn, or it would be read as markup. */
const GUARD = "\0";

/** A default, a fallback or a choice as it stands in help. */
function showValue(text: string): string {
  const passwords = toSecrets(present(...passwordsIn(text, false)));
  return show(text, passwords, AS_PATH).replace(/@(?=\|)|\|(?=@)/g, `$&${GUARD}`);
}

function withoutGuards(text: string): string {
  return text.replaceAll(GUARD, "");
}

function showChoices(slot: Leaf): string {
  return choicesOf(slot).map(showValue).join(", ");
}

/** The items of a value. One that its type cannot write stands as JSON, or not at all. */
function showItems(slot: Leaf, value: unknown): string {
  const texts = attempt(() => formatItems(slot, value));
  const isWritten = texts?.every((text) => !/\[object \w+\]/.test(text) || isString(value));
  if (texts && isWritten) return texts.map((text) => showValue(text) || '""').join(", ");
  const json = attempt(() => JSON.stringify(value)) ?? "";
  return json === "{}" ? "" : showValue(json);
}

function shownDefault(view: View, slot: Leaf): string | null {
  const { defaultLabel } = slot.spec;
  if (defaultLabel !== undefined) return defaultLabel ? translate(view, defaultLabel) : null;
  const value = publicValuesOf(slot).default;
  const goesWithoutSaying = slot.arity.max === 0 && !value;
  // A member of a oneOf is there only if it is given.
  const neverApplies = slot.group && isChoice(slot.group);
  if (value === undefined || goesWithoutSaying || neverApplies) return null;
  return showItems(slot, value) || null;
}

// -- Terms and the synopsis -----------------------------------------------------------------------

/** The left column of an argument's row. */
function termOf(view: View, slot: Leaf, names: readonly string[]): string {
  return slot.kind === "option"
    ? optionTerm(view, slot, names, false)
    : positionalTerm(view, slot, slot.required);
}

/** With `joins`, the separator leads to the values in place of a space. */
function optionTerm(
  view: View,
  slot: OptionSlot,
  names: readonly string[],
  joins: boolean,
): string {
  const spelled = names
    .map((name) =>
      oppositeOf(view.model, slot, name) ? name.replace(/^--(no-)?/, "--[no-]") : name,
    )
    .join(", ");
  if (slot.arity.max === 0) return spelled;
  const lead = joins || slot.facts.takesOnlyAttached ? view.model.parser.separator : "";
  const values = lead + placeholdersOf(view, slot);
  return spelled + (lead ? "" : " ") + (slot.mayBeBare ? `[${values}]` : values);
}

function positionalTerm(view: View, slot: PositionalSlot, isNeeded: boolean): string {
  const label = labelOf(view.messages, slot);
  // For the other kinds of passthrough, a "--" behind the first word would be one more word.
  const needsTerminator =
    slot.argument.kind === "passthrough" &&
    !slot.spec.fromUnknown &&
    !view.model.parser.stopAtPositional;
  if (needsTerminator) return isNeeded ? `-- <${label}>...` : `[-- ${label}...]`;
  if (isNeeded) return placeholdersOf(view, slot);
  return slot.arity.max > 1 ? `[${label}]...` : `[${label}]`;
}

/** "<N> <N> [<N>]", "<FILE>..." or "<TAG>[,...]". */
function placeholdersOf(view: View, slot: Leaf): string {
  const { min, max } = slot.arity;
  const placeholder = `<${labelOf(view.messages, slot)}>`;
  const count = Math.min(min || 1, 3);
  const needed = Array(count).fill(placeholder).join(" ");
  if (max > 3) return `${needed}...`;
  if (max > count) return needed + ` [${placeholder}]`.repeat(max - count);
  return isString(slot.spec.split) ? `${needed}[${slot.spec.split}...]` : needed;
}

function isDetailed(model: Model): boolean {
  return lookOf(model, "synopsis") === "detailed";
}

function usageOf(view: View): string[] {
  const { model } = view;
  const { synopsis } = helpSettingsOf(model);
  if (typeof synopsis === "object") return synopsis.map((line) => translate(view, line));
  const listed = listedSlots(model).filter((slot) => !slot.facts.isHidden);
  // Each argument is stood for by its outermost group, if it is in one.
  const units = [
    ...new Set(
      listed.map((slot) => groupsOf(slot).find((groupSlot) => !isAlwaysUsed(groupSlot)) ?? slot),
    ),
  ];
  const summed = units.filter((slot): slot is OptionSlot => isSummed(model, slot));
  const options = units.filter((slot) => !isSummed(model, slot) && !takesWords(slot));
  const spelled = [...options, ...units.filter(takesWords)].map((slot) =>
    synopsisOf(view, slot, slot.required),
  );
  const parts = [fullNameOf(model), summaryOf(view, summed), ...spelled, commandTerm(view)];
  return [parts.filter(Boolean).join(" ")];
}

/** An optional option is summed up: in [OPTIONS] or, if it is a short flag in a detailed synopsis,
 * in [-abc]. */
function isSummed(model: Model, slot: Slot): boolean {
  if (slot.kind !== "option" || slot.required) return false;
  if (!isDetailed(model)) return true;
  return model.parser.clusters !== false && slot.arity.max === 0 && letterOf(model, slot) !== "";
}

function letterOf(model: Model, slot: OptionSlot): string {
  return (
    namesIn(model, slot)
      .find((name) => /^-.$/u.test(name))
      ?.slice(1) ?? ""
  );
}

function summaryOf({ model, messages }: View, summed: readonly OptionSlot[]): string {
  if (summed.length === 0) return "";
  if (!isDetailed(model)) return `[${messages.label("OPTIONS")}]`;
  return `[-${summed
    .map((slot) => letterOf(model, slot))
    .sort(compareNames)
    .join("")}]`;
}

function commandTerm({ model, messages }: View): string {
  if (!model.commandKeys) return "";
  const label = messages.label("COMMAND");
  return model.spec.run || model.spec.defaultCommand ? `[${label}]` : `<${label}>`;
}

/** Of a group in a command above, only the global members work here. */
function isInSynopsis(model: Model, slot: Slot): boolean {
  return leavesOf(slot).some(
    (leaf) => !leaf.facts.isHidden && (leaf.model === model || namesIn(model, leaf).length > 0),
  );
}

/** One argument or group in a synopsis, in brackets unless it is needed. */
function synopsisOf(view: View, slot: Slot, isNeeded: boolean): string {
  if (slot.spec.usage) return slot.spec.usage;
  if (slot.kind === "positional") return positionalTerm(view, slot, isNeeded);
  const dots = slot.spec.multiple || slot.shape === "map" ? "..." : "";
  if (slot.kind === "group") {
    const members = slot.members.filter((member) => isInSynopsis(view.model, member));
    const needsEach = isChoice(slot) || members.length === 1;
    const terms = members.map((member) =>
      synopsisOf(view, member, needsEach || member.required || member.argument.kind === "mixin"),
    );
    const inner = terms.join(isChoice(slot) ? " | " : " ");
    return (isNeeded ? `(${inner})` : `[${inner}]`) + dots;
  }
  const names = namesIn(view.model, slot);
  const short = isDetailed(view.model) ? names.find(isShort) : undefined;
  const term = optionTerm(view, slot, [short ?? longestName(names)], isDetailed(view.model));
  return (isNeeded ? term : `[${term}]`) + dots;
}

/** By letters whatever their case, and then lower case first. */
function compareNames(a = "", b = ""): number {
  const first = withoutPrefix(a).toLowerCase();
  const second = withoutPrefix(b).toLowerCase();
  if (first !== second) return first < second ? -1 : 1;
  if (a === b) return 0;
  return a > b ? -1 : 1;
}

// == Layout =======================================================================================
// Text in, lines that fit a terminal out. Knows cells and colours, and nothing of commands.

const THEME: Record<ThemeRole, string> = {
  heading: "bold,underline",
  name: "bold,cyan",
  label: "cyan",
  note: "dim",
  error: "bold,red",
  warning: "bold,yellow",
  tip: "green",
};

/** The terminal's codes. That of a colour is its place in the list, plus 30 for text or 40 for its
 * background. */
const EFFECTS = {
  reset: 0,
  bold: 1,
  dim: 2,
  italic: 3,
  underline: 4,
  blink: 5,
  faint: 2,
  inverse: 7,
  reverse: 7,
  strikethrough: 9,
};
const COLORS = ["black", "red", "green", "yellow", "blue", "magenta", "cyan", "white"];

const RESET = "\x1b[0m";
const MARKUP = /@\|([\w(),-]+) (.*?)\|@/gs;
const ESC = "\x1b";
const BEL = "\x07";

/** A style, or either end of a hyperlink. */
const ANSI = /* @__PURE__ */ new RegExp(
  `${ESC}\\[[\\d;:]*m|${ESC}\\][^${BEL}${ESC}]*(?:${BEL}|${ESC}\\\\)`,
  "g",
);

function withoutStyles(text: string): string {
  return text.replace(MARKUP, "$2").replace(ANSI, "");
}

/** The text as a reader sees it. It must not be drawn again, since data in it has lost its
 * guards. */
function plainText(text: string): string {
  return withoutGuards(withoutStyles(text));
}

/** Styles such as "bold,red". One that is unknown has no effect. */
function paint(styles: string, text: string): string {
  const codes = stylesIn(styles).flatMap((style) => styleCode(style) ?? []);
  return codes.length > 0 && text ? `\x1b[${codes.join(";")}m${text}${RESET}` : text;
}

function stylesIn(styles: string): string[] {
  return present(...styles.toLowerCase().split(/, */));
}

/** A colour is written "red", "bg-red", "fg_red", "bg(red)" or, by its number, "fg(208)". */
function styleCode(style: string): string | undefined {
  if (Object.hasOwn(EFFECTS, style)) return String(EFFECTS[style as keyof typeof EFFECTS]);
  const [, layer, joined, inner] = /^([fb]g)(?:[-_](.+)|\((.+)\))$/.exec(style) ?? [];
  const base = layer === "bg" ? 40 : 30;
  const color = COLORS.indexOf(joined ?? inner ?? style);
  if (color >= 0) return String(base + color);
  const isNumber = inner !== undefined && /^\d{1,3}$/.test(inner) && Number(inner) < 256;
  return isNumber ? `${base + 8};5;${Number(inner)}` : undefined;
}

/** East Asian characters take two cells, and a line may break between them. The ranges leave out
 * the emoji, and run over code points that are not assigned. */
const WIDE =
  "[\u1100-\u115f\u2329\u232a\u2630-\u2637\u268a-\u268f\u2e80-\u303e\u3041-\u3247\u3250-\ua4c6" +
  "\ua960-\ua97c\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe6b\uff01-\uff60\uffe0-\uffe6" +
  "\u{16fe0}-\u{1b2ff}\u{1d300}-\u{1d376}\u{1f200}-\u{1f265}\u{20000}-\u{3fffd}]";

type Ruler = { segmenter: Intl.Segmenter } & Record<
  "unseen" | "emoji" | "wide" | "spacing",
  RegExp
>;

/** Made on first use: the segmenter costs 20 ms, and as literals the patterns with \p would cost
 * time at each start. */
let ruler: Ruler | undefined;

function makeRuler(): Ruler {
  const pattern = (source: string, flags = "u"): RegExp => new RegExp(source, flags);
  return {
    segmenter: new Intl.Segmenter(),
    unseen: pattern("[\\p{Mn}\\p{Me}\\p{Cf}\\p{Cc}\\p{DI}]", "gu"),
    // A picture by itself, one that a selector or a skin tone makes one, a keycap, or two joined.
    emoji: pattern("^\\p{EPres}|^\\p{Emoji}[\ufe0f\u20e3\\p{EMod}]|\u200d\\p{ExtPict}"),
    wide: pattern(`^${WIDE}`),
    spacing: pattern("[\\p{Mc}\uff9e\uff9f]", "gu"),
  };
}

/** How many cells of a terminal a text takes. */
function widthOf(text: string): number {
  const plain = plainText(text);
  if (/^[ -~\xae-\u02ff]*$/.test(plain)) return plain.length;
  ruler ??= makeRuler();
  let width = 0;
  for (const { segment } of ruler.segmenter.segment(plain)) width += clusterWidth(segment, ruler);
  return width;
}

/** A cluster is as wide as its first character that shows, and the vowel signs that stand beside
 * it. */
function clusterWidth(cluster: string, { unseen, emoji, wide, spacing }: Ruler): number {
  const [first, ...rest] = cluster.replace(unseen, "");
  if (first === undefined) return 0;
  if (emoji.test(cluster)) return 2;
  return (wide.test(first) ? 2 : 1) + (rest.join("").match(spacing)?.length ?? 0);
}

/** A line may break before a space, except in "[default: 1]" and "--out <FILE>". */
const AT_SPACE = "(?= )(?<! |\\[\\S+:|\\B-\\S+(?= <))";

/** It may also break between two wide characters, unless the second is a closing mark or an
 * accent. */
const BETWEEN_WIDE = `(?<=${WIDE})(?=${WIDE})(?![\u3001\u3002\u300d\u3099\uff09\uff0c])`;

/** Keeps the author's lines and their indentation. A word that is too long, such as a URL, stays
 * whole. */
function wrapText(text: string, columns: number, margin: number): string {
  const paragraphs = text.replaceAll("\t", "    ").split(/\r?\n/);
  const lines = paragraphs.flatMap((paragraph) =>
    wrapParagraph(paragraph.trimEnd(), columns - margin),
  );
  return withMargin(lines, margin).join("\n");
}

function wrapParagraph(paragraph: string, room: number): string[] {
  const indent = /^ */.exec(paragraph)?.[0] ?? "";
  const [first = "", ...words] = paragraph.split(new RegExp(`${AT_SPACE}|${BETWEEN_WIDE}`, "u"));
  const lines: string[] = [];
  let line = first;
  let width = widthOf(line);
  for (const word of words) {
    const more = widthOf(word);
    if (width + more <= room) {
      line += word;
      width += more;
    } else {
      lines.push(line);
      line = indent + word.replace(/^ +/, "");
      width = widthOf(line);
    }
  }
  return [...lines, line];
}

/** A style that runs over a line's end is closed there and opened again, or it would also mark the
 * margin. */
function withMargin(lines: readonly string[], margin: number): string[] {
  let open = "";
  return lines.map((line) => {
    if (line === "") return line;
    const start = " ".repeat(margin) + open;
    for (const [code] of line.matchAll(ANSI)) {
      if (code[1] === "[") open = /^.\[0?m/.test(code) ? "" : open + code;
    }
    return start + line + (open ? RESET : "");
  });
}

function drawTable(rows: readonly (Row | string)[], columns: number): string {
  const ends = rows.map((row) => (isString(row) ? 0 : termEnd(row)));
  // A term that would take half of the line has its text on the next, and widens nothing.
  const modest = ends.filter((end) => end < Math.max(columns / 2, 30));
  const widest = modest.reduce((most, end) => Math.max(most, end), 0);
  const textColumn = widest > 0 && columns - widest >= 26 ? widest + 2 : undefined;
  return rows.map((row) => (isString(row) ? row : drawRow(row, columns, textColumn))).join("\n");
}

function termEnd({ term }: Row): number {
  return 2 + widthOf(term);
}

/** With no column for it, as on a narrow terminal, the text goes below its term. */
function drawRow(row: Row, columns: number, textColumn: number | undefined): string {
  const text = wrapText(row.text.replace(/^\n+/, ""), columns, textColumn ?? 8);
  const end = termEnd(row);
  if (textColumn !== undefined && end + 2 <= textColumn) return `  ${row.term}${text.slice(end)}`;
  return present(wrapText(row.term, columns, 2), text).join("\n");
}

interface Pen extends Layout {
  /** Turns "@|bold text|@" into terminal codes, or without colour removes both. */
  markup(text: string): string;
}

/** `painter` is replaced only to see which styles are used. */
function makePen(
  columns: number,
  color: boolean,
  own: Record<string, string>,
  painter = paint,
): Pen {
  const theme = new Map(Object.entries({ ...THEME, ...own }));
  const style = (role: string, text: string): string =>
    color ? painter(theme.get(role) ?? role, text) : text;
  const markup = (text: string): string =>
    color ? text.replace(MARKUP, (_, styles, inner) => style(styles, inner)) : withoutStyles(text);
  const markupRow = (row: Row | string): Row | string =>
    isString(row) ? markup(row) : { term: markup(row.term), text: markup(row.text) };
  return {
    columns,
    style,
    markup,
    wrap: (text, indent = 0) => wrapText(markup(text), columns, indent),
    table: (rows) => drawTable(rows.map(markupRow), columns),
  };
}

// == Help =========================================================================================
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
type List = { heading: string; intro: string; items: Item[] };

type Item = { term: string; description: string; notes: string[] } | ArgumentInfo;

type HelpRequest = { path?: readonly string[]; columns?: number; color?: boolean; locale?: string };

/** The help text: plain, 80 columns wide and in English unless `settings` say otherwise.
 * @example help(app, { path: ["remote", "add"], columns: 60 }) */
export function help(app: Command, settings: HelpRequest = {}): string {
  const { path = [], columns, color = false, locale = "en" } = settings;
  let view = viewIn(modelOf(app), locale);
  for (const name of path) {
    const key = view.model.commandKeys?.get(fold(view.model, name));
    if (!key) {
      const message = view.messages.unknownCommand(quoteName(name));
      throw blame(view.model, new UsageError(message, { code: "unknown-command" }));
    }
    view = new View(childOf(view.model, key), view.host);
  }
  return drawHelp(view, penFor(view.model, columns || columnsFor(view.model), color));
}

/** The help that fits the host's terminal. */
function helpFor(model: Model, host: Host): string {
  return drawHelp(
    new View(model, host),
    penFor(model, columnsFor(model, host.columns), host.color),
  );
}

/** The name and the version, unless the version's text starts with the name. */
function versionLine(model: Model): string {
  const name = fullNameOf(model);
  const version = versionOf(model);
  const plain = plainText(version);
  const isNamed = plain.startsWith(name) && !/^\w/.test(plain.slice(name.length));
  return isNamed ? version : `${name} ${version}`;
}

function penFor(model: Model, columns: number, color: boolean): Pen {
  return makePen(columns, color, mergedLook(model, "theme"));
}

function columnsFor(model: Model, width?: number): number {
  return lookOf(model, "columns") || Math.min(width || 80, 100);
}

// -- Lists ----------------------------------------------------------------------------------------

function listsOf(view: View, page: Page, section: Section): List[] {
  switch (section) {
    case "arguments":
    case "options":
      return argumentLists(view, page, section);
    case "commands":
      return commandLists(view);
    case "exitCodes":
      return listUnder(
        headingOf(view, section),
        page.exitCodes.map(({ code, description }) => ({
          term: `${code}`,
          description,
          notes: [],
        })),
      );
    default:
      mistakeIn(view.model, `help has no section '${section}'`);
  }
}

function listUnder(heading: string, items: Item[]): List[] {
  return items.length > 0 ? [{ heading, intro: "", items }] : [];
}

/** A heading stands where its first command does. */
function commandLists(parent: View): List[] {
  const { model, host, messages } = parent;
  const outlines = visibleCommands(model);
  if (lookOf(model, "sort")) outlines.sort((a, b) => compareNames(a.name, b.name));
  outlines.sort((a, b) => (a.spec.order ?? 0) - (b.spec.order ?? 0));
  const usual = headingOf(parent, "commands");
  const byHeading = new Map<string, Item[]>();
  for (const outline of outlines) {
    const view = new View(outline, host);
    addTo(byHeading, commandHeading(view) || usual, {
      term: outline.name,
      description: commandSummary(view),
      notes: commandNotes(view),
    });
  }
  if (hasHelpCommand(model)) {
    addTo(byHeading, usual, { term: "help", description: messages.helpCommand, notes: [] });
  }
  return [...byHeading].map(([heading, items]) => ({ heading, intro: "", items }));
}

function argumentLists(
  view: View,
  page: Pick<Page, "arguments">,
  section: "arguments" | "options",
): List[] {
  const sort = section === "options" && lookOf(view.model, "sort");
  const shown = page.arguments.filter(({ hidden }) => !hidden);
  if (sort) shown.sort(sort === true ? (a, b) => compareNames(a.names[0], b.names[0]) : sort);
  shown.sort((a, b) => a.order - b.order);
  const byHeading = new Map<string, Item[]>([[headingOf(view, "options"), []]]);
  for (const argument of shown) addTo(byHeading, argument.heading, argument);
  if (view.model.parser.argFiles) {
    const { label, argFileArgument } = view.messages;
    addTo(byHeading, headingOf(view, "arguments"), {
      term: `@<${label("FILE")}>`,
      description: argFileArgument,
      notes: [],
    });
  }
  const last = headingOf(view, "globalOptions");
  return (
    [...byHeading]
      .sort(([a], [b]) => Number(a === last) - Number(b === last))
      // A positional that shares a heading with options is listed with them.
      .filter(
        ([, items]) => items.length > 0 && items.some(isOptionItem) === (section === "options"),
      )
      .map(([heading, items]) => ({ heading, intro: introOf(items), items }))
  );
}

function isOptionItem(item: Item): item is ArgumentInfo {
  return "names" in item && item.names.length > 0;
}

/** The descriptions of the groups that some arguments are in. */
function introOf(items: readonly Item[]): string {
  const groups = items.flatMap((item) => ("groups" in item ? item.groups : []));
  return [...new Set(groups.map(({ description }) => description))].filter(Boolean).join("\n");
}

// -- Screens --------------------------------------------------------------------------------------

function drawHelp(view: View, pen: Pen): string {
  const page = describePage(view);
  const blocks = (lookOf(view.model, "sections") ?? SECTIONS).flatMap((section) =>
    isString(section)
      ? drawSection(view, page, section, pen)
      : pen.markup(section(withChildren(view, page), pen) ?? ""),
  );
  return `${blocks
    .map((block) => withoutGuards(block).trimEnd())
    .filter(Boolean)
    .join("\n\n")}\n`;
}

/** An author's section may look at the whole tree, which is described only if it does. */
function withChildren(view: View, page: Page): CommandInfo {
  let children: CommandInfo[] | undefined;
  return {
    ...page,
    get commands() {
      children ??= describeChildren(view);
      return children;
    },
  };
}

function drawSection(view: View, page: Page, section: Section, pen: Pen): string[] {
  switch (section) {
    case "header":
    case "description":
    case "footer":
      return [pen.wrap(page[section])];
    case "usage":
      return [drawUsage(view, page.usage, pen)];
    case "examples":
      return [drawExamples(view, page, pen)];
    case "options":
      return [
        ...drawLists(view.model, page, listsOf(view, page, section), pen),
        ...drawDefaultOptions(view, pen),
      ];
    default:
      return drawLists(view.model, page, listsOf(view, page, section), pen);
  }
}

function drawLists(
  model: Model,
  page: Pick<Page, "arguments">,
  lists: readonly List[],
  pen: Pen,
): string[] {
  const slots = listedSlots(model);
  // The author's own way to draw each argument's row, where there is one.
  const writers = new Map(
    page.arguments.map((info, i) => [info, slots[i]?.spec.row ?? lookOf(model, "row")]),
  );
  return lists.map((list) => drawList(model, list, writers, pen));
}

/** The options of a default subcommand work with no name in front, unless this command has
 * theirs. */
function drawDefaultOptions({ model, host, messages }: View, pen: Pen): string[] {
  return defaultsOf(model).flatMap((child) => {
    const view = new View(child, host);
    const page = { arguments: listedSlots(child).map((slot) => describeSlot(view, slot)) };
    const isNew = (item: Item): boolean =>
      isOptionItem(item) &&
      !item.inherited &&
      item.names.some((name) => !findName(child.parent as Model, name));
    const items = argumentLists(view, page, "options").flatMap((list) => list.items.filter(isNew));
    const heading = messages.heading(messages.defaultOptions(wayFrom(model, child)));
    return drawLists(child, page, listUnder(heading, items), pen);
  });
}

/** Styles the names and the placeholders in a term or a synopsis, unless the author has. */
function styleTerm(term: string, pen: Pen): string {
  if (term.includes("@|")) return term;
  const labelOrName = /(<[^>]*>|\[[^\]<=,-]+\](?!\w))|(?:--\[no-\])?[^\s,<[\]()|=.]+/g;
  return term.replace(labelOrName, (part, label) => pen.style(label ? "label" : "name", part));
}

/** Styles go on after wrapping, which has to see the brackets and dashes. */
function drawUsage(view: View, lines: readonly string[], pen: Pen): string {
  const heading = headingOf(view, "usage");
  const width = widthOf(heading);
  const text = wrapText(lines.join("\n"), pen.columns, heading ? width + 1 : 0);
  return pen.markup(pen.style("heading", heading) + styleTerm(text.slice(width), pen));
}

/** A command is never wrapped, so that it can be copied. */
function drawExamples(view: View, { examples }: Page, pen: Pen): string {
  if (examples.length === 0) return "";
  const lines = examples.flatMap(({ command: line, description }) => [
    pen.wrap(description, 2),
    wrapText(pen.markup(pen.style("name", line)), Infinity, description ? 4 : 2),
  ]);
  return [pen.wrap(pen.style("heading", headingOf(view, "examples"))), ...lines]
    .filter(Boolean)
    .join("\n");
}

function drawList(
  model: Model,
  list: List,
  writers: Map<Item, RowWriter | undefined>,
  pen: Pen,
): string {
  const options = list.items.filter(isOptionItem);
  const hasShort = options.some(({ names }) => isShort(names[0] as string));
  const marker = options.some(({ required }) => required) && lookOf(model, "requiredMarker");
  const rows = list.items.map((item) => {
    const notes = item.notes.map((note) => pen.style("note", note));
    const row = {
      term: styleTerm(item.term, pen),
      text: present(item.description, ...notes).join(" "),
    };
    if (!("names" in item)) return row;
    // Long names line up under each other, behind the room for a short one.
    if (hasShort && item.term.startsWith("--")) row.term = `    ${row.term}`;
    if (marker) row.term = `${item.required ? marker : " ".repeat(widthOf(marker))} ${row.term}`;
    return writers.get(item)?.(item, row, pen) ?? row;
  });
  return present(
    pen.wrap(pen.style("heading", list.heading)),
    pen.wrap(list.intro, 2),
    pen.table(rows),
  ).join("\n");
}

type ErrorPen = Pen & { readonly isTerminal: boolean };

/** Standard error may be a terminal when standard output is not, so it has a pen of its own. */
function errorPen({ model, host }: View, given: Partial<Host> | undefined): ErrorPen {
  const width = given?.columns ?? terminalOf(host, "stderr")?.columns;
  const color = given?.color ?? wantsColor(host, "stderr");
  return {
    ...penFor(model, columnsFor(model, width), color),
    isTerminal: Boolean(width),
  };
}

function drawError(view: View, { code, message, tip }: UsageError, pen: ErrorPen): string {
  const { model, messages } = view;
  const helpSlot = model.slots.find(({ argument }) => argument === HELP) as OptionSlot | undefined;
  const helpName = helpSlot && longestName(namesIn(model, helpSlot));
  const commands = code === "missing-command" ? commandLists(view) : NONE;
  const lines = present(
    drawRemark(pen, pen.style("error", messages.error), message),
    tip && drawRemark(pen, `  ${pen.style("tip", messages.tip)}`, tip),
    ...commands.map((list) => `\n${drawList(model, list, new Map(), pen)}`),
    `\n${drawUsage(view, usageOf(view), pen)}`,
    helpName && messages.seeHelp(`${fullNameOf(model)} ${helpName}`),
  );
  return `${lines.join("\n")}\n`;
}

/** The text holds what a user typed, so it is not searched for markup. In a log it stays one
 * line. */
function drawRemark(pen: ErrorPen, label: string, text: string): string {
  const safe = show(text, NO_SECRETS, AS_PROSE);
  if (!pen.isTerminal) return `${label} ${safe}`;
  const width = widthOf(label);
  return label + wrapText(safe, pen.columns, width + 1).slice(width);
}

// == Checks =======================================================================================
// A whole tree in, its first mistake out. Node, Deno and Bun run TypeScript unchecked, so this
// repeats some of the compiler's work. A parse does not, and ignores what only this finds.

type ArgumentMaker = Exclude<Kind, "mixin" | "unmatched"> | "value" | "named" | "row";

/** Which arguments have each setting. "value" stands for options and positionals, "named" for all
 * that have names, and "row" for all but groups. The compiler asks for a line for each new
 * setting. */
const ARGUMENT_SETTINGS: Record<keyof Settings, readonly ArgumentMaker[] | "all"> = {
  description: "all",
  descriptionKey: "all",
  hidden: "all",
  heading: "all",
  order: "all",
  validate: "all",
  label: ["row"],
  usage: ["row"],
  defaultLabel: ["row"],
  deprecated: ["row"],
  row: ["row"],
  env: ["named", "positional"],
  global: ["named"],
  onMatch: ["named", "positional"],
  negatable: ["flag"],
  default: ["flag", "value"],
  required: ["flag", "value", "group", "oneOf", "passthrough"],
  multiple: ["value", "group", "oneOf"],
  type: ["value"],
  arity: ["value"],
  split: ["value"],
  prompt: ["value"],
  secret: ["value"],
  complete: ["value"],
  fallback: ["option"],
  attached: ["option"],
  hyphenValues: ["value"],
  overwrite: ["option"],
  fromUnknown: ["passthrough"],
  consume: ["option"],
  index: ["positional"],
};

const COMMAND_SETTINGS = `name args commands aliases version deprecated defaultCommand parser
  providers validate run before after dispatch onError help locales completion description
  descriptionKey hidden heading order formatError`;

const HELP_SETTINGS = `names versionNames header footer examples exitCodes headings synopsis sort
  requiredMarker showDefaults columns theme row sections`;

/** By its name: the settings of a built-in converter or provider, and the kind of its values. */
const RECIPES: Record<string, { settings?: string; gives?: string }> = {
  string: { settings: "pattern", gives: "String" },
  integer: { settings: "min max prefixes", gives: "Number" },
  number: { settings: "min max", gives: "Number" },
  bigint: { settings: "min max", gives: "BigInt" },
  url: { settings: "protocols", gives: "URL" },
  filePath: { settings: "mustExist resolve", gives: "String" },
  keyValue: { settings: "key value assignment fallback", gives: "Array" },
  configFile: { settings: "path option format searchUp section ignoreUnknown encoding" },
  char: { gives: "String" },
  decimal: { gives: "String" },
  boolean: { gives: "Boolean" },
  date: { gives: "Date" },
  time: { gives: "Object" },
  duration: { gives: "Number" },
  byteSize: { gives: "Number" },
  regexp: { gives: "RegExp" },
  uuid: { gives: "String" },
  ip: { gives: "String" },
  charset: { gives: "String" },
};

/** As a `type`, one of these was meant to be called. */
const MAKERS = {
  string,
  char,
  integer,
  number,
  bigint,
  decimal,
  boolean,
  date,
  time,
  duration,
  byteSize,
  url,
  regexp,
  json,
  uuid,
  ip,
  charset,
  filePath,
  keyValue,
};

/** Checks every command in the tree, its settings and its help, where a parse checks only the
 * commands that it reaches.
 * @example test("the spec is sound", () => verify(app)); // throws a SpecError if not */
export function verify(app: Command): void {
  verifyModel(modelOf(app));
}

function verifyModel(model: Model): void {
  const { parser, help: look, providers = [] }: CommandSettings = model.command.spec;
  const [problem] = present(
    unknownSetting(model.command.spec, COMMAND_SETTINGS),
    unknownSetting(parser, Object.keys(DEFAULT_PARSER).join(" ")),
    unknownSetting(parser?.argFiles, "format encoding"),
    unknownSetting(look, HELP_SETTINGS),
    ...providers.map(problemInRecipe),
  );
  if (problem) mistakeIn(model, problem);
  for (const slot of model.slots) verifySlot(slot);
  verifyHelp(model);
  for (const child of childrenOf(model)) verifyModel(child);
}

/** Draws the help in each language, with a pen that refuses an unknown style. */
function verifyHelp(model: Model): void {
  const theme = mergedLook(model, "theme");
  const checkStyles = (styles: string): string => {
    const unknown = stylesIn(styles).find((style) => styleCode(style) === undefined);
    return unknown === undefined ? "" : mistakeIn(model, `unknown style '${unknown}'`);
  };
  const pen = makePen(80, true, theme, (styles, text) => checkStyles(styles) + text);
  for (const styles of Object.values(theme)) checkStyles(styles ?? "");
  pen.markup(versionOf(model));
  const locales = lineageOf(model).flatMap(({ spec }) => Object.keys(spec.locales ?? {}));
  for (const locale of new Set(["en", ...locales])) drawHelp(viewIn(model, locale), pen);
}

function verifySlot(slot: Slot): void {
  // A class adds settings of its own to those that the author wrote.
  const { spec } = slot.argument.origin ?? slot.argument;
  const [problem] = present(
    unknownSetting(spec, settingsOf(slot)),
    uncalledMaker(slot.spec.type),
    slot.kind !== "group" && (problemInRecipe(slot.type) ?? problemInValues(slot)),
  );
  if (problem) mistakeAt(slot, problem);
}

function uncalledMaker(type: unknown): string | undefined {
  const name = Object.entries(MAKERS).find(([, maker]) => maker === type)?.[0];
  return name && `the type must be called: write ${name}()`;
}

function settingsOf({ kind, argument }: Slot): string {
  const makers = present(
    argument.kind,
    (argument.kind === "option" || argument.kind === "positional") && "value",
    kind === "option" && "named",
    kind !== "group" && "row",
  );
  const entries = Object.entries(ARGUMENT_SETTINGS);
  const own = entries.filter(
    ([, owners]) => owners === "all" || owners.some((owner) => makers.includes(owner)),
  );
  return own.map(([name]) => name).join(" ");
}

/** `known` has the names, with white space between them. */
function unknownSetting(settings: unknown, known: string): string | undefined {
  if (isString(settings)) return `the text '${settings}' stands in place of settings`;
  const names = known.split(/\s+/);
  const key = Object.keys(settings ?? {}).find((name) => !names.includes(name));
  if (key === undefined) return undefined;
  const meant = nearest(key, names);
  return meant ? `unknown setting '${key}'; did you mean '${meant}'?` : `unknown setting '${key}'`;
}

function problemInRecipe(made: unknown): string | undefined {
  const recipe = Note.on<Partial<Recipe>>(made);
  if (!recipe?.maker) return undefined;
  const problem = unknownSetting(recipe.settings, RECIPES[recipe.maker]?.settings ?? "");
  const { key, value } = recipe.settings as Fields;
  return problem
    ? `${recipe.maker}(): ${problem}`
    : (problemInRecipe(key) ?? problemInRecipe(value));
}

/** A default may lie outside the bounds, as 0 for "no limit" does. Only its kind has to be
 * right. */
function problemInValues({ spec, shape, type }: Leaf): string | undefined {
  const { default: value = null, fallback = null } = spec;
  if (value !== null && shape !== "one" && !(Symbol.iterator in Object(value))) {
    return `its default is not a ${shape}`;
  }
  const items = shape === "one" ? [value] : [...((value ?? NONE) as Iterable<unknown>)];
  const isMarked = spec.fallback !== undefined && isMarker(value);
  const expected = !isMarked && items.map((item) => expectedInstead(type, item)).find(Boolean);
  if (expected) return `its default is not ${expected}; it is a value, and not text to convert`;
  const expectedFallback = isMarker(fallback) ? undefined : expectedInstead(type, fallback);
  return expectedFallback && `its fallback is not ${expectedFallback}`;
}

/** What a converter gives, if a value is not that. The values of an author's type are not known. */
function expectedInstead(type: Converter<unknown>, value: unknown): string | undefined {
  if (value === null) return undefined;
  const { maker = "", settings = {} } = Note.on<Recipe>(type) ?? {};
  if (maker === "choice") {
    const values = type.candidates?.map((text) =>
      type.parse(text, { host: REAL_HOST, messages: CORE_MESSAGES }),
    );
    return values?.includes(value) ? undefined : "one of its choices";
  }
  if (maker === "keyValue" && Array.isArray(value)) {
    const pair: PairSettings<unknown, unknown, unknown> = settings;
    const types = [pair.key, pair.value].map((part) => toConverter(part) ?? TEXT);
    const parts = value[1] === pair.fallback ? value.slice(0, 1) : value;
    return parts.map((part, i) => expectedInstead(types[i] ?? TEXT, part)).find(Boolean);
  }
  const gives = RECIPES[maker]?.gives;
  const isRight = !gives || Object.prototype.toString.call(value) === `[object ${gives}]`;
  return isRight ? undefined : `of the type ${gives}`;
}

// == Entry points =================================================================================
// A command and argv in; a result, or the handlers run and an exit code, out.

/** Reads a command line, by default the process's. Never prints or exits: it throws a `UsageError`
 * for a fault, and an `ExitRequest` for help or the version.
 * @example const { values, subcommand } = parse(app, ["-v", "add", "a.txt"]); */
export function parse<V, S>(
  app: Command<V, S>,
  argv: Argv = realArgv(),
  host?: Partial<Host>,
): ParseResult<V, S> {
  // The model was built from the same settings that these types were inferred from.
  return parseLine(startScanner(app, argv, host, true), false) as ParseResult<V, S>;
}

/** Like `parse`, for scripts: on a fault or a request for help it prints and exits.
 * @example const { values } = parseOrExit(command({ args: { all: flag("-a") } })); */
export function parseOrExit<V, S>(
  app: Command<V, S>,
  argv: Argv = realArgv(),
  host?: Partial<Host>,
): ParseResult<V, S> {
  const scanner = startScanner(app, argv, host, true);
  try {
    const result = parseLine(scanner, false);
    warnOfDeprecated(scanner, host);
    return result as ParseResult<V, S>;
  } catch (error) {
    const code = report(scanner, host, error, realExitCode());
    if (code !== undefined) scanner.view.host.exit(toExitCode(code));
    throw error; // A supplied `exit` may return, and there is no result to go on with.
  }
}

/** Parses, awaits the handlers, sets the exit code and resolves to it. Never ends the process.
 * @example await run(command({ args: { name: positional() }, run: ({ name }) => greet(name) })); */
export async function run(
  app: Command,
  argv: Argv = realArgv(),
  host?: Partial<Host>,
): Promise<number> {
  const scanner = startScanner(app, argv, host, true);
  let code = 0;
  const setExitCode = (wanted: number): void => {
    code = toExitCode(wanted);
    scanner.view.host.setExitCode(code);
  };
  // A handler may also set the process's code directly. Starting from 0 tells that from what an
  // earlier run left.
  if (!host?.setExitCode) REAL_HOST.setExitCode(0);
  const before = realExitCode();
  const codeSoFar = (): number => (realExitCode() === before ? code : realExitCode());
  try {
    const result = parseLine(scanner, true);
    warnOfDeprecated(scanner, host);
    await runHandlers(result, scanner.view, setExitCode);
    setExitCode(codeSoFar());
  } catch (error) {
    // An answer for a shell may be whole only once a `complete` has kept its promise.
    const later = Note.on<{ later?: Promise<string> }>(error)?.later;
    const reported = report(
      scanner,
      host,
      later ? new ExitRequest(0, await later) : error,
      codeSoFar(),
    );
    if (reported === undefined) {
      await drainOutput();
      throw error;
    }
    setExitCode(reported);
  }
  return code;
}

/** The stages of a parse. `faultInValues` for `explain` and `problemWith` for `toArgv` each call
 * some of them, so a new one may belong there too. With `needsHandler`, a command with only
 * subcommands will not do. */
function parseLine(scanner: Scanner, needsHandler: boolean): AnyResult {
  try {
    scanAll(scanner);
    if (scanner.request || scanner.inHelp) answerRequest(scanner);
    if (scanner.fault) throw scanner.fault;
    storeTokens(scanner, 0);
    askSources(scanner);
    const askable = checkComplete(scanner);
    if (needsHandler) requireHandler(scanner.view.model);
    for (const slot of askable) askUser(scanner, slot);
    return buildResult(scanner, true);
  } catch (error) {
    if (!isFault(error)) throw error;
    const fault = error instanceof Fault ? withLineTip(error, scanner, scanner.words.argv) : error;
    throw toUsageError(fault, voiceOf(scanner));
  }
}

/** Answers the `help` command or a built-in option, whatever else is wrong with the line. */
function answerRequest(scanner: Scanner): never {
  const { request, inHelp, view, words } = scanner;
  if (!request || inHelp || request.argument === HELP) {
    throw new ExitRequest(0, helpFor(view.model, view.host));
  }
  if (request.argument === VERSION) {
    const owner = lastOf(
      lineageOf(view.model).filter(({ spec }) => spec.version !== undefined),
    ) as Model;
    const pen = penFor(owner, 0, view.host.color);
    throw new ExitRequest(0, `${pen.markup(versionLine(owner))}\n`);
  }
  const shell = valueFrom(
    scanner,
    request,
    tokensOf(scanner.tokens, request).slice(0, 1),
  ) as string;
  const { spec, command } = request.model;
  const { text, later } = (spec.completion as Completion).respond(
    command,
    shell,
    words.argv,
    view.host,
  );
  throw Note.attach(new ExitRequest(0, text), { later });
}

function requireHandler(model: Model): void {
  if (!model.commandKeys || model.spec.run) return;
  const names = commandNames(model);
  failIn(model, "missing-command", undefined, ({ messages }) =>
    messages.missingCommand(quoteNames(names)),
  );
}

function warnOfDeprecated({ view, tokens }: Reading, given: Partial<Host> | undefined): void {
  const warn = (name: string, advice: boolean | string): void => {
    const pen = errorPen(view, given);
    const label = pen.style("warning", view.messages.warning);
    const text = plainText(view.messages.deprecated(name, adviceOf(view, advice)));
    print(view.host, "stderr", `${drawRemark(pen, label, text)}\n`);
  };
  for (const slot of slotsAlong(view.model).filter(
    (each) => each.spec.deprecated && !isShared(each),
  )) {
    const own = tokensOf(tokens, slot).filter((token) => originalOf(tokens, token) === undefined);
    const advice = adviceForSlot(slot);
    const last = lastOf(own);
    if (advice && last !== undefined) warn(mentionAt(view.messages, tokens, last), advice);
    for (const role of new Set(own.map((token) => roleOf(tokens, token)))) {
      if (role.kind !== "option") continue;
      const forName = adviceForName(slot, role.negated ? negate(role.text) : role.text);
      if (forName !== undefined) warn(quoteName(role.text), forName);
    }
  }
  for (const { name, spec } of lineageOf(view.model)) {
    if (spec.deprecated) warn(quoteName(name), spec.deprecated);
  }
}

/** Prints what there is to say of an error and returns the exit code, or `undefined` if nobody
 * knows the error. */
function report(
  reading: Reading,
  given: Partial<Host> | undefined,
  error: unknown,
  codeSoFar: number,
): number | undefined {
  const { host, model } = reading.view;
  if (error instanceof ExitRequest) {
    const stream = error.exitCode ? "stderr" : "stdout";
    if (error.text) print(host, stream, asLines(error.text));
    return error.exitCode ?? 0;
  }
  if (error instanceof UsageError) printError(reading, given, error);
  for (const { spec } of lineageOf(model).reverse()) {
    const code = spec.onError?.(error);
    if (typeof code === "number") return code;
  }
  if (error instanceof UsageError) return 2;
  return isClosedOutput(error) ? codeSoFar : undefined;
}

function printError(reading: Reading, given: Partial<Host> | undefined, error: UsageError): void {
  const { host, model } = reading.view;
  // A handler's own error has yet to pass the gate.
  if (!worded.has(error)) toUsageError(error, voiceOf(reading));
  const view = new View(lineageOf(model)[error.path.length] ?? model, host);
  const standard = drawError(view, error, errorPen(reading.view, given));
  const format = lastOf(lineageOf(model).flatMap(({ spec }) => spec.formatError ?? []));
  const text = settled(format?.(error, standard), "formatError") ?? standard;
  print(host, "stderr", asLines(String(text)));
}

function asLines(text: string): string {
  return text.replace(/[^\n]$/, "$&\n");
}

/** The errors that a handler's `host.stdout` or `host.stderr` has thrown. */
const outputErrors = /* @__PURE__ */ new WeakSet<object>();

/** Whether the program's own reader has gone, as `head` does. A child's or a socket's is a
 * failure. */
function isClosedOutput(error: unknown): boolean {
  return codeOf(error) === "EPIPE" && (outputErrors.has(error as object) || hasOutputFailed());
}

function watchedOutput(host: Host, stream: StreamName): (text: string) => void {
  return (text) => {
    try {
      host[stream](text);
    } catch (error) {
      if (isObject(error)) outputErrors.add(error);
      throw error;
    }
  };
}

/** A reader that has closed the pipe, as `head` does, wants no more. */
function print(host: Host, stream: StreamName, text: string): void {
  try {
    host[stream](text);
  } catch (error) {
    if (codeOf(error) !== "EPIPE") throw error;
  }
}

// -- Handlers -------------------------------------------------------------------------------------

/** A command on the path, and what its handlers are called with. */
type Level = { readonly model: Model; readonly values: Fields; readonly context: Context };

async function runHandlers(
  result: AnyResult,
  view: View,
  setExitCode: Host["setExitCode"],
): Promise<void> {
  const levels = levelsOf(result, view, setExitCode);
  const failures: unknown[] = [];
  const call = async (
    { model, values, context }: Level,
    name: "before" | "run" | "after",
  ): Promise<void> => {
    if (failures.length > 0 && name !== "after") return;
    try {
      const handler = model.spec[name];
      await handler?.(values, context);
    } catch (error) {
      failures.push(blame(model, error));
    }
  };
  for (const level of levels) await call(level, "before");
  for (const level of dispatched(levels)) await call(level, "run");
  for (const level of levels.reverse()) await call(level, "after");
  // The first failure is the cause; what an `after` throws behind it is likely its effect.
  if (failures.length > 0) throw failures.find((error) => !isClosedOutput(error)) ?? failures[0];
}

function levelsOf(result: AnyResult, view: View, setExitCode: Host["setExitCode"]): Level[] {
  const stdout = watchedOutput(view.host, "stdout");
  const stderr = watchedOutput(view.host, "stderr");
  // Behind a proxy of its own, the real host does not take these for replaced streams.
  const host = fillHost({ setExitCode, stdout, stderr }, fillHost({}, view.host));
  const levels: Level[] = [];
  let own = result;
  for (const model of lineageOf(view.model)) {
    const context = {
      result,
      parent: lastOf(levels)?.values,
      host,
      help: () => helpFor(model, view.host),
    };
    levels.push({ model, values: own.values, context });
    own = own.subcommand ?? own;
  }
  return levels;
}

/** The commands whose `run` is called. */
function dispatched(levels: readonly Level[]): Level[] {
  const dispatch = levels.map(({ model }) => model.spec.dispatch).find(Boolean);
  const able = levels.filter(({ model }) => model.spec.run);
  if (dispatch === "all") return able;
  return dispatch === "first" ? able.slice(0, 1) : able.slice(-1);
}

// == Providers ====================================================================================
// The built-in sources of values besides `env`. Each is a `Provider`, as an author's own is. They
// learn more of the line from the notes on their context and their queries.

// -- The index of names ---------------------------------------------------------------------------

/** What a name outside the command line stands for: a slot, or the key of a subcommand. */
type Target = Slot | string;

/** Where several targets have one name, the lowest rank gets it. */
type Naming = { readonly spelling: string; readonly target: Target; readonly rank: number };

/** A direct member's key, its long name, the full name of a group's member, that member's own
 * names, and those of a global from above. */
const RANKS = { key: 0, longName: 1, fullName: 2, member: 3, inherited: 4 };

/** The names that work inside a command or a group, by their loose form. */
type Scope = Map<string, Naming[]>;

interface NameIndex {
  /** The scope of each group, and under `undefined` that of the command itself. */
  readonly scopes: Map<GroupSlot | undefined, Scope>;
  /** The spellings that each slot keeps as a variable, in the order asked. */
  readonly variables: Map<Target, string[]>;
}

const nameIndexes = /* @__PURE__ */ new WeakMap<Model, NameIndex>();

function nameIndexOf(model: Model): NameIndex {
  const index = nameIndexes.get(model) ?? buildNameIndex(model);
  nameIndexes.set(model, index);
  return index;
}

function buildNameIndex(model: Model): NameIndex {
  const namings = new Map<GroupSlot | undefined, Naming[]>([[undefined, []]]);
  for (const slot of model.slots.filter((each) => leavesOf(each).some(takesProvided))) {
    const groups = groupsOf(slot);
    for (const [depth, scope] of [undefined, ...groups].entries()) {
      for (const naming of namingsOf(slot, groups.slice(depth))) addTo(namings, scope, naming);
    }
  }
  const top = namings.get(undefined) as Naming[];
  const variables = variablesAmong(top);
  for (const key of Object.keys(model.spec.commands ?? {})) {
    top.push({ spelling: key, target: key, rank: RANKS.key });
  }
  for (const { slot } of model.names.values()) {
    if (slot.model === model || !takesProvided(slot)) continue;
    for (const naming of namingsOf(slot, groupsOf(slot))) {
      top.push({ ...naming, rank: RANKS.inherited });
    }
  }
  return {
    scopes: new Map([...namings].map(([groupSlot, all]) => [groupSlot, scopeOf(all)])),
    variables,
  };
}

/** What a slot is called from outside some of the groups around it. */
function namingsOf(target: Slot, between: readonly GroupSlot[]): Naming[] {
  const own = spellingsOf(target.key, namesOf(target));
  if (between.length === 0) {
    return own.map((spelling, i) => ({ spelling, target, rank: i ? RANKS.longName : RANKS.key }));
  }
  const fullName = [...between, target].map(({ key }) => key).join("_");
  return [
    { spelling: fullName, target, rank: RANKS.fullName },
    ...own.map((spelling) => ({ spelling, target, rank: RANKS.member })),
  ];
}

function spellingsOf(key: string, names: readonly string[]): string[] {
  return [key, ...names.filter((name) => !isShort(name)).map(withoutPrefix)];
}

function scopeOf(namings: readonly Naming[]): Scope {
  const scope: Scope = new Map();
  for (const naming of namings) addTo(scope, looseKey(naming.spelling), naming);
  return scope;
}

/** "dryRun", "dry-run" and "DRY_RUN" are one key. */
function looseKey(key: string): string {
  return key.replace(/[-_ ]/g, "").toLowerCase();
}

/** Slots of the same standing share a variable, where an entry would be refused as ambiguous. */
function variablesAmong(namings: readonly Naming[]): NameIndex["variables"] {
  const claims = namings
    .filter(({ target }) => !isContainer(target))
    .map(({ spelling, target, rank }) => ({
      spelling,
      target,
      name: upperSnake(spelling),
      rank: Math.max(rank, RANKS.longName),
    }));
  const best = new Map<string, number>();
  for (const { name, rank } of claims) best.set(name, Math.min(rank, best.get(name) ?? rank));
  const variables: NameIndex["variables"] = new Map();
  for (const { spelling, target, name, rank } of claims) {
    if (rank === best.get(name)) addTo(variables, target, spelling);
  }
  return variables;
}

/** Whether it has names inside it. */
function isContainer(target: Target): target is string | GroupSlot {
  return isString(target) || target.kind === "group";
}

// -- Variables ------------------------------------------------------------------------------------

/** Reads each argument from a variable: the prefix, its subcommands and groups, and its key or a
 * long name.
 * @example command({ providers: [envPrefix("APP")] }) // APP_DRY_RUN, APP_REMOTE_ADD_URL */
export function envPrefix(prefix: string): Provider {
  if (!isString(prefix)) throw new SpecError('envPrefix() takes a text: write envPrefix("APP")');
  const provider: Provider = {
    name: `${prefix}_*`,
    load:
      ({ host }) =>
      (query) =>
        readPrefixed(host, prefix, query),
  };
  return Note.attach(provider, {
    variableOf: (query) => prefixedNames(prefix, query)[0],
  } satisfies VariableNamer);
}

function readPrefixed(host: Host, prefix: string, query: Query): Answer {
  for (const name of prefixedNames(prefix, query)) {
    const text = readVariable(host, name);
    if (text) return { texts: [text], name };
  }
  return undefined;
}

/** Those that a shell can set come first. Other programs can also set "APP_DB:MIGRATE_URL". */
function prefixedNames(prefix: string, query: Query): string[] {
  const slot = Note.on<Leaf>(query);
  const spellings = slot
    ? (nameIndexOf(slot.model).variables.get(slot) ?? NONE)
    : spellingsOf(query.key, query.names);
  const lead = prefix.replace(/[^_]$/, "$&_");
  const written = spellings.map(
    (spelling) => lead + [...query.path, spelling].map(upperSnake).join("_"),
  );
  return [...new Set([...written.map((name) => name.replace(/\W/g, "_")), ...written])];
}

// -- Finding a config file ------------------------------------------------------------------------

type FormatName = "json" | "properties" | "java" | "dotenv";

interface ConfigSettings {
  /** Where the file may be. Of a list, the first that exists is read. "~/" is the home folder. */
  path?: string | readonly string[];
  /** The key of an argument that names the file instead. That file has to exist. */
  option?: string;
  /** By default, the name and then the content decide. A function is a parser of your own, and may
   * leave a file to the built-in ones by returning `undefined`. */
  format?: FormatName | ((text: string, path: string) => unknown);
  /** Seeks a relative `path` in the working folder and then in each parent. */
  searchUp?: boolean;
  /** Reads only this part, such as "tool.app". A file without it counts as absent. */
  section?: string;
  ignoreUnknown?: boolean;
  encoding?: string;
}

/** One use of a `configFile` in one parse. `reading` is missing if an author's provider has made
 * its own context. */
interface Loader {
  readonly settings: ConfigSettings;
  readonly context: LoadContext;
  readonly owner: Model;
  readonly reading: Reading | undefined;
}

/** Reads JSON, .properties, .env or a format of your own: the file that the argument with the key
 * `option` names, or else the first `path` that exists.
 * @example command({ providers: [configFile({ path: "app.json", option: "config" })] }) */
export function configFile(settings: ConfigSettings): Provider {
  const format = settings?.format;
  if (isString(format) && !Object.hasOwn(READERS, format)) {
    const known = Object.keys(READERS).join(", ");
    throw new SpecError(`configFile has no format '${format}': it has ${known}, or a function`);
  }
  return madeBy<Provider>("configFile", settings, {
    name: "config",
    load(context) {
      const { owner = modelOf(context.command), reading } = Note.on<Partial<Inside>>(context) ?? {};
      try {
        return loadConfig({ settings, context, owner, reading });
      } catch (error) {
        if (!isFault(error)) throw error;
        // An author's provider may wrap this one, and knows only the public errors.
        throw toUsageError(
          error,
          reading ? voiceOf(reading) : { messages: context.messages, secrets: NO_SECRETS },
        );
      }
    },
  });
}

function loadConfig(loader: Loader): LookUp {
  const { settings, context } = loader;
  const { section = "" } = settings;
  const named = namedPath(loader);
  if (named !== undefined) {
    const path = expandHome(context.host, named);
    return (
      readConfig(loader, path) ??
      refuseIn(path, undefined, (messages) => messages.noSection(quoteName(section)))
    );
  }
  for (const path of usualPaths(loader)) {
    const lookUp = isAbsent(loader, path) ? undefined : readConfig(loader, path);
    if (lookUp) return lookUp;
  }
  return () => undefined;
}

/** The value of the `option`, from any source or from its default. */
function namedPath({ settings, context, owner, reading }: Loader): string | undefined {
  const { option: key, path } = settings;
  const refuseSettings = (): never =>
    mistakeIn(
      owner,
      "configFile needs a path, or as its option the key of an argument that gives one",
    );
  if (!key) return path ? undefined : refuseSettings();
  const isKeyed = (slot: Slot): slot is Leaf => slot.key === key && slot.kind !== "group";
  const declared = lastOf(
    slotsAlong(owner)
      .filter(isKeyed)
      .filter((slot) => isInReach(owner, slot) || slot.model === owner),
  );
  if (!declared && !descendantsOf(owner).some(({ slots }) => slots.some(isKeyed))) refuseSettings();
  const slots = slotsAlong(reading?.view.model ?? owner).filter(isKeyed);
  const related = slots.filter((slot) => isRelated(owner, declared, slot));
  const value = reading ? deepestValue(reading, related) : context.valueOf(key);
  if (value === undefined || value === null) return undefined;
  return isString(value) ? value : refuseSettings();
}

/** Another command may use the key for something else. It is the same option only by a name. */
function isRelated(owner: Model, declared: Leaf | undefined, slot: Leaf): boolean {
  if (!declared) return slot.model.depth > owner.depth;
  return slot === declared || namesOf(slot).some((name) => namesOf(declared).includes(name));
}

/** In the order tried: all paths in one folder, before any in its parent. */
function usualPaths({ settings, context: { host } }: Loader): Set<string> {
  const paths = [settings.path ?? []].flat().map((path) => expandConfigHome(host, path));
  if (!settings.searchUp) return new Set(paths);
  const relative = paths.filter((path) => !isRooted(path));
  const above = parentsOf(workingFolder(host)).flatMap((folder) =>
    relative.map((path) => resolvePath(folder, path)),
  );
  // A fixed place that is listed behind the sought ones stays behind all of them.
  const behindLast = paths.lastIndexOf(lastOf(relative) as string) + 1;
  return new Set([...paths.slice(0, behindLast), ...above, ...paths.slice(behindLast)]);
}

function parentsOf(folder: string): string[] {
  const parent = resolvePath(folder, "..");
  return parent === resolvePath(folder, ".") ? [] : [parent, ...parentsOf(parent)];
}

function expandConfigHome(host: Host, path: string): string {
  const rest = /^~[/\\]\.config[/\\](.*)/s.exec(path)?.[1];
  const folder = rest === undefined ? undefined : readVariable(host, "XDG_CONFIG_HOME");
  // The XDG specification says to ignore a relative one.
  return folder && isRooted(folder) ? resolvePath(folder, `./${rest}`) : expandHome(host, path);
}

/** Only a file that is known to be absent is skipped: one that cannot be read is a fault. */
function isAbsent({ settings, context: { host }, reading }: Loader, path: string): boolean {
  const kind = attempt(() => host.fileKind(path) ?? "nothing");
  // A search may well pass a folder called ".env".
  const isPassed = kind === "directory" && (settings.searchUp || Array.isArray(settings.path));
  // A supplied `readFile` may know more than the real `fileKind`.
  const absent = isPassed || (kind === "nothing" && !attempt(() => host.readFile(path, 0)));
  if (absent) noteTried(reading, path, "traceNoFile");
  return absent;
}

function noteTried(
  reading: Reading | undefined,
  path: string,
  outcome: "traceRead" | "traceNoFile" | "traceNoSection",
): void {
  if (!reading) return;
  reading.table.tried ??= new Map();
  reading.table.tried.set(path, outcome);
}

/** The answers of one file, or `undefined` if it lacks the section. */
function readConfig(loader: Loader, path: string): LookUp | undefined {
  const { settings, context, owner, reading } = loader;
  noteTried(reading, path, "traceRead");
  const used = { reads: 1, bytes: 0, words: 0 };
  const text = decodeText(readBytes(context.host, path, used), path, settings.encoding);
  const { entries, format } = readDocument({ path, text, used }, settings.format);
  const section = settings.section ? sectionOf(path, entries, settings.section) : entries;
  if (!section) {
    noteTried(reading, path, "traceNoSection");
    return undefined;
  }
  const filing: Filing = { loader, path, format, found: new Map() };
  if (format === "dotenv") fileVariables(filing, section);
  else for (const entry of section) fileEntry(filing, owner, entry, topOf(settings));
  return (query) => answerOf(filing, query);
}

function topOf({ section }: ConfigSettings): string {
  return section ? `${section}.` : "";
}

/** The entries of a section, whether it is written as nested objects or in dotted keys. */
function sectionOf(path: string, entries: readonly Entry[], section: string): Entry[] | undefined {
  const parts = entries.map((entry): readonly Entry[] | undefined => {
    const { key, kind } = entry;
    if (key.startsWith(`${section}.`)) return [{ ...entry, key: key.slice(section.length + 1) }];
    if (section.startsWith(`${key}.`) && kind === "object") {
      return sectionOf(path, entry.parts, section.slice(key.length + 1));
    }
    if (key !== section || kind === "null") return undefined;
    return kind === "object" ? entry.parts : refuseEntry(path, entry, key, "badEntry");
  });
  return parts.some(Boolean) ? parts.flatMap((each) => each ?? NONE) : undefined;
}

// -- From entries to arguments --------------------------------------------------------------------

/** A value in a config file. A "literal" is a number, `true` or `false`, as it is written. */
interface Entry {
  readonly key: string;
  /** Not known behind an author's parser. */
  readonly line: number | undefined;
  readonly kind: "string" | "literal" | "null" | "list" | "object";
  readonly text: string;
  readonly parts: readonly Entry[];
  /** An author's parser gave an integer that is too large to have kept its digits. */
  readonly isRounded?: boolean;
}

/** What a file has for one slot. A text that `isItem` is not cut by `split`. */
interface Found {
  readonly slot: Leaf;
  readonly name: string;
  readonly texts: { readonly text: string; readonly isItem: boolean }[];
}

/** The entries of one file on their way to the arguments that they name. */
interface Filing {
  readonly loader: Loader;
  readonly path: string;
  readonly format: FormatName | undefined;
  readonly found: Map<string, Found>;
}

type ConfigMessages = typeof CONFIG_MESSAGES & CoreMessages;

function refuseIn(
  path: string,
  line: number | undefined,
  wording: (messages: ConfigMessages, voice: Voice) => ReturnType<Wording>,
): never {
  failInFile(placeInFile(path, line), (voice) =>
    wording(withMessages(CONFIG_MESSAGES, voice.messages), voice),
  );
}

function placeInFile(path: string, line: number | undefined): Source {
  return line === undefined ? { from: "provider", name: path } : { from: "file", path, line };
}

function refuseEntry(
  path: string,
  entry: Entry,
  name: string,
  message: "ambiguousEntry" | "badEntry" | "repeatedEntry" | "roundedEntry",
): never {
  refuseIn(path, entry.line, (messages, voice) => messages[message](quote(voice, name)));
}

/** Files an entry under the argument that it names inside a command or a group. A dotted key is
 * read as the nested objects that it stands for. */
function fileEntry(
  filing: Filing,
  within: Model | GroupSlot,
  written: Entry,
  prefix: string,
): void {
  const isNamed = namingsFor(filing, within, written.key).length > 0;
  const entry = isNamed ? written : nested(written);
  const name = prefix + written.key;
  const [target, rival] = bestTargets(namingsFor(filing, within, entry.key), entry);
  if (target === undefined) {
    if (!filing.loader.settings.ignoreUnknown && entry.key !== "$schema") {
      refuseUnknown(filing, within, entry, name);
    }
    return;
  }
  if (rival !== undefined) refuseEntry(filing.path, entry, name, "ambiguousEntry");
  if (entry.kind === "null") return;
  if (!isContainer(target)) {
    storeEntry(filing, target, entry, prefix + entry.key);
    return;
  }
  if (entry.kind !== "object") refuseEntry(filing.path, entry, name, "badEntry");
  const inner = isString(target) ? childOf(within as Model, target) : target;
  for (const part of entry.parts) fileEntry(filing, inner, part, `${prefix}${entry.key}.`);
}

function scopeIn(within: Model | GroupSlot): Scope {
  const { scopes } = nameIndexOf("members" in within ? within.model : within);
  return scopes.get("members" in within ? within : undefined) ?? new Map();
}

/** A global stands under the command that declares it, or at the top of a subcommand's own file. */
function namingsFor({ loader }: Filing, within: Model | GroupSlot, key: string): Naming[] {
  const namings = scopeIn(within).get(looseKey(key)) ?? [];
  return namings.filter(({ rank }) => rank !== RANKS.inherited || within === loader.owner);
}

/** Each of these narrows the namings down, unless it would leave none. Then the rank decides. */
const PREFERENCES: readonly ((naming: Naming, entry: Entry) => boolean)[] = [
  ({ rank }) => rank !== RANKS.inherited,
  ({ target }, { kind }) =>
    isContainer(target) ? kind === "object" : kind !== "object" || takesJson(target.type),
  // A full name is put together here, so its spelling is not the author's.
  ({ spelling, rank }, { key }) => spelling === key && rank !== RANKS.fullName,
  ({ target }) => isString(target),
  ({ target }) => isContainer(target),
];

/** One target, none, or several that an entry names equally well. */
function bestTargets(all: readonly Naming[], entry: Entry): Target[] {
  let namings = all;
  for (const isPreferred of PREFERENCES) {
    const preferred = namings.filter((naming) => isPreferred(naming, entry));
    if (preferred.length > 0) namings = preferred;
  }
  const best = namings.reduce((least, { rank }) => Math.min(least, rank), RANKS.inherited);
  return [...new Set(namings.filter(({ rank }) => rank === best).map(({ target }) => target))];
}

/** "a.b = 1" gives { a: { b: 1 } }. */
function nested(entry: Entry): Entry {
  const dot = entry.key.indexOf(".");
  if (dot < 1) return entry;
  const parts = [{ ...entry, key: entry.key.slice(dot + 1) }];
  return { key: entry.key.slice(0, dot), line: entry.line, kind: "object", text: "", parts };
}

function refuseUnknown(
  filing: Filing,
  within: Model | GroupSlot,
  entry: Entry,
  name: string,
): never {
  refuseIn(filing.path, entry.line, (messages, voice) => {
    const place = rightPlace(filing, entry.key);
    const known = [...scopeIn(within).values()].flat().filter(isOffered);
    const near = suggest(
      messages,
      entry.key,
      known.map(({ spelling }) => spelling),
    );
    // "pw hunter2==" or one line of a longer key is cut at its "=", and would be shown as a name.
    const isValue =
      /^=*$/.test(entry.text) &&
      entry.kind === "string" &&
      /^[\w+/]{16,}$/.test(name) &&
      /[a-z]/.test(name);
    return [
      messages.unknownEntry(quote(voice, isValue ? MASK : name.replace(/\s.*/s, ` ${MASK}`))),
      place ? messages.entryBelongs(quoteName(place)) : near,
    ];
  });
}

function isOffered({ target, rank }: Naming): boolean {
  return rank !== RANKS.inherited && (isString(target) || !target.facts.isHidden);
}

/** The dotted name of what a key names in another command or group. The commands of the line come
 * first. */
function rightPlace(
  { loader: { owner, reading, settings } }: Filing,
  key: string,
): string | undefined {
  const reached = lineageOf(reading?.view.model ?? owner).slice(owner.depth);
  for (const model of [...reached.reverse(), ...visibleDescendants(owner)]) {
    const target = scopeIn(model).get(looseKey(key))?.find(isOffered)?.target;
    if (target === undefined) continue;
    return (
      topOf(settings) +
      [...pathOf(model).slice(owner.depth), isString(target) ? target : dottedKey(target)].join(".")
    );
  }
  return undefined;
}

/** In a .env file, an entry may also have the name of a variable that would set an argument. */
function fileVariables(filing: Filing, entries: readonly Entry[]): void {
  const { owner, settings } = filing.loader;
  const byVariable = slotsByVariable(owner);
  for (const entry of entries) {
    const slots = new Set(byVariable.get(entry.key));
    const [target] = bestTargets(namingsFor(filing, owner, entry.key), entry);
    // An argument with a variable of its own has no claim on another's.
    if (slots.size > 0 && target !== undefined && !isContainer(target) && !target.spec.env) {
      slots.add(target);
    }
    if (slots.size === 0) fileEntry(filing, owner, entry, topOf(settings));
    for (const slot of slots) storeEntry(filing, slot, entry, entry.key);
  }
}

function slotsByVariable(owner: Model): Map<string, Leaf[]> {
  const byVariable = new Map<string, Leaf[]>();
  const slots = [...slotsAlong(owner), ...descendantsOf(owner).flatMap((model) => model.slots)];
  for (const slot of slots.filter(takesProvided).filter((each) => isInReach(owner, each))) {
    for (const name of variablesOf(slot.model.depth < owner.depth ? owner : slot.model, slot)) {
      addTo(byVariable, name, slot);
    }
  }
  return byVariable;
}

function storeEntry(
  { loader, path, format, found }: Filing,
  slot: Leaf,
  entry: Entry,
  name: string,
): void {
  const id = identify(queryFor(loader.owner, slot));
  const place = entry.line === undefined ? path : `${path}:${entry.line}`;
  const fresh: Found = { slot, name: `${place} (${name})`, texts: [] };
  const earlier = found.get(id);
  if (earlier && slot.shape === "one" && format !== "dotenv") {
    refuseEntry(path, entry, name, "repeatedEntry");
  }
  if (format === "dotenv" && entry.kind === "string" && entry.text === "") {
    found.delete(id);
    return;
  }
  const own = earlier && slot.shape !== "one" ? earlier : fresh;
  const isPairs = entry.kind === "object" && slot.shape === "map";
  const isItem = isPairs || (entry.kind === "list" && slot.shape !== "one");
  for (const part of isItem ? entry.parts : [entry]) {
    const text = isPairs
      ? pairText(slot.type, part)
      : textOf(slot.shape === "map" ? TEXT : slot.type, part);
    if (text === undefined) {
      refuseEntry(path, part, name, hasRounded(part) ? "roundedEntry" : "badEntry");
    }
    own.texts.push({ text, isItem });
  }
  found.set(id, own);
}

function pairText(
  { assignment = "", schema }: Converter<unknown>,
  part: Entry,
): string | undefined {
  const { additionalProperties } = (schema ?? {}) as { additionalProperties?: object };
  const value = textOf({ schema: additionalProperties }, part);
  return value === undefined || part.key.includes(assignment)
    ? undefined
    : part.key + assignment + value;
}

type HasSchema = { readonly schema?: object | undefined; readonly parse?: unknown };

/** The text that a converter gets for an entry, or `undefined` if it has none for that kind. */
function textOf(type: HasSchema, entry: Entry): string | undefined {
  if (entry.kind === "string") return entry.text;
  const { type: kind } = (type.schema ?? {}) as Fields;
  // Only `number()` does not promise every digit.
  if (hasRounded(entry) && kind !== "number") return undefined;
  if (entry.kind !== "literal") return takesJson(type) ? jsonOf(entry) : undefined;
  // To JSON and to YAML, 1.0 and 1e3 are integers.
  const isInteger = kind === "integer" && Number.isSafeInteger(Number(entry.text));
  return isInteger ? String(Number(entry.text)) : entry.text;
}

function hasRounded({ isRounded, parts }: Entry): boolean {
  return isRounded || parts.some(hasRounded);
}

function takesJson(converter: HasSchema): boolean {
  const { type, not } = (schemaOf(converter) ?? {}) as Fields;
  return (
    converter.parse === parseJson ||
    type === "object" ||
    type === "array" ||
    (!type && not !== undefined)
  );
}

/** Written anew, since the file's own text may have comments or be in another format. */
function jsonOf({ kind, text, parts }: Entry): string {
  if (kind === "string") return JSON.stringify(text);
  if (kind === "list") return `[${parts.map(jsonOf).join()}]`;
  if (kind === "object") {
    return `{${parts.map((part) => `${JSON.stringify(part.key)}:${jsonOf(part)}`).join()}}`;
  }
  return text;
}

function identify(query: Query): string {
  const slot = Note.on<Leaf>(query);
  // A positional has no names to tell it from one with the same key in another group.
  return JSON.stringify([
    query.path,
    slot?.kind === "positional" ? dottedKey(slot) : query.key,
    query.names,
  ]);
}

function answerOf({ found, path }: Filing, query: Query): Answer {
  const own = found.get(identify(query));
  if (!own) return undefined;
  const { slot, name } = own;
  const hasItems = own.texts.some(({ isItem }) => isItem);
  // An answer is cut as a whole or not at all, so a mixed one is cut here.
  const cut = (text: string): string[] =>
    attempt(() => splitText(slot, text)) ??
    refuseIn(path, undefined, (messages) => messages.badEntry(quoteName(slot.key)));
  const texts = own.texts.flatMap(({ text, isItem }) => (hasItems && !isItem ? cut(text) : text));
  return { texts, name, split: !hasItems, folder: folderOf(path) };
}

// -- Which format a file has ----------------------------------------------------------------------

/** A file that has been read and decoded. */
type Document = { readonly path: string; readonly text: string; readonly used: Usage };

const READERS: Record<FormatName, (document: Document) => readonly Entry[]> = {
  json: readJson,
  properties: readProperties,
  java: readJavaProperties,
  dotenv: readDotenv,
};

/** What `Properties.store` writes, as in "#Mon Dec 21 15:00:00 UTC 2026". */
const JAVA_DATE = /^#[A-Z][a-z]{2} [A-Z][a-z]{2} \d\d \d\d:\d\d:\d\d \S+ \d{4}\s*$/m;

/** The formats that are not read: how their files are named, and a line that gives each away. A
 * line with an `opening` could be a property too, so it counts only in a file that fails. */
const OTHER_FORMATS = [
  {
    name: "JavaScript",
    ending: /\.[cm]?[jt]s$/i,
    line: /^(export (default|const) |module\.exports\b|import .*["']|const \w+ =)/m,
  },
  {
    name: "TOML",
    ending: /\.toml$/i,
    opening: /^[\w.-]+ *= *(\[|"{3}|'{3})[ \t]*$/m,
    line: /^(\[\[[\w.-]+\]\]|\[[\w.-]+\]\s+[\w-]+ *= *["'[{])/m,
  },
  { name: "INI", ending: /\.ini$/i, line: /^(\[[a-z][^\]\r\n]*\][ \t]*$|;)/im },
  {
    name: "YAML",
    ending: /\.ya?ml$/i,
    opening: /^[\w-]+: [|>][+-]?[ \t]*$/m,
    line: /^(---[ \t]*$| *- \S|[\w-]+:[ \t]*\r?\n +\S)/m,
  },
];

function readDocument(
  document: Document,
  wanted: ConfigSettings["format"],
): { entries: readonly Entry[]; format: FormatName | undefined } {
  const data = typeof wanted === "function" ? parseOwn(document, wanted) : undefined;
  if (data !== undefined) return { entries: readData(document, data), format: undefined };
  const format = isString(wanted) ? wanted : formatOf(document);
  try {
    return { entries: READERS[format](document), format };
  } catch (error) {
    if (error instanceof Fault && error.code === "bad-file") checkLooks(document, format, true);
    throw error;
  }
}

function formatOf(document: Document): FormatName {
  const { path, text } = document;
  // Read as properties, these would keep their quotes and comments in the values.
  if (/\.(ya?ml|toml|ini)$/i.test(path)) checkLooks(document, "properties", true);
  if (/\.jsonc?$/i.test(path)) return "json";
  const isProperties = /\.properties$/i.test(path);
  if (!isProperties && startsLikeJson(document)) return "json";
  if (!isProperties && /(^|[/\\])\.env\.[^/\\]*$|\.env$/i.test(path)) return "dotenv";
  const firstEntry = text.search(/^[^#!\r\n]/m);
  if (JAVA_DATE.test(firstEntry < 0 ? text : text.slice(0, firstEntry))) return "java";
  if (!isProperties) checkLooks(document, "properties", false);
  return "properties";
}

/** Refuses a file that looks like another format than the one that it is read as. */
function checkLooks({ path, text }: Document, format: FormatName, hasFailed: boolean): void {
  const isObjectLike = format === "json" && /^\s*\{/.test(text);
  const byName = hasFailed ? OTHER_FORMATS.find(({ ending }) => ending.test(path)) : undefined;
  const byLine = isObjectLike
    ? undefined
    : OTHER_FORMATS.find(
        ({ line, opening }) => line.test(text) || (hasFailed && opening?.test(text)),
      );
  // Flat YAML is good as properties, so it gives itself away only where JSON is due.
  const isFlatYaml = format === "json" && !isObjectLike && /^[\w-]+: /m.test(text);
  const name = (byName ?? byLine)?.name ?? (isFlatYaml ? "YAML" : undefined);
  if (name) refuseIn(path, 1, (messages) => [messages.looksLike(name), messages.otherFormat]);
}

function textEntry({ path, used }: Document, line: number, key: string, text: string): Entry {
  countWord(used, { from: "file", path, line });
  return { key, line, kind: "string", text, parts: NONE };
}

/** How far a document has been read. */
type Cursor = Document & { position: number; line: number };

/** Takes what a sticky pattern matches. */
function take(cursor: Cursor, pattern: RegExp): string | undefined {
  pattern.lastIndex = cursor.position;
  const match = pattern.exec(cursor.text)?.[0];
  if (match !== undefined) advance(cursor, cursor.position + match.length);
  return match;
}

function advance(cursor: Cursor, end: number): void {
  for (; cursor.position < end; cursor.position++) {
    if (endsLine(cursor.text, cursor.position)) cursor.line++;
  }
}

/** Takes all up to a closing mark, and that mark. */
function takeUntil(cursor: Cursor, closer: string): string | undefined {
  const { text, position } = cursor;
  const end = text.indexOf(closer, position);
  if (end < 0) return undefined;
  advance(cursor, end + closer.length);
  return text.slice(position, end);
}

// -- JSON -----------------------------------------------------------------------------------------

/** JSON.parse would refuse comments, round 9007199254740993 and 19.90, drop a repeated key, and
 * name no line. */
function readJson(document: Document): readonly Entry[] {
  const cursor: Cursor = { ...document, position: 0, line: 1 };
  if (takeJson(cursor, /$/y) !== undefined) return NONE;
  if (takeJson(cursor, /(?={)/y) === undefined) refuseJson(cursor, () => "'{'");
  const { parts } = readJsonValue(cursor, "", 0);
  if (takeJson(cursor, /$/y) === undefined) refuseJson(cursor, (messages) => messages.jsonEnd);
  return parts;
}

function startsLikeJson(document: Document): boolean {
  return attempt(() => takeJson({ ...document, position: 0, line: 1 }, /[{[]/y)) !== undefined;
}

function refuseJson({ path, line }: Cursor, expected: (messages: ConfigMessages) => string): never {
  refuseIn(path, line, (messages) => messages.badJson(expected(messages)));
}

/** Skips white space and comments first. */
function takeJson(cursor: Cursor, pattern: RegExp): string | undefined {
  for (;;) {
    const skipped = take(cursor, /\s+|\/\/[^\r\n]*|\/\*/y);
    if (skipped === undefined) return take(cursor, pattern);
    if (skipped === "/*" && takeUntil(cursor, "*/") === undefined) {
      refuseJson(cursor, (messages) => messages.jsonComment);
    }
  }
}

function readJsonString(cursor: Cursor, expected: "jsonKey" | "jsonValue"): string {
  if (takeJson(cursor, /(?=")/y) === undefined) {
    refuseJson(cursor, (messages) => messages[expected]);
  }
  const text = attempt((): string =>
    JSON.parse(take(cursor, /"[^"\\\r\n]*(?:\\.[^"\\\r\n]*)*"/y) ?? ""),
  );
  return text ?? refuseJson(cursor, (messages) => messages.jsonString);
}

function readJsonValue(cursor: Cursor, key: string, depth: number): Entry {
  const token = takeJson(cursor, /[{[]|true|false|null|-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?/y);
  const { path, line } = cursor;
  countWord(cursor.used, { from: "file", path, line });
  checkDepth(depth, { from: "file", path, line });
  if (token === undefined) {
    return { key, line, kind: "string", text: readJsonString(cursor, "jsonValue"), parts: NONE };
  }
  if (token !== "{" && token !== "[") {
    return { key, line, kind: token === "null" ? "null" : "literal", text: token, parts: NONE };
  }
  const parts = readJsonParts(cursor, token === "{", depth + 1);
  return { key, line, kind: token === "{" ? "object" : "list", text: "", parts };
}

function readJsonParts(cursor: Cursor, hasKeys: boolean, depth: number): Entry[] {
  const closer = hasKeys ? /(?=})/y : /(?=])/y;
  const parts: Entry[] = [];
  while (takeJson(cursor, closer) === undefined) {
    const key = hasKeys ? readJsonString(cursor, "jsonKey") : "";
    if (hasKeys && !takeJson(cursor, /:/y)) refuseJson(cursor, () => "':'");
    parts.push(readJsonValue(cursor, key, depth));
    const isParted = takeJson(cursor, /,/y) ?? takeJson(cursor, closer);
    if (isParted === undefined) refuseJson(cursor, () => `',' / '${hasKeys ? "}" : "]"}'`);
  }
  cursor.position++;
  return parts;
}

// -- Properties -----------------------------------------------------------------------------------

/** Backslashes are literal, for the sake of Windows paths. */
function readProperties(document: Document): Entry[] {
  const { path, text } = document;
  const entries: Entry[] = [];
  // The last line that ends in a backslash. A deeper one right behind it was meant to go on from
  // it.
  let open = { line: -1, indent: 0 };
  forEachLine(text, path, (content, { line }, whole) => {
    if (content[0] === "!") return;
    const indent = whole.search(/\S/);
    if (line === open.line + 1 && indent > open.indent) {
      refuseIn(path, open.line, (messages) => messages.continuedLine);
    }
    if (content.endsWith("\\")) open = { line, indent };
    const cut = content.search(/[=:]/);
    if (cut < 1) refuseIn(path, line, (messages) => messages.badProperty);
    if (/\\u[\da-fA-F]{4}/.test(content)) {
      refuseIn(path, line, (messages) => messages.unicodeEscape);
    }
    entries.push(
      textEntry(document, line, content.slice(0, cut).trim(), content.slice(cut + 1).trim()),
    );
  });
  return entries;
}

const JAVA_ESCAPES: Record<string, string> = { t: "\t", n: "\n", r: "\r", f: "\f" };

/** As `java.util.Properties` reads it. */
function readJavaProperties(document: Document): Entry[] {
  const cursor: Cursor = { ...document, position: 0, line: 1 };
  const entries = new Map<string, Entry>();
  while (cursor.position < cursor.text.length) {
    // A continued line that is still empty starts afresh, so a comment may follow it.
    if (take(cursor, /[ \t\f\r\n]+|[#!][^\r\n]*|\\(?=[\r\n])/y) !== undefined) continue;
    const { path, line } = cursor;
    const content = takeJavaLine(cursor);
    const end = javaKeyEnd(content);
    const value = content.slice(end).replace(/^[ \t\f]*[=:]?[ \t\f]*/, "");
    const key = unescapeJava(content.slice(0, end), path, line);
    entries.set(key, textEntry(document, line, key, unescapeJava(value, path, line)));
  }
  return [...entries.values()];
}

/** A line, with those that an odd number of backslashes joins to it. */
function takeJavaLine(cursor: Cursor): string {
  let content = "";
  for (;;) {
    const piece = take(cursor, /[^\r\n]*/y) ?? "";
    let end = piece.length;
    while (piece[end - 1] === "\\") end--;
    if ((piece.length - end) % 2 === 0) return content + piece;
    content += piece.slice(0, -1);
    take(cursor, /(\r\n?|\n)[ \t\f]*/y);
  }
}

function javaKeyEnd(content: string): number {
  let end = 0;
  while (end < content.length && !"=: \t\f".includes(content[end] as string)) {
    end += content[end] === "\\" ? 2 : 1;
  }
  return end;
}

function unescapeJava(text: string, path: string, line: number): string {
  return text.replace(/\\(u[\da-fA-F]{4}|.)/gs, (_, code: string) => {
    if (code === "u") refuseIn(path, line, (messages) => messages.badEscape);
    return code.length > 1
      ? String.fromCharCode(Number.parseInt(code.slice(1), 16))
      : (JAVA_ESCAPES[code] ?? code);
  });
}

// -- .env -----------------------------------------------------------------------------------------

/** As Node's `util.parseEnv` reads it. What that would drop without a word is refused. */
function readDotenv(document: Document): Entry[] {
  const cursor: Cursor = { ...document, position: 0, line: 1 };
  const entries: Entry[] = [];
  while (cursor.position < cursor.text.length) {
    if (take(cursor, /\s+|[#!][^\r\n]*/y) !== undefined) continue;
    const { path, line } = cursor;
    take(cursor, /export[ \t]+(?=[^\s=:])/y);
    const key = take(cursor, /[^=:\r\n]+/y)?.trim();
    if (!key || !take(cursor, /[=:][ \t]*/y)) {
      refuseIn(path, line, (messages) => messages.badVariable);
    }
    entries.push(textEntry(document, line, key, takeQuotedValue(cursor) ?? takeBareValue(cursor)));
  }
  return entries;
}

/** It may span lines. A quote that nothing closes is text. */
function takeQuotedValue(cursor: Cursor): string | undefined {
  const mark = cursor.text[cursor.position] ?? "";
  if (!/["'`]/.test(mark) || !cursor.text.includes(mark, cursor.position + 1)) return undefined;
  cursor.position++;
  const value = (takeUntil(cursor, mark) as string).replace(/\r\n?/g, "\n");
  if (takeBareValue(cursor) !== "") {
    refuseIn(cursor.path, cursor.line, (messages) => messages.behindQuote(mark));
  }
  return mark === '"' ? value.replaceAll("\\n", "\n") : value;
}

/** The rest of the line, up to a comment. */
function takeBareValue(cursor: Cursor): string {
  return (take(cursor, /[^#\r\n]*/y) ?? "").trim();
}

// -- An author's own format -----------------------------------------------------------------------

function parseOwn(
  { path, text }: Document,
  parser: (text: string, path: string) => unknown,
): unknown {
  let data: unknown;
  try {
    data = parser(text, path);
  } catch (error) {
    if (error instanceof SpecError || error instanceof ExitRequest) throw error;
    // Parsers quote the file, behind the first line or in it, and that may hold a secret.
    const reason = firstLine(messageOf(error))
      .replace(/:$/, "")
      .replace(/"(.{8,})"/, (quoted, inner) => (text.includes(inner) ? MASK : quoted));
    failInFile(undefined, (voice) =>
      voice.messages.cannotRead(
        quote(voice, path, AS_PATH),
        show(reason, voice.secrets, AS_REASON),
      ),
    );
  }
  return settled(data, "a config file's format");
}

/** An empty YAML file gives `null`. */
function readData(document: Document, data: unknown): readonly Entry[] {
  const { kind, parts } = entryFrom(document, "", data, 0);
  if (kind !== "object" && kind !== "null") {
    refuseIn(document.path, undefined, (messages) => messages.notEntries);
  }
  return parts;
}

function entryFrom(document: Document, key: string, value: unknown, depth: number): Entry {
  const source = placeInFile(document.path, undefined);
  countWord(document.used, source);
  checkDepth(depth, source);
  const empty: Entry = { key, line: undefined, kind: "null", text: "", parts: NONE };
  if (value === null || value === undefined) return { ...empty, text: "null" };
  if (/boolean|bigint|number/.test(typeof value)) {
    const isRounded = Number.isInteger(value) && !Number.isSafeInteger(value);
    return { ...empty, kind: "literal", text: String(value), isRounded };
  }
  const text = isString(value) ? value : momentOf(value);
  if (text !== undefined) return { ...empty, kind: "string", text };
  const inner = (name: unknown, part: unknown): Entry =>
    entryFrom(document, String(name), part, depth + 1);
  if (Array.isArray(value) || value instanceof Set) {
    return { ...empty, kind: "list", parts: Array.from(value, (item) => inner("", item)) };
  }
  const members = membersOfData(value) ?? refuseEntry(document.path, empty, key, "badEntry");
  return { ...empty, kind: "object", parts: members.map(([name, part]) => inner(name, part)) };
}

/** TOML's dates override `toISOString`, to stay a day or a time of day. */
function momentOf(value: unknown): string | undefined {
  return attempt(() => (value as Date).toISOString().replace(/^([\d:]+)\.000$/, "$1"));
}

function membersOfData(value: unknown): [unknown, unknown][] | undefined {
  if (value instanceof Map) return [...value];
  const isPlain = Object.prototype.toString.call(value) === "[object Object]";
  return isPlain ? Object.entries(value as object) : undefined;
}

// == Traces =======================================================================================
// The scanner's tokens, for a program to act on or for a person to read.

/** The tokens of a command line in the order typed. It is lazy, and throws on reaching a fault, not
 * before.
 * @example for (const token of scan(app)) if (token.kind === "option") console.log(token.key); */
export function* scan(
  app: Command,
  argv: Argv = realArgv(),
  host?: Partial<Host>,
): Generator<ScanToken, void> {
  const scanner = startScanner(app, argv, host, false);
  const { tokens } = scanner;
  let hasMore = true;
  while (hasMore) {
    const first = tokens.count;
    const index = nextIndex(scanner);
    hasMore = step(scanner);
    if (!hasMore) endLine(scanner);
    yield* eventsOf(tokens, first, scanner.fault ? scanner.sound : tokens.count, index);
    if (scanner.fault) throw toUsageError(scanner.fault, voiceOf(scanner));
  }
}

/** The place in argv of the next word, or of the @file that holds it. */
function nextIndex(scanner: Scanner): number {
  if (!scanner.endedBy) expandArgFiles(scanner);
  const { inserted, index } = scanner.words;
  return inserted.length > 0 ? index : index + 1;
}

/** The events of one step. Several options in it are the letters of one cluster. */
function* eventsOf(tokens: Tokens, first: Token, end: Token, index: number): Generator<ScanToken> {
  let offset = 0;
  for (let token = first; token < end; token++) {
    const role = roleOf(tokens, token);
    const text = tokens.texts[token] ?? "";
    if (originalOf(tokens, token) !== undefined) continue;
    switch (role.kind) {
      case "option":
        yield {
          kind: "option",
          key: role.slot.key,
          name: role.text,
          values: valuesAt(tokens, token),
          index,
          offset,
        };
        offset++;
        break;
      case "positional":
      case "unplaced":
        yield { kind: "positional", text, index };
        break;
      case "command":
        yield { kind: "command", name: text, index };
        break;
      case "terminator":
        yield { kind: "terminator", index };
        break;
    }
  }
}

/** The texts of the appearance that starts at a token. */
function valuesAt(tokens: Tokens, token: Token): string[] {
  let end = token + 1;
  while (tokens.roles[end]?.kind === "value") end++;
  return tokens.texts.slice(token, end).filter(isString);
}

/** A reading, and the words to describe it in. */
type Trace = Reading & Voice & { readonly messages: typeof REPORT_MESSAGES };

/** How each word was read and where each value came from, also for a line that fails. It never
 * prompts.
 * @example console.error(explain(app, ["@args.txt", "-v"])); */
export function explain(app: Command, argv: Argv = realArgv(), host?: Partial<Host>): string {
  const scanner = startScanner(app, argv, host, false);
  scanAll(scanner);
  // What follows a fault is left out: it may be the value of a mistyped --password.
  const typed = scanner.fault ? scanner.sound : scanner.tokens.count;
  const fault = scanner.fault ?? faultInValues(scanner);
  const { view, tokens, table } = scanner;
  const messages = withMessages(REPORT_MESSAGES, view.messages);
  const trace: Trace = { view, tokens, table, messages, secrets: voiceOf(scanner).secrets };
  const words = Array.from({ length: typed }, (_, token) => token)
    .filter((token) => originalOf(tokens, token) === undefined)
    .map((token) => explainToken(trace, token));
  const files = [...(table.tried ?? NONE)].map(([path, outcome]) => ({
    term: show(path, trace.secrets, AS_PATH),
    text: messages[outcome],
  }));
  const values = scanner.fault ? [] : explainSlots(trace, fault !== undefined);
  const blocks = present(
    traceTable(messages.heading(messages.traceWords), words),
    traceTable(messages.heading(messages.traceFiles), files),
    traceTable(messages.heading(messages.traceValues), values),
    fault && `${messages.error} ${toUsageError(fault, trace).message}`,
  );
  return `${blocks.join("\n\n")}\n`;
}

/** The stages of a parse behind the scanner, but for prompts and the filling of classes. */
function faultInValues(reading: Reading): Fault | UsageError | undefined {
  try {
    storeTokens(reading, 0);
    askSources(reading);
    const wouldAsk = checkComplete(reading).length > 0;
    const hasClass = lineageOf(reading.view.model).some(
      ({ spec, slots }) => spec.fill || slots.some(({ argument }) => argument.fill),
    );
    if (!wouldAsk && !hasClass) buildResult(reading, true);
    return undefined;
  } catch (error) {
    if (!isFault(error)) throw error;
    return error;
  }
}

function traceTable(heading: string, rows: readonly Row[]): string {
  return rows.length > 0 ? `${heading}\n${drawTable(rows, 400)}` : "";
}

function showText(trace: Trace, token: Token): string | undefined {
  const text = trace.tokens.texts[token];
  if (text === undefined) return undefined;
  return trace.secrets.texts.has(text) ? MASK : quote(trace, text);
}

function showName({ tokens }: Trace, token: Token): string | undefined {
  const role = roleOf(tokens, token);
  return role.kind === "option" ? role.text : undefined;
}

function showSource({ messages }: Trace, source: Source | undefined): string {
  if (!source) return messages.traceAbsent;
  return source.from === "argv"
    ? `argv[${source.index}]`
    : placeOf(source) || messages.traceDefault;
}

function explainToken(trace: Trace, token: Token): Row {
  const word = present(showName(trace, token), showText(trace, token)).join(" ");
  const term = `${showSource(trace, sourceAt(trace.tokens, token))}  ${word}`;
  return { term, text: explainRole(trace, roleOf(trace.tokens, token)) };
}

function explainRole({ messages }: Trace, role: Role): string {
  if (role.kind === "command") return messages.traceCommand;
  if (role.kind === "terminator") return messages.traceTerminator;
  const key = role.slot ? dottedKey(role.slot) : "?";
  return role.kind === "option" ? messages.traceOption(key) : messages.traceValue(key);
}

function explainSlots(trace: Trace, hasFailed: boolean): Row[] {
  const slots = slotsAlong(trace.view.model);
  const unused = unusedSlots(trace, slots);
  return (
    slots
      .filter((slot): slot is Leaf => slot.kind !== "group" && !isShared(slot) && !isBuiltIn(slot))
      // After a fault, a source that was not reached might still have filled what looks empty.
      .filter((slot) => !hasFailed || hasTokens(trace.tokens, slot))
      .map((slot) =>
        explainSlot(trace, slot, unused.has(slot) ? undefined : sourceOfSlot(trace, slot)),
      )
  );
}

function explainSlot(trace: Trace, slot: Leaf, source: Source | undefined): Row {
  const own = tokensOf(trace.tokens, slot).slice(hasOneValue(slot) ? -1 : 0);
  const texts = own.slice(0, 10).map((token) => showText(trace, token) ?? showName(trace, token));
  const given = present(...texts, own.length > 10 && "...").join(", ");
  const value =
    source?.from === "default"
      ? withoutGuards(shownDefault(trace.view, slot) ?? "")
      : source && given;
  const key = [...pathOf(slot.model), dottedKey(slot)].join(".");
  return { term: present(key, value).join(" = "), text: showSource(trace, source) };
}

// == Completion ===================================================================================
// A line that is being typed in, what may come next out. The shell scripts only carry the one here
// and the other back.

type Candidate = { value: string; description: string };

interface Offer {
  readonly candidates: readonly Candidate[];
  /** What `complete` functions have promised. None of these rejects. */
  readonly promised: readonly Promise<Candidate[]>[];
  readonly files: boolean | "directory";
  /** The part of the word ahead of a path, such as "--out=" or "a.txt,". */
  readonly prefix: string;
}

const NO_OFFER: Offer = { candidates: NONE, promised: NONE, files: false, prefix: "" };

/** The words ahead of the one that is being typed. */
interface Typed {
  readonly scanner: Scanner;
  /** The first token of the command that was named last. */
  readonly start: Token;
  readonly line: { valueOf(key: string): unknown };
}

/** An option at the end of the line that would take one more word. */
type Waiting = { readonly slot: OptionSlot; readonly isNeeded: boolean };

/** What fits in place of the last word, and whether paths do. It runs no handler, and no word makes
 * it throw.
 * @example complete(app, ["--level", "d"]).candidates // [{ value: "debug", description: "" }] */
export function complete(
  app: Command,
  words: Argv,
  host?: Partial<Host>,
): { candidates: Candidate[]; files: boolean | "directory" } {
  const { candidates, files } = offerFor(
    scanTyped(app, words.slice(0, -1), host),
    lastOf(words) ?? "",
  );
  return { candidates: [...candidates], files };
}

/** Reads no @file: that may be a pipe, and what is in it is not on the line. */
function scanTyped(definition: Command, words: Argv, host: Partial<Host> | undefined): Typed {
  const withoutFiles = fillHost({ readFile: () => new Uint8Array() }, fillHost(host));
  const scanner = startScanner(definition, words, withoutFiles, false);
  let hasMore = true;
  while (hasMore) hasMore = step(scanner);
  return { scanner, start: scanner.start, line: valuesSoFar(scanner, fillHost(host)) };
}

/** The sources are asked only if a `complete` wants a value. One that is at fault gives none. */
function valuesSoFar(scanner: Scanner, host: Host): Typed["line"] {
  let isResolved = false;
  return {
    valueOf(key) {
      const { tokens, table, view } = scanner;
      const reading: Reading = { tokens, table, view: new View(view.model, host) };
      if (!isResolved) {
        isResolved = true;
        leaveCommand(scanner);
        attempt(() => askSources(reading));
      }
      const slots = slotsAlong(view.model).filter(
        (slot): slot is Leaf =>
          slot.kind !== "group" && (slot.key === key || dottedKey(slot) === key),
      );
      return attempt(() => deepestValue(reading, slots));
    },
  };
}

function waitingOption(tokens: Tokens): Waiting | undefined {
  let token = tokens.count - 1;
  while (tokens.roles[token]?.kind === "value") token--;
  const role = tokens.roles[token];
  if (role?.kind !== "option") return undefined;
  const { slot } = role;
  const count = tokens.texts[token] === undefined ? 0 : tokens.count - token;
  const isClosed = count === 0 ? slot.facts.takesOnlyAttached : slot.spec.consume !== undefined;
  return isClosed || count >= slot.arity.max
    ? undefined
    : { slot, isNeeded: needsValue(slot, count) };
}

function offerFor(typed: Typed, word: string): Offer {
  const { scanner } = typed;
  const { model } = scanner.view;
  const waiting = waitingOption(scanner.tokens);
  const mayBeArgFile = model.parser.argFiles && !scanner.endedBy && waiting?.slot.arity.max !== 1;
  if (mayBeArgFile && word[0] === "@") return { ...NO_OFFER, files: true, prefix: "@" };
  if (waiting?.isNeeded) return offerValues(typed, [waiting.slot], word, "");
  if (scanner.endedBy) return offerValues(typed, nextPositionals(typed), word, "");
  const commands = offerCommands(scanner, word);
  if (scanner.inHelp) return { ...NO_OFFER, candidates: commands };
  // The default subcommand would take whatever its parent cannot place.
  while (hasDefault(scanner)) enterDefault(scanner);
  const models = lineageOf(scanner.view.model).slice(model.depth);
  const attached = offerAttached(typed, models, word);
  if (attached) return attached;
  const options = offerOptions(typed, models, word);
  const values = offerValues(typed, waiting ? [waiting.slot] : nextPositionals(typed), word, "");
  // Options would crowd out what is more likely, so on an empty word they come only if nothing
  // does.
  const hasOthers =
    commands.length + values.candidates.length + values.promised.length > 0 || values.files;
  const candidates = [
    ...commands,
    ...values.candidates,
    ...(word === "" && hasOthers ? NONE : options),
  ];
  return { ...values, candidates, files: word[0] === "-" ? false : values.files };
}

function candidateOf(value: string, text = ""): Candidate {
  return { value, description: firstLine(plainText(text)) };
}

/** The positionals that the next word may go to, depending on how many more follow it. */
function nextPositionals(typed: Typed): Leaf[] {
  const { scanner } = typed;
  const { placing, passthrough } = scanner.view.model;
  if (passthrough && scanner.endedBy === "terminator") return [];
  const stretch = placing.stretches[scanner.stretch];
  const roles = stretch ? [stretch.role, ...stretch.overlaps] : NONE;
  const takers = roles.flatMap((role) => role.slot ?? undecidedAt(placing, scanner.placed));
  return takers.filter(allowedIn(typed));
}

function undecidedAt({ stretches, undecided }: Placing, place: number): PositionalSlot[] {
  let earliest = stretches[stretches.length - 2]?.end ?? 0;
  let latest = earliest;
  const takers: PositionalSlot[] = [];
  for (const slot of undecided) {
    latest += slot.arity.max;
    if (earliest <= place && place < latest) takers.push(slot);
    earliest += fewestWords(slot);
  }
  return takers;
}

/** Tells the slots that are not hidden, used up or shut out by a oneOf. */
function allowedIn({ scanner, start }: Typed): (slot: Leaf) => boolean {
  const shutOut = shutOutSlots(scanner, slotsAlong(scanner.view.model));
  return (slot) => {
    // A global that came before the subcommand may come again behind it.
    const isGiven = (scanner.tokens.latest[slot.id] ?? -1) >= start;
    const isUsedUp = isGiven && hasOneValue(slot) && !slot.argument.repeats;
    const hasLost =
      shutOut.has(slot) && rivalsOf(slot).some((rival) => hasOwnTokens(scanner.tokens, rival));
    return !slot.facts.isHidden && (slot.facts.isInRounds || !(isUsedUp || hasLost));
  };
}

function offerCommands({ view, inHelp }: Scanner, word: string): Candidate[] {
  const { model, host, messages } = view;
  const fits = (name: string): boolean => fold(model, name).startsWith(fold(model, word));
  const candidates = visibleCommands(model)
    .filter(({ name }) => fits(name))
    .map((outline) => candidateOf(outline.name, commandSummary(new View(outline, host))));
  if (!inHelp && hasHelpCommand(model) && fits("help")) {
    candidates.push(candidateOf("help", messages.helpCommand));
  }
  return candidates;
}

/** Where several commands have a name, the first of them gets the word. */
function offerOptions(typed: Typed, models: readonly Model[], word: string): Candidate[] {
  const fitting = new Map<string, OptionSlot>();
  for (const model of models) {
    for (const [folded, { text, slot, isRetired }] of model.names) {
      const fits = folded.startsWith(fold(model, word)) && !isRetired;
      if (fits && !fitting.has(text)) fitting.set(text, slot);
    }
  }
  const isAllowed = allowedIn(typed);
  return [...fitting]
    .filter(([, slot]) => isAllowed(slot))
    .map(([text, slot]) =>
      candidateOf(
        text,
        fillPlaceholders(typed.scanner.view, slot, descriptionOf(typed.scanner.view, slot)),
      ),
    );
}

/** For a word such as "--level=d". */
function offerAttached(typed: Typed, models: readonly Model[], word: string): Offer | undefined {
  for (const model of models) {
    const meaning = classify(model, word);
    const prefix = namePart(model, word) + model.parser.separator;
    if (!word.startsWith(prefix)) continue;
    if (meaning.kind === "attached") return offerValues(typed, [meaning.name.slot], word, prefix);
    if (meaning.kind === "ambiguous") return NO_OFFER;
  }
  return undefined;
}

/** `prefix` is the part of the word ahead of the value. */
function offerValues(typed: Typed, slots: readonly Leaf[], word: string, prefix: string): Offer {
  const offers = slots
    .filter((slot) => !isSecret(slot))
    .map((slot) => offerValue(typed, slot, word, prefix));
  return {
    ...(offers.find(({ files }) => files) ?? NO_OFFER),
    candidates: offers.flatMap(({ candidates }) => candidates),
    promised: offers.flatMap(({ promised }) => promised),
  };
}

function offerValue({ line }: Typed, slot: Leaf, word: string, prefix: string): Offer {
  const value = word.slice(prefix.length);
  const last = lastOf(attempt(() => splitText(slot, value)) ?? NONE) ?? "";
  // A `split` function may give items that are not as they were typed.
  const item = value.endsWith(last) ? last : value;
  const ahead = word.slice(0, word.length - item.length);
  const fitting = (suggestions: Suggestions): Candidate[] =>
    [...suggestions]
      .map((each) => (isString(each) ? { value: each, description: "" } : each))
      .filter((each) => each.value.startsWith(item))
      .map((each) => candidateOf(ahead + each.value, each.description));
  const answer = attempt(() => slot.spec.complete?.(item, line) ?? choicesOf(slot)) ?? NONE;
  const offer = { ...NO_OFFER, files: slot.type.files ?? false, prefix: ahead };
  if (!isPromise(answer)) {
    return { ...offer, candidates: attempt(() => fitting(answer as Suggestions)) ?? NONE };
  }
  return {
    ...offer,
    promised: [
      Promise.resolve(answer as PromiseLike<Suggestions>)
        .then(fitting)
        .catch(() => []),
    ],
  };
}

// -- Shells ---------------------------------------------------------------------------------------

/** How to talk to one shell. Its script sends what is typed behind "--", and never runs any of
 * it. */
interface Shell {
  /** NAME and FUNCTION are filled in. */
  readonly script: string;
  read(sent: Argv): ShellLine;
  /** The lines of the answer. */
  write(offer: Offer, line: ShellLine, sent: Argv): string[];
}

/** A line up to the cursor, without its quotes and its redirections. */
interface ShellLine {
  /** From the program's name on. The last is the one being typed. */
  readonly words: readonly string[];
  /** The quote that the last word has not closed. */
  readonly open: string;
  /** Whether the last word is where a redirection leads. */
  readonly isTarget: boolean;
}

/** Bash 3.2, as on macOS, has no `compopt`, so there the script lists paths itself. */
const BASH_SCRIPT = `FUNCTION_paths() {
  local found start=$1 escape='s/[][ !"#$&'\\''()*;<>?\\\\\`\${|}]/\\\\&/g'
  shopt -u failglob nocaseglob; set +f
  case $start in "~/"*) start=$HOME\${start#"~"} ;; esac
  case $3 in
    "'") escape="s/'/'\\\\\\\\''/g" ;;
    '"') escape='s/["\\\\$\`]/\\\\&/g; s/!/"\\\\!"/g' ;;
  esac
  for found in "$start"*; do
    case $found in *[[:cntrl:]]*) continue ;; esac
    if [ -d "$found" ]; then printf '%s/\\n' "\${found#"$start"}"
    elif [ -e "$found" ] && [ "$2" = true ]; then printf '%s\\n' "\${found#"$start"}"; fi
  done | sed "$escape"
}
FUNCTION() {
  local line files ahead path open action=default
  COMPREPLY=()
  { read -r files; IFS= read -r ahead; IFS= read -r path; read -r open
    while IFS= read -r line; do COMPREPLY+=("$line"); done
  } < <("\${1/#\\~/$HOME}" --completion bash -- "\${COMP_LINE:0:COMP_POINT}" "$2" paths \\
    2>/dev/null </dev/null)
  case $files in true) ;; directory) action=dirnames ;; *) return 0 ;; esac
  if [ -z "$ahead" ] && compopt -o $action 2>/dev/null; then return 0; fi
  while IFS= read -r line; do COMPREPLY+=("$2$line"); done < <(
    FUNCTION_paths "$path" "$files" "$open")
  # With a rival, a folder gets no space behind it.
  case \${#COMPREPLY[@]}:\${COMPREPLY[0]-} in 1:*/) COMPREPLY+=("\${COMPREPLY[0]}.") ;; esac
}
complete -F FUNCTION NAME`;

const ZSH_SCRIPT = `#compdef NAME
FUNCTION() {
  local -a lines values shown
  local line before=$compstate[nmatches]
  lines=("\${(@f)$("\${\${(Q)words[1]}/#\\~/$HOME}" --completion zsh -- \\
    "\${(j: :)words[1,CURRENT-1]} $QIPREFIX$PREFIX" 2>/dev/null </dev/null)}")
  for line in "\${(@)lines[3,-1]}"; do
    values+=("\${line%%$'\\t'*}")
    shown+=("\${\${line%$'\\t'}/$'\\t'/  -- }")
  done
  compadd -l -d shown -a values
  compset -p \${#lines[2]}
  case $lines[1] in true) _files ;; directory) _files -/ ;; esac
  (( compstate[nmatches] > before ))
}
compdef FUNCTION NAME
if (( $zsh_eval_context[(I)loadautofunc] )); then FUNCTION "$@"; fi`;

const FISH_SCRIPT = `function FUNCTION
  set -l line (commandline -pc | string collect -N)
  printf '%s' $line | read -lzat words
  set -l program (string replace -r '^~' $HOME -- $words[1])
  set -l lines ($program --completion fish -- $line 2>/dev/null </dev/null)
  string join -- \\n $lines[3..-1]
  contains -- "$lines[1]" true directory; or return
  set -l word (commandline -tc)
  set -l quote (string match -r -- '^[\\x22\\x27]' $word)
  set -l rest (string sub -s (math (string length -- "$quote$lines[2]") + 1) -- $word)
  for path in (complete -C "FUNCTION_paths $quote$rest")
    test $lines[1] = true; or string match -q -- '*/' $path; and printf '%s\\n' "$lines[2]$path"
  end
end
complete -c NAME -f -a '(FUNCTION)'`;

/** PowerShell's own parser finds the words. They travel as hexadecimal, which is never empty and
 * has nothing that a version, a code page or a .cmd file could change. */
const POWERSHELL_SCRIPT = `\
Register-ArgumentCompleter -Native -CommandName 'NAME' -ScriptBlock {
  param($replaced, $ast, $cursor)
  $words = @(); $end = -1; $written = ''
  foreach ($part in $ast.CommandElements | Where-Object { $_.Extent.StartOffset -lt $cursor }) {
    $extent = $part.Extent; $written = $extent.Text
    $text = if ($part.Value -is [string]) { $part.Value } else { $written }
    if ($extent.EndOffset -gt $cursor) {
      $text = $written.Substring(0, $cursor - $extent.StartOffset) -replace '^[''"]'
    }
    if ($extent.StartOffset -eq $end) { $words[-1] += $text } else { $words += $text }
    $end = $extent.EndOffset
  }
  if ($end -lt $cursor) { $words += '' }
  $sent = $words | ForEach-Object {
    'x' + -join ($_.ToCharArray() | ForEach-Object { '{0:x4}' -f [int]$_ })
  }
  $rows = @($null | & $words[0] --completion powershell '--' $sent 2>$null | ForEach-Object {
    ,@($_.Split(' ') | ForEach-Object { [uri]::UnescapeDataString($_) })
  })
  if (!$rows) { return }
  $files, $prefix, $path = $rows[0]
  $folder = $path -replace '[^/\\\\]*$'
  if ($files -ne 'false') {
    foreach ($item in Get-ChildItem -LiteralPath "$folder." -Force -ErrorAction Ignore) {
      $fits = $item.Name.StartsWith($path.Substring($folder.Length), 'OrdinalIgnoreCase')
      $mark = if ($item.PSIsContainer) { [IO.Path]::DirectorySeparatorChar }
      if ($fits -and ($mark -or $files -eq 'true')) {
        $rows += ,@("$prefix$folder$($item.Name)$mark", '')
      }
    }
  }
  # Behind a comma, only the last item is replaced.
  $isTail = $end -ge $cursor -and $words[-1].EndsWith($replaced, 'Ordinal')
  $kept = if ($isTail) { $words[-1].Length - $replaced.Length } else { 0 }
  $results = foreach ($row in $rows | Select-Object -Skip 1) {
    $value = $text = $row[0].Substring($kept)
    if ($value -cnotmatch '^[\\w~/\\\\.:=+-]+\\z' -or $value -match '^-[^-].*[.:]') {
      # A list reaches the program as it is written, with any quotes inside it.
      if ($kept -and $words[-1][$kept - 1] -eq ',') { continue }
      $text = "'" + ($value -replace '[''\\u2018-\\u201b]', '$0$0') + "'"
    }
    $tip = if ($row[1]) { $row[1] } else { $text }
    [Management.Automation.CompletionResult]::new($text, $text, 'ParameterValue', $tip)
  }
  # With no result, PowerShell would offer files.
  if ($results) { $results } elseif ($kept) { $replaced }
  elseif ($replaced) { $written } else { ' ' }
}`;

/** Nushell inserts a reply as it is, and `to json` writes a string that it reads back. The extern
 * declares no parameter, or "007" would reach the program as 7. */
const NUSHELL_SCRIPT = `def FUNCTION [spans: list<string>] {
  let rows = ("" | ^NAME --completion nushell -- ...$spans | complete | get stdout | lines
    | each { split row " " | each { url decode } })
  if ($rows | is-empty) { return [] }
  let head = $rows | first
  let folder = $head.2 | str replace -r '[^/\\\\]*$' ''
  let found = if $head.0 == "false" { [] } else {
    try { ls --all --short-names ($folder + "." | path expand) } catch { [] }
  }
  let paths = $found | each {|item|
    let path = $folder + $item.name
    let isFolder = ($path | path expand | path type) == dir
    if ($path | str starts-with $head.2) and ($isFolder or $head.0 == "true") {
      [($head.1 + $path + (if $isFolder { "/" } else { "" })) ""]
    }
  }
  $rows | skip 1 | append $paths | each {|row|
    let value = if $row.0 =~ '^[\\w~/.,:=@+-]+$' { $row.0 } else { $row.0 | to json }
    { value: $value, description: $row.1 }
  }
}
@complete FUNCTION
extern NAME []`;

const SHELLS: Record<string, Shell> = {
  bash: {
    script: BASH_SCRIPT,
    read: ([line = ""]) => splitShellLine(line, POSIX),
    write: writeForBash,
  },
  zsh: {
    script: ZSH_SCRIPT,
    read: ([line = ""]) => splitShellLine(line, POSIX),
    write: writeLines,
  },
  fish: {
    script: FISH_SCRIPT,
    read: ([line = ""]) => splitShellLine(line.replace(/\n$/, ""), FISH),
    write: writeLines,
  },
  powershell: {
    script: POWERSHELL_SCRIPT,
    read: (sent) => asShellLine(sent.map(fromHex)),
    write: writeEncoded,
  },
  nushell: {
    script: NUSHELL_SCRIPT,
    read: (sent) => asShellLine(sent.map(fromSpan)),
    write: writeEncoded,
  },
};

/** Adds `--completion <SHELL>`, which prints a script that asks the program itself what fits. The
 * shells are bash, zsh, fish, powershell and nushell.
 * @example
 * command({ name: "app", completion: shellCompletion() })
 * // then: eval "$(app --completion bash)" */
export function shellCompletion(): Completion {
  return {
    option: option("--completion", { type: choice(Object.keys(SHELLS)), label: "SHELL" }),
    respond,
  };
}

function respond(
  definition: Command,
  name: string,
  argv: Argv,
  host: Host,
): ReturnType<Completion["respond"]> {
  const shell = SHELLS[name] as Shell;
  const sent = argv.includes("--") ? argv.slice(argv.indexOf("--") + 1) : NONE;
  if (sent.length === 0) return { text: scriptFor(modelOf(definition), shell) };
  const line = shell.read(sent);
  const word = lastOf(line.words) ?? "";
  const offer = line.isTarget
    ? { ...NO_OFFER, files: true }
    : offerFor(scanTyped(definition, line.words.slice(1, -1), host), word);
  const answerWith = (more: readonly Candidate[][]): string => {
    // A control character would break the lines of the answer, or reach the terminal.
    const candidates = [...offer.candidates, ...more.flat()].filter(({ value }) =>
      isPrintable(value),
    );
    const safe = isPrintable(word) ? { ...offer, candidates } : NO_OFFER;
    return `${shell.write(safe, line, sent).join("\n")}\n`;
  };
  const text = answerWith(NONE);
  return offer.promised.length > 0
    ? { text, later: Promise.all(offer.promised).then(answerWith) }
    : { text };
}

function scriptFor(model: Model, { script }: Shell): string {
  const { name } = model;
  if (!/^\w[\w.+-]*$/.test(name)) {
    mistakeIn(model, "shell completion needs a name that a shell can run");
  }
  const fills: Record<string, string> = {
    NAME: name,
    FUNCTION: `_${name.replace(/\W/g, "_")}_complete`,
  };
  return `${script.replace(/NAME|FUNCTION/g, (mark) => fills[mark] as string)}\n`;
}

function isPrintable(text: string): boolean {
  return show(text, NO_SECRETS, { length: Infinity, keepsLines: false }) === text;
}

/** By the quote that is open, or "" for none: the characters that a backslash escapes there. */
type Escapes = Readonly<Record<string, RegExp>>;

const POSIX: Escapes = { "": /^/, '"': /["\\$`]/ };
const FISH: Escapes = { "": /^/, '"': /["\\$]/, "'": /['\\]/ };

/** Such as ">", "2>>", "&>" or "<<<", with the spaces behind it. */
const REDIRECTION = /(\d*|&)[<>]+[&|?]?[ \t]*/y;

/** Undoes a shell's quoting, and expands nothing. */
function splitShellLine(line: string, escapes: Escapes): ShellLine {
  const words: string[] = [];
  let position = 0;
  for (;;) {
    while (/[ \t\n]/.test(line[position] ?? "")) position++;
    REDIRECTION.lastIndex = position;
    const isTarget = REDIRECTION.test(line);
    const { word, open, end } = readShellWord(
      line,
      isTarget ? REDIRECTION.lastIndex : position,
      escapes,
    );
    if (end >= line.length) return { words: [...words, word], open, isTarget };
    if (!isTarget) words.push(word);
    position = end;
  }
}

function readShellWord(
  line: string,
  start: number,
  escapes: Escapes,
): { word: string; open: string; end: number } {
  let word = "";
  let open = "";
  let end = start;
  for (; end < line.length; end++) {
    const char = line[end] as string;
    if (!open && /[ \t\n<>]/.test(char)) break;
    if (char === "\\" && escapes[open]?.test(line[end + 1] ?? "")) {
      end++;
      word += line[end] ?? "";
    } else if (open ? char === open : /["']/.test(char)) {
      open = open ? "" : char;
    } else {
      word += char;
    }
  }
  return { word, open, end };
}

function asShellLine(words: readonly string[]): ShellLine {
  return { words, open: "", isTarget: false };
}

/** "x00610062" gives "ab". */
function fromHex(sent: string): string {
  return sent.slice(1).replace(/.{4}/g, (unit) => String.fromCharCode(Number.parseInt(unit, 16)));
}

/** Nushell's words keep their quotes, of which the last may be open. Only double ones have
 * escapes. */
function fromSpan(span: string): string {
  const [, lead, mark, rest] = /^((?:-[^=]*=)?)(["'`])(.*)/s.exec(span) ?? [];
  if (mark === undefined || rest === undefined) return span;
  const inner = rest.endsWith(mark) ? rest.slice(0, -1) : rest;
  return lead + (mark === '"' ? inner.replace(/\\(.)/gs, "$1") : inner);
}

/** Whether paths fit, the part of the word ahead of the path, and then one candidate a line. */
function writeLines({ files, prefix, candidates }: Offer): string[] {
  const lines = candidates.map(
    ({ value, description }) => `${value}\t${show(description, NO_SECRETS, AS_PATH)}`,
  );
  return [`${files}`, prefix, ...lines];
}

/** Bash replaces only what follows the last "=", ":" or open quote, and inserts a reply as it
 * is. */
function writeForBash(
  offer: Offer,
  { words, open }: ShellLine,
  [line = "", replaced = "", wants]: Argv,
): string[] {
  const kept =
    lastOf(splitShellLine(line.slice(0, line.length - replaced.length), POSIX).words) ?? "";
  const replies = offer.candidates.map(({ value }) =>
    escapeForBash(value.slice(kept.length), open),
  );
  // A script that was saved from 1.0.0 asks for no paths, and would take these lines for replies.
  if (wants !== "paths") return [`${offer.files}`, offer.prefix, ...replies];
  const path = offer.files ? pathIn(offer, words) : "";
  return [`${offer.files}`, offer.prefix.slice(kept.length), path, open, ...replies];
}

function pathIn({ prefix }: Offer, words: readonly string[]): string {
  return lastOf(words)?.slice(prefix.length) ?? "";
}

function escapeForBash(text: string, open: string): string {
  if (!open) return text.replace(/[^\w,./:=@%+\x80-\uffff-]/g, "\\$&");
  const quoted =
    open === "'"
      ? text.replace(/'/g, "'\\''")
      : text.replace(/["\\$`]/g, "\\$&").replace(/!/g, '"\\!"');
  // Bash closes the quote itself, unless the reply seems to have done so.
  return quoted.endsWith(open) ? quoted + open : quoted;
}

/** Rows of percent-encoded fields. They are ASCII, and unlike JSON in PowerShell, never become
 * dates. */
function writeEncoded(offer: Offer, { words }: ShellLine): string[] {
  const rows = offer.candidates.map(({ value, description }) => [
    value,
    show(description, NO_SECRETS, AS_PATH),
  ]);
  // Half a character cannot be encoded.
  const encode = (field: string): string => attempt(() => encodeURIComponent(field)) ?? "";
  return [[`${offer.files}`, offer.prefix, pathIn(offer, words)], ...rows].map((row) =>
    row.map(encode).join(" "),
  );
}

// == Manuals ======================================================================================
// A description in, roff or Markdown out. Whatever an author wrote stays text in both.

/** How one format writes each kind of block. A heading of level 1 is the program's name. */
interface Format {
  heading(text: string, level: number): string;
  paragraphs(text: string): string;
  code(lines: string): string;
  synopsis(lines: string): string;
  item(term: string, text: string): string;
}

/** The blocks of a command and of all below it. */
function manualBlocks(view: View, format: Format): string[] {
  const page = describePage(view);
  const isRoot = !view.model.parent;
  const messages = withMessages(REPORT_MESSAGES, view.messages);
  const heading = (text: string): string =>
    text && format.heading(plainText(text).replace(/\s*:$/, ""), isRoot ? 2 : 3);
  const paragraphs = (text: string): string =>
    text.trim() && format.paragraphs(plainText(text).trimEnd());
  const item = ({ term, description, notes }: Item): string =>
    format.item(plainText(term), plainText(present(description, ...notes).join(" ")));
  const lists = (section: Section): string[] =>
    listsOf(view, page, section).flatMap((list) => [
      heading(list.heading),
      paragraphs(list.intro),
      list.items.map(item).join("\n"),
    ]);
  const blocks = [
    format.heading(page.fullName, isRoot ? 1 : 2),
    isRoot ? heading(messages.manualSynopsis) : "",
    format.synopsis(plainText(page.usage.join("\n"))),
    isRoot && (page.header || page.description) ? heading(messages.manualDescription) : "",
    ...[page.header, page.description, page.notes.join(" ")].map(paragraphs),
    ...lists("arguments"),
    ...lists("options"),
    ...lists("commands"),
    page.examples.length > 0 ? heading(headingOf(view, "examples")) : "",
    ...page.examples.flatMap(({ command: line, description }) => [
      paragraphs(description),
      format.code(plainText(line)),
    ]),
    ...lists("exitCodes"),
    paragraphs(page.footer),
  ];
  const below = visibleCommands(view.model).map(
    ({ name }) => new View(childOf(view.model, name), view.host),
  );
  return [...blocks.filter(Boolean), ...below.flatMap((child) => manualBlocks(child, format))];
}

function printableProse(text: string): string {
  return show(text.replaceAll("\t", "    "), NO_SECRETS, AS_PROSE);
}

// -- Roff -----------------------------------------------------------------------------------------

/** A man page of the whole tree. `date` is YYYY-MM-DD: by default that of SOURCE_DATE_EPOCH, or
 * else today.
 * @example writeFileSync("app.1", manPage(app, { date: "2026-03-04" })); */
export function manPage(
  app: Command,
  settings: { date?: string; section?: number; locale?: string } = {},
): string {
  const { date = buildDay(), section = 1, locale = "en" } = settings;
  const view = viewIn(modelOf(app), locale);
  const { name } = view.model;
  const line = (text: string): string => escapeRoff(firstLine(plainText(text)));
  // mandoc reads a date only with its hyphens as they are.
  const plain = (data: unknown): string =>
    escapeRoff(firstLine(String(data))).replaceAll("\\-", "-");
  const source = line(versionLine(view.model));
  const blocks = [
    `.TH "${line(name.toUpperCase())}" ${plain(section)} "${plain(date)}" "${source}"`,
    // No hyphenation and no justified lines, for the sake of URLs and names. Each paragraph
    // restores the former from HY.
    ".nr HY 0\n.nh\n.ad l",
    ROFF.heading(withMessages(REPORT_MESSAGES, view.messages).manualName, 2),
    withRealAccents(`${line(name)} \\- ${line(commandDescription(view) || name)}`),
    ...manualBlocks(view, ROFF),
  ];
  // A heading starts a paragraph by itself, and mandoc warns of a second start.
  return `${blocks.join("\n")}\n`.replace(/^(\.S[HS] .*\n)\.PP\n/gm, "$1");
}

function buildDay(): string {
  const epoch = readVariable(REAL_HOST, "SOURCE_DATE_EPOCH");
  if (epoch && !/^\d{1,11}$/.test(epoch)) {
    throw new RangeError("SOURCE_DATE_EPOCH is not a count of seconds");
  }
  return new Date(epoch ? Number(epoch) * 1000 : Date.now()).toISOString().slice(0, 10);
}

/** `whatis` knows no escapes for characters, so its line has them in UTF-8. */
function withRealAccents(roff: string): string {
  return roff.replace(/\\\[u([\dA-F]+)\]/g, (_, code) =>
    String.fromCodePoint(Number.parseInt(code, 16)),
  );
}

const ROFF: Format = {
  heading(text, level) {
    if (level === 1) return "";
    return `${level === 2 ? ".SH" : ".SS"} "${escapeRoff(text.toUpperCase())}"`;
  },
  paragraphs: (text) => `.PP\n${roffLines(text)}`,
  code: (lines) => `.PP\n.nf\n${escapeRoff(lines)}\n.fi`,
  synopsis: (lines) => lines.split("\n").map(roffSynopsis).join("\n"),
  item: (term, text) => present(".TP", `\\fB${escapeRoff(term)}\\fR`, roffLines(text)).join("\n"),
};

/** Roff reads these as its own syntax, or prints them as typographic marks that no shell
 * accepts. */
const ROFF_ESCAPES: Record<string, string> = {
  "\\": "\\e",
  "-": "\\-",
  "'": "\\(aq",
  '"': "\\(dq",
  "`": "\\(ga",
  "~": "\\(ti",
  "^": "\\(ha",
};

function escapeRoff(text: string): string {
  return printableProse(text)
    .replace(/ +$/gm, "")
    .replace(
      /[\\\-'"`~^]|[^\n -~]/gu,
      (character) => ROFF_ESCAPES[character] ?? `\\[u${hexOf(character, 4).toUpperCase()}]`,
    )
    .replace(/^\./gm, "\\&.");
}

/** Wraps where help would, behind a hanging indent. */
function roffSynopsis(line: string): string {
  const units = wrapText(line, 1, 0)
    .split("\n")
    .map((unit) => escapeRoff(unit.trim()).replaceAll(" ", "\\ "));
  return `.PP\n.in +4n\n.ti -4n\n${units.join(" ")}\n.in -4n`;
}

/** Keeps the author's lines. One that starts with a space breaks by itself. */
function roffLines(text: string): string {
  return escapeRoff(text)
    .replace(/^\n+|\n+$/g, "")
    .replace(/(?<!\n)\n(?![\n ])/g, "\n.br\n")
    .replace(/\n\n+/g, "\n.sp\n");
}

// -- Markdown -------------------------------------------------------------------------------------

/** A Markdown manual of the whole tree.
 * @example writeFileSync("USAGE.md", markdown(app)); */
export function markdown(app: Command, { locale = "en" }: { locale?: string } = {}): string {
  return `${manualBlocks(viewIn(modelOf(app), locale), MARKDOWN).join("\n\n")}\n`;
}

const MARKDOWN: Format = {
  heading: (text, level) => `${"#".repeat(level)} ${escapeMarkdown(text)}`,
  paragraphs: (text) => escapeMarkdown(text).replace(/(?<=.)\n(?=.)/g, "\\\n"),
  code: fenced,
  synopsis: fenced,
  item(term, text) {
    const fence = fenceFor(term, 1);
    const code = term.includes("`") ? `${fence} ${term} ${fence}` : fence + term + fence;
    return present(`- ${code}`, MARKDOWN.paragraphs(text).replace(/\n(?=.)/g, "\n  ")).join(": ");
  },
};

function escapeMarkdown(text: string): string {
  const inline = printableProse(text).replace(/[\\`*_[\]<>|&~#$]/g, "\\$&");
  // At the start of a line these would make a list, an underline or a block of code.
  return inline
    .replace(/^(\d*)([-+=.)])/gm, "$1\\$2")
    .replace(/^ +/gm, (spaces) => "&nbsp;".repeat(spaces.length));
}

function fenced(lines: string): string {
  const fence = fenceFor(lines, 3);
  return `${fence}text\n${lines}\n${fence}`;
}

/** A fence is longer than any run of backticks inside it. */
function fenceFor(text: string, shortest: number): string {
  const runs: string[] = text.match(/`+/g) ?? [];
  return "`".repeat(runs.reduce((most, ticks) => Math.max(most, ticks.length + 1), shortest));
}

// == Way back =====================================================================================
// Values in, argv out. It writes the words in a few arrangements and returns the first that parses
// back to the same values, so the scanner stays the only judge of what a line means.

/** What `toArgv` is given. */
type Line = { values?: Fields; subcommand?: Line & { name: string } };

/** The words of one command, not yet in order. */
interface Draft {
  readonly model: Model;
  readonly options: string[];
  readonly placed: Map<Slot | undefined, string[]>;
  /** How many words there are in those two. */
  size: number;
  /** By id: the values of the options written so far, here or in a command above. */
  readonly written: Map<number, unknown>;
  /** The texts of the secrets among the values, which no error may show. */
  readonly secrets: string[];
}

/** The inverse of `parse`. Optional keys may be left out, and defaults are. Throws a `RangeError`
 * for values that no command line gives.
 * @example toArgv(app, { values: { wrap: 0, file: "-x" } }) // ["--wrap=0", "--", "-x"] */
export function toArgv<Input>(
  app: Command<unknown, unknown, Input>,
  line: NoInfer<Input>,
): string[] {
  const root = modelOf(app);
  let firstProblem: string | undefined;
  const secrets: string[] = [];
  for (const argv of spellLine(root, line as Line, new Map(), secrets)) {
    const problem = problemWith(app, argv, line as Line, secrets);
    if (problem === undefined) return argv;
    firstProblem ??= problem;
  }
  throw new RangeError(`no command line of '${root.name}' gives these values: ${firstProblem}`);
}

function* spellLine(
  model: Model,
  { values = {}, subcommand }: Line,
  written: Draft["written"],
  secrets: string[],
): Generator<string[]> {
  checkKeys(model, values, subcommand?.name);
  const draft: Draft = { model, options: [], placed: new Map(), size: 0, written, secrets };
  for (const slot of model.top) writeSlot(draft, slot, fieldOf(values, slot), false);
  for (const words of arrangementsOf(draft)) {
    if (!subcommand) {
      yield words;
      continue;
    }
    for (const tail of spellLine(
      childOf(model, subcommand.name),
      subcommand,
      new Map(written),
      secrets,
    )) {
      yield [...words, subcommand.name, ...tail];
    }
    // No name can follow a passthrough, but the default subcommand needs none.
    if (subcommand.name === model.spec.defaultCommand) yield words;
  }
}

function checkKeys(model: Model, values: Fields, subcommand: string | undefined): void {
  const { args = {}, commands = {}, fill } = model.spec;
  // An instance of a class has other fields too.
  const unknown = fill ? [] : Object.keys(values).filter((key) => !Object.hasOwn(args, key));
  if (subcommand !== undefined && !Object.hasOwn(commands, subcommand)) unknown.push(subcommand);
  if (unknown.length > 0) {
    throw new RangeError(`'${fullNameOf(model)}' has nothing called '${unknown[0]}'`);
  }
}

/** What an object inherits is no value, and neither is a method of an annotated class. */
function fieldOf(values: Fields, { key, model, group: groupSlot }: Slot): unknown {
  if (Object.hasOwn(values, key)) return values[key];
  const isInstance = groupSlot ? isAlwaysUsed(groupSlot) : model.spec.fill;
  return isInstance && typeof values[key] !== "function" ? values[key] : undefined;
}

// -- Arrangements ---------------------------------------------------------------------------------

/** The words of a command by kind: `extra` is for `unmatched`, and `passed` for `passthrough`. */
type Parts = Record<"options" | "positionals" | "extra" | "passed", readonly string[]>;

/** Puts the parts in one order, or returns `undefined` where the command rules that out. */
type Arrangement = (model: Model, parts: Parts) => string[] | undefined;

/** In the order tried. */
const ARRANGEMENTS: readonly Arrangement[] = [
  optionsFirst,
  optionsLast,
  (model, parts) => unknownFirst(model, parts, inPosixOrder),
  (model, parts) => unknownFirst(model, parts, behindTerminator),
  inPosixOrder,
  behindTerminator,
  (model, parts) => unknownFirst(model, parts, optionsFirst),
];

/** `-v a.txt -- ls -l` */
function optionsFirst(model: Model, { options, positionals, extra, passed }: Parts): string[] {
  return [...options, ...escapeWords(model, [...positionals, ...extra]), ...withTerminator(passed)];
}

/** `a.txt --tags x y`, where the option would take the positional for one more value. */
function optionsLast(model: Model, { options, positionals, extra, passed }: Parts): string[] {
  return [...escapeWords(model, [...positionals, ...extra]), ...options, ...withTerminator(passed)];
}

/** `-v host ls -l`, where `--` would be a word of the passthrough. */
function inPosixOrder(
  model: Model,
  { options, positionals, extra, passed }: Parts,
): string[] | undefined {
  if (!model.parser.stopAtPositional) return undefined;
  return [...options, ...escapeWords(model, [...positionals, ...extra]), ...passed];
}

/** `-v -- -odd.txt`, where a positional looks like something else. */
function behindTerminator(
  model: Model,
  { options, positionals, extra }: Parts,
): string[] | undefined {
  if (model.passthrough) return undefined;
  return [...options, "--", ...positionals, ...extra];
}

/** `--odd`, and then the rest in some arrangement. Extra words that are unknown options may have to
 * come before options end, or before a positional that would take them. */
function unknownFirst(model: Model, parts: Parts, arrange: Arrangement): string[] | undefined {
  const { extra } = parts;
  const surplus = extra.findIndex((word) => !looksLikeOption(model, word));
  const ahead = surplus < 0 ? extra.length : surplus;
  const rest = arrange(model, { ...parts, extra: extra.slice(ahead) });
  return rest && [...extra.slice(0, ahead), ...rest];
}

function withTerminator(passed: readonly string[]): string[] {
  return passed.length > 0 ? ["--", ...passed] : [];
}

function escapeAt({ parser }: Model, word: string): string {
  return parser.argFiles ? word.replace(/^@./s, "@$&") : word;
}

/** In POSIX order, nothing is expanded behind the first. */
function escapeWords(model: Model, words: readonly string[]): string[] {
  return words.map((word, i) =>
    model.parser.stopAtPositional && i > 0 ? word : escapeAt(model, word),
  );
}

function* arrangementsOf({ model, options, placed }: Draft): Generator<string[]> {
  const extra = placed.get(model.unmatched) ?? NONE;
  const passed = placed.get(model.passthrough) ?? NONE;
  for (const positionals of positionalWords(model, placed)) {
    const hasChoice = positionals.length > 0 || extra.length > 0;
    for (const arrange of hasChoice ? ARRANGEMENTS : [optionsFirst]) {
      const words = arrange(model, { options, positionals, extra, passed });
      if (words) yield words;
    }
  }
}

/** Defaults are left out at first. A later word may need them as fillers, so they come back one by
 * one. */
function* positionalWords({ placing }: Model, placed: Draft["placed"]): Generator<string[]> {
  const textsFor = (slot: Slot): readonly string[] => placed.get(slot) ?? NONE;
  const leftOut = new Set(
    placing.slots.filter((slot) =>
      hasSameData(textsFor(slot), textsOf(slot, slot.spec.default), false),
    ),
  );
  for (const filler of [undefined, ...leftOut]) {
    if (filler) leftOut.delete(filler);
    const words: string[] = [];
    for (const slot of placing.slots.filter((each) => !leftOut.has(each))) {
      const first = slot.index ?? words.length;
      for (const [i, text] of textsFor(slot).entries()) words[first + i] = text;
    }
    // A positional that is left out leaves a hole.
    yield words.filter(isString);
  }
}

// -- Writing values -------------------------------------------------------------------------------

/** `force` writes even a default, as a group needs one member on the line to be there at all. */
function writeSlot(draft: Draft, slot: Slot, value: unknown, force: boolean): void {
  if (slot.kind === "group") {
    if (value !== undefined && value !== null) {
      writeGroup(draft, slot, [value].flat() as Fields[], force);
    }
    return;
  }
  const secrets = isSecret(slot) ? textsInside([formatItems(slot, value), value]) : NONE;
  for (const text of secrets) draft.secrets.push(text);
  if (slot.kind === "positional") {
    writePositional(draft, slot, value === undefined ? slot.spec.default : value);
  } else if (slot.twin && draft.written.has(slot.twin.id)) {
    writeAgain(draft, slot, value, draft.written.get(slot.twin.id));
  } else if (
    value !== undefined &&
    (force || slot.required || !isEqual(slot, value, absentValue(slot)))
  ) {
    writeOption(draft, slot, value);
  }
}

/** A global that is declared again starts with what was written for it above. */
function writeAgain(draft: Draft, slot: OptionSlot, value: unknown, above: unknown): void {
  const isAlike = slot.shape === slot.twin?.shape;
  if (value !== undefined && !(isAlike && isEqual(slot, value, above))) {
    writeOption(draft, slot, beyond(slot, value, above));
  }
  draft.written.set(slot.id, value ?? above);
}

/** What a count or a list has more than the one above. Any other value replaces that. */
function beyond(slot: OptionSlot, value: unknown, above: unknown): unknown {
  if (slot.argument.kind === "counter") return Number(value) - Number(above);
  return slot.shape === "list" ? (value as unknown[]).slice([above].flat().length) : value;
}

function writePositional(draft: Draft, slot: PositionalSlot, value: unknown): void {
  const texts = textsOf(slot, value);
  draft.size += texts.length - (draft.placed.get(slot)?.length ?? 0);
  draft.placed.set(slot, texts);
}

function writeOption(draft: Draft, slot: OptionSlot, value: unknown): void {
  if (slot.original && draft.written.has(slot.id)) return;
  const words = optionWords(draft.model, slot, value);
  for (const word of words) draft.options.push(word);
  draft.size += words.length;
  draft.written.set(slot.id, value);
}

/** Only a one-value member that repeats starts a new round, so a round has to share one with each
 * neighbour. */
function writeGroup(
  draft: Draft,
  groupSlot: GroupSlot,
  rounds: readonly Fields[],
  force: boolean,
): void {
  for (const [i, round] of rounds.entries()) {
    const values = membersIn(groupSlot, round);
    const start = draft.size;
    const lead = sharedMember(groupSlot, round, rounds[i - 1]);
    const link = sharedMember(groupSlot, round, rounds[i + 1]);
    const first = lead ?? link;
    const used = isChoice(groupSlot)
      ? groupSlot.members.filter(({ key }) => Object.hasOwn(values, key))
      : groupSlot.members;
    const members = new Set(first ? [first, ...used] : used);
    for (const member of members) {
      writeSlot(draft, member, fieldOf(values, member), member === lead || member === link);
    }
    if (isAlwaysUsed(groupSlot) && !force) continue;
    for (const member of members) {
      if (draft.size === start) writeSlot(draft, member, fieldOf(values, member), true);
    }
  }
}

/** The values of a round by the key of their member. */
function membersIn(groupSlot: GroupSlot, round: Fields): Fields {
  const { kind, value } = round;
  return isChoice(groupSlot) ? { [`${kind}`]: value } : round;
}

/** A one-value member that both rounds have, and if possible one that both would write anyway. */
function sharedMember(
  groupSlot: GroupSlot,
  round: Fields,
  other: Fields | undefined,
): Slot | undefined {
  if (!other || isChoice(groupSlot)) return undefined;
  const isInBoth = (slot: Slot, unless: unknown): boolean =>
    [round, other].every((each) => (fieldOf(each, slot) ?? unless) !== unless);
  const shared = groupSlot.members.filter(
    (slot) => leavesOf(slot).some(hasOneValue) && isInBoth(slot, null),
  );
  return shared.find((slot) => isInBoth(slot, absentValue(slot))) ?? shared[0];
}

/** The texts of a value. With `split`, its items are joined in one; an empty text gives none, so it
 * fills an arity. */
function textsOf(slot: Leaf, value: unknown): string[] {
  const texts = formatItems(slot, value);
  if (texts.length === 0 && !value) return texts;
  const { arity, facts } = slot;
  if (!facts.splits) {
    // A map with too few entries for its arity says one again, which changes nothing.
    while (slot.shape === "map" && !fitsRepeats(slot, texts.length)) texts.push(texts[0] as string);
    return texts;
  }
  const joiner = joinerFor(slot);
  const needsNoWord = texts.length === 0 && slot.kind === "positional" && arity.min === 0;
  if (joiner === undefined || needsNoWord) return texts;
  return [texts.join(joiner), ...Array(Math.max(arity.min - 1, 0)).fill("")];
}

function joinerFor(slot: Leaf): string | undefined {
  if (isString(slot.spec.split)) return slot.spec.split;
  return [...", ;:|/"].find((mark) => attempt(() => splitText(slot, `a${mark}b`))?.length === 2);
}

function optionWords(model: Model, slot: OptionSlot, value: unknown): string[] {
  const name = mainName(slot);
  if (slot.argument.kind === "flag") return flagWords(model, slot, name, value);
  if (slot.argument.kind === "counter") {
    return Array.from({ length: value as number }, () => currentNames(slot).find(isShort) ?? name);
  }
  if (slot.shape === "one" && isMarker(value) && value === slot.spec.fallback) return [name];
  if (slot.shape === "list" && isMarker(slot.spec.fallback)) {
    return markedWords(model, slot, name, value as unknown[]);
  }
  return valueWords(model, slot, name, value);
}

/** A fallback such as `true` has no text, so a list is written in runs between its bare items. */
function markedWords(
  model: Model,
  slot: OptionSlot,
  name: string,
  items: readonly unknown[],
): string[] {
  const runs: unknown[][] = [[]];
  for (const item of items) {
    if (item === slot.spec.fallback) runs.push([]);
    else lastOf(runs)?.push(item);
  }
  return runs.flatMap((values, i) => [
    ...(i > 0 ? [name] : NONE),
    ...(values.length > 0 ? valueWords(model, slot, name, values) : NONE),
  ]);
}

function valueWords(model: Model, slot: OptionSlot, name: string, value: unknown): string[] {
  const texts = textsOf(slot, value);
  if (slot.spec.consume && slot.arity.max > 1) {
    return [name, ...texts.map((text) => escapeAt(model, text))];
  }
  if (texts.length === 0) {
    return slot.arity.min > 0 || slot.spec.fallback !== undefined ? [] : [name];
  }
  return appearancesOf(model, slot, texts).flatMap((appearance) =>
    appearanceWords(model, slot, name, appearance),
  );
}

function flagWords(model: Model, slot: OptionSlot, name: string, value: unknown): string[] {
  if (value === null) return [];
  if (value) return [name];
  return [oppositeOf(model, slot, name)?.text ?? `${name}${model.parser.separator}false`];
}

function appearanceWords(
  model: Model,
  slot: OptionSlot,
  name: string,
  [first = "", ...more]: readonly string[],
): string[] {
  const { fallback } = slot.spec;
  // "-o=" is not an empty value.
  const attaches = first !== "" || !isShort(name);
  const isFallback =
    fallback !== undefined &&
    !isMarker(fallback) &&
    more.length === 0 &&
    first === formatWith(slot.type, fallback);
  // The fallback may be a value that cannot be typed.
  if (isFallback && !(attaches && converts(model, slot, first))) return [name];
  const start = attaches ? [name + model.parser.separator + first] : [name, first];
  return [...start, ...more.map((text) => escapeAt(model, text))];
}

function converts(model: Model, slot: Leaf, text: string): boolean {
  return attempt(() => [slot.type.parse(text, viewIn(model, "en"))]) !== undefined;
}

/** Cuts texts into appearances that the arity allows, so that each text that looks like an option
 * is attached. */
function appearancesOf(model: Model, slot: OptionSlot, texts: readonly string[]): string[][] {
  // In a oneOf with `multiple`, a second appearance would be a second round.
  if (slot.group && isChoice(slot.group) && slot.group.shape === "list") return [[...texts]];
  const least = slot.arity.min || 1;
  const most = Math.min(slot.arity.max, 2 * least - 1);
  // From the last text back: where an appearance that starts at each can end, and leave the rest
  // writable too.
  const ends = new Map([[texts.length, texts.length]]);
  for (let start = texts.length - 1; start >= 0; start--) {
    for (let size = 1; size <= most && !ends.has(start); size++) {
      if (size > 1 && !canBeValue(model, slot, texts[start + size - 1] ?? "", size <= least)) break;
      if (size >= least && ends.has(start + size)) ends.set(start, start + size);
    }
  }
  const appearances: string[][] = [];
  for (let start = 0; start < texts.length; start = ends.get(start) ?? texts.length) {
    appearances.push(texts.slice(start, ends.get(start)));
  }
  return appearances;
}

// -- Reading back ---------------------------------------------------------------------------------

/** No user is asked, and a word that would be read as an @file is refused. */
const HANDS_OFF: Partial<Host> = {
  interactive: false,
  readFile: () => refuse("it would be an @file"),
};

/** Parses argv with no other source and no `validate`, and says why it does not give the line. */
function problemWith(
  definition: Command,
  argv: Argv,
  line: Line,
  secrets: Argv,
): string | undefined {
  const scanner = startScanner(definition, argv, HANDS_OFF, false);
  const { model } = scanner.view;
  try {
    scanAll(scanner);
    if (scanner.fault) throw scanner.fault;
    if (scanner.request || scanner.inHelp) return "a word would ask for help";
    storeTokens(scanner, 0);
    checkComplete(scanner);
    return misfitIn(model, line, buildResult(scanner, false));
  } catch (error) {
    if (!isFault(error)) throw error;
    return toUsageError(error, voiceOf(scanner, secrets)).message;
  }
}

function misfitIn(
  model: Model,
  { values = {}, subcommand }: Line,
  result: AnyResult,
): string | undefined {
  const slot = model.top.find(
    (each) => !fitsInput(each, fieldOf(values, each), result.values[each.key]),
  );
  if (slot) return `${mention(CORE_MESSAGES, slot)} would be read back as another value`;
  const name = subcommand?.name ?? model.spec.defaultCommand;
  if (result.subcommand?.name !== name) return "another subcommand would be chosen";
  if (!result.subcommand) return undefined;
  return misfitIn(childOf(model, result.subcommand.name), subcommand ?? {}, result.subcommand);
}

/** Whether a parsed value is what a partial input asks for. A key that is left out asks for the
 * absent value. */
function fitsInput(slot: Slot, input: unknown, parsed: unknown): boolean {
  // A shared global may have been given in another command.
  if (input === undefined && leavesOf(slot).some(isGlobal)) return true;
  if (slot.kind !== "group") {
    return isEqual(slot, input === undefined ? absentValue(slot) : input, parsed);
  }
  // A class may start a group with a value of its own.
  if (input === undefined && slot.spec.default !== undefined) return true;
  const inputs = [input ?? (isAlwaysUsed(slot) ? {} : [])].flat() as Fields[];
  const rounds = [parsed ?? []].flat() as Fields[];
  return (
    inputs.length === rounds.length &&
    inputs.every((each, i) => fitsRound(slot, each, rounds[i] as Fields))
  );
}

function isGlobal(slot: Leaf): boolean {
  return slot.kind === "option" && Boolean(slot.spec.global || slot.twin);
}

function fitsRound(groupSlot: GroupSlot, input: Fields, round: Fields): boolean {
  const wanted = membersIn(groupSlot, input);
  const parsed = membersIn(groupSlot, round);
  const hasStrayKey = Object.keys(wanted).some((key) => !Object.hasOwn(parsed, key));
  if (hasStrayKey && !isAlwaysUsed(groupSlot)) return false;
  const members = groupSlot.members.filter(({ key }) => Object.hasOwn(parsed, key));
  return members.every((member) => fitsInput(member, fieldOf(wanted, member), parsed[member.key]));
}

/** Whether two whole values of a slot are equal. */
function isEqual(slot: Leaf, a: unknown, b: unknown): boolean {
  if (slot.shape === "one") return isEqualItem(slot.type, a, b);
  const left = [...((a ?? NONE) as Iterable<unknown>)];
  const right = [...(b as Iterable<unknown>)];
  return (
    left.length === right.length && left.every((item, i) => isEqualItem(slot.type, item, right[i]))
  );
}

/** An instance may keep its state where no key shows it, so only its text can vouch for it. */
function isEqualItem(type: Converter<unknown>, a: unknown, b: unknown): boolean {
  if (hasSameData(a, b, false)) return true;
  if (!hasSameData(a, b, true)) return false;
  const text = formatWith(type, a);
  return text === formatWith(type, b) && !text.includes("[object ");
}

/** Compares all that keys and iteration show. A key with `undefined` counts as absent. */
function hasSameData(a: unknown, b: unknown, allowsInstances: boolean): boolean {
  if (a === b || Object.is(a, b)) return true;
  if (!isObject(a) || !isObject(b)) return false;
  const left = contentOf(a);
  const right = contentOf(b);
  if (left.kind !== right.kind || (left.kind === "instance" && !allowsInstances)) return false;
  if (left.parts.length !== right.parts.length) return false;
  return left.parts.every((part, i) => hasSameData(part, right.parts[i], allowsInstances));
}

function contentOf(value: object): {
  kind: "list" | "text" | "record" | "instance";
  parts: unknown[];
} {
  if (Symbol.iterator in value) return { kind: "list", parts: [...(value as Iterable<unknown>)] };
  if (value instanceof Date) return { kind: "text", parts: [value.getTime()] };
  if (value instanceof RegExp || value instanceof runtime.URL) {
    return { kind: "text", parts: [String(value)] };
  }
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  entries.sort(([a], [b]) => (a < b ? -1 : 1));
  return { kind: isRecord(value) ? "record" : "instance", parts: entries.flat() };
}

/** A plain object, of this realm or another. */
function isRecord(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

// == Classes ======================================================================================
// Annotated classes in, ordinary arguments and commands out. `@arg` only keeps a list for each
// instance.

type Maker<T> = (new () => T) | (() => T);

/** What the compiler passes for a member that can hold a `Value`, or for a method that can take an
 * `Each`. */
type Member<Value, Each> =
  | {
      kind: "field" | "accessor" | "setter";
      access: { set: (target: never, value: Exclude<Value, undefined>) => void };
    }
  | { kind: "method"; access: { get: (target: never) => (value: Each) => unknown } };

/** What it passes for a method that can be the handler of a subcommand. */
type HandlerMember<Values> = {
  kind: "method";
  access: { get: (target: never) => (values: Values, context: Context) => unknown };
};

/** One annotated member of one instance. */
interface Binding {
  readonly annotation: Argument | Command;
  readonly order: number;
  /** With its "#", if it is private. */
  readonly name: string;
  readonly kind: string;
  readonly access: { get(target: object): unknown; set(target: object, value: unknown): void };
  /** A field's first value. It is kept, since a factory may return the same object again. */
  initial?: { value: unknown };
}

/** The argument for a member, the way to store its value there, and the subcommands of a mixin. */
interface Bound {
  readonly argument: Argument;
  store(value: unknown, reading: Reading, slot: Slot, own: readonly Token[]): void;
  readonly commands?: Commands;
}

/** What one instance adds to the settings of its command. */
interface Instance {
  readonly args: Arguments;
  readonly commands: Commands;
  readonly fill: Fill;
  readonly run: Handler<unknown> | undefined;
}

const bindings = /* @__PURE__ */ new WeakMap<object, Map<string | number, Binding>>();

/** Methods register before fields, so the order of the source is kept by counting. */
let decorated = 0;

/** Binds an argument to a field, a setter or a method of a class; a method is called at each
 * appearance. With a command, a method becomes a subcommand and its handler.
 * @example class Tool { @arg(option("-n", { type: integer() })) count = 1; } */
export function arg<V, E>(
  argument: Argument<V, unknown, E>,
): (target: unknown, member: NoInfer<Member<V, E>>) => void;
export function arg<V>(
  subcommand: Command<V>,
): (target: unknown, member: NoInfer<HandlerMember<V>>) => void;
export function arg(
  annotation: Argument | Command,
): (target: unknown, member: { kind: string }) => unknown {
  const order = decorated++;
  return (_, member) => {
    if (!member?.kind) {
      throw new SpecError("@arg is a standard decorator: turn experimentalDecorators off");
    }
    const context = member as ClassFieldDecoratorContext<object>;
    const { name, access } = context;
    if (context.static || !isString(name)) {
      throw new SpecError("@arg needs a named member that is not static");
    }
    if (!isArgument(annotation) && member.kind !== "method") {
      throw new SpecError(`@arg with a command needs a method, and '${name}' is none`);
    }
    // A subclass replaces a public member, but its #private one is another of the same name.
    const identity = name[0] === "#" ? order : name;
    const binding: Binding = { annotation, order, name, kind: member.kind, access };
    function register(this: object, value?: unknown): unknown {
      const own = bindings.get(this) ?? new Map<string | number, Binding>();
      own.set(identity, { ...binding });
      bindings.set(this, own);
      return value;
    }
    // Deno may never run what a field passes to `addInitializer`, so a field registers as it gets
    // its first value.
    if (member.kind === "field") return register;
    context.addInitializer(register);
    return undefined;
  };
}

function isArgument(annotation: Argument | Command): annotation is Argument {
  return isObject(annotation) && "kind" in annotation;
}

/** The arguments of an annotated class, with an instance of it as the value. It may be a member of
 * another class, of a `group` or of a `oneOf`.
 * @example class Tool { @arg(mixin(Logging)) logging!: Logging; } */
export function mixin<T extends object>(maker: Maker<T>): Argument<T, Partial<T> | undefined, T> {
  const argument = declare("mixin", "");
  return Note.attach({ ...argument, expand: () => expandMixin(argument, maker) }, maker);
}

/** In a group, there may be any number of instances, so each is made only once its values are
 * known. A first one only tells the arguments. */
function expandMixin(argument: Argument, maker: Maker<object>): Argument {
  const { args, commands } = instantiate(maker, false);
  if (Object.keys(commands).length > 0) {
    throw new SpecError("a mixin with a subcommand has to be a member of a class");
  }
  return {
    ...argument,
    members: args,
    fill: (values, given) => instantiate(maker, false).fill(values, given),
  };
}

/** A command whose `values` is a new instance of an annotated class. Its method `run(context)` is
 * the handler.
 * @example await run(fromClass(() => new Tool(database), { name: "tool" })); */
export function fromClass<T extends object, C extends Commands = NoKeys>(
  maker: Maker<T>,
  settings: { commands?: C } & CommandSettings<
    NoInfer<T>,
    NoInfer<(keyof C | keyof T) & string>
  > = {},
): NoInfer<Command<T, SubcommandOf<C>, LineOf<Partial<T>, C>>> {
  return { spec: settings, instantiate: () => withInstance(settings, instantiate(maker, true)) };
}

function withInstance(
  settings: CommandSettings<never> & { commands?: Commands },
  instance: Instance,
): object {
  const commands = joinCommands([settings.commands ?? {}, instance.commands]);
  return { ...settings, ...instance, commands, run: instance.run ?? settings.run };
}

function joinCommands(parts: readonly Commands[]): Commands {
  const commands = new Map<string, Command>();
  for (const [name, subcommand] of parts.flatMap((part) => Object.entries(part))) {
    if (commands.has(name)) throw new SpecError(`there are two subcommands called '${name}'`);
    commands.set(name, subcommand);
  }
  return Object.fromEntries(commands);
}

/** The methods of a live instance are called as the line is scanned, and any other's as it is
 * filled. */
function instantiate(maker: Maker<object>, isLive: boolean): Instance {
  // An arrow function has no prototype, and `new` on any other factory gives what it returns.
  const target: Fields = maker.prototype
    ? new (maker as new () => Fields)()
    : (maker as () => Fields)();
  const bound = new Map<string, Bound>();
  const methods: Record<string, Command> = Object.create(null);
  for (const [key, binding] of membersOf(target)) {
    const { annotation } = binding;
    if (isArgument(annotation)) bound.set(key, bindMember(target, binding, annotation, isLive));
    else methods[key] = bindCommand(target, binding, annotation);
  }
  const { run: handler } = target;
  const isHandler = typeof handler === "function" && !("run" in methods);
  return {
    args: Object.fromEntries([...bound].map(([key, { argument }]) => [key, argument])),
    commands: joinCommands([methods, ...[...bound.values()].map(({ commands }) => commands ?? {})]),
    fill(values, given) {
      const { reading, slots, round } = given as Given;
      for (const slot of slots) {
        const own = round ? (round.get(slot) ?? NONE) : tokensOf(reading.tokens, slot);
        bound.get(slot.key)?.store(values[slot.key], reading, slot, own);
      }
      return target;
    },
    run: isHandler ? (_, context) => handler.call(target, context) : undefined,
  };
}

/** The annotated members by key, in the order of the source. Where two have one name, the public or
 * else the later one gets it as its key, and the other keeps its "#". */
function membersOf(target: object): [string, Binding][] {
  const isPrivate = ({ name }: Binding): number => Number(name[0] === "#");
  const all = [...(bindings.get(target)?.values() ?? NONE)];
  all.sort((a, b) => isPrivate(a) - isPrivate(b) || b.order - a.order);
  const members = new Map<string, Binding>();
  for (const binding of all) {
    let key = binding.name.replace(/^#/, "");
    const names = namesOn(binding);
    // Both cannot have the same option, so there one replaces the other.
    if (names && namesOn(members.get(key)) === names) continue;
    while (members.has(key)) key = `#${key}`;
    members.set(key, binding);
  }
  return [...members].sort(([, a], [, b]) => a.order - b.order);
}

function namesOn(binding: Binding | undefined): string {
  return binding && isArgument(binding.annotation) ? binding.annotation.names : "";
}

/** The subcommand again, with a method of this instance as its handler. */
function bindCommand(target: object, binding: Binding, subcommand: Command): Command {
  if ((subcommand?.spec as CommandSettings | undefined)?.run) {
    throw new SpecError(`the method '${binding.name}' is the handler, so its command needs no run`);
  }
  const handler: Handler<unknown> = (values, context) =>
    Reflect.apply(getValue(target, binding) as () => void, target, [values, context]);
  const withHandler = (spec: object): object => ({ ...spec, run: handler });
  return {
    spec: withHandler(subcommand.spec),
    instantiate: () => withHandler(subcommand.instantiate?.() ?? subcommand.spec),
  };
}

function bindMember(target: object, binding: Binding, origin: Argument, isLive: boolean): Bound {
  const { kind } = binding;
  const put = (value: unknown): void => putValue(target, binding, value);
  if (origin.kind === "mixin") {
    const { args, fill, commands } = instantiate(Note.on(origin) as Maker<object>, isLive);
    return { argument: { ...declare("mixin", "", {}, args), fill }, store: put, commands };
  }
  if (kind === "method" && origin.names !== "") return bindEach(origin, put, isLive);
  const spec: Settings = origin.spec;
  if (kind === "method" || kind === "setter") {
    const store: Bound["store"] = (value, reading, slot, own) => {
      if (leaderOf(reading, slot, own) !== undefined || spec.default !== undefined) put(value);
    };
    return { argument: { ...origin, origin }, store };
  }
  binding.initial ??= { value: getValue(target, binding) };
  const initial =
    spec.required || spec.default !== undefined ? spec.default : binding.initial.value;
  const store: Bound["store"] = (value, _, slot, own) => {
    // The model of a mixin in a group has the initial values of another instance.
    const keepsOwn =
      !isLive &&
      own.length === 0 &&
      slot.shape === "one" &&
      initial !== undefined &&
      !isShared(slot);
    put(keepsOwn ? initial : value);
  };
  return { argument: { ...origin, origin, spec: { ...spec, default: initial } }, store };
}

// For a #private member, Deno's `access` wants the instance as `this`, and not as a parameter.

function getValue(target: object, { access }: Binding): unknown {
  return access.get.call(target, target);
}

function putValue(target: object, binding: Binding, value: unknown): void {
  const { kind, access } = binding;
  if (kind === "method") Reflect.apply(getValue(target, binding) as () => void, target, [value]);
  else Reflect.apply(access.set, target, access.set.length === 1 ? [value] : [target, value]);
}

/** A method that is called for each appearance of an option. */
function bindEach(origin: Argument, call: (value: unknown) => void, isLive: boolean): Bound {
  const spec: Settings = origin.spec;
  let isCalled = false;
  const onMatch = (value: unknown): void => {
    spec.onMatch?.(value);
    isCalled = isLive;
    if (isLive) call(value);
  };
  const store: Bound["store"] = (value, reading, slot, own) => {
    const missed = isCalled ? own.filter((token) => isUnseen(reading.tokens, token)) : own;
    const usesDefault = own.length === 0 && spec.default !== undefined;
    const matches = usesDefault
      ? matchesIn(slot as OptionSlot, value)
      : matchesOf(reading, slot as OptionSlot, missed);
    // What a twin gave is older than what the method has had, and must not replace it.
    const isSuperseded = slot.shape === "one" && lastOf(missed) !== lastOf(own);
    for (const each of isSuperseded ? NONE : matches) call(each);
  };
  return { argument: { ...origin, origin, repeats: true, spec: { ...spec, onMatch } }, store };
}

/** `onMatch` sees no answer to a prompt, and nothing that was typed for a twin. */
function isUnseen(tokens: Tokens, token: Token): boolean {
  return sourceAt(tokens, token).from === "prompt" || originalOf(tokens, token) !== undefined;
}

/** What `onMatch` would get for some tokens. All that one source supplied is taken together. */
function matchesOf(reading: Reading, slot: OptionSlot, own: readonly Token[]): unknown[] {
  const appearances: Token[][] = [];
  for (const token of own) {
    if (appearances.length === 0 || roleOf(reading.tokens, token).kind === "option") {
      appearances.push([]);
    }
    lastOf(appearances)?.push(token);
  }
  if (slot.argument.kind === "counter" && appearances.length > 1) {
    return appearances.map((_, i) => i + 1);
  }
  return appearances.flatMap((tokens) => matchesIn(slot, valueFrom(reading, slot, tokens)));
}

/** A whole value as the appearances that would have given it, so that each source has one shape. */
function matchesIn(slot: OptionSlot, value: unknown): unknown[] {
  if (slot.shape === "one") return [value];
  const items = [...(value as Iterable<unknown>)];
  const count =
    slot.facts.splits || slot.arity.max === 1 ? 1 : Math.ceil(items.length / slot.arity.max);
  const cut = (i: number): number => Math.ceil((i * items.length) / count);
  return Array.from({ length: count }, (_, i) =>
    asMatches(slot, items.slice(cut(i), cut(i + 1))),
  ).flat();
}

// == Schemas ======================================================================================
// A command in, the JSON Schema of its config file out. It has the canonical spelling: each
// argument by its key, inside its groups and subcommands.

/** The JSON Schema (2020-12) of a program's config file, which an editor finds through "$schema".
 * @example writeFileSync("app.schema.json", JSON.stringify(jsonSchema(app), null, 2)); */
export function jsonSchema(
  app: Command,
  { locale = "en" }: { locale?: string } = {},
): Record<string, unknown> {
  const view = viewIn(modelOf(app), locale);
  return {
    $schema: "https://json-schema.org/draft/2020-12/schema",
    title: view.model.name,
    ...commandSchema(view, new Map([["$schema", { type: "string" }]])),
  };
}

function commandSchema(view: View, more: ReadonlyMap<string, object> = new Map()): object {
  const { model, host } = view;
  const properties = new Map([...more, ...memberSchemas(view, model.top)]);
  for (const child of childrenOf(model)) {
    const own = commandSchema(new View(child, host));
    const rival = properties.get(child.name);
    // Where an argument has the same key, an object means the subcommand.
    properties.set(
      child.name,
      rival ? { anyOf: [own, { allOf: [rival, { not: { type: "object" } }] }] } : own,
    );
  }
  return {
    ...annotations(commandDescription(view), model.spec.deprecated),
    ...objectSchema(properties),
  };
}

/** No entry is required, since another source may give it. */
function objectSchema(properties: ReadonlyMap<string, object>): object {
  return {
    type: "object",
    properties: Object.fromEntries(properties),
    additionalProperties: false,
  };
}

function annotations(description: string, deprecated: string | boolean | undefined): object {
  return {
    ...(description && { description: plainText(description) }),
    ...(deprecated && { deprecated: true }),
  };
}

function memberSchemas(view: View, slots: readonly Slot[]): Map<string, object> {
  const usable = slots.filter((slot) => leavesOf(slot).some(takesProvided));
  return new Map(
    usable.map((slot) => [
      slot.key,
      slot.kind === "group" ? groupSchema(view, slot) : leafSchema(view, slot),
    ]),
  );
}

function groupSchema(view: View, groupSlot: GroupSlot): object {
  return {
    ...annotations(descriptionOf(view, groupSlot), false),
    ...objectSchema(memberSchemas(view, groupSlot.members)),
    ...(isChoice(groupSlot) && { maxProperties: 1 }),
  };
}

function leafSchema(view: View, slot: Leaf): object {
  const { description, default: shown } = describeSlot(view, slot);
  const { schema = { type: "string" }, default: value } = publicValuesOf(slot);
  const isWritable = !isMarker(value) || (schema as { type?: unknown }).type === "boolean";
  const showsDefault =
    shown !== null && !shown.includes(MASK) && slot.spec.defaultLabel === undefined;
  const written =
    showsDefault && isWritable ? attempt(() => defaultAsJson(slot, schema, value)) : undefined;
  return {
    ...annotations(description, adviceForSlot(slot)),
    ...shapeSchema(slot, withOwnBase(slot, schema)),
    ...(written !== undefined && { default: written }),
  };
}

/** A "$ref" in a converter's schema counts from that schema, which takes an "$id" inside
 * another. */
function withOwnBase(slot: Leaf, schema: object): object {
  if (!JSON.stringify(schema).includes('"$ref"')) return schema;
  return {
    $id: `urn:argument:${encodeURIComponent([...pathOf(slot.model), dottedKey(slot)].join("."))}`,
    ...schema,
  };
}

/** The schema of `keyValue()` is that of the whole map, and any other that of one item. */
function shapeSchema(slot: Leaf, schema: object): object {
  if (slot.shape === "one") return schema;
  if (slot.shape === "map") return { ...schema, ...countSchema(slot, "Properties") };
  return { type: "array", items: schema, ...countSchema(slot, "Items") };
}

/** JSON Schema cannot say "any even number", so it lists the counts of the first few repeats. */
function countSchema(slot: Leaf, unit: "Items" | "Properties"): object {
  const { kind, facts, spec } = slot;
  const arity = unitOf(slot);
  const repeats = kind === "option" || facts.splits || Boolean(spec.multiple);
  const between = (times: number): object => ({
    [`min${unit}`]: arity.min * times,
    ...(arity.max < ANY && { [`max${unit}`]: arity.max * times }),
  });
  if (repeats && arity.min <= 1) return {};
  if (arity.max === ANY || !(repeats && spec.multiple)) return between(1);
  return { anyOf: Array.from({ length: 32 }, (_, i) => between(i + 1)) };
}

function defaultAsJson(slot: Leaf, schema: object, value: unknown): unknown {
  const texts = formatItems(slot, value);
  const { assignment } = slot.type;
  if (assignment === undefined) {
    const items = texts.map((text) => asJson(schema, text));
    return slot.shape === "one" ? items[0] : items;
  }
  const { additionalProperties = {} } = schema as { additionalProperties?: object };
  const pairs = texts.map((text) => text.split(assignment));
  return Object.fromEntries(
    pairs.map(([key, ...rest]) => [key, asJson(additionalProperties, rest.join(assignment))]),
  );
}

/** A value's text as the kind of JSON that its schema asks for. */
function asJson(schema: object, text: string): unknown {
  const { type, enum: choices } = schema as { type?: unknown; enum?: unknown[] };
  if (choices) return choices.find((each) => String(each) === text);
  return type === "string" ? text : (attempt(() => JSON.parse(text)) ?? text);
}
