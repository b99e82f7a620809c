// Letters for labels, drawn from the browser's own font, so that no font server is needed.
// MapLibre wants each as a signed distance field: 24 px high, with a border of 3 px, and the outline at 75%.
import { Message, zigzag } from "./protobuf.js";

const SIZE_PX = 24, BORDER_PX = 3, RADIUS_PX = 8, CELL_PX = 48, BASELINE_PX = 34, LEFT_PX = 8, TOP_PX = 25;
const drawn = new Map();

export function glyphs(font, first) {
  const key = `${font} ${first}`;
  if (!drawn.has(key)) drawn.set(key, draw(font, first));
  return drawn.get(key).buffer;
}

function draw(font, first) {
  const pen = new OffscreenCanvas(CELL_PX, CELL_PX).getContext("2d", { willReadFrequently: true });
  pen.font = `${font} ${SIZE_PX}px sans-serif`;
  const stack = new Message().part(1, font).part(2, `${first}-${first + 255}`);
  for (let code = first; code < first + 256; code++) {
    const letter = String.fromCharCode(code);
    if (/\p{C}/u.test(letter)) continue;
    const size = pen.measureText(letter), left = Math.floor(-size.actualBoundingBoxLeft), top = Math.ceil(size.actualBoundingBoxAscent);
    const width = Math.max(Math.ceil(size.actualBoundingBoxRight) - left, 1), height = Math.max(top + Math.ceil(size.actualBoundingBoxDescent), 1);
    pen.clearRect(0, 0, CELL_PX, CELL_PX);
    pen.fillText(letter, LEFT_PX, BASELINE_PX);
    const image = pen.getImageData(LEFT_PX + left - BORDER_PX, BASELINE_PX - top - BORDER_PX, width + 2 * BORDER_PX, height + 2 * BORDER_PX);
    stack.part(3, new Message().number(1, code).part(2, distanceField(image)).number(3, width).number(4, height)
      .number(5, zigzag(left)).number(6, zigzag(top - TOP_PX)).number(7, Math.round(size.width)));
  }
  return new Message().part(1, stack);
}

function distanceField({ data, width, height }) {
  const outside = new Float32Array(width * height), inside = new Float32Array(width * height);
  for (let i = 0; i < outside.length; i++) {
    const cover = data[4 * i + 3] / 255;  // a pixel that is half covered lies on the outline
    outside[i] = cover ? Math.max(0.5 - cover, 0) ** 2 : Infinity;
    inside[i] = cover < 1 ? Math.max(cover - 0.5, 0) ** 2 : Infinity;
  }
  const [outwards, inwards] = [outside, inside].map((squares) => spread(spread(squares, width, height), height, width));
  const field = new Uint8ClampedArray(outside.length);
  for (let i = 0; i < field.length; i++) field[i] = 255 * (0.75 - (Math.sqrt(outwards[i]) - Math.sqrt(inwards[i])) / RADIUS_PX);
  return field;
}

// The least squared distance along each row. The result is transposed, so a second call does the columns.
function spread(squares, width, height) {
  const result = new Float32Array(squares.length), reach = 0.75 * RADIUS_PX;
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      let least = squares[y * width + x];
      for (let other = Math.max(x - reach, 0), last = Math.min(x + reach, width - 1); least && other <= last; other++) {
        least = Math.min(least, squares[y * width + other] + (other - x) ** 2);
      }
      result[x * height + y] = least;
    }
  }
  return result;
}
