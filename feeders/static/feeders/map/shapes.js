// A network's lines and equipment, as the arrays that services/maps/shapes.py packs. Elements go by their positions
// in these. Places are in Web Mercator's unit square, counted from the network's `origin`.
const TYPES = { uint8: Uint8Array, uint16: Uint16Array, int32: Int32Array, float64: Float64Array };
const utf8 = new TextDecoder();

export class Shapes {
  constructor(buffer) {
    const length = new DataView(buffer).getUint32(0, true), padded = (bytes) => Math.ceil(bytes / 8) * 8;
    const { arrays, ...header } = JSON.parse(utf8.decode(new Uint8Array(buffer, 8, length)));
    Object.assign(this, header);
    let offset = 8 + padded(length);
    for (const [name, type, size, stride] of arrays) {
      this[name] = new TYPES[type](buffer, offset, size);
      offset += padded(this[name].byteLength);
      if (stride) sumUp(this[name], stride);
    }
    [this.lineXy, this.pointXy] = [this.lineXy, this.pointXy].map((units) => scaled(units, this.unit));
    [this.lineCount, this.pointCount] = [this.lineIds.length, this.pointIds.length];
    this.lineName = namesIn(this.lineNames, this.lineNameLengths);
    this.pointName = namesIn(this.pointNames, this.pointNameLengths);
    this.measure();
  }

  // Each line's box as west, north, east, south, and the length of all.
  measure() {
    const { lineXy: xy, lineStarts: starts } = this, boxes = (this.lineBoxes = new Float32Array(4 * this.lineCount));
    this.totalLength = 0;
    for (let line = 0; line < this.lineCount; line++) {
      let west = Infinity, north = Infinity, east = -Infinity, south = -Infinity;
      for (let i = 2 * starts[line]; i < 2 * starts[line + 1]; i += 2) {
        west = Math.min(west, xy[i]), east = Math.max(east, xy[i]), north = Math.min(north, xy[i + 1]), south = Math.max(south, xy[i + 1]);
      }
      boxes[4 * line] = west, boxes[4 * line + 1] = north, boxes[4 * line + 2] = east, boxes[4 * line + 3] = south;
      this.totalLength += Math.sqrt((east - west) ** 2 + (south - north) ** 2);
    }
  }

