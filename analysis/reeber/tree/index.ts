import { builtTree } from "./source.ts";
import { persistenceTask, subhalosTask, treeTask } from "./tasks.ts";

export { buildTree, type MergeTree, type TreeConventions } from "./merge-tree.ts";
export type { HaloQuery, PersistenceQuery, SubhaloQuery, TreeOptions } from "./options.ts";
export { queryHalos } from "./queries/halos.ts";
export { type Persistence, type PersistencePair, persistencePairs } from "./queries/persistence.ts";
export { findSubhalos, type Subhalo, type SubhaloCatalog } from "./queries/subhalos.ts";
export { onSavedTree } from "./saved-tasks.ts";
export { holdsTree, openTree } from "./storage/open.ts";
export { saveTree } from "./storage/save.ts";
export const treeTasks = { tree: treeTask, persistence: persistenceTask(builtTree), subhalos: subhalosTask(builtTree) };
