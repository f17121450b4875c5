/** What a service thread uses of this folder. It loads none of the code that ranks run, so it starts fast. */
export { ListenHost, loadAttachClient } from "./service/listen-host.ts";
