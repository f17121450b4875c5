/** `boxcar view`. */
import { once } from "node:events";
import { hostname } from "node:os";
import { type Command, Option } from "commander";
import { InputError } from "../../errors.ts";
import { example, folder, wholeFrom } from "../flags.ts";
import { interruptibly } from "../interruptibly.ts";
import { printable } from "../printable.ts";

async function view(outDir: string, flags: { host?: string; port?: number; export?: string }): Promise<void> {
  if ((flags.port ?? 0) > 65535) throw new InputError("--port is at most 65535");
  if (flags.host === "") throw new InputError("--host needs an address");
  const { exportReport, serveRun } = await import("../../../apps/viewer/index.ts");
  if (flags.export !== undefined) {
    const { page, frames } = await exportReport(outDir, flags.export);
    process.stderr.write(printable(`The report, with ${frames} ${frames === 1 ? "frame" : "frames"}, is ${page}\n`));
    return;
  }
  const { address, port, isLoopback, close } = await serveRun(outDir, flags);
  const hint = isLoopback
    ? `From another machine, first: ssh -N -L ${port}:${new URL(address).host} ${hostname()}`
    : "warning: other machines can reach this port, and what it sends is not encrypted; a tunnel is safer";
  await interruptibly((signal) => {
    process.stdout.write(`${address}\n`);
    process.stderr.write(`${hint}\nCtrl-C ends the server, and not the run.\n`);
    return once(signal, "abort");
  });
  await close();
}

export function addViewCommand(boxcar: Command): void {
  boxcar
    .command("view")
    .description("serve a page that shows a live or finished run, and steers a live one")
    .argument("<run>", "the run's folder", folder)
    .option("--port <N>", "the port; 0 for any (default: the first that is free from 8470)", wholeFrom(0))
    .option("--host <address>", "the address to listen on (default: 127.0.0.1)")
    .addOption(
      new Option("--export <dir>", "write a report that opens without a server, and exit")
        .argParser(folder)
        .conflicts(["port", "host"]),
    )
    .addHelpText("after", example("boxcar view boxcar-out", "boxcar view boxcar-out --export report"))
    .action(view);
}
