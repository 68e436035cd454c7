import { createReadStream } from "node:fs";
import { concat } from "../util/bytes.js";
import { decodeText } from "../util/text.js";
import { PinException } from "./errors.js";

const MAX_PIN_FILE_BYTES = 4096;

/**
 * The PIN in a file, without its byte-order mark and the line ends around it. Spaces are part of
 * a PIN. A file that is in doubt is refused, as a wrong guess would use up one of the token's tries.
 */
export async function readPinFile(path: string): Promise<string> {
  const refused = (why: string, cause?: unknown): PinException =>
    new PinException("ERR_PIN_REQUIRED", `The PIN file ${path} ${why}`, { cause });

  const chunks: Buffer[] = [];
  try {
    // A stream, because the file may be a pipe or have no end.
    const stream = createReadStream(path, { end: MAX_PIN_FILE_BYTES });
    for await (const chunk of stream) chunks.push(chunk as Buffer);
  } catch (error) {
    throw refused(`can't be read (${(error as NodeJS.ErrnoException).code})`, error);
  }
  const bytes = concat(...chunks);
  const text = decodeText(bytes);
  for (const secret of [bytes, ...chunks]) secret.fill(0);

  if (bytes.length > MAX_PIN_FILE_BYTES) throw refused(`is over ${MAX_PIN_FILE_BYTES} bytes long`);
  if (text === undefined) throw refused("is not UTF-8 or UTF-16 text");
  const lines = text.split(/[\r\n]+/).filter((line) => line.trim() !== "");
  if (lines.length === 0) throw refused("is empty");
  if (lines.length > 1) throw refused(`has ${lines.length} lines, and must hold the PIN alone`);
  return lines[0];
}
