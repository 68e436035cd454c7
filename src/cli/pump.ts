import { Writable, type Transform } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { Chunks } from "./input.js";
import type { Write } from "./output.js";

/** The most that an envelope's stream asks for. */
const BUFFER_BYTES = 2 * 1024 * 1024;

/**
 * Sends the input through an envelope's stream. Reading, ciphering and writing overlap, and go
 * round the same few buffers: new memory would cost more than the cipher does.
 */
export async function pump(
  input: Chunks,
  makeStream: (allocate: (length: number) => Uint8Array) => Transform,
  write: Write,
): Promise<void> {
  const free: Buffer[] = [];
  const lent = new WeakMap<ArrayBufferLike, Buffer>();
  const stream = makeStream(() => {
    const buffer = free.pop() ?? Buffer.allocUnsafeSlow(BUFFER_BYTES);
    lent.set(buffer.buffer, buffer);
    return buffer;
  });
  const sink = new Writable({
    highWaterMark: BUFFER_BYTES,
    write(chunk: Buffer, _, done) {
      write(chunk).then(() => {
        const buffer = lent.get(chunk.buffer);
        if (buffer) free.push(buffer);
        done();
      }, done);
    },
  });
  feed(input, stream).catch((error: Error) => stream.destroy(error));
  await pipeline(stream, sink);
}

/** Waits until the stream has done with each chunk, because the next may overwrite it. */
async function feed(input: Chunks, stream: Transform): Promise<void> {
  for await (const chunk of input) {
    await new Promise<void>((resolve, reject) => {
      stream.write(chunk, (error) => (error ? reject(error) : resolve()));
    });
  }
  stream.end();
}
