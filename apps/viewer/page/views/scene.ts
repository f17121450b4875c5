/** Contours and fragments in 3-D. It draws only when something has changed. */
import {
  AmbientLight,
  Box3,
  Box3Helper,
  BufferAttribute,
  BufferGeometry,
  Color,
  DirectionalLight,
  DoubleSide,
  type LineBasicMaterial,
  Mesh,
  MeshPhongMaterial,
  PerspectiveCamera,
  Raycaster,
  Scene,
  SRGBColorSpace,
  Vector2,
  Vector3,
  WebGLRenderer,
} from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import type { Domain, MeshItem } from "../../protocol.ts";
import { colour, fill, h, onArrows, readout, setText, type View } from "../dom.ts";
import { bytesOf, counted, doubles, quantity, short, tickLabels, withUnit } from "../numbers.ts";
import type { Preferences } from "../preferences.ts";
import { ColourBar } from "./colour-bar.ts";

const HINT = "Drag, or use the arrow keys, to turn; scroll, or + and −, to zoom. Point, or Enter, for values.";
const TURN = Math.PI / 36;
/** For a vertex whose value has no colour. */
const GREY = new Color(0x808080);

/** Where the camera is, and the point that it turns round. */
type Viewpoint = Record<"position" | "target", [number, number, number]>;

const FIRST_VIEWPOINT: Viewpoint = { position: [1.75, -2.65, 1.3], target: [0, 0, 0] };

