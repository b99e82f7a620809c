// What the shapes look like: their switch state, the page's overlay, the chosen colours and a trace.
import { SYMBOLS, rampColour } from "./symbols.js";

const RAMP_STEPS = 24, FEW_LINES = 1500, FEW_SYMBOLS = 100, FEW_LABELS = 40, SYMBOL_SPACING_PX = 40, LABEL_ROOM = 2, LANDMARK_LABEL_ROOM = 12, LABELLED_LINE_PX = 24;
const DEVICE_SYMBOLS = { breaker: "breaker", recloser: "breaker", fuse: "fuse", fuse_saving: "fuse" };
export const PHASES = ["", "A", "B", "AB", "C", "AC", "BC", "ABC"];
const SUPPLY = { off: 0, on: 1, partly: 2 };

function colourScale(options, values) {
  if (!values.length) return null;
  const greatest = values.reduce((a, b) => Math.max(a, b)), least = values.reduce((a, b) => Math.min(a, b));
  const high = options.high ?? greatest;
  const low = options.low ?? (options.is_log ? Math.max(least, high / 1000) : least);
  const stretch = options.is_log ? Math.log : Number;
  const digits = new Intl.NumberFormat("en", { maximumSignificantDigits: options.digits });
  return {
    ...options, low, high, title: options.title || "Value",
    format: (value) => options.is_percent ? `${digits.format(100 * value)}%` : `${digits.format(value)} ${options.unit}`.trim(),
    step(value) {
      if (value === undefined || (options.is_log && !(value >= low && value > 0))) return null;
      const share = high > low ? (stretch(value) - stretch(low)) / (stretch(high) - stretch(low)) : 1;
      return Math.round(RAMP_STEPS * Math.min(1, Math.max(0, options.low_is_worse ? 1 - share : share))) / RAMP_STEPS;
    },
  };
}

export class Scene {
  constructor(shapes, { values = [], busValues = [], markers = [], ...overlay }, wantedKinds) {
    Object.assign(this, { shapes, wantedKinds, traced: null });
    this.values = new Map(values.map(([id, value]) => [shapes.lineOf(id), value]));
    this.scale = colourScale(overlay.scale, [...this.values.values()]);
    this.busScale = colourScale(overlay.busScale, busValues.map(([, , value]) => value));
    this.focus = overlay.focus && this.maskOf(overlay.focus);
    this.homeLines = shapes.linesOf(overlay.zoomTo?.length ? overlay.zoomTo : overlay.focus ?? []);
    this.dots = busValues.map(([at, name, value]) => (
      { at: shapes.local(at), style: "dot", share: this.busScale.step(value) ?? 0, label: `${name}\n${this.busScale.title}: ${this.busScale.format(value)}` }));
    this.markers = markers.map((marker) => ({ ...marker, at: shapes.local(marker.at), label: marker.label || SYMBOLS[marker.style].legend }));
    this.colourBy = overlay.colourBy || (this.scale ? "value" : "feeder");
    this.setState(overlay.branches && overlay);
  }

  maskOf(ids) {
    const mask = new Uint8Array(this.shapes.lineCount);
    for (const line of this.shapes.linesOf(ids)) mask[line] = 1;
    return mask;
  }

  // With no state yet, nothing is said to be energized or open.
  setState(state) {
    const { shapes } = this, { branches = [], partlyOff = [], open = [], closed = [], partlyOpen = [], cuts = [], jumpers = [], predicted = [], outages = [] } = state ?? {};
    Object.assign(this, { hasState: Boolean(state), stateTag: state?.tag, switches: state?.switches, predicted: new Set(predicted), feeders: [...shapes.feeders], lineFeeders: shapes.lineFeeders.slice(), supply: shapes.lineEnergized.slice() });
    const numbers = new Map([["", -1], ...this.feeders.map((name, number) => [name, number])]);
    for (const [, id, feeder, isEnergized] of branches) {
      if (!numbers.has(feeder)) numbers.set(feeder, this.feeders.push(feeder) - 1);
      const line = shapes.lineOf(id);
      [this.lineFeeders[line], this.supply[line]] = [numbers.get(feeder), isEnergized ? SUPPLY.on : SUPPLY.off];
    }
    this.lostPhases = new Map(partlyOff.map(([row, letters]) => [shapes.lineOf(branches[row][1]), letters]));
    for (const line of this.lostPhases.keys()) this.supply[line] = SUPPLY.partly;
    this.switched = new Map([...open.map((id) => [id, "open"]), ...closed.map((id) => [id, "closed"]), ...partlyOpen.map(([id, letters]) => [id, `open on ${letters}`])]);
    this.jumpers = jumpers.map(([from, to, label]) => ({ path: [shapes.local(from), shapes.local(to)], label }));
    this.marks = [
      ...this.dots,
      ...cuts.map(([at, label]) => ({ at: shapes.local(at), style: "cut", label })),
      ...this.jumpers.map(({ path: [from, to], label }) => ({ at: from.map((start, i) => (start + to[i]) / 2), style: "jumper", label })),
      ...(this.markers.length || this.scale ? [] : outages.map((outage) => ({ ...outage, at: shapes.local(outage.at) }))),
      ...this.markers,
    ];
    this.sortSymbols();
  }

  positionOf(device) {
    return this.switched.get(this.shapes.pointIds[device]) ?? (this.shapes.pointOpen[device] ? "open" : "closed");
  }

  styleOf(point) {
    const { shapes } = this, [kind, variety] = shapes.varieties[shapes.pointVarieties[point]], id = shapes.pointIds[point];
    if (kind !== "device") return kind === "branch" ? "transformer" : kind;
    const position = this.positionOf(point);
    if (position === "closed") return DEVICE_SYMBOLS[variety] ?? "switch";
    return this.predicted.has(id) ? "predicted" : position !== "open" ? "partly_open" : this.switched.has(id) ? "open" : "tie";
  }

