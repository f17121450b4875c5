/** Letters for PNG, drawn with a round pen. A font from the system would give other pixels on another machine. */
import { SUPERSCRIPTS } from "./label.ts";

/**
 * Strokes are parted by spaces. A point is two hexadecimal digits, x and then y: descenders end at 0, the baseline is 3,
 * small letters reach a, and capitals d. A point after ~ is the control point of a quadratic Bezier curve, which ends halfway to the next such point.
 */
const BOWL_RIGHT = "07~0a~5a~53~0306";
const BOWL_LEFT = "57~5a~0a~03~5356";
const CAPITAL_O = "08~03~73~7d~0d08";

// biome-ignore format: a line for each group of letters
const STROKES: Readonly<Record<string, string>> = {
  0: "08~03~53~5d~0d08", 1: "1b3d33 1353", 2: "0b~0d~5d~590353", 3: "0c~1d~5d~5828~58~53~1304", 4: "434d0656",
  5: "5d1d09~2a~59~53~1304", 6: "4d~0d07~03~53~59~1907", 7: "0d5d23", 8: "28~08~0d~5d~5838 28~08~03~53~583828",
  9: "13~5359~5d~0d~07~4759",
  A: "033d63 1656", B: "030d3d~6d~6838 0838~68~633303", C: "6c~5d~0d~03~5364", D: "030d2d~6d~632303",
  E: "5d0d0353 0848", F: "5d0d03 0848", G: "6c~5d~0d~03~53646838", H: "030d 636d 0868", I: "030d", J: "3d36~33~1304",
  K: "030d 5d07 2953", L: "0d0353", M: "030d468d83", N: "030d636d", O: CAPITAL_O, P: "030d3d~6d~673707",
  Q: `${CAPITAL_O} 4572`, R: "030d3d~6d~683808 3863", S: "6c~5d~0d~08~68~63~1304", T: "0d6d 3d33",
  U: "0d07~03~63676d", V: "0d336d", W: "0d234b638d", X: "036d 0d63", Y: "0d386d 3833", Z: "0d6d0363",
  a: "1a3a~5a5853 57~07~03~4355", b: `0d03 ${BOWL_RIGHT}`, c: "59~4a~0a~03~4354", d: `5d53 ${BOWL_LEFT}`,
  e: "0757~5a~0a~03~4354", f: "3d~1d1b13 0a3a", g: `5a53~502010 ${BOWL_LEFT}`, h: "0d03 07~0a~5a5753",
  i: "0a03 0d0d", j: "2a22~2000 2d2d", k: "0d03 4a06 1743", l: "0d03", m: "0a03 08~0a~4a4843 48~4a~8a8883",
  n: "0a03 07~0a~5a5753", o: "07~03~53~5a~0a07", p: `0a00 ${BOWL_RIGHT}`, q: `5a50 ${BOWL_LEFT}`, r: "0a03 07~0a3a",
  s: "59~4a~0a~07~56~53~1304", t: "1c15~1333 0a3a", u: "0a06~03~5356 5a53", v: "0a336a", w: "0a2349638a",
  x: "035a 0a53", y: "0a33 6a32~2000", z: "0a5a0353",
  " ": "", "!": "0d06 0303", '"': "0d0a 2d2a", "#": "133d 436d 0a7a 0666", $: "5b~4c~0c~08~58~54~1405 3e32",
  "%": "138d 0b~0d~3d~39~090b 65~67~97~93~6365", "&": "73~18~0d~5d~4a~07~03~6378", "'": "0d0a", "(": "2e~0a~0521",
  ")": "0e~2a~2501", "*": "2d28 0c49 094c", "+": "0767 3a34", ",": "1401", "-": "0737", ".": "0304", "/": "024d",
  ":": "0304 090a", ";": "1401 191a", "<": "6a0764", "=": "0969 0666", ">": "0a6704", "?": "0c~1d~5d~59~2826 2323",
  "@": "68~6a~3a~35~65686a66~65~95~9d~0d~0161", "[": "2e0e0121", "\\": "0d42", "]": "0e2e2101", "^": "093d69",
  _: "0151", "`": "0d2b", "{": "3e~1e~2808~28~1131", "|": "0e00", "}": "0e~2e~1838~18~2101", "~": "07~2a~4568",
  "\u2212": "0868", "\u00d7": "0a55 055a",
  "⁻": "0b3b", "☉": "04~01~61~67~0704 3434", "Å": "033b63 1656 2d~2b~4b~4e~2e2d",
};

