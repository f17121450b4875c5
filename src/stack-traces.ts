/** Reading stack traces: where the user's code is in one, and where ours is in the source. */
import { readFileSync } from "node:fs";
import { SourceMap } from "node:module";
import { isAbsolute, join, relative } from "node:path";
import { fileURLToPath } from "node:url";

const DIST = new URL("../", import.meta.url);

/** A place in one of the build's bundles, under the name that scripts/load.cjs gives it. */
const BUNDLED_PLACE = /boxcar-amr\/dist\/(\w+\.cjs):(\d+):(\d+)/g;

const maps = new Map<string, SourceMap>();

/** Where a place in a bundle came from. Lines and columns count from 0. */
export function sourceOf(
  bundle: string,
  line: number,
  column: number,
): { url: URL; line: number; column: number } | undefined {
  const map = maps.get(bundle) ?? new SourceMap(JSON.parse(readFileSync(new URL(`${bundle}.map`, DIST), "utf8")));
  maps.set(bundle, map);
  const entry = map.findEntry(line, column);
  // What the build itself wrote has no file.
  if (!("originalSource" in entry && entry.originalSource?.startsWith("../"))) return undefined;
  return { url: new URL(entry.originalSource, DIST), line: entry.originalLine, column: entry.originalColumn };
}

/** The same trace, naming the source. Node could do this itself, but would read the source maps at every start. */
export function inSource(trace: string): string {
  return trace.replace(BUNDLED_PLACE, (place, bundle: string, line: string, column: string) => {
    const source = sourceOf(bundle, Number(line) - 1, Number(column) - 1);
    return source ? `${fileURLToPath(source.url)}:${source.line + 1}:${source.column + 1}` : place;
  });
}

interface Frame {
  /** Such as "MultiFab.max". */
  readonly name: string;
  readonly file: string;
  readonly line: string;
}

/** "at NAME (FILE:LINE:COLUMN)", or "at FILE:LINE:COLUMN". */
const FRAME = /^ +at (?:async )?(?:(.*?) \()?(.*):(\d+):\d+\)?$/gm;

const pathOf = (file: string): string => (file.startsWith("file://") ? fileURLToPath(file) : file);

function framesOf(trace: string): Frame[] {
  return [...trace.matchAll(FRAME)].map(([, name = "", file, line]) => ({
    // The bundler puts an underscore before the name of a class that refers to itself.
    name: name.replace(/^_(?=[A-Z])/, ""),
    file: pathOf(file),
    line,
  }));
}

const PACKAGE = fileURLToPath(new URL("..", DIST));
const OUR_FOLDERS = ["analysis", "apps", "bin", "clients", "dist", "exports", "src"].map((name) =>
  join(PACKAGE, name, "/"),
);

/** Not Node's, a library's or ours. The package's examples count as the user's. */
export function isUsersFile(file: string): boolean {
  if (!isAbsolute(file) || OUR_FOLDERS.some((folder) => file.startsWith(folder))) return false;
  return !file.replace(PACKAGE, "/").includes("/node_modules/");
}

const isUsers = ({ file }: Frame): boolean => isUsersFile(file);

export function placeOf({ file, line }: Pick<Frame, "file" | "line">): string {
  const path = relative(".", file);
  return `${path.startsWith("..") ? file : path}:${line}`;
}

/** The file and line of the user's code that is nearest the top of a trace. */
export function usersPlaceIn(trace: string): string | undefined {
  const frame = framesOf(trace).find(isUsers);
  return frame && placeOf(frame);
}

/** For a trace from inside a communicator: what the user's code called, and from where. */
export function callIn(trace: string): string {
  const frames = framesOf(trace);
  const user = frames.findIndex(isUsers);
  const ours = frames.slice(0, user < 0 ? undefined : user).filter(({ name }) => /^[A-Za-z]\w*(\.\w+)?$/.test(name));
  if (user >= 0) return `${ours.at(-1)?.name.replace("Object.", "") ?? "a call"} at ${placeOf(frames[user])}`;
  const caller = ours.find(({ name }) => !/^(Mailbox|Communicator|Object)\./.test(name));
  return `past your code, in Boxcar's ${caller?.name ?? "own"}`;
}

/** Enough to reach the user's code through one of our functions and its helpers. */
const NEAR_FRAMES = 5;

/** By a place in the code that runs, what `callIn` says of a call from there. Nothing, if it is not the user's. */
const callsByPlace = new Map<string, string | undefined>();

/**
 * `callIn` for the present call of a function, if the user's code made it, or one of ours that it has just called.
 * A trace is slow to turn into text, so that is done once for each place.
 */
export function usersCallTo(callee: CallableFunction): string | undefined {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  Error.prepareStackTrace = (_, sites) => sites;
  Error.stackTraceLimit = NEAR_FRAMES;
  Error.captureStackTrace(holder, callee);
  const sites = holder.stack ?? [];
  Error.prepareStackTrace = prepareStackTrace;
  Error.stackTraceLimit = stackTraceLimit;
  for (const site of sites) {
    const file = site.getFileName() ?? "";
    if (file.startsWith("boxcar-amr/")) continue;
    const place = `${file}:${site.getPosition()}`;
    if (!callsByPlace.has(place))
      callsByPlace.set(place, isUsersFile(pathOf(file)) ? callIn(new Error().stack ?? "") : undefined);
    if (callsByPlace.get(place)) return callsByPlace.get(place);
  }
  return undefined;
}

const RANK_PREFIX = /^\[rank (\d+)\] /;

/** Puts the rank that threw an error before its trace, unless one is there. It then goes wherever the trace does. */
export const onRank = (rank: number, trace: string): string =>
  RANK_PREFIX.test(trace) ? trace : `[rank ${rank}] ${trace}`;

/** Such as "thrown on rank 1 at heat.ts:12". Undefined for an error that we raised on purpose, whose message says all. */
export function originOf(trace: string): string | undefined {
  const [prefix, rank] = RANK_PREFIX.exec(trace) ?? [];
  if (prefix === undefined) return undefined;
  const kind = /^\w*/.exec(trace.slice(prefix.length))?.[0] as string;
  const frames = framesOf(trace);
  const thrown = `thrown on rank ${rank}`;
  if (frames.length === 0) return thrown;
  if (/^(Input|Simulation|Abandoned|Mismatch|Deadlock)Error$/.test(kind) && !isUsers(frames[0])) return undefined;
  const place = usersPlaceIn(trace);
  if (place) return `${thrown} at ${place}`;
  if (kind === "Error") return undefined;
  const ours = framesOf(inSource(trace)).find(({ file }) => isAbsolute(file));
  return ours ? `${thrown} in Boxcar, at ${relative(PACKAGE, ours.file)}:${ours.line}` : thrown;
}

/** An error's message as a user sees it: with where it was thrown, or with the whole trace if that was asked for. */
export function withTrace(message: string, trace: string | undefined, isVerbose: boolean): string {
  if (trace === undefined) return message;
  if (isVerbose) return `${message}\n${inSource(trace)}`;
  const origin = originOf(trace);
  return origin ? `${message}\n  ${origin}` : message;
}
