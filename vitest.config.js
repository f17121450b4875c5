import { defineConfig } from "vitest/config";
import { IS_FULL } from "./test/support/optional.js";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: IS_FULL ? [] : ["test/**/*.full.test.ts", "test/conformance/**"],
    // Tests run the built package as Node loads it, so that they share its classes with the ranks they start.
    server: { deps: { external: [/\/dist\//] } },
    globalSetup: "test/support/scratch-setup.js",
    setupFiles: "test/support/source-traces.js",
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // What a test waits for comes late on a busy machine.
    expect: { poll: { timeout: 90_000 } },
    maxWorkers: 2,
    // A process for each file would load and optimise the package afresh. So no test may change its own process.
    isolate: false,
  },
});
