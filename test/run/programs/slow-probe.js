// probe.js, held up until the simulation has written its checkpoint, by when the sidecars know that it is stopping.
import { existsSync } from "node:fs";
import probe from "./probe.js";
import { pause } from "./slow.js";

export default {
  ...probe,
  run(context) {
    for (const deadline = Date.now() + 60_000; !existsSync("out/chk00002") && Date.now() < deadline; ) pause(5);
    return probe.run(context);
  },
};
