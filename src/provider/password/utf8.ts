/** Text in UTF-8 as Java writes it, with `?` for half a surrogate pair, and outside any pool. */
export function utf8Of(text: string): Buffer {
  const wellFormed = text.replace(/\p{Surrogate}/gu, "?");
  const bytes = Buffer.alloc(Buffer.byteLength(wellFormed));
  bytes.write(wellFormed);
  return bytes;
}
