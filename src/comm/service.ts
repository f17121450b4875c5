/** What a service thread uses of this folder. It loads none of the code that ranks run, so it starts fast. */

export { launch } from "./launch/launch.ts";
export { abortWithoutMpi, detectLauncher } from "./launch/launcher.ts";
export { watchSignals } from "./launch/signals.ts";
export { forgottenSrun } from "./launch/slurm.ts";
export { defineService, RpcServer, remote, UnknownMethodError } from "./rpc/rpc.ts";
