// One run on the page: its name, its numbers and its map.
"use strict";

const ZOOM_STEP = 1.6;
const REACH = { mouse: 12, finger: 24 }; // pixels within which a tap chooses a vehicle

class Pane {
  /** `onChange` asks for a new picture. `onChoose` takes a trip or NONE, and where it was tapped. */
  constructor(run, label, view, { onChange, onChoose }) {
    this.run = run;
    this.camera = new Camera(run.streets, view);
    this.vehicles = [];
    this.hasQueues = run.series.waiting.some(Boolean);
    this.section = byId("pane").content.firstElementChild.cloneNode(true);
    byId("panes").append(this.section);
    this.part("h2").textContent = this.part("h2").title = label;
    this.part(".credit").textContent = run.streets.credit;
    this.canvas = this.part("canvas");
    this.ground = document.createElement("canvas");

    const actions = {
      ".in": () => this.camera.zoomBy(ZOOM_STEP),
      ".out": () => this.camera.zoomBy(1 / ZOOM_STEP),
      ".fit": () => view.fit(),
    };
    for (const [button, act] of Object.entries(actions)) {
      this.part(button).addEventListener("click", act);
      this.part(button).addEventListener("click", onChange);
    }
    listenForGestures(this.canvas, this.camera, {
      onMove: onChange,
      onTap: (across, down, isFinger) => {
        const { left, top } = this.canvas.getBoundingClientRect();
        const trip = this.tripNear(across, down, isFinger ? REACH.finger : REACH.mouse);
        onChoose(this, trip, left + across, top + down);
      },
    });
    new ResizeObserver(onChange).observe(this.canvas);
  }

  part(selector) {
    return this.section.querySelector(selector);
  }

  tripNear(across, down, reach) {
    const { camera } = this;
    let [nearest, least] = [
      NONE,
      Math.max(reach, 0.6 * camera.streets.vehicleLength * camera.scale),
    ];
    for (const { trip, x, y } of this.vehicles) {
      const pixel = camera.project(x, y);
      const distance = Math.hypot(pixel[0] - across, pixel[1] - down);
      if (distance < least) [nearest, least] = [trip, distance];
    }
    return nearest;
  }

  draw(time, look, chosen) {
    const { run, camera } = this;
    const frame = Math.floor(time);
    const step = run.stepOf(frame);
    if (frame !== this.frame) this.showNumbers((this.frame = frame));
    if (!this.prepare(look.colours)) return;
    this.vehicles = run.vehiclesAt(time);
    const pen = this.canvas.getContext("2d");
    pen.clearRect(0, 0, this.canvas.width, this.canvas.height);
    pen.drawImage(this.ground, 0, 0);
    if (chosen !== NONE) drawPath(pen, camera, run, chosen, time, look);
    drawSignals(pen, camera, run, step, look);
    drawVehicles(pen, camera, run, this.vehicles, step, look);
    drawIncidents(pen, camera, run, step, look);
    if (chosen !== NONE) drawChoice(pen, camera, run, chosen, this.vehicles, look);
  }

  /** Draws the ground again if it has changed. False if the pane is hidden. */
  prepare(colours) {
    const { camera, canvas, ground } = this;
    const { clientWidth: width, clientHeight: height } = canvas;
    if (!width || !height) return false;
    const { x, y, zoom } = camera.view;
    const state = [width, height, devicePixelRatio, x, y, zoom, colours.road].join();
    if (state === this.state) return true;
    this.state = state;
    Object.assign(camera, { width, height, ratio: devicePixelRatio });
    camera.streets.laneWidth = camera.laneWidth;
    canvas.width = ground.width = Math.ceil(width * camera.ratio);
    canvas.height = ground.height = Math.ceil(height * camera.ratio);
    drawGround(ground.getContext("2d"), camera, colours);
    if (!camera.streets.isLattice) this.showScale();
    return true;
  }

  showScale() {
    const longest = 100 / this.camera.scale;
    const decade = 10 ** Math.floor(Math.log10(longest));
    const metres = decade * ([5, 2].find((digit) => digit * decade <= longest) ?? 1);
    const bar = this.part(".scale");
    bar.textContent = metres < 1000 ? `${inFigures(metres)} m` : `${inFigures(metres / 1000)} km`;
    bar.style.width = `${metres * this.camera.scale}px`;
  }

  showNumbers(frame) {
    const { run } = this;
    const { speed, present, arrived, waiting, locked } = run.numbersAt(frame);
    const figures = (count) => (Number.isNaN(count) ? "–" : inFigures(count));
    const rows = [
      ["Speed", run.speedInWords(speed)],
      ["Vehicles", figures(present)],
      ["Arrived", figures(arrived)],
    ];
    if (run.firstLock !== null) {
      const isGridlock = run.gridlock !== null && run.gridlock <= run.stepOf(frame);
      rows.push(["Locked", isGridlock ? "all" : figures(locked), locked]);
    }
    if (this.hasQueues) rows.push(["Waiting outside", figures(waiting)]);
    fillList(this.part("dl"), rows);
  }
}
