// Cuts a scene into vector tiles as MapLibre asks for them. All lines of one look are one feature, and a crowded tile
// is thinned to what its pixels can show, so the cost of drawing does not grow with the network.
import { Message, zigzag } from "./protobuf.js";
import { SYMBOLS } from "./symbols.js";

export const TILE_PX = 512;
const EXTENT = 4096, MARGIN = 64, UNITS_A_PX = EXTENT / TILE_PX;
const CROWD = 3000, CELL_PX = 2, STRAIGHT_PX = 0.7, LABELLED_LINE_PX = 60, MAX_LABELS = 120;
const MOVE_TO = 1, LINE_TO = 2, POINT = 1, LINE = 2;

class Layer {
  #words = { 3: new Map(), 4: new Map() };  // the keys and the values, by their field

  constructor(name) {
    this.message = new Message().number(15, 2).part(1, name).number(5, EXTENT);
  }

  // Each path is a flat list of whole x and y.
  add(type, paths, properties) {
    const tags = new Message(), geometry = new Message();
    for (const [key, value] of Object.entries(properties)) if (value) tags.push(this.#number(3, key)).push(this.#number(4, `${value}`));
    let x = 0, y = 0;
    for (const path of paths) {
      for (let i = 0; i < path.length; i += 2) {
        if (i < 4) geometry.push(i ? LINE_TO | ((path.length / 2 - 1) << 3) : MOVE_TO | 8);
        geometry.push(zigzag(path[i] - x)).push(zigzag(path[i + 1] - y));
        x = path[i], y = path[i + 1];
      }
    }
    this.message.part(2, new Message().part(2, tags).number(3, type).part(4, geometry));
  }

  #number(field, word) {
    const known = this.#words[field];
    if (!known.has(word)) {
      known.set(word, known.size);
      this.message.part(field, field === 3 ? word : new Message().part(1, word));
    }
    return known.get(word);
  }
}

export function tileOf(scene, zoom, column, row) {
  const size = 2 ** -zoom, [west, top] = scene.shapes.local([column * size, row * size]);
  const frame = { left: west - Math.round(west + size / 2), top, factor: EXTENT / size, scale: TILE_PX / size };
  const lines = linesIn(scene.shapes, frame);
  const layers = [drawnLines(scene, frame, lines), lineLabels(scene, frame, lines), equipment(scene, frame)];
  return layers.reduce((tile, layer) => tile.part(3, layer.message), new Message()).buffer;
}

function linesIn({ lineBoxes: boxes, lineCount }, { left, top, factor }) {
  const margin = MARGIN / factor, far = (EXTENT + MARGIN) / factor, lines = [];
  for (let line = 0, i = 0; line < lineCount; line++, i += 4) {
    if (boxes[i] <= left + far && boxes[i + 2] >= left - margin && boxes[i + 1] <= top + far && boxes[i + 3] >= top - margin) lines.push(line);
  }
  return lines;
}

function drawnLines(scene, frame, lines) {
  const paths = scene.looks.map(() => []), thin = lines.length > CROWD ? thinner(scene.looks) : null, layer = new Layer("lines");
  const take = (span, line) => (!thin || thin(span, scene.lineLooks[line])) && extend(paths[scene.lineLooks[line]], span);
  for (const line of lines) eachSpan(scene.shapes, frame, line, take);
  for (const number of [...paths.keys()].sort((a, b) => scene.looks[a].order - scene.looks[b].order)) {
    const { colour, width, dash } = scene.looks[number];
    if (paths[number].length) layer.add(LINE, thin ? paths[number].map(straightened) : paths[number], { colour, width, dash });
  }
  return layer;
}

function lineLabels(scene, frame, lines) {
  const { shapes } = scene, boxes = shapes.lineBoxes, layer = new Layer("line-labels");
  const isLong = (i) => Math.max(boxes[i + 2] - boxes[i], boxes[i + 3] - boxes[i + 1]) * frame.scale > LABELLED_LINE_PX;
  for (const line of lines.filter((line) => isLong(4 * line) && !scene.isFaint(line)).slice(0, MAX_LABELS)) {
    const paths = [];
    eachSpan(shapes, frame, line, (span) => extend(paths, span));
    if (paths.length) layer.add(LINE, paths, { name: shapes.lineName(line) });
  }
  return layer;
}