/** For any other character. */
const MISSING = "030d5d5303";

/** The size of text at which a step of the grid is one pixel. */
const GRID_SIZE = 13;
const BASELINE = 3;
const GRID_HEIGHT = 15;
const SPACING = 2.6;

type Point = readonly [number, number];

/** How much of each pixel is ink, from 0 to 1, by rows from the top. */
export interface Glyph {
  readonly ink: Float64Array;
  readonly width: number;
  readonly height: number;
  /** The row just below the baseline. The first column lies one pixel left of the pen. */
  readonly baseline: number;
  readonly advance: number;
}

const between = (a: Point, b: Point, t: number): Point => [a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1])];

function polylineOf(stroke: string): Point[] {
  const nodes = [...stroke.matchAll(/(~?)(.)(.)/g)].map(([, control, x, y]) => ({
    pulls: control !== "",
    at: [Number.parseInt(x, 16), Number.parseInt(y, 16)] as Point,
  }));
  return nodes.flatMap(({ pulls, at }, n) => {
    if (!pulls) return [at];
    const [from, to] = [nodes[n - 1], nodes[n + 1]].map((next) => (next.pulls ? between(at, next.at, 0.5) : next.at));
    return [0.25, 0.5, 0.75, 1].map((t) => between(between(from, at, t), between(at, to, t), t));
  });
}

function distanceTo(x: number, y: number, from: Point, to: Point): number {
  const dx = to[0] - from[0];
  const dy = to[1] - from[1];
  const px = x - from[0];
  const py = y - from[1];
  const t = Math.min(Math.max((px * dx + py * dy) / (dx * dx + dy * dy || 1), 0), 1);
  return Math.sqrt((px - t * dx) * (px - t * dx) + (py - t * dy) * (py - t * dy));
}

/** A superscript is its digit, smaller and raised. */
function linesOf(character: string): Point[][] {
  const digit = SUPERSCRIPTS.indexOf(character);
  if (digit < 0) return (STROKES[character] ?? MISSING).split(" ").map(polylineOf);
  return linesOf(String(digit)).map((line) => line.map(([x, y]): Point => [0.7 * x, 8 + 0.6 * (y - BASELINE)]));
}

function drawn(character: string, size: number): Glyph {
  const scale = size / GRID_SIZE;
  const lines = linesOf(character);
  const extent = Math.max(character === " " ? 1.5 : 0, ...lines.flat().map(([x]) => x));
  const width = Math.ceil(extent * scale) + 3;
  const height = Math.ceil(GRID_HEIGHT * scale) + 3;
  const foot = Math.ceil((GRID_HEIGHT - BASELINE) * scale);
  const ink = new Float64Array(width * height);
  const reach = 0.5 + 0.56 * scale;
  for (const line of lines) {
    const points = line.map(([x, y]): Point => [1 + x * scale, foot - (y - BASELINE) * scale]);
    for (let n = 1; n < points.length; n++) {
      const from = points[n - 1];
      const to = points[n];
      const first = (axis: number): number => Math.max(0, Math.floor(Math.min(from[axis], to[axis]) - 1));
      const last = (axis: number): number => Math.ceil(Math.max(from[axis], to[axis]) + 1);
      for (let y = first(1); y <= Math.min(last(1), height - 1); y++) {
        for (let x = first(0); x <= Math.min(last(0), width - 1); x++)
          ink[x + width * y] = Math.max(ink[x + width * y], Math.min(1, reach - distanceTo(x, y, from, to)));
      }
    }
  }
  return { ink, width, height, baseline: foot + 1, advance: Math.round((extent + SPACING) * scale) };
}

const glyphs = new Map<string, Glyph>();

/** Sizes are rounded down to whole pixels. */
export function glyphOf(given: string, size: number): Glyph {
  const character = Object.hasOwn(STROKES, given) || SUPERSCRIPTS.includes(given) ? given : "\ufffd";
  const whole = Math.max(1, Math.floor(size));
  const key = `${character}${whole}`;
  if (!glyphs.has(key)) glyphs.set(key, drawn(character, whole));
  return glyphs.get(key) as Glyph;
}
