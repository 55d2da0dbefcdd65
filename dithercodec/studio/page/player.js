// Plays several versions of one passage in step, of which one is heard. Switching only moves their gains, so there
// is no gap and no jump. It runs at the sound's own rate, so that the samples reach the system as they are.

/** In seconds: the time constant of a crossfade, and how far ahead of the clock things are scheduled. */
const FADE = 0.003;
const LEAD = 0.03;

/**
 * @typedef {{source: AudioBufferSourceNode, gain: GainNode}} Voice
 * @typedef {{buffer: AudioBuffer, level: number, voice?: Voice}} Track
 */

export class Player {
  /** @type {Map<string, Track>} */ #tracks = new Map();
  /** @type {BaseAudioContext | null} */ #context = null;
  #heard = "";
  #loops = true;
  /** The frame of the passage at which it last started or stopped, and the clock's frame at that start. */
  #offset = 0;
  #startedAt = 0;
  #makeContext;
  isPlaying = false;
  /** Called when a passage that does not loop has ended. */
  onEnd = () => {};

  /** @param {(sampleRate: number) => BaseAudioContext} makeContext */
  constructor(makeContext = (sampleRate) => new AudioContext({ sampleRate })) {
    this.#makeContext = makeContext;
  }

  /** How much of the passage has been played, from 0 to 1. */
  get share() {
    return this.#frameAt(this.#now()) / this.#length();
  }

  /**
   * Add a track, or replace one without a break.
   * @param {string} name
   * @param {AudioBuffer} buffer
   */
  set(name, buffer, level = 1) {
    const [old, track] = [this.#tracks.get(name), { buffer, level }];
    this.#tracks.set(name, track);
    if (!this.isPlaying) return;
    const when = this.#now(LEAD);
    this.#start(name, track, when);
    if (old) this.#silence(old, when);
  }

  /** @type {(name: string, level: number) => void} */
  setLevel(name, level) {
    const track = this.#tracks.get(name);
    if (track) track.level = level;
    this.hear(this.#heard);
  }

  clear() {
    this.pause();
    this.#tracks.clear();
    this.#offset = 0;
  }

  /**
   * @param {string} name
   * @param {boolean} dips whether to fade out before fading in, so that all switches sound alike in a blind test
   */
  hear(name, dips = false) {
    this.#heard = name;
    const now = this.#context?.currentTime ?? 0;
    for (const [each, { voice, level }] of this.#tracks) {
      voice?.gain.gain.cancelScheduledValues(now);
      if (dips || each !== name) voice?.gain.gain.setTargetAtTime(0, now, FADE);
      if (each === name) voice?.gain.gain.setTargetAtTime(level, now + (dips ? LEAD : 0), FADE);
    }
  }

  /** @param {boolean} loops */
  setLoops(loops) {
    this.#offset = this.#frameAt(this.#now());
    this.#startedAt = Math.max(this.#startedAt, this.#now());
    this.#loops = loops;
    for (const { voice } of this.#tracks.values()) if (voice) voice.source.loop = loops;
  }

  play() {
    const [first] = this.#tracks.values();
    if (this.isPlaying || !first) return;
    if (this.#context?.sampleRate !== first.buffer.sampleRate) {
      if (this.#context instanceof AudioContext) this.#context.close();
      this.#context = this.#makeContext(first.buffer.sampleRate);
    }
    if (this.#context instanceof AudioContext) this.#context.resume();
    this.isPlaying = true;
    this.#offset %= this.#length();
    this.#startedAt = this.#now(LEAD);
    for (const [name, track] of this.#tracks) this.#start(name, track, this.#startedAt);
  }

  pause() {
    this.#offset = this.#frameAt(this.#now());
    this.isPlaying = false;
    for (const track of this.#tracks.values()) this.#silence(track, this.#now());
  }

  /** @param {number} share */
  seek(share) {
    const wasPlaying = this.isPlaying;
    this.pause();
    this.#offset = Math.round(share * this.#length());
    if (wasPlaying) this.play();
  }

  #length() {
    const [first] = this.#tracks.values();
    return first?.buffer.length ?? 1;
  }

  /** The clock in whole frames. A start between two frames would be interpolated. */
  #now(secondsAhead = 0) {
    return this.#context ? Math.round((this.#context.currentTime + secondsAhead) * this.#context.sampleRate) : 0;
  }

  /** @param {number} when */
  #frameAt(when) {
    const frame = this.#offset + (this.isPlaying ? Math.max(when - this.#startedAt, 0) : 0);
    return this.#loops ? frame % this.#length() : Math.min(frame, this.#length());
  }

  /** @type {(name: string, track: Track, when: number) => void} */
  #start(name, track, when) {
    const context = this.#context;
    if (!context) return;
    const source = new AudioBufferSourceNode(context, { buffer: track.buffer, loop: this.#loops });
    const gain = new GainNode(context, { gain: 0 });
    source.connect(gain).connect(context.destination);
    if (name === this.#heard) gain.gain.setTargetAtTime(track.level, when / context.sampleRate, FADE);
    source.start(when / context.sampleRate, this.#frameAt(when) / context.sampleRate);
    source.onended = () => {
      this.pause();
      this.#offset = 0;
      this.onEnd();
    };
    track.voice = { source, gain };
  }

  /** @type {(track: Track, when: number) => void} */
  #silence(track, when) {
    if (!track.voice) return;
    const { source, gain } = track.voice;
    const time = when / source.context.sampleRate;
    gain.gain.cancelScheduledValues(time).setTargetAtTime(0, time, FADE);
    source.onended = () => gain.disconnect();
    source.stop(time + 20 * FADE);
    track.voice = undefined;
  }
}
