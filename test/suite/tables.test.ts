import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { formatTable, overlayPlot, readTable, typesetFormula, withUnit } from "#src/io/index";
import { gatherTables, removeGathered, requireKnownFormat } from "#src/suite/gather";
import { readMembers, requireOwnSpectra } from "#src/suite/index";
import { project, scratchFolder } from "../support/process.js";

function fileWith(text: string, name = "table.txt"): string {
  const path = join(scratchFolder(), name);
  writeFileSync(path, text);
  return path;
}

describe("a table of members", () => {
  test("is parted by spaces or commas, and may quote several values", () => {
    const members = readMembers(fileWith('# sizes\nic.seed, amr.n_cell\n\n1, "8 8 8"  # small\r\n2 "16 16 16"\n'));
    expect(members).toEqual([
      { name: "member-001", parameters: { "ic.seed": "1", "amr.n_cell": "8 8 8" } },
      { name: "member-002", parameters: { "ic.seed": "2", "amr.n_cell": "16 16 16" } },
    ]);
  });

  test.each(['\uFEFF"name","x",,\r\n"a",0.7,,\r\n,,,\r\n', "name;x\na;0.7\n;\n"])(
    "may be a spreadsheet's: %j",
    (text) => {
      expect(readMembers(fileWith(text))).toEqual([{ name: "a", parameters: { x: "0.7" } }]);
    },
  );

  test("may vary the cosmology only with the spectrum's table", () => {
    const deck = fileWith("ic.spectrum_file = one\nnyx.comoving_OmM = om\nom = 0.3\n");
    const check =
      (table: string, ...overrides: string[]) =>
      () =>
        requireOwnSpectra(readMembers(fileWith(table)), deck, overrides);
    expect(check("om\n0.3\n0.31\n")).toThrow("member-001 and member-002 differ in nyx.comoving_OmM");
    expect(check("om\n0.3\n0.31\n", "ic.allow_spectrum_mismatch=1")).not.toThrow();
    expect(check("om ic.spectrum_file\n0.3 one\n0.31 two\n0.30 one\n")).not.toThrow();
  });

  test.each([
    ["name;x\na;0,7\n", ":2: semicolons part this row's cells, so write decimals with a point"],
    ["ic.seed\n", "needs a line of deck keys, and a row for each member"],
    ["1 2\n3 4\n", ':1: the first line names deck keys, such as ic.seed, and "1" is none'],
    ["a a\n1 2\n", "there are two columns a"],
    ["a b\n1 2\n1 2 3\n", ":3: this row has 3 values for 2 columns"],
    ["a,b\n1,,2\n", "a cell is empty"],
    ['a\n"1 2\n', "a quote is not closed"],
    ["name a\n../up 1\n", '"../up" cannot name a member\'s folder'],
    ["name a\np1d.ecsv 1\n", "cannot name a member's folder"],
    ["name a\nx 1\nX 2\n", "there are two members named X; case is ignored"],
  ])("%j is refused", (text, message) => {
    expect(() => readMembers(fileWith(text))).toThrow(message);
  });
});

test("a suite's folder of format 1 is gathered, and a later one refused", () => {
  const folder = scratchFolder();
  cpSync(project("test/fixtures/suite-format-1"), folder, { recursive: true });
  requireKnownFormat(folder);
  const members = ["one", "two"].map((name, n) => ({ name, parameters: { "ic.seed": `${n + 1}`, scale: "a" } }));
  const [path] = gatherTables(folder, members, members.slice(0, 1));
  const { columns, meta } = readTable(path);
  expect(Object.keys(columns).slice(0, 4)).toEqual(["member", "ic.seed", "deck.scale", "redshift"]);
  expect(columns.power).toEqual(readTable(join(folder, "one/analysis/p1d/p1d.ecsv")).columns.power);
  expect(meta).toMatchObject({ missingMembers: ["two"], h: 0.675 });
  cpSync(path, join(folder, "copy.ecsv"));
  removeGathered(folder);
  expect(
    readdirSync(folder)
      .filter((name) => name.endsWith(".ecsv"))
      .sort(),
  ).toEqual(["copy.ecsv", "suite.ecsv"]);
  writeFileSync(join(folder, "suite.ecsv"), formatTable({ columns: {}, meta: { suite_format: 2 } }));
  expect(() => requireKnownFormat(folder)).toThrow("this is format 2");
});

test("units and formulas are typeset, and names are left alone", () => {
  const units = ["solMass / Mpc3", "1 / cm3", "1 / (cm2 Mpc)", "km2 s-2", "Mpc3 / h3", "1e10 solMass"];
  expect(units.map((unit) => withUnit("rho2", unit))).toEqual(
    ["M☉/Mpc³", "cm⁻³", "cm⁻² Mpc⁻¹", "km² s⁻²", "Mpc³/h³", "1e10 M☉"].map((unit) => `rho2 [${unit}]`),
  );
  expect(typesetFormula("k^3 P / (2 pi^2)")).toBe("k³ P / (2 π²)");
});

describe("an overlay", () => {
  const tableIn = (unit: string) =>
    fileWith(
      formatTable({
        columns: {
          member: ["a<", "a<", "b", "b", "b", "b"],
          redshift: [3, 3, 2.99999, 2.99999, 4, 4],
          k: { values: [1, 100, 1, 100, 1, 100], unit },
          power: { values: [5, 2, 4, 3, 9, 9], unit: "Mpc3" },
        },
      }),
      "run.ecsv",
    );
  const overlay = { tables: [tableIn("1 / Mpc")], x: "k", y: "power", where: ["redshift=3"], by: ["member"] };
  const curvesIn = (svg: string) =>
    [...svg.matchAll(/d="M([\d.]+) ([\d.]+)L([\d.]+) ([\d.]+)"/g)].map((found) => found.slice(1).map(Number));

  test("has a curve for each member, and the user's points on the same axes", () => {
    const svg = overlayPlot({ ...overlay, data: [fileWith("z power k\n3 3.5 10\n4 1 10\n", "survey.txt")] });
    const [a, b] = curvesIn(svg);
    expect((b[1] - a[1]) / (a[3] - a[1])).toBeCloseTo(1 / 3, 3);
    // One point, and its sample in the legend. It is halfway along curve b, since x is logarithmic.
    const points = [...svg.matchAll(/cx="([\d.]+)" cy="([\d.]+)"/g)];
    expect(points).toHaveLength(2);
    expect(Number(points[0][1])).toBeCloseTo((b[0] + b[2]) / 2, 1);
    expect(Number(points[0][2])).toBeCloseTo((b[1] + b[3]) / 2, 1);
    for (const text of ["k [Mpc⁻¹]", "P [Mpc³]", "a&#60;", "survey.txt", "z = 3"]) expect(svg).toContain(`>${text}<`);
  });

  test.each([
    [{ y: "powr" }, 'has no column "powr"'],
    [{ where: ["redshift=7"] }, "has no row with redshift=7"],
    [{ tables: [...overlay.tables, tableIn("s / km")] }, "has k [s/km] and P [Mpc³], but"],
    [{ data: [fileWith("1 2 3 4\n")] }, "needs columns titled k and power"],
    [{ data: [fileWith("z k P\n3 1 2\n")] }, "needs columns titled k and power"],
  ])("is refused in case %#", (change, message) => {
    expect(() => overlayPlot({ ...overlay, ...change })).toThrow(message);
  });
});
