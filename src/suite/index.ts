export { readMembers } from "./members.ts";
export { runSuite } from "./suite.ts";
