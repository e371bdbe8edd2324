// Reads the data that packing.py wrote, and has the helpers that the other scripts share.
"use strict";

const NONE = -1;
const ARRAYS = { u1: Uint8Array, i4: Int32Array, f4: Float32Array, f8: Float64Array };

/** Replaces each packed array, at any depth, with a typed array. */
async function unpack(value) {
  if (value === null || typeof value !== "object") return value;
  if (value.packed) return inflate(ARRAYS[value.packed], value.bytes);
  for (const [key, part] of Object.entries(value)) {
    if (typeof part === "object") value[key] = await unpack(part);
  }
  return value;
}

async function inflate(Kind, base64) {
  const text = atob(base64);
  const compressed = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) compressed[at] = text.charCodeAt(at);
  const stream = new Response(compressed).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const width = Kind.BYTES_PER_ELEMENT;
  if (width === 1) return planes;
  const count = planes.length / width;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < width; plane++) {
    for (let at = 0; at < count; at++) bytes[at * width + plane] = planes[plane * count + at];
  }
  return new Kind(bytes.buffer);
}

/** Where lists of these sizes start if they stand one after another, and then where they end. */
function startsOf(sizes) {
  const starts = new Int32Array(sizes.length + 1);
  sizes.forEach((size, at) => (starts[at + 1] = starts[at] + size));
  return starts;
}

/** The first index from `low` on at which a sorted array is above the value, or else `high`. */
function firstAbove(sorted, value, low = 0, high = sorted.length) {
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] > value) high = middle;
    else low = middle + 1;
  }
  return low;
}

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const modulo = (value, lap) => value - lap * Math.floor(value / lap);
/** The shortest offset that is the same, give or take whole laps. */
const around = (offset, lap) => offset - lap * Math.round(offset / lap);
const inFigures = (number) => number.toLocaleString("en");
const counted = (count, noun) => `${inFigures(count)} ${noun}${count === 1 ? "" : "s"}`;
const byId = (id) => document.getElementById(id);

/** Text is never parsed as HTML, so any name is safe. */
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** Fills a <dl> from rows of a name, a value, and whether that is alarming. */
function fillList(list, rows) {
  list.replaceChildren(
    ...rows.map(([name, text, isAlarming]) => {
      const value = element("dd", text);
      value.classList.toggle("alarm", Boolean(isAlarming));
      return element("div", element("dt", name), value);
    }),
  );
}