function captionOf(
  { isovalues, field, unit, lengthUnit }: MeshItem,
  triangles: number,
  domain: Domain | undefined,
): string {
  const values = tickLabels(
    isovalues.toSorted((a, b) => a - b),
    4,
  );
  const sides = domain?.hi.map((hi, axis) => short(hi - domain.lo[axis]));
  return [
    values.length > 0 && `${field} = ${quantity(values.join(", "), unit)}`,
    triangles === 0 ? "no surface at this step" : counted(triangles, "triangle"),
    sides && `domain ${quantity(sides.join("\u00a0×\u00a0"), lengthUnit)}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

export class SceneView implements View<MeshItem> {
  readonly #stage = h("div", "stage scene");
  readonly #caption = h("p", "caption");
  readonly #chooser = h("select", { ariaLabel: "Colour by", onchange: () => this.#chooseColour() });
  readonly #bar = new ColourBar(this.#chooser);
  readonly #readout = readout(HINT);
  readonly element = h("div", "view", this.#caption, this.#stage, this.#bar.element, this.#readout);
  readonly #renderer = new WebGLRenderer({ antialias: true, alpha: true, preserveDrawingBuffer: true });
  readonly #scene = new Scene();
  readonly #camera = new PerspectiveCamera(30, 1, 0.01, 50);
  readonly #controls: OrbitControls;
  readonly #mesh = new Mesh(
    new BufferGeometry(),
    new MeshPhongMaterial({ side: DoubleSide, vertexColors: true, shininess: 40 }),
  );
  readonly #outline = new Box3Helper(new Box3());
  /** The domain or, if that is not known, the surface's bounds. The scene has it about the origin, with a longest side of 1. */
  readonly #bounds = new Box3();
  readonly #deckDomain: Domain | undefined;
  readonly #preferences: Preferences;
  #item: MeshItem | undefined;
  #arrays: Float64Array[] = [];
  /** The name of the array that the user chose. */
  #colouredBy: string | undefined;
  #isDue = false;

  /** Throws if the browser has no WebGL. */
  constructor(preferences: Preferences, deckDomain: Domain | undefined) {
    this.#preferences = preferences;
    this.#deckDomain = deckDomain;
    this.#colouredBy = preferences.get("colour");
    const canvas = this.#renderer.domElement;
    const camera = this.#camera;
    const lamp = new DirectionalLight(0xffffff, 2.2);
    const viewpoint = preferences.get<Viewpoint>("viewpoint") ?? FIRST_VIEWPOINT;
    camera.up.set(0, 0, 1);
    camera.position.set(...viewpoint.position);
    camera.add(lamp, lamp.target);
    lamp.position.set(-0.4, 0.6, 1);
    this.#scene.add(camera, new AmbientLight(0xffffff, 1.2), this.#mesh, this.#outline);
    this.#controls = Object.assign(new OrbitControls(camera, canvas), { minDistance: 0.05, maxDistance: 10 });
    this.#controls.target.set(...viewpoint.target);
    this.#controls.update();
    this.#controls.addEventListener("change", () => {
      preferences.set("viewpoint", { position: camera.position.toArray(), target: this.#controls.target.toArray() });
      this.#render();
    });
    this.#stage.append(canvas);
    canvas.addEventListener("pointermove", ({ offsetX, offsetY, buttons }) => {
      if (buttons === 0) this.#read((2 * offsetX) / canvas.clientWidth - 1, 1 - (2 * offsetY) / canvas.clientHeight);
    });
    canvas.addEventListener("pointerleave", () => setText(this.#readout, HINT));
    onArrows(this.#stage, (right, up) => {
      this.#controls.rotateLeft(TURN * right);
      this.#controls.rotateUp(-TURN * up);
    });
    this.#stage.addEventListener("keydown", ({ key }) => {
      if (key === "+" || key === "=") this.#controls.dollyIn(0.85);
      if (key === "-") this.#controls.dollyOut(0.85);
      if (key === "Enter") this.#read(0, 0);
    });
  }

  show(item: MeshItem): void {
    const points = doubles(item.points);
    const triangles = new Uint32Array(bytesOf(item.triangles));
    const domain = item.domain ?? this.#deckDomain;
    if (domain) this.#bounds.set(new Vector3(...domain.lo), new Vector3(...domain.hi));
    else if (this.#bounds.isEmpty()) this.#bounds.setFromArray(points);
    this.#outline.visible = domain !== undefined;
    const centre = this.#bounds.getCenter(new Vector3()).toArray();
    const sides = this.#bounds.getSize(new Vector3());
    const longest = this.#longest;
    const geometry = new BufferGeometry().setIndex(new BufferAttribute(triangles, 1));
    geometry.setAttribute(
      "position",
      new BufferAttribute(
        Float32Array.from(points, (x, n) => (x - centre[n % 3]) / longest),
        3,
      ),
    );
    geometry.computeVertexNormals();
    this.#mesh.geometry.dispose();
    this.#mesh.geometry = geometry;
    this.#outline.box.setFromCenterAndSize(new Vector3(), sides.divideScalar(longest));
    const labels = (of?: MeshItem): string[] => of?.arrays.map(({ name, unit }) => withUnit(name, unit)) ?? [];
    if (`${labels(item)}` !== `${labels(this.#item)}`)
      fill(this.#chooser, ...labels(item).map((label) => h("option", {}, label)));
    this.#chooser.selectedIndex = Math.max(
      0,
      item.arrays.findIndex(({ name }) => name === this.#colouredBy),
    );
    this.#item = item;
    this.#arrays = item.arrays.map(({ values }) => doubles(values));
    setText(this.#caption, captionOf(item, triangles.length / 3, domain));
    this.#stage.ariaLabel = `3-D view: ${this.#caption.textContent}`;
    this.#paint();
    this.redraw();
  }

  redraw(): void {
    const { clientWidth, clientHeight } = this.#stage;
    const size = this.#renderer.getSize(new Vector2());
    if (size.x !== clientWidth || size.y !== clientHeight)
      this.#renderer.setDrawingBufferSize(clientWidth, clientHeight, devicePixelRatio);
    this.#camera.aspect = clientWidth / clientHeight;
    // The field of view is a vertical angle, so a narrow card would cut the domain off at the sides.
    this.#camera.zoom = Math.min(1, this.#camera.aspect);
    this.#camera.updateProjectionMatrix();
    (this.#outline.material as LineBasicMaterial).color.set(colour("faint"));
    this.#render();
  }

  dispose(): void {
    this.#controls.dispose();
    this.#renderer.dispose();
    this.#renderer.forceContextLoss();
  }

  get #longest(): number {
    return Math.max(...this.#bounds.getSize(new Vector3())) || 1;
  }

  #chooseColour(): void {
    this.#colouredBy = this.#item?.arrays[this.#chooser.selectedIndex].name;
    this.#preferences.set("colour", this.#colouredBy);
    this.#paint();
    this.redraw();
  }

  #paint(): void {
    const { geometry } = this.#mesh;
    const values = this.#arrays[this.#chooser.selectedIndex];
    const finite = values?.filter(Number.isFinite) ?? new Float64Array();
    const least = finite.reduce((a, b) => Math.min(a, b), Infinity);
    const most = finite.reduce((a, b) => Math.max(a, b), -Infinity);
    this.#bar.element.hidden = !values?.length;
    this.#bar.set([least, most], least > 0 && most > 10 * least);
    const { palette } = this.#bar;
    const shades = Array.from({ length: palette.length / 4 }, (_, n) =>
      new Color().setRGB(palette[4 * n] / 255, palette[4 * n + 1] / 255, palette[4 * n + 2] / 255, SRGBColorSpace),
    );
    const colours = new Float32Array(geometry.getAttribute("position").array.length);
    for (let n = 0; n < colours.length / 3; n++) {
      const place = values ? this.#bar.paletteIndexOf(values[n]) : palette.length / 2;
      (place === undefined ? GREY : shades[place / 4]).toArray(colours, 3 * n);
    }
    geometry.setAttribute("color", new BufferAttribute(colours, 3));
    this.#render();
  }

  #render(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      if (this.element.isConnected) this.#renderer.render(this.#scene, this.#camera);
    });
  }

  /** At a point of the canvas, from -1 to 1 each way. The values are those of the nearest vertex. */
  #read(x: number, y: number): void {
    const ray = new Raycaster();
    ray.setFromCamera(new Vector2(x, y), this.#camera);
    const [hit] = ray.intersectObject(this.#mesh);
    if (!hit?.face || !hit.barycoord || !this.#item) {
      setText(this.#readout, HINT);
      return;
    }
    const weights = hit.barycoord.toArray();
    const vertex = [hit.face.a, hit.face.b, hit.face.c][weights.indexOf(Math.max(...weights))];
    const place = hit.point.multiplyScalar(this.#longest).add(this.#bounds.getCenter(new Vector3()));
    const values = this.#item.arrays.map(
      ({ name, unit, integer }, n) =>
        `${name} = ${quantity(integer ? `${this.#arrays[n][vertex]}` : this.#arrays[n][vertex], unit)}`,
    );
    setText(
      this.#readout,
      `${values.join(", ")} at (${place
        .toArray()
        .map((value) => short(value, 3))
        .join(", ")}) ${this.#item.lengthUnit ?? ""}`.trim(),
    );
  }
}
