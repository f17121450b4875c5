import { type Needs, requireUniformCells, type SnapshotHeader } from "../../../src/amr/index.ts";
import { imagePlot } from "../../../src/io/index.ts";
import { type Analysis, defaultField, defineAnalysis } from "../../../src/task/index.ts";
import { pictureOf, projectionOf } from "../picture.ts";
import { haloNeeds } from "../task.ts";
import { diagramOf } from "./diagram.ts";
import { buildTree, requireWholeTree } from "./merge-tree.ts";
import { persistenceOptions, subhaloOptions, type TreeOptions, treeOptions } from "./options.ts";
import { gatherPairs, ownPairs, persistenceConventions, RECORD } from "./queries/persistence.ts";
import { findSubhalos } from "./queries/subhalos.ts";
import type { TreeSource } from "./source.ts";
import { writeTree } from "./storage/save.ts";
import { persistenceTable, subhaloTable } from "./tables.ts";

function wholeTreeNeeds(options: TreeOptions, available: SnapshotHeader): Needs {
  requireWholeTree(available, options);
  return { fields: [options.field ?? defaultField(available, "matter")] };
}

/** Writes tree.json and tree.bin, and beside them tree.ecsv, with its size, and tree.svg, its persistence diagram. */
export const treeTask = defineAnalysis({
  options: treeOptions,
  needs(options, available) {
    requireUniformCells(available.attributes, "a saved tree");
    return wholeTreeNeeds(options, available);
  },
  run({ snapshot, comm, options, out }) {
    const folder = out.folder();
    const tree = buildTree(snapshot, options);
    writeTree(comm, tree, folder);
    const records = ownPairs(tree, persistenceConventions(tree, {}));
    const maxima = comm.sum(records.length / RECORD);
    const diagram = diagramOf(tree, records);
    if (!diagram) return undefined;
    const cells = snapshot.levels
      .flatMap(({ boxes }, level) => [...boxes].flatMap((box) => snapshot.leafRegions(level, box)))
      .reduce((sum, region) => sum + region.numPoints, 0);
    const columns = {
      cells: { values: [cells], integer: true, description: "number of leaf cells" },
      maxima: { values: [maxima], integer: true, description: "number of cells that are higher than all neighbours" },
    };
    out.table("tree", { columns, meta: { ...tree.conventions } });
    out.file("tree.svg", imagePlot(diagram));
    return { conventions: tree.conventions, cells, maxima };
  },
});

/** Writes persistence.ecsv and persistence.svg. */
export const persistenceTask = (source: TreeSource): Analysis<typeof persistenceOptions> => ({
  options: persistenceOptions,
  needs: wholeTreeNeeds,
  run({ snapshot, options: { field, periodic, connectivity, ...query }, out }) {
    const tree = source(snapshot, { field, periodic, connectivity });
    const conventions = persistenceConventions(tree, query);
    const records = ownPairs(tree, conventions);
    const pairs = gatherPairs(tree, records);
    const diagram = diagramOf(tree, records);
    if (!pairs || !diagram) return undefined;
    const table = persistenceTable({ conventions, pairs }, tree.snapshot);
    out.table("persistence", table);
    out.file("persistence.svg", imagePlot(diagram));
    return { conventions: table.meta, pairs };
  },
});

/** Writes subhalos.ecsv and subhalos.svg. */
export const subhalosTask = (source: TreeSource): Analysis<typeof subhaloOptions> => ({
  options: subhaloOptions,
  needs: haloNeeds,
  run({ snapshot, options: { field, periodic, connectivity, ...query }, out }) {
    const { boundary, absolute } = query;
    const tree = source(snapshot, { field, periodic, connectivity }, { boundary, absolute });
    const catalog = findSubhalos(tree, query);
    const projection = projectionOf(snapshot, tree.conventions.field);
    if (!catalog || !projection) return undefined;
    const table = subhaloTable(catalog, snapshot);
    const halos = catalog.halos.filter(({ depth }) => depth > 0);
    const picture = pictureOf({ ...catalog, halos }, projection, snapshot);
    out.table("subhalos", table);
    out.file("subhalos.svg", imagePlot({ ...picture, title: picture.title.replace("halo", "subhalo") }));
    return { conventions: table.meta, halos: catalog.halos };
  },
});
