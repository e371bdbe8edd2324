// The card that describes the chosen vehicle's trip.
"use strict";

/** On the side of the page that is away from the tap. */
function placeCard(across, down) {
  const { left, top, width, height } = byId("panes").getBoundingClientRect();
  byId("card").classList.toggle("right", across < left + width / 2);
  byId("card").classList.toggle("top", down > top + height / 2);
}

function showCard(run, trip, frame, drivers) {
  const { trips, streets } = run;
  const [heading, status, list] = ["h2", "p", "dl"].map((tag) => byId("card").querySelector(tag));
  const [id, started, ended] = [trips.id[trip], trips.started[trip], trips.ended[trip]];
  heading.textContent = `Vehicle ${trips.names[id] ?? id}, ${drivers[trips.driver[trip]].name}`;
  status.textContent = statusOf(run, trip, frame);
  status.classList.toggle("alarm", run.isLocked(trip, frame));

  const cells = {
    From: trips.origin[trip],
    To: trips.destination[trip],
    Now: run.cellOf(trip, frame),
  };
  const rows = Object.entries(cells)
    .filter(([, cell]) => cell !== NONE)
    .map(([name, cell]) => [name, streets.nameOf(cell)]);
  rows.push(["Starts", `step ${inFigures(started)}`]);
  if (ended === NONE) {
    rows.push(["Arrives", trips.locked[trip] === NONE ? "not in this replay" : "never"]);
  } else {
    const tenths = trips.tenthsOfFreeTime[trip];
    const relative = tenths === NONE ? "" : `, ${(tenths / 10).toFixed(1)} × the shortest time`;
    rows.push(["Arrives", `step ${inFigures(ended)}`]);
    rows.push(["Takes", counted(ended - started, "step") + relative]);
  }
  fillList(list, rows);
}

function statusOf(run, trip, frame) {
  const cell = run.cellOf(trip, frame);
  if (cell === NONE) return frame < run.trips.first[trip] ? "Has not started" : "Has arrived";
  if (run.isLocked(trip, frame)) {
    return run.trips.inRing[trip] ? "Locked, in a ring" : "Locked, behind a ring";
  }
  if (frame === run.trips.first[trip]) return "On its way";
  let frames = 0;
  while (run.cellOf(trip, frame - frames - 1) === cell) frames++;
  return frames ? `Has waited for ${counted(frames * run.frames.every, "step")}` : "Moving";
}
