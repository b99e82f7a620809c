// A scene on MapLibre GL: the drawing, the camera, and what lies under the pointer.
import { glyphs } from "./glyphs.js";
import { styleOf } from "./style.js";
import { LEANS, SYMBOLS, currentTheme, pictureOf, shiftOf } from "./symbols.js";
import { TILE_PX, tileOf } from "./tiles.js";

const MARGIN_PX = 60, REACH_PX = 8, MAX_ZOOM = 22, STREET_ZOOM = 16.5, USUAL_LINE_PX = 110, PIN_HEAD_PX = 19, MAX_LEANING = 100;
const views = new Map();
let library, viewCount = 0;

// The script and its styles come from the installed `maplibre` package.
export function loadMapLibre() {
  const address = (ending) => new URL(`../../maplibre/maplibre-gl.${ending}`, import.meta.url).href;
  const load = (tag, attributes) => new Promise((onload, reject) => {
    const onerror = () => reject(new Error("The map's script could not be loaded."));
    document.head.prepend(Object.assign(document.createElement(tag), attributes, { onload, onerror }));
  });
  return (library ??= Promise.all([load("script", { src: address("js") }), load("link", { rel: "stylesheet", href: address("css") })]).then(() => {
    const partsOf = ({ url }) => url.split("/").slice(2);
    maplibregl.prewarm();
    maplibregl.addProtocol("fw-glyphs", async (request) => ({ data: glyphs(partsOf(request)[0], parseInt(partsOf(request)[1])) }));
    maplibregl.addProtocol("fw-network", async (request) => {
      const [view, , ...tile] = partsOf(request).map(Number);
      return { data: views.has(view) ? tileOf(views.get(view).scene, ...tile) : new ArrayBuffer(0) };
    });
  }));
}

export class View {
  #number = ++viewCount;
  #painting = 0;
  #chosen = [];

