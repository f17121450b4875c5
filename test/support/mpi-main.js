// One process of `onRanks` under an MPI launcher.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { detectLauncher } from "#src/comm/index";
import { launch } from "#src/comm/service";

const folder = process.argv[2];
const [result] = await launch(deserialize(readFileSync(join(folder, "job"))));
writeFileSync(join(folder, `${detectLauncher().rank}`), serialize(result));
