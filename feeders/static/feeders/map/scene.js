// Turns the server's lists into lines and points to draw.
import { SYMBOLS, rampColour } from "./symbols.js";

const RAMP_STEPS = 24;
const DEVICE_SYMBOLS = { breaker: "breaker", recloser: "breaker", fuse: "fuse", fuse_saving: "fuse" };

export const along = ({ from, to }, share) => from.map((start, i) => start + (to[i] - start) * share);

function colourScale(options, values) {
  const greatest = values.reduce((a, b) => Math.max(a, b)), least = values.reduce((a, b) => Math.min(a, b));
  const high = options.high ?? greatest;
  const low = options.low ?? (options.is_log ? Math.max(least, high / 1000) : least);
  const stretch = options.is_log ? Math.log : Number;
  const digits = new Intl.NumberFormat("en", { maximumSignificantDigits: options.digits });
  return {
    ...options, low, high,
    format: (value) => options.is_percent ? `${digits.format(100 * value)}%` : `${digits.format(value)} ${options.unit}`.trim(),
    share(value) {
      if (options.is_log && !(value >= low && value > 0)) return null;
      const share = high > low ? (stretch(value) - stretch(low)) / (stretch(high) - stretch(low)) : 1;
      return Math.min(1, Math.max(0, options.low_is_worse ? 1 - share : share));
    },
  };
}

export function buildScene(data) {
  const buses = data.buses.map(([x, y]) => [x, -y]);
  const page = (model, id) => id && data.pages[model]?.replace("ID", id);
  const values = new Map(data.values), focus = data.focus && new Set(data.focus), open = new Set(data.open);
  const partlyOff = new Map(data.partlyOff), partlyOpen = new Map(data.partlyOpen);
  const scale = values.size ? colourScale(data.scale, [...values.values()]) : null;

  const lines = data.branches.map(([name, id, from, to, kind, km, feeder, isFed], number) => ({
    name, feeder, isFed, isPartlyOff: partlyOff.has(number), from: buses[from], to: buses[to], ends: [from, to], url: page("branch", id),
    isFaint: Boolean(focus) && !focus.has(number), value: values.get(number),
    share: values.has(number) ? scale.share(values.get(number)) : null,
    tip: () => [
      name,
      [kind, km && `${km} km`, feeder >= 0 && `feeder ${data.feeders[feeder]}`, !isFed && "de-energized"].filter(Boolean).join(", "),
      partlyOff.has(number) && `De-energized on ${partlyOff.get(number)}`,
      values.has(number) && `${scale.title || "Value"}: ${scale.format(values.get(number))}`,
    ].filter(Boolean).join("\n"),
  }));

  const lit = new Set(lines.flatMap((line) => (line.isFaint ? [] : line.ends)));
  const marked = new Set(data.markers.map((marker) => marker.bus));
  const atBus = (bus) => ({ at: buses[bus], isFaint: Boolean(focus) && !lit.has(bus) });
  const stateOf = (device) => (open.has(device) ? "open" : partlyOpen.has(device) ? `open on ${partlyOpen.get(device)}` : "closed");
  const devices = data.devices.map(([name, id, branch, end, kind], number) => ({
    symbol: SYMBOLS[open.has(number) ? "open" : partlyOpen.has(number) ? "partly_open" : DEVICE_SYMBOLS[kind] ?? "switch"],
    at: along(lines[branch], end === "from" ? 0.25 : 0.75), isFaint: lines[branch].isFaint, url: page("device", id),
    tip: () => `${name}\n${kind.replace("_", "-")}, ${stateOf(number)}`,
  }));
  const cuts = data.cuts.map(([branch, wording]) => (
    { symbol: SYMBOLS.cut, at: along(lines[branch], 0.5), url: lines[branch].url, tip: () => wording }));
  const jumpers = data.jumpers.map(([from, to, wording]) => ({ from: buses[from], to: buses[to], wording }));
  const onJumpers = jumpers.map((jumper) => ({ symbol: SYMBOLS.jumper, at: along(jumper, 0.5), tip: () => jumper.wording }));
  const ieds = data.ieds.filter(([, , bus]) => !marked.has(bus)).map(([name, id, bus, kind]) => (
    { ...atBus(bus), symbol: SYMBOLS.ied, url: page("ied", id), tip: () => `${name}\n${kind}` }));
  const sources = data.sources.map(([name, id, bus]) => (
    { ...atBus(bus), symbol: SYMBOLS.source, url: page("source", id), tip: () => `${name}\nsource` }));
  const markers = data.markers.map((marker) => ({
    symbol: SYMBOLS[marker.style], text: marker.number ?? undefined, legend: marker.legend, url: marker.url,
    at: buses[marker.bus] ?? along(lines[marker.branch], marker.fraction),
    place: marker.bus === null ? { branch: lines[marker.branch].name, fraction: marker.fraction } : null,
    tip: () => marker.label || SYMBOLS[marker.style].legend,
  }));
  const busScale = data.busValues.length ? colourScale(data.busScale, data.busValues.map(([, , value]) => value)) : null;
  const dots = data.busValues.map(([bus, name, value]) => ({
    ...atBus(bus), symbol: { ...SYMBOLS.dot, share: busScale.share(value) ?? 0 },
    tip: () => `${name}\n${busScale.title}: ${busScale.format(value)}`,
  }));
  const order = Object.values(SYMBOLS);
  const points = [...dots, ...devices, ...cuts, ...onJumpers, ...ieds, ...sources, ...markers].sort(
    (a, b) => order.indexOf(a.symbol) - order.indexOf(b.symbol) || (a.text ?? 0) - (b.text ?? 0));

  const wanted = data.zoomTo?.length ? data.zoomTo : data.focus ?? [];
  const home = wanted.flatMap((number) => [lines[number].from, lines[number].to]);
  return { buses, lines, jumpers, points, scale, busScale, home, feeders: data.feeders, kmPerUnit: data.kmPerUnit };
}

// Lines of one look are stroked together, which keeps a large feeder smooth. The most telling come last.
export function strokesOf(scene, theme) {
  const strokes = new Map(), width = scene.lines.length > 1500 ? 1.3 : 2;
  for (const line of scene.lines) {
    let look = { layer: 1, colour: theme.plain, width };
    if (line.isFaint) look = { layer: 0, colour: theme.faint, width };
    else if (line.share !== null) {
      const share = Math.round(line.share * RAMP_STEPS) / RAMP_STEPS;
      look = { layer: 2 + share, colour: rampColour(theme, share), width: width + 0.5 + 3.5 * share };
    } else if (!line.isFed) look.isDashed = true;
    else {
      if (!scene.scale && line.feeder >= 0) look.colour = theme.feeders[line.feeder % theme.feeders.length];
      if (line.isPartlyOff) look.isDashed = true;
    }
    const key = Object.values(look).join();
    if (!strokes.has(key)) strokes.set(key, { ...look, lines: [] });
    strokes.get(key).lines.push(line);
  }
  strokes.set("jumpers", { layer: 4, colour: theme.ink, width: 1.5, lines: scene.jumpers });
  return [...strokes.values()].sort((a, b) => a.layer - b.layer);
}
