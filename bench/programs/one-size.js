// Does one kind of work at one size, and prints its time and how far it raised the peak memory.
import { WORK } from "../harness/sized-work.js";

const [index, size] = process.argv.slice(2).map(Number);
const { prepare } = WORK[index];
const peakBytes = () => 1024 * process.resourceUsage().maxRSS;

const warmUp = await prepare(Math.ceil(size / 100));
await warmUp();
const run = await prepare(size);
const [before, start] = [peakBytes(), process.hrtime.bigint()];
await run();
const nanoseconds = Number(process.hrtime.bigint() - start);
console.log(JSON.stringify({ nanoseconds, bytes: peakBytes() - before }));
