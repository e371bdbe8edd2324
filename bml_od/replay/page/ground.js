// Draws what never moves: the streets, their markings, the closed ones and the walls.
"use strict";

const MARKED_FROM = 4; // pixels a lane

/** `add` is called for each item, with the pen. One long path would be far slower to draw. */
function strokeEach(pen, items, colour, width, add) {
  pen.strokeStyle = colour;
  for (const item of items) {
    pen.lineWidth = typeof width === "function" ? width(item) : width;
    pen.beginPath();
    add(item);
    pen.stroke();
  }
}

function drawGround(pen, camera, colours) {
  const { streets, scale } = camera;
  const { boxes, laneWidth } = streets;
  const inSight = (sees, status) =>
    [...streets.status.keys()].filter(
      (link) =>
        streets.status[link] === status &&
        sees(boxes[4 * link], boxes[4 * link + 1], boxes[4 * link + 2], boxes[4 * link + 3]),
    );
  // Bands overlap by a little, or else a seam would show between the two directions.
  const widthOf = (link) => streets.lanes[link] * laneWidth + 0.5 / scale;
  const middleOf = (link) => streets.outer[link] - streets.lanes[link] / 2;

  const [wide, high] = camera.reach;
  const everywhere = [camera.view.x - wide, camera.view.y - high, 2 * wide, 2 * high];
  camera.paint(pen, () => {
    pen.fillStyle = colours.block;
    pen.fillRect(...(streets.hasWalls ? [0, 0, ...streets.size] : everywhere));
  });
  camera.paint(pen, (sees) => {
    const [open, closed] = [inSight(sees, OPEN), inSight(sees, CLOSED)];
    pen.lineJoin = "round";
    pen.globalAlpha = streets.isLattice ? 0.25 : 0.4;
    strokeEach(pen, closed, streets.isLattice ? colours.road : colours.red, widthOf, (link) =>
      streets.trace(pen, link, middleOf(link), streets.setback(link, 0), streets.stopLine(link)),
    );
    pen.globalAlpha = 1;
    strokeEach(pen, open, colours.road, widthOf, (link) =>
      streets.trace(pen, link, middleOf(link)),
    );
    drawJunctions(pen, streets, open, colours.road);
    if (laneWidth * scale >= MARKED_FROM) drawMarkings(pen, streets, open, colours.marking, scale);
    if (streets.isLattice) drawBarriers(pen, streets, closed, colours.wall);
  });
  if (streets.hasWalls) camera.paint(pen, () => drawWalls(pen, streets, colours.wall));
}

function drawJunctions(pen, streets, links, colour) {
  const ends = links.flatMap((link) => streets.endsOf(link));
  const centres = new Map();
  strokeEach(pen, ends, colour, streets.laneWidth, ([junction, point]) => {
    const [x, y] = streets.points.subarray(2 * point);
    const [east, north] = streets.toJunction(junction, point);
    centres.set(`${Math.round(x + east)} ${Math.round(y + north)}`, [
      junction,
      x + east,
      y + north,
    ]);
    pen.moveTo(x, y); // a link may stop short of its junction
    pen.lineTo(x + east, y + north);
  });
  pen.fillStyle = colour;
  for (const [junction, x, y] of centres.values()) {
    const radius = streets.radii[junction] * streets.laneWidth;
    pen.beginPath();
    if (streets.isLattice) pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
    else pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.fill();
  }
}

/** The lines between lanes. A lattice has only the one between its two directions. */
function drawMarkings(pen, streets, links, colour, scale) {
  const { laneWidth } = streets;
  if (!streets.isLattice) pen.setLineDash([laneWidth, laneWidth]);
  strokeEach(pen, links, colour, Math.max(laneWidth / 24, 0.6 / scale), (link) => {
    for (let lane = 1; lane < streets.lanes[link] + streets.isLattice; lane++) {
      const offset = streets.outer[link] - lane;
      streets.trace(pen, link, offset, streets.setback(link, 0), streets.stopLine(link));
    }
  });
  pen.setLineDash([]);
}

function drawBarriers(pen, streets, links, colour) {
  const thickness = streets.laneWidth / 3;
  strokeEach(pen, links, colour, streets.laneWidth, (link) => {
    for (const from of [streets.setback(link, 0), streets.stopLine(link) - thickness]) {
      streets.trace(pen, link, streets.offsetOf(link, 0), from, from + thickness);
    }
  });
}

function drawWalls(pen, { size, laneWidth }, colour) {
  const inset = laneWidth / 4;
  pen.strokeStyle = colour;
  pen.lineWidth = 2 * inset;
  pen.strokeRect(inset, inset, size[0] - 2 * inset, size[1] - 2 * inset);
}
