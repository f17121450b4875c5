import { z } from "zod";
import type { Geometry } from "../../../src/amr/index.ts";
import { axisOf, requireRectilinear, Snapshot } from "../../../src/amr/index.ts";
import { formatArrayHeader } from "../../../src/io/index.ts";
import { type AnalysisContext, defaultField, defineAnalysis } from "../../../src/task/index.ts";
import { readCatalog, usedTask } from "../../reeber/index.ts";
import { AXIS_NAMES, projectionOptions, sliceOptions } from "./options.ts";
import { checkRange, colourBarOf, drawPlane, extremesOf, type Mark, pictureOptions } from "./picture.ts";
import { axesAcross, checkPosition, methodOf, type Plane, project, slice } from "./slice-and-project.ts";

const drawingOptions = pictureOptions.extend({
  halos: z
    .string()
    .optional()
    .meta({ task: true, description: "the name of a halos task, whose halos are then ringed" }),
});

/** Drops the options that another schema has no use for. */
const only = <Schema extends z.ZodObject>(schema: Schema, options: object): z.output<Schema> => schema.parse(options);

function ranges({ axis: name }: Pick<Plane, "axis">, { lo, hi }: Geometry) {
  const axis = AXIS_NAMES.indexOf(name);
  const [along, right, up] = [axis, ...axesAcross(axis)].map((a) => [lo[a], hi[a]] as const);
  return { position: [along], depth: [along], window: [right, right, up, up] };
}

/** Writes slice.ecsv, slice.npy and slice.png. */
export const sliceTask = defineAnalysis({
  options: sliceOptions.extend(drawingOptions.shape),
  uses: usedTask,
  ranges,
  needs(options, available) {
    checkRange(options);
    if (available instanceof Snapshot) checkPosition(options, available.geometry);
    return { fields: [options.field ?? defaultField(available)] };
  },
  run: (context) => writePlaneProducts("slice", slice(context.snapshot, only(sliceOptions, context.options)), context),
});

/** Writes projection.ecsv, projection.npy and projection.png. */
export const projectionTask = defineAnalysis({
  options: projectionOptions.extend(drawingOptions.shape),
  uses: usedTask,
  ranges,
  needs(options, available) {
    checkRange(options);
    if (available instanceof Snapshot) checkPosition(options, available.geometry);
    methodOf(options);
    requireRectilinear(available.attributes, "a projection");
    return { fields: [options.field ?? defaultField(available), options.weight ?? []].flat() };
  },
  run: (context) =>
    writePlaneProducts("projection", project(context.snapshot, only(projectionOptions, context.options)), context),
});

function writePlaneProducts(
  name: string,
  plane: Plane | undefined,
  { snapshot, options, out, productsOf }: AnalysisContext<z.output<typeof drawingOptions>>,
): object | undefined {
  if (!plane) return undefined;
  const { values, outlines: _, ...described } = plane;
  const { least, greatest } = extremesOf(values);
  const conventions = {
    ...described,
    axes: axesAcross(AXIS_NAMES.indexOf(plane.axis)).map((axis) => axisOf(snapshot.attributes, axis).name),
    lengthUnit: snapshot.attributes.units?.length,
    colourBar: { ...colourBarOf(plane, options), colormap: options.colormap },
  };
  const column = (value: number) => ({ values: [value], unit: plane.unit, description: "of the finite pixels" });
  out.table(name, { columns: { min: column(least), max: column(greatest) }, meta: conventions });
  out.file(`${name}.npy`, arrayFileOf(plane));
  const halos = options.halos === undefined ? [] : marksOf(options.halos, productsOf(options.halos));
  out.file(`${name}.png`, drawPlane(plane, snapshot, { ...only(pictureOptions, options), halos }));
  return { conventions, min: least, max: greatest };
}

/** Indexed [right, up], as a plane of an array that is indexed [x, y, z] is. */
function arrayFileOf({ width, height, values }: Plane): Uint8Array {
  const ordered = new Float64Array(values.length);
  for (let j = 0; j < height; j++) for (let i = 0; i < width; i++) ordered[j + height * i] = values[i + width * j];
  return Buffer.concat([formatArrayHeader("f8", [width, height]), new Uint8Array(ordered.buffer)]);
}

function marksOf(task: string, folder: string): Mark[] {
  const { table } = readCatalog(task, folder);
  const [x, y, z] = AXIS_NAMES.map((axis) => table.numbers(`center_${axis}`));
  return Array.from(table.numbers("volume"), (volume, n) => ({ center: [x[n], y[n], z[n]], volume }));
}
