// What the cards draw and say, on one folder of `boxcar analyze` whose inputs are made for the purpose.
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { project, scratchFolder } from "../../support/process.js";
import { runIn, words } from "../../support/runs.js";
import { writeCube } from "./arrays.js";
import { card, executable, open, page, pixelsOf, press, useBrowser } from "./browser.js";

const INPUTS = {
  "narrow/f.npy": (i: number) => 100 + i / 15,
  "signed/f.npy": (i: number) => i - 3.5,
  "spike/f.npy": (i: number, j: number, k: number) =>
    i === 3 && j === 3 && k === 3 ? 1000 : 1 + (i + j / 16 + k / 256) / 16,
};

const LONG_NAME = "temperature_of_dense_gas";

const TASKS = `analysis.tasks=slice logarithm pdf mass-function spectrum contour fragments ${LONG_NAME}
  analysis.logarithm.type=slice analysis.logarithm.scale=log analysis.pdf.bins=100 analysis.spectrum.contrast=0
  analysis.mass-function.absolute=1 analysis.mass-function.boundary=500 analysis.contour.isovalue=500
  analysis.fragments.absolute=1 analysis.fragments.threshold=100.5 analysis.${LONG_NAME}.type=projection`;

/** The light theme's colour for data. */
const isData = ([red, green, blue, alpha]: number[]) => alpha > 100 && blue > red + 120 && blue > green + 60;

