/** What a service thread uses of this folder. */
export { ServeHost } from "./service/serve-host.ts";
