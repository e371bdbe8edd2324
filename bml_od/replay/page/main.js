// Puts the parts together, and connects the controls to them.
"use strict";

const SPEEDS = [1, 2, 4, 8, 15, 30, 60, 120, 250, 500];

class Replay {
  constructor(data) {
    this.data = data;
    this.look = { colouring: data.colour };
    this.chosen = { pane: null, trip: NONE };
    this.player = new Player(data.frames, data.speed, () => this.draw());

    const runs = data.runs.map((run) => new Run(run, data.frames));
    const views = runs.map((run) => new View(run.streets));
    const isOneMap = String(views[0].size) === String(views.at(-1).size);
    this.panes = runs.map((run, index) => {
      const pane = new Pane(run, data.labels[index], views[isOneMap ? 0 : index], {
        onChange: () => this.player.redraw(),
        onChoose: (...choice) => this.choose(...choice),
      });
      pane.section.style.setProperty("--run", `var(--run-${index})`);
      return pane;
    });
    this.chart = new Chart(runs, (frame) => this.player.seek(frame));
    this.connectControls();
    this.connectKeys();
    this.useTheme(data.theme);
    if (!matchMedia("(prefers-reduced-motion: reduce)").matches) this.player.play();
  }

  connectControls() {
    const { player, data } = this;
    const clicks = {
      play: () => player.toggle(),
      back: () => player.skip(-1),
      forward: () => player.skip(1),
      theme: () => this.useTheme(this.theme === "dark" ? "light" : "dark"),
      close: () => this.choose(null, NONE),
    };
    for (const [id, act] of Object.entries(clicks)) byId(id).addEventListener("click", act);

    const speeds = [...new Set([...SPEEDS, data.speed])].sort((a, b) => a - b);
    byId("speed").append(...speeds.map((each) => new Option(`${counted(each, "step")}/s`, each)));
    byId("speed").value = data.speed;
    byId("speed").addEventListener("change", ({ target }) => (player.speed = Number(target.value)));
    byId("colour").value = data.colour;
    byId("colour").addEventListener("change", ({ target }) => {
      this.look.colouring = target.value;
      player.redraw();
    });
  }

  /** Letters go by the key's position, so that they work with any alphabet. */
  connectKeys() {
    const { player } = this;
    const cameras = new Map(this.panes.map(({ camera }) => [camera.view, camera]));
    const zoom = (factor) => cameras.forEach((camera) => camera.zoomBy(factor));
    const keys = {
      Space: () => player.toggle(),
      ArrowLeft: (event) => player.skip(event.shiftKey ? -10 : -1),
      ArrowRight: (event) => player.skip(event.shiftKey ? 10 : 1),
      Home: () => player.seek(0),
      End: () => player.seek(player.last),
      Escape: () => this.choose(null, NONE),
      KeyF: () => cameras.forEach(({ view }) => view.fit()),
      "+": () => zoom(ZOOM_STEP),
      "=": () => zoom(ZOOM_STEP),
      "-": () => zoom(1 / ZOOM_STEP),
    };
    // After a click, Space would otherwise press the same button again.
    addEventListener("click", ({ target, detail }) => detail && target.closest("button")?.blur());
    addEventListener("keydown", (event) => {
      const act = keys[event.key] ?? keys[event.code];
      const isTaken = event.target.matches(event.code === "Space" ? "select, button" : "select");
      if (!act || isTaken || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      act(event);
      player.redraw();
    });
  }

  useTheme(name) {
    const colours = (this.look.colours = this.data.themes[(this.theme = name)]);
    const { style } = document.documentElement;
    style.colorScheme = name;
    for (const [key, colour] of Object.entries(colours)) style.setProperty(`--${key}`, colour);
    // A run has the colour of its drivers, if those are what tells it from the other.
    const kinds = this.panes.map(({ run }) => [...new Set(run.trips.driver)]);
    const areApart = kinds.every((own) => own.length === 1) && kinds[0][0] !== kinds[1]?.[0];
    kinds.forEach(([kind], index) => {
      const other = kinds[1] ? [colours.path, colours.green][index] : colours.muted;
      style.setProperty(`--run-${index}`, areApart ? colours.drivers[kind] : other);
    });
    this.player.redraw();
  }

  choose(pane, trip, across, down) {
    this.chosen = { pane, trip };
    byId("card").hidden = trip === NONE;
    if (trip !== NONE) placeCard(across, down);
    this.player.redraw();
  }

  draw() {
    const { player, look, chosen, panes, data } = this;
    const frame = Math.floor(player.time);
    for (const pane of panes)
      pane.draw(player.time, look, pane === chosen.pane ? chosen.trip : NONE);
    if (chosen.trip !== NONE) showCard(chosen.pane.run, chosen.trip, frame, data.drivers);
    this.chart.show(panes[0].run.stepOf(player.time));
    this.showStep(panes[0].run.stepOf(frame), panes[0].run.secondsPerStep);
    byId("play").classList.toggle("playing", player.isPlaying);
    byId("play").setAttribute("aria-label", player.isPlaying ? "Pause" : "Play");
    this.showLegends();
  }

  showLegends() {
    const { look, panes, data } = this;
    const state = [
      this.theme,
      look.colouring,
      panes.map(({ camera }) => showsShapes(camera)),
    ].join();
    if (state === this.legendState) return;
    this.legendState = state;
    const verb = matchMedia("(pointer: coarse)").matches ? "Tap" : "Click";
    byId("legend").replaceChildren(
      ...legendItems(legendOf(panes, look, data.drivers), look.colours),
      element("li", `${verb} a vehicle for its trip`),
    );
    byId("card")
      .querySelector("ul")
      .replaceChildren(...legendItems(TRIP_LEGEND, look.colours));
  }

  showStep(step, secondsPerStep) {
    byId("step").textContent = `Step ${inFigures(step)}`;
    byId("slider").setAttribute("aria-valuenow", step);
    if (secondsPerStep === null) return;
    const seconds = Math.floor(step * secondsPerStep);
    const [minute, second] = [60, 1].map((unit) =>
      `${Math.floor(seconds / unit) % 60}`.padStart(2, "0"),
    );
    byId("clock").textContent = `${Math.floor(seconds / 3600)}:${minute}:${second}`;
  }
}

async function start() {
  const status = byId("status");
  if (!window.DecompressionStream) {
    status.textContent = "This browser is too old for the replay. Use one from 2023 or later.";
    return;
  }
  status.textContent = "Loading…";
  try {
    window.replay = new Replay(await unpack(JSON.parse(byId("data").textContent)));
  } catch (error) {
    status.textContent = `The replay cannot be shown. The file may be damaged. (${error})`;
    throw error;
  }
  status.hidden = true;
  document.body.classList.add("ready");
}

start();
