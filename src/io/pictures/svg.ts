/** SVG as text. Every number is rounded, so that a picture is the same file on every machine. */

type Attributes = Readonly<Record<string, string | number | undefined>>;

export const INK = "#222";
export const FONT_SIZE = 13;

/** To a hundredth of a pixel. */
export const rounded = (coordinate: number): number => Math.round(coordinate * 100) / 100;

/** Text that stays text. Characters that XML cannot hold at all become U+FFFD. */
export function escaped(text: string): string {
  return text
    .replace(/[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, "\ufffd")
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** `content` is markup: pass text through `escaped` first. */
export function element(name: string, attributes: Attributes, content?: string): string {
  const list = Object.entries(attributes).flatMap(([key, value]) =>
    value === undefined ? [] : ` ${key}="${typeof value === "number" ? rounded(value) : escaped(value)}"`,
  );
  return `<${name}${list.join("")}${content === undefined ? "/>" : `>${content}</${name}>`}`;
}

export const group = (attributes: Attributes, parts: readonly string[]): string =>
  element("g", attributes, `\n${parts.join("\n")}\n`);

/** An estimate in pixels, since the viewer chooses the font. */
export const textWidth = (text: string, size = FONT_SIZE): number => 0.6 * size * [...text].length;

/** A whole file, on white. */
export function picture(width: number, height: number, title: string, parts: readonly string[]): string {
  const wide = Math.ceil(width);
  const high = Math.ceil(height);
  const attributes = {
    xmlns: "http://www.w3.org/2000/svg",
    width: wide,
    height: high,
    viewBox: `0 0 ${wide} ${high}`,
    "font-family": "Helvetica, Arial, sans-serif",
    "font-size": FONT_SIZE,
    fill: INK,
  };
  const backdrop = [element("title", {}, escaped(title)), element("rect", { width: wide, height: high, fill: "#fff" })];
  return `${element("svg", attributes, `\n${[...backdrop, ...parts].join("\n")}\n`)}\n`;
}
