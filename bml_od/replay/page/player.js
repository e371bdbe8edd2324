// The clock of the replay. It asks for a picture only while it plays, or after a change.
"use strict";

const LONGEST_TICK = 0.25; // seconds. So a hidden tab does not skip ahead

class Player {
  constructor(frames, speed, draw) {
    Object.assign(this, { frames, speed, draw, time: 0, isPlaying: false, isDue: false });
    this.last = frames.count - 1;
  }

  /** At the end, it starts again. */
  play() {
    if (this.time === this.last) this.time = 0;
    [this.isPlaying, this.tickedAt] = [true, null];
    this.redraw();
  }

  /** On a whole frame, so that a still picture shows what was recorded. */
  pause() {
    this.seek(Math.floor(this.time));
  }

  toggle() {
    if (this.isPlaying) this.pause();
    else this.play();
  }

  seek(frame) {
    [this.isPlaying, this.time] = [false, clamp(frame, 0, this.last)];
    this.redraw();
  }

  skip(frames) {
    this.seek(Math.floor(this.time) + frames);
  }

  redraw() {
    if (!this.isDue) requestAnimationFrame((now) => this.tick(now));
    this.isDue = true;
  }

  tick(now) {
    this.isDue = false;
    if (this.isPlaying) {
      const seconds = Math.min((now - (this.tickedAt ?? now)) / 1000, LONGEST_TICK);
      this.time = Math.min(this.time + (seconds * this.speed) / this.frames.every, this.last);
      [this.isPlaying, this.tickedAt] = [this.time < this.last, now];
      this.redraw();
    }
    this.draw();
  }
}
