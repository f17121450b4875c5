import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { sendRequest } from "#src/steering/requests";
import { exportReport, serveRun } from "../../../dist/apps/viewer/index.js";
import { boxcar, filesUnder, project, scratchFolder } from "../../support/process.js";
import { rowsOf } from "../../support/runs.js";
import { runBall, untilLive } from "../../support/steering.js";
import { card, executable, open, page, press, untilState, useBrowser } from "./browser.js";
import { MARKUP } from "./mischief.js";

describe.skipIf(!executable)("in Chromium", () => {
  useBrowser();

  const stepOf = async (name: string) => Number(/\d+/.exec((await card(name).locator(".moment").textContent()) ?? ""));
  const untilPast = (name: string, step: number) =>
    expect.poll(() => stepOf(name), { timeout: 90_000 }).toBeGreaterThan(step);

  async function type(key: string, value: string) {
    const input = page.locator(`input[name="${key}"]`);
    await input.fill(value);
    await input.press("Enter");
  }

  /** The pixels that the 3-D view has drawn on. */
  const covered = () =>
    card("contour")
      .locator(".scene canvas")
      .evaluate(async (canvas: HTMLCanvasElement) => {
        await new Promise(requestAnimationFrame);
        const context = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
        context?.drawImage(canvas, 0, 0);
        return (
          context
            ?.getImageData(0, 0, canvas.width, canvas.height)
            .data.filter((value, n) => n % 4 === 3 && value === 255).length ?? 0
        );
      });

  test("frames arrive, steering takes effect and outlasts restarts, and the run replays to the same bits", async () => {
    const tasks = "analysis.tasks=slice contour echo analysis.every=5";
    const line = `${tasks} max_step=1000000 amrex.milliseconds=100 --ranks 2 --sidecars 1`;
    const run = runBall(line);
    await untilLive(run);
    let served = await serveRun(run.out, { port: 0 });
    onTestFinished(() => served.close());
    await page.goto(served.address);
    await untilPast("slice", await stepOf("slice"));
    await untilPast("slice", await stepOf("slice"));
    await card("contour").getByText("r = 0.2 ·").waitFor();
    const small = await covered();

    await card("contour").getByText("Steer").press("Enter");
    await type("analysis.contour.isovalue", "0.4");
    await card("contour").getByText("r = 0.4 ·").waitFor();
    // Twice the radius covers four times the pixels, less the domain's outline, which is in both.
    expect((await covered()) / small).toBeGreaterThan(3);

    await type("ball.speed", "7");
    await page.locator("aside").getByText("it must be from 0 to 5").waitFor();
    await type("ball.speed", "2.5");
    await page.locator(".log").getByText("ball.speed = 2.5").waitFor();
    await press("Pause");
    await untilState("paused");

    await served.close();
    await untilState("reconnecting");
    served = await serveRun(run.out, { port: served.port });
    await untilState("paused");
    await press("Stop");
    await press("Really stop?");
    expect((await run).status).toBe(75);
    await untilState("stopped");

    const lastStep = () => rowsOf(join(run.out, "steps.csv")).at(-1).step;
    const stopped = lastStep();
    const again = runBall(`${line} --restart`, { cwd: run.cwd });
    await untilPast("contour", stopped);
    expect(await card("contour").locator(".caption").textContent()).toContain("r = 0.4 ·");
    await expect.poll(() => page.locator('input[name="ball.speed"]').inputValue(), { timeout: 90_000 }).toBe("2.5");
    await press("Stop");
    await press("Really stop?");
    expect((await again).status).toBe(75);

    const replay = await runBall(`${tasks} max_step=${lastStep()} --replay ${run.out}`);
    expect(replay.status, replay.stderr).toBe(0);
    expect(filesUnder(join(replay.out, "analysis"))).toEqual(filesUnder(join(run.out, "analysis")));
  });

  test("a paused run's controls show whole values, explain refusals once, and do not stop it by accident", async () => {
    const run = runBall(
      "analysis.tasks=slice contour spectrum analysis.spectrum.field=r max_step=1000000 amrex.milliseconds=50",
    );
    await untilLive(run);
    await sendRequest(run.out, { pause: true });
    await open(run.out);
    await untilState("paused");
    for (const name of ["slice", "contour", "spectrum"]) await card(name).getByText("Steer").click();
    const refusals = async () => (await page.locator(".refusal").allTextContents()).filter(Boolean);

    await type("analysis.spectrum.level", "2");
    await card("spectrum").getByText("there is no level 2; it must be from 0 to 0").waitFor();
    await type("analysis.slice.level", "3");
    await card("slice").getByText("there is no level 3; it must be from 0 to 0").waitFor();
    await type("analysis.contour.isovalue", "8,5e9");
    await card("contour").getByText("write decimals with a point").waitFor();
    expect(await refusals()).toHaveLength(1);
    const isovalue = page.locator('input[name="analysis.contour.isovalue"]');
    await expect.poll(() => isovalue.inputValue()).toBe("0.2");

    for (const [typed, shown] of [
      ["15000000000000", "1.5e13"],
      ["0.123456789012345 1e-7 0.25 0.3125", "0.123456789012345 1e-7 0.25 0.3125"],
    ]) {
      await type("analysis.contour.isovalue", typed);
      await page.locator(".log").getByText(typed).waitFor();
      await page.reload();
      await card("contour").getByText("Steer").click();
      expect(await isovalue.inputValue()).toBe(shown);
      expect(await isovalue.evaluate((input: HTMLElement) => input.scrollWidth - input.clientWidth)).toBe(0);
    }
    await type("analysis.contour.every", "0");
    await card("contour").getByText("must be at least 1").waitFor();
    await page.getByRole("button", { name: "Checkpoint" }).dblclick();
    await page.locator(".log").getByText("checkpoint").waitFor();
    expect(await refusals()).toEqual([]);

    // Once as the system reports a double click, and once as two quick clicks that it does not join.
    const stop = page.locator("button.danger");
    await stop.dblclick();
    expect(await stop.textContent()).toBe("Really stop?");
    await page.reload();
    await stop.waitFor();
    await stop.evaluate((button: HTMLElement) => {
      for (const detail of [1, 1]) button.dispatchEvent(new MouseEvent("click", { detail }));
    });
    expect(await stop.textContent()).toBe("Really stop?");
    // Requests are taken in order, so any stop would have come before this one.
    await type("ball.speed", "3");
    await page.locator(".log").getByText("ball.speed = 3").waitFor();
    const log = (await page.locator(".log li").allTextContents()).join("\n");
    expect([log.match(/stop/g), log.match(/checkpoint/g)]).toEqual([null, ["checkpoint"]]);

    const report = scratchFolder();
    await exportReport(run.out, report);
    await page.reload();
    await stop.click();
    await stop.click();
    expect((await run).status).toBe(75);
    await untilState("stopped");
    await page.getByText("give the same command with --restart").waitFor();

    await page.goto(pathToFileURL(join(report, "index.html")).href);
    await untilState("unfinished");
    const [, date, time] =
      /made on (\S+) at (\S+) UTC, while the job was paused/.exec(await page.locator(".status").innerText()) ?? [];
    expect(Math.abs(Date.now() - Date.parse(`${date}T${time}Z`))).toBeLessThan(600_000);
    expect(await stop.isVisible()).toBe(false);
  });

  test("a report opens from a file, works from the keyboard, and keeps names and products inert", async () => {
    const module = project("test/apps/viewer/mischief.js");
    const { out } = await runBall(
      `max_step=2 analysis.tasks=slice pdf mischief analysis.pdf.field=r analysis.mischief.module=${module}`,
    );
    const report = scratchFolder();
    expect((await boxcar(["view", out, "--export", report])).status).toBe(0);
    await page.goto(pathToFileURL(join(report, "index.html")).href);
    await card("slice").getByText("step 2").waitFor();
    await page.getByRole("slider", { name: "Step" }).press("ArrowLeft");
    await card("slice").getByText("step 1").waitFor();

    // From the middle, cell (8, 8), to (9, 8): r is the length of (1.5, 0.5, 0.5) / 16.
    await card("slice").getByRole("application").press("ArrowRight");
    await card("slice").getByText("r = 0.1036 at x = 0.5938, y = 0.5313").waitFor();
    await card("pdf").getByRole("application").press("ArrowRight");
    await card("pdf")
      .getByText(/^pdf = .* at r = .* count 8$/)
      .waitFor();

    const ids = () => card("mischief").locator("td:first-child").allTextContents();
    await press("mass g");
    expect(await ids()).toEqual(["3", "1", "2"]);
    await page.keyboard.press("Enter");
    expect(await ids()).toEqual(["1", "3", "2"]);
    expect(await card("mischief").locator("th").last().textContent()).toBe(MARKUP + MARKUP);
    await card("mischief").getByRole("combobox").selectOption("picture.svg");
    await card("mischief")
      .locator("img")
      .evaluate((image: HTMLImageElement) => image.decode());
    await card("mischief").getByRole("combobox").selectOption("page.html");
    expect(await card("mischief").locator("pre").textContent()).toBe("<script>alarm()</script>");

    const ground = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    const light = await ground();
    await press("Dark");
    expect(await ground()).not.toBe(light);
  });
});
