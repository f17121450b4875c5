// Installs the build's tools if they are missing, then compiles the source, the kernels and the page into dist/.
// It does nothing when dist/ is up to date, so `npm start` and `npm test` can always run it first.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = join(root, "dist");
const stamp = join(dist, ".sources");

function run(command, args, options) {
  const { status } = spawnSync(command, args, { cwd: root, stdio: ["ignore", 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}

const sources = JSON.parse(readFileSync(join(root, "tsconfig.json"), "utf8"))
  .include.filter((folder) => existsSync(join(root, folder)))
  .flatMap((folder) => readdirSync(join(root, folder), { recursive: true }).map((file) => join(folder, file)))
  .filter((file) => /\.(ts|css)$/.test(file))
  .sort();

const scripts = ["bundle-code.js", "bundle-page.js", "cache-rank.cjs", "lazy-png.js", "load.cjs", "notices.js"].map(
  (file) => join("scripts", file),
);
// The code cache is for one version of V8.
const hash = createHash("sha256").update(process.versions.v8);
for (const file of ["tsconfig.json", ...scripts, ...sources]) hash.update(file).update(readFileSync(join(root, file)));
const fingerprint = hash.digest("hex");

if (!existsSync(join(root, "node_modules", "typescript"))) {
  console.error("Installing dependencies...");
  run("npm", ["ci", "--include=dev", "--ignore-scripts", "--global=false"], { shell: process.platform === "win32" });
}
if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== fingerprint) {
  console.error("Building Boxcar...");
  rmSync(dist, { recursive: true, force: true });
  run(process.execPath, [join(root, "node_modules/typescript/bin/tsc")]);
  const kernels = sources.filter((file) => /\.(as|kernel)\.ts$/.test(file));
  run(process.execPath, [join(dist, "src/kernel/build/main.js"), ...kernels]);
  const { bundleCode } = await import("./bundle-code.js");
  const compiled = sources.filter((file) => existsSync(join(dist, file.replace(/\.\w+$/, ".js"))));
  await bundleCode(root, dist, compiled);
  const { bundlePage } = await import("./bundle-page.js");
  await bundlePage(root, dist);
  writeFileSync(stamp, fingerprint);
}