  constructor(container, scene, basemap, box) {
    Object.assign(this, { scene, basemap, theme: currentTheme() });
    scene.paint(this.theme);
    try {
      this.map = new maplibregl.Map({
        container, style: this.#style(), bounds: this.#bounds(box), fitBoundsOptions: this.#fitting(), maxZoom: MAX_ZOOM, fadeDuration: 0,
        attributionControl: false, dragRotate: false, touchPitch: false, maxPitch: 0, validateStyle: false,
      });
    } catch {
      throw new Error("This browser cannot draw the map, because WebGL is turned off. Names can still be searched in forms.");
    }
    views.set(this.#number, this);
    this.map.touchZoomRotate.disableRotation();
    this.map.keyboard.disableRotation();
    if (scene.shapes.basis === "geographic") this.map.addControl(new maplibregl.ScaleControl());
    this.map.on("styleimagemissing", ({ id }) => {
      const [, style, number, share, lean] = id.split(" "), { pixels, pixelRatio } = pictureOf(this.theme, { style, number, share, lean });
      this.map.addImage(id, pixels(), { pixelRatio });
    });
    this.ready = this.map.once("style.load");
    const leanAnew = () => this.scene.marks.length && this.map.getSource("marks")?.setData(this.#markFeatures());
    this.ready.then(leanAnew);
    this.map.on("zoomend", leanAnew);
  }

  remove() {
    views.delete(this.#number);
    this.map.remove();
  }

  // The world's width in pixels, in the tiles that are shown.
  get scale() {
    return TILE_PX * 2 ** Math.floor(this.map.getZoom());
  }

  overlaps([west, south, east, north]) {
    const shown = this.map.getBounds();
    return shown.getWest() <= east && shown.getEast() >= west && shown.getSouth() <= north && shown.getNorth() >= south;
  }

  // Call it after any change to the scene, the theme or the basemap. MapLibre works out what differs.
  async redraw() {
    this.theme = currentTheme();
    this.scene.paint(this.theme);
    const painting = ++this.#painting;
    await this.ready;
    if (painting !== this.#painting) return;
    const style = this.#style();
    this.map.getSource("network").setTiles(style.sources.network.tiles);  // the old tiles stay in view meanwhile
    this.map.setStyle(style, { validate: false });
  }

  async highlight(items) {
    this.#chosen = items;
    await this.ready;
    this.map.getSource("chosen").setData(this.#chosenFeatures());
  }

  // `coveredPx` on the left are hidden by a card, and kept clear if the map is wide enough.
  fit(box, coveredPx = 0) {
    const left = MARGIN_PX + (3 * coveredPx < this.map.getContainer().clientWidth ? coveredPx : 0);
    const padding = { left, top: MARGIN_PX, right: MARGIN_PX, bottom: MARGIN_PX };
    this.map.fitBounds(this.#bounds(box), { ...this.#fitting(), padding, duration: 400 });
  }

  // The marks in view, and one of each style of equipment.
  symbolsInView() {
    const { scene } = this, centre = scene.shapes.fromDegrees(this.map.getCenter()), { clientWidth, clientHeight } = this.map.getContainer();
    const reach = [clientWidth, clientHeight].map((px) => px / 2 / (TILE_PX * 2 ** this.map.getZoom()));
    return [
      ...scene.symbolsAt(this.scale).filter(({ points }) => scene.shapes.pointsNear(points, centre, ...reach).length),
      ...scene.marks.filter(({ at }) => at.every((value, i) => Math.abs(value - centre[i]) <= reach[i])),
    ];
  }

  // The marks, the equipment and the lines at a pixel, the likeliest meant first.
  itemsAt({ x, y }, reachPx = REACH_PX) {
    const { scene, map, scale } = this, { shapes } = scene, unitsAPx = 1 / (TILE_PX * 2 ** map.getZoom());
    const place = shapes.fromDegrees(map.unproject([x, y]));
    const near = (item, style) => {
      const shift = shiftOf(style, item.lean), apart = Math.hypot(...place.map((at, i) => (item.at[i] - at) / unitsAPx + shift[i]));
      return apart <= SYMBOLS[style].radius + reachPx / 2 ? [{ ...item, rank: apart - SYMBOLS[style].order / 10 }] : [];
    };
    const marks = scene.marks.flatMap((mark) => near(mark, mark.style));
    const points = scene.symbolsAt(scale).flatMap(({ style, points }) => (
      shapes.pointsNear(points, place, 3 * reachPx * unitsAPx).flatMap((point) => near(shapes.atPoint(point), style))));
    const lines = shapes.linesNear(place, reachPx * unitsAPx).filter(({ line }) => !points.some((item) => item.kind === "branch" && item.line === line));
    const ranked = (items) => items.sort((a, b) => a.rank - b.rank);
    return [...ranked(marks), ...ranked(points), ...lines.map(({ line, fraction }) => ({ ...shapes.atLine(line), fraction }))];
  }

  #bounds([west, north, east, south]) {
    return [this.scene.shapes.toDegrees([west, south]), this.scene.shapes.toDegrees([east, north])];
  }

  // A single place is shown with its surroundings: some streets, or some lines of a plan.
  #fitting() {
    const { basis, totalLength, lineCount } = this.scene.shapes, usual = totalLength / lineCount;
    const maxZoom = basis === "geographic" || !usual ? STREET_ZOOM : Math.min(Math.log2(USUAL_LINE_PX / usual / TILE_PX), MAX_ZOOM);
    return { padding: MARGIN_PX, maxZoom };
  }

  #features(shapes) {
    const toDegrees = (place) => this.scene.shapes.toDegrees(place);
    const features = shapes.map(({ at, path, ...properties }) => ({
      type: "Feature", properties, geometry: at ? { type: "Point", coordinates: toDegrees(at) } : { type: "LineString", coordinates: path.map(toDegrees) },
    }));
    return { type: "FeatureCollection", features };
  }

  #chosenFeatures() {
    return this.#features(this.#chosen.map(({ at, line }) => (at ? { at } : { path: this.scene.shapes.pathOf(line) })));
  }

  // Each pin leans the first way that keeps its head clear of those with lower numbers.
  #leanPins() {
    const pins = this.scene.marks.filter(({ style }) => SYMBOLS[style].isPin), heads = [], scale = TILE_PX * 2 ** this.map.getZoom();
    for (const pin of pins.sort((a, b) => a.number - b.number).slice(0, MAX_LEANING)) {
      const headAt = (lean) => shiftOf(pin.style, lean).map((px, i) => px + pin.at[i] * scale);
      const isClear = ([x, y]) => heads.every((head) => Math.hypot(head[0] - x, head[1] - y) > PIN_HEAD_PX);
      pin.lean = [...Array(LEANS).keys()].find((lean) => isClear(headAt(lean))) ?? 0;
      heads.push(headAt(pin.lean));
    }
  }

  #markFeatures() {
    if (this.map) this.#leanPins();
    const marks = this.scene.marks.map(({ at, style, number, share, lean }) => ({ at, style, number, share, lean, order: SYMBOLS[style].order - (number ?? 0) / 1000 }));
    return this.#features([...marks, ...this.scene.jumpers]);
  }

  #style() {
    const sources = {
      network: { type: "vector", tiles: [`fw-network://${this.#number}/${this.#painting}/{z}/{x}/{y}`], maxzoom: MAX_ZOOM },
      marks: { type: "geojson", data: this.#markFeatures(), maxzoom: MAX_ZOOM },
      chosen: { type: "geojson", data: this.#chosenFeatures(), maxzoom: MAX_ZOOM },
    };
    return styleOf(this.theme, sources, this.basemap);
  }
}
