export type { Rectangle } from "./frame.ts";
export { type ImagePlot, imagePlot, type Ring } from "./image-plot.ts";
export { COLOUR_MAPS, imagePng, type RasterPlot } from "./image-png.ts";
export { typesetFormula, withUnit } from "./label.ts";
export { type LinePlot, linePlot, type Series } from "./line-plot.ts";
export { type Overlay, overlayPlot } from "./overlay.ts";
export type { Axis } from "./scale.ts";
export { escaped } from "./svg.ts";
