import fc from "fast-check";
import { decode } from "fast-png";
import { expect, test } from "vitest";
import { imagePlot, imagePng, linePlot } from "#src/io/index";
import { pythonWith } from "../support/optional.js";
import { pythonJson } from "../support/process.js";

const axes = { title: "title", x: { label: "x" }, y: { label: "y" } };
const square = { title: "title", x: { label: "x", range: [0, 8] }, y: { label: "y", range: [0, 8] } };

/** The attributes of each element with a name, as numbers where they are numbers. */
const elements = (svg, name) =>
  [...svg.matchAll(new RegExp(`<${name} ([^>]*)>`, "g"))].map(([, list]) =>
    Object.fromEntries(
      [...list.matchAll(/([\w-]+)="([^"]*)"/g)].map(([, key, text]) => [key, Number.isNaN(+text) ? text : +text]),
    ),
  );

/** The tick labels of the first axis whose labels have this anchor, with exponents after a caret. */
function ticks(svg, anchor) {
  const [axis] = svg.match(new RegExp(`<g text-anchor="${anchor}">[^]*?</g>`));
  return [...axis.matchAll(/<text x="(.*?)" y="(.*?)">(.*)<\/text>/g)].map(([, x, y, text]) => ({
    x: Number(x),
    y: Number(y),
    text: text.replace(/<tspan.*?>(.*)<\/tspan>/, "^$1"),
  }));
}

test("ticks are round numbers, and a point lies at the tick of its value", () => {
  const series = [{ x: [0, 0.3, 0.7], y: [1e-4, 100, 3e3], style: "points" }];
  const svg = linePlot({ ...axes, y: { label: "y", log: true }, series });
  const [across, up] = [ticks(svg, "middle"), ticks(svg, "end")];
  expect(across.map(({ text }) => text).join(" ")).toBe("0.0 0.1 0.2 0.3 0.4 0.5 0.6 0.7");
  expect(up.map(({ text }) => text).join(" ")).toBe("10^−4 10^−3 10^−2 10^−1 10^0 10^1 10^2 10^3");
  const [first, second] = elements(svg, "circle");
  expect([first.cx, second.cx]).toEqual([across[0].x, across[3].x]);
  expect(second.cy - first.cy).toBeCloseTo(up[6].y - up[0].y, 1);
  expect(second.cy).toBeLessThan(first.cy);
});

test("points that cannot be drawn leave gaps, and one that stands alone is a dot", () => {
  const strokes = (series) => {
    const svg = linePlot({ ...axes, y: { label: "y", log: true }, series: [series] });
    const { d } = elements(svg, "path").find(({ fill }) => fill === "none");
    return [d.replace(/[^ML]/g, ""), elements(svg, "circle").length];
  };
  expect(strokes({ x: [1, 2, 3, 4, 5, 6, 7], y: [1, 2, 0, 3, Number.NaN, 4, 5] })).toEqual(["MLML", 1]);
  expect(strokes({ x: [1, 2, 3, 4, 5], y: [1, 2, -1, 3], style: "steps" })).toEqual(["MLLLML", 0]);
});

test("an image has its first pixel at the lower left, a log colour scale, and rings in place", () => {
  const colour = { label: "c", log: true };
  const rings = [{ x: 2, y: 6, radius: 1 }];
  const svg = imagePlot({ ...square, colour, width: 2, height: 2, values: [1, 100, 0, 10], rings });
  const [{ href, x, y, width }] = elements(svg, "image");
  const png = decode(Buffer.from(href.split(",")[1], "base64"));
  const at = (right, top) => png.palette[png.data[right * (png.width - 1) + (1 - top) * png.width * (png.height - 1)]];
  // The ends and the middle of matplotlib's viridis.
  expect([at(0, 0), at(1, 0), at(0, 1), at(1, 1)].map((rgb) => Buffer.from(rgb).toString("hex"))).toEqual([
    "440154",
    "fde725",
    "ffffff",
    "21918c",
  ]);
  expect(elements(svg, "ellipse")).toEqual([{ cx: x + width / 4, cy: y + width / 4, rx: width / 8, ry: width / 8 }]);
});

test("any numbers at all give finite coordinates, and labelled ticks that differ", () => {
  const near = fc
    .tuple(fc.double(), fc.integer({ min: 0, max: 17 }))
    .map(([x, digits]) => [x, x * (1 + 10 ** -digits)]);
  const lists = fc.oneof(fc.array(fc.double(), { maxLength: 3 }), near, fc.constantFrom([], [0, 0], [7, 7]));
  const property = fc.property(lists, fc.boolean(), (values, log) => {
    const axis = { label: "", log };
    const line = linePlot({ title: "", x: axis, y: axis, series: [{ x: values, y: values }] });
    const image = imagePlot({ ...square, colour: axis, width: values.length, height: 1, values });
    expect((line + image).replace(/base64,[^"]*/g, "")).not.toMatch(/NaN|Infinity|undefined|\d\.\d{3,}"/);
    const labels = ticks(line, "end").map(({ text }) => text);
    expect(labels.length).toBeGreaterThan(0);
    expect(new Set(labels).size).toBe(labels.length);
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

test("arrays of the wrong length are refused", () => {
  expect(() => linePlot({ ...axes, series: [{ x: [1, 2], y: [1, 2], style: "steps" }] })).toThrow("needs 3 of x");
  expect(() => imagePlot({ ...square, colour: axes.x, width: 2, height: 2, values: [1] })).toThrow("2 by 2");
});

const python = pythonWith("xml");

test.skipIf(!python)("text stays text for an XML parser", async () => {
  const label = `</text><script>"a" & 'b' ]]> ρ 🌌\u0001`;
  const axis = { label, range: [0, 1] };
  const pictures = [
    linePlot({ title: label, x: axis, y: axis, series: [{ x: [], y: [], label }] }),
    imagePlot({ title: label, x: axis, y: axis, colour: axis, width: 1, height: 1, values: [1] }),
  ];
  const script = `
import json, sys, xml.etree.ElementTree as xml
print(json.dumps([[text for text in xml.fromstring(svg).itertext() if "script" in text] for svg in sys.argv[1:]]))`;
  expect(await pythonJson(python, script, ...pictures)).toEqual(
    Array(2).fill(Array(5).fill(label.replace("\u0001", "\ufffd"))),
  );
});

test("error bars are inside the frame, reach its foot from zero on a log axis, and go with their points", () => {
  const bars = [
    [1, 0, 0],
    [1000, 100, 100],
  ];
  const series = [{ x: [1, 2, 3], y: [10, 10, 0], style: "points", bars }];
  const svg = linePlot({ title: "", x: { label: "" }, y: { label: "", log: true }, series });
  const ends = [...svg.matchAll(/M[\d.]+ ([\d.]+)V([\d.]+)/g)].map(([, low, high]) => [Number(low), Number(high)]);
  // The frame runs from 44 down to 424, and holds three decades with a margin of a twentieth at each end.
  const pixel = (decades) => expect.closeTo(424 - (380 * (decades + 0.15)) / 3.3, 1);
  expect(ends).toEqual([
    [pixel(0), pixel(3)],
    [424, pixel(2)],
  ]);
});

test("a PNG keeps a title that Latin-1 cannot spell", () => {
  const title = "T in °C at Ω = 1\0";
  const png = imagePng({ ...square, title, colour: { label: "T" }, width: 1, height: 1, values: [1] });
  expect(decode(png, { checkCrc: true }).text.Title).toBe("T in °C at \\u03a9 = 1\\u0000");
});
