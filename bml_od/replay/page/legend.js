// The legends. They list only what these runs have.
"use strict";

// Each entry has a label, the name of a symbol, and perhaps a colour.
const TRIP_LEGEND = [
  ["driven", "driven"],
  ["ahead", "ahead"],
  ["goal", "destination"],
];

function legendOf(panes, look, drivers) {
  const { colours, colouring } = look;
  const any = (test) => panes.some(({ run, camera }) => test(run, camera));
  const hasShapes = any((_, camera) => showsShapes(camera));
  const key = {
    driver: () =>
      drivers
        .map(({ name, habit }, kind) => [`${name}: ${habit}`, colours.drivers[kind]])
        .filter((_, kind) => any((run) => run.trips.driver.includes(kind))),
    motion: () => [
      ["moving", colours.moving],
      ["waiting", colours.waiting],
    ],
    time: () => panes[0].run.ages.map(([, label], shade) => [label, colours.ages[shade]]),
  }[colouring]();
  const entries = key.map(([label, colour]) => [label, hasShapes ? "vehicle" : "dot", colour]);

  if (any((run) => run.firstLock !== null)) {
    const body = (colouring === "driver" ? key[0] : key.at(-1))?.[1];
    entries.push(["locked", ...(hasShapes ? ["locked", body] : ["dot", lockedDot(look)])]);
    entries.push(["in a ring", ...(hasShapes ? ["ring", body] : ["dot", colours.ring])]);
  }
  if (any((run) => run.signals.link.length)) entries.push(["red", "red"], ["green", "green"]);
  if (any(({ streets }) => streets.isLattice && streets.status.includes(CLOSED))) {
    entries.push(["closed lane", "barrier"]);
  }
  if (any((run) => run.incidents.states.includes(BLOCKED))) entries.push(["closed", "blocked"]);
  if (any((run) => run.incidents.states.includes(NARROWED))) entries.push(["narrowed", "narrowed"]);
  return entries;
}

function legendItems(entries, colours) {
  return entries.map(([label, symbol, colour]) => {
    const canvas = document.createElement("canvas");
    [canvas.width, canvas.height] = [66, 54];
    const pen = canvas.getContext("2d");
    const isVehicle = ["vehicle", "locked", "ring"].includes(symbol);
    const [length, width] = isVehicle ? [52, 31] : symbol === "dot" ? [26, 26] : [42, 42];
    stamp(pen, { x: 33, y: 27 }, length, -width, () => SYMBOLS[symbol](pen, colours, colour));
    return element("li", canvas, label);
  });
}
