// The symbols of the map and the legend. Each fills about a unit square, facing along x.
// Shapes differ as well as colours, so that no meaning depends on hue alone.
"use strict";

const outlineOf = (text) => new Path2D(text);
const BODY = outlineOf(
  "M-.4-.5H.14Q.38-.5 .5-.1V.1Q.38 .5 .14 .5H-.4Q-.5 .5-.5 .3V-.3Q-.5-.5-.4-.5Z",
);
const WINDSCREEN = outlineOf("M.04-.33L.19-.37Q.3 0 .19 .37L.04 .33Z");
const CROSS = outlineOf("M-.27-.3L.13 .3M-.27 .3L.13-.3");
const CHEVRON = outlineOf("M-.05-.34L.38 0L-.05 .34Z");
const WARNING = outlineOf("M0 .48L.5-.4H-.5Z");
const DISC = outlineOf("M.5 0A.5 .5 0 0 0-.5 0A.5 .5 0 0 0 .5 0Z");

function fillIn(pen, colour, outline) {
  pen.fillStyle = colour;
  pen.fill(outline);
}

function strokeIn(pen, colour, width, outline) {
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke(outline);
}

/** Calls `draw` with the unit square moved to a pose, and stretched to this size. */
function stamp(pen, { x, y, angle = 0 }, length, width, draw) {
  const [cosine, sine] = [Math.cos(angle), Math.sin(angle)];
  pen.save();
  pen.transform(length * cosine, length * sine, -width * sine, width * cosine, x, y);
  draw();
  pen.restore();
}

const SYMBOLS = {
  vehicle(pen, colours, colour, hasWindscreen = true) {
    fillIn(pen, colour, BODY);
    if (hasWindscreen) fillIn(pen, `${colours.background}88`, WINDSCREEN);
  },
  locked(pen, colours, colour) {
    pen.fillStyle = colours.locked;
    pen.fillRect(-0.59, -0.76, 1.18, 1.52);
    fillIn(pen, colour, BODY);
    strokeIn(pen, colours.background, 0.13, CROSS);
  },
  ring(pen, colours, colour) {
    pen.fillStyle = colours.ring;
    pen.fillRect(-0.59, -0.76, 1.18, 1.52);
    strokeIn(pen, colours.background, 0.14, BODY);
    fillIn(pen, colour, BODY);
  },
  dot(pen, _, colour) {
    fillIn(pen, colour, DISC);
  },
  red(pen, colours) {
    pen.fillStyle = colours.red;
    pen.fillRect(-0.02, -0.48, 0.24, 0.96);
  },
  green(pen, colours) {
    fillIn(pen, colours.green, CHEVRON);
  },
  blocked(pen, colours) {
    fillIn(pen, colours.red, DISC);
    pen.fillStyle = "white";
    pen.fillRect(-0.34, -0.1, 0.68, 0.2);
  },
  narrowed(pen, colours) {
    pen.lineJoin = "round";
    strokeIn(pen, colours.route, 0.13, WARNING);
  },
  barrier(pen, colours) {
    pen.fillStyle = colours.wall;
    pen.fillRect(-0.15, -0.5, 0.3, 1);
  },
  destination(pen, colours) {
    strokeIn(pen, colours.background, 0.26, DISC);
    strokeIn(pen, colours.route, 0.13, DISC);
    stamp(pen, { x: 0, y: 0 }, 0.45, 0.45, () => fillIn(pen, colours.route, DISC));
  },
  chosen(pen, colours) {
    strokeIn(pen, colours.background, 0.16, DISC);
    strokeIn(pen, colours.text, 0.08, DISC);
  },
  driven(pen, colours) {
    pen.fillStyle = colours.path;
    pen.fillRect(-0.6, -0.11, 1.2, 0.22);
  },
  ahead(pen, colours) {
    for (const x of [-0.45, 0, 0.45]) {
      stamp(pen, { x, y: 0 }, 0.25, 0.25, () => fillIn(pen, colours.route, DISC));
    }
  },
};
