// Draws what changes: the vehicles, the signals, the incidents and the chosen trip.
// A `look` has the theme's colours and the way of colouring vehicles.
"use strict";

const SHAPES_FROM = 5.5; // pixels of a vehicle's length
const WINDSCREENS_FROM = 11;
const SIGNALS_FROM = 3; // pixels a lane
const MOST_ROUND_DOTS = 3000; // squares are much faster

/** From afar, a vehicle is a dot. */
const showsShapes = (camera) => camera.streets.vehicleLength * camera.scale >= SHAPES_FROM;

/** The colours of trip times include pink. */
const lockedDot = ({ colours, colouring }) => (colouring === "time" ? colours.muted : colours.jam);

function colourOf(run, { trip, isWaiting }, step, { colours, colouring }) {
  if (colouring === "driver") return colours.drivers[run.trips.driver[trip]];
  if (colouring === "motion") return isWaiting ? colours.waiting : colours.moving;
  const age = step - run.trips.started[trip];
  return colours.ages[
    Math.max(
      run.ages.findLastIndex(([from]) => from <= age),
      0,
    )
  ];
}

function drawVehicles(pen, camera, run, vehicles, step, look) {
  const { colours } = look;
  const { vehicleLength: length, laneWidth, isLattice } = run.streets;
  const width = Math.min(0.66 * laneWidth, 0.62 * length);
  const dot = Math.max(0.75 * Math.max(length, laneWidth), (isLattice ? 1 : 3) / camera.scale);
  const [hasShape, isNear] = [showsShapes(camera), length * camera.scale >= WINDSCREENS_FROM];
  camera.paint(pen, (sees) => {
    for (const vehicle of vehicles) {
      const { x, y, size, isLocked, trip } = vehicle;
      if (!sees(x, y)) continue;
      const colour = colourOf(run, vehicle, step, look);
      const inRing = run.trips.inRing[trip];
      if (hasShape) {
        const symbol = SYMBOLS[isLocked ? (inRing ? "ring" : "locked") : "vehicle"];
        stamp(pen, vehicle, length * size, width * size, () =>
          symbol(pen, colours, colour, isNear),
        );
        continue;
      }
      const radius = (dot * size) / 2;
      pen.fillStyle = isLocked ? (inRing ? colours.ring : lockedDot(look)) : colour;
      if (vehicles.length > MOST_ROUND_DOTS) {
        pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
      } else {
        pen.beginPath();
        pen.arc(x, y, radius, 0, 2 * Math.PI);
        pen.fill();
      }
    }
  });
}

function drawSignals(pen, camera, { streets, signals }, step, { colours }) {
  if (streets.laneWidth * camera.scale < SIGNALS_FROM) return;
  const { laneWidth, points } = streets;
  camera.paint(pen, (sees) => {
    signals.link.forEach((link, index) => {
      const end = streets.starts[link + 1] - 1;
      if (!sees(points[2 * end], points[2 * end + 1])) return;
      const greens = signals.stateAt(index, step);
      for (let lane = 0; lane < streets.lanes[link]; lane++) {
        const pose = streets.poseAt(link, streets.stopLine(link), streets.offsetOf(link, lane));
        const symbol = (greens >> lane) & 1 ? SYMBOLS.green : SYMBOLS.red;
        stamp(pen, pose, laneWidth, laneWidth, () => symbol(pen, colours));
      }
    });
  });
}

function drawIncidents(pen, camera, { streets, incidents }, step, { colours }) {
  const side = Math.max(1.1 * streets.laneWidth, 9 / camera.scale);
  camera.paint(pen, (sees) => {
    incidents.link.forEach((link, index) => {
      const state = incidents.stateAt(index, step);
      if (state === FREE) return;
      const { x, y } = streets.poseIn(
        { link, lane: (streets.lanes[link] - 1) / 2 },
        incidents.place[index],
      );
      const symbol = state === BLOCKED ? SYMBOLS.blocked : SYMBOLS.narrowed;
      if (sees(x, y)) stamp(pen, { x, y }, side, side, () => symbol(pen, colours));
    });
  });
}

/** The recorded path of a trip: a line up to this time, and dots from then on. */
function drawPath(pen, camera, run, trip, time, { colours }) {
  const first = run.trips.first[trip];
  const last = first + run.trips.count[trip] - 1;
  const now = clamp(time, first, last);
  const [driven, ahead] = [pathOf(run, trip, first, now), pathOf(run, trip, last, now)];
  const width = clamp(0.3 * run.streets.laneWidth * camera.scale, 2.5, 6) / camera.scale;
  camera.paint(pen, () => {
    pen.lineCap = pen.lineJoin = "round";
    strokeIn(pen, colours.path, width, driven);
    if (run.frames.every === 1) pen.setLineDash([0, 2 * width]);
    strokeIn(pen, colours.route, width, ahead);
  });
}

/** From a whole frame to any time, which may be earlier. So the dots keep still. */
function pathOf(run, trip, start, end) {
  const { streets } = run;
  const spotAt = (frame) => streets.spotOf(run.cellOf(trip, frame));
  const isKnown = run.frames.every === 1; // or else only the samples are marked
  const stride = Math.sign(end - start) / (isKnown ? 4 : 1);
  const path = new Path2D();
  let before = null;
  for (let count = 0; count <= (end - start) / (stride || 1); count++) {
    const time = start + count * stride;
    const frame = Math.floor(time);
    const pose = streets.poseBetween(spotAt(frame), spotAt(Math.ceil(time)), time - frame);
    if (before?.x === pose.x && before?.y === pose.y) continue;
    if (before && isKnown && pose.isInJunction && time !== end) continue; // a turn has no kink
    if (before && isKnown) {
      const x = before.x + streets.shortest(pose.x - before.x, 0);
      const y = before.y + streets.shortest(pose.y - before.y, 1);
      path.lineTo(x, y);
      if (Math.hypot(x - pose.x, y - pose.y) > 1) path.moveTo(pose.x, pose.y); // round a torus
    } else {
      path.moveTo(pose.x, pose.y);
      path.lineTo(pose.x + 1e-3, pose.y);
    }
    before = pose;
  }
  return path;
}

/** A circle round the chosen vehicle, if it is on the streets, and a target at its destination. */
function drawChoice(pen, camera, run, trip, vehicles, { colours }) {
  const { streets } = run;
  const side = Math.max(1.5 * streets.vehicleLength, 18 / camera.scale);
  const vehicle = vehicles.find((each) => each.trip === trip);
  camera.paint(pen, () => {
    if (run.trips.destination[trip] !== NONE) {
      const { link, place } = streets.spotOf(run.trips.destination[trip]);
      const pose = streets.poseAt(link, streets.distanceTo(link, place), 0);
      stamp(pen, pose, 0.7 * side, 0.7 * side, () => SYMBOLS.destination(pen, colours));
    }
    if (vehicle) stamp(pen, vehicle, side, side, () => SYMBOLS.chosen(pen, colours));
  });
}