describe.skipIf(!executable)("in Chromium", () => {
  let out: string;

  useBrowser();
  beforeAll(async () => {
    const cwd = scratchFolder();
    for (const [name, valueAt] of Object.entries(INPUTS)) writeCube(join(cwd, "data", name), valueAt);
    const inputs = Object.keys(INPUTS).map((name) => join("data", name));
    const run = await runIn(["analyze", ...inputs, ...words(TASKS.replaceAll("\n", " ")), "--cell-size", "0.5"], {
      cwd,
    });
    expect(run.status, run.stderr).toBe(0);
    out = run.out;
  });

  const untilShown = (input: string) =>
    expect.poll(() => page.locator(".moment", { hasText: input }).count(), { timeout: 60_000 }).toBe(8);

  async function choose(input: keyof typeof INPUTS) {
    await page.getByRole("slider", { name: "Step" }).fill(`${Object.keys(INPUTS).indexOf(input)}`);
    await untilShown(input);
  }

  async function openAt(input: keyof typeof INPUTS) {
    await open(out);
    await untilShown("spike/f.npy");
    await choose(input);
  }

  const plotOf = (name: string) => pixelsOf(card(name).locator(".stage canvas"));
  const ticksOf = (name: string) => card(name).locator(".ticks span").allTextContents();

  /** The rectangle of a plot's data, on the page and within its canvas. */
  async function areaOf(name: string) {
    await card(name).scrollIntoViewIfNeeded();
    const area = await card(name).locator(".u-over").boundingBox();
    const canvas = await card(name).locator(".stage canvas").boundingBox();
    return { ...area, left: Math.round(area.x - canvas.x), top: Math.round(area.y - canvas.y) };
  }

  async function drag(name: string, from: number, to: number) {
    const { x, y, width, height } = await areaOf(name);
    await page.mouse.move(x + from * width, y + from * height);
    await page.mouse.down();
    await page.mouse.move(x + to * width, y + to * height, { steps: 3 });
    await page.mouse.up();
  }

  test("a bin with no neighbours is drawn, and so is its interval", async () => {
    await openAt("spike/f.npy");
    // The bins from 1 to 2 are the first tenth of the axis, and the spike is in the last of the hundred.
    const { left, width } = await areaOf("pdf");
    const tail = (await plotOf("pdf")).where(isData).filter(([x]: number[]) => x > left + width / 2);
    expect(tail.length).toBeGreaterThan(8);
    for (const [x] of tail) expect((x - left) / width).toBeCloseTo(1.04 / 1.08, 1.5);

    // One halo has an interval from 0.173 to 3.30 times its abundance, and the axis is made to hold just that.
    const area = await areaOf("mass-function");
    const heights = (await plotOf("mass-function")).where(isData).map(([, y]: number[]) => y);
    expect((Math.max(...heights) - Math.min(...heights)) / area.height).toBeCloseTo(1 / 1.08, 1.5);
  });

  test("curves in cgs units are drawn", async () => {
    const cwd = scratchFolder();
    writeCube(join(cwd, "gas.npy"), (i: number, j: number, k: number) => 1e-30 * (1 + i * i + j * k));
    const run = await runIn(words("analyze gas.npy analysis.tasks=pdf spectrum --cell-size 1e23"), { cwd });
    await open(run.out);
    for (const name of ["pdf", "spectrum"]) {
      const { width } = await areaOf(name);
      const across = (await plotOf(name)).where(isData).map(([x]: number[]) => x);
      expect((Math.max(...across) - Math.min(...across)) / width, name).toBeCloseTo(1 / 1.08, 1);
    }
  });

  test("the redshift is not called z, as an axis is", async () => {
    const line = "amr.n_cell=8 8 8 max_step=0 analysis.tasks=slice";
    const run = await runIn(["run", project("test/run/programs/lya.inputs"), ...words(line)]);
    await open(run.out);
    await card("slice").getByText("in the plane z = 4 Mpc").waitFor();
    expect(await card("slice").locator(".moment").textContent()).toBe("step 0 · redshift 6");
    expect((await page.locator("body").innerText()).match(/z =/g)).toHaveLength(1);
  });

  test("a contour is drawn in its domain", async () => {
    await openAt("spike/f.npy");
    await card("contour").getByText("domain 8 × 8 × 8").waitFor();
    const { where } = await plotOf("contour");
    const spanOf = (places: number[][]) => Math.max(...places.map(([x]) => x)) - Math.min(...places.map(([x]) => x));
    const surface = spanOf(where(([red, green, , alpha]: number[]) => alpha === 255 && green > red + 30));
    const outline = spanOf(where(([, , , alpha]: number[]) => alpha > 0));
    // The surface is one cell across, and the domain's diagonal about 16 times the root of 2.
    expect(surface / outline).toBeGreaterThan(1 / 40);
    expect(surface / outline).toBeLessThan(1 / 12);
  });

  test("a log slice leaves negative values blank, and says so", async () => {
    await openAt("signed/f.npy");
    await card("logarithm").getByText("Blank: 64 pixels with no positive value").waitFor();
    const { left, top, width, height } = await areaOf("logarithm");
    const { at } = await plotOf("logarithm");
    const alphaOf = (i: number) => at(Math.round(left + ((i + 0.5) / 16) * width), Math.round(top + height / 2))[3];
    expect([0, 3, 4, 15].map(alphaOf)).toEqual([0, 0, 255, 255]);
  });

  test("cards name their field and their input, and ticks have the digits that they need", async () => {
    await openAt("narrow/f.npy");
    expect(await card("spectrum").locator(".caption").textContent()).toBe("Power spectrum of value");
    expect(await card("spectrum").locator(".moment").textContent()).toMatch(/^narrow\/f.npy · step 0/);
    expect(await page.locator(".step").textContent()).toBe("step 0 · narrow/f.npy");
    expect(await ticksOf("slice")).toEqual(["100", "100.25", "100.5", "100.75", "101"]);
  });

  test("a saved file has a name of its own for each task and step", async () => {
    await openAt("narrow/f.npy");
    const saved = async (name: string) => {
      const download = page.waitForEvent("download");
      await card(name).getByText("Save").click();
      return (await download).suggestedFilename();
    };
    expect([await saved("slice"), await saved("logarithm")]).toEqual(["slice-00000.npy", "logarithm-00000-slice.npy"]);
    await choose("signed/f.npy");
    expect(await saved("slice")).toBe("slice-00000-2.npy");
  });

  test("zoom, colour, viewpoint, product, step and theme outlast other steps, other products and a reload", async () => {
    await openAt("narrow/f.npy");
    await press("Dark");
    const names = ["slice", "spectrum", "fragments"];
    const pictures = async () => {
      await page.mouse.move(0, 0);
      return Promise.all(names.map(async (name) => (await plotOf(name)).data));
    };
    const areAsIn = async (earlier: Buffer[]) => (await pictures()).map((picture, n) => picture.equals(earlier[n]));
    const untouched = await pictures();
    await drag("slice", 0.1, 0.4);
    await drag("spectrum", 0.1, 0.4);
    await card("fragments").getByRole("application").press("Shift+ArrowLeft");
    await card("fragments").getByLabel("Colour by").selectOption("mass");
    await card("pdf").getByLabel("Product").selectOption("pdf.ecsv");
    expect(await areAsIn(untouched)).toEqual([false, false, false]);
    const chosen = await pictures();

    // There are no fragments in this one.
    await choose("signed/f.npy");
    await choose("narrow/f.npy");
    for (const product of ["slice.png", "slice.npy"]) await card("slice").getByLabel("Product").selectOption(product);
    expect(await areAsIn(chosen)).toEqual([true, true, true]);

    await page.reload();
    await untilShown("narrow/f.npy");
    expect(await page.locator("html").getAttribute("data-theme")).toBe("dark");
    expect(await card("fragments").getByLabel("Colour by").inputValue()).toBe("mass");
    expect(await card("pdf").getByLabel("Product").inputValue()).toBe("pdf.ecsv");
    expect(await areAsIn(chosen)).toEqual([true, true, true]);

    await card("slice").getByText("Show all").click();
    await card("spectrum").locator(".u-over").dblclick();
    expect(await areAsIn(untouched)).toEqual([true, true, false]);
  });

  test("at 360 pixels no title is broken, and nothing sticks out", async () => {
    await page.setViewportSize({ width: 360, height: 800 });
    await openAt("narrow/f.npy");
    const broken = await page.locator("h1, h2").evaluateAll((titles: HTMLElement[]) =>
      titles.flatMap((title) => {
        const range = new Range();
        range.selectNodeContents(title);
        return range.getClientRects().length > 1 ? title.textContent : [];
      }),
    );
    expect(broken).toEqual([]);
    const overflowing = await page
      .locator("html, .card, .card > header, .panel")
      .evaluateAll((parts: HTMLElement[]) => parts.filter((part) => part.scrollWidth > part.clientWidth).length);
    expect(overflowing).toBe(0);
  });

  test("Shift+Tab never puts the focus under the top of the page", async () => {
    await openAt("spike/f.npy");
    await card(LONG_NAME).getByRole("application").focus();
    const clearances: number[] = [];
    for (;;) {
      await page.keyboard.press("Shift+Tab");
      const clearance = await page.evaluate(() => {
        const top = document.querySelector(".top") as Element;
        const focused = document.activeElement as Element;
        return top.contains(focused)
          ? undefined
          : focused.getBoundingClientRect().top - top.getBoundingClientRect().bottom;
      });
      if (clearance === undefined) break;
      clearances.push(clearance);
    }
    expect(clearances.length).toBeGreaterThan(20);
    expect(clearances.filter((clearance) => clearance < 0)).toEqual([]);
  });
});