  // Sorts the points by style. Each style shows from the scale at which its points stand far enough apart.
  sortSymbols() {
    const { shapes } = this, { pointVarieties, pointOpen, pointIds } = shapes, byStyle = {}, usual = [];
    const isDevice = shapes.varieties.map(([kind]) => kind === "device"), listOf = (point) => (byStyle[this.styleOf(point)] ??= []);
    for (let point = 0; point < shapes.pointCount; point++) {
      const variety = pointVarieties[point], isUnusual = isDevice[variety] && (pointOpen[point] || this.switched.has(pointIds[point]));
      (isUnusual ? listOf(point) : (usual[variety] ??= listOf(point))).push(point);
    }
    const few = shapes.lineCount > FEW_LINES ? FEW_SYMBOLS / 5 : FEW_SYMBOLS, length = shapes.totalLength || Infinity;
    this.symbols = Object.fromEntries(Object.entries(byStyle).map(([style, points]) => {
      const { isDetail, isVital, isLandmark, isMinor, room = 1 } = SYMBOLS[style], count = points.length;
      const isWanted = this.wantedKinds.includes(shapes.kindOf(points[0])), spaced = (SYMBOL_SPACING_PX * (isWanted ? 1 : room) * count) / length;
      const minScale = style === "bus" && !isWanted ? Infinity : isVital || (count <= few && (isWanted || !isDetail)) ? 0 : spaced;
      const labelScale = isLandmark ? (count > FEW_LABELS) * LANDMARK_LABEL_ROOM * spaced
        : Math.max(LABEL_ROOM * spaced, ((isMinor ? 2 : 1) * LABELLED_LINE_PX * shapes.lineCount) / length);
      return [style, { style, points, minScale, labelScale }];
    }));
  }

  // `scale` is the world's width in pixels.
  symbolsAt(scale) {
    return Object.values(this.symbols).filter(({ minScale }) => scale >= minScale);
  }

  isFaint(line) {
    const mask = this.traced ?? this.focus;
    return Boolean(mask) && !mask[line];
  }

  // Gives each line the number of its look in `looks`, where the most telling have the highest `order`.
  paint(theme) {
    const { lineCount, linePhases } = this.shapes, { colourBy, supply, lineFeeders } = this, numbers = new Map();
    const width = (lineCount > FEW_LINES ? 1.5 : 2.2) + (this.traced ? 1.5 : 0);
    const lookOf = (shade, state) => {
      if (shade === "faint") return { order: 0, colour: theme.faint, width: width - (this.traced ? 1.5 : 0) };
      if (colourBy === "value" && shade !== null) return { order: 4 + shade, colour: rampColour(theme, shade), width: width + 0.5 + 3.5 * shade, isVital: true };
      if (state === SUPPLY.off) {
        const colour = colourBy === "supply" ? theme.bad : theme.plain;
        return { order: 3, colour, width: width + (colourBy === "supply"), dash: "dashed", isVital: true, legend: "De-energized" };
      }
      const [colour, legend] = shade === null || shade < 0 ? [theme.plain]
        : colourBy === "feeder" ? [theme.feeders[shade % theme.feeders.length], this.feeders[shade]]
        : colourBy === "phase" ? [theme.phases[shade], PHASES[shade]]
        : [state === SUPPLY.on ? theme.good : theme.warn, "Energized"];
      if (state === SUPPLY.on) return { order: 1, colour, width, legend, rank: colourBy === "phase" ? PHASES[shade].length * 8 + shade : shade };
      return { order: 2, colour, width, dash: "dotted", isVital: true, legend: "Some phases de-energized" };
    };
    Object.assign(this, { looks: [], lineLooks: new Uint16Array(lineCount) });
    for (let line = 0, lastKey = null; line < lineCount; line++) {
      const shade = this.isFaint(line) ? "faint" : !this.hasState ? null : colourBy === "feeder" ? lineFeeders[line]
        : colourBy === "phase" ? linePhases[line] : colourBy === "supply" ? 0 : this.scale.step(this.values.get(line));
      const key = shade === "faint" ? -1 : Math.round(3 * RAMP_STEPS * ((shade ?? -2) + 2)) + supply[line];
      if (key !== lastKey && !numbers.has(key)) numbers.set(key, this.looks.push(lookOf(shade, supply[line])) - 1);
      this.lineLooks[line] = key === lastKey ? this.lineLooks[line - 1] : numbers.get(key);
      lastKey = key;
    }
  }

  // What the map itself knows of an element, as labels and texts.
  factsOf({ kind, line, point }) {
    if (!this.hasState) return [];
    const supply = this.supply[line] === SUPPLY.partly ? `de-energized on ${this.lostPhases.get(line)}` : this.supply[line] ? "energized" : "de-energized";
    const isBranch = kind === "branch", now = this.feeders[this.lineFeeders[line]], usual = this.feeders[this.shapes.lineFeeders[line]];
    return [
      kind === "device" ? ["Position", this.positionOf(point) + (this.styleOf(point) === "predicted" ? " (predicted)" : "")] : ["Supply", kind !== "source" && supply],
      ["Feeder", kind !== "source" && (now === usual ? now : [now, usual && `normally ${usual}`].filter(Boolean).join(", "))],
      ["Phases", (isBranch || kind === "device") && PHASES[this.shapes.linePhases[line]]],
      [this.scale?.title, isBranch && this.values.has(line) && this.scale.format(this.values.get(line))],
    ].filter(([, text]) => text);
  }
}
