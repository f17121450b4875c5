import { fofTask } from "./fof/task.ts";
import { massFunctionTask } from "./mass-function/task.ts";
import { mergerTreeTask } from "./merger-tree/task.ts";
import { halosTask } from "./task.ts";

export {
  catalogOf,
  findHalos,
  type Halo,
  type HaloCatalog,
  type HaloConventions,
  idsOf,
  type Search,
  searchHalos,
} from "./catalog.ts";
export { type FofCatalog, type FofHalo, type FofResult, friendsOfFriends } from "./fof/catalog.ts";
export type { FofOptions } from "./fof/options.ts";
export type { HaloProfile } from "./fof/profiles.ts";
export { type FieldScan, scanField } from "./leaves/row-maxima.ts";
export { type FofMassFunctionOptions, fofMassFunction } from "./mass-function/groups.ts";
export {
  type MassBin,
  type MassFunction,
  type MassFunctionOptions,
  massFunction,
} from "./mass-function/mass-function.ts";
export { type GroupTrace, type GroupTraceOptions, traceGroups } from "./merger-tree/groups.ts";
export type { Generation, HaloLink, TracedHalo } from "./merger-tree/links.ts";
export { type Trace, type TraceOptions, traceHalos } from "./merger-tree/trace.ts";
export { type HaloOptions, periodicOption } from "./options.ts";
export { integralUnit } from "./table.ts";
export type { Totals } from "./totals/parts.ts";
export * from "./tree/index.ts";
export { readCatalog, usedTask } from "./used-task.ts";
export { halosTask };
export const reeberTasks = {
  halos: halosTask,
  fof: fofTask,
  "mass-function": massFunctionTask,
  "merger-tree": mergerTreeTask,
};
