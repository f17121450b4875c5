/** The rectangle that holds the data, with its ticks, labels and title. */
import type { Scale } from "./scale.ts";
import { element, escaped, FONT_SIZE, group, INK, rounded, textWidth } from "./svg.ts";
import { labelWidth, type Tick, type TickLabel, ticksOf } from "./ticks.ts";

export interface Rectangle {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

/** Text, placed by its baseline. */
export interface PlacedText extends TickLabel {
  readonly x: number;
  readonly y: number;
}

/** Text that is centred on its place. */
export interface Caption extends PlacedText {
  readonly size: number;
  readonly isVertical?: boolean;
}

/** An axis as it is laid out, for SVG and PNG alike. */
export interface AxisLayout {
  /** Each tick has either no width or no height, and the other may be negative. */
  readonly ticks: readonly Rectangle[];
  readonly labels: readonly PlacedText[];
  readonly anchor: "start" | "middle" | "end";
  readonly caption: Caption;
}

const MAJOR_TICK = 6;
const MINOR_TICK = 3;
/** From an axis to its tick labels. */
const GAP = 9;
/** For an axis's own label, beyond its tick labels. */
const LABEL_ROOM = 34;
const TOP = 44;
const TITLE_SIZE = 16;
export const EXPONENT = { size: FONT_SIZE - 3, rise: 5 };

const widest = (ticks: readonly Tick[]): number => Math.max(0, ...ticks.map(labelWidth));

/** A vertical axis, on the left of a plot or the right of a colour bar. */
export class VerticalAxis {
  readonly ticks: readonly Tick[];
  /** The room that it takes beside its rectangle. */
  readonly width: number;
  readonly #label: string;

  constructor(scale: Scale, height: number) {
    this.ticks = ticksOf(scale, Math.max(3, height / 50));
    this.width = Math.ceil(GAP + widest(this.ticks) + LABEL_ROOM);
    this.#label = scale.label;
  }

  ruler({ x, y, width, height }: Rectangle, side: "left" | "right"): AxisLayout {
    const [edge, outward] = side === "left" ? [x, -1] : [x + width, 1];
    const heightOf = ({ at }: Tick): number => y + height * (1 - at);
    const across = edge + outward * (this.width - LABEL_ROOM / 2) + 4.5;
    return {
      ticks: this.ticks.map((tick) => ({ x: edge, y: heightOf(tick), width: outward * lengthOf(tick), height: 0 })),
      labels: this.ticks.flatMap((tick) => placed(tick, edge + outward * GAP, heightOf(tick) + 4.5)),
      anchor: side === "left" ? "end" : "start",
      caption: {
        ...fitted(this.#label, FONT_SIZE + 1, height + 2 * TOP),
        x: across,
        y: y + height / 2,
        isVertical: true,
      },
    };
  }
}

export class Frame {
  readonly area: Rectangle;
  /** The picture's height, and the least width that holds the frame. */
  readonly bottom: number;
  readonly right: number;
  readonly #x: Scale;
  readonly #y: Scale;
  readonly #xTicks: readonly Tick[];
  readonly #yAxis: VerticalAxis;

  constructor(x: Scale, y: Scale, width: number, height: number) {
    this.#x = x;
    this.#y = y;
    this.#yAxis = new VerticalAxis(y, height);
    this.#xTicks = ticksOf(x, Math.max(2.5, width / Math.max(60, widest(ticksOf(x, width / 60)) + 16)));
    this.area = { x: this.#yAxis.width, y: TOP, width, height };
    this.right = this.area.x + width + Math.max(20, Math.ceil(widest(this.#xTicks) / 2));
    this.bottom = TOP + height + GAP + FONT_SIZE + LABEL_ROOM;
  }

  /** The pixel of a value, or NaN if it cannot be drawn. */
  across(x: number): number {
    return rounded(this.area.x + this.area.width * this.#x.fraction(x));
  }

  down(y: number): number {
    return rounded(this.area.y + this.area.height * (1 - this.#y.fraction(y)));
  }

  /** Faint lines at the labelled ticks. */
  grid(): string {
    const { x, y, width, height } = this.area;
    const major = (ticks: readonly Tick[]): number[] => ticks.filter(({ label }) => label).map(({ at }) => at);
    const lines = [
      ...major(this.#xTicks).map((at) => `M${rounded(x + width * at)} ${y}v${height}`),
      ...major(this.#yAxis.ticks).map((at) => `M${x} ${rounded(y + height * (1 - at))}h${width}`),
    ];
    return element("path", { d: lines.join(""), stroke: "#e8e8e8" });
  }

  layOut(title: string): { axisLayouts: AxisLayout[]; heading: Caption } {
    const { x, y, width, height } = this.area;
    const middle = x + width / 2;
    const base = y + height;
    const room = 2 * Math.min(middle, this.right - middle);
    const below: AxisLayout = {
      ticks: this.#xTicks.map((tick) => ({ x: x + width * tick.at, y: base, width: 0, height: lengthOf(tick) })),
      labels: this.#xTicks.flatMap((tick) => placed(tick, x + width * tick.at, base + GAP + FONT_SIZE)),
      anchor: "middle",
      caption: { ...fitted(this.#x.label, FONT_SIZE + 1, room), x: middle, y: this.bottom - 12 },
    };
    const heading = { ...fitted(title, TITLE_SIZE, room), x: middle, y: TOP - 16 };
    return { axisLayouts: [this.#yAxis.ruler(this.area, "left"), below], heading };
  }

  draw(title: string): string[] {
    const { axisLayouts, heading } = this.layOut(title);
    return [outline(this.area), ...axisLayouts.map(drawAxis), drawCaption(heading)];
  }
}

export const outline = (area: Rectangle): string => element("rect", { ...area, fill: "none", stroke: INK });

const lengthOf = ({ label }: Tick): number => (label ? MAJOR_TICK : MINOR_TICK);

const placed = ({ label }: Tick, x: number, y: number): PlacedText[] => (label ? [{ ...label, x, y }] : []);

/** Shrunk if it would not fit. */
const fitted = (text: string, size: number, room: number): Pick<Caption, "text" | "size"> => ({
  text,
  size: Math.min(size, (size * room) / (0.9 * textWidth(text, size))),
});

export function drawAxis({ ticks, labels, anchor, caption }: AxisLayout): string {
  const marks = ticks.map(
    ({ x, y, width, height }) => `M${rounded(x)} ${rounded(y)}${width ? `h${width}` : `v${height}`}`,
  );
  const raised = (exponent: string): string =>
    element("tspan", { dy: -EXPONENT.rise, "font-size": EXPONENT.size }, exponent);
  const scale = group({ "text-anchor": anchor }, [
    element("path", { d: marks.join(""), stroke: INK }),
    ...labels.map(({ x, y, text, exponent }) => element("text", { x, y }, text + (exponent ? raised(exponent) : ""))),
  ]);
  return `${scale}\n${drawCaption(caption)}`;
}

function drawCaption({ text, size, x, y, isVertical }: Caption): string {
  const place = isVertical ? { transform: `translate(${rounded(x)} ${rounded(y)}) rotate(-90)` } : { x, y };
  return element("text", { ...place, "text-anchor": "middle", "font-size": size }, escaped(text));
}
