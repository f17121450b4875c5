// One Chromium for a file of tests, with a new page, and so nothing remembered, for each test.
import { afterAll, afterEach, beforeAll, beforeEach, expect, onTestFinished } from "vitest";
import { serveRun } from "../../../dist/apps/viewer/index.js";
import { launchChromium } from "../../support/browser.js";
import { chromiumPath } from "../../support/optional.js";

export const executable = chromiumPath();

/** That of the test which is running. */
export let page;

/** Call it in a `describe`. A test fails if its page has an error, calls `alarm`, or asks another site for anything. */
export function useBrowser() {
  let browser;
  let trouble;
  beforeAll(async () => {
    browser = await launchChromium(executable);
  });
  afterAll(() => browser?.close());
  beforeEach(async () => {
    trouble = [];
    page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
    page.setDefaultTimeout(60_000);
    await page.exposeFunction("alarm", () => trouble.push("a product ran as script"));
    page.on("pageerror", ({ message }) => trouble.push(message));
    page.on("console", (message) => /Content Security Policy/.test(message.text()) && trouble.push(message.text()));
    page.on("request", (request) => {
      if (!/^(http:\/\/127\.0\.0\.1:|file:|data:)/.test(request.url())) trouble.push(request.url());
    });
  });
  afterEach(async () => {
    await page.close();
    expect(trouble).toEqual([]);
  });
}

/** Serves a folder until the test ends, and goes to its page. */
export async function open(folder) {
  const served = await serveRun(folder, { port: 0 });
  onTestFinished(() => served.close());
  await page.goto(served.address);
}

export const card = (name) => page.locator(`section[aria-label=${name}]`);

export const press = (name) => page.getByRole("button", { name, exact: true }).press("Enter");

export const untilState = (state) => page.locator(`.state[data-state=${state}]`).waitFor();

/** A canvas as it is after the next frame: its size, and a function that gives a pixel's red, green, blue and alpha. */
export async function pixelsOf(canvas) {
  const { width, height, text } = await canvas.evaluate(async (element) => {
    await new Promise(requestAnimationFrame);
    const context = new OffscreenCanvas(element.width, element.height).getContext("2d");
    context.drawImage(element, 0, 0);
    const { width, height, data } = context.getImageData(0, 0, element.width, element.height);
    return { width, height, text: Array.from(data, (byte) => String.fromCharCode(byte)).join("") };
  });
  const data = Buffer.from(text, "latin1");
  const at = (x, y) => [...data.subarray(4 * (x + width * y), 4 * (x + width * y + 1))];
  /** The places of the pixels that pass a test. */
  const where = (passes) =>
    Array.from({ length: width * height }, (_, n) => [n % width, Math.floor(n / width)]).filter((place) =>
      passes(at(...place)),
    );
  return { width, height, data, at, where };
}
