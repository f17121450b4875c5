/** What a service thread uses of this folder. It loads none of the code that ranks run, so it starts fast. */
export { EVENTS, type RunEvent, type StepRecord } from "./folder/events.ts";
export { ServiceThread } from "./service/service-thread.ts";
