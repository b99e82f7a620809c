// Writes protocol buffers, the form in which MapLibre takes tiles and letters.
const utf8 = new TextEncoder();

export const zigzag = (number) => (number << 1) ^ (number >> 31);

export class Message {
  #bytes = new Uint8Array(64);
  #length = 0;

  get bytes() {
    return this.#bytes.subarray(0, this.#length);
  }

  get buffer() {
    return this.#bytes.buffer.slice(0, this.#length);
  }

  // A bare whole number, of which a packed field is a row.
  push(number) {
    this.#reserve(5);
    for (; number > 127; number >>>= 7) this.#bytes[this.#length++] = (number & 127) | 128;
    this.#bytes[this.#length++] = number;
    return this;
  }

  number(field, number) {
    return this.push(field << 3).push(number);
  }

  // Text, bytes or another message.
  part(field, content) {
    const bytes = typeof content === "string" ? utf8.encode(content) : content.bytes ?? content;
    this.push((field << 3) | 2).push(bytes.length).#reserve(bytes.length);
    this.#bytes.set(bytes, this.#length);
    this.#length += bytes.length;
    return this;
  }

  #reserve(count) {
    if (this.#length + count <= this.#bytes.length) return;
    const grown = new Uint8Array(2 * (this.#length + count));
    grown.set(this.#bytes);
    this.#bytes = grown;
  }
}
