import { isUtf8 } from "node:buffer";
import { isAbsolute } from "node:path";
import { Box, type IntVect, perAxis } from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import { CUT_SHORT, InputFile } from "../binary-file.ts";
import { excerpt, parseReal } from "../text.ts";

const LONGEST_LINE = 1 << 20;

/** Leaves room for ghost cells and periodic images in 32 bits. */
const GREATEST_INDEX = 2 ** 30;

const VECTOR = String.raw`\((-?\d+(?:,-?\d+){0,2})\)`;
const BOX = new RegExp(String.raw`\(${VECTOR} ?${VECTOR}(?: ?${VECTOR})?\)`, "g");

/** `1,2` is (1, 2, 0): the axes that a 1-D or 2-D file lacks are one cell thick. */
export function parseVector(text: string): IntVect {
  const parts = text.split(",");
  return perAxis((axis) => Number(parts[axis] ?? 0) + 0);
}

/** The boxes in a line, each written `((lo) (hi) (type))`. */
export function parseBoxes(line: string): Box[] {
  return [...line.matchAll(BOX)].map(
    ([, lo, hi, type = "0"]) => new Box(parseVector(lo), parseVector(hi), parseVector(type)),
  );
}

/** A name that is reserved, or that came earlier, gets its position appended. */
export function distinctNames(names: readonly string[], reserved: readonly string[] = []): string[] {
  const taken = new Set(reserved);
  return names.map((name, position) => {
    let free = name;
    while (taken.has(free)) free += `_${position}`;
    taken.add(free);
    return free;
  });
}

/**
 * One of AMReX's text headers, a line at a time. Lists grow only as their lines are read, so a count that claims more
 * than the file holds allocates nothing. Each method's `what` completes "expected ...".
 */
export class HeaderReader {
  readonly file: InputFile;
  #pending: Buffer = Buffer.alloc(0);
  #position = 0;
  #number = 0;
  #line = "";

  private constructor(file: InputFile) {
    this.file = file;
  }

  static read<Result>(path: string, what: string, work: (reader: HeaderReader) => Result): Result {
    return InputFile.with(path, what, (file) => work(new HeaderReader(file)));
  }

  /** A last line without its line break has been cut short, perhaps within a number. */
  line(what: string): string {
    this.#number++;
    const end = this.#endOfLine();
    if (end < 0 && this.#pending.length > LONGEST_LINE) throw this.error(`expected ${what}, not a line of over 1 MiB`);
    if (end < 0) throw this.error(`the file ends early, and lacks ${what}; ${CUT_SHORT}`);
    const bytes = this.#pending.subarray(0, end);
    this.#pending = this.#pending.subarray(end + 1);
    this.#line = bytes.toString(isUtf8(bytes) ? "utf8" : "latin1").trimEnd();
    return this.#line;
  }

  /** The next line, which is left to be read. Undefined if there is no whole one. */
  peek(): string | undefined {
    const end = this.#endOfLine();
    return end < 0 ? undefined : this.#pending.toString("latin1", 0, end).trimEnd();
  }

  /** Reads on until a line break is pending, and gives its place, or -1. */
  #endOfLine(): number {
    let end = this.#pending.indexOf(10);
    for (; end < 0 && this.#pending.length <= LONGEST_LINE; end = this.#pending.indexOf(10)) {
      const more = this.file.peek(this.#position, 1 << 16);
      if (more.length === 0) break;
      this.#position += more.length;
      this.#pending = Buffer.concat([this.#pending, more]);
    }
    return end;
  }

  /** The groups of a pattern that the next line must match. */
  match(what: string, pattern: RegExp): string[] {
    const groups = pattern.exec(this.line(what));
    if (!groups) throw this.unexpected(what);
    return groups.slice(1);
  }

  /** The first numbers of the next line. */
  reals(what: string, count: number): number[] {
    const numbers = this.line(what).trimStart().split(/\s+/, count).map(parseReal);
    if (numbers.length < count || numbers.includes(undefined)) throw this.unexpected(what);
    return numbers as number[];
  }

  /** Whole numbers from 0 up. */
  counts(what: string, count: number): number[] {
    const numbers = this.reals(what, count);
    if (!numbers.every((number) => Number.isSafeInteger(number) && number >= 0)) throw this.unexpected(what);
    return numbers;
  }

  count(what: string, least = 0, most = Number.MAX_SAFE_INTEGER): number {
    const [number] = this.counts(what, 1);
    if (number > most) throw this.unexpected(`${what}, at most ${most}`);
    if (number < least) throw this.unexpected(`${what}, at least ${least}`);
    return number;
  }

  boxes(what: string, count: number): Box[] {
    const boxes = parseBoxes(this.line(what)).slice(0, count);
    const isValid = (box: Box): boolean =>
      !box.isEmpty && [...box.lo, ...box.hi].every((index) => Math.abs(index) <= GREATEST_INDEX);
    if (boxes.length < count || !boxes.every(isValid)) throw this.unexpected(what);
    return boxes;
  }

  /** The number of dimensions of the box that was just read. */
  get dimensions(): number {
    return this.#line.split(")", 1)[0].split(",").length;
  }

  /** So many items, read one after another. */
  list<Item>(count: number, read: (index: number) => Item): Item[] {
    const items: Item[] = [];
    while (items.length < count) items.push(read(items.length));
    return items;
  }

  /** A header may only name files in its own folder, or below. */
  localPath(path: string): string {
    if (/^\P{Cc}{1,1024}$/u.test(path) && !isAbsolute(path) && !path.split(/[\\/]/).includes("..")) return path;
    throw this.unexpected("a path inside the folder");
  }

  unexpected(what: string): InputError {
    return this.error(`expected ${what}, not "${excerpt(this.#line)}"`);
  }

  error(problem: string): InputError {
    return new InputError(`${this.file.path}:${this.#number}: ${problem}`);
  }
}
