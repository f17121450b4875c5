export { readMembers } from "./members.ts";
export { requireOwnSpectra } from "./shared-spectrum.ts";
export { runSuite } from "./suite.ts";
