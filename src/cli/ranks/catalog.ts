/** The task types that a deck can name. A rank loads only the packages of those that are named. */
import type { Analysis, TaskCatalog } from "../../task/index.ts";

const typesIn = <Type extends string>(load: () => Promise<Record<Type, Analysis>>, ...types: NoInfer<Type>[]) =>
  Object.fromEntries(types.map((type) => [type, async () => (await load())[type]]));

const reeber = () => import("../../../analysis/reeber/index.ts");
const gimlet = () => import("../../../analysis/gimlet/index.ts");
const extracts = () => import("../../../analysis/extracts/index.ts");
const fragments = () => import("../../../analysis/fragments/index.ts");
const moments = () => import("../../../analysis/moments/index.ts");

export const catalog: TaskCatalog = {
  builtIn: {
    ...typesIn(async () => (await reeber()).reeberTasks, "halos", "fof", "mass-function", "merger-tree"),
    ...typesIn(async () => (await reeber()).treeTasks, "tree", "persistence", "subhalos"),
    ...typesIn(
      async () => (await gimlet()).gimletTasks,
      "spectrum",
      "pdf",
      "lya",
      "p1d",
      "temperature-density",
      "gimlet",
    ),
    ...typesIn(async () => (await extracts()).extractTasks, "slice", "projection", "contour", "regions"),
    fragments: async () => (await fragments()).fragmentsTask,
    ...typesIn(async () => (await moments()).momentTasks, "moments", "msd"),
  },
  load: async (path) => (await import("../../run/index.ts")).loadUserModule(path),
};
