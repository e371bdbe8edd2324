"""Someone who has a replay open in a browser."""

import json

_VEHICLES = """index => {
  const { run, camera, canvas, vehicles } = replay.panes[index];
  const { left, top } = canvas.getBoundingClientRect();
  const image = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const shown = vehicles.map(({ trip, x, y, isLocked }) => {
    const [across, down] = camera.project(x, y);
    const [column, row] = [across, down].map((at) => Math.floor(at * devicePixelRatio));
    const at = 4 * (row * canvas.width + column);
    const cell = run.cellOf(trip, Math.floor(replay.player.time));
    return {
      id: run.trips.id[trip],
      spot: cell === NONE ? null : run.streets.spotOf(cell),
      recorded: cell === NONE ? null : run.streets.coordinatesOf(run.streets.spotOf(cell)),
      drawn: [x + run.streets.corner[0], y + run.streets.corner[1]],
      pixel: [left + across, top + down],
      colour: [...image.data.subarray(at, at + 3)],
      isLocked,
      inRing: Boolean(run.trips.inRing[trip]),
    };
  });
  return JSON.stringify(shown); // which Playwright passes on far faster
}"""
_SEEK = """step => {
  const { first, every } = replay.data.frames;
  replay.player.seek((step - first) / every);
}"""
_STATES = """([kind, step]) => {
  const { streets, [kind]: timelines } = replay.panes[0].run;
  return Array.from(timelines.link, (link, at) => ({
    link,
    recorded: streets.coordinatesOf({ link, place: timelines.place[at] }),
    state: timelines.stateAt(at, step),
  }));
}"""


class Reader:
    def __init__(self, page):
        self.page = page
        self.frame = page.frames[-1]
        self.frame.wait_for_selector("body.ready")
        self.settle()

    def settle(self):
        """Until the page has drawn what was asked of it."""
        self.frame.evaluate(
            "async () => { for (const _ of 'ab') await new Promise(requestAnimationFrame) }"
        )

    def text(self, selector):
        self.settle()
        return self.frame.text_content(selector)

    def rows(self, selector):
        """Of a list of names and values."""
        self.settle()
        names, values = (self.frame.locator(f"{selector} {tag}") for tag in ("dt", "dd"))
        return dict(zip(names.all_text_contents(), values.all_text_contents(), strict=True))

    @property
    def step(self):
        return int(self.text("#step").removeprefix("Step ").replace(",", ""))

    def go_to(self, step):
        """It may lie between two steps."""
        self.frame.evaluate(_SEEK, step)

    def vehicles(self, pane=0):
        """Those last drawn, by id."""
        self.settle()
        return {each["id"]: each for each in json.loads(self.frame.evaluate(_VEHICLES, pane))}

    def states(self, kind, step):
        """Of the "signals" or the "incidents"."""
        return self.frame.evaluate(_STATES, [kind, step])

    def touch(self, *stages):
        """Each stage has a pixel for each finger."""
        session = self.page.context.new_cdp_session(self.page)
        kinds = ["touchStart", *["touchMove"] * (len(stages) - 1), "touchEnd"]
        for kind, fingers in zip(kinds, [*stages, []], strict=True):
            points = [{"x": x, "y": y, "id": id} for id, (x, y) in enumerate(fingers)]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            self.settle()