  // Ids ascend, so this is a binary search. It gives -1 for a branch that is gone.
  lineOf(id) {
    let low = 0, high = this.lineCount;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.lineIds[middle] < id) low = middle + 1;
      else high = middle;
    }
    return this.lineIds[low] === id ? low : -1;
  }

  linesOf(ids) {
    return ids.map((id) => this.lineOf(id)).filter((line) => line >= 0);
  }

  kindOf(point) {
    return this.varieties[this.pointVarieties[point]][0];
  }

  // An element as the rest of the map knows it: its kind, id and name, its line, and its point if it has one.
  atLine(line) {
    return { kind: "branch", variety: this.branchKinds[this.lineKinds[line]], id: this.lineIds[line], name: this.lineName(line), line };
  }

  atPoint(point) {
    const [kind, variety] = this.varieties[this.pointVarieties[point]];
    return { kind, variety, id: this.pointIds[point], name: this.pointName(point), line: this.pointLines[point], point, at: this.placeOf(point) };
  }

  find(kind, id) {
    for (let point = this.pointIds.indexOf(id); point >= 0; point = this.pointIds.indexOf(id, point + 1)) {
      if (this.kindOf(point) === kind) return this.atPoint(point);
    }
    return kind === "branch" && this.lineOf(id) >= 0 ? this.atLine(this.lineOf(id)) : null;
  }

  named(kinds, names) {
    const wanted = new Set(names.map((name) => name.toLowerCase())), found = [];
    for (let line = 0; wanted.size && kinds.includes("branch") && line < this.lineCount; line++) {
      if (wanted.has(this.lineName(line).toLowerCase())) found.push(this.atLine(line));
    }
    for (let point = 0; wanted.size && point < this.pointCount; point++) {
      if (kinds.includes(this.kindOf(point)) && wanted.has(this.pointName(point).toLowerCase())) found.push(this.atPoint(point));
    }
    return found;
  }

  placeOf(point) {
    return [this.pointXy[2 * point], this.pointXy[2 * point + 1]];
  }

  pathOf(line) {
    const path = [];
    for (let i = this.lineStarts[line]; i < this.lineStarts[line + 1]; i++) path.push([this.lineXy[2 * i], this.lineXy[2 * i + 1]]);
    return path;
  }

  // The box around those lines and places, or around everything.
  boxOf(lines = [], places = []) {
    const box = [Infinity, Infinity, -Infinity, -Infinity], boxes = this.lineBoxes;
    const take = (x, y) => (box[0] = Math.min(box[0], x), box[1] = Math.min(box[1], y), box[2] = Math.max(box[2], x), box[3] = Math.max(box[3], y));
    for (const line of lines) take(boxes[4 * line], boxes[4 * line + 1]), take(boxes[4 * line + 2], boxes[4 * line + 3]);
    for (const [x, y] of places) take(x, y);
    if (box[0] <= box[2]) return box;
    return (this.wholeBox ??= boxOfAll([this.lineXy, this.pointXy]));
  }

  boxAround(items) {
    return this.boxOf(items.flatMap(({ at, line }) => (at ? [] : [line])), items.flatMap(({ at }) => (at ? [at] : [])));
  }

  // The lines within `reach` of a place, nearest first, each with the fraction of its length at which it passes.
  linesNear([x, y], reach) {
    const boxes = this.lineBoxes, found = [];
    for (let line = 0, i = 0; line < this.lineCount; line++, i += 4) {
      if (boxes[i] > x + reach || boxes[i + 2] < x - reach || boxes[i + 1] > y + reach || boxes[i + 3] < y - reach) continue;
      const passing = nearestOn(this.pathOf(line), x, y);
      if (passing.distance <= reach) found.push({ line, ...passing });
    }
    return found.sort((a, b) => a.distance - b.distance);
  }

  // Those of the points that lie within so much across and down of a place.
  pointsNear(points, [x, y], across, down = across) {
    const xy = this.pointXy;
    return points.filter((point) => Math.abs(xy[2 * point] - x) <= across && Math.abs(xy[2 * point + 1] - y) <= down);
  }

  local([x, y]) {
    return [x - this.origin[0], y - this.origin[1]];
  }

  toDegrees([x, y]) {
    return [360 * (x + this.origin[0] - 0.5), (Math.atan(Math.sinh(2 * Math.PI * (0.5 - y - this.origin[1]))) * 180) / Math.PI];
  }

  fromDegrees({ lng, lat }) {
    const [x, y] = this.local([0.5 + lng / 360, 0.5 - Math.asinh(Math.tan((lat * Math.PI) / 180)) / (2 * Math.PI)]);
    return [x - Math.round(x), y];  // on the copy of the world that the network is on
  }
}

function boxOfAll(lists) {
  let west = 0, north = 0, east = 0, south = 0;  // the origin is one of the places
  for (const xy of lists) {
    for (let i = 0; i < xy.length; i += 2) {
      if (xy[i] < west) west = xy[i];
      else if (xy[i] > east) east = xy[i];
      if (xy[i + 1] < north) north = xy[i + 1];
      else if (xy[i + 1] > south) south = xy[i + 1];
    }
  }
  return [west, north, east, south];
}

function sumUp(differences, stride) {
  for (let i = stride; i < differences.length; i++) differences[i] += differences[i - stride];
}

// In the same memory.
function scaled(units, unit) {
  const values = new Float32Array(units.buffer, units.byteOffset, units.length);
  for (let i = 0; i < units.length; i++) values[i] = units[i] * unit;
  return values;
}

function namesIn(bytes, lengths) {
  const starts = new Uint32Array(lengths.length + 1);
  for (let i = 0; i < lengths.length; i++) starts[i + 1] = starts[i] + lengths[i];
  return (number) => utf8.decode(bytes.subarray(starts[number], starts[number + 1]));
}

function nearestOn(path, x, y) {
  let distance = Infinity, reached = 0, length = 0;
  for (let i = 1; i < path.length; i++) {
    const [x1, y1] = path[i - 1], dx = path[i][0] - x1, dy = path[i][1] - y1, span = Math.hypot(dx, dy);
    const share = span && Math.min(1, Math.max(0, ((x - x1) * dx + (y - y1) * dy) / span ** 2));
    const apart = Math.hypot(x1 + share * dx - x, y1 + share * dy - y);
    if (apart < distance) [distance, reached] = [apart, length + share * span];
    length += span;
  }
  return { distance, fraction: length ? reached / length : 0.5 };
}