function equipment(scene, { left, top, factor, scale }) {
  const { shapes } = scene, xy = shapes.pointXy, layer = new Layer("equipment");
  for (const { style, points, labelScale } of scene.symbolsAt(scale)) {
    for (const point of points) {
      const x = Math.round((xy[2 * point] - left) * factor), y = Math.round((xy[2 * point + 1] - top) * factor);
      if (x < 0 || y < 0 || x >= EXTENT || y >= EXTENT) continue;
      const isFaint = scene.isFaint(shapes.pointLines[point]), name = !isFaint && scale >= labelScale && shapes.pointName(point);
      layer.add(POINT, [[x, y]], { style, isFaint, name, order: SYMBOLS[style].order });
    }
  }
  return layer;
}

const span = [0, 0, 0, 0];  // one for all, since a tile may have 100,000

// Hands over each straight piece of a line as x1, y1, x2, y2 in the tile's units, cut off at the margin.
function eachSpan({ lineXy: xy, lineStarts: starts }, { left, top, factor }, line, take) {
  for (let i = 2 * starts[line]; i < 2 * starts[line + 1] - 2; i += 2) {
    const x = (xy[i] - left) * factor, y = (xy[i + 1] - top) * factor;
    const dx = (xy[i + 2] - left) * factor - x, dy = (xy[i + 3] - top) * factor - y;
    const x0 = (-MARGIN - x) / (dx || 1e-9), x1 = (EXTENT + MARGIN - x) / (dx || 1e-9);
    const y0 = (-MARGIN - y) / (dy || 1e-9), y1 = (EXTENT + MARGIN - y) / (dy || 1e-9);
    const from = Math.max(0, Math.min(x0, x1), Math.min(y0, y1)), to = Math.min(1, Math.max(x0, x1), Math.max(y0, y1));
    if (from > to) continue;
    span[0] = Math.round(x + from * dx), span[1] = Math.round(y + from * dy), span[2] = Math.round(x + to * dx), span[3] = Math.round(y + to * dy);
    take(span, line);
  }
}

// A span that touches an end of the last path goes on with it, whichever way each was drawn.
function extend(paths, [x1, y1, x2, y2]) {
  if (x1 === x2 && y1 === y2) return;
  const last = paths.at(-1) ?? [], x = last.at(-2), y = last.at(-1);
  if (x === x1 && y === y1) last.push(x2, y2);
  else if (x === x2 && y === y2) last.push(x1, y1);
  else if (last[0] === x1 && last[1] === y1) last.unshift(x2, y2);
  else if (last[0] === x2 && last[1] === y2) last.unshift(x1, y1);
  else paths.push([x1, y1, x2, y2]);
}

// Douglas and Peucker's simplification.
function straightened(path) {
  const kept = path.slice(0, 2), ends = [path.length - 2];
  for (let start = 0; ends.length; ) {
    const end = ends.at(-1), dx = path[end] - path[start], dy = path[end + 1] - path[start + 1];
    let farthest = 0, greatest = STRAIGHT_PX * UNITS_A_PX;
    for (let i = start + 2; i < end; i += 2) {
      const x = path[i] - path[start], y = path[i + 1] - path[start + 1], along = Math.min(Math.max((x * dx + y * dy) / (dx * dx + dy * dy || 1), 0), 1);
      const distance = Math.sqrt((x - along * dx) ** 2 + (y - along * dy) ** 2);
      if (distance > greatest) farthest = i, greatest = distance;
    }
    if (farthest) ends.push(farthest);
    else kept.push(path[(start = ends.pop())], path[start + 1]);
  }
  return kept;
}

// Moves each end to the first point that was seen in its cell, and lets one span of a look through between two cells.
// A vital look, such as an outage, stays in view however short it is.
function thinner(looks) {
  const cell = CELL_PX * UNITS_A_PX, side = Math.ceil((EXTENT + 2 * MARGIN) / cell) + 1, cells = side * side;
  const firsts = new Int16Array(2 * cells), isTaken = new Uint8Array(cells), joined = looks.map(() => new Set());
  function snap(span, end) {
    const at = Math.floor((span[end] + MARGIN) / cell) * side + Math.floor((span[end + 1] + MARGIN) / cell);
    if (!isTaken[at]) isTaken[at] = 1, firsts[2 * at] = span[end], firsts[2 * at + 1] = span[end + 1];
    span[end] = firsts[2 * at], span[end + 1] = firsts[2 * at + 1];
    return at;
  }
  return (span, look) => {
    const from = snap(span, 0), to = snap(span, 2);
    if (from === to && !looks[look].isVital) return false;
    if (from === to) span[2] += cell;
    return joined[look].size < joined[look].add(Math.min(from, to) * cells + Math.max(from, to)).size;
  };
}
