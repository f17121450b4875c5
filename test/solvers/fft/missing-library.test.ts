import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../../support/process.js";
import { linesOf, runToy } from "../../support/runs.js";

test("a deck that asks for FFTW where there is none is refused before step 0", async () => {
  const env = { BOXCAR_FFTW: join(scratchFolder(), "libfftw3.so.3") };
  const { status, stderr, out } = await runToy(
    "analysis.tasks=spectrum analysis.spectrum.field=u fft.engine=fftw --ranks 2",
    { env },
  );
  expect(linesOf(stderr)).toEqual([expect.stringMatching(/^boxcar: .*needs libfftw3.*libfftw3-double3.*BOXCAR_FFTW/)]);
  expect([status, existsSync(out)]).toEqual([2, false]);
});
