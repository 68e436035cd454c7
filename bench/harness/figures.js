// From the times of a race to the cells of a table.

function quantile(values, share) {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.round(share * (sorted.length - 1))];
}

export const median = (values) => quantile(values, 0.5);

/** How many times the peer's rate ours is: the median over the rounds that they ran side by side. */
export const speedUp = (ours, peer) => median(ours.map((time, round) => peer[round] / time));

export const threeDigits = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });

export function duration(nanoseconds) {
  if (nanoseconds < 999.5) return `${threeDigits(nanoseconds)} ns`;
  if (nanoseconds < 999.5e3) return `${threeDigits(nanoseconds / 1e3)} µs`;
  return `${threeDigits(nanoseconds / 1e6)} ms`;
}

/** The median, and half the interquartile range as a share of it. */
export function timeCell(times) {
  if (times === undefined) return "not run";
  const spread = (quantile(times, 0.75) - quantile(times, 0.25)) / 2 / median(times);
  return `${duration(median(times))} ±${Math.round(100 * spread)}%`;
}

export function sizeCell(bytes) {
  if (bytes >= 2 ** 20) return `${bytes / 2 ** 20} MiB`;
  return bytes >= 1024 ? `${bytes / 1024} KiB` : `${bytes} B`;
}

/** Rounded down, so that a miss never reads as its target. */
export function ratioCell(ratio) {
  const digits = ratio < 10 ? 2 : 1;
  return `${(Math.floor(ratio * 10 ** digits) / 10 ** digits).toFixed(digits)}×`;
}

export const MISSED = "**missed**";

export const targetCell = (target, met) => `${target}: ${met ? "met" : MISSED}`;

/** The cells that set keytier beside one peer. `least` is the target for the ratio, if it has one. */
export function versus(peerName, ours, peer, least) {
  const ratio = speedUp(ours, peer);
  return {
    keytier: timeCell(ours),
    [peerName]: timeCell(peer),
    Ratio: ratioCell(ratio),
    Target: least === undefined ? "" : targetCell(`${least}×`, ratio >= least),
  };
}
